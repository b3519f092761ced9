/* Follows a sink's presents and vertical blanks. */
#include "host/display/present/present_timing.h"

#include "host/display/present/frame.h"
#include "host/ipc/socket.h"

/* A driver's wait cannot be interrupted, so this is how long a new frame may be kept waiting. */
#define GLANCE VT_MS
#define SLICE (50 * VT_MS)

static void tell_vblanks(struct vt_present_timing *timing, uint32_t count)
{
    const struct vt_event event = {VT_EVENT_VBLANK, timing->scanout, .count = count};
    if (count != timing->vblanks)
        vt_ipc_send(timing->link, &event, sizeof(event), NULL, 0);
    timing->vblanks = count;
}

static void count_vblanks(struct vt_present_timing *timing)
{
    const struct vt_blitter *blitter = timing->blitter;
    uint64_t counter;
    if (!timing->swapchain->counts_vblanks ||
        blitter->driver->GetSwapchainCounterEXT(blitter->device, timing->swapchain->handle,
                                                VK_SURFACE_COUNTER_VBLANK_BIT_EXT, &counter) != VK_SUCCESS)
        return;
    uint32_t count = timing->vblanks ? timing->vblanks + (uint32_t)(counter - timing->counter) : 1;
    timing->counter = counter;
    tell_vblanks(timing, VT_MAX(count, 1));
}

static void report(struct vt_present_timing *timing, uint64_t time)
{
    struct vt_sink_swapchain *swapchain = timing->swapchain;
    struct vt_frame_feedback feedback = {timing->serial, .time = time, .period = timing->period};
    if (time)
        vt_sink_stages_read(&swapchain->stages, timing->blitter, swapchain->handle, swapchain->present_id,
                            &feedback);
    vt_frame_report(timing->link, timing->scanout, feedback);
    timing->serial = 0;
}

/* Of the latest present, which has just completed. */
static uint64_t find_time(struct vt_present_timing *timing)
{
    const struct vt_blitter *blitter = timing->blitter;
    const struct vt_wsi_driver *driver = blitter->driver;
    VkSwapchainKHR handle = timing->swapchain->handle;
    uint64_t time = vt_now();
    if (!driver->can[VT_WSI_FEATURE_TIMING] || timing->swapchain->stages.asked)
        return time;
    VkRefreshCycleDurationGOOGLE cycle = {0};
    if (driver->GetRefreshCycleDurationGOOGLE(blitter->device, handle, &cycle) == VK_SUCCESS &&
        cycle.refreshDuration)
        timing->period = cycle.refreshDuration;
    /* Presents that nobody has followed come first. */
    VkPastPresentationTimingGOOGLE past[256];
    uint32_t count = VT_COUNT(past);
    if (driver->GetPastPresentationTimingGOOGLE(blitter->device, handle, &count, past) < 0)
        count = 0;
    for (uint32_t i = 0; i < count; i++) {
        if (past[i].presentID == timing->swapchain->present_id && past[i].actualPresentTime)
            time = past[i].actualPresentTime;
    }
    return time;
}

void vt_present_timing_begin(struct vt_present_timing *timing, uint32_t serial, uint64_t period,
                             uint64_t patience)
{
    timing->serial = serial;
    timing->period = period;
    timing->deadline = vt_deadline(patience);
    if (!timing->blitter->driver->can[VT_WSI_FEATURE_PRESENT_WAIT]) {
        count_vblanks(timing);
        report(timing, 0);
    }
}

bool vt_present_timing_holds_back(const struct vt_present_timing *timing)
{
    VkPresentModeKHR mode = timing->swapchain->mode;
    return timing->serial && (mode == VK_PRESENT_MODE_FIFO_KHR || mode == VK_PRESENT_MODE_FIFO_RELAXED_KHR);
}

static void await_present(struct vt_present_timing *timing)
{
    const struct vt_blitter *blitter = timing->blitter;
    VkResult result = blitter->driver->WaitForPresentKHR(
        blitter->device, timing->swapchain->handle, timing->swapchain->present_id,
        vt_present_timing_holds_back(timing) ? SLICE : GLANCE);
    if (result == VK_TIMEOUT && vt_now() < timing->deadline)
        return;
    uint64_t time = result == VK_SUCCESS || result == VK_SUBOPTIMAL_KHR ? find_time(timing) : 0;
    count_vblanks(timing);
    report(timing, time);
}

static void drop_fence(struct vt_present_timing *timing)
{
    if (timing->next_vblank)
        timing->blitter->driver->DestroyFence(timing->blitter->device, timing->next_vblank, NULL);
    timing->next_vblank = VK_NULL_HANDLE;
}

static bool await_vblank(struct vt_present_timing *timing, VkDisplayKHR display)
{
    const struct vt_blitter *blitter = timing->blitter;
    const VkDisplayEventInfoEXT event = {VK_STRUCTURE_TYPE_DISPLAY_EVENT_INFO_EXT, NULL,
                                         VK_DISPLAY_EVENT_TYPE_FIRST_PIXEL_OUT_EXT};
    VkFence fence = timing->next_vblank;
    if (!fence && blitter->driver->RegisterDisplayEventEXT(blitter->device, display, &event, NULL, &fence) !=
                      VK_SUCCESS)
        return false;
    timing->next_vblank = fence;
    VkResult result = blitter->driver->WaitForFences(blitter->device, 1, &fence, VK_TRUE, GLANCE);
    if (result == VK_TIMEOUT)
        return true;
    drop_fence(timing);
    count_vblanks(timing);
    return result == VK_SUCCESS;
}

bool vt_present_timing_step(struct vt_present_timing *timing, VkDisplayKHR display)
{
    if (timing->serial) {
        await_present(timing);
        return true;
    }
    if (display && timing->swapchain->counts_vblanks && await_vblank(timing, display))
        return true;
    tell_vblanks(timing, 0);
    return false;
}

void vt_present_timing_stop(struct vt_present_timing *timing)
{
    report(timing, 0);
    drop_fence(timing);
    tell_vblanks(timing, 0);
}
