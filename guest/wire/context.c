/* An instance's connection to its worker. */
#include "guest/wire/context.h"

#include <poll.h>
#include <stdio.h>
#include <sys/mman.h>

/* A sleep costs a futex on the local socket, and a trip through the virtqueue in a VM. */
#define LONGEST_SPIN_LOCAL (VT_MS / 10)
#define LONGEST_SPIN_VM (VT_MS / 4)
#define SHORT_SILENCE (1000 * VT_MS)
#define LONG_SILENCE (5000 * VT_MS)
#define NAP_MS 10

void vt_context_lose(struct vt_context *context, const char *reason)
{
    if (atomic_exchange(&context->is_lost, true))
        return;
    snprintf(context->reason, sizeof(context->reason), "%.*s", (int)sizeof(context->reason) - 1, reason);
    if (!context->is_quiet)
        vt_tell("the device is lost: %s", context->reason);
}

/* With the watch lock held. */
static void watch(struct vt_context *context)
{
    const char *reason = vt_heartbeat_check(&context->heartbeat, context->transport, context->page);
    uint64_t silence = context->heartbeat.silence;
    atomic_store_explicit(&context->is_silent, silence >= SHORT_SILENCE, memory_order_relaxed);
    if (reason && !vt_context_is_lost(context))
        vt_context_lose(context, reason);
    else if (silence >= LONG_SILENCE && !context->has_told_of_silence)
        vt_tell("the host is stopped or overloaded; waiting for as long as VITRINE_HOST_TIMEOUT allows");
    context->has_told_of_silence = silence >= LONG_SILENCE;
}

VkResult vt_context_check(struct vt_context *context)
{
    if (!vt_context_is_lost(context) && !pthread_mutex_trylock(&context->watch_lock)) {
        watch(context);
        pthread_mutex_unlock(&context->watch_lock);
    }
    return vt_context_is_lost(context) ? VK_ERROR_DEVICE_LOST : VK_SUCCESS;
}

static VkResult sleep_until(struct vt_context *context, const struct vt_wait *wait, uint64_t deadline)
{
    struct vt_doorbell *doorbell = wait->doorbell ? wait->doorbell : &context->page->news;
    const struct vt_shmem *shmem = wait->doorbell ? wait->shmem : &context->channels.main.shmem;
    for (;;) {
        uint32_t count = vt_doorbell_arm(doorbell);
        if (wait->is_ready(wait->data))
            return VK_SUCCESS;
        if (vt_context_check(context) != VK_SUCCESS)
            return VK_ERROR_DEVICE_LOST;
        uint64_t now = vt_now();
        if (now >= deadline)
            return VK_TIMEOUT;
        vt_debug_count(&context->debug, VT_COUNT_SLEEPS, 1);
        /* Waits that a host does not answer would fill a VM's virtqueue, and then block in its kernel. */
        if (atomic_load_explicit(&context->is_silent, memory_order_relaxed))
            poll(NULL, 0, NAP_MS);
        else
            vt_transport_wait(context->transport, shmem, &doorbell->count, count,
                              VT_MIN(deadline - now, VT_HEARTBEAT_SLICE));
        /* Listening again would have the host wake nobody at its next news. */
        if (wait->is_ready(wait->data))
            return VK_SUCCESS;
    }
}

VkResult vt_context_wait(struct vt_context *context, const struct vt_wait *wait, uint64_t timeout)
{
    if (wait->is_ready(wait->data))
        return VK_SUCCESS;
    if (!timeout || vt_context_is_lost(context))
        return vt_context_check(context) == VK_SUCCESS ? VK_TIMEOUT : VK_ERROR_DEVICE_LOST;

    uint64_t longest = vt_transport_is_local(context->transport) ? LONGEST_SPIN_LOCAL : LONGEST_SPIN_VM;
    uint64_t start = 0;
    if (wait->spin && vt_spin_until(wait->spin, VT_MIN(longest, timeout), wait->is_ready, wait->data, &start))
        return VK_SUCCESS;
    VkResult result = sleep_until(context, wait, vt_deadline(timeout));
    if (wait->spin)
        vt_spin_learn(wait->spin, longest, start);
    return result;
}

/* In a VM this is a doorbell, and the device process releases its held waits at any doorbell. */
void vt_context_wake_sleepers(struct vt_context *context)
{
    if (!vt_context_is_lost(context) && vt_doorbell_ring(&context->page->news))
        vt_transport_wake(context->transport, &context->channels.main.shmem, &context->page->news.count);
}

