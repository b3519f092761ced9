/* The logical device and its queues. */
#include <unistd.h>

#include "guest/vulkan/core/entrypoints.h"
#include "guest/vulkan/external/signal_thread.h"
#include "guest/vulkan/feedback/feedback.h"
#include "guest/vulkan/memory/memory.h"
#include "guest/vulkan/memory/report.h"
#include "guest/vulkan/physical_device.h"

static VkResult place_serial(struct vt_queue *queue)
{
    struct vt_device *device = queue->device;
    struct vt_context *context = device->base.context;
    for (queue->slot = 0; queue->slot < VT_MAX_QUEUES; queue->slot++) {
        if (!atomic_exchange(&device->physical->queue_slots[queue->slot], true)) {
            atomic_store(&context->page->completed[queue->slot], 0);
            queue->completed = &context->page->completed[queue->slot];
            return VK_SUCCESS;
        }
    }
    if (!vt_host_knows(device->physical, VT_OP_GetQueueAt))
        return VK_ERROR_TOO_MANY_OBJECTS;
    if (!device->serials.data && !vt_context_create_shmem(context, VT_PAGE_SIZE, &device->serials))
        return VK_ERROR_OUT_OF_DEVICE_MEMORY;
    queue->completed = (_Atomic uint32_t *)device->serials.data + (queue - device->queues);
    return VK_SUCCESS;
}

static void destroy(struct vt_device *device)
{
    vt_feedback_device_fini(device);
    vt_signal_thread_fini(device);
    vt_memory_cache_fini(device);
    vt_memory_report_fini(device);
    if (device->signalled_file >= 0)
        close(device->signalled_file);
    for (uint32_t i = 0; i < device->queue_count; i++) {
        vt_object_fini(&device->queues[i].base);
        if (device->queues[i].slot < VT_MAX_QUEUES)
            atomic_store(&device->physical->queue_slots[device->queues[i].slot], false);
    }
    if (device->serials.data) {
        vt_wire_ReleaseResource(vt_wire_instance(device->physical), device->serials.id);
        vt_transport_destroy_shmem(device->base.context->transport, &device->serials);
    }
    atomic_fetch_sub(&device->physical->device_count, 1);
    vt_object_fini(&device->base);
    vt_free(&device->alloc, device->descriptor_forms);
    pthread_mutex_destroy(&device->query_lock);
    pthread_mutex_destroy(&device->lock);
    VkAllocationCallbacks alloc = device->alloc;
    vt_free(&alloc, device);
}

static VkResult init_queues(struct vt_device *device, const VkDeviceCreateInfo *info)
{
    for (uint32_t i = 0; i < info->queueCreateInfoCount; i++) {
        const VkDeviceQueueCreateInfo *family = &info->pQueueCreateInfos[i];
        for (uint32_t index = 0; index < family->queueCount; index++) {
            struct vt_queue *queue = &device->queues[device->queue_count++];
            *queue = (struct vt_queue){.device = device,
                                       .family = family->queueFamilyIndex,
                                       .index = index,
                                       .flags = family->flags,
                                       .slot = VT_MAX_QUEUES,
                                       .lock = PTHREAD_MUTEX_INITIALIZER};
            if (!vt_object_init(&queue->base, device->base.context))
                return VK_ERROR_OUT_OF_HOST_MEMORY;
            VkResult result = place_serial(queue);
            if (result != VK_SUCCESS)
                return result;
        }
    }
    return VK_SUCCESS;
}

static VkResult create_on_host(struct vt_device *device, const VkDeviceCreateInfo *requested)
{
    const struct vt_physical_device *physical = device->physical;
    const char *forwarded[VT_EXTENSION_COUNT];
    VkDeviceCreateInfo info = *requested;
    info.ppEnabledExtensionNames = forwarded;
    info.enabledExtensionCount = 0;
    for (uint32_t i = 0; i < requested->enabledExtensionCount; i++) {
        const char *name = requested->ppEnabledExtensionNames[i];
        int index = vt_find_extension(physical->extensions, physical->extension_count, name);
        if (index < 0)
            return VK_ERROR_EXTENSION_NOT_PRESENT;
        /* That one would need an instance extension on the host. */
        if (!device->enabled[index] && (uint32_t)index < physical->host_extension_count &&
            strcmp(name, VK_EXT_DEBUG_MARKER_EXTENSION_NAME) != 0)
            forwarded[info.enabledExtensionCount++] = name;
        device->enabled[index] = true;
    }
    /* The guest offers the newer name also where the driver has only the older. */
    const char *older = VK_EXT_CALIBRATED_TIMESTAMPS_EXTENSION_NAME, *newer = "VK_KHR_calibrated_timestamps";
    if (vt_device_has(device, newer) && !vt_host_has(physical, newer) && !vt_device_has(device, older) &&
        vt_host_has(physical, older))
        forwarded[info.enabledExtensionCount++] = older;
    if (!vt_physical_device_allows_features(physical, requested))
        return VK_ERROR_FEATURE_NOT_PRESENT;
    VkDevice handle = (VkDevice)device;
    VkResult result = vt_wire_CreateDevice((VkPhysicalDevice)physical, &info, NULL, &handle);
    if (result == VK_ERROR_TOO_MANY_OBJECTS)
        vt_context_explain_refusal(device->base.context);
    for (uint32_t i = 0; result == VK_SUCCESS && i < device->queue_count; i++) {
        struct vt_queue *queue = &device->queues[i];
        const VkDeviceQueueInfo2 which = {VK_STRUCTURE_TYPE_DEVICE_QUEUE_INFO_2, NULL, queue->flags,
                                          queue->family, queue->index};
        if (queue->slot < VT_MAX_QUEUES)
            vt_wire_GetQueue(handle, &which, queue->slot, &(VkQueue){(VkQueue)queue});
        else
            vt_wire_GetQueueAt(handle, &which, device->serials.id, i, &(VkQueue){(VkQueue)queue});
    }
    return result;
}

