/* A swapchain that presents the test pattern. */
#pragma once

#include "tests/support/vulkan/resources.h"
#include "tests/support/wsi/pattern.h"
#include "tests/support/wsi/window.h"

#define VT_PRESENTER_MAX_IMAGES 8u

/* For vt_gpu_init: every window-system extension and feature. */
extern const struct vt_gpu_options vt_presenter_gpu_options;

struct vt_presenter {
    const struct vt_gpu *gpu;
    VkSwapchainCreateInfoKHR info;
    VkSwapchainKHR swapchain;
    uint64_t present_id; /* of the latest present; they count from 1 */

    uint32_t image_count;
    VkImage images[VT_PRESENTER_MAX_IMAGES];
    struct vt_presenter_slot {
        struct vt_buffer texels;
        VkCommandBuffer upload;
        VkSemaphore acquired;
        VkSemaphore drawn;
        VkFence done;
    } slots[VT_PRESENTER_MAX_IMAGES];
    VkSemaphore spare; /* for the next acquire */
};

/* A plain swapchain of three images, the window's size. Adjust it at will. */
VkSwapchainCreateInfoKHR vt_swapchain_describe(const struct vt_window *window, VkFormat format,
                                               VkPresentModeKHR mode);

void vt_presenter_init(struct vt_presenter *presenter, const struct vt_gpu *gpu,
                       VkSwapchainCreateInfoKHR info);
void vt_presenter_fini(struct vt_presenter *presenter);

/* The three steps of a frame. `chain` extends VkPresentInfoKHR. */
VkResult vt_presenter_acquire(struct vt_presenter *presenter, uint64_t timeout, uint32_t *index);
void vt_presenter_draw(struct vt_presenter *presenter, uint32_t index, struct vt_pattern pattern);
VkResult vt_presenter_present(struct vt_presenter *presenter, uint32_t index, const void *chain);
/* In place of the second: what that image was last drawn with, or what the caller has written to its texels.
 */
void *vt_presenter_texels(struct vt_presenter *presenter, uint32_t index);
void vt_presenter_redraw(struct vt_presenter *presenter, uint32_t index);

/* All three. Returns the acquire's error, or else the present's result. */
VkResult vt_presenter_show(struct vt_presenter *presenter, struct vt_pattern pattern, const void *chain);
/* vkWaitForPresentKHR on the latest present: the X server, the compositor's socket or the host has it. */
VkResult vt_presenter_wait(struct vt_presenter *presenter, uint64_t timeout);
