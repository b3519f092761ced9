/* The linux-drm-syncobj protocol, with which a frame can be committed before it is rendered. */
#pragma once

#include <wayland-client.h>

#include "guest/wsi/swapchain/swapchain.h"

struct vt_wayland_syncobj;

/* Where the registry has the protocol. */
struct vt_wayland_syncobj_global {
    struct wl_registry *registry;
    uint32_t name;
};

#ifdef VT_HAS_WAYLAND_SYNCOBJ

/* A surface can have one swapchain's points, and then takes no buffer without them. So each new swapchain
 * first calls this, which puts any other on `surface` out of date. */
void vt_wayland_syncobj_evict(struct wl_surface *surface);

/* NULL if the kernel has no timelines. The swapchain has dma-bufs. */
struct vt_wayland_syncobj *vt_wayland_syncobj_create(struct vt_swapchain *chain,
                                                     struct vt_wayland_syncobj_global global,
                                                     struct wl_surface *surface);
void vt_wayland_syncobj_destroy(struct vt_wayland_syncobj *syncobj);

/* Sets the image's points on the surface. False if the swapchain has been evicted. */
bool vt_wayland_syncobj_set_points(struct vt_wayland_syncobj *syncobj,
                                   const struct vt_swapchain_image *image);
/* For the swapchain's thread, in the order of the commits: lets the compositor read the frame. */
void vt_wayland_syncobj_signal(struct vt_wayland_syncobj *syncobj, const struct vt_swapchain_image *image);
/* Reclaims the frames that the compositor has released, and waits a while if there are none. */
void vt_wayland_syncobj_collect(struct vt_wayland_syncobj *syncobj, uint64_t timeout);

#else /* wayland-protocols is older than 1.34, so no swapchain has one. */

static inline void vt_wayland_syncobj_evict(struct wl_surface *surface)
{
}

static inline struct vt_wayland_syncobj *vt_wayland_syncobj_create(struct vt_swapchain *chain,
                                                                   struct vt_wayland_syncobj_global global,
                                                                   struct wl_surface *surface)
{
    return NULL;
}

static inline void vt_wayland_syncobj_destroy(struct vt_wayland_syncobj *syncobj)
{
}

static inline bool vt_wayland_syncobj_set_points(struct vt_wayland_syncobj *syncobj,
                                                 const struct vt_swapchain_image *image)
{
    return false;
}

static inline void vt_wayland_syncobj_signal(struct vt_wayland_syncobj *syncobj,
                                             const struct vt_swapchain_image *image)
{
}

static inline void vt_wayland_syncobj_collect(struct vt_wayland_syncobj *syncobj, uint64_t timeout)
{
}

#endif
