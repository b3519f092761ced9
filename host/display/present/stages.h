/* When a host swapchain's pixels went out and became visible, by the driver's VK_EXT_present_timing. A build
 * whose headers lack that has no such swapchain. */
#pragma once

#include "host/display/present/blitter.h"
#include "protocol/abi/frame.h"

/* Zeros for a swapchain that has none. */
struct vt_sink_stages {
    uint32_t asked; /* a bit for each enum vt_present_stage */
    uint32_t unread;
    uint32_t domains; /* a bit for each enum vt_time_domain */
    uint64_t domain_id;
};

/* Returns the flags that a swapchain on that surface needs for the rest. */
VkSwapchainCreateFlagsKHR vt_sink_stages_choose(struct vt_sink_stages *stages,
                                                const struct vt_wsi_driver *driver, VkSurfaceKHR surface);
void vt_sink_stages_start(struct vt_sink_stages *stages, const struct vt_blitter *blitter,
                          VkSwapchainKHR swapchain);
/* vkQueuePresentKHR, which also asks for the times. */
VkResult vt_sink_stages_present(struct vt_sink_stages *stages, const struct vt_blitter *blitter,
                                VkPresentInfoKHR present, uint64_t id);
/* Corrects the feedback on that present with all that the driver knows by now. */
void vt_sink_stages_read(struct vt_sink_stages *stages, const struct vt_blitter *blitter,
                         VkSwapchainKHR swapchain, uint64_t id, struct vt_frame_feedback *feedback);
