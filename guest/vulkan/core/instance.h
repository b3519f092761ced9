/* VkInstance, which holds the physical devices. */
#pragma once

#include <pthread.h>

#include "guest/vulkan/core/physical.h"
#include "guest/vulkan/core/wsi_hooks.h"

struct vt_instance {
    struct vt_object base;
    VkAllocationCallbacks alloc;
    const struct vt_wsi_hooks *wsi_hooks;
    VkApplicationInfo application; /* its names are in `names` */
    bool knows_color_spaces;       /* VK_EXT_swapchain_colorspace is enabled */
    bool knows_x11;                /* so is an extension for X11 surfaces */
    bool knows_wayland;
    pthread_mutex_t lock; /* guards the search for devices */
    bool has_tried;       /* the host was asked; without a device, it is not asked again */
    _Atomic(VkSurfaceKHR) plane_surfaces[VT_MAX_SCANOUTS]; /* the latest of each plane, while it lives */
    uint32_t physical_count;
    struct vt_physical_device physicals[VT_MAX_GPUS];
    char names[2][256];
};
