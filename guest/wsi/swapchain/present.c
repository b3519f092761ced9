/* vkQueuePresentKHR: reads each swapchain's request, submits its copy, and queues it. */
#include "guest/vulkan/core/entrypoints.h"
#include "guest/wsi/swapchain/swapchain.h"

#define WAITS_PER_BATCH 16u
/* A desired time that is further off must be another clock's, and is ignored. */
#define MAX_DELAY (10000 * VT_MS)

static struct virtio_gpu_rect clip(const VkRectLayerKHR *rect, VkExtent2D extent)
{
    int64_t left = VT_MAX(rect->offset.x, 0), top = VT_MAX(rect->offset.y, 0);
    int64_t right = VT_MIN((int64_t)rect->offset.x + rect->extent.width, (int64_t)extent.width);
    int64_t bottom = VT_MIN((int64_t)rect->offset.y + rect->extent.height, (int64_t)extent.height);
    if (left >= right || top >= bottom)
        return (struct virtio_gpu_rect){0};
    return (struct virtio_gpu_rect){left, top, right - left, bottom - top};
}

/* The application's rectangles hold only while the frame is the image, and was so last time. */
static struct virtio_gpu_rect find_damage(const struct vt_swapchain *chain,
                                          const struct vt_placement *placement,
                                          const VkPresentRegionKHR *region)
{
    const struct vt_placement plain = {{.extent = chain->extent}, {.extent = chain->extent}};
    bool is_plain =
        !memcmp(placement, &plain, sizeof(plain)) && !memcmp(&chain->last_placement, &plain, sizeof(plain));
    struct virtio_gpu_rect damage = {0};
    for (uint32_t i = 0; region && region->pRectangles && i < region->rectangleCount; i++)
        damage = vt_rect_unite(damage, clip(&region->pRectangles[i], chain->extent));
    if (vt_rect_is_empty(damage) || !is_plain)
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

/* A failure here costs the swapchain, and not the wait for the semaphores. */
static void prepare_copy(struct vt_swapchain *chain, struct vt_swapchain_image *image,
                         const VkPresentInfoKHR *info, uint32_t index)
{
    const VkPresentRegionsKHR *regions = vt_find_struct(info->pNext, VK_STRUCTURE_TYPE_PRESENT_REGIONS_KHR);
    const VkDisplayPresentInfoKHR *areas =
        vt_find_struct(info->pNext, VK_STRUCTURE_TYPE_DISPLAY_PRESENT_INFO_KHR);
    if (chain->scaling.scalingBehavior && vt_swapchain_report(chain, VK_SUCCESS) >= 0)
        vt_swapchain_report(chain, vt_swapchain_refit(chain));
    const struct vt_placement placement =
        vt_swapchain_placement(chain, chain->platform->places_images ? areas : NULL);
    if (vt_swapchain_place(chain, image, &placement) != VK_SUCCESS)
        vt_swapchain_report(chain, VK_ERROR_OUT_OF_DATE_KHR);
    image->damage =
        find_damage(chain, &placement, regions && regions->pRegions ? &regions->pRegions[index] : NULL);
    chain->last_placement = placement;
}

static struct vt_present_names find_names(const VkPresentInfoKHR *info, uint32_t index)
{
    const VkPresentIdKHR *ids = vt_find_struct(info->pNext, VK_STRUCTURE_TYPE_PRESENT_ID_KHR);
    const VkPresentTimesInfoGOOGLE *times =
        vt_find_struct(info->pNext, VK_STRUCTURE_TYPE_PRESENT_TIMES_INFO_GOOGLE);
    struct vt_present_names names = {ids && ids->pPresentIds ? ids->pPresentIds[index] : 0,
                                     times && times->pTimes};
    if (names.is_timed)
        names.time = times->pTimes[index];
    return names;
}

/* The fence follows the copy already. Where every frame is shown, it waits for that too. */
static void delay_fence(struct vt_swapchain *chain, const struct vt_swapchain_image *image, VkFence fence)
{
    uint64_t deadline = VT_MAX(image->due, vt_now()) + chain->image_count * VT_HIDDEN_PERIOD;
    struct vt_external_event *event =
        vt_progress_create_event(chain->progress, image->serial, image->copied, deadline);
    if (event)
        vt_fence_await_event(chain->device, fence, event);
}

/* Even when the swapchain can show no more, the semaphores are waited for and the fence is signalled. */
static VkResult present_one(struct vt_queue *queue, const VkPresentInfoKHR *info, uint32_t index)
{
    const VkSwapchainPresentFenceInfoEXT *fences =
        vt_find_struct(info->pNext, VK_STRUCTURE_TYPE_SWAPCHAIN_PRESENT_FENCE_INFO_EXT);
    const VkSwapchainPresentModeInfoEXT *modes =
        vt_find_struct(info->pNext, VK_STRUCTURE_TYPE_SWAPCHAIN_PRESENT_MODE_INFO_EXT);
    VkFence fence = fences ? fences->pFences[index] : VK_NULL_HANDLE;

    struct vt_swapchain *chain = VT_FROM_HANDLE(info->pSwapchains[index]);
    struct vt_swapchain_image *image = &chain->images[info->pImageIndices[index]];
    if (vt_swapchain_is_inherited(chain))
        return VK_ERROR_DEVICE_LOST;
    prepare_copy(chain, image, info, index);
    VkResult result =
        submit_copy(queue, info->pWaitSemaphores, index == 0 ? info->waitSemaphoreCount : 0, fence, image);
    if (result != VK_SUCCESS)
        return result;

    const struct vt_present_names names = find_names(info, index);
    if (modes)
        chain->mode = modes->pPresentModes[index];
    chain->is_watched |= names.id || names.is_timed || fence;
    image->mode = chain->mode;
    image->pixels.is_fresh = true;
    image->present_id = names.id;
    image->due = names.time.desiredPresentTime < vt_deadline(MAX_DELAY) ? names.time.desiredPresentTime : 0;
    image->has_hdr = chain->has_hdr;
    image->hdr = chain->hdr;
    vt_progress_poll(chain->progress);
    image->serial = vt_progress_begin(chain->progress, &names);
    if (fence && vt_mode_queues(image->mode) && chain->platform->show)
        delay_fence(chain, image, fence);

    if (chain->platform->poll && chain->native)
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
