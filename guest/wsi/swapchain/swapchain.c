/* A swapchain's life, and the entry points about one but for presenting. */
#include "guest/wsi/swapchain/swapchain.h"

#include "guest/common/out_array.h"
#include "guest/vulkan/core/entrypoints.h"
#include "guest/vulkan/core/private_data.h"
#include "protocol/util/rect.h"

/* Far beyond any use, and small enough that no size overflows. */
#define MAX_IMAGE_COUNT 4096u

/* Finds the size and the format of the frames. */
static VkResult negotiate_frames(struct vt_swapchain *chain)
{
    const struct vt_platform *platform = chain->platform;
    chain->target = (struct vt_frame_target){VT_PACKING_XRGB8888, .extent = chain->info.imageExtent};
    chain->lends_frames = false;
    chain->shows_in_call = false;
    chain->last_placement = (struct vt_placement){0};
    VkResult result = VK_SUCCESS;
    if (platform->negotiate)
        result = platform->negotiate(chain, chain->surface, &chain->info, &chain->target);
    chain->is_scaled = chain->scaling.scalingBehavior || platform->places_images;
    chain->extent = chain->is_scaled ? chain->target.extent : chain->info.imageExtent;
    if (result == VK_SUCCESS && platform->show)
        vt_swapchain_choose_format(chain);
    return result;
}

/* Takes them to the window system. A failure leaves something to disconnect. */
static VkResult connect_frames(struct vt_swapchain *chain)
{
    const struct vt_platform *platform = chain->platform;
    VkResult result = vt_swapchain_init_frames(chain);
    if (result == VK_SUCCESS && platform->open)
        result = platform->open(chain, chain->surface, &chain->info);
    if (result != VK_SUCCESS)
        return result;
    /* The window system has its own by now, and a program may have more frames than it may have files. */
    for (uint32_t i = 0; i < chain->image_count; i++)
        vt_pixels_close_fd(&chain->images[i].pixels);
    vt_swapchain_start(chain);
    return VK_SUCCESS;
}

/* The swapchain has been stopped. */
static void disconnect_frames(struct vt_swapchain *chain)
{
    if (chain->native)
        chain->platform->close(chain);
    chain->native = NULL;
    chain->has_dma_bufs = false;
    vt_swapchain_fini_frames(chain);
}

VkResult vt_swapchain_refit(struct vt_swapchain *chain)
{
    VkSurfaceCapabilitiesKHR now = {.currentExtent = chain->extent};
    VkResult result = chain->platform->describe(vt_swapchain_wsi(chain), chain->surface, &now);
    if (result != VK_SUCCESS)
        return VK_ERROR_SURFACE_LOST_KHR;
    if (vt_extent_is_same(now.currentExtent, chain->extent))
        return VK_SUCCESS;
    vt_swapchain_stop(chain);
    disconnect_frames(chain);
    if (negotiate_frames(chain) == VK_SUCCESS && connect_frames(chain) == VK_SUCCESS)
        return VK_SUCCESS;
    disconnect_frames(chain);
    chain->shows_in_call = true;
    return VK_ERROR_OUT_OF_DATE_KHR;
}

static void destroy(struct vt_swapchain *chain)
{
    vt_swapchain_stop(chain);
    if (chain->progress)
        vt_progress_close(chain->progress);
    disconnect_frames(chain);
    vt_timing_fini(&chain->timing, &chain->alloc);
    vt_swapchain_fini_queue(chain);
    vt_swapchain_fini_images(chain);
    vt_private_data_forget(chain->device, VT_TO_HANDLE(VkSwapchainKHR, chain));

    const VkAllocationCallbacks alloc = chain->alloc;
    vt_free(&alloc, chain);
}

/* Its frames go out first, so that none of them can follow its successor's. */
static void retire(struct vt_swapchain *chain)
{
    atomic_store(&chain->hurry, true);
    vt_swapchain_drain(chain);
    vt_swapchain_report(chain, VK_ERROR_OUT_OF_DATE_KHR);
    if (chain->platform->retire)
        chain->platform->retire(chain);
}

