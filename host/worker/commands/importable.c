/* Asks the driver about a resource's description and the handle type of the import. */
#include "host/worker/commands/importable.h"

#include "host/driver/import.h"

bool vt_memory_is_importable(const VkExternalMemoryProperties *properties)
{
    VkExternalMemoryFeatureFlags features = properties->externalMemoryFeatures;
    return (features & VK_EXTERNAL_MEMORY_FEATURE_IMPORTABLE_BIT) &&
           !(features & VK_EXTERNAL_MEMORY_FEATURE_DEDICATED_ONLY_BIT);
}

/* Puts a copy of a structure of `chain`, if it is there, in front of `*next`. */
static void carry(const void *chain, VkStructureType type, void *copy, size_t size, const void **next)
{
    const void *original = vt_find_struct(chain, type);
    if (!original)
        return;
    memcpy(copy, original, size);
    ((VkBaseInStructure *)copy)->pNext = *next;
    *next = copy;
}

bool vt_buffer_is_importable(const struct vt_worker *worker, const VkBufferCreateInfo *info)
{
    VkPhysicalDeviceExternalBufferInfo question = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_EXTERNAL_BUFFER_INFO,
                                                   NULL, info->flags, info->usage,
                                                   vt_import_handle_type(worker->probe->import)};
#ifdef VK_KHR_maintenance5
    VkBufferUsageFlags2CreateInfoKHR usage;
    carry(info->pNext, VK_STRUCTURE_TYPE_BUFFER_USAGE_FLAGS_2_CREATE_INFO_KHR, &usage, sizeof(usage),
          &question.pNext);
#endif
    VkExternalBufferProperties answer = {VK_STRUCTURE_TYPE_EXTERNAL_BUFFER_PROPERTIES};
    worker->get_external_buffer_properties(worker->driver.physical, &question, &answer);
    return vt_memory_is_importable(&answer.externalMemoryProperties);
}

bool vt_image_is_importable(const struct vt_worker *worker, const VkImageCreateInfo *info)
{
    const VkPhysicalDeviceExternalImageFormatInfo handle = {
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_EXTERNAL_IMAGE_FORMAT_INFO, NULL,
        vt_import_handle_type(worker->probe->import)};
    VkPhysicalDeviceImageFormatInfo2 question = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_IMAGE_FORMAT_INFO_2,
                                                 &handle,
                                                 info->format,
                                                 info->imageType,
                                                 info->tiling,
                                                 info->usage,
                                                 info->flags};
    VkImageFormatListCreateInfo formats;
    VkImageStencilUsageCreateInfo stencil;
    carry(info->pNext, VK_STRUCTURE_TYPE_IMAGE_FORMAT_LIST_CREATE_INFO, &formats, sizeof(formats),
          &question.pNext);
    carry(info->pNext, VK_STRUCTURE_TYPE_IMAGE_STENCIL_USAGE_CREATE_INFO, &stencil, sizeof(stencil),
          &question.pNext);

    VkExternalImageFormatProperties external = {VK_STRUCTURE_TYPE_EXTERNAL_IMAGE_FORMAT_PROPERTIES};
    VkImageFormatProperties2 answer = {VK_STRUCTURE_TYPE_IMAGE_FORMAT_PROPERTIES_2, &external};
    const struct vt_driver *driver = &worker->driver;
    VkResult result = VT_DRIVER_PROC(driver, vkGetPhysicalDeviceImageFormatProperties2)(driver->physical,
                                                                                        &question, &answer);
    return result == VK_SUCCESS && vt_memory_is_importable(&external.externalMemoryProperties) &&
           info->mipLevels <= answer.imageFormatProperties.maxMipLevels &&
           info->arrayLayers <= answer.imageFormatProperties.maxArrayLayers;
}
