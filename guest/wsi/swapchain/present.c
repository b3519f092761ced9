/* vkQueuePresentKHR: reads each swapchain's request, submits its copy, and queues it. */
#include "guest/vulkan/core/entrypoints.h"
#include "guest/wsi/swapchain/swapchain.h"

#define WAITS_PER_BATCH 16u
/* A desired time that is further off must be another clock's, and is ignored. */
#define MAX_DELAY (10000 * VT_MS)
/* Each extension has a thousand structure types, and the registry has yet to reach extension 1,000. */
#define FIRST_EXTENSION_TYPE 1000000000u
#define EXTENSION_TYPES 2000000u

/* A VkPresentInfoKHR, and the structures in its chain; NULL for those that are absent. */
struct present_request {
    const VkPresentInfoKHR *info;
    const VkPresentRegionsKHR *regions;
    const VkDisplayPresentInfoKHR *areas;
    const VkPresentIdKHR *ids; /* or a VkPresentId2KHR, which has the same members */
    const VkPresentTimesInfoGOOGLE *times;
    const struct VkPresentTimingsInfoEXT *timings;
    const VkSwapchainPresentFenceInfoEXT *fences;
    const VkSwapchainPresentModeInfoEXT *modes;
};

/* Only extensions extend a present. vkcube --display_timing, until November 2025, chains a structure that has
 * gone out of scope, and that an optimizing compiler therefore never fills. That does no harm on the many
 * drivers without VK_GOOGLE_display_timing, but Vitrine offers it on all. */
static bool is_garbage(const VkBaseInStructure *item)
{
    static atomic_flag has_told = ATOMIC_FLAG_INIT;
    if ((uint32_t)item->sType - FIRST_EXTENSION_TYPE < EXTENSION_TYPES)
        return false;
    if (!atomic_flag_test_and_set(&has_told))
        vt_tell("the pNext chain of this program's VkPresentInfoKHR leads to no Vulkan structure, so its "
                "rest is ignored; update the program, or check it with the validation layer");
    return true;
}

static struct present_request read_request(const VkPresentInfoKHR *info)
{
    struct present_request request = {info};
    for (const VkBaseInStructure *item = info->pNext; item && !is_garbage(item); item = item->pNext) {
        switch (item->sType) {
        case VK_STRUCTURE_TYPE_PRESENT_REGIONS_KHR:
            request.regions = (const void *)item;
            break;
        case VK_STRUCTURE_TYPE_DISPLAY_PRESENT_INFO_KHR:
            request.areas = (const void *)item;
            break;
#ifdef VK_EXT_present_timing
        case VK_STRUCTURE_TYPE_PRESENT_TIMINGS_INFO_EXT:
            request.timings = (const void *)item;
            break;
#endif
#ifdef VK_KHR_present_id2
        case VK_STRUCTURE_TYPE_PRESENT_ID_2_KHR:
#endif
        case VK_STRUCTURE_TYPE_PRESENT_ID_KHR:
            request.ids = (const void *)item;
            break;
        case VK_STRUCTURE_TYPE_PRESENT_TIMES_INFO_GOOGLE:
            request.times = (const void *)item;
            break;
        case VK_STRUCTURE_TYPE_SWAPCHAIN_PRESENT_FENCE_INFO_EXT:
            request.fences = (const void *)item;
            break;
        case VK_STRUCTURE_TYPE_SWAPCHAIN_PRESENT_MODE_INFO_EXT:
            request.modes = (const void *)item;
            break;
        default:
            break;
        }
    }
    return request;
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
                         const struct present_request *request, uint32_t index)
{
    const VkPresentRegionsKHR *regions = request->regions;
    if (chain->scaling.scalingBehavior && vt_swapchain_report(chain, VK_SUCCESS) >= 0)
        vt_swapchain_report(chain, vt_swapchain_refit(chain));
    const struct vt_placement placement =
        vt_swapchain_placement(chain, chain->platform->places_images ? request->areas : NULL);
    if (vt_swapchain_place(chain, image, &placement) != VK_SUCCESS)
        vt_swapchain_report(chain, VK_ERROR_OUT_OF_DATE_KHR);
    image->damage =
        find_damage(chain, &placement, regions && regions->pRegions ? &regions->pRegions[index] : NULL);
    chain->last_placement = placement;
}

static struct vt_present_names find_names(const struct present_request *request, uint32_t index)
{
    const VkPresentIdKHR *ids = request->ids;
    const VkPresentTimesInfoGOOGLE *times = request->times;
    struct vt_present_names names = {ids && ids->pPresentIds ? ids->pPresentIds[index] : 0,
                                     times && times->pTimes};
    if (names.is_timed)
        names.time = times->pTimes[index];
    return names;
}

