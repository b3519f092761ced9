/* Getting a worker, and watching its heartbeat. */
#include "guest/transport/handshake.h"

#include <errno.h>
#include <string.h>

#include "guest/transport/backend.h"
#include "protocol/abi/ring.h"

/* The device process gets this long to tell why a worker has ended. */
#define TIME_FOR_A_REASON (200 * VT_MS)
/* Time in which the guest did not look counts for no more than this: the host may have been paused too. */
#define MAX_GAP (500 * VT_MS)

#define NO_ANSWER "the host has stopped answering; check that vitrine-host is running"

static const char *give_up(struct vt_transport *transport, const char *reason)
{
    if (!vt_transport_is_local(transport))
        vt_virtgpu_give_up(transport);
    return reason;
}

const char *vt_heartbeat_check(struct vt_heartbeat *heartbeat, struct vt_transport *transport,
                               const struct vt_context_page *page)
{
    uint64_t now = vt_now();
    uint32_t beat = atomic_load_explicit(&page->heartbeat, memory_order_relaxed);
    if (beat == heartbeat->last_beat)
        heartbeat->silence += VT_MIN(now - heartbeat->last_look, MAX_GAP);
    else
        heartbeat->silence = 0;
    heartbeat->last_beat = beat;
    heartbeat->last_look = now;
    if (heartbeat->silence < TIME_FOR_A_REASON)
        return NULL;
    if (vt_transport_has_ended(transport))
        return give_up(transport,
                       "the host's worker has ended; check that vitrine-host is running, and read its log");
    if (heartbeat->silence < transport->patience)
        return NULL;
    if (page->state != VT_CONTEXT_READY)
        return give_up(transport, NO_ANSWER);
    return give_up(transport,
                   "the host has stopped answering; check vitrine-host, or raise VITRINE_HOST_TIMEOUT");
}

/* NULL once there is a worker, else the reason why there is none, which may lie in `first`. */
static const char *ask_for_worker(struct vt_transport *transport, const struct vt_shmem *first,
                                  struct vt_heartbeat *heartbeat)
{
    struct vt_context_page *page = first->data;
    if (!vt_transport_hello(transport, first))
        return give_up(transport, "the host does not take commands; check that vitrine-host is running");

    /* Listening when the worker is there already would have the host wake nobody at its next news. */
    while (atomic_load_explicit(&page->state, memory_order_acquire) != VT_CONTEXT_READY) {
        uint32_t count = vt_doorbell_arm(&page->news);
        uint32_t state = atomic_load_explicit(&page->state, memory_order_acquire);
        if (state == VT_CONTEXT_READY)
            break;
        if (state == VT_CONTEXT_LOST)
            return page->reason;
        const char *reason = vt_heartbeat_check(heartbeat, transport, page);
        if (reason)
            return reason;
        vt_transport_wait(transport, first, &page->news.count, count, VT_HEARTBEAT_SLICE);
    }
    return NULL;
}

bool vt_handshake(struct vt_transport *transport, struct vt_shmem *first, struct vt_heartbeat *heartbeat,
                  struct vt_fault *fault)
{
    if (!vt_transport_init(transport, fault))
        return false;
    transport->is_greeting = true;
    int error = vt_transport_create_shmem(transport, VT_FIRST_RESOURCE_SIZE, first);
    if (error == ETIMEDOUT)
        vt_fault_set(fault, VT_FAULT_NO_HOST, "%s: %s", vt_transport_name(transport),
                     give_up(transport, NO_ANSWER));
    else if (error)
        vt_fault_set(fault, VT_FAULT_NO_HOST, "cannot share memory with the host: %s", strerror(error));
    if (error) {
        vt_transport_fini(transport);
        return false;
    }

    transport->page = first->data;
    *heartbeat = (struct vt_heartbeat){.last_look = vt_now()};
    const char *reason = ask_for_worker(transport, first, heartbeat);
    transport->is_greeting = false;
    if (!reason)
        return true;
    vt_fault_set(fault, VT_FAULT_NO_HOST, "%s: %.*s", vt_transport_name(transport), (int)VT_REASON_SIZE - 1,
                 reason);
    vt_transport_destroy_shmem(transport, first);
    vt_transport_fini(transport);
    return false;
}
