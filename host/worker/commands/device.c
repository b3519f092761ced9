/* A logical device on the host's driver. */
#include "host/worker/core/logical_device.h"

#include <inttypes.h>
#include <stdlib.h>

#include "host/worker/commands/physical.h"
#include "host/worker/core/call.h"
#include "host/worker/queue/queue.h"
#include "host/worker/queue/semaphore.h"

/* The loader passes these on unchecked, and drivers index their tables with them. */
static bool has_queues(struct vt_call *call, const VkDeviceCreateInfo *info)
{
    VkQueueFamilyProperties families[VT_MAX_FAMILIES];
    uint32_t count = vt_driver_list_families(&call->worker->driver, families);
    for (uint32_t i = 0; i < info->queueCreateInfoCount; i++) {
        const VkDeviceQueueCreateInfo *wanted = &info->pQueueCreateInfos[i];
        if (wanted->queueFamilyIndex >= count || !wanted->queueCount ||
            wanted->queueCount > families[wanted->queueFamilyIndex].queueCount)
            return false;
        families[wanted->queueFamilyIndex].queueCount -= wanted->queueCount;
    }
    return true;
}

/* Adds the extensions of the import to the guest's. Returns those of the guest as a list, or NULL. */
static VkExtensionProperties *choose_extensions(struct vt_call *call, VkDeviceCreateInfo *info)
{
    const struct vt_worker *worker = call->worker;
    uint32_t count = info->enabledExtensionCount;
    const char **names =
        vt_arena_take(&call->arena, (uint64_t)count + VT_IMPORT_MAX_EXTENSIONS, sizeof(*names));
    VkExtensionProperties *list = vt_arena_zalloc(&call->arena, count, sizeof(*list));
    if (!names || !list)
        return NULL;
    for (uint32_t i = 0; i < count; i++) {
        names[i] = info->ppEnabledExtensionNames[i];
        if (!vt_has_extension(worker->extensions, worker->extension_count, names[i]))
            return NULL;
        snprintf(list[i].extensionName, sizeof(list[i].extensionName), "%s", names[i]);
    }
    info->enabledExtensionCount += vt_import_extensions(worker->probe->import, names + count);
    info->ppEnabledExtensionNames = names;
    return list;
}

static void load_own_procs(struct vt_logical_device *device)
{
    PFN_vkGetDeviceProcAddr get = VT_DRIVER_PROC(&device->worker->driver, vkGetDeviceProcAddr);
    device->create_fence = (PFN_vkCreateFence)get(device->handle, "vkCreateFence");
    device->destroy_fence = (PFN_vkDestroyFence)get(device->handle, "vkDestroyFence");
    device->reset_fences = (PFN_vkResetFences)get(device->handle, "vkResetFences");
    device->get_fence_status = (PFN_vkGetFenceStatus)get(device->handle, "vkGetFenceStatus");
    device->wait_for_fences = (PFN_vkWaitForFences)get(device->handle, "vkWaitForFences");
    device->wait_for_queue = (PFN_vkQueueWaitIdle)get(device->handle, "vkQueueWaitIdle");
    device->get_queue = (PFN_vkGetDeviceQueue)get(device->handle, "vkGetDeviceQueue");
    device->get_queue2 = (PFN_vkGetDeviceQueue2)get(device->handle, "vkGetDeviceQueue2");
    device->get_buffer_requirements =
        (PFN_vkGetBufferMemoryRequirements2)get(device->handle, "vkGetBufferMemoryRequirements2");
    device->build_structures =
        (PFN_vkCmdBuildAccelerationStructuresKHR)get(device->handle, "vkCmdBuildAccelerationStructuresKHR");
    bool has_1_4 = device->worker->api_version >= VK_MAKE_API_VERSION(0, 1, 4, 0);
    device->copy_memory_to_image =
        get(device->handle, has_1_4 ? "vkCopyMemoryToImage" : "vkCopyMemoryToImageEXT");
    device->copy_image_to_memory =
        get(device->handle, has_1_4 ? "vkCopyImageToMemory" : "vkCopyImageToMemoryEXT");
    vt_importer_init(&device->importer, device->worker->probe->import, device->handle, get);
}

