/* VK_EXT_present_timing: a swapchain's queue of results, its time domains and its timing properties. */
#include "guest/common/out_array.h"
#include "guest/common/thread.h"
#include "guest/vulkan/core/entrypoints.h"
#include "guest/wsi/swapchain/swapchain.h"

/* ---- With the lock held ---- */

static struct vt_timing_result *find_result(struct vt_timing_queue *queue, uint64_t serial)
{
    for (uint32_t i = queue->count; i-- && queue->results[i].serial >= serial;) {
        if (queue->results[i].serial == serial)
            return &queue->results[i];
    }
    return NULL;
}

/* The first word counts. Another machine's clock is known only roughly, so no stage may precede the last. */
static void note(struct vt_timing_result *result, enum vt_present_stage stage, uint64_t time)
{
    if (!result || result->known & 1u << stage)
        return;
    for (size_t earlier = 0; time && earlier < stage; earlier++)
        time = VT_MAX(time, result->times[earlier]);
    result->times[stage] = time;
    result->known |= 1u << stage;
}

/* ---- Without it ---- */

void vt_timing_init(struct vt_timing_queue *queue)
{
    pthread_mutex_init(&queue->lock, NULL);
    pthread_cond_init(&queue->work, NULL);
    /* Reading the GPU's clock takes a round trip, so that is listed only where the host lists it. */
    vt_timing_set_domains(queue, (1u << VT_DOMAIN_DEVICE) - 1);
}

void vt_timing_fini(struct vt_timing_queue *queue, const VkAllocationCallbacks *alloc)
{
    pthread_mutex_lock(&queue->lock);
    queue->is_stopping = true;
    pthread_mutex_unlock(&queue->lock);
    pthread_cond_signal(&queue->work);
    if (queue->has_thread)
        pthread_join(queue->thread, NULL);
    vt_free(alloc, queue->results);
    pthread_cond_destroy(&queue->work);
    pthread_mutex_destroy(&queue->lock);
}

void vt_timing_set_domains(struct vt_timing_queue *queue, uint32_t domains)
{
    pthread_mutex_lock(&queue->lock);
    queue->domains_counter += domains != queue->domains;
    queue->domains = domains;
    pthread_mutex_unlock(&queue->lock);
}

bool vt_timing_has_room(struct vt_timing_queue *queue)
{
    pthread_mutex_lock(&queue->lock);
    bool has_room = queue->count < queue->size;
    pthread_mutex_unlock(&queue->lock);
    return has_room;
}

void vt_timing_add(struct vt_timing_queue *queue, const struct vt_timing_result *result)
{
    pthread_mutex_lock(&queue->lock);
    if (queue->count < queue->size)
        queue->results[queue->count++] = *result;
    pthread_mutex_unlock(&queue->lock);
    pthread_cond_signal(&queue->work);
}

void vt_timing_note(struct vt_timing_queue *queue, uint64_t serial, enum vt_present_stage stage,
                    uint64_t time)
{
    pthread_mutex_lock(&queue->lock);
    note(find_result(queue, serial), stage, time);
    pthread_mutex_unlock(&queue->lock);
}

void vt_timing_finish(struct vt_timing_queue *queue, uint64_t serial)
{
    pthread_mutex_lock(&queue->lock);
    for (uint32_t i = 0; i < queue->count && queue->results[i].serial <= serial; i++) {
        for (enum vt_present_stage stage = VT_PRESENT_DEQUEUED; stage < VT_PRESENT_STAGES; stage++)
            note(&queue->results[i], stage, 0);
    }
    pthread_mutex_unlock(&queue->lock);
}

#ifdef VK_EXT_present_timing

/* A domain's id is its index, and stays good when the domain is no longer listed. */
static const VkTimeDomainKHR domains[VT_DOMAINS] = {VT_VULKAN_TIME_DOMAINS};

/* What to add to a vt_now(). The first three domains are CLOCK_MONOTONIC. */
static uint64_t domain_lead(struct vt_device *device, enum vt_time_domain domain)
{
    const VkCalibratedTimestampInfoKHR clocks[] = {
        {VK_STRUCTURE_TYPE_CALIBRATED_TIMESTAMP_INFO_KHR, NULL, domains[domain]},
        {VK_STRUCTURE_TYPE_CALIBRATED_TIMESTAMP_INFO_KHR, NULL, VK_TIME_DOMAIN_CLOCK_MONOTONIC_KHR},
    };
    uint64_t now[2], deviation;
    if (domain <= VT_DOMAIN_MONOTONIC ||
        vt_GetCalibratedTimestampsEXT((VkDevice)device, 2, clocks, now, &deviation) != VK_SUCCESS)
        return 0;
    if (domain == VT_DOMAIN_DEVICE)
        now[0] = (uint64_t)((long double)now[0] * device->physical->properties.limits.timestampPeriod);
    return now[0] - now[1];
}

