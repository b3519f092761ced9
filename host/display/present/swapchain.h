/* The host's swapchain for one sink. For the thread of its blitter. */
#pragma once

#include "host/display/present/stages.h"

#define VT_SINK_MAX_IMAGES 16u
#define VT_SINK_MAX_MODES 8u

/* What a frame would have of a swapchain. It has no padding. */
struct vt_sink_settings {
    VkExtent2D extent;         /* the surface may have its own idea */
    VkSurfaceFormatKHR format; /* zeroed for whatever suits XRGB8888 best */
    VkPresentModeKHR mode;
    VkBool32 counts_vblanks;
};

struct vt_sink_swapchain {
    VkSwapchainKHR handle;            /* VK_NULL_HANDLE in a zeroed or finished one */
    struct vt_sink_settings settings; /* the latest that it has been found to serve */
    VkSurfaceFormatKHR format;
    VkExtent2D extent;
    VkPresentModeKHR mode; /* of the next present */
    uint32_t mode_count;   /* that it can switch among */
    VkPresentModeKHR modes[VT_SINK_MAX_MODES];
    bool counts_vblanks;
    bool has_hdr;
    struct vt_hdr hdr;
    uint32_t present_id; /* of the latest present */
    struct vt_sink_stages stages;

    uint32_t index; /* of the painted image */
    VkImage images[VT_SINK_MAX_IMAGES];
    VkSemaphore painted[VT_SINK_MAX_IMAGES];
    VkSemaphore acquired;
};

/* Whether it is known to serve those settings, with no look at the surface. */
bool vt_sink_swapchain_serves(const struct vt_sink_swapchain *swapchain,
                              const struct vt_sink_settings *settings);
/* Makes it come as near to the settings as the surface allows, anew if need be. VK_NOT_READY: the surface has
 * no area. A failure leaves it for vt_sink_swapchain_fini. */
VkResult vt_sink_swapchain_adapt(struct vt_sink_swapchain *swapchain, const struct vt_blitter *blitter,
                                 VkSurfaceKHR surface, const struct vt_sink_settings *settings);
void vt_sink_swapchain_fini(struct vt_sink_swapchain *swapchain, const struct vt_blitter *blitter);

/* VK_SUCCESS, VK_TIMEOUT if no image came free, or an error. The source is then no longer needed. */
VkResult vt_sink_swapchain_blit(struct vt_sink_swapchain *swapchain, struct vt_blitter *blitter,
                                const struct vt_blit_source *source);
/* Presents what was painted. `hdr` may be NULL. */
VkResult vt_sink_swapchain_present(struct vt_sink_swapchain *swapchain, const struct vt_blitter *blitter,
                                   const struct vt_hdr *hdr);
