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

/* A point as one word, for an object's slot. 0 and 1 are left free. */
uint64_t vt_point_pack(struct vt_point point);
/* Those two give a zeroed point. */
struct vt_point vt_point_unpack(struct vt_device *device, uint64_t word);

/* The guest hears of a point a little after the GPU has passed it. A program can tell only through a batch
 * that waits for a signal at or after the point, whose results it may see first. So before the guest says
 * "not yet" of a signal that such a batch exposes, it asks the host. This notes a wait for a signal at the
 * point. */
void vt_point_expose(struct vt_point point);
bool vt_point_is_exposed(struct vt_point point);

/* A round trip, after which the guest has heard of all that the queue has finished. Returns VK_NOT_READY if
 * the host would rather have no more submissions for it yet. */
VkResult vt_queue_poll(struct vt_queue *queue);