void vt_timing_read_request(struct vt_swapchain *chain, const VkPresentTimingInfoEXT *info,
                            struct vt_timing_request *request)
{
    uint64_t id = info->timeDomainId < VT_COUNT(domains) ? info->timeDomainId : 0;
    request->result = (struct vt_timing_result){
        .stages = info->presentStageQueries & ((1u << VT_PRESENT_STAGES) - 1),
        .target = info->targetTime,
        .domain_id = id,
        .domain_lead = domain_lead(chain->device, id),
    };
    bool is_relative = info->flags & VK_PRESENT_TIMING_INFO_PRESENT_AT_RELATIVE_TIME_BIT_EXT;
    if (!info->targetTime)
        return;
    uint64_t time = info->targetTime - (is_relative ? 0 : request->result.domain_lead);
    if (info->flags & VK_PRESENT_TIMING_INFO_PRESENT_AT_NEAREST_REFRESH_CYCLE_BIT_EXT)
        time -= VT_MIN(time, vt_progress_refresh(chain->progress).duration / 2);
    *(is_relative ? &request->least_gap : &request->due) = time;
}

/* The swapchain's own thread may be waiting for a refresh when the next frame's rendering ends. */
static void *watch_rendering(void *argument)
{
    struct vt_timing_queue *queue = argument;
    pthread_setname_np(pthread_self(), "vitrine-timing");
    pthread_mutex_lock(&queue->lock);
    while (!queue->is_stopping) {
        uint32_t i = 0;
        while (i < queue->count && queue->results[i].known & 1u << VT_PRESENT_RENDERED)
            i++;
        if (i == queue->count) {
            pthread_cond_wait(&queue->work, &queue->lock);
            continue;
        }
        const struct vt_timing_result awaited = queue->results[i];
        pthread_mutex_unlock(&queue->lock);
        uint64_t time = vt_point_wait(awaited.copied, UINT64_MAX) == VK_SUCCESS ? vt_now() : 0;
        pthread_mutex_lock(&queue->lock);
        note(find_result(queue, awaited.serial), VT_PRESENT_RENDERED, time);
    }
    pthread_mutex_unlock(&queue->lock);
    return NULL;
}

static VkResult resize(struct vt_timing_queue *queue, const VkAllocationCallbacks *alloc, uint32_t size)
{
    size_t bytes;
    if (size < queue->count)
        return VK_NOT_READY;
    if (!queue->has_thread)
        queue->has_thread = vt_thread_start(&queue->thread, watch_rendering, queue);
    if (!queue->has_thread || __builtin_mul_overflow(VT_MAX(size, 1u), sizeof(*queue->results), &bytes))
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    struct vt_timing_result *results = vt_zalloc(alloc, bytes, VK_SYSTEM_ALLOCATION_SCOPE_OBJECT);
    if (!results)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    vt_copy(results, queue->results, queue->count * sizeof(*results));
    vt_free(alloc, queue->results);
    queue->results = results;
    queue->size = size;
    return VK_SUCCESS;
}

VkResult vt_SetSwapchainPresentTimingQueueSizeEXT(VkDevice device, VkSwapchainKHR swapchain, uint32_t size)
{
    struct vt_swapchain *chain = VT_FROM_HANDLE(swapchain);
    if (vt_swapchain_is_inherited(chain))
        return VK_ERROR_OUT_OF_DEVICE_MEMORY;
    pthread_mutex_lock(&chain->timing.lock);
    VkResult result = resize(&chain->timing, &chain->alloc, size);
    pthread_mutex_unlock(&chain->timing.lock);
    return result;
}

VkResult vt_GetSwapchainTimingPropertiesEXT(VkDevice device, VkSwapchainKHR swapchain,
                                            VkSwapchainTimingPropertiesEXT *pSwapchainTimingProperties,
                                            uint64_t *pSwapchainTimingPropertiesCounter)
{
    struct vt_swapchain *chain = VT_FROM_HANDLE(swapchain);
    if (vt_swapchain_timing_status(chain) != VK_SUCCESS)
        return VK_ERROR_SURFACE_LOST_KHR;
    vt_progress_poll(chain->progress);
    const struct vt_refresh refresh = vt_progress_refresh(chain->progress);
    pSwapchainTimingProperties->refreshDuration = refresh.duration;
    pSwapchainTimingProperties->refreshInterval = refresh.interval;
    if (pSwapchainTimingPropertiesCounter)
        *pSwapchainTimingPropertiesCounter = refresh.counter;
    return VK_SUCCESS;
}

