/* What a submission does to fences and timeline semaphores, whose state the guest keeps. The host numbers
 * each queue's submissions as the guest does, and publishes the last that has finished; all else follows. */
#pragma once

#include "guest/wsi/core.h"

bool vt_point_has_passed(struct vt_point point);

/* The fence signals at the point. */
void vt_fence_follow(VkFence fence, struct vt_point point);

bool vt_semaphore_is_timeline(struct vt_device *device, VkSemaphore semaphore);
/* The timeline has reached `value` by the point. False if memory has run out. */
bool vt_semaphore_follow(VkSemaphore semaphore, uint64_t value, struct vt_point point);
