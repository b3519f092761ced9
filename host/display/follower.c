/* Follows a sink's presents and vertical blanks. */
#include "host/display/follower.h"

#include "host/display/frame.h"
#include "host/ipc/socket.h"

/* A driver's wait cannot be interrupted, so this is how long a new frame may be kept waiting. */
#define GLANCE VT_MS
#define SLICE (50 * VT_MS)

static void tell_vblanks(struct vt_follower *follower, uint32_t count)
{
    const struct vt_event event = {VT_EVENT_VBLANK, follower->scanout, .count = count};
    if (count != follower->vblanks)
        vt_ipc_send(follower->link, &event, sizeof(event), NULL, 0);
    follower->vblanks = count;
}

static void count_vblanks(struct vt_follower *follower)
{
    const struct vt_painter *painter = follower->painter;
    uint64_t counter;
    if (!follower->swapchain->counts_vblanks ||
        painter->driver->GetSwapchainCounterEXT(painter->device, follower->swapchain->handle,
                                                VK_SURFACE_COUNTER_VBLANK_BIT_EXT, &counter) != VK_SUCCESS)
        return;
    uint32_t count = follower->vblanks ? follower->vblanks + (uint32_t)(counter - follower->counter) : 1;
    follower->counter = counter;
    tell_vblanks(follower, VT_MAX(count, 1));
}

static void report(struct vt_follower *follower, uint64_t time)
{
    vt_frame_report(follower->link, follower->scanout,
                    (struct vt_frame_fate){follower->serial, 0, time, follower->period});
    follower->serial = 0;
}

/* Of the latest present, which has just completed. */
static uint64_t find_time(struct vt_follower *follower)
{
    const struct vt_painter *painter = follower->painter;
    const struct vt_wsi_driver *driver = painter->driver;
    VkSwapchainKHR handle = follower->swapchain->handle;
    uint64_t time = vt_now();
    if (!driver->can[VT_SKILL_TIMING])
        return time;
    VkRefreshCycleDurationGOOGLE cycle = {0};
    if (driver->GetRefreshCycleDurationGOOGLE(painter->device, handle, &cycle) == VK_SUCCESS &&
        cycle.refreshDuration)
        follower->period = cycle.refreshDuration;
    /* Presents that nobody has followed come first. */
    VkPastPresentationTimingGOOGLE past[256];
    uint32_t count = VT_COUNT(past);
    if (driver->GetPastPresentationTimingGOOGLE(painter->device, handle, &count, past) < 0)
        count = 0;
    for (uint32_t i = 0; i < count; i++) {
        if (past[i].presentID == follower->swapchain->present_id && past[i].actualPresentTime)
            time = past[i].actualPresentTime;
    }
    return time;
}

void vt_follower_begin(struct vt_follower *follower, uint32_t serial, uint64_t period, uint64_t patience)
{
    follower->serial = serial;
    follower->period = period;
    follower->deadline = vt_deadline(patience);
    if (!follower->painter->driver->can[VT_SKILL_PRESENT_WAIT]) {
        count_vblanks(follower);
        report(follower, 0);
    }
}

bool vt_follower_holds_back(const struct vt_follower *follower)
{
    VkPresentModeKHR mode = follower->swapchain->mode;
    return follower->serial && (mode == VK_PRESENT_MODE_FIFO_KHR || mode == VK_PRESENT_MODE_FIFO_RELAXED_KHR);
}

static void await_present(struct vt_follower *follower)
{
    const struct vt_painter *painter = follower->painter;
    VkResult result = painter->driver->WaitForPresentKHR(painter->device, follower->swapchain->handle,
                                                         follower->swapchain->present_id,
                                                         vt_follower_holds_back(follower) ? SLICE : GLANCE);
    if (result == VK_TIMEOUT && vt_now() < follower->deadline)
        return;
    uint64_t time = result == VK_SUCCESS || result == VK_SUBOPTIMAL_KHR ? find_time(follower) : 0;
    count_vblanks(follower);
    report(follower, time);
}

static void drop_fence(struct vt_follower *follower)
{
    if (follower->next_vblank)
        follower->painter->driver->DestroyFence(follower->painter->device, follower->next_vblank, NULL);
    follower->next_vblank = VK_NULL_HANDLE;
}

static bool await_vblank(struct vt_follower *follower, VkDisplayKHR display)
{
    const struct vt_painter *painter = follower->painter;
    const VkDisplayEventInfoEXT event = {VK_STRUCTURE_TYPE_DISPLAY_EVENT_INFO_EXT, NULL,
                                         VK_DISPLAY_EVENT_TYPE_FIRST_PIXEL_OUT_EXT};
    VkFence fence = follower->next_vblank;
    if (!fence && painter->driver->RegisterDisplayEventEXT(painter->device, display, &event, NULL, &fence) !=
                      VK_SUCCESS)
        return false;
    follower->next_vblank = fence;
    VkResult result = painter->driver->WaitForFences(painter->device, 1, &fence, VK_TRUE, GLANCE);
    if (result == VK_TIMEOUT)
        return true;
    drop_fence(follower);
    count_vblanks(follower);
    return result == VK_SUCCESS;
}

bool vt_follower_step(struct vt_follower *follower, VkDisplayKHR display)
{
    if (follower->serial) {
        await_present(follower);
        return true;
    }
    if (display && follower->swapchain->counts_vblanks && await_vblank(follower, display))
        return true;
    tell_vblanks(follower, 0);
    return false;
}

void vt_follower_stop(struct vt_follower *follower)
{
    report(follower, 0);
    drop_fence(follower);
    tell_vblanks(follower, 0);
}
