/* Points and fences. The host has no fence of the application's: a fence's slot holds the point at which it
 * signals, so creating, resetting, polling and waiting take no command. */
#include "guest/vulkan/external.h"
#include "guest/vulkan/object.h"
#include "guest/vulkan/sync.h"

/* A fence's value is one of these two, or else a serial above its queue's position in the device. */
#define UNSIGNALED 0u
#define SIGNALED 1u
#define QUEUE_BITS 16

struct fence_wait {
    struct vt_device *device;
    const VkFence *fences;
    uint32_t count;
    bool wants_all;
};

bool vt_point_has_passed(struct vt_point point)
{
    const struct vt_queue *queue = point.queue;
    if (!queue)
        return true;
    /* The host publishes 32 bits, and is never that many submissions behind. */
    uint32_t low = atomic_load_explicit(queue->completed, memory_order_acquire);
    uint64_t submitted = atomic_load_explicit(&queue->submitted, memory_order_acquire);
    return submitted - (uint32_t)((uint32_t)submitted - low) >= point.serial;
}

static bool is_past(void *point)
{
    return vt_point_has_passed(*(struct vt_point *)point);
}

VkResult vt_point_wait(struct vt_point point, uint64_t timeout)
{
    if (!point.queue)
        return VK_SUCCESS;
    return vt_context_wait(point.queue->base.context, &(struct vt_wait){is_past, &point, &point.queue->spin},
                           timeout);
}

static void set_value(struct vt_device *device, VkFence fence, uint64_t value)
{
    atomic_store_explicit(&vt_slot_of(device->base.context, fence)->as.fence, value, memory_order_release);
}

void vt_fence_follow(VkFence fence, struct vt_point point)
{
    struct vt_device *device = point.queue->device;
    set_value(device, fence, point.serial << QUEUE_BITS | (uint64_t)(point.queue - device->queues));
}

void vt_fence_signal(struct vt_device *device, VkFence fence)
{
    set_value(device, fence, SIGNALED);
    vt_context_wake_sleepers(device->base.context);
}

static bool is_signaled(struct vt_device *device, VkFence fence)
{
    uint64_t value =
        atomic_load_explicit(&vt_slot_of(device->base.context, fence)->as.fence, memory_order_acquire);
    if (value <= SIGNALED)
        return value == SIGNALED;
    return vt_point_has_passed(
        (struct vt_point){&device->queues[value % (1u << QUEUE_BITS)], value >> QUEUE_BITS});
}

static bool are_signaled(void *data)
{
    const struct fence_wait *wait = data;
    for (uint32_t i = 0; i < wait->count; i++) {
        if (is_signaled(wait->device, wait->fences[i]) != wait->wants_all)
            return !wait->wants_all;
    }
    return wait->wants_all;
}

VKAPI_ATTR VkResult VKAPI_CALL vt_CreateFence(VkDevice device, const VkFenceCreateInfo *pCreateInfo,
                                              const VkAllocationCallbacks *pAllocator, VkFence *pFence)
{
    VkResult result = vt_external_check(pCreateInfo->pNext);
    if (result == VK_SUCCESS)
        result = vt_local_create(device, pAllocator, 0, pFence);
    if (result == VK_SUCCESS && (pCreateInfo->flags & VK_FENCE_CREATE_SIGNALED_BIT))
        set_value((struct vt_device *)device, *pFence, SIGNALED);
    return result;
}

VKAPI_ATTR void VKAPI_CALL vt_DestroyFence(VkDevice device, VkFence fence,
                                           const VkAllocationCallbacks *pAllocator)
{
    vt_local_destroy(device, pAllocator, VT_ID(fence));
}

VKAPI_ATTR VkResult VKAPI_CALL vt_ResetFences(VkDevice device, uint32_t fenceCount, const VkFence *pFences)
{
    for (uint32_t i = 0; i < fenceCount; i++)
        set_value((struct vt_device *)device, pFences[i], UNSIGNALED);
    return VK_SUCCESS;
}

VKAPI_ATTR VkResult VKAPI_CALL vt_WaitForFences(VkDevice device, uint32_t fenceCount, const VkFence *pFences,
                                                VkBool32 waitAll, uint64_t timeout)
{
    struct vt_device *self = (struct vt_device *)device;
    struct fence_wait wait = {self, pFences, fenceCount, waitAll};
    return vt_context_wait(self->base.context, &(struct vt_wait){are_signaled, &wait, &self->spin}, timeout);
}

VKAPI_ATTR VkResult VKAPI_CALL vt_GetFenceStatus(VkDevice device, VkFence fence)
{
    VkResult result = vt_WaitForFences(device, 1, &fence, VK_TRUE, 0);
    return result == VK_TIMEOUT ? VK_NOT_READY : result;
}
