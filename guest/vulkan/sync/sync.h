/* What a submission does to fences and timeline semaphores, whose state the guest keeps. All of it follows
 * from the points that have passed. */
#pragma once

#include "guest/vulkan/external/host_pointer.h"
#include "guest/vulkan/external/payload.h"
#include "guest/vulkan/external/signal_thread.h"

/* vkQueueSubmit of one batch of the driver's own, which also gives its point. */
VkResult vt_queue_submit_tracked(struct vt_queue *queue, const VkSubmitInfo *batch, VkFence fence,
                                 struct vt_point *point);

/* Signal a fence or a binary semaphore now, without the host, as acquiring an idle image does. */
void vt_fence_signal(struct vt_device *device, VkFence fence);
void vt_semaphore_signal(struct vt_device *device, VkSemaphore semaphore);

/* Until it is reset or submitted, the fence is signalled when the event has happened. It takes the event
 * over. False, with the event destroyed, without memory or for a fence that other programs share. */
bool vt_fence_await_event(struct vt_device *device, VkFence fence, struct vt_external_event *event);

/* The fence signals at the point. */
void vt_fence_follow(VkFence fence, struct vt_point point);

/* For each semaphore of a batch that ends at the point, before it is sent. `is_own` marks a batch of the
 * driver's, of which the program sees nothing but its end. The second returns whether the semaphore is a
 * timeline. */
void vt_semaphore_follow_wait(VkSemaphore semaphore, uint64_t value, struct vt_point point, bool is_own);
bool vt_semaphore_follow_signal(VkSemaphore semaphore, uint64_t value, struct vt_point point);

/* For a binary semaphore that may be exported or imported: before a submission that waits for it is sent, and
 * after one that signals it. */
void vt_semaphore_await_external(struct vt_device *device, VkSemaphore semaphore);
void vt_semaphore_signal_external(struct vt_device *device, VkSemaphore semaphore, struct vt_point point);

/* Wherever the application learns of the device's progress, or lets it go on. Returns `result`. */
static inline VkResult vt_device_catch_up(struct vt_device *device, VkResult result)
{
    if (VT_UNLIKELY(atomic_load_explicit(&device->has_external_objects, memory_order_relaxed))) {
        vt_host_pointers_sync(device);
        vt_signal_thread_flush(device);
    }
    return result;
}
