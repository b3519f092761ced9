/* Device memory. A host-visible allocation is guest pages that the host's driver imports, so mapping it takes
 * no command, and it is always coherent. So is memory of any type that passes between processes. */
#include "guest/vulkan/memory/memory.h"

#include <sys/mman.h>
#include <unistd.h>

#include "guest/transport/sharing.h"
#include "guest/vulkan/core/object.h"
#include "guest/vulkan/external/handle_types.h"
#include "guest/vulkan/external/host_pointer.h"
#include "guest/vulkan/external/signal_thread.h"
#include "guest/vulkan/memory/report.h"

#define VISIBLE VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT
/* Cached allocations keep their whole blocks. Three of the largest may each be alone in one. */
#define MAX_CACHED_BLOCKS (VT_MAX_IDLE_MEMORY / 4 * 3)

static struct vt_physical_device *physical_of(VkDevice device)
{
    return ((struct vt_device *)device)->physical;
}

uint32_t vt_memory_types_with(const struct vt_physical_device *physical, VkMemoryPropertyFlags wanted,
                              VkMemoryPropertyFlags unwanted)
{
    uint32_t bits = 0;
    for (uint32_t type = 0; type < physical->memory.memoryTypeCount; type++)
        bits |= (uint32_t)((physical->memory.memoryTypes[type].propertyFlags & (wanted | unwanted)) == wanted)
                << type;
    return bits;
}

static bool is_host_visible(VkDevice device, uint32_t type)
{
    return type < VK_MAX_MEMORY_TYPES && (vt_memory_types_with(physical_of(device), VISIBLE, 0) & 1u << type);
}

uint32_t vt_memory_choose_visible_type(VkDevice device, uint32_t type_bits)
{
    const struct vt_physical_device *physical = physical_of(device);
    uint32_t cached =
        type_bits & vt_memory_types_with(physical, VISIBLE | VK_MEMORY_PROPERTY_HOST_CACHED_BIT, 0);
    uint32_t bits = cached ? cached : type_bits & vt_memory_types_with(physical, VISIBLE, 0);
    return bits ? (uint32_t)__builtin_ctz(bits) : VK_MAX_MEMORY_TYPES;
}

static void give_pages(VkDevice device, struct vt_memory *memory)
{
    vt_host_pointer_destroy((struct vt_device *)device, memory->host_pointer);
    if (memory->shared)
        vt_shared_resource_put(physical_of(device), memory->shared);
    else if (memory->frame)
        vt_shared_resource_put(physical_of(device), memory->frame);
    else
        vt_suballocator_free(physical_of(device)->suballocator, &memory->range);
}

/* `result` is that of taking the pages. */
static VkResult lend_pages(VkDevice device, const VkMemoryAllocateInfo *info,
                           const VkAllocationCallbacks *alloc, struct vt_memory *memory, VkResult result,
                           VkDeviceMemory *handle)
{
    if (result == VK_SUCCESS) {
        result = vt_wire_ImportMemory(device, info, memory->range.offset, memory->range.shmem->id, handle);
        if (result != VK_SUCCESS) {
            vt_context_explain_refusal(vt_context_of(device));
            give_pages(device, memory);
        }
    }
    if (result == VK_SUCCESS) {
        memory->heap = physical_of(device)->memory.memoryTypes[info->memoryTypeIndex].heapIndex;
        atomic_fetch_add(&physical_of(device)->heaps.usage[memory->heap], memory->range.size);
    }
    return vt_state_attach(device, alloc, memory, result, handle);
}

/* Where an allocation's pages must come from. */
struct origin {
    const VkImportMemoryFdInfoKHR *fd;
    const VkImportMemoryHostPointerInfoEXT *pointer;
    bool is_exported;
};

static struct origin find_origin(const VkMemoryAllocateInfo *info)
{
    const VkImportMemoryFdInfoKHR *fd =
        vt_find_struct(info->pNext, VK_STRUCTURE_TYPE_IMPORT_MEMORY_FD_INFO_KHR);
    const VkImportMemoryHostPointerInfoEXT *pointer =
        vt_find_struct(info->pNext, VK_STRUCTURE_TYPE_IMPORT_MEMORY_HOST_POINTER_INFO_EXT);
    const VkExportMemoryAllocateInfo *export =
        vt_find_struct(info->pNext, VK_STRUCTURE_TYPE_EXPORT_MEMORY_ALLOCATE_INFO);
    return (struct origin){fd && fd->handleType ? fd : NULL, pointer && pointer->handleType ? pointer : NULL,
                           export && export->handleTypes};
}

