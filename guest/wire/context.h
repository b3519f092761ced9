/* An instance's connection to its worker: shared resources, waiting, and the host's death. */
#pragma once

#include "guest/common/debug.h"
#include "guest/transport/handshake.h"
#include "guest/transport/transport.h"
#include "guest/wire/channel.h"
#include "guest/wire/fork.h"
#include "guest/wire/ids.h"
#include "guest/wire/recording.h"
#include "guest/wire/reply_cache.h"
#include "guest/wire/stats.h"

struct vt_layout;

struct vt_context {
    struct vt_context_page *page;
    struct vt_transport *transport;
    _Atomic bool is_lost;
    bool is_quiet; /* the reason for a loss goes to `reason` alone */
    char reason[VT_REASON_SIZE];
    struct vt_fork_state fork;
    /* The encoder's, called with this context. Its owner sets it before the first call, or leaves it NULL. */
    uint32_t (*find_ignored)(void *context, const struct vt_layout *layout, const void *value);
    struct vt_debug debug;
    VkAllocationCallbacks alloc;
    struct vt_channels channels;

    pthread_mutex_t register_lock; /* one registration at a time */
    uint32_t ticket;

    pthread_mutex_t watch_lock; /* guards the heartbeat */
    struct vt_heartbeat heartbeat;
    _Atomic bool is_silent; /* the host has missed some beats */
    bool has_told_of_silence;

    struct vt_recordings recordings;
    struct vt_reply_cache reply_cache;
    struct vt_stats stats;
    struct vt_ids ids;
};

/* Connects, and waits for a worker. Returns NULL and fills `fault` if there is none, within 2 s.
 * `alloc` is copied; a zeroed set means malloc. */
struct vt_context *vt_context_create(const VkAllocationCallbacks *alloc, struct vt_fault *fault);
void vt_context_destroy(struct vt_context *context);
/* Ends the worker by dropping the first resource, after which the others can be dropped without asking it.
 * Only the transport and vt_context_destroy may be used afterwards. */
void vt_context_hang_up(struct vt_context *context);

/* For a child of fork(): takes a new worker in place of its parent's. Failure leaves it as it was. */
bool vt_context_reconnect(struct vt_context *context);

/* Ends the context for good, and tells the user why if that is news. */
void vt_context_lose(struct vt_context *context, const char *reason);

/* Whether the host is known to be gone. It costs a few loads, and comes before any use of shared pages. */
static inline bool vt_context_is_lost(struct vt_context *context)
{
    if (VT_UNLIKELY(vt_fork_state_has_forked(&context->fork)))
        vt_context_leave_parent(context);
    if (VT_UNLIKELY(atomic_load_explicit(&context->page->state, memory_order_acquire) == VT_CONTEXT_LOST))
        vt_context_lose(context, context->page->reason);
    return atomic_load_explicit(&context->is_lost, memory_order_relaxed);
}

/* VK_SUCCESS or VK_ERROR_DEVICE_LOST. It also watches the heartbeat, so whatever polls must call it. */
VkResult vt_context_check(struct vt_context *context);

/* Rises after each display change. */
static inline uint32_t vt_context_display_generation(const struct vt_context *context)
{
    return atomic_load_explicit(&context->page->display_generation, memory_order_acquire);
}

static inline struct vt_transport *vt_context_transport(struct vt_context *context)
{
    return context->transport;
}

struct vt_wait {
    bool (*is_ready)(void *data);
    void *data;
    struct vt_spin *spin;
    struct vt_doorbell *doorbell; /* NULL for the context page's */
    const struct vt_shmem *shmem;
};

/* Waits for a condition that the host brings about: VK_SUCCESS, VK_TIMEOUT or VK_ERROR_DEVICE_LOST. */
VkResult vt_context_wait(struct vt_context *context, const struct vt_wait *wait, uint64_t timeout);

/* After the guest itself has brought about a condition that its threads may be waiting for. */
void vt_context_wake_sleepers(struct vt_context *context);

/* Has the worker map a new resource, and destroys the resource if that fails. */
bool vt_context_register(struct vt_context *context, struct vt_shmem *shmem);
/* A registered resource of `size` bytes. */
bool vt_context_create_shmem(struct vt_context *context, size_t size, struct vt_shmem *shmem);

/* Tells the user why the host refused memory, if the host left a reason. */
void vt_context_explain_refusal(struct vt_context *context);
