/* A device of the host's GPU that paints pictures into a swapchain's images. Each sink has its own, so that a
 * present that blocks holds up no other. For one thread. */
#pragma once

#include "host/display/wsi_driver.h"

struct vt_painter {
    const struct vt_wsi_driver *driver;
    VkDevice device; /* VK_NULL_HANDLE in a zeroed or finished painter */
    VkQueue queue;
    VkCommandPool pool;
    VkCommandBuffer commands;
    VkFence done;

    /* The picture again, for a target that needs it scaled or converted. */
    VkImage scratch;
    VkDeviceMemory scratch_memory;
    VkFormat scratch_format;
    VkExtent2D scratch_size;
};

struct vt_paint_buffer {
    VkBuffer handle;
    VkDeviceMemory memory;
    uint8_t *bytes; /* if it is mapped */
};

/* Zeroed, it paints black. Neither buffer's rows have gaps. */
struct vt_paint_source {
    VkBuffer picture;
    VkFormat format;
    VkExtent2D size;
    VkBuffer patch; /* replaces `patch_area` of the picture, unless that is empty */
    VkRect2D patch_area;
};

struct vt_paint_target {
    VkImage image;
    VkFormat format;
    VkExtent2D extent;
    VkSemaphore acquired; /* waited for */
    VkSemaphore painted;  /* signalled */
};

/* After a failure of either of these, only vt_painter_fini may follow. */
VkResult vt_painter_init(struct vt_painter *painter, const struct vt_wsi_driver *driver,
                         VkSurfaceKHR surface);
/* Fits the picture into the target, between black bars, and waits for the GPU to finish. */
VkResult vt_painter_paint(struct vt_painter *painter, const struct vt_paint_source *source,
                          const struct vt_paint_target *target);
void vt_painter_fini(struct vt_painter *painter);

VkResult vt_painter_allocate(const struct vt_painter *painter, const VkMemoryRequirements *needs,
                             VkMemoryPropertyFlags flags, VkDeviceMemory *memory);
