/* What has become of a swapchain's presents: which have appeared, and when. Fences may ask long after the
 * swapchain has gone, so this has a life of its own. Any thread may call any function. */
#pragma once

#include "guest/vulkan/sync/sync.h"

struct vt_progress;
struct vt_swapchain;

/* What the application says of a present. */
struct vt_present_names {
    uint64_t id; /* of VK_KHR_present_id, or 0 */
    bool is_timed;
    VkPresentTimeGOOGLE time;
};

/* NULL without memory. */
struct vt_progress *vt_progress_create(struct vt_swapchain *chain);
/* Every present counts as done, and the swapchain is not touched again. */
void vt_progress_close(struct vt_progress *progress);

/* Returns the new present's serial. They count from 1. */
uint64_t vt_progress_begin(struct vt_progress *progress, const struct vt_present_names *names);
/* The window system is being given that frame, which has been rendered since `ready`. If it says nothing
 * within `patience`, as of a hidden window, the present counts as done. */
void vt_progress_hand_over(struct vt_progress *progress, uint64_t serial, uint64_t ready, uint64_t patience);
/* All presents up to that one are done. It appeared at `time`, or never if that is 0. */
void vt_progress_finish(struct vt_progress *progress, uint64_t serial, uint64_t time);
void vt_progress_finish_all(struct vt_progress *progress);
bool vt_progress_is_oldest(struct vt_progress *progress, uint64_t serial);

/* The refresh period, in nanoseconds. */
void vt_progress_set_period(struct vt_progress *progress, uint64_t period);
uint64_t vt_progress_period(struct vt_progress *progress);

/* Takes what news the window system has, without waiting. */
void vt_progress_poll(struct vt_progress *progress);
/* Both return whether that present is done by the deadline. They also end if the device is lost. */
bool vt_progress_await(struct vt_progress *progress, uint64_t serial, uint64_t deadline);
bool vt_progress_await_id(struct vt_progress *progress, uint64_t id, uint64_t deadline);

/* For a fence: the point has passed, and that present is done or `deadline` has come. NULL without memory. */
struct vt_external_event *vt_progress_create_event(struct vt_progress *progress, uint64_t serial,
                                                   struct vt_point copied, uint64_t deadline);
/* As vkGetPastPresentationTimingGOOGLE. */
VkResult vt_progress_take_timings(struct vt_progress *progress, uint32_t *count,
                                  VkPastPresentationTimingGOOGLE *timings);
