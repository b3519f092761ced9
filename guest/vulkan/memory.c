/* Device memory. A host-visible allocation is guest pages that the host's driver imports, so mapping it
 * takes no command, and it is always coherent. Its state is its struct vt_range; other memory has none. */
#include "guest/vulkan/memory.h"

#include "guest/vulkan/external.h"
#include "guest/vulkan/object.h"

static struct vt_physical_device *physical_of(VkDevice device)
{
    return ((struct vt_device *)device)->physical;
}

static bool is_host_visible(VkDevice device, uint32_t type)
{
    const VkPhysicalDeviceMemoryProperties *memory = &physical_of(device)->memory;
    return type < memory->memoryTypeCount &&
           (memory->memoryTypes[type].propertyFlags & VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT);
}

/* `result` is that of taking the range. */
static VkResult import(VkDevice device, const VkMemoryAllocateInfo *info, const VkAllocationCallbacks *alloc,
                       struct vt_range *range, VkResult result, VkDeviceMemory *memory)
{
    if (result == VK_SUCCESS) {
        result = vt_wire_ImportMemory(device, info, range->offset, range->shmem->id, memory);
        if (result != VK_SUCCESS) {
            vt_context_explain_refusal(vt_context_of(device));
            vt_pool_give(&physical_of(device)->pool, range);
        }
    }
    if (result == VK_SUCCESS) {
        uint32_t heap = physical_of(device)->memory.memoryTypes[info->memoryTypeIndex].heapIndex;
        vt_slot_of(vt_context_of(device), *memory)->as.memory_heap = heap;
        atomic_fetch_add(&physical_of(device)->heaps.usage[heap], range->size);
    }
    return vt_state_attach(device, alloc, range, result, memory);
}

VKAPI_ATTR VkResult VKAPI_CALL vt_AllocateMemory(VkDevice device, const VkMemoryAllocateInfo *pAllocateInfo,
                                                 const VkAllocationCallbacks *pAllocator,
                                                 VkDeviceMemory *pMemory)
{
    *pMemory = VK_NULL_HANDLE;
    if (vt_external_check(pAllocateInfo->pNext) != VK_SUCCESS)
        return VK_ERROR_INVALID_EXTERNAL_HANDLE;
    if (!is_host_visible(device, pAllocateInfo->memoryTypeIndex)) {
        VkResult result = vt_wire_AllocateMemory(device, pAllocateInfo, NULL, pMemory);
        if (result != VK_SUCCESS)
            vt_context_explain_refusal(vt_context_of(device));
        return result;
    }
    struct vt_range *range = vt_state_create(device, pAllocator, sizeof(*range));
    VkResult result = range ? vt_pool_take(&physical_of(device)->pool, pAllocateInfo->allocationSize, range)
                            : VK_ERROR_OUT_OF_HOST_MEMORY;
    return import(device, pAllocateInfo, pAllocator, range, result, pMemory);
}

/* The guest's processor reads frames, so a cached type is best. Returns VK_MAX_MEMORY_TYPES if none fits. */
static uint32_t choose_frame_type(VkDevice device, uint32_t type_bits)
{
    const VkMemoryType *types = physical_of(device)->memory.memoryTypes;
    uint32_t choice = VK_MAX_MEMORY_TYPES;
    for (uint32_t type = 0; type < VK_MAX_MEMORY_TYPES; type++) {
        if (!(type_bits & 1u << type) || !is_host_visible(device, type))
            continue;
        if (types[type].propertyFlags & VK_MEMORY_PROPERTY_HOST_CACHED_BIT)
            return type;
        choice = VT_MIN(choice, type);
    }
    return choice;
}

VkResult vt_memory_create_frame(struct vt_device *device, uint32_t width, uint32_t height, VkDeviceSize size,
                                uint32_t type_bits, const VkAllocationCallbacks *alloc,
                                VkDeviceMemory *memory, const struct vt_shmem **frame)
{
    VkDevice handle = (VkDevice)device;
    const VkMemoryAllocateInfo info = {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, NULL, size,
                                       choose_frame_type(handle, type_bits)};
    *memory = VK_NULL_HANDLE;
    if (info.memoryTypeIndex == VK_MAX_MEMORY_TYPES ||
        size > vt_align(4 * (uint64_t)width * height, VT_PAGE_SIZE))
        return VK_ERROR_OUT_OF_DEVICE_MEMORY;
    struct vt_range *range = vt_state_create(handle, alloc, sizeof(*range));
    VkResult result = range ? vt_pool_take_frame(&device->physical->pool, width, height, range)
                            : VK_ERROR_OUT_OF_HOST_MEMORY;
    result = import(handle, &info, alloc, range, result, memory);
    *frame = result == VK_SUCCESS ? range->shmem : NULL;
    return result;
}

VKAPI_ATTR void VKAPI_CALL vt_FreeMemory(VkDevice device, VkDeviceMemory memory,
                                         const VkAllocationCallbacks *pAllocator)
{
    if (!memory)
        return;
    struct vt_range *range = vt_state_of(device, memory);
    uint32_t heap = vt_slot_of(vt_context_of(device), memory)->as.memory_heap;
    vt_wire_FreeMemory(device, memory, NULL);
    if (!range)
        return;
    atomic_fetch_sub(&physical_of(device)->heaps.usage[heap], range->size);
    vt_pool_give(&physical_of(device)->pool, range);
    vt_free(vt_object_allocator(device, pAllocator), range);
}

VKAPI_ATTR VkResult VKAPI_CALL vt_MapMemory(VkDevice device, VkDeviceMemory memory, VkDeviceSize offset,
                                            VkDeviceSize size, VkMemoryMapFlags flags, void **ppData)
{
    const struct vt_range *range = vt_state_of(device, memory);
    *ppData = range && offset < range->size ? (char *)range->shmem->data + range->offset + offset : NULL;
    return *ppData ? VK_SUCCESS : VK_ERROR_MEMORY_MAP_FAILED;
}

VKAPI_ATTR void VKAPI_CALL vt_UnmapMemory(VkDevice device, VkDeviceMemory memory)
{
}

#ifdef VK_KHR_map_memory2
VKAPI_ATTR VkResult VKAPI_CALL vt_MapMemory2KHR(VkDevice device, const VkMemoryMapInfoKHR *pMemoryMapInfo,
                                                void **ppData)
{
    const VkMemoryMapInfoKHR *info = pMemoryMapInfo;
    return vt_MapMemory(device, info->memory, info->offset, info->size, info->flags, ppData);
}

VKAPI_ATTR VkResult VKAPI_CALL vt_UnmapMemory2KHR(VkDevice device,
                                                  const VkMemoryUnmapInfoKHR *pMemoryUnmapInfo)
{
    return VK_SUCCESS;
}
#endif

VKAPI_ATTR VkResult VKAPI_CALL vt_FlushMappedMemoryRanges(VkDevice device, uint32_t memoryRangeCount,
                                                          const VkMappedMemoryRange *pMemoryRanges)
{
    return VK_SUCCESS;
}

VKAPI_ATTR VkResult VKAPI_CALL vt_InvalidateMappedMemoryRanges(VkDevice device, uint32_t memoryRangeCount,
                                                               const VkMappedMemoryRange *pMemoryRanges)
{
    return VK_SUCCESS;
}
