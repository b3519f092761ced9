/* The device process's client of the display process. It never blocks, and is for one thread. When the
 * display process restarts, the link connects again and replays consoles, pictures and cursors. */
#pragma once

#include "host/common/config.h"
#include "host/device/input/input.h"
#include "host/ipc/display.h"

struct vt_display_link;

/* `config` and `rendezvous` stay the caller's, and outlive the link. NULL without memory or descriptors. */
struct vt_display_link *vt_display_link_create(const struct vt_config *config, int rendezvous);
void vt_display_link_destroy(struct vt_display_link *link);

/* Where the windows' input goes from now on. It stays the caller's, and outlives the link. */
void vt_display_link_feed(struct vt_display_link *link, struct vt_input *input);

/* What becomes of frames with parameters. These may be called from within any function of the link's. */
struct vt_frame_listener {
    /* No later drawing can overwrite that frame. */
    void (*taken)(void *data, uint32_t scanout, uint32_t serial);
    void (*feedback)(void *data, uint32_t scanout, const struct vt_frame_feedback *feedback);
    void (*vblank)(void *data, uint32_t scanout, uint32_t count);
};

void vt_display_link_listen(struct vt_display_link *link, const struct vt_frame_listener *listener,
                            void *data);

/* The same descriptor for the link's whole life. Call vt_display_link_dispatch when it is readable. */
int vt_display_link_fd(const struct vt_display_link *link);
/* Returns true if the displays have changed (a console's size, a monitor, a closed window) or have just
 * settled. The display process already answers with the new list: raise each display_generation now. */
bool vt_display_link_dispatch(struct vt_display_link *link);

/* False while --host-displays still looks for monitors, which is for 10 s at most after creation. A VM's
 * GET_DISPLAY_INFO and GET_EDID should wait for it, since nothing can tell the guest to ask again. */
bool vt_display_link_is_settled(const struct vt_display_link *link);

/* Any scanout below VT_MAX_SCANOUTS, at any time. Valid until the next call on the link.
 * Windows come first, then monitors. The rest are consoles in a VM, connected if QEMU enables them or they
 * are below --max-outputs. Locally they are virtual: up to --max-outputs, else one if there is no other. */
const struct vt_output *vt_display_link_output(const struct vt_display_link *link, uint32_t scanout);

/* Takes effect in vt_display_link_output at once; a change is announced by a later dispatch. */
void vt_display_link_set_consoles(struct vt_display_link *link,
                                  const struct vt_console consoles[VT_MAX_SCANOUTS]);

/* The rest mirror QEMU's GPU socket, and do nothing for a scanout that is not a window or a monitor. */

/* Gives the scanout a black picture of this size, unless it has that size already. 0 x 0 turns it off. */
void vt_display_link_set_scanout(struct vt_display_link *link, uint32_t scanout, uint32_t width,
                                 uint32_t height);
/* Copies XRGB8888 `pixels`, which begin at the top left of `damage`, into the picture before it returns.
 * Damage outside the picture is ignored. A busy sink skips to the newest picture, and never shows a mix. */
void vt_display_link_update(struct vt_display_link *link, uint32_t scanout, struct virtio_gpu_rect damage,
                            const void *pixels, size_t stride);
/* For what is drawn next. Returns whether that has emptied the picture, as another format does. */
bool vt_display_link_set_params(struct vt_display_link *link, uint32_t scanout,
                                const struct vt_frame_params *params);
/* Like vt_display_link_update, for a caller that writes the pixels itself between the two. The first is as
 * vt_picture_open. */
uint8_t *vt_display_link_open(struct vt_display_link *link, uint32_t scanout, struct virtio_gpu_rect damage,
                              size_t *stride);
void vt_display_link_close(struct vt_display_link *link, uint32_t scanout);
/* `pixels` are VT_CURSOR_SIZE squared, premultiplied ARGB8888, and are copied. NULL hides the cursor. */
void vt_display_link_set_cursor(struct vt_display_link *link, uint32_t scanout, const uint32_t *pixels);
/* Places the top left of the cursor's image. */
void vt_display_link_move_cursor(struct vt_display_link *link, uint32_t scanout, int32_t x, int32_t y);
