/* The presentation-time and fifo protocols, through which a compositor tells of frames and paces them. */
#pragma once

#include <wayland-client.h>

#include "guest/wsi/swapchain/swapchain.h"

/* Frames beyond these are not asked about. */
#define VT_WAYLAND_FEEDBACKS 16u

struct vt_wayland_feedback {
    struct vt_wayland_timing *timing;
    uint64_t serial;
    _Atomic(struct wp_presentation_feedback *) proxy; /* NULL in a free slot */
};

/* It starts as zeros but for the first two. */
struct vt_wayland_timing {
    struct vt_swapchain *chain;
    struct wl_display *display;

    struct wl_event_queue *queue; /* of its own, since any thread may listen */
    struct wp_presentation *presentation;
    clockid_t clock;
    struct wp_fifo_manager_v1 *fifo;
    struct vt_wayland_feedback feedbacks[VT_WAYLAND_FEEDBACKS];
};

/* Whether the compositor tells when frames appear. It takes a round trip. */
bool vt_wayland_timing_is_offered(struct wl_display *display);

/* For each of the registry's globals. */
void vt_wayland_timing_bind(struct vt_wayland_timing *timing, struct wl_registry *registry, uint32_t name,
                            const char *interface);
void vt_wayland_timing_fini(struct vt_wayland_timing *timing);

/* Whether the compositor holds each FIFO frame back by itself. */
static inline bool vt_wayland_timing_paces(const struct vt_wayland_timing *timing)
{
    return timing->fifo != NULL;
}

/* Just before the image's commit. */
void vt_wayland_timing_prepare(struct vt_wayland_timing *timing, struct wl_surface *surface,
                               const struct vt_swapchain_image *image);
