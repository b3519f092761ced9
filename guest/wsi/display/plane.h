/* A scanout that this instance may take: its frames, its power and its vertical blanks. */
#pragma once

#include "guest/transport/scanout.h"
#include "guest/vulkan/core/instance.h"
#include "protocol/abi/display.h"

/* In millihertz. A slower mode is not made, and a monitor's is paced as if it had 60 Hz. */
#define VT_MIN_REFRESH 1000u

struct vt_swapchain;
struct vt_wsi;

/* All that it takes to show a frame again. */
struct vt_plane_frame {
    const struct vt_shmem *shmem; /* NULL for none */
    struct vt_scanout_mode mode;
    struct vt_frame_params params; /* zeroed unless the sink takes one */
};

/* Counts refreshes: by the monitor's own counter while that is being reported, and otherwise by the clock. */
struct vt_vblank_clock {
    uint64_t count; /* at `time` */
    uint64_t time;  /* of a refresh */
    uint64_t period;
    uint32_t reported; /* the present page's count then, or 0 */
};

/* It has its own lock, since showing a frame waits for the host. */
struct vt_plane {
    pthread_mutex_t lock;
    struct vt_scanout *scanout; /* allocated while taken */
    uint32_t users;             /* swapchains, retired ones too, vkAcquireDrmDisplayEXT and `blank` */
    bool acquired_by_drm;
    struct vt_swapchain *owner; /* the swapchain that is not retired */
    uint32_t last_serial;       /* in a frame's parameters */
    struct vt_plane_frame last; /* what it shows, or would if it were on */
    struct vt_shmem blank;      /* shown in its place while the power is not on; or zeroed */
    bool counts_vblanks;        /* an event has been registered */
    struct vt_vblank_clock clock;
};

/* These need the plane's lock. With a `drm_fd` of -1, the first user opens the card itself. */
VkResult vt_plane_add_user(struct vt_wsi *wsi, uint32_t index, int drm_fd);
void vt_plane_remove_user(struct vt_wsi *wsi, struct vt_plane *plane);
/* As vt_scanout_show. */
int vt_plane_show(struct vt_plane *plane, const struct vt_plane_frame *frame,
                  const struct virtio_gpu_rect *damage);
/* control.c. The power counts as on again. */
void vt_plane_drop_blank(struct vt_wsi *wsi, struct vt_plane *plane);
/* control.c. A frame has appeared at `time`, which therefore is a refresh's. */
void vt_plane_note_refresh(struct vt_plane *plane, uint64_t time, uint64_t period);

/* These take locks themselves. */
struct vt_plane *vt_plane_of_swapchain(const struct vt_swapchain *chain);
/* False for a display that is not ours. `info` is then untouched. */
bool vt_display_describe(struct vt_wsi *wsi, VkDisplayKHR handle, struct vt_display_info *info,
                         struct vt_display_mode *preferred);
/* VK_NULL_HANDLE if it is none of ours. `drm_fd` is as for vt_scanout_find_connector. */
VkResult vt_display_of_connector(struct vt_wsi *wsi, int drm_fd, uint32_t connector, VkDisplayKHR *display);
/* Until vkReleaseDisplayEXT, with a copy of a DRM master's or a lessee's descriptor. */
VkResult vt_display_acquire(struct vt_wsi *wsi, VkDisplayKHR display, int drm_fd);
/* Gives back whatever the application has taken or turned off, and never released. */
void vt_planes_fini(struct vt_wsi *wsi);
