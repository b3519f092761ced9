/* Taking a scanout and giving it back, and the extensions with which an application does that itself. */
#include <errno.h>
#include <stdio.h>

#include "guest/vulkan/core/entrypoints.h"
#include "guest/wsi/display/catalog.h"
#include "guest/wsi/surface/wsi.h"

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

VkResult vt_plane_add_user(struct vt_wsi *wsi, uint32_t index, int drm_fd)
{
    struct vt_plane *plane = &wsi->displays->planes[index];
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

void vt_plane_remove_user(struct vt_wsi *wsi, struct vt_plane *plane)
{
    if (--plane->users)
        return;
    vt_scanout_release(plane->scanout);
    vt_free(vt_wsi_allocator(wsi), plane->scanout);
    plane->scanout = NULL;
}

int vt_plane_show(struct vt_plane *plane, const struct vt_plane_frame *frame,
                  const struct virtio_gpu_rect *damage)
{
    if (!frame->params.format)
        return vt_scanout_show(plane->scanout, frame->shmem, &frame->mode, damage);
    return vt_scanout_show_with_params(plane->scanout, frame->shmem, &frame->mode, damage, &frame->params);
}

bool vt_display_describe(struct vt_wsi *wsi, VkDisplayKHR handle, struct vt_display_info *info,
                         struct vt_display_mode *preferred)
{
    (void)vt_displays_lock(wsi, false);
    const struct vt_display *display = vt_display_find(wsi, handle);
    bool is_known = display && display->listed_count;
    if (is_known)
        *info = display->info;
    if (is_known && preferred)
        *preferred = display->known[display->listed[0]].mode;
    vt_displays_unlock(wsi);
    return is_known;
}

/* ---- VK_EXT_acquire_drm_display and VK_EXT_direct_mode_display ---- */

VkResult vt_display_of_connector(struct vt_wsi *wsi, int drm_fd, uint32_t connector, VkDisplayKHR *display)
{
    uint32_t scanout;
    *display = VK_NULL_HANDLE;
    if (vt_scanout_find_connector(vt_context_transport(vt_wsi_context(wsi)), drm_fd, connector, &scanout) !=
            0 ||
        scanout >= VT_MAX_SCANOUTS)
        return VK_SUCCESS;

    VkResult result = vt_displays_lock(wsi, true);
    if (result == VK_SUCCESS && wsi->displays->connected[scanout])
        *display = vt_display_handle(wsi->displays->connected[scanout]);
    vt_displays_unlock(wsi);
    return result;
}

VkResult vt_GetDrmDisplayEXT(VkPhysicalDevice physicalDevice, int32_t drmFd, uint32_t connectorId,
                             VkDisplayKHR *display)
{
    *display = VK_NULL_HANDLE;
    VkResult result = drmFd < 0
                          ? VK_SUCCESS
                          : vt_display_of_connector(vt_wsi_of(physicalDevice), drmFd, connectorId, display);
    return result == VK_SUCCESS && !*display ? VK_ERROR_INITIALIZATION_FAILED : result;
}

VkResult vt_display_acquire(struct vt_wsi *wsi, VkDisplayKHR display, int drm_fd)
{
    struct vt_display_info info;
    if (drm_fd < 0 || !vt_display_describe(wsi, display, &info, NULL))
        return VK_ERROR_INITIALIZATION_FAILED;

    struct vt_plane *plane = &wsi->displays->planes[info.scanout];
    pthread_mutex_lock(&plane->lock);
    bool taken = !plane->users && vt_plane_add_user(wsi, info.scanout, drm_fd) == VK_SUCCESS;
    if (taken)
        plane->acquired_by_drm = true;
    pthread_mutex_unlock(&plane->lock);
    return taken ? VK_SUCCESS : VK_ERROR_INITIALIZATION_FAILED;
}

VkResult vt_AcquireDrmDisplayEXT(VkPhysicalDevice physicalDevice, int32_t drmFd, VkDisplayKHR display)
{
    return vt_display_acquire(vt_wsi_of(physicalDevice), display, drmFd);
}

static void release_drm(struct vt_wsi *wsi, struct vt_plane *plane)
{
    pthread_mutex_lock(&plane->lock);
    if (plane->acquired_by_drm)
        vt_plane_remove_user(wsi, plane);
    plane->acquired_by_drm = false;
    pthread_mutex_unlock(&plane->lock);
}

VkResult vt_ReleaseDisplayEXT(VkPhysicalDevice physicalDevice, VkDisplayKHR display)
{
    struct vt_wsi *wsi = vt_wsi_of(physicalDevice);
    struct vt_display_info info;
    if (vt_display_describe(wsi, display, &info, NULL))
        release_drm(wsi, &wsi->displays->planes[info.scanout]);
    return VK_SUCCESS;
}

void vt_planes_fini(struct vt_wsi *wsi)
{
    for (uint32_t i = 0; i < VT_MAX_SCANOUTS; i++) {
        vt_plane_drop_blank(wsi, &wsi->displays->planes[i]);
        release_drm(wsi, &wsi->displays->planes[i]);
    }
}
