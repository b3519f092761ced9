/* The GPU's commands in a VM: from its two rings to the device's client, and their answers back. */
#pragma once

#include "host/device/core/device.h"
#include "host/device/vhost/backend.h"

struct vt_vhost_requests {
    struct vt_vhost_backend *backend;
    struct vt_client client;
    struct vt_vhost_answers {
        bool is_serving; /* interrupts wait for the end of the batch */
        /* Those that came while the ring was not mapped, when guest memory may not be written. */
        STAILQ_HEAD(, vt_late_answer) late;
    } answers[VT_QUEUE_COUNT];
    struct vt_chain chain; /* the one being read */
};

/* `requests` is zeroed. */
void vt_vhost_requests_init(struct vt_vhost_requests *requests, struct vt_vhost_backend *backend,
                            struct vt_device *device);
/* After a reset. */
void vt_vhost_requests_fini(struct vt_vhost_requests *requests);
/* Drops all that the guest made. */
void vt_vhost_requests_reset(struct vt_vhost_requests *requests);
/* `ring` is mapped. */
void vt_vhost_requests_serve(struct vt_vhost_requests *requests, struct vt_vhost_ring *ring);
