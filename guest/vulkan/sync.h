/* What a submission does to fences and timeline semaphores, whose state the guest keeps. The host numbers
 * each queue's submissions as the guest does, and publishes the last that has finished; all else follows. */
#pragma once

#include "guest/vulkan/device.h"
#include "guest/vulkan/mirror.h"

/* The moment when a queue has finished a submission. A zeroed point has already passed. */
struct vt_point {
    struct vt_queue *queue;
    uint64_t serial;
};

/* vkQueueSubmit of one batch, which also gives its point. It makes no round trip. */
VkResult vt_queue_submit_tracked(struct vt_queue *queue, const VkSubmitInfo *batch, VkFence fence,
                                 struct vt_point *point);
/* VK_SUCCESS, VK_TIMEOUT or VK_ERROR_DEVICE_LOST. Any thread may call it, and it allocates nothing. */
VkResult vt_point_wait(struct vt_point point, uint64_t timeout);

/* Signal a fence or a binary semaphore now, without the host, as acquiring an idle image does. */
void vt_fence_signal(struct vt_device *device, VkFence fence);
void vt_semaphore_signal(struct vt_device *device, VkSemaphore semaphore);

/* Something outside the GPU for which a fence can wait. Any thread may call either function. */
struct vt_outside_event {
    /* Whether it has happened, or does within `timeout`. It may return early. */
    bool (*await)(struct vt_outside_event *event, uint64_t timeout);
    void (*destroy)(struct vt_outside_event *event);
};

/* Until it is reset or submitted, the fence is signalled when the event has happened. It takes the event
 * over. False, with the event destroyed, without memory or for a fence that other programs share. */
bool vt_fence_await_event(struct vt_device *device, VkFence fence, struct vt_outside_event *event);

bool vt_point_has_passed(struct vt_point point);

/* The fence signals at the point. */
void vt_fence_follow(VkFence fence, struct vt_point point);

bool vt_semaphore_is_timeline(struct vt_device *device, VkSemaphore semaphore);
/* The timeline has reached `value` by the point, which waits for it or signals it. False if memory has run
 * out. */
bool vt_semaphore_follow(VkSemaphore semaphore, uint64_t value, struct vt_point point, bool is_signal);

/* For a binary semaphore that may be exported or imported: before a submission that waits for it is sent, and
 * after one that signals it. */
void vt_semaphore_await_outside(struct vt_device *device, VkSemaphore semaphore);
void vt_semaphore_signal_outside(struct vt_device *device, VkSemaphore semaphore, struct vt_point point);

/* Wherever the application learns of the device's progress, or lets it go on. Returns `result`. */
static inline VkResult vt_device_catch_up(struct vt_device *device, VkResult result)
{
    if (VT_UNLIKELY(atomic_load_explicit(&device->has_outsiders, memory_order_relaxed))) {
        vt_mirrors_reconcile(device);
        vt_publisher_flush(device);
    }
    return result;
}
