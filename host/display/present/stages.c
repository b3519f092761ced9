/* The host driver's VK_EXT_present_timing. */
#include "host/display/present/stages.h"

#ifdef VK_EXT_present_timing

#define SLOTS 16u
#define MAX_DOMAINS 16u

VkSwapchainCreateFlagsKHR vt_sink_stages_choose(struct vt_sink_stages *stages,
                                                const struct vt_wsi_driver *driver, VkSurfaceKHR surface)
{
    *stages = (struct vt_sink_stages){vt_wsi_driver_find_stages(driver, surface)};
    return stages->asked
               ? VK_SWAPCHAIN_CREATE_PRESENT_TIMING_BIT_EXT | VK_SWAPCHAIN_CREATE_PRESENT_ID_2_BIT_KHR
               : 0;
}

/* Every swapchain has a domain that is local to each stage. */
void vt_sink_stages_start(struct vt_sink_stages *stages, const struct vt_blitter *blitter,
                          VkSwapchainKHR swapchain)
{
    const struct vt_wsi_driver *driver = blitter->driver;
    VkTimeDomainKHR domains[MAX_DOMAINS];
    uint64_t ids[MAX_DOMAINS];
    VkSwapchainTimeDomainPropertiesEXT list = {VK_STRUCTURE_TYPE_SWAPCHAIN_TIME_DOMAIN_PROPERTIES_EXT, NULL,
                                               MAX_DOMAINS, domains, ids};
    if (!stages->asked || driver->SetSwapchainPresentTimingQueueSizeEXT(blitter->device, swapchain, SLOTS) ||
        driver->GetSwapchainTimeDomainPropertiesEXT(blitter->device, swapchain, &list, NULL) < 0)
        list.timeDomainCount = 0;
    static const VkTimeDomainKHR known[VT_DOMAINS] = {VT_VULKAN_TIME_DOMAINS};
    for (uint32_t i = 0; i < list.timeDomainCount; i++) {
        for (enum vt_time_domain domain = 0; domain < VT_DOMAINS; domain++)
            stages->domains |= (uint32_t)(domains[i] == known[domain]) << domain;
        if (domains[i] == known[VT_DOMAIN_STAGE])
            stages->domain_id = ids[i];
    }
    if (!(stages->domains & 1u << VT_DOMAIN_STAGE))
        stages->asked = 0;
}

/* On CLOCK_MONOTONIC, or 0. */
static uint64_t convert(const struct vt_blitter *blitter, VkSwapchainKHR swapchain,
                        const VkPastPresentationTimingEXT *past, VkPresentStageTimeEXT stage)
{
    const VkSwapchainCalibratedTimestampInfoEXT local = {
        VK_STRUCTURE_TYPE_SWAPCHAIN_CALIBRATED_TIMESTAMP_INFO_EXT, NULL, swapchain, stage.stage,
        past->timeDomainId};
    const VkCalibratedTimestampInfoKHR clocks[] = {
        {VK_STRUCTURE_TYPE_CALIBRATED_TIMESTAMP_INFO_KHR, &local, past->timeDomain},
        {VK_STRUCTURE_TYPE_CALIBRATED_TIMESTAMP_INFO_KHR, NULL, VK_TIME_DOMAIN_CLOCK_MONOTONIC_KHR},
    };
    uint64_t now[2], deviation;
    if (!stage.time || past->timeDomain == VK_TIME_DOMAIN_CLOCK_MONOTONIC_KHR)
        return stage.time;
    if (past->timeDomain == VK_TIME_DOMAIN_DEVICE_KHR ||
        blitter->driver->GetCalibratedTimestampsKHR(blitter->device, 2, clocks, now, &deviation) || !now[0])
        return 0;
    return stage.time + now[1] - now[0];
}

/* Empties the driver's queue. `times` gets those of one present, by enum vt_present_stage. */
static void take_results(struct vt_sink_stages *stages, const struct vt_blitter *blitter,
                         VkSwapchainKHR swapchain, uint64_t id, uint64_t *times)
{
    VkPresentStageTimeEXT room[SLOTS][VT_PRESENT_STAGES];
    VkPastPresentationTimingEXT past[SLOTS];
    for (size_t i = 0; i < SLOTS; i++)
        past[i] =
            (VkPastPresentationTimingEXT){VK_STRUCTURE_TYPE_PAST_PRESENTATION_TIMING_EXT,
                                          .presentStageCount = VT_PRESENT_STAGES, .pPresentStages = room[i]};
    const VkPastPresentationTimingInfoEXT info = {
        VK_STRUCTURE_TYPE_PAST_PRESENTATION_TIMING_INFO_EXT, NULL,
        VK_PAST_PRESENTATION_TIMING_ALLOW_PARTIAL_RESULTS_BIT_EXT |
            VK_PAST_PRESENTATION_TIMING_ALLOW_OUT_OF_ORDER_RESULTS_BIT_EXT,
        swapchain};
    VkPastPresentationTimingPropertiesEXT list = {VK_STRUCTURE_TYPE_PAST_PRESENTATION_TIMING_PROPERTIES_EXT,
                                                  .presentationTimingCount = SLOTS,
                                                  .pPresentationTimings = past};
    if (blitter->driver->GetPastPresentationTimingEXT(blitter->device, &info, &list) < 0)
        return;
    for (uint32_t i = 0; i < list.presentationTimingCount; i++) {
        stages->unread -= past[i].reportComplete && stages->unread;
        for (uint32_t j = 0; past[i].presentId == id && j < past[i].presentStageCount; j++) {
            if (room[i][j].stage & stages->asked)
                times[__builtin_ctz(room[i][j].stage & stages->asked)] =
                    convert(blitter, swapchain, &past[i], room[i][j]);
        }
    }
}