/* Returns the present's refusal, if there is no slot for the times that it asks for. */
static VkResult find_timing(struct vt_swapchain *chain, const struct present_request *request, uint32_t index,
                            struct vt_timing_request *timing)
{
#ifdef VK_EXT_present_timing
    if (request->timings && request->timings->pTimingInfos)
        vt_timing_read_request(chain, &request->timings->pTimingInfos[index], timing);
    if (timing->result.stages && !vt_timing_has_room(&chain->timing))
        return VK_ERROR_PRESENT_TIMING_QUEUE_FULL_EXT;
#endif
    return VK_SUCCESS;
}

/* The image is free once its copy has run. The next frame cannot go by its damage alone. */
static VkResult refuse(struct vt_swapchain *chain, struct vt_swapchain_image *image, VkResult refusal)
{
    VkResult status = vt_swapchain_report(chain, vt_point_wait(image->copied, UINT64_MAX));
    chain->last_placement = (struct vt_placement){0};
    vt_swapchain_reclaim(chain, image, VT_IMAGE_ACQUIRED);
    return vt_worse_result(refusal, status);
}

/* The fence follows the copy already. Where every frame is shown, it waits for that too. */
static void delay_fence(struct vt_swapchain *chain, const struct vt_swapchain_image *image, VkFence fence)
{
    uint64_t deadline =
        VT_MAX(image->due, vt_now()) + image->least_gap + chain->image_count * VT_HIDDEN_PERIOD;
    struct vt_external_event *event =
        vt_progress_create_event(chain->progress, image->serial, image->copied, deadline);
    if (event)
        vt_fence_await_event(chain->device, fence, event);
}

/* Even when the swapchain can show no more, the semaphores are waited for and the fence is signalled. */
static VkResult present_one(struct vt_queue *queue, const struct present_request *request, uint32_t index)
{
    const VkPresentInfoKHR *info = request->info;
    VkFence fence = request->fences ? request->fences->pFences[index] : VK_NULL_HANDLE;

    struct vt_swapchain *chain = VT_FROM_HANDLE(info->pSwapchains[index]);
    struct vt_swapchain_image *image = &chain->images[info->pImageIndices[index]];
    if (vt_swapchain_is_inherited(chain))
        return VK_ERROR_DEVICE_LOST;
    prepare_copy(chain, image, request, index);
    VkResult result =
        submit_copy(queue, info->pWaitSemaphores, index == 0 ? info->waitSemaphoreCount : 0, fence, image);
    if (result != VK_SUCCESS)
        return result;

    const struct vt_present_names names = find_names(request, index);
    struct vt_timing_request timing = {names.time.desiredPresentTime};
    result = find_timing(chain, request, index, &timing);
    if (result != VK_SUCCESS)
        return refuse(chain, image, result);
    if (request->modes)
        chain->mode = request->modes->pPresentModes[index];
    chain->is_watched |= names.id || names.is_timed || request->timings || fence;
    image->mode = chain->mode;
    image->pixels.is_fresh = true;
    image->present_id = names.id;
    image->due = timing.due < vt_deadline(MAX_DELAY) ? timing.due : 0;
    image->least_gap = timing.least_gap < MAX_DELAY ? timing.least_gap : 0;
    image->has_hdr = chain->has_hdr;
    image->hdr = chain->hdr;
    vt_progress_poll(chain->progress);
    image->serial = vt_progress_begin(chain->progress, &names);
    if (timing.result.stages) {
        timing.result.serial = image->serial;
        timing.result.id = names.id;
        timing.result.copied = image->copied;
        vt_timing_add(&chain->timing, &timing.result);
    }
    if (fence && vt_mode_queues(image->mode) && chain->platform->show)
        delay_fence(chain, image, fence);

    if (chain->platform->poll && chain->native)
        vt_swapchain_report(chain, chain->platform->poll(chain));
    return vt_swapchain_enqueue(chain, image);
}

VkResult vt_QueuePresentKHR(VkQueue queue, const VkPresentInfoKHR *pPresentInfo)
{
    const struct present_request request = read_request(pPresentInfo);
    VkResult worst = VK_SUCCESS;
    for (uint32_t i = 0; i < pPresentInfo->swapchainCount; i++) {
        /* After these the semaphores may not have been waited for, so no later image can be shown. */
        bool failed = worst == VK_ERROR_OUT_OF_HOST_MEMORY || worst == VK_ERROR_OUT_OF_DEVICE_MEMORY;
        VkResult result = failed ? worst : present_one((struct vt_queue *)queue, &request, i);
        if (pPresentInfo->pResults)
            pPresentInfo->pResults[i] = result;
        worst = vt_worse_result(worst, result);
    }
    return worst;
}
