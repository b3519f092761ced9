/* Snapshots of the host's surface formats and present modes, narrowed to what the guest can present. */
#pragma once

#include <vitrine/origin.h>

#include "guest/wsi/surface/formats.h"
#include "protocol/abi/display.h"

/* IMMEDIATE, MAILBOX, FIFO and FIFO_RELAXED, whose values are 0 to 3, and then FIFO_LATEST_READY. */
#ifdef VK_EXT_present_mode_fifo_latest_ready
#define VT_PRESENT_MODES 5u
#else
#define VT_PRESENT_MODES 4u
#endif
#define VT_MAX_SURFACE_FORMATS 128u

/* VT_PRESENT_MODES or more for a mode that no swapchain of ours has. */
static inline uint32_t vt_mode_index(uint32_t mode)
{
    if (mode <= VK_PRESENT_MODE_FIFO_RELAXED_KHR)
        return mode;
    return mode == VT_PRESENT_MODE_LATEST_READY ? 4 : UINT32_MAX;
}

struct vt_mode_list {
    uint32_t count;
    VkPresentModeKHR modes[VT_PRESENT_MODES];
};

/* Never changes once published, and lasts as long as the instance. It has no padding. */
struct vt_lists {
    struct vt_mode_list present;
    uint32_t format_count;
    VkSurfaceFormatKHR formats[VT_MAX_SURFACE_FORMATS];
    /* By vt_mode_index. A mode comes first in its own list. Empty for a mode that is not listed. */
    struct vt_mode_list compatible[VT_PRESENT_MODES];
    VkBool32 compatible_from_host[VT_PRESENT_MODES];
    enum vt_source source;
    struct vt_list_source format_source;
    struct vt_list_source present_source;
    uint32_t carries;     /* VT_CARRIES_* */
    uint32_t host_stages; /* of VT_PIXEL_STAGES */
    struct vt_dropped dropped_formats[VT_MAX_DROPPED];
    struct vt_dropped dropped_modes[VT_MAX_DROPPED];
};

/* Which surfaces share a snapshot. */
enum vt_list_slot_index {
    VT_SLOT_X11,
    VT_SLOT_DEEP_X11, /* on a server of depth 30 */
    VT_SLOT_WAYLAND,
    VT_SLOT_HEADLESS,
    VT_SLOT_FIRST_SCANOUT,
    VT_SLOT_COUNT = VT_SLOT_FIRST_SCANOUT + VT_MAX_SCANOUTS,
};

struct vt_list_slot {
    _Atomic(const struct vt_lists *) current;
    _Atomic uint32_t generation; /* of the displays, when `current` was last confirmed; stored after it */
    struct vt_lists first;       /* reserved, so that the first query allocates nothing */
};

struct vt_list_cache {
    struct vt_list_slot slots[VT_SLOT_COUNT];
    pthread_mutex_t lock;         /* for writers only */
    struct vt_later_lists *later; /* every snapshot after a slot's first */
    /* The surface that was asked about last, which stands in for a handle that cannot be read. */
    _Atomic uint32_t recent_slot;
};

struct vt_wsi;

/* Has the host find the lists for the program's kinds of windows while the program starts. It does not wait.
 */
void vt_lists_prepare(struct vt_wsi *wsi);
/* Asks the host, and publishes its answer if that differs. `mode` is a display-plane surface's, else zero.
 * Fails only with VK_ERROR_SURFACE_LOST_KHR: with no memory it gives the old snapshot. */
VkResult vt_lists_refresh(struct vt_wsi *wsi, uint32_t slot, struct vt_display_mode mode,
                          const struct vt_lists **lists);
void vt_lists_fini(struct vt_wsi *wsi);