static VkResult take_shared_resource(VkDevice device, const VkImportMemoryFdInfoKHR *import,
                                     VkDeviceSize size, struct vt_memory *memory)
{
    VkResult result;
    if (import)
        result = vt_shared_resource_import(physical_of(device), import->fd, &memory->shared);
    else
        result = vt_shared_resource_create_external(physical_of(device), size, &memory->shared);
    if (result != VK_SUCCESS)
        return result;
    if (size > memory->shared->shmem.size) {
        vt_shared_resource_put(physical_of(device), memory->shared);
        return VK_ERROR_INVALID_EXTERNAL_HANDLE;
    }
    memory->range =
        (struct vt_range){.shmem = &memory->shared->shmem, .size = (size_t)vt_align(size, VT_PAGE_SIZE)};
    return VK_SUCCESS;
}

static VkResult take_pages(VkDevice device, struct origin origin, VkDeviceSize size, struct vt_memory *memory)
{
    struct vt_device *owner = (struct vt_device *)device;
    memory->is_imported = origin.fd || origin.pointer;
    if (origin.fd || origin.is_exported)
        return take_shared_resource(device, origin.fd, size, memory);
    VkResult result = vt_suballocator_alloc(owner->physical->suballocator, size, &memory->range);
    if (result != VK_SUCCESS || !origin.pointer)
        return result;
    memory->host_pointer =
        vt_host_pointer_create(owner, origin.pointer->pHostPointer,
                               (char *)memory->range.shmem->data + memory->range.offset, (size_t)size);
    if (!memory->host_pointer)
        give_pages(device, memory);
    return memory->host_pointer ? VK_SUCCESS : VK_ERROR_OUT_OF_HOST_MEMORY;
}

static VkResult allocate(VkDevice device, const VkMemoryAllocateInfo *pAllocateInfo,
                         const VkAllocationCallbacks *pAllocator, VkDeviceMemory *pMemory)
{
    *pMemory = VK_NULL_HANDLE;
    if (vt_external_check(physical_of(device), pAllocateInfo->pNext) != VK_SUCCESS)
        return VK_ERROR_INVALID_EXTERNAL_HANDLE;
    VkMemoryAllocateInfo info = *pAllocateInfo;
    const struct origin origin = find_origin(&info);
    const VkMemoryDedicatedAllocateInfo *dedicated =
        vt_find_struct(info.pNext, VK_STRUCTURE_TYPE_MEMORY_DEDICATED_ALLOCATE_INFO);
    bool needs_pages = origin.fd || origin.pointer || origin.is_exported ||
                       (dedicated && dedicated->image &&
                        vt_slot_of(vt_context_of(device), dedicated->image)->as.image.has_shadow);
    if (needs_pages && !is_host_visible(device, info.memoryTypeIndex))
        info.memoryTypeIndex = vt_memory_choose_visible_type(device, UINT32_MAX);

    if (!is_host_visible(device, info.memoryTypeIndex)) {
        VkResult result = vt_wire_AllocateMemory(device, &info, NULL, pMemory);
        if (result != VK_SUCCESS)
            vt_context_explain_refusal(vt_context_of(device));
        return result;
    }
    struct vt_memory *memory = vt_state_create(device, pAllocator, sizeof(*memory));
    VkResult result =
        memory ? take_pages(device, origin, info.allocationSize, memory) : VK_ERROR_OUT_OF_HOST_MEMORY;
    result = lend_pages(device, &info, pAllocator, memory, result, pMemory);
    if (result == VK_SUCCESS && origin.fd)
        close(origin.fd->fd);
    return result;
}

/* With `keeps_address`, nothing else can be mapped there meanwhile. */
static bool unplace(struct vt_memory *memory, bool keeps_address)
{
    if (!memory || !memory->placed)
        return true;
    if (!keeps_address)
        munmap(memory->placed, memory->range.size);
    else if (mmap(memory->placed, memory->range.size, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1,
                  0) == MAP_FAILED)
        return false;
    memory->placed = NULL;
    return true;
}

