/* What the scripted driver adds with VT_SCRIPT_STAGES: VK_EXT_present_timing, on a clock for each stage. */
#include "guest/common/out_array.h"
#include "tests/display/driver/driver.h"

#ifdef VK_EXT_present_timing

#define DOMAIN_ID 77u
#define OUT VK_PRESENT_STAGE_IMAGE_FIRST_PIXEL_OUT_BIT_EXT
#define VISIBLE VK_PRESENT_STAGE_IMAGE_FIRST_PIXEL_VISIBLE_BIT_EXT

/* Each sink has a thread of its own, and one swapchain at a time. */
static _Thread_local uint32_t slots;
static _Thread_local uint32_t count;
static _Thread_local struct {
    uint64_t id;
    uint64_t time;
} results[64];

static uint64_t lead_of(VkPresentStageFlagsEXT stage)
{
    return 1000000 * VT_MS * stage;
}

void stages_describe(VkSurfaceCapabilities2KHR *out)
{
    VkPresentTimingSurfaceCapabilitiesEXT *timing =
        vt_find_struct(out->pNext, VK_STRUCTURE_TYPE_PRESENT_TIMING_SURFACE_CAPABILITIES_EXT);
    VkSurfaceCapabilitiesPresentId2KHR *ids =
        vt_find_struct(out->pNext, VK_STRUCTURE_TYPE_SURFACE_CAPABILITIES_PRESENT_ID_2_KHR);
    if (!timing || !ids)
        return;
    timing->presentTimingSupported = ids->presentId2Supported = VK_TRUE;
    timing->presentStageQueries = VK_PRESENT_STAGE_QUEUE_OPERATIONS_END_BIT_EXT | OUT | VISIBLE;
}

bool stages_note_present(const struct swapchain *swapchain, const VkPresentInfoKHR *info)
{
    const VkPresentTimingsInfoEXT *timings =
        vt_find_struct(info->pNext, VK_STRUCTURE_TYPE_PRESENT_TIMINGS_INFO_EXT);
    const VkPresentId2KHR *ids = vt_find_struct(info->pNext, VK_STRUCTURE_TYPE_PRESENT_ID_2_KHR);
    if (!timings)
        return false;
    require(swapchain->flags & VK_SWAPCHAIN_CREATE_PRESENT_TIMING_BIT_EXT &&
                swapchain->flags & VK_SWAPCHAIN_CREATE_PRESENT_ID_2_BIT_KHR && ids,
            "time a present without the flags and an id");
    require(count < slots && timings->pTimingInfos->timeDomainId == DOMAIN_ID,
            "time a present without a slot");
    results[count].id = ids->pPresentIds[0];
    results[count++].time = swapchain->latest.time;
    return true;
}

static VkResult set_size(VkDevice device, VkSwapchainKHR swapchain, uint32_t size)
{
    slots = VT_MIN(size, VT_COUNT(results));
    count = 0;
    return VK_SUCCESS;
}

static VkResult list_domains(VkDevice device, VkSwapchainKHR swapchain,
                             VkSwapchainTimeDomainPropertiesEXT *out, uint64_t *counter)
{
    require(out->timeDomainCount >= 2, "list its time domains in so little room");
    out->timeDomainCount = 2;
    out->pTimeDomains[0] = VK_TIME_DOMAIN_DEVICE_KHR;
    out->pTimeDomainIds[0] = 0;
    out->pTimeDomains[1] = VK_TIME_DOMAIN_PRESENT_STAGE_LOCAL_EXT;
    out->pTimeDomainIds[1] = DOMAIN_ID;
    return VK_SUCCESS;
}

static VkResult get_properties(VkDevice device, VkSwapchainKHR handle, VkSwapchainTimingPropertiesEXT *out,
                               uint64_t *counter)
{
    out->refreshDuration = vt_period_of(((struct swapchain *)handle)->frame.mode.refresh);
    out->refreshInterval = out->refreshDuration / VT_SCRIPT_INTERVALS;
    return VK_SUCCESS;
}

static VkResult take_results(VkDevice device, const VkPastPresentationTimingInfoEXT *info,
                             VkPastPresentationTimingPropertiesEXT *out)
{
    uint32_t ready = 0, writable;
    while (ready < count && results[ready].time <= vt_now())
        ready++;
    VkResult result =
        vt_out_array(ready, &out->presentationTimingCount, out->pPresentationTimings, &writable);
    for (uint32_t i = 0; i < writable; i++) {
        VkPastPresentationTimingEXT *past = &out->pPresentationTimings[i];
        *past = (VkPastPresentationTimingEXT){past->sType,
                                              NULL,
                                              results[i].id,
                                              .presentStageCount = 2,
                                              past->pPresentStages,
                                              VK_TIME_DOMAIN_PRESENT_STAGE_LOCAL_EXT,
                                              DOMAIN_ID,
                                              VK_TRUE};
        past->pPresentStages[0] =
            (VkPresentStageTimeEXT){VISIBLE, results[i].time + VT_SCRIPT_VISIBLE_AFTER + lead_of(VISIBLE)};
        past->pPresentStages[1] = (VkPresentStageTimeEXT){OUT, results[i].time + lead_of(OUT)};
    }
    count -= writable;
    memmove(results, results + writable, count * sizeof(*results));
    return result;
}

static VkResult calibrate(VkDevice device, uint32_t clock_count, const VkCalibratedTimestampInfoKHR *clocks,
                          uint64_t *times, uint64_t *deviation)
{
    uint64_t now = vt_now();
    for (uint32_t i = 0; i < clock_count; i++) {
        const VkSwapchainCalibratedTimestampInfoEXT *local = clocks[i].pNext;
        times[i] = now + (local ? lead_of(local->presentStage) : 0);
    }
    *deviation = 1;
    return VK_SUCCESS;
}

const struct hook stage_hooks[] = {
    HOOK(GetCalibratedTimestampsKHR, calibrate),
    HOOK(GetPastPresentationTimingEXT, take_results),
    HOOK(GetSwapchainTimeDomainPropertiesEXT, list_domains),
    HOOK(GetSwapchainTimingPropertiesEXT, get_properties),
    HOOK(SetSwapchainPresentTimingQueueSizeEXT, set_size),
    {NULL},
};

#else

void stages_describe(VkSurfaceCapabilities2KHR *out)
{
}

bool stages_note_present(const struct swapchain *swapchain, const VkPresentInfoKHR *info)
{
    return false;
}

const struct hook stage_hooks[] = {{NULL}};

#endif
