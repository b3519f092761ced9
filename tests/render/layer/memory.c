/* The profile's memory types and imports, over the driver's one type and its host pointers. */
#include <sys/mman.h>

#include "tests/hardware/dma_buf.h"
#include "tests/render/layer/layer.h"
#include "tests/render/layer/notes.h"

VkResult layer_GetMemoryHostPointerPropertiesEXT(VkDevice device, VkExternalMemoryHandleTypeFlagBits type,
                                                 const void *pointer,
                                                 VkMemoryHostPointerPropertiesEXT *properties)
{
    properties->memoryTypeBits = profile()->pointer.types;
    return VK_SUCCESS;
}

VkResult layer_GetMemoryFdPropertiesKHR(VkDevice device, VkExternalMemoryHandleTypeFlagBits type, int fd,
                                        VkMemoryFdPropertiesKHR *properties)
{
    properties->memoryTypeBits = profile()->dma_buf.types;
    return VK_SUCCESS;
}

static bool refuses(const struct import_rules *rules, uint32_t type)
{
    return rules->refuses_memfds || !(rules->types & 1u << type);
}

VkResult layer_AllocateMemory(VkDevice device, const VkMemoryAllocateInfo *info,
                              const VkAllocationCallbacks *allocator, VkDeviceMemory *memory)
{
    const VkImportMemoryHostPointerInfoEXT *by_pointer =
        vt_find_struct(info->pNext, VK_STRUCTURE_TYPE_IMPORT_MEMORY_HOST_POINTER_INFO_EXT);
    const VkImportMemoryFdInfoKHR *by_fd =
        vt_find_struct(info->pNext, VK_STRUCTURE_TYPE_IMPORT_MEMORY_FD_INFO_KHR);
    const uint32_t type = info->memoryTypeIndex;
    if (type >= profile()->memory.memoryTypeCount || (by_pointer && refuses(&profile()->pointer, type)) ||
        (by_fd && refuses(&profile()->dma_buf, type)))
        return VK_ERROR_INVALID_EXTERNAL_HANDLE;
    if (memory_must_fail())
        return VK_ERROR_OUT_OF_DEVICE_MEMORY;

    struct note note = {1u << type, .pages = by_pointer ? by_pointer->pHostPointer : NULL};
    VkMemoryAllocateInfo narrowed = *info;
    VkImportMemoryHostPointerInfoEXT instead = {VK_STRUCTURE_TYPE_IMPORT_MEMORY_HOST_POINTER_INFO_EXT, NULL,
                                                VK_EXTERNAL_MEMORY_HANDLE_TYPE_HOST_ALLOCATION_BIT_EXT};
    narrowed.memoryTypeIndex = 0;
    if (by_fd) {
        const struct modelled_dma_buf buffer = modelled_dma_buf_take(by_fd->fd);
        instead.pHostPointer = note.pages = buffer.pages;
        note.mapped_size = buffer.size;
        instead.pNext = by_fd->pNext;
        narrowed.pNext = &instead;
    }
    VkResult result = next.AllocateMemory(device, &narrowed, allocator, memory);
    if (result == VK_SUCCESS)
        note_write(*memory, note);
    return result;
}

void layer_FreeMemory(VkDevice device, VkDeviceMemory memory, const VkAllocationCallbacks *allocator)
{
    check_unused(device, memory, "vkFreeMemory");
    const struct note note = note_read(memory);
    next.FreeMemory(device, memory, allocator);
    if (note.mapped_size)
        munmap(note.pages, note.mapped_size);
}
