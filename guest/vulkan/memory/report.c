/* VK_EXT_device_memory_report. */
#include "guest/vulkan/memory/report.h"

#include <unistd.h>

#include "guest/vulkan/core/object.h"
#include "guest/vulkan/memory/memory.h"

#define LISTENER VK_STRUCTURE_TYPE_DEVICE_DEVICE_MEMORY_REPORT_CREATE_INFO_EXT

bool vt_memory_report_init(struct vt_device *device, const VkDeviceCreateInfo *info)
{
    size_t count = 0;
    VT_FOREACH_STRUCT (item, info->pNext)
        count += item->sType == LISTENER;
    if (!count)
        return true;
    VkDeviceDeviceMemoryReportCreateInfoEXT *listener = device->memory_listeners =
        vt_zalloc(&device->alloc, (count + 1) * sizeof(*listener), VK_SYSTEM_ALLOCATION_SCOPE_DEVICE);
    VT_FOREACH_STRUCT (item, listener ? info->pNext : NULL) {
        if (item->sType == LISTENER)
            *listener++ = *(const VkDeviceDeviceMemoryReportCreateInfoEXT *)item;
    }
    return listener;
}

void vt_memory_report_fini(struct vt_device *device)
{
    vt_free(&device->alloc, device->memory_listeners);
}

/* Memory that processes share has one id in all of them. Any other's holds its process and its place. */
static uint64_t object_id(const struct vt_memory *state, VkDeviceMemory memory,
                          const struct vt_device *device)
{
    if (state && state->shared)
        return state->shared->shmem.id;
    return (uint64_t)getpid() << 42 |
           (uintptr_t)vt_slot_of(device->base.context, memory) / 8 % (UINT64_C(1) << 42);
}

static void report(const struct vt_device *device, VkDeviceMemory memory, bool is_free, VkDeviceSize size,
                   uint32_t heap)
{
    const struct vt_memory *state = memory ? vt_slot_of(device->base.context, memory)->state : NULL;
    VkDeviceMemoryReportCallbackDataEXT data = {
        .sType = VK_STRUCTURE_TYPE_DEVICE_MEMORY_REPORT_CALLBACK_DATA_EXT,
        .type = is_free ? VK_DEVICE_MEMORY_REPORT_EVENT_TYPE_FREE_EXT
                        : VK_DEVICE_MEMORY_REPORT_EVENT_TYPE_ALLOCATE_EXT,
        .memoryObjectId = memory ? object_id(state, memory, device) : 0,
        .size = size,
        .objectType = VK_OBJECT_TYPE_DEVICE_MEMORY,
        .objectHandle = VT_ID(memory),
        .heapIndex = state ? state->heap : heap,
    };
    if (!memory)
        data.type = VK_DEVICE_MEMORY_REPORT_EVENT_TYPE_ALLOCATION_FAILED_EXT;
    else if (state && state->is_imported)
        data.type = is_free ? VK_DEVICE_MEMORY_REPORT_EVENT_TYPE_UNIMPORT_EXT
                            : VK_DEVICE_MEMORY_REPORT_EVENT_TYPE_IMPORT_EXT;
    for (const VkDeviceDeviceMemoryReportCreateInfoEXT *it = device->memory_listeners; it->sType; it++) {
        if (it->pfnUserCallback)
            it->pfnUserCallback(&data, it->pUserData);
    }
}

void vt_memory_report_allocation(const struct vt_device *device, const VkMemoryAllocateInfo *info,
                                 VkDeviceMemory memory)
{
    const VkMemoryType *types = device->physical->memory.memoryTypes;
    if (device->memory_listeners)
        report(device, memory, false, info->allocationSize,
               types[info->memoryTypeIndex % VK_MAX_MEMORY_TYPES].heapIndex);
}

void vt_memory_report_free(const struct vt_device *device, VkDeviceMemory memory)
{
    if (device->memory_listeners && memory)
        report(device, memory, true, 0, 0);
}
