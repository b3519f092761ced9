/* The VM's two rings as vhost-user runs them: from a kick to the device's client, and back to an interrupt.
 */
#pragma once

#include "host/device/device.h"
#include "host/device/vhost/protocol.h"
#include "host/device/vhost/virtqueue.h"

#define VT_SHARED_MEMORY_REMEDY                                                                              \
    "start QEMU with -object memory-backend-memfd,id=mem,size=SIZE,share=on -machine memory-backend=mem"

struct vt_vhost_ring {
    struct vt_vhost_rings *rings;
    struct vt_virtqueue queue;
    struct vt_watch kick; /* open from SET_VRING_KICK, which starts the ring, until it is stopped */
    int call_fd;
    bool enabled;
    bool is_serving; /* interrupts wait for the end of the batch */
    /* Answers that came while it was stopped, when guest memory may not be written. */
    STAILQ_HEAD(, vt_late_answer) late_answers;
};

struct vt_vhost_rings {
    struct vt_memory memory;
    struct vt_client client;
    struct vt_vhost_ring rings[VT_QUEUE_COUNT];
    struct vt_chain chain; /* the one being read */
};

/* `rings` is zeroed. */
void vt_vhost_rings_init(struct vt_vhost_rings *rings, struct vt_device *device);
void vt_vhost_rings_fini(struct vt_vhost_rings *rings);
/* Stops both, and drops all that the guest made. */
void vt_vhost_rings_reset(struct vt_vhost_rings *rings);
/* Takes the regions of `memory` in place of the old ones. */
void vt_vhost_rings_set_memory(struct vt_vhost_rings *rings, const struct vt_memory *memory);

/* These take the descriptor, also on failure. A `call_fd` of -1 means no interrupts. */
bool vt_vhost_ring_start(struct vt_vhost_ring *ring, int kick_fd);
void vt_vhost_ring_set_call(struct vt_vhost_ring *ring, int call_fd);
/* Keeps every resource, context and unanswered request, for this may be only a pause. */
void vt_vhost_ring_stop(struct vt_vhost_ring *ring);
/* After a change to the ring's set-up: serves it, if it is started. */
void vt_vhost_ring_update(struct vt_vhost_ring *ring);
