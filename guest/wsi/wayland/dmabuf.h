/* The linux-dmabuf protocol: what a compositor takes, and buffers made of frames. */
#pragma once

#include <wayland-client.h>

#include "guest/wsi/wayland/formats.h"

/* The modifiers with which a compositor takes a format. Either describes a frame. */
struct vt_wayland_offer {
    bool linear;
    bool implicit;
};

/* It starts as zeros but for the first four. */
struct vt_wayland_dmabuf {
    struct vt_swapchain *chain;
    struct wl_display *display;
    struct wl_event_queue *queue;
    bool blends; /* the formats have alpha */

    /* Private. */
    struct zwp_linux_dmabuf_v1 *global;
    struct vt_wayland_offer offers[VT_WAYLAND_FORMATS];
    bool is_foreign; /* the compositor works on another device */
    const struct vt_wayland_table_entry *table;
    size_t table_size; /* in bytes */
};

/* libwayland copies a descriptor that it is to send, and gives the whole connection up if it cannot. */
bool vt_wayland_can_send(int fd);

/* For each of the registry's globals. */
void vt_wayland_dmabuf_bind(struct vt_wayland_dmabuf *dmabuf, struct wl_registry *registry, uint32_t name,
                            const char *interface, uint32_t version);
/* Then asks which formats the compositor takes. */
void vt_wayland_dmabuf_negotiate(struct vt_wayland_dmabuf *dmabuf, struct vt_frame_target *target);
/* A buffer of the image's dma-buf, on `queue`, or NULL if the compositor refuses. It waits for the answer. */
struct wl_buffer *vt_wayland_dmabuf_create_buffer(struct vt_wayland_dmabuf *dmabuf,
                                                  const struct vt_swapchain_image *image);
void vt_wayland_dmabuf_fini(struct vt_wayland_dmabuf *dmabuf);