VkResult
vt_GetSwapchainTimeDomainPropertiesEXT(VkDevice device, VkSwapchainKHR swapchain,
                                       VkSwapchainTimeDomainPropertiesEXT *pSwapchainTimeDomainProperties,
                                       uint64_t *pTimeDomainsCounter)
{
    VkSwapchainTimeDomainPropertiesEXT *out = pSwapchainTimeDomainProperties;
    const void *array = out->pTimeDomains ? (void *)out->pTimeDomains : out->pTimeDomainIds;
    struct vt_swapchain *chain = VT_FROM_HANDLE(swapchain);
    if (vt_swapchain_is_inherited(chain))
        return VK_ERROR_OUT_OF_DEVICE_MEMORY;
    vt_progress_poll(chain->progress);
    pthread_mutex_lock(&chain->timing.lock);
    uint32_t listed = chain->timing.domains, writable;
    if (pTimeDomainsCounter)
        *pTimeDomainsCounter = chain->timing.domains_counter;
    pthread_mutex_unlock(&chain->timing.lock);

    VkResult result = vt_out_array(__builtin_popcount(listed), &out->timeDomainCount, array, &writable);
    for (uint32_t i = 0; i < writable; i++, listed &= listed - 1) {
        if (out->pTimeDomains)
            out->pTimeDomains[i] = domains[__builtin_ctz(listed)];
        if (out->pTimeDomainIds)
            out->pTimeDomainIds[i] = __builtin_ctz(listed);
    }
    return result;
}

static bool is_complete(const struct vt_timing_result *result)
{
    return (result->known & result->stages) == result->stages;
}

/* Like Mesa, it takes the array to be long enough: programs reuse one whose count a partial result has cut.
 */
static void write_result(const struct vt_timing_result *result, VkPastPresentationTimingEXT *out)
{
    out->presentId = result->id;
    out->targetTime = result->target;
    out->timeDomain = domains[result->domain_id];
    out->timeDomainId = result->domain_id;
    out->reportComplete = is_complete(result);
    out->presentStageCount = 0;
    for (uint32_t stage = 0; out->pPresentStages && stage < VT_PRESENT_STAGES; stage++) {
        uint64_t time = result->times[stage];
        if (result->known & result->stages & 1u << stage)
            out->pPresentStages[out->presentStageCount++] =
                (VkPresentStageTimeEXT){1u << stage, time ? time + result->domain_lead : 0};
    }
}

/* Writes as many as fit, frees the slots of the complete ones among them, and returns how many there are. */
static uint32_t take_results(struct vt_timing_queue *queue, VkPastPresentationTimingFlagsEXT flags,
                             uint32_t capacity, VkPastPresentationTimingEXT *out)
{
    bool takes_parts = flags & VK_PAST_PRESENTATION_TIMING_ALLOW_PARTIAL_RESULTS_BIT_EXT;
    bool takes_any_order = flags & VK_PAST_PRESENTATION_TIMING_ALLOW_OUT_OF_ORDER_RESULTS_BIT_EXT;
    bool is_held_up = false;
    uint32_t total = 0, kept = 0;
    for (uint32_t i = 0; i < queue->count; i++) {
        const struct vt_timing_result *result = &queue->results[i];
        bool is_available =
            !is_held_up && (is_complete(result) || (takes_parts && result->known & result->stages));
        bool is_written = is_available && total < capacity;
        is_held_up |= !is_available && !takes_any_order;
        if (is_written)
            write_result(result, &out[total]);
        total += is_available;
        if (!is_written || !is_complete(result))
            queue->results[kept++] = *result;
    }
    queue->count = kept;
    return total;
}

VkResult
vt_GetPastPresentationTimingEXT(VkDevice device,
                                const VkPastPresentationTimingInfoEXT *pPastPresentationTimingInfo,
                                VkPastPresentationTimingPropertiesEXT *pPastPresentationTimingProperties)
{
    struct vt_swapchain *chain = VT_FROM_HANDLE(pPastPresentationTimingInfo->swapchain);
    VkPastPresentationTimingPropertiesEXT *out = pPastPresentationTimingProperties;
    VkResult result = vt_swapchain_timing_status(chain);
    if (result != VK_SUCCESS)
        return result;
    /* This takes the window system's news, and gives up on frames of which it says nothing. */
    vt_progress_await(chain->progress, 0, 0);
    out->timingPropertiesCounter = vt_progress_refresh(chain->progress).counter;

    pthread_mutex_lock(&chain->timing.lock);
    out->timeDomainsCounter = chain->timing.domains_counter;
    uint32_t total =
        take_results(&chain->timing, pPastPresentationTimingInfo->flags,
                     out->pPresentationTimings ? out->presentationTimingCount : 0, out->pPresentationTimings);
    pthread_mutex_unlock(&chain->timing.lock);
    return vt_out_array(total, &out->presentationTimingCount, out->pPresentationTimings, &(uint32_t){0});
}

#endif
