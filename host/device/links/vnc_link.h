/* The device process's client of the VNC process. It never blocks. When that process ends, the link lets go
 * of its keys, and replays the picture and the cursor to the next. */
#pragma once

#include <linux/virtio_gpu.h>
#include <stddef.h>

#include "host/device/input/input.h"

struct vt_vnc_link;

/* The arguments stay the caller's, and outlive the link. `input` may be NULL. NULL without memory. */
struct vt_vnc_link *vt_vnc_link_create(struct vt_loop *loop, struct vt_input *input, int rendezvous);
void vt_vnc_link_destroy(struct vt_vnc_link *link);

/* These do for VNC's scanout what their namesakes in display_link.h do for a window's. */
void vt_vnc_link_set_size(struct vt_vnc_link *link, uint32_t width, uint32_t height);
void vt_vnc_link_update(struct vt_vnc_link *link, struct virtio_gpu_rect damage, const void *pixels,
                        size_t stride);
void vt_vnc_link_set_cursor(struct vt_vnc_link *link, const uint32_t *pixels, uint32_t hot_x, uint32_t hot_y);
void vt_vnc_link_move_cursor(struct vt_vnc_link *link, int32_t x, int32_t y);
