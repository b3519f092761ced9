/* A virtqueue as vhost-user runs it: started and stopped by QEMU, with eventfds for kicks and interrupts. */
#pragma once

#include "host/common/loop.h"
#include "host/device/vhost/virtqueue.h"

#define VT_SHARED_MEMORY_REMEDY                                                                              \
    "start QEMU with -object memory-backend-memfd,id=mem,size=SIZE,share=on -machine memory-backend=mem"

struct vt_vhost_ring {
    struct vt_vhost_backend *backend;
    uint32_t index;
    struct vt_virtqueue queue;
    struct vt_watch kick; /* open from SET_VRING_KICK, which starts the ring, until it is stopped */
    int call_fd;
    bool enabled; /* it is mapped only while it is both started and enabled */
};

/* These take the descriptor, also on failure. A `call_fd` of -1 means no interrupts. */
bool vt_vhost_ring_start(struct vt_vhost_ring *ring, int kick_fd);
void vt_vhost_ring_set_call(struct vt_vhost_ring *ring, int call_fd);
/* Keeps what is in flight, for this may be only a pause. */
void vt_vhost_ring_stop(struct vt_vhost_ring *ring);
/* After a change to the ring's set-up: has it served, if it is started and enabled. */
void vt_vhost_ring_update(struct vt_vhost_ring *ring);

/* Whether chains may be taken from it. */
bool vt_vhost_ring_is_running(const struct vt_vhost_ring *ring);
/* Interrupts the guest if it wants to hear of what has been pushed. The ring is mapped. */
void vt_vhost_ring_notify(struct vt_vhost_ring *ring);
/* Has it served again, once the other descriptors have had their turn. It is started. */
void vt_vhost_ring_serve_later(struct vt_vhost_ring *ring);
/* Follows the pops from a ring that was running: notifies, and logs a fault. With `has_more` the ring is
 * served later. */
void vt_vhost_ring_end_batch(struct vt_vhost_ring *ring, bool has_more);