static void release(VkDevice device, VkDeviceMemory memory, const VkAllocationCallbacks *alloc)
{
    if (!memory)
        return;
    struct vt_memory *state = vt_state_of(device, memory);
    vt_wire_FreeMemory(device, memory, NULL);
    if (!state)
        return;
    if (state->shared)
        vt_signal_thread_forget((struct vt_device *)device, state->shared->shmem.id);
    unplace(state, false);
    give_pages(device, state);
    vt_free(vt_object_allocator(device, alloc), state);
}

/* Returns false if the cache is empty. */
static bool release_oldest_cached(VkDevice device)
{
    VkDeviceMemory memory = vt_memory_cache_take_oldest((struct vt_device *)device);
    release(device, memory, NULL);
    return memory != VK_NULL_HANDLE;
}

static void report_cached_blocks(VkDevice device)
{
    struct vt_physical_device *physical = physical_of(device);
    vt_shared_resources_set_idle_elsewhere(physical, vt_suballocator_idle(physical->suballocator));
}

bool vt_memory_flush_cache(VkDevice device)
{
    bool had_any = false;
    while (release_oldest_cached(device))
        had_any = true;
    report_cached_blocks(device);
    return had_any;
}

/* Gives back all that the program has freed. Returns whether an allocation may now succeed that failed when
 * `release_count` resources had been released. */
static bool reclaim(VkDevice device, uint64_t release_count)
{
    if (vt_context_is_lost(vt_context_of(device)))
        return false;
    bool had_cached = vt_memory_flush_cache(device);
    vt_shared_resources_trim(physical_of(device), true);
    return had_cached || vt_shared_resources_release_count(physical_of(device)) != release_count;
}

/* An allocation's first attempt stands between these two. The second returns whether to make another. */
static uint64_t begin_attempt(VkDevice device)
{
    vt_defer_shortages();
    return vt_shared_resources_release_count(physical_of(device));
}

static bool end_attempt(VkDevice device, uint64_t release_count, VkResult result)
{
    bool retries = result == VK_ERROR_OUT_OF_DEVICE_MEMORY && reclaim(device, release_count);
    vt_resume_shortages(result != VK_SUCCESS && !retries);
    return retries;
}

static _Atomic VkDeviceSize *usage_of(VkDevice device, const struct vt_memory *memory)
{
    return &physical_of(device)->heaps.usage[memory->heap];
}

/* A cached allocation keeps its handle, to which private data would stick, and its state, which is of the
 * device's allocator. */
static bool may_be_cached(VkDevice device, const VkAllocationCallbacks *alloc)
{
    const struct vt_device *owner = (struct vt_device *)device;
    return !alloc && !atomic_load(&owner->has_private_data) && !vt_context_is_lost(owner->base.context);
}

VKAPI_ATTR VkResult VKAPI_CALL vt_AllocateMemory(VkDevice device, const VkMemoryAllocateInfo *pAllocateInfo,
                                                 const VkAllocationCallbacks *pAllocator,
                                                 VkDeviceMemory *pMemory)
{
    struct vt_memory_key key = {0};
    if (may_be_cached(device, pAllocator))
        key = vt_memory_key_of(pAllocateInfo);
    *pMemory = key.size ? vt_memory_cache_take((struct vt_device *)device, key) : VK_NULL_HANDLE;
    if (*pMemory) {
        struct vt_memory *memory = vt_state_of(device, *pMemory);
        vt_suballocator_set_cached(physical_of(device)->suballocator, &memory->range, false);
        memset((char *)memory->range.shmem->data + memory->range.offset, 0, memory->range.size);
        atomic_fetch_add(usage_of(device, memory), memory->range.size);
        vt_memory_report_allocation((struct vt_device *)device, pAllocateInfo, *pMemory);
        return VK_SUCCESS;
    }
    uint64_t release_count = begin_attempt(device);
    VkResult result = allocate(device, pAllocateInfo, pAllocator, pMemory);
    if (end_attempt(device, release_count, result))
        result = allocate(device, pAllocateInfo, pAllocator, pMemory);
    /* The memory of freed descriptor sets may have gone too. */
    if (result == VK_ERROR_OUT_OF_DEVICE_MEMORY)
        atomic_store(&((struct vt_device *)device)->proven_set_load, 0);
    struct vt_memory *memory = result == VK_SUCCESS ? vt_state_of(device, *pMemory) : NULL;
    if (memory)
        memory->key = key;
    vt_memory_report_allocation((struct vt_device *)device, pAllocateInfo, *pMemory);
    return result;
}

