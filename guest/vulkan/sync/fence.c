/* Fences. The host has no fence of the application's: a fence's slot holds the point at which it
 * signals, so creating, resetting, polling and waiting take no command. One that is exported or imported has
 * its struct vt_payloads as its state. */
#include "guest/vulkan/core/object.h"
#include "guest/vulkan/external/handle_types.h"
#include "guest/vulkan/external/payload.h"
#include "guest/vulkan/external/shared_counter.h"
#include "guest/vulkan/sync/sync.h"

/* A fence's value is one of these two, or else a packed point. */
#define UNSIGNALED 0u
#define SIGNALED 1u
/* No one sleep covers the host, sync files and shared counters, so a wait for any of several looks this
 * often. */
#define MIXED_WAIT_SLICE VT_MS

struct fence_wait {
    struct vt_device *device;
    const VkFence *fences;
    uint32_t count;
    bool wants_all;
};

static void set_value(struct vt_device *device, VkFence fence, uint64_t value)
{
    atomic_store_explicit(&vt_slot_of(device->base.context, fence)->as.fence, value, memory_order_release);
}

static struct vt_payloads *payloads_of(struct vt_device *device, VkFence fence)
{
    return vt_state_of(device, fence);
}

void vt_fence_follow(VkFence fence, struct vt_point point)
{
    struct vt_device *device = point.queue->device;
    if (!vt_payloads_follow(payloads_of(device, fence), point))
        set_value(device, fence, vt_point_pack(point));
}

void vt_fence_signal(struct vt_device *device, VkFence fence)
{
    if (!vt_payloads_follow(payloads_of(device, fence), (struct vt_point){0}))
        set_value(device, fence, SIGNALED);
    vt_context_wake_sleepers(device->base.context);
}

bool vt_fence_await_event(struct vt_device *device, VkFence fence, struct vt_external_event *event)
{
    struct vt_payloads *payloads = payloads_of(device, fence);
    if (!payloads)
        payloads = vt_payloads_create(device, false, false);
    if (!payloads || vt_payloads_active(payloads)) {
        event->destroy(event);
        return false;
    }
    payloads->temporary = (struct vt_payload){VT_PAYLOAD_EVENT, .event = event};
    vt_state_of(device, fence) = payloads;
    return true;
}

static uint64_t get_value(struct vt_device *device, VkFence fence)
{
    return atomic_load_explicit(&vt_slot_of(device->base.context, fence)->as.fence, memory_order_acquire);
}

static bool is_signaled(struct vt_device *device, VkFence fence)
{
    const struct vt_payload *active = vt_payloads_active(payloads_of(device, fence));
    if (VT_UNLIKELY(active))
        return vt_payload_wait(device, active, 0) == VK_SUCCESS;
    uint64_t value = get_value(device, fence);
    return value != UNSIGNALED && vt_point_has_passed(vt_point_unpack(device, value));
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
    struct vt_device *self = (struct vt_device *)device;
    bool starts_signalled = pCreateInfo->flags & VK_FENCE_CREATE_SIGNALED_BIT;
    VkResult result = vt_external_check(self->physical, pCreateInfo->pNext);
    if (result == VK_SUCCESS)
        result = vt_local_create(device, pAllocator, 0, pFence);
    if (result != VK_SUCCESS)
        return result;
    set_value(self, *pFence, starts_signalled ? SIGNALED : UNSIGNALED);

    const VkExportFenceCreateInfo *export =
        vt_find_struct(pCreateInfo->pNext, VK_STRUCTURE_TYPE_EXPORT_FENCE_CREATE_INFO);
    if (!export || !(export->handleTypes & VK_EXTERNAL_FENCE_HANDLE_TYPE_OPAQUE_FD_BIT))
        return VK_SUCCESS;
    vt_state_of(device, *pFence) = vt_payloads_create(self, true, starts_signalled);
    if (payloads_of(self, *pFence))
        return VK_SUCCESS;
    vt_DestroyFence(device, *pFence, pAllocator);
    *pFence = VK_NULL_HANDLE;
    return VK_ERROR_OUT_OF_HOST_MEMORY;
}

VKAPI_ATTR void VKAPI_CALL vt_DestroyFence(VkDevice device, VkFence fence,
                                           const VkAllocationCallbacks *pAllocator)
{
    struct vt_device *self = (struct vt_device *)device;
    if (fence)
        vt_payloads_destroy(self, payloads_of(self, fence));
    vt_id_destroy(&self->base.context->ids, VT_ID(fence));
}

VKAPI_ATTR VkResult VKAPI_CALL vt_ResetFences(VkDevice device, uint32_t fenceCount, const VkFence *pFences)
{
    struct vt_device *self = (struct vt_device *)device;
    for (uint32_t i = 0; i < fenceCount; i++) {
        struct vt_payloads *payloads = payloads_of(self, pFences[i]);
        vt_payloads_drop_temporary(payloads);
        if (vt_payloads_active(payloads))
            vt_shared_counter_clear(payloads->permanent.counter);
        set_value(self, pFences[i], UNSIGNALED);
    }
    return VK_SUCCESS;
}

static VkResult wait_for_host(struct fence_wait *wait, uint64_t timeout)
{
    return vt_context_wait(wait->device->base.context,
                           &(struct vt_wait){are_signaled, wait, &wait->device->spin}, timeout);
}

