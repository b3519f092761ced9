/* One of the four input devices, as a vhost-user backend. */
#pragma once

#include "host/device/input/report.h"
#include "host/device/vhost/backend.h"

enum {
    VT_EVENT_QUEUE,
    VT_STATUS_QUEUE,
};

struct vt_input_device {
    enum vt_input_kind kind;
    struct vt_vhost_backend backend;
    uint8_t selection[2]; /* the configuration's `select` and `subsel` */
    bool has_driver;      /* the event queue has started since the last reset */
    struct vt_changes changes;
    struct vt_reporter reporter;
    struct vt_report report; /* the one on its way: the queue may be shorter than that */
    uint32_t events_sent;    /* of `report` */
    uint32_t recent_keys;    /* reports that the guest's programs may not have read yet */
    uint32_t blind_releases; /* waiting ones of keys that are up already, but for a few */
    struct vt_timer pace;    /* runs while there are any */
    struct vt_chain chain;
};

/* `device` is zeroed. It serves once its backend is connected. */
void vt_input_device_init(struct vt_input_device *device, enum vt_input_kind kind, struct vt_loop *loop);
void vt_input_device_fini(struct vt_input_device *device);
/* Sends it as soon as the guest has room. Without a driver in the guest, drops it. */
void vt_input_device_send(struct vt_input_device *device, struct vt_change change);