static VkResult allocate_frame(VkDevice device, const VkMemoryAllocateInfo *info, VkExtent2D extent,
                               const VkAllocationCallbacks *alloc, VkDeviceMemory *handle)
{
    struct vt_memory *memory = vt_state_create(device, alloc, sizeof(*memory));
    VkResult result = VK_ERROR_OUT_OF_HOST_MEMORY;
    if (memory)
        result =
            vt_shared_resource_create_frame(physical_of(device), extent.width, extent.height, &memory->frame);
    if (result == VK_SUCCESS)
        memory->range = (struct vt_range){.shmem = &memory->frame->shmem, .size = memory->frame->shmem.size};
    return lend_pages(device, info, alloc, memory, result, handle);
}

VkResult vt_memory_create_frame(struct vt_device *device, uint32_t width, uint32_t height, VkDeviceSize size,
                                uint32_t type_bits, const VkAllocationCallbacks *alloc,
                                VkDeviceMemory *memory, const struct vt_shmem **frame)
{
    VkDevice handle = (VkDevice)device;
    const VkMemoryAllocateInfo info = {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, NULL, size,
                                       vt_memory_choose_visible_type(handle, type_bits)};
    *memory = VK_NULL_HANDLE;
    if (info.memoryTypeIndex == VK_MAX_MEMORY_TYPES ||
        size > vt_align(4 * (uint64_t)width * height, VT_PAGE_SIZE))
        return VK_ERROR_OUT_OF_DEVICE_MEMORY;
    const VkExtent2D extent = {width, height};
    uint64_t release_count = begin_attempt(handle);
    VkResult result = allocate_frame(handle, &info, extent, alloc, memory);
    if (end_attempt(handle, release_count, result))
        result = allocate_frame(handle, &info, extent, alloc, memory);
    const struct vt_memory *state = result == VK_SUCCESS ? vt_state_of(handle, *memory) : NULL;
    vt_memory_report_allocation(device, &info, *memory);
    *frame = state ? state->range.shmem : NULL;
    return result;
}

VKAPI_ATTR void VKAPI_CALL vt_FreeMemory(VkDevice device, VkDeviceMemory memory,
                                         const VkAllocationCallbacks *pAllocator)
{
    struct vt_device *owner = (struct vt_device *)device;
    struct vt_suballocator *suballocator = owner->physical->suballocator;
    struct vt_memory *state = memory ? vt_state_of(device, memory) : NULL;
    vt_memory_report_free(owner, memory);
    if (!state) {
        release(device, memory, pAllocator);
        return;
    }
    atomic_fetch_sub(usage_of(device, state), state->range.size);
    if (state->key.size && may_be_cached(device, pAllocator)) {
        unplace(state, false);
        vt_suballocator_set_cached(suballocator, &state->range, true);
        while (!vt_memory_cache_add(owner, (struct vt_cached_memory){memory, state->key}))
            release_oldest_cached(device);
    } else {
        release(device, memory, pAllocator);
    }
    if (vt_device_is_inherited(owner))
        return;
    for (bool has_more = true; has_more && vt_suballocator_idle(suballocator) > MAX_CACHED_BLOCKS;)
        has_more = release_oldest_cached(device);
    report_cached_blocks(device);
}

VKAPI_ATTR VkResult VKAPI_CALL vt_MapMemory(VkDevice device, VkDeviceMemory memory, VkDeviceSize offset,
                                            VkDeviceSize size, VkMemoryMapFlags flags, void **ppData)
{
    const struct vt_memory *state = vt_state_of(device, memory);
    *ppData = NULL;
    if (!state || offset >= state->range.size)
        return VK_ERROR_MEMORY_MAP_FAILED;
    char *start = state->host_pointer ? state->host_pointer->original
                                      : (char *)state->range.shmem->data + state->range.offset;
    *ppData = start + offset;
    return VK_SUCCESS;
}

VKAPI_ATTR void VKAPI_CALL vt_UnmapMemory(VkDevice device, VkDeviceMemory memory)
{
    unplace(vt_state_of(device, memory), false);
}