static uint64_t time_left(uint64_t deadline)
{
    uint64_t now = vt_now();
    return deadline - VT_MIN(now, deadline);
}

static VkResult wait_for_payloads(struct fence_wait *wait, uint64_t timeout)
{
    uint64_t deadline = vt_deadline(timeout);
    bool has_any = false;
    for (uint32_t i = 0; i < wait->count; i++) {
        const struct vt_payload *active = vt_payloads_active(payloads_of(wait->device, wait->fences[i]));
        has_any |= active != NULL;
        VkResult result = active && (wait->wants_all || wait->count == 1)
                              ? vt_payload_wait(wait->device, active, time_left(deadline))
                              : VK_SUCCESS;
        if (result != VK_SUCCESS)
            return result;
    }
    VkResult result;
    do
        result = wait_for_host(wait, VT_MIN(time_left(deadline), has_any ? MIXED_WAIT_SLICE : UINT64_MAX));
    while (result == VK_TIMEOUT && time_left(deadline));
    return result;
}

/* A fence signals after its own submission's semaphores, so only a later one's exposes it. The point of a
 * shared fence is not kept, and may be on any queue. */
static bool may_be_exposed(const struct fence_wait *wait, struct vt_queue *queue)
{
    const uint64_t awaited = atomic_load(&queue->awaited);
    if (!awaited || vt_point_has_passed((struct vt_point){queue, awaited - 1}))
        return false;
    for (uint32_t i = 0; i < wait->count; i++) {
        const struct vt_payload *active = vt_payloads_active(payloads_of(wait->device, wait->fences[i]));
        const struct vt_point point = vt_point_unpack(wait->device, get_value(wait->device, wait->fences[i]));
        if (active ? active->kind == VT_PAYLOAD_COUNTER
                   : point.queue == queue && point.serial < awaited && !vt_point_has_passed(point))
            return true;
    }
    return false;
}

/* Looks again even if nothing is exposed now, for the news may have come since the wait gave up. */
static VkResult confirm_timeout(struct fence_wait *wait)
{
    struct vt_device *device = wait->device;
    for (uint32_t i = 0; i < device->queue_count; i++) {
        if (may_be_exposed(wait, &device->queues[i]))
            vt_queue_poll(&device->queues[i]);
    }
    if (atomic_load(&device->has_external_objects))
        vt_signal_thread_flush(device);
    return wait_for_host(wait, 0);
}

VKAPI_ATTR VkResult VKAPI_CALL vt_WaitForFences(VkDevice device, uint32_t fenceCount, const VkFence *pFences,
                                                VkBool32 waitAll, uint64_t timeout)
{
    struct vt_device *self = (struct vt_device *)device;
    struct fence_wait wait = {self, pFences, fenceCount, waitAll};
    bool has_external_objects = atomic_load_explicit(&self->has_external_objects, memory_order_relaxed);
    VkResult result =
        has_external_objects ? wait_for_payloads(&wait, timeout) : wait_for_host(&wait, timeout);
    if (result == VK_TIMEOUT)
        result = confirm_timeout(&wait);
    return vt_device_catch_up(self, result);
}

VKAPI_ATTR VkResult VKAPI_CALL vt_GetFenceStatus(VkDevice device, VkFence fence)
{
    VkResult result = vt_WaitForFences(device, 1, &fence, VK_TRUE, 0);
    return result == VK_TIMEOUT ? VK_NOT_READY : result;
}

VKAPI_ATTR VkResult VKAPI_CALL vt_ImportFenceFdKHR(VkDevice device,
                                                   const VkImportFenceFdInfoKHR *pImportFenceFdInfo)
{
    struct vt_device *self = (struct vt_device *)device;
    const VkImportFenceFdInfoKHR *info = pImportFenceFdInfo;
    if (!(info->handleType & vt_external_fence_types(self->physical)))
        return VK_ERROR_INVALID_EXTERNAL_HANDLE;
    struct vt_payloads *payloads = payloads_of(self, info->fence);
    VkResult result =
        vt_payloads_import(self, &payloads, info->handleType == VK_EXTERNAL_FENCE_HANDLE_TYPE_OPAQUE_FD_BIT,
                           info->flags & VK_FENCE_IMPORT_TEMPORARY_BIT, info->fd);
    vt_state_of(device, info->fence) = payloads;
    return result;
}

VKAPI_ATTR VkResult VKAPI_CALL vt_GetFenceFdKHR(VkDevice device, const VkFenceGetFdInfoKHR *pGetFdInfo,
                                                int *pFd)
{
    struct vt_device *self = (struct vt_device *)device;
    struct vt_payloads *payloads = payloads_of(self, pGetFdInfo->fence);
    if (pGetFdInfo->handleType != VK_EXTERNAL_FENCE_HANDLE_TYPE_SYNC_FD_BIT)
        return vt_payloads_export_opaque(payloads, pFd);
    VkResult result = vt_payloads_export_file(self, payloads,
                                              vt_point_unpack(self, get_value(self, pGetFdInfo->fence)), pFd);
    return result == VK_SUCCESS ? vt_ResetFences(device, 1, &pGetFdInfo->fence) : result;
}
