/* The memory types of a discrete GPU, over the driver's one: a host pointer can be imported as only the last
 * of them, and an image with optimal tiling can live in only the device-local one. */
#include <stdatomic.h>

#include "tests/render/layer/layer.h"

enum {
    TYPE_VISIBLE,
    TYPE_DEVICE,
    TYPE_CACHED,
    TYPES
};

#define ALL_TYPES ((1u << TYPES) - 1)
#define COHERENT (VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT | VK_MEMORY_PROPERTY_HOST_COHERENT_BIT)

/* The latest images with linear tiling, of which tests make few. */
static _Atomic VkImage linear_images[16];
static atomic_uint linear_count;

void layer_GetPhysicalDeviceMemoryProperties(VkPhysicalDevice physical,
                                             VkPhysicalDeviceMemoryProperties *memory)
{
    *memory = (VkPhysicalDeviceMemoryProperties){
        .memoryTypeCount = TYPES,
        .memoryTypes = {[TYPE_VISIBLE] = {COHERENT, 1},
                        [TYPE_DEVICE] = {VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT, 0},
                        [TYPE_CACHED] = {COHERENT | VK_MEMORY_PROPERTY_HOST_CACHED_BIT, 1}},
        .memoryHeapCount = 2,
        .memoryHeaps = {{UINT64_C(4) << 30, VK_MEMORY_HEAP_DEVICE_LOCAL_BIT}, {UINT64_C(8) << 30, 0}},
    };
}

void layer_GetPhysicalDeviceMemoryProperties2(VkPhysicalDevice physical,
                                              VkPhysicalDeviceMemoryProperties2 *memory)
{
    next.GetPhysicalDeviceMemoryProperties2(physical, memory);
    layer_GetPhysicalDeviceMemoryProperties(physical, &memory->memoryProperties);
}

void layer_GetBufferMemoryRequirements(VkDevice device, VkBuffer buffer, VkMemoryRequirements *needs)
{
    next.GetBufferMemoryRequirements(device, buffer, needs);
    needs->memoryTypeBits = ALL_TYPES;
}

void layer_GetBufferMemoryRequirements2(VkDevice device, const VkBufferMemoryRequirementsInfo2 *info,
                                        VkMemoryRequirements2 *needs)
{
    next.GetBufferMemoryRequirements2(device, info, needs);
    needs->memoryRequirements.memoryTypeBits = ALL_TYPES;
}

void layer_GetDeviceBufferMemoryRequirements(VkDevice device, const VkDeviceBufferMemoryRequirements *info,
                                             VkMemoryRequirements2 *needs)
{
    next.GetDeviceBufferMemoryRequirements(device, info, needs);
    needs->memoryRequirements.memoryTypeBits = ALL_TYPES;
}

VkResult layer_CreateImage(VkDevice device, const VkImageCreateInfo *info,
                           const VkAllocationCallbacks *allocator, VkImage *image)
{
    VkResult result = next.CreateImage(device, info, allocator, image);
    if (result != VK_SUCCESS)
        return result;
    for (size_t i = 0; i < VT_COUNT(linear_images); i++) {
        if (linear_images[i] == *image)
            linear_images[i] = VK_NULL_HANDLE;
    }
    if (info->tiling == VK_IMAGE_TILING_LINEAR)
        linear_images[linear_count++ % VT_COUNT(linear_images)] = *image;
    return VK_SUCCESS;
}

static uint32_t image_types(VkImage image)
{
    for (size_t i = 0; i < VT_COUNT(linear_images); i++) {
        if (linear_images[i] == image)
            return ALL_TYPES;
    }
    return 1U << TYPE_DEVICE;
}

void layer_GetImageMemoryRequirements(VkDevice device, VkImage image, VkMemoryRequirements *needs)
{
    next.GetImageMemoryRequirements(device, image, needs);
    needs->memoryTypeBits = image_types(image);
}

void layer_GetImageMemoryRequirements2(VkDevice device, const VkImageMemoryRequirementsInfo2 *info,
                                       VkMemoryRequirements2 *needs)
{
    next.GetImageMemoryRequirements2(device, info, needs);
    needs->memoryRequirements.memoryTypeBits = image_types(info->image);
}

void layer_GetDeviceImageMemoryRequirements(VkDevice device, const VkDeviceImageMemoryRequirements *info,
                                            VkMemoryRequirements2 *needs)
{
    next.GetDeviceImageMemoryRequirements(device, info, needs);
    bool linear = info->pCreateInfo->tiling == VK_IMAGE_TILING_LINEAR;
    needs->memoryRequirements.memoryTypeBits = linear ? ALL_TYPES : 1U << TYPE_DEVICE;
}

VkResult layer_GetMemoryHostPointerPropertiesEXT(VkDevice device, VkExternalMemoryHandleTypeFlagBits type,
                                                 const void *pointer,
                                                 VkMemoryHostPointerPropertiesEXT *properties)
{
    VkResult result = next.GetMemoryHostPointerPropertiesEXT(device, type, pointer, properties);
    properties->memoryTypeBits = 1U << TYPE_CACHED;
    return result;
}

VkResult layer_AllocateMemory(VkDevice device, const VkMemoryAllocateInfo *info,
                              const VkAllocationCallbacks *allocator, VkDeviceMemory *memory)
{
    bool imports = vt_find_struct(info->pNext, VK_STRUCTURE_TYPE_IMPORT_MEMORY_HOST_POINTER_INFO_EXT);
    if (info->memoryTypeIndex >= TYPES || (imports && info->memoryTypeIndex != TYPE_CACHED))
        return VK_ERROR_INVALID_EXTERNAL_HANDLE;
    if (allocations_must_fail())
        return VK_ERROR_OUT_OF_DEVICE_MEMORY;
    VkMemoryAllocateInfo narrowed = *info;
    narrowed.memoryTypeIndex = 0;
    return next.AllocateMemory(device, &narrowed, allocator, memory);
}