#ifdef VK_KHR_map_memory2
VKAPI_ATTR VkResult VKAPI_CALL vt_MapMemory2KHR(VkDevice device, const VkMemoryMapInfoKHR *pMemoryMapInfo,
                                                void **ppData)
{
    const VkMemoryMapInfoKHR *info = pMemoryMapInfo;
    VkResult result = vt_MapMemory(device, info->memory, info->offset, info->size, info->flags, ppData);
#ifdef VK_EXT_map_memory_placed
    const VkMemoryMapPlacedInfoEXT *place =
        vt_find_struct(info->pNext, VK_STRUCTURE_TYPE_MEMORY_MAP_PLACED_INFO_EXT);
    if (result != VK_SUCCESS || !(info->flags & VK_MEMORY_MAP_PLACED_BIT_EXT))
        return result;
    struct vt_memory *state = vt_state_of(device, info->memory);
    if (!place || !place->pPlacedAddress || info->offset || state->host_pointer ||
        !vt_transport_map_at(vt_context_of(device)->transport, state->range.shmem, state->range.offset,
                             state->range.size, place->pPlacedAddress))
        return VK_ERROR_MEMORY_MAP_FAILED;
    *ppData = state->placed = place->pPlacedAddress;
#endif
    return result;
}

VKAPI_ATTR VkResult VKAPI_CALL vt_UnmapMemory2KHR(VkDevice device,
                                                  const VkMemoryUnmapInfoKHR *pMemoryUnmapInfo)
{
    /* VK_MEMORY_UNMAP_RESERVE_BIT_EXT is the only flag. */
    return unplace(vt_state_of(device, pMemoryUnmapInfo->memory), pMemoryUnmapInfo->flags)
               ? VK_SUCCESS
               : VK_ERROR_MEMORY_MAP_FAILED;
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

VKAPI_ATTR VkResult VKAPI_CALL vt_GetMemoryFdKHR(VkDevice device, const VkMemoryGetFdInfoKHR *pGetFdInfo,
                                                 int *pFd)
{
    const struct vt_memory *state = vt_state_of(device, pGetFdInfo->memory);
    *pFd = -1;
    if (!state || !state->shared) {
        vt_tell("the program exports memory that it did not allocate with VkExportMemoryAllocateInfo");
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    }
    return vt_transport_export(vt_context_of(device)->transport, &state->shared->shmem, pFd)
               ? VK_ERROR_TOO_MANY_OBJECTS
               : VK_SUCCESS;
}

VKAPI_ATTR VkResult VKAPI_CALL vt_GetMemoryFdPropertiesKHR(VkDevice device,
                                                           VkExternalMemoryHandleTypeFlagBits handleType,
                                                           int fd,
                                                           VkMemoryFdPropertiesKHR *pMemoryFdProperties)
{
    struct vt_physical_device *physical = physical_of(device);
    struct vt_shared_resource *shared;
    pMemoryFdProperties->memoryTypeBits = 0;
    if (!(handleType & vt_external_fd_types(physical)) ||
        vt_shared_resource_import(physical, fd, &shared) != VK_SUCCESS)
        return VK_ERROR_INVALID_EXTERNAL_HANDLE;
    vt_shared_resource_put(physical, shared);
    pMemoryFdProperties->memoryTypeBits = vt_memory_types_with(
        physical, 0, VK_MEMORY_PROPERTY_LAZILY_ALLOCATED_BIT | VK_MEMORY_PROPERTY_PROTECTED_BIT);
    return VK_SUCCESS;
}

VKAPI_ATTR VkResult VKAPI_CALL vt_GetMemoryHostPointerPropertiesEXT(
    VkDevice device, VkExternalMemoryHandleTypeFlagBits handleType, const void *pHostPointer,
    VkMemoryHostPointerPropertiesEXT *pMemoryHostPointerProperties)
{
    pMemoryHostPointerProperties->memoryTypeBits = vt_memory_types_with(physical_of(device), VISIBLE, 0);
    return handleType == VK_EXTERNAL_MEMORY_HANDLE_TYPE_HOST_ALLOCATION_BIT_EXT
               ? VK_SUCCESS
               : VK_ERROR_INVALID_EXTERNAL_HANDLE;
}
