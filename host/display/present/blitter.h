/* A device of the host's GPU that paints pictures into a swapchain's images. Each sink has its own, so that a
 * present that blocks holds up no other. For one thread. */
#pragma once

#include "host/display/driver/wsi_driver.h"

struct vt_blitter {
    const struct vt_wsi_driver *driver;
    VkDevice device; /* VK_NULL_HANDLE in a zeroed or finished blitter */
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

struct vt_blit_buffer {
    VkBuffer handle;
    VkDeviceMemory memory;
    uint8_t *bytes; /* if it is mapped */
};

/* Zeroed, it paints black. Neither buffer's rows have gaps. */
struct vt_blit_source {
    VkBuffer picture;
    VkFormat format;
    VkExtent2D size;
    VkBuffer patch; /* replaces `patch_area` of the picture, unless that is empty */
    VkRect2D patch_area;
};

struct vt_blit_target {
    VkImage image;
    VkFormat format;
    VkExtent2D extent;
    VkSemaphore acquired; /* waited for */
    VkSemaphore painted;  /* signalled */
};

/* After a failure of either of these, only vt_blitter_fini may follow. */
VkResult vt_blitter_init(struct vt_blitter *blitter, const struct vt_wsi_driver *driver,
                         VkSurfaceKHR surface);
/* Fits the picture into the target, between black bars, and waits for the GPU to finish. */
VkResult vt_blitter_blit(struct vt_blitter *blitter, const struct vt_blit_source *source,
                         const struct vt_blit_target *target);
void vt_blitter_fini(struct vt_blitter *blitter);

VkResult vt_blitter_allocate(const struct vt_blitter *blitter, const VkMemoryRequirements *needs,
                             VkMemoryPropertyFlags flags, VkDeviceMemory *memory);