/* The commands that build a swapchain have result codes that vkCreateSwapchainKHR has not. */
static VkResult creation_error(struct vt_device *device, VkResult result)
{
    if (vt_context_is_lost(device->base.context))
        return VK_ERROR_DEVICE_LOST;
    switch (result) {
    case VK_ERROR_OUT_OF_HOST_MEMORY:
    case VK_ERROR_OUT_OF_DEVICE_MEMORY:
    case VK_ERROR_SURFACE_LOST_KHR:
    case VK_ERROR_NATIVE_WINDOW_IN_USE_KHR:
        return result;
    default:
        return VK_ERROR_INITIALIZATION_FAILED;
    }
}

static bool is_possible(const struct vt_device *device, const VkSwapchainCreateInfoKHR *info)
{
    uint32_t limit = device->physical->properties.limits.maxImageDimension2D;
    VkExtent2D extent = info->imageExtent;
    return info->minImageCount && info->minImageCount <= MAX_IMAGE_COUNT && extent.width && extent.height &&
           extent.width <= limit && extent.height <= limit && vt_format_find(info->imageFormat);
}

static void keep_settings(struct vt_swapchain *chain, const VkSwapchainCreateInfoKHR *info)
{
    const VkSwapchainPresentScalingCreateInfoEXT *scaling =
        vt_find_struct(info->pNext, VK_STRUCTURE_TYPE_SWAPCHAIN_PRESENT_SCALING_CREATE_INFO_EXT);
    const VkSwapchainCounterCreateInfoEXT *counter =
        vt_find_struct(info->pNext, VK_STRUCTURE_TYPE_SWAPCHAIN_COUNTER_CREATE_INFO_EXT);
    if (scaling)
        chain->scaling = *scaling;
    chain->scaling.pNext = NULL;
    chain->counts_vblanks = counter && counter->surfaceCounters & VK_SURFACE_COUNTER_VBLANK_BIT_EXT;
    chain->info = *info;
    chain->info.pNext = NULL;
    chain->info.pQueueFamilyIndices = NULL;
    chain->mode = info->presentMode;
}

/* With a `donor`, the new swapchain shares that one's images. */
static VkResult create(struct vt_device *device, const VkSwapchainCreateInfoKHR *info,
                       const VkAllocationCallbacks *allocator, struct vt_swapchain *donor,
                       VkSwapchainKHR *handle)
{
    const VkIcdSurfaceBase *surface = VT_FROM_HANDLE(info->surface);
    const struct vt_platform *platform = vt_surface_platform(surface);
    if (vt_context_is_lost(device->base.context))
        return VK_ERROR_DEVICE_LOST;
    if (!platform || !is_possible(device, info))
        return VK_ERROR_INITIALIZATION_FAILED;

    const VkAllocationCallbacks *alloc = vt_allocator(allocator, &device->alloc);
    size_t size = sizeof(struct vt_swapchain) + info->minImageCount * sizeof(struct vt_swapchain_image);
    struct vt_swapchain *chain = vt_zalloc(alloc, size, VK_SYSTEM_ALLOCATION_SCOPE_OBJECT);
    if (!chain)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    chain->device = device;
    chain->alloc = *alloc;
    chain->platform = platform;
    chain->surface = surface;
    chain->patience = VT_HIDDEN_PERIOD;
    chain->image_count = info->minImageCount;
    keep_settings(chain, info);
    vt_swapchain_init_queue(chain);
    vt_timing_init(&chain->timing);

    chain->progress = vt_progress_create(chain);
    VkResult result = chain->progress ? negotiate_frames(chain) : VK_ERROR_OUT_OF_HOST_MEMORY;
    if (result == VK_SUCCESS)
        result = vt_swapchain_init_images(chain, info, donor);
    if (result == VK_SUCCESS)
        result = connect_frames(chain);
    if (result != VK_SUCCESS || vt_context_is_lost(device->base.context)) {
        destroy(chain);
        return creation_error(device, result);
    }
    *handle = VT_TO_HANDLE(VkSwapchainKHR, chain);
    return VK_SUCCESS;
}

/* The specification retires it even if the creation fails. */
static void retire_old(const VkSwapchainCreateInfoKHR *info)
{
    if (info->oldSwapchain && !vt_swapchain_is_inherited(VT_FROM_HANDLE(info->oldSwapchain)))
        retire(VT_FROM_HANDLE(info->oldSwapchain));
}

