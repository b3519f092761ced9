/* Checks Vulkan's count-and-fill rule on one query, at every capacity. */
#pragma once

#include "tests/support/wsi/window.h"

/* What the query is about. Each takes the members that it needs. */
struct vt_subject {
    const struct vt_gpu *gpu;
    VkSurfaceKHR surface;
    VkPresentModeKHR mode;
    VkDisplayKHR display;
    uint32_t plane;
    VkSwapchainKHR swapchain;
};

struct vt_query {
    const char *name;
    VkResult (*call)(const struct vt_subject *subject, uint32_t *count, void *array);
    size_t size;          /* of an entry */
    size_t value_size;    /* of what the driver writes: no sType, pNext or trailing padding */
    VkStructureType type; /* 0 if an entry is a bare value */
    bool never_incomplete;
};

extern const struct vt_query vt_query_formats, vt_query_formats2, vt_query_present_modes,
    vt_query_present_modes2, vt_query_compatibility, vt_query_rectangles, vt_query_images, vt_query_displays,
    vt_query_displays2, vt_query_planes, vt_query_planes2, vt_query_plane_displays, vt_query_display_modes,
    vt_query_display_modes2;

/* Sweeps capacities 0 to n + 1, and UINT32_MAX. `twin` is another form of the query, which must pass too and
 * give the same list, or NULL. Returns n. */
uint32_t vt_sweep(const struct vt_subject *subject, const struct vt_query *query,
                  const struct vt_query *twin);
