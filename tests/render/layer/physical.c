/* What the profile's GPU says of itself. Of an extension that the driver lacks, only the memory rules work.
 */
#include <stdio.h>
#include <stdlib.h>

#include "tests/render/layer/layer.h"

#define MAX_EXTENSIONS 512u

static bool has_coherent_types(void)
{
    const VkPhysicalDeviceMemoryProperties *memory = &profile()->memory;
    return memory->memoryTypes[memory->memoryTypeCount - 1].propertyFlags &
           VK_MEMORY_PROPERTY_DEVICE_COHERENT_BIT_AMD;
}

static void set_extension(VkExtensionProperties *list, uint32_t *count, const char *name, bool is_listed)
{
    int index = vt_find_extension(list, *count, name);
    if (index >= 0 && !is_listed) {
        list[index] = list[--*count];
    } else if (index < 0 && is_listed) {
        list[*count].specVersion = 1;
        snprintf(list[(*count)++].extensionName, VK_MAX_EXTENSION_NAME_SIZE, "%s", name);
    }
}

VkResult layer_EnumerateDeviceExtensionProperties(VkPhysicalDevice physical, const char *layer,
                                                  uint32_t *count, VkExtensionProperties *out)
{
    uint32_t total = MAX_EXTENSIONS / 2;
    VkExtensionProperties *list = calloc(MAX_EXTENSIONS, sizeof(*list));
    if (!list || next.EnumerateDeviceExtensionProperties(physical, NULL, &total, list) != VK_SUCCESS)
        layer_abort("the driver's extensions cannot be listed");
    const struct profile *gpu = profile();
    set_extension(list, &total, VK_EXT_EXTERNAL_MEMORY_HOST_EXTENSION_NAME, gpu->pointer.is_listed);
    set_extension(list, &total, VK_KHR_EXTERNAL_MEMORY_FD_EXTENSION_NAME, gpu->dma_buf.is_listed);
    set_extension(list, &total, VK_EXT_EXTERNAL_MEMORY_DMA_BUF_EXTENSION_NAME, gpu->dma_buf.is_listed);
    set_extension(list, &total, VK_EXT_DESCRIPTOR_BUFFER_EXTENSION_NAME, gpu->descriptor_types);
    set_extension(list, &total, VK_AMD_DEVICE_COHERENT_MEMORY_EXTENSION_NAME, has_coherent_types());
    *count = out ? VT_MIN(*count, total) : total;
    if (out)
        memcpy(out, list, *count * sizeof(*list));
    free(list);
    return *count < total ? VK_INCOMPLETE : VK_SUCCESS;
}

void layer_GetPhysicalDeviceFeatures2(VkPhysicalDevice physical, VkPhysicalDeviceFeatures2 *features)
{
    next.GetPhysicalDeviceFeatures2(physical, features);
    VkPhysicalDeviceDescriptorBufferFeaturesEXT *descriptors =
        vt_find_struct(features->pNext, VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_DESCRIPTOR_BUFFER_FEATURES_EXT);
    if (descriptors)
        descriptors->descriptorBuffer = profile()->descriptor_types != 0;
    VkPhysicalDeviceCoherentMemoryFeaturesAMD *coherent =
        vt_find_struct(features->pNext, VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_COHERENT_MEMORY_FEATURES_AMD);
    if (coherent)
        coherent->deviceCoherentMemory = has_coherent_types();
}

void layer_GetPhysicalDeviceProperties(VkPhysicalDevice physical, VkPhysicalDeviceProperties *properties)
{
    next.GetPhysicalDeviceProperties(physical, properties);
    if (profile()->kind)
        properties->deviceType = profile()->kind;
}

void layer_GetPhysicalDeviceProperties2(VkPhysicalDevice physical, VkPhysicalDeviceProperties2 *properties)
{
    next.GetPhysicalDeviceProperties2(physical, properties);
    layer_GetPhysicalDeviceProperties(physical, &properties->properties);
    VkPhysicalDeviceDriverProperties *maker =
        vt_find_struct(properties->pNext, VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_DRIVER_PROPERTIES);
    if (maker && profile()->driver)
        maker->driverID = profile()->driver;
}

void layer_GetPhysicalDeviceMemoryProperties(VkPhysicalDevice physical,
                                             VkPhysicalDeviceMemoryProperties *memory)
{
    *memory = profile()->memory;
}

void layer_GetPhysicalDeviceMemoryProperties2(VkPhysicalDevice physical,
                                              VkPhysicalDeviceMemoryProperties2 *memory)
{
    next.GetPhysicalDeviceMemoryProperties2(physical, memory);
    memory->memoryProperties = profile()->memory;
}

static VkExternalMemoryProperties describe_import(VkExternalMemoryHandleTypeFlags type, bool is_admitted)
{
    return (VkExternalMemoryProperties){is_admitted ? VK_EXTERNAL_MEMORY_FEATURE_IMPORTABLE_BIT : 0, 0, type};
}

void layer_GetPhysicalDeviceExternalBufferProperties(VkPhysicalDevice physical,
                                                     const VkPhysicalDeviceExternalBufferInfo *info,
                                                     VkExternalBufferProperties *properties)
{
    properties->externalMemoryProperties =
        describe_import(info->handleType, profile_rules(info->handleType)->is_listed && !info->flags);
}

VkResult layer_GetPhysicalDeviceImageFormatProperties2(VkPhysicalDevice physical,
                                                       const VkPhysicalDeviceImageFormatInfo2 *info,
                                                       VkImageFormatProperties2 *properties)
{
    const VkPhysicalDeviceExternalImageFormatInfo *asked =
        vt_find_struct(info->pNext, VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_EXTERNAL_IMAGE_FORMAT_INFO);
    if (!asked || !asked->handleType)
        return next.GetPhysicalDeviceImageFormatProperties2(physical, info, properties);
    if (!profile_admits_image(asked->handleType, info->tiling))
        return VK_ERROR_FORMAT_NOT_SUPPORTED;
    VkPhysicalDeviceImageFormatInfo2 plain = *info;
    plain.pNext = NULL;
    VkResult result = next.GetPhysicalDeviceImageFormatProperties2(physical, &plain, properties);
    VkExternalImageFormatProperties *external =
        vt_find_struct(properties->pNext, VK_STRUCTURE_TYPE_EXTERNAL_IMAGE_FORMAT_PROPERTIES);
    if (external)
        external->externalMemoryProperties = describe_import(asked->handleType, true);
    return result;
}