void vt_context_explain_refusal(struct vt_context *context)
{
    if (vt_context_is_lost(context))
        return;
    char *refusal = context->page->refusal;
    if (refusal[0])
        vt_tell_shortage("out of memory: %.*s", (int)VT_REASON_SIZE, refusal);
    refusal[0] = '\0';
}

static bool is_registered(void *data)
{
    struct vt_context *context = data;
    return atomic_load_explicit(&context->page->register_ticket, memory_order_acquire) == context->ticket;
}

bool vt_context_register(struct vt_context *context, struct vt_shmem *shmem)
{
    const struct vt_wait wait = {is_registered, context};
    vt_stats_count_round_trip(&context->stats, VT_TRIP_REGISTER);
    pthread_mutex_lock(&context->register_lock);
    bool is_mapped =
        !vt_context_is_lost(context) && vt_transport_register(context->transport, shmem, ++context->ticket) &&
        vt_context_wait(context, &wait, UINT64_MAX) == VK_SUCCESS && !context->page->register_error;
    if (!is_mapped)
        vt_context_explain_refusal(context);
    pthread_mutex_unlock(&context->register_lock);
    if (!is_mapped)
        vt_transport_destroy_shmem(context->transport, shmem);
    return is_mapped;
}

bool vt_context_create_shmem(struct vt_context *context, size_t size, struct vt_shmem *shmem)
{
    if (vt_context_is_lost(context))
        return false;
    int error = vt_transport_create_shmem(context->transport, size, shmem);
    if (error)
        vt_transport_explain_error(context->transport, size, error);
    return !error && vt_context_register(context, shmem);
}

static void init(struct vt_context *context, const VkAllocationCallbacks *alloc, const struct vt_shmem *first)
{
    context->alloc = *alloc;
    context->page = first->data;
    pthread_mutex_init(&context->register_lock, NULL);
    pthread_mutex_init(&context->watch_lock, NULL);
    pthread_mutex_init(&context->recordings.lock, NULL);
    vt_fork_state_init(&context->fork);
    vt_channels_init(&context->channels, first);
    vt_reply_cache_init(&context->reply_cache, &context->alloc);
    vt_ids_init(&context->ids, &context->alloc, &context->channels.threads);
}

struct vt_context *vt_context_create(const VkAllocationCallbacks *alloc, struct vt_fault *fault)
{
    struct vt_context *context =
        vt_zalloc(alloc, sizeof(*context) + vt_transport_size(), VK_SYSTEM_ALLOCATION_SCOPE_INSTANCE);
    if (!context) {
        *fault = (struct vt_fault){VT_FAULT_NO_MEMORY, "cannot connect: out of memory"};
        return NULL;
    }
    context->transport = (struct vt_transport *)(context + 1);
    struct vt_shmem first;
    if (!vt_handshake(context->transport, &first, &context->heartbeat, fault)) {
        vt_free(alloc, context);
        return NULL;
    }
    init(context, alloc, &first);
    context->debug.stats = vt_debug_has("stats");
    context->debug.trace = vt_debug_has("trace");
    vt_stats_init(&context->stats, &context->debug);
    return context;
}

bool vt_context_reconnect(struct vt_context *context)
{
    const struct vt_shmem parents = context->channels.main.shmem;
    struct vt_shmem first;
    struct vt_fault fault;
    vt_channels_fini(context);
    bool is_connected = vt_handshake(context->transport, &first, &context->heartbeat, &fault);
    context->channels = (struct vt_channels){0};
    vt_channels_init(&context->channels, is_connected ? &first : &parents);
    if (!is_connected) {
        vt_tell("no device after fork(): %s", fault.text);
        context->fork.is_explained = true;
        return false;
    }
    munmap(parents.data, parents.size);
    context->page = first.data;
    context->ticket = 0;
    return true;
}

void vt_context_hang_up(struct vt_context *context)
{
    if (context->page)
        vt_transport_destroy_shmem(context->transport, &context->channels.main.shmem);
    context->page = NULL;
}

void vt_context_destroy(struct vt_context *context)
{
    vt_stats_fini(&context->stats);
    vt_ids_fini(&context->ids);
    vt_reply_cache_fini(&context->reply_cache);
    vt_context_hang_up(context);
    vt_channels_fini(context);
    vt_transport_fini(context->transport);
    pthread_mutex_destroy(&context->recordings.lock);
    pthread_mutex_destroy(&context->watch_lock);
    pthread_mutex_destroy(&context->register_lock);
    VkAllocationCallbacks alloc = context->alloc;
    vt_free(&alloc, context);
}