VkResult vt_sink_stages_present(struct vt_sink_stages *stages, const struct vt_blitter *blitter,
                                VkPresentInfoKHR present, uint64_t id)
{
    /* Nobody has followed those presents. A full queue would cost the frame. */
    if (stages->unread == SLOTS)
        take_results(stages, blitter, present.pSwapchains[0], 0, (uint64_t[VT_PRESENT_STAGES]){0});
    const VkPresentTimingInfoEXT timing = {VK_STRUCTURE_TYPE_PRESENT_TIMING_INFO_EXT,
                                           .timeDomainId = stages->domain_id,
                                           .presentStageQueries = stages->asked};
    const VkPresentId2KHR ids = {VK_STRUCTURE_TYPE_PRESENT_ID_2_KHR, present.pNext, 1, &id};
    const VkPresentTimingsInfoEXT timings = {VK_STRUCTURE_TYPE_PRESENT_TIMINGS_INFO_EXT, &ids, 1, &timing};
    if (stages->asked && stages->unread < SLOTS) {
        present.pNext = &timings;
        stages->unread++;
    }
    return blitter->driver->QueuePresentKHR(blitter->queue, &present);
}

void vt_sink_stages_read(struct vt_sink_stages *stages, const struct vt_blitter *blitter,
                         VkSwapchainKHR swapchain, uint64_t id, struct vt_frame_feedback *feedback)
{
    if (!stages->asked)
        return;
    VkSwapchainTimingPropertiesEXT refresh = {VK_STRUCTURE_TYPE_SWAPCHAIN_TIMING_PROPERTIES_EXT};
    if (!blitter->driver->GetSwapchainTimingPropertiesEXT(blitter->device, swapchain, &refresh, NULL) &&
        refresh.refreshDuration) {
        uint64_t intervals = refresh.refreshInterval ? refresh.refreshDuration / refresh.refreshInterval : 0;
        feedback->period = refresh.refreshDuration;
        feedback->intervals = refresh.refreshInterval == UINT64_MAX ? VT_VARIABLE_REFRESH
                              : intervals < VT_VARIABLE_REFRESH     ? (uint8_t)intervals
                                                                    : 0;
    }
    uint64_t times[VT_PRESENT_STAGES] = {0};
    take_results(stages, blitter, swapchain, id, times);
    uint64_t out = times[VT_PRESENT_PIXEL_OUT], visible = times[VT_PRESENT_PIXEL_VISIBLE];
    if (out || visible)
        feedback->time = out ? out : visible;
    if (out)
        feedback->stages |= 1u << VT_PRESENT_PIXEL_OUT;
    if (visible && (visible - feedback->time) / 1000 <= UINT16_MAX) {
        feedback->stages |= 1u << VT_PRESENT_PIXEL_VISIBLE;
        feedback->visible_after = (uint16_t)((visible - feedback->time) / 1000);
    }
    if (feedback->stages)
        feedback->stages |= stages->domains >> 1 << VT_PRESENT_STAGES;
}

#else

VkSwapchainCreateFlagsKHR vt_sink_stages_choose(struct vt_sink_stages *stages,
                                                const struct vt_wsi_driver *driver, VkSurfaceKHR surface)
{
    return 0;
}

void vt_sink_stages_start(struct vt_sink_stages *stages, const struct vt_blitter *blitter,
                          VkSwapchainKHR swapchain)
{
}

VkResult vt_sink_stages_present(struct vt_sink_stages *stages, const struct vt_blitter *blitter,
                                VkPresentInfoKHR present, uint64_t id)
{
    return blitter->driver->QueuePresentKHR(blitter->queue, &present);
}

void vt_sink_stages_read(struct vt_sink_stages *stages, const struct vt_blitter *blitter,
                         VkSwapchainKHR swapchain, uint64_t id, struct vt_frame_feedback *feedback)
{
}

#endif