VkResult vt_CreateSwapchainKHR(VkDevice device, const VkSwapchainCreateInfoKHR *pCreateInfo,
                               const VkAllocationCallbacks *pAllocator, VkSwapchainKHR *pSwapchain)
{
    retire_old(pCreateInfo);
    return create((struct vt_device *)device, pCreateInfo, pAllocator, NULL, pSwapchain);
}

static bool can_share_images(const VkSwapchainCreateInfoKHR *a, const VkSwapchainCreateInfoKHR *b)
{
    return a->flags == b->flags && a->minImageCount == b->minImageCount && a->imageFormat == b->imageFormat &&
           vt_extent_is_same(a->imageExtent, b->imageExtent) && a->imageUsage == b->imageUsage &&
           a->imageSharingMode == b->imageSharingMode;
}

VkResult vt_CreateSharedSwapchainsKHR(VkDevice device, uint32_t swapchainCount,
                                      const VkSwapchainCreateInfoKHR *pCreateInfos,
                                      const VkAllocationCallbacks *pAllocator, VkSwapchainKHR *pSwapchains)
{
    VkResult result = VK_SUCCESS;
    for (uint32_t i = 0; i < swapchainCount; i++) {
        retire_old(&pCreateInfos[i]);
        pSwapchains[i] = VK_NULL_HANDLE;
        if (!can_share_images(&pCreateInfos[0], &pCreateInfos[i]))
            result = VK_ERROR_INCOMPATIBLE_DISPLAY_KHR;
    }
    /* Older loaders pass the first surface in place of the others. If the application has just as many
     * others waiting, it must have meant those. */
    struct vt_device *own = (struct vt_device *)device;
    VkSurfaceKHR others[VT_MAX_SCANOUTS];
    bool were_lost = swapchainCount > 1 && pCreateInfos[1].surface == pCreateInfos[0].surface;
    if (were_lost && vt_plane_list_idle_surfaces(own->physical->wsi, pCreateInfos[0].surface, others) !=
                         swapchainCount - 1) {
        vt_tell(
            "this Vulkan loader loses the surfaces of shared swapchains; destroy the display surfaces that "
            "are not to be shared, so that Vitrine can tell which are");
        result = VK_ERROR_INCOMPATIBLE_DISPLAY_KHR;
    }
    for (uint32_t i = 0; i < swapchainCount && result == VK_SUCCESS; i++) {
        VkSwapchainCreateInfoKHR info = pCreateInfos[i];
        if (i && were_lost)
            info.surface = others[i - 1];
        result = create(own, &info, pAllocator, VT_FROM_HANDLE(pSwapchains[0]), &pSwapchains[i]);
    }
    for (uint32_t i = 0; i < swapchainCount && result != VK_SUCCESS; i++) {
        vt_DestroySwapchainKHR(device, pSwapchains[i], pAllocator);
        pSwapchains[i] = VK_NULL_HANDLE;
    }
    /* This command has no other word for a display that cannot be had. */
    bool is_refused = result == VK_ERROR_INITIALIZATION_FAILED || result == VK_ERROR_NATIVE_WINDOW_IN_USE_KHR;
    return is_refused ? VK_ERROR_INCOMPATIBLE_DISPLAY_KHR : result;
}

void vt_DestroySwapchainKHR(VkDevice device, VkSwapchainKHR swapchain,
                            const VkAllocationCallbacks *pAllocator)
{
    if (swapchain && !vt_swapchain_is_inherited(VT_FROM_HANDLE(swapchain)))
        destroy(VT_FROM_HANDLE(swapchain));
}

VkResult vt_GetSwapchainImagesKHR(VkDevice device, VkSwapchainKHR swapchain, uint32_t *pSwapchainImageCount,
                                  VkImage *pSwapchainImages)
{
    const struct vt_swapchain *chain = VT_FROM_HANDLE(swapchain);
    uint32_t writable;
    VkResult result = vt_out_array(chain->image_count, pSwapchainImageCount, pSwapchainImages, &writable);
    for (uint32_t i = 0; i < writable; i++)
        pSwapchainImages[i] = chain->images[i].drawn.handle;
    return result;
}

