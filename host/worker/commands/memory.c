/* Device memory: the driver's own, or imported pages of the guest. */
#include <inttypes.h>
#include <stdlib.h>

#include "host/worker/core/call.h"
#include "host/worker/core/logical_device.h"

struct vt_allocation {
    /* What it holds: one of the two. */
    struct vt_mapping *mapping;
    uint64_t charge;

    uint32_t heap;
    uint64_t size; /* once it exists */
};

static void let_go(struct vt_worker *worker, struct vt_allocation *memory)
{
    if (memory->mapping)
        vt_mappings_put(&worker->mappings, memory->mapping);
    vt_account_refund(worker->start.account, VT_QUOTA_DEVICE_MEMORY, memory->charge);
    atomic_fetch_sub(&worker->heaps.usage[memory->heap], memory->size);
    free(memory);
}

/* Checks the allocation, and gives it the host's type. NULL if it cannot go ahead, with `*result` set. */
static struct vt_allocation *begin(struct vt_call *call, VkMemoryAllocateInfo *info, bool is_imported,
                                   VkResult *result)
{
    const struct vt_memory_types *types = &call->worker->types;
    *result = VK_ERROR_OUT_OF_DEVICE_MEMORY;
    if (info->memoryTypeIndex >= types->guest.memoryTypeCount ||
        vt_memory_type_is_imported(types, info->memoryTypeIndex) != is_imported) {
        vt_call_fail(call, "memory type %" PRIu32 " is not one for this command", info->memoryTypeIndex);
        return NULL;
    }
    /* Drivers round sizes up without looking for overflow. */
    if (!info->allocationSize || info->allocationSize > INT64_MAX)
        return NULL;
    struct vt_allocation *memory = calloc(1, sizeof(*memory));
    if (memory)
        memory->heap = types->guest.memoryTypes[info->memoryTypeIndex].heapIndex;
    info->memoryTypeIndex = types->host_index[info->memoryTypeIndex];
    return memory;
}

static void end(struct vt_call *call, struct vt_allocation *memory, uint64_t size, VkResult result)
{
    if (result != VK_SUCCESS) {
        let_go(call->worker, memory);
        return;
    }
    memory->size = size;
    atomic_fetch_add(&call->worker->heaps.usage[memory->heap], size);
    call->created[0]->as.memory = memory;
}

void vt_run_AllocateMemory(struct vt_call *call, struct vt_args_AllocateMemory *args)
{
    struct vt_worker *worker = call->worker;
    VkMemoryAllocateInfo *info = (VkMemoryAllocateInfo *)args->pAllocateInfo;
    struct vt_allocation *memory = begin(call, info, false, &args->result);
    if (!memory)
        return;
    /* The guest's figure for a buffer may be rounded up, and a dedicated allocation must be exact. */
    const VkMemoryDedicatedAllocateInfo *dedicated =
        vt_find_struct(info->pNext, VK_STRUCTURE_TYPE_MEMORY_DEDICATED_ALLOCATE_INFO);
    if (dedicated && dedicated->buffer) {
        const VkBufferMemoryRequirementsInfo2 which = {VK_STRUCTURE_TYPE_BUFFER_MEMORY_REQUIREMENTS_INFO_2,
                                                       NULL, dedicated->buffer};
        VkMemoryRequirements2 requirements = {VK_STRUCTURE_TYPE_MEMORY_REQUIREMENTS_2};
        call->device->get_buffer_requirements(args->device, &which, &requirements);
        info->allocationSize = requirements.memoryRequirements.size;
    }
    if (vt_account_charge(worker->start.account, VT_QUOTA_DEVICE_MEMORY, info->allocationSize)) {
        memory->charge = info->allocationSize;
        vt_call_driver(call, args);
    } else {
        vt_worker_decline(worker,
                          "%" PRIu64
                          " bytes more would take %s past its share of --max-device-memory %" PRIu64
                          "; raise that",
                          info->allocationSize, worker->program, worker->start.config->limits.device_memory);
    }
    end(call, memory, info->allocationSize, args->result);
}

void vt_run_ImportMemory(struct vt_call *call, struct vt_args_ImportMemory *args)
{
    VkMemoryAllocateInfo *info = (VkMemoryAllocateInfo *)args->pAllocateInfo;
    struct vt_allocation *memory = begin(call, info, true, &args->result);
    if (!memory)
        return;
    /* Imported pages cannot be dedicated. */
    VT_FOREACH_OUT_STRUCT (item, info) {
        while (item->pNext && item->pNext->sType == VK_STRUCTURE_TYPE_MEMORY_DEDICATED_ALLOCATE_INFO)
            item->pNext = item->pNext->pNext;
    }
#ifdef VK_EXT_zero_initialize_device_memory
    /* Nor can a driver clear them, which the guest has done. */
    VkMemoryAllocateFlagsInfo *flags =
        vt_find_struct(info->pNext, VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_FLAGS_INFO);
    if (flags)
        flags->flags &= ~VK_MEMORY_ALLOCATE_ZERO_INITIALIZE_BIT_EXT;
#endif
    info->allocationSize = vt_align(info->allocationSize, VT_PAGE_SIZE);
    if (args->offset % VT_PAGE_SIZE == 0)
        memory->mapping =
            vt_mappings_get(&call->worker->mappings, args->resource, args->offset, info->allocationSize);
    if (memory->mapping) {
        struct vt_error error;
        args->result = vt_import(&call->device->importer, vt_mapping_pages(memory->mapping), args->offset,
                                 info, args->pMemory, &error);
        if (args->result != VK_SUCCESS)
            vt_worker_decline(call->worker, "%s", error.text);
    } else {
        vt_call_fail(call,
                     "%" PRIu64 " bytes at %" PRIu64 " are not whole pages of a registered resource %" PRIu32,
                     info->allocationSize, args->offset, args->resource);
    }
    end(call, memory, info->allocationSize, args->result);
}

bool vt_memory_is_imported(const struct vt_object *object)
{
    return object->as.memory->mapping != NULL;
}

void vt_memory_free(struct vt_object *object)
{
    struct vt_logical_device *device = object->device;
    VT_DEVICE_PROC(device, FreeMemory)(device->handle, (VkDeviceMemory)object->handle, NULL);
    struct vt_allocation *memory = object->as.memory;
    if (memory->mapping)
        memory->mapping->last_submission = device->worker->submission_count;
    let_go(device->worker, memory);
}

void vt_run_FreeMemory(struct vt_call *call, struct vt_args_FreeMemory *args)
{
    vt_memory_free(vt_call_object(call, VT_HANDLE_DeviceMemory));
}