VKAPI_ATTR VkResult VKAPI_CALL vt_CreateDevice(VkPhysicalDevice physicalDevice,
                                               const VkDeviceCreateInfo *pCreateInfo,
                                               const VkAllocationCallbacks *pAllocator, VkDevice *pDevice)
{
    struct vt_physical_device *physical = (struct vt_physical_device *)physicalDevice;
    size_t queue_count = 0;
    for (uint32_t i = 0; i < pCreateInfo->queueCreateInfoCount; i++)
        queue_count += VT_MIN(pCreateInfo->pQueueCreateInfos[i].queueCount, VT_MAX_QUEUES + 1);
    if (queue_count > VT_MAX_QUEUES)
        return VK_ERROR_TOO_MANY_OBJECTS;
    vt_context_explain_inheritance(physical->base.context);
    if (vt_context_is_lost(physical->base.context))
        return VK_ERROR_DEVICE_LOST;

    const VkAllocationCallbacks *alloc = vt_allocator(pAllocator, &physical->instance->alloc);
    size_t size =
        sizeof(struct vt_device) + queue_count * sizeof(struct vt_queue) + physical->extension_count;
    struct vt_device *device = vt_zalloc(alloc, size, VK_SYSTEM_ALLOCATION_SCOPE_DEVICE);
    if (!device)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    atomic_fetch_add(&physical->device_count, 1);
    device->physical = physical;
    device->alloc = *alloc;
    device->queues = (struct vt_queue *)(device + 1);
    device->enabled = (bool *)(device->queues + queue_count);
    pthread_mutex_init(&device->lock, NULL);
    pthread_mutex_init(&device->query_lock, NULL);
    device->signalled_file = -1;

    bool has_parts = vt_object_init(&device->base, physical->base.context) && vt_memory_cache_init(device) &&
                     vt_feedback_device_init(device) && vt_memory_report_init(device, pCreateInfo);
    VkResult result = has_parts ? init_queues(device, pCreateInfo) : VK_ERROR_OUT_OF_HOST_MEMORY;
    if (result == VK_SUCCESS && !vt_signal_thread_init(device))
        result = VK_ERROR_OUT_OF_HOST_MEMORY;
    if (result == VK_SUCCESS)
        result = create_on_host(device, pCreateInfo);
    if (result == VK_SUCCESS)
        *pDevice = (VkDevice)device;
    else
        destroy(device);
    return result;
}

VKAPI_ATTR void VKAPI_CALL vt_DestroyDevice(VkDevice device, const VkAllocationCallbacks *pAllocator)
{
    struct vt_device *self = (struct vt_device *)device;
    if (!self)
        return;
    vt_feedback_device_fini(self);
    if (!vt_device_is_inherited(self))
        vt_memory_flush_cache(device);
    vt_wire_DestroyDevice(device, NULL);
    vt_shared_resources_trim(self->physical, false);
    destroy(self);
}

VKAPI_ATTR void VKAPI_CALL vt_GetDeviceQueue2(VkDevice device, const VkDeviceQueueInfo2 *pQueueInfo,
                                              VkQueue *pQueue)
{
    const struct vt_device *self = (struct vt_device *)device;
    *pQueue = VK_NULL_HANDLE;
    for (struct vt_queue *queue = self->queues; queue < self->queues + self->queue_count; queue++) {
        if (queue->family == pQueueInfo->queueFamilyIndex && queue->index == pQueueInfo->queueIndex &&
            queue->flags == pQueueInfo->flags)
            *pQueue = (VkQueue)queue;
    }
}

VKAPI_ATTR void VKAPI_CALL vt_GetDeviceQueue(VkDevice device, uint32_t queueFamilyIndex, uint32_t queueIndex,
                                             VkQueue *pQueue)
{
    const VkDeviceQueueInfo2 info = {VK_STRUCTURE_TYPE_DEVICE_QUEUE_INFO_2, NULL, 0, queueFamilyIndex,
                                     queueIndex};
    vt_GetDeviceQueue2(device, &info, pQueue);
}