VkResult vt_AcquireNextImageKHR(VkDevice device, VkSwapchainKHR swapchain, uint64_t timeout,
                                VkSemaphore semaphore, VkFence fence, uint32_t *pImageIndex)
{
    struct vt_swapchain *chain = VT_FROM_HANDLE(swapchain);
    if (vt_context_is_lost(chain->device->base.context))
        return VK_ERROR_DEVICE_LOST;

    VkResult result = vt_swapchain_acquire(chain, timeout, pImageIndex);
    if (result != VK_SUCCESS && result != VK_SUBOPTIMAL_KHR)
        return result;

    /* The GPU and the window system have both finished with an idle image. */
    if (semaphore)
        vt_semaphore_signal(chain->device, semaphore);
    if (fence)
        vt_fence_signal(chain->device, fence);
    return result;
}

VkResult vt_AcquireNextImage2KHR(VkDevice device, const VkAcquireNextImageInfoKHR *pAcquireInfo,
                                 uint32_t *pImageIndex)
{
    return vt_AcquireNextImageKHR(device, pAcquireInfo->swapchain, pAcquireInfo->timeout,
                                  pAcquireInfo->semaphore, pAcquireInfo->fence, pImageIndex);
}

VkResult vt_ReleaseSwapchainImagesEXT(VkDevice device, const VkReleaseSwapchainImagesInfoEXT *pReleaseInfo)
{
    struct vt_swapchain *chain = VT_FROM_HANDLE(pReleaseInfo->swapchain);
    for (uint32_t i = 0; i < pReleaseInfo->imageIndexCount; i++)
        vt_swapchain_reclaim(chain, &chain->images[pReleaseInfo->pImageIndices[i]], VT_IMAGE_ACQUIRED);
    return VK_SUCCESS;
}

VkResult vt_WaitForPresentKHR(VkDevice device, VkSwapchainKHR swapchain, uint64_t presentId, uint64_t timeout)
{
    struct vt_swapchain *chain = VT_FROM_HANDLE(swapchain);
    return vt_swapchain_is_inherited(chain) ? VK_ERROR_DEVICE_LOST
                                            : vt_swapchain_await_id(chain, presentId, timeout);
}

#ifdef VK_KHR_present_wait2
VkResult vt_WaitForPresent2KHR(VkDevice device, VkSwapchainKHR swapchain,
                               const VkPresentWait2InfoKHR *pPresentWait2Info)
{
    return vt_WaitForPresentKHR(device, swapchain, pPresentWait2Info->presentId, pPresentWait2Info->timeout);
}
#endif

/* Metadata that no driver could be given counts as none. */
void vt_SetHdrMetadataEXT(VkDevice device, uint32_t swapchainCount, const VkSwapchainKHR *pSwapchains,
                          const VkHdrMetadataEXT *pMetadata)
{
    for (uint32_t i = 0; i < swapchainCount; i++) {
        struct vt_swapchain *chain = VT_FROM_HANDLE(pSwapchains[i]);
        memcpy(&chain->hdr, (const char *)&pMetadata[i] + offsetof(VkHdrMetadataEXT, displayPrimaryRed),
               sizeof(chain->hdr));
        chain->has_hdr = vt_hdr_is_valid(&chain->hdr);
    }
}

VkResult vt_swapchain_timing_status(struct vt_swapchain *chain)
{
    if (vt_context_is_lost(chain->device->base.context))
        return VK_ERROR_DEVICE_LOST;
    VkResult status = vt_swapchain_report(chain, VK_SUCCESS);
    return status == VK_ERROR_SURFACE_LOST_KHR ? status : VK_SUCCESS;
}

VkResult vt_GetRefreshCycleDurationGOOGLE(VkDevice device, VkSwapchainKHR swapchain,
                                          VkRefreshCycleDurationGOOGLE *pDisplayTimingProperties)
{
    struct vt_swapchain *chain = VT_FROM_HANDLE(swapchain);
    VkResult result = vt_swapchain_timing_status(chain);
    if (result == VK_SUCCESS)
        pDisplayTimingProperties->refreshDuration = vt_progress_period(chain->progress);
    return result;
}

VkResult vt_GetPastPresentationTimingGOOGLE(VkDevice device, VkSwapchainKHR swapchain,
                                            uint32_t *pPresentationTimingCount,
                                            VkPastPresentationTimingGOOGLE *pPresentationTimings)
{
    struct vt_swapchain *chain = VT_FROM_HANDLE(swapchain);
    VkResult result = vt_swapchain_timing_status(chain);
    if (result != VK_SUCCESS)
        return result;
    return vt_progress_take_timings(chain->progress, pPresentationTimingCount, pPresentationTimings);
}
