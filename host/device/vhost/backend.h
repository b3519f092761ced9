/* One connection to QEMU: the vhost-user messages, the memory and the two rings that all our devices have. */
#pragma once

#include "host/device/vhost/ring.h"
#include "host/device/vhost/stream.h"

#define VT_VHOST_OWN_STATE_SIZE 5u

/* What tells one kind of device from another. Each function gets the backend's `data`. */
struct vt_vhost_ops {
    const char *qemu_device; /* for messages */
    uint64_t features;       /* beside those of the transport */
    bool is_vital;           /* the process ends with the connection */

    /* The ring is mapped, and has been kicked or set up anew. It need not be running. */
    void (*serve)(void *data, struct vt_vhost_ring *ring);
    /* Drops all that the guest has made. The rings are stopped next. */
    void (*reset)(void *data);
    /* `space` is VT_VHOST_CONFIG_SIZE zeros. */
    void (*read_config)(void *data, void *space);
    /* The connection is closed. `status` is 0 unless a fault has been logged. */
    void (*hung_up)(void *data, int status);
    /* The guest's driver may have used an earlier device process, whose `save` filled `own`. */
    void (*take_over)(void *data, const uint8_t own[VT_VHOST_OWN_STATE_SIZE]);

    /* The rest may be NULL. */

    void (*save)(void *data, uint8_t own[VT_VHOST_OWN_STATE_SIZE]);
    /* The range lies within VT_VHOST_CONFIG_SIZE. */
    void (*write_config)(void *data, uint32_t offset, const uint8_t *bytes, uint32_t size);
    /* Whether GET_CONFIG has to wait for vt_vhost_backend_resume. */
    bool (*is_busy)(void *data);
    /* The first ring is disabled or stopped, for a pause or a reset. The answer to GET_VRING_BASE waits while
     * this returns false, and vt_vhost_backend_resume asks again. */
    bool (*leave_memory_alone)(void *data);
    /* The ring is mapped for the last time. */
    void (*stopping)(void *data, struct vt_vhost_ring *ring);
    /* No ring is mapped during this call. */
    void (*memory_changed)(void *data, bool is_first);
    /* The device has been started with no RAM to share. */
    void (*lacks_memory)(void *data);
    /* Takes `socket`, also on failure. */
    bool (*take_gpu_socket)(void *data, int socket);
};

struct vt_vhost_backend {
    const struct vt_vhost_ops *ops;
    void *data;
    struct vt_loop *loop;
    struct vt_memory memory;
    struct vt_vhost_ring rings[VT_QUEUE_COUNT];
    bool has_bad_features; /* the guest has taken one that is not served, and so no ring is */
    /* Unless NULL, it hears of each message when that has come, and again when it has been served. */
    void (*on_change)(void *data);
    void *on_change_data;
    struct vt_vhost_send_record *gpu_socket_record; /* or NULL */

    /* Private, but for snapshots. */
    int gpu_socket; /* a duplicate of the device's, or -1 */
    struct vt_watch socket;
    struct vt_vhost_message message;
    bool is_waiting; /* the message is whole, and waits for the device to be idle */
    bool has_replied;
    bool awaits_memory; /* QEMU has begun to start the device */
    uint64_t protocol_features;
    struct vt_timer removal; /* of the regions that are leaving */
};

/* `backend` is zeroed. */
void vt_vhost_backend_init(struct vt_vhost_backend *backend, struct vt_loop *loop,
                           const struct vt_vhost_ops *ops, void *data);
/* Resets the device, and lets go of QEMU and of its memory. It may be called from `hung_up`, and the
 * backend may then be connected again. */
void vt_vhost_backend_fini(struct vt_vhost_backend *backend);
/* Takes `socket`, also on failure. */
bool vt_vhost_backend_connect(struct vt_vhost_backend *backend, int socket);
bool vt_vhost_backend_is_connected(const struct vt_vhost_backend *backend);
/* Takes `socket`, also on failure. The device is a GPU. */
bool vt_vhost_backend_set_gpu_socket(struct vt_vhost_backend *backend, int socket);
/* Reads more of a message, and serves it once it is whole. */
void vt_vhost_backend_read(struct vt_vhost_backend *backend);
/* Resets the device, and stops and empties both rings. */
void vt_vhost_backend_reset(struct vt_vhost_backend *backend);
/* The message that waits for the device, if any, may be able to go on. */
void vt_vhost_backend_resume(struct vt_vhost_backend *backend);
