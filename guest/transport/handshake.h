/* Getting a worker, and telling by its heartbeat whether it is still there. */
#pragma once

#include "guest/transport/transport.h"
#include "protocol/util/util.h"

/* A sleeper looks at the heartbeat this often. */
#define VT_HEARTBEAT_SLICE (250 * VT_MS)

/* What the guest has seen of the heartbeat. Its owner guards it. */
struct vt_heartbeat {
    uint32_t last_beat;
    uint64_t last_look;
    uint64_t silence;
};

/* NULL unless the host has ended or has outlasted the transport's patience; then static words for the user.
 */
const char *vt_heartbeat_check(struct vt_heartbeat *heartbeat, struct vt_transport *transport,
                               const struct vt_context_page *page);

/* Initializes the transport and `heartbeat`, creates the context's first resource, and waits for a worker.
 * If there is none, it fills `fault` within 2 s and leaves nothing to finish. Otherwise the caller destroys
 * `first`, which ends the worker, and then finishes the transport. */
bool vt_handshake(struct vt_transport *transport, struct vt_shmem *first, struct vt_heartbeat *heartbeat,
                  struct vt_fault *fault);
