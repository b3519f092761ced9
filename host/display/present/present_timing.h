/* Follows a sink's presents and vertical blanks, and tells the device process of them. For the thread of its
 * blitter. */
#pragma once

#include "host/display/present/swapchain.h"

/* Starts as zeros but for the first four. */
struct vt_present_timing {
    const struct vt_blitter *blitter;
    struct vt_sink_swapchain *swapchain;
    int link;
    uint32_t scanout;

    uint32_t serial;   /* of the frame whose present is awaited, or 0 */
    uint64_t deadline; /* after which it counts as skipped */
    uint64_t period;
    uint32_t vblanks; /* as last told; 0 while they are not counted */
    uint64_t counter; /* the swapchain's, then */
    VkFence next_vblank;
};

/* The swapchain has just presented that frame. `period` stands in if the driver does not tell its own. */
void vt_present_timing_begin(struct vt_present_timing *timing, uint32_t serial, uint64_t period,
                             uint64_t patience);
/* Whether the next frame must wait for that one, as in FIFO. */
bool vt_present_timing_holds_back(const struct vt_present_timing *timing);
/* Waits a short while for the present or, with a `display`, for a vertical blank. False if there is nothing
 * to wait for. */
bool vt_present_timing_step(struct vt_present_timing *timing, VkDisplayKHR display);
/* Before the swapchain goes. What was awaited counts as skipped. */
void vt_present_timing_stop(struct vt_present_timing *timing);
