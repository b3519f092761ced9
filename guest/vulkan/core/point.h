/* Points: how far a queue has come. The host numbers each queue's submissions as the guest does, and
 * publishes the last that has finished. */
#pragma once

#include "guest/vulkan/core/device.h"

/* The moment when a queue has finished a submission. A zeroed point has already passed. */
struct vt_point {
    struct vt_queue *queue;
    uint64_t serial;
};

bool vt_point_has_passed(struct vt_point point);
/* VK_SUCCESS, VK_TIMEOUT or VK_ERROR_DEVICE_LOST. Any thread may call it, and it allocates nothing. */
VkResult vt_point_wait(struct vt_point point, uint64_t timeout);