void vt_run_CreateDevice(struct vt_call *call, struct vt_args_CreateDevice *args)
{
    struct vt_worker *worker = call->worker;
    VkDeviceCreateInfo *info = (VkDeviceCreateInfo *)args->pCreateInfo;
    if (!has_queues(call, info)) {
        vt_call_fail(call, "it asks for queues that the device does not have");
        return;
    }
    uint32_t device_count = 0;
    for (const struct vt_logical_device *other = worker->devices; other; other = other->next)
        device_count++;
    /* A driver starts threads for each device, which no other limit counts. */
    if (device_count >= worker->start.config->limits.devices) {
        vt_worker_decline(worker, "another device would pass --max-devices %" PRIu64,
                          worker->start.config->limits.devices);
        args->result = VK_ERROR_TOO_MANY_OBJECTS;
        return;
    }
    uint32_t extension_count = info->enabledExtensionCount;
    const VkExtensionProperties *extensions = choose_extensions(call, info);
    if (extensions && !vt_physical_has_features(worker, info)) {
        args->result = VK_ERROR_FEATURE_NOT_PRESENT;
        return;
    }
    struct vt_logical_device *device =
        calloc(1, sizeof(*device) + info->queueCreateInfoCount * sizeof(device->families[0]));
    args->result = !device ? VK_ERROR_OUT_OF_HOST_MEMORY : VK_ERROR_EXTENSION_NOT_PRESENT;
    if (device && extensions)
        vt_call_driver(call, args);
    if (!device || args->result != VK_SUCCESS) {
        free(device);
        return;
    }
    device->handle = *args->pDevice;
    device->worker = worker;
    pthread_mutex_init(&device->backlog_lock, NULL);
    pthread_cond_init(&device->backlog_moved, NULL);
    for (; device->family_count < info->queueCreateInfoCount; device->family_count++) {
        const VkDeviceQueueCreateInfo *family = &info->pQueueCreateInfos[device->family_count];
        device->families[device->family_count] =
            (VkDeviceQueueCreateInfo){.flags = family->flags,
                                      .queueFamilyIndex = family->queueFamilyIndex,
                                      .queueCount = family->queueCount};
    }
    vt_worker_load_procs(worker, device->procs, VT_LEVEL_DEVICE, extensions, extension_count, device->handle);
    load_own_procs(device);
    device->next = worker->devices;
    worker->devices = device;
    call->device = device;
}

/* Other objects that the guest left behind are the driver's to lose, as they would be without Vitrine. */
static void release_object(struct vt_object *object, enum vt_handle_type type)
{
    if (type == VT_HANDLE_DeviceMemory)
        vt_memory_free(object);
    else if (type == VT_HANDLE_Semaphore)
        vt_semaphore_put(vt_semaphore_of((VkSemaphore)object->handle));
}

void vt_logical_device_destroy(struct vt_logical_device *device)
{
    struct vt_worker *worker = device->worker;
    vt_queues_destroy(device);
    uint32_t credit = 0;
    bool has_removed_all = vt_objects_remove_all(&worker->objects, device, release_object, &credit);
    vt_account_refund(worker->start.account, VT_QUOTA_OBJECTS, credit);
    if (!has_removed_all) {
        vt_worker_fail(worker, "vkDestroyDevice: another thread is using one of its objects");
        return;
    }
    VT_DEVICE_PROC(device, DestroyDevice)(device->handle, NULL);
    struct vt_logical_device **link = &worker->devices;
    while (*link != device)
        link = &(*link)->next;
    *link = device->next;
    pthread_cond_destroy(&device->backlog_moved);
    pthread_mutex_destroy(&device->backlog_lock);
    free(device);
}

void vt_run_DestroyDevice(struct vt_call *call, struct vt_args_DestroyDevice *args)
{
    vt_logical_device_destroy(call->device);
}
