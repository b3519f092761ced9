/* Display-plane surfaces, whose frames go to a scanout, and the extensions that take and release one. */
#include <errno.h>
#include <stdio.h>

#include "guest/transport/scanout.h"
#include "guest/vulkan/entrypoints.h"
#include "guest/wsi/ask.h"
#include "guest/wsi/swapchain.h"

struct plane_chain {
    uint32_t scanout;
    struct vt_display_mode mode;
};

VkResult vt_CreateDisplayPlaneSurfaceKHR(VkInstance instance,
                                         const VkDisplaySurfaceCreateInfoKHR *pCreateInfo,
                                         const VkAllocationCallbacks *pAllocator, VkSurfaceKHR *pSurface)
{
    /* The mode may be another driver's. That shows only when the surface is used. */
    const VkIcdSurfaceDisplay surface = {
        .base = {VK_ICD_WSI_PLATFORM_DISPLAY},
        .displayMode = pCreateInfo->displayMode,
        .planeIndex = pCreateInfo->planeIndex,
    };
    return vt_surface_create(instance, &surface, sizeof(surface), pAllocator, pSurface);
}

bool vt_plane_locate(struct vt_wsi *wsi, const VkIcdSurfaceBase *base, uint32_t *scanout,
                     struct vt_display_mode *mode)
{
    const VkIcdSurfaceDisplay *surface = (const void *)base;
    return vt_display_mode_find(wsi, surface->displayMode, scanout, mode) && *scanout == surface->planeIndex;
}

static VkResult describe(struct vt_wsi *wsi, const VkIcdSurfaceBase *surface,
                         VkSurfaceCapabilitiesKHR *capabilities)
{
    uint32_t scanout;
    struct vt_display_mode mode;
    if (!vt_plane_locate(wsi, surface, &scanout, &mode))
        return VK_ERROR_FORMAT_NOT_SUPPORTED;
    vt_capabilities_fix_extent(capabilities, (VkExtent2D){mode.width, mode.height});
    return VK_SUCCESS;
}

/* ---- Taking a scanout, with its plane's lock held ---- */

static VkResult explain_refusal(uint32_t scanout, int error)
{
    if (error == EACCES) {
        fprintf(stderr,
                "vitrine: display %u needs DRM master: leave the desktop for a text console, as a "
                "user who may open /dev/dri/card*\n",
                scanout);
        return VK_ERROR_INITIALIZATION_FAILED;
    }
    if (error == EBUSY)
        return VK_ERROR_NATIVE_WINDOW_IN_USE_KHR;
    return error == ENODEV ? VK_ERROR_SURFACE_LOST_KHR : VK_ERROR_INITIALIZATION_FAILED;
}

static VkResult add_user(struct vt_wsi *wsi, uint32_t index, int drm_fd)
{
    struct vt_plane *plane = &wsi->displays.planes[index];
    if (!plane->users) {
        struct vt_scanout *scanout =
            vt_zalloc(vt_wsi_allocator(wsi), vt_scanout_size(), VK_SYSTEM_ALLOCATION_SCOPE_INSTANCE);
        if (!scanout)
            return VK_ERROR_OUT_OF_HOST_MEMORY;
        int error = vt_scanout_acquire(scanout, vt_context_transport(vt_wsi_context(wsi)), index, drm_fd);
        if (error) {
            vt_free(vt_wsi_allocator(wsi), scanout);
            return explain_refusal(index, error);
        }
        plane->scanout = scanout;
    }
    plane->users++;
    return VK_SUCCESS;
}

static void remove_user(struct vt_wsi *wsi, struct vt_plane *plane)
{
    if (--plane->users)
        return;
    vt_scanout_release(plane->scanout);
    vt_free(vt_wsi_allocator(wsi), plane->scanout);
    plane->scanout = NULL;
}

/* ---- Swapchains ---- */

static struct vt_plane *plane_of(const struct vt_swapchain *chain)
{
    const struct plane_chain *native = chain->native;
    return &vt_swapchain_wsi(chain)->displays.planes[native->scanout];
}

/* A scanout carries a picture's size but not its rate, which a host monitor needs. */
static VkResult announce_mode(struct vt_wsi *wsi, uint32_t scanout, struct vt_display_mode mode)
{
    const struct vt_display_request request = {VT_ASK_SET_MODE, scanout, mode};
    struct vt_answer answer;
    struct vt_display_reply reply;
    VkResult result = vt_answer_init(&answer, wsi->physical, &request, &reply, sizeof(reply));
    if (result == VK_SUCCESS)
        vt_answer_fini(&answer);
    return result;
}

static VkResult open_chain(struct vt_swapchain *chain, const VkIcdSurfaceBase *surface,
                           const VkSwapchainCreateInfoKHR *info)
{
    struct vt_wsi *wsi = vt_swapchain_wsi(chain);
    struct plane_chain found;
    if (!vt_plane_locate(wsi, surface, &found.scanout, &found.mode) ||
        found.mode.width != chain->extent.width || found.mode.height != chain->extent.height)
        return VK_ERROR_INITIALIZATION_FAILED;
    struct plane_chain *native = vt_zalloc(&chain->alloc, sizeof(*native), VK_SYSTEM_ALLOCATION_SCOPE_OBJECT);
    if (!native)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    *native = found;

    struct vt_plane *plane = &wsi->displays.planes[found.scanout];
    pthread_mutex_lock(&plane->lock);
    VkResult result = plane->owner ? VK_ERROR_NATIVE_WINDOW_IN_USE_KHR : add_user(wsi, found.scanout, -1);
    if (result == VK_SUCCESS)
        plane->owner = chain;
    pthread_mutex_unlock(&plane->lock);
    if (result != VK_SUCCESS) {
        vt_free(&chain->alloc, native);
        return result;
    }

    chain->native = native;
    if (found.mode.refresh >= 1000)
        chain->refresh_period = 1000 * VT_MS * 1000 / found.mode.refresh;
    return announce_mode(wsi, found.scanout, found.mode);
}

