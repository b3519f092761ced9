/* The VNC process's end of its link to the device process: the picture comes in, and input goes out. */
#pragma once

#include <pixman.h>

#include "host/common/config.h"
#include "host/ipc/vnc.h"

/* Damage is kept in whole tiles of this side. */
#define VT_VNC_TILE 32

struct vt_vnc_cursor {
    struct vt_cursor place;
    uint32_t hot_x;
    uint32_t hot_y;
    uint64_t serial; /* rises when it changes, other than by moving */
    uint32_t pixels[VT_CURSOR_SIZE * VT_CURSOR_SIZE];
};

struct vt_vnc_device {
    int rendezvous;
    int socket; /* -1 until the device process has called */
    uint32_t scanout;
    struct vt_window_size size; /* a scanout that is off keeps its last, and is black */
    pixman_image_t *picture;    /* NULL while nobody watches */
    struct vt_vnc_cursor cursor;
    bool has_heard; /* a first frame has come */

    /* Private. */
    struct vt_frame frame; /* the latest */
    uint8_t *bytes;        /* its memfd, or NULL */
};

void vt_vnc_device_init(struct vt_vnc_device *device, const struct vt_config *config, int rendezvous);
int vt_vnc_device_fd(const struct vt_vnc_device *device);
/* For when that is readable. Adds the tiles that have changed to `damage`. False without memory. */
bool vt_vnc_device_hear(struct vt_vnc_device *device, pixman_region16_t *damage);
/* Frames are copied only while somebody watches. False without memory. */
bool vt_vnc_device_watch(struct vt_vnc_device *device, bool is_watched);
/* Waits while the device process is behind, so that no release is lost. */
void vt_vnc_device_send(struct vt_vnc_device *device, const struct vt_input_event *event);
