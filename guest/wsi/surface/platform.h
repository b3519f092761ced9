/* What each window system provides.
 *
 * A surface holds no state. It is one of vk_icd.h's VkIcdSurface structures, as the loader's own surfaces
 * are, so the code reads both alike. */
#pragma once

#include "guest/wsi/surface/wsi.h"

struct vt_frame_target;
struct vt_swapchain;
struct vt_swapchain_image;

struct vt_platform {
    enum vt_list_slot_index slot;
    bool places_images; /* its frames have the surface's size, whatever the images' is */
    bool owns_screen;   /* so it has full-screen exclusive mode, and counts vertical blanks */
    /* Optional, for surfaces that do not all have the lists of `slot`: corrects that and the mode to ask
     * about. False for a surface that is not ours. */
    bool (*find_slot)(struct vt_wsi *wsi, const VkIcdSurfaceBase *surface, uint32_t *slot,
                      struct vt_display_mode *mode);
    /* Corrects the extents and alpha modes in `capabilities`, which start as a headless surface's. Fails
     * with VK_ERROR_SURFACE_LOST_KHR, or VK_ERROR_FORMAT_NOT_SUPPORTED if it cannot present there. */
    VkResult (*describe)(struct vt_wsi *wsi, const VkIcdSurfaceBase *surface,
                         VkSurfaceCapabilitiesKHR *capabilities);

    /* The rest are optional. With no `show` nothing is copied to frames, and nothing is paced. */

    /* Those of VT_PIXEL_STAGES whose times it passes to vt_timing_note. */
    uint32_t (*find_stages)(struct vt_wsi *wsi, const VkIcdSurfaceBase *surface);
    /* Corrects `target`, which starts as XRGB8888 in shared memory, of the images' size. It fails as
     * `describe` does. */
    VkResult (*negotiate)(struct vt_swapchain *chain, const VkIcdSurfaceBase *surface,
                          const VkSwapchainCreateInfoKHR *info, struct vt_frame_target *target);
    /* Once the images exist. If this or `negotiate` sets chain->native, `close` follows even after a failure.
     */
    VkResult (*open)(struct vt_swapchain *chain, const VkIcdSurfaceBase *surface,
                     const VkSwapchainCreateInfoKHR *info);
    void (*close)(struct vt_swapchain *chain);
    /* Lets go of the surface for a successor's sake. No `show` follows. */
    void (*retire)(struct vt_swapchain *chain);
    /* At each present, without blocking: VK_SUBOPTIMAL_KHR if the window has been resized. */
    VkResult (*poll)(struct vt_swapchain *chain);
    /* At each present, with chain->commits_early: hands over a frame that is yet to be rendered, at its
     * mode's pace. `show` follows whatever goes wrong, and lets the window system read it. */
    VkResult (*commit)(struct vt_swapchain *chain, struct vt_swapchain_image *image);
    /* While acquiring, with chain->lends_frames: waits for the window system to give frames back, through
     * vt_swapchain_reclaim. */
    VkResult (*collect)(struct vt_swapchain *chain, uint64_t timeout);
    /* Now and then while the application waits for the swapchain's thread, which may be waiting for it. */
    void (*unblock)(struct vt_swapchain *chain);

    /* With chain->reports_presents, on any thread but one at a time: waits a while for word of frames that
     * have appeared, and passes it to vt_progress_finish. */
    void (*listen)(struct vt_swapchain *chain, uint64_t timeout);

    /* These run on the swapchain's thread, or with chain->shows_in_call on the application's, one at a time
     * and without the lock. Results become the swapchain's status. */

    /* The thread's first deed. vkCreateSwapchainKHR waits for it. */
    void (*start)(struct vt_swapchain *chain);
    /* Shows the image's frame. Unless chain->lends_frames, the frame is free again when this returns.
     * VK_NOT_READY leaves it queued, for a back end that has just set chain->shows_in_call. */
    VkResult (*show)(struct vt_swapchain *chain, struct vt_swapchain_image *image);
    /* Waits until a frame of that mode is due. VK_NOT_READY: it has nothing to go by, so a timer of
     * the progress's period follows. It is required with `show`. */
    VkResult (*await_refresh)(struct vt_swapchain *chain, VkPresentModeKHR mode);
};

extern const struct vt_platform vt_x11_platform;
extern const struct vt_platform vt_wayland_platform;
extern const struct vt_platform vt_headless_platform;
extern const struct vt_platform vt_plane_platform;

/* NULL for a surface of a platform that only other drivers have. A null surface counts as headless. */
const struct vt_platform *vt_surface_platform(const VkIcdSurfaceBase *surface);
/* Makes a surface that is a copy of `contents`. It needs no host. */
VkResult vt_surface_create(VkInstance instance, const void *contents, size_t size,
                           const VkAllocationCallbacks *allocator, VkSurfaceKHR *surface);
/* The capabilities now, or the errors of `describe`. */
VkResult vt_surface_describe(struct vt_wsi *wsi, const VkIcdSurfaceBase *surface,
                             VkSurfaceCapabilitiesKHR *capabilities);
/* vkGetPhysicalDeviceSurfacePresentModesKHR for a handle that cannot be read: the list of the surface that
 * was asked about last. Every back end can present in every mode, so any list is safe. */
VkResult vt_surface_list_recent_modes(struct vt_wsi *wsi, uint32_t *count, VkPresentModeKHR *modes);
/* Fails only with VK_ERROR_SURFACE_LOST_KHR. */
VkResult vt_surface_get_lists(struct vt_wsi *wsi, const VkIcdSurfaceBase *surface,
                              const struct vt_lists **lists);
/* Whether the server has depth 30. It makes no request. */
bool vt_x11_is_deep(const VkIcdSurfaceBase *surface);

/* For a window whose size the swapchain must have. */
static inline void vt_capabilities_fix_extent(VkSurfaceCapabilitiesKHR *capabilities, VkExtent2D extent)
{
    capabilities->currentExtent = capabilities->minImageExtent = capabilities->maxImageExtent = extent;
}
/* The latest surface of each plane that has no swapchain. There must be room for one of every plane. */
uint32_t vt_plane_list_idle_surfaces(struct vt_wsi *wsi, VkSurfaceKHR except, VkSurfaceKHR *surfaces);
