/* A device of the host's GPU that holds one picture, and paints it into a swapchain's images. Each sink has
 * its own, so that a present that blocks holds up no other. For one thread. */
#pragma once

#include "host/display/wsi_driver.h"

struct vt_painter {
    const struct vt_wsi_driver *driver;
    VkDevice device; /* VK_NULL_HANDLE in a zeroed or finished painter */
    VkQueue queue;
    VkCommandPool pool;
    VkCommandBuffer commands;
    VkFence done;

    VkExtent2D size;  /* of the picture; 0 x 0 paints black */
    uint32_t *pixels; /* opaque ARGB8888, for the caller to write between paints */
    VkBuffer buffer;
    VkDeviceMemory buffer_memory;

    /* The picture again, for a target that needs it scaled or converted. */
    VkImage scratch;
    VkDeviceMemory scratch_memory;
    VkFormat scratch_format;
};

struct vt_paint_target {
    VkImage image;
    VkFormat format;
    VkExtent2D extent;
    VkSemaphore acquired; /* waited for */
    VkSemaphore painted;  /* signalled */
};

/* After a failure of any of these, only vt_painter_fini may follow. */
VkResult vt_painter_init(struct vt_painter *painter, const struct vt_wsi_driver *driver,
                         VkSurfaceKHR surface);
/* Leaves the pixels undefined. */
VkResult vt_painter_resize(struct vt_painter *painter, VkExtent2D size);
/* Fits the picture into the target, between black bars, and waits for the GPU to finish. */
VkResult vt_painter_paint(struct vt_painter *painter, const struct vt_paint_target *target);
void vt_painter_fini(struct vt_painter *painter);
