/* The entry points of VK_KHR_swapchain and of the extensions that build on it. */
#include "guest/wsi/swapchain.h"

#include "guest/common/out_array.h"
#include "guest/vulkan/entrypoints.h"
#include "guest/vulkan/private_data.h"
#include "guest/wsi/dma_buf.h"

#define DEFAULT_REFRESH_PERIOD (1000 * VT_MS / 60)
/* Far beyond any use, and small enough that no size overflows. */
#define MAX_IMAGE_COUNT 4096u
#define WAITS_PER_BATCH 16u

/* In a child of fork(), the thread is missing and the window system's connection is the parent's. */
static bool is_inherited(const struct vt_swapchain *chain)
{
    struct vt_context *context = chain->device->base.context;
    return vt_context_is_lost(context) && context->lineage.is_inherited;
}

static void destroy(struct vt_swapchain *chain)
{
    vt_swapchain_fini_queue(chain);
    if (chain->native)
        chain->platform->close(chain);
    vt_dma_bufs_close(chain);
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
           extent.width <= limit && extent.height <= limit;
}

VkResult vt_CreateSwapchainKHR(VkDevice device, const VkSwapchainCreateInfoKHR *pCreateInfo,
                               const VkAllocationCallbacks *pAllocator, VkSwapchainKHR *pSwapchain)
{
    /* The specification retires it even if this call fails. */
    if (pCreateInfo->oldSwapchain && !is_inherited(VT_FROM_HANDLE(pCreateInfo->oldSwapchain)))
        retire(VT_FROM_HANDLE(pCreateInfo->oldSwapchain));

    struct vt_device *owner = (struct vt_device *)device;
    const VkIcdSurfaceBase *surface = VT_FROM_HANDLE(pCreateInfo->surface);
    const struct vt_platform *platform = vt_surface_platform(surface);
    if (vt_context_is_lost(owner->base.context))
        return VK_ERROR_DEVICE_LOST;
    if (!platform || !is_possible(owner, pCreateInfo))
        return VK_ERROR_INITIALIZATION_FAILED;

    const VkAllocationCallbacks *alloc = vt_allocator(pAllocator, &owner->alloc);
    size_t size =
        sizeof(struct vt_swapchain) + pCreateInfo->minImageCount * sizeof(struct vt_swapchain_image);
    struct vt_swapchain *chain = vt_zalloc(alloc, size, VK_SYSTEM_ALLOCATION_SCOPE_OBJECT);
    if (!chain)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    chain->device = owner;
    chain->alloc = *alloc;
    chain->platform = platform;
    chain->extent = pCreateInfo->imageExtent;
    chain->refresh_period = DEFAULT_REFRESH_PERIOD;
    chain->mode = pCreateInfo->presentMode;
    chain->image_count = pCreateInfo->minImageCount;
    chain->target.packing = VT_PACKING_XRGB8888;
    for (uint32_t i = 0; i < chain->image_count; i++)
        chain->images[i].dma_buf = -1;
    vt_swapchain_init_queue(chain);

    VkResult result = VK_SUCCESS;
    if (platform->negotiate)
        result = platform->negotiate(chain, surface, pCreateInfo, &chain->target);
    if (result == VK_SUCCESS)
        result = vt_swapchain_init_images(chain, pCreateInfo);
    if (result == VK_SUCCESS && platform->open)
        result = platform->open(chain, surface, pCreateInfo);
    if (result == VK_SUCCESS)
        result = vt_swapchain_start(chain);
    if (result != VK_SUCCESS || vt_context_is_lost(owner->base.context)) {
        destroy(chain);
        return creation_error(owner, result);
    }
    *pSwapchain = VT_TO_HANDLE(VkSwapchainKHR, chain);
    return VK_SUCCESS;
}

void vt_DestroySwapchainKHR(VkDevice device, VkSwapchainKHR swapchain,
                            const VkAllocationCallbacks *pAllocator)
{
    if (swapchain && !is_inherited(VT_FROM_HANDLE(swapchain)))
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
    return is_inherited(chain) ? VK_ERROR_DEVICE_LOST : vt_swapchain_await_id(chain, presentId, timeout);
}

static struct virtio_gpu_rect clip(const VkRectLayerKHR *rect, VkExtent2D extent)
{
    int64_t left = VT_MAX(rect->offset.x, 0), top = VT_MAX(rect->offset.y, 0);
    int64_t right = VT_MIN((int64_t)rect->offset.x + rect->extent.width, (int64_t)extent.width);
    int64_t bottom = VT_MIN((int64_t)rect->offset.y + rect->extent.height, (int64_t)extent.height);
    if (left >= right || top >= bottom)
        return (struct virtio_gpu_rect){0};
    return (struct virtio_gpu_rect){left, top, right - left, bottom - top};
}