static void retire(struct vt_swapchain *chain)
{
    struct vt_plane *plane = plane_of(chain);
    pthread_mutex_lock(&plane->lock);
    if (plane->owner == chain)
        plane->owner = NULL;
    pthread_mutex_unlock(&plane->lock);
}

static void close_chain(struct vt_swapchain *chain)
{
    struct vt_wsi *wsi = vt_swapchain_wsi(chain);
    struct plane_chain *native = chain->native;
    struct vt_plane *plane = plane_of(chain);
    retire(chain);

    pthread_mutex_lock(&plane->lock);
    if (!plane->owner)
        (void)announce_mode(wsi, native->scanout, (struct vt_display_mode){0});
    for (uint32_t i = 0; i < chain->image_count; i++)
        vt_scanout_forget(plane->scanout, chain->images[i].pixels.frame);
    remove_user(wsi, plane);
    pthread_mutex_unlock(&plane->lock);
    vt_free(&chain->alloc, native);
}

static VkResult show(struct vt_swapchain *chain, struct vt_swapchain_image *image)
{
    const struct plane_chain *native = chain->native;
    const struct vt_scanout_mode mode = {native->mode.width, native->mode.height, native->mode.refresh};
    vt_pixels_update(&image->pixels, 0, chain->extent.height);

    struct vt_plane *plane = plane_of(chain);
    pthread_mutex_lock(&plane->lock);
    int error = vt_scanout_show(plane->scanout, image->pixels.frame, &mode, &image->damage);
    pthread_mutex_unlock(&plane->lock);

    if (error == EACCES && atomic_load(&chain->exclusive))
        return VK_ERROR_FULL_SCREEN_EXCLUSIVE_MODE_LOST_EXT;
    /* A new swapchain may get the screen back, or find the host answering again. */
    if (error == EACCES || error == ETIMEDOUT)
        return VK_ERROR_OUT_OF_DATE_KHR;
    return error ? VK_ERROR_SURFACE_LOST_KHR : VK_SUCCESS;
}

const struct vt_platform vt_plane_platform = {
    .slot = VT_SLOT_FIRST_SCANOUT,
    .describe = describe,
    .open = open_chain,
    .close = close_chain,
    .retire = retire,
    .show = show,
};

/* ---- VK_EXT_acquire_drm_display and VK_EXT_direct_mode_display ---- */

static bool find_scanout(struct vt_wsi *wsi, VkDisplayKHR handle, uint32_t *scanout)
{
    (void)vt_displays_lock(wsi, false);
    const struct vt_display *display = vt_display_find(wsi, handle);
    if (display)
        *scanout = display->info.scanout;
    vt_displays_unlock(wsi);
    return display != NULL;
}

VkResult vt_GetDrmDisplayEXT(VkPhysicalDevice physicalDevice, int32_t drmFd, uint32_t connectorId,
                             VkDisplayKHR *display)
{
    struct vt_wsi *wsi = vt_wsi_of(physicalDevice);
    uint32_t scanout;
    *display = VK_NULL_HANDLE;
    if (vt_scanout_find_connector(vt_context_transport(vt_wsi_context(wsi)), drmFd, connectorId, &scanout) !=
            0 ||
        scanout >= VT_MAX_SCANOUTS)
        return VK_ERROR_INITIALIZATION_FAILED;

    VkResult result = vt_displays_lock(wsi, true);
    if (result == VK_SUCCESS && wsi->displays.connected[scanout])
        *display = vt_display_handle(wsi->displays.connected[scanout]);
    vt_displays_unlock(wsi);
    return result == VK_SUCCESS && !*display ? VK_ERROR_INITIALIZATION_FAILED : result;
}

VkResult vt_AcquireDrmDisplayEXT(VkPhysicalDevice physicalDevice, int32_t drmFd, VkDisplayKHR display)
{
    struct vt_wsi *wsi = vt_wsi_of(physicalDevice);
    uint32_t scanout;
    if (drmFd < 0 || !find_scanout(wsi, display, &scanout))
        return VK_ERROR_INITIALIZATION_FAILED;

    struct vt_plane *plane = &wsi->displays.planes[scanout];
    pthread_mutex_lock(&plane->lock);
    bool taken = !plane->users && add_user(wsi, scanout, drmFd) == VK_SUCCESS;
    if (taken)
        plane->acquired_by_drm = true;
    pthread_mutex_unlock(&plane->lock);
    return taken ? VK_SUCCESS : VK_ERROR_INITIALIZATION_FAILED;
}

static void release_drm(struct vt_wsi *wsi, struct vt_plane *plane)
{
    pthread_mutex_lock(&plane->lock);
    if (plane->acquired_by_drm)
        remove_user(wsi, plane);
    plane->acquired_by_drm = false;
    pthread_mutex_unlock(&plane->lock);
}

VkResult vt_ReleaseDisplayEXT(VkPhysicalDevice physicalDevice, VkDisplayKHR display)
{
    struct vt_wsi *wsi = vt_wsi_of(physicalDevice);
    uint32_t scanout;
    if (find_scanout(wsi, display, &scanout))
        release_drm(wsi, &wsi->displays.planes[scanout]);
    return VK_SUCCESS;
}

void vt_planes_fini(struct vt_wsi *wsi)
{
    for (uint32_t i = 0; i < VT_MAX_SCANOUTS; i++)
        release_drm(wsi, &wsi->displays.planes[i]);
}
