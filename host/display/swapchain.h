/* The host's swapchain for one sink. For the thread of its painter. */
#pragma once

#include "host/display/painter.h"

#define VT_SINK_MAX_IMAGES 16u

struct vt_sink_swapchain {
    VkSwapchainKHR handle; /* VK_NULL_HANDLE in a zeroed or finished one */
    VkFormat format;
    VkExtent2D asked; /* the surface may have had its own idea */
    VkExtent2D extent;
    VkImage images[VT_SINK_MAX_IMAGES];
    VkSemaphore painted[VT_SINK_MAX_IMAGES];
    VkSemaphore acquired;
};

/* `may_skip` prefers MAILBOX, in which a hidden window never blocks. VK_NOT_READY: the surface has no area.
 * A failure leaves it for vt_sink_swapchain_fini. */
VkResult vt_sink_swapchain_init(struct vt_sink_swapchain *swapchain, const struct vt_painter *painter,
                                VkSurfaceKHR surface, VkExtent2D extent, bool may_skip);
void vt_sink_swapchain_fini(struct vt_sink_swapchain *swapchain, const struct vt_painter *painter);

/* Shows the painter's picture: VK_SUCCESS, VK_TIMEOUT if no image came free, or an error. */
VkResult vt_sink_swapchain_show(struct vt_sink_swapchain *swapchain, struct vt_painter *painter);