static struct virtio_gpu_rect find_damage(const struct vt_swapchain *chain, const VkPresentRegionKHR *region)
{
    struct virtio_gpu_rect damage = {0};
    for (uint32_t i = 0; region && region->pRectangles && i < region->rectangleCount; i++)
        damage = vt_rect_unite(damage, clip(&region->pRectangles[i], chain->extent));
    if (vt_rect_is_empty(damage) || !chain->presented_before)
        return (struct virtio_gpu_rect){0, 0, chain->extent.width, chain->extent.height};
    return damage;
}

/* Submits an image's copy behind `wait_count` semaphores. A wait holds back all later batches too, so a
 * long list can be split, and only the first swapchain of a present needs it. */
static VkResult submit_copy(struct vt_queue *queue, const VkSemaphore *waits, uint32_t wait_count,
                            VkFence fence, struct vt_swapchain_image *image)
{
    VkPipelineStageFlags stages[WAITS_PER_BATCH];
    for (uint32_t i = 0; i < WAITS_PER_BATCH; i++)
        stages[i] = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT;

    VkSubmitInfo batch = {
        .sType = VK_STRUCTURE_TYPE_SUBMIT_INFO,
        .waitSemaphoreCount = WAITS_PER_BATCH,
        .pWaitSemaphores = waits,
        .pWaitDstStageMask = stages,
    };
    for (; wait_count > WAITS_PER_BATCH; wait_count -= WAITS_PER_BATCH) {
        VkResult result = vt_queue_submit_tracked(queue, &batch, VK_NULL_HANDLE, &image->copied);
        if (result != VK_SUCCESS)
            return result;
        batch.pWaitSemaphores += WAITS_PER_BATCH;
    }
    batch.waitSemaphoreCount = wait_count;
    batch.commandBufferCount = image->copy ? 1 : 0;
    batch.pCommandBuffers = &image->copy;
    return vt_queue_submit_tracked(queue, &batch, fence, &image->copied);
}

/* Even when the swapchain can show no more, the semaphores are waited for and the fence is signalled. */
static VkResult present_one(struct vt_queue *queue, const VkPresentInfoKHR *info, uint32_t index)
{
    const VkSwapchainPresentFenceInfoEXT *fences =
        vt_find_struct(info->pNext, VK_STRUCTURE_TYPE_SWAPCHAIN_PRESENT_FENCE_INFO_EXT);
    const VkSwapchainPresentModeInfoEXT *modes =
        vt_find_struct(info->pNext, VK_STRUCTURE_TYPE_SWAPCHAIN_PRESENT_MODE_INFO_EXT);
    const VkPresentRegionsKHR *regions = vt_find_struct(info->pNext, VK_STRUCTURE_TYPE_PRESENT_REGIONS_KHR);
    const VkPresentIdKHR *ids = vt_find_struct(info->pNext, VK_STRUCTURE_TYPE_PRESENT_ID_KHR);

    struct vt_swapchain *chain = VT_FROM_HANDLE(info->pSwapchains[index]);
    struct vt_swapchain_image *image = &chain->images[info->pImageIndices[index]];
    VkResult result = submit_copy(queue, info->pWaitSemaphores, index == 0 ? info->waitSemaphoreCount : 0,
                                  fences ? fences->pFences[index] : VK_NULL_HANDLE, image);
    if (result != VK_SUCCESS)
        return result;

    if (modes)
        chain->mode = modes->pPresentModes[index];
    image->mode = chain->mode;
    image->pixels.is_fresh = true;
    image->damage = find_damage(chain, regions && regions->pRegions ? &regions->pRegions[index] : NULL);
    image->present_id = ids && ids->pPresentIds ? ids->pPresentIds[index] : 0;
    chain->presented_before = true;

    if (chain->platform->poll)
        vt_swapchain_report(chain, chain->platform->poll(chain));
    return vt_swapchain_enqueue(chain, image);
}

VkResult vt_QueuePresentKHR(VkQueue queue, const VkPresentInfoKHR *pPresentInfo)
{
    VkResult worst = VK_SUCCESS;
    for (uint32_t i = 0; i < pPresentInfo->swapchainCount; i++) {
        /* After these the semaphores may not have been waited for, so no later image can be shown. */
        bool failed = worst == VK_ERROR_OUT_OF_HOST_MEMORY || worst == VK_ERROR_OUT_OF_DEVICE_MEMORY;
        VkResult result = failed ? worst : present_one((struct vt_queue *)queue, pPresentInfo, i);
        if (pPresentInfo->pResults)
            pPresentInfo->pResults[i] = result;
        worst = vt_worse_result(worst, result);
    }
    return worst;
}
