/* Handles that pass memory and synchronization between processes. */
#include "guest/vulkan/external.h"

#include "guest/common/debug.h"
#include "guest/vulkan/entrypoints.h"

static VkFlags handle_types_of(const VkBaseInStructure *item)
{
    switch (item->sType) {
    case VK_STRUCTURE_TYPE_EXPORT_MEMORY_ALLOCATE_INFO:
        return ((const VkExportMemoryAllocateInfo *)item)->handleTypes;
    case VK_STRUCTURE_TYPE_IMPORT_MEMORY_FD_INFO_KHR:
        return ((const VkImportMemoryFdInfoKHR *)item)->handleType;
    case VK_STRUCTURE_TYPE_IMPORT_MEMORY_HOST_POINTER_INFO_EXT:
        return ((const VkImportMemoryHostPointerInfoEXT *)item)->handleType;
    case VK_STRUCTURE_TYPE_EXPORT_SEMAPHORE_CREATE_INFO:
        return ((const VkExportSemaphoreCreateInfo *)item)->handleTypes;
    case VK_STRUCTURE_TYPE_EXPORT_FENCE_CREATE_INFO:
        return ((const VkExportFenceCreateInfo *)item)->handleTypes;
    default:
        return 0;
    }
}

VkResult vt_external_check(const void *chain)
{
    VT_FOREACH_STRUCT (item, chain) {
        if (handle_types_of(item)) {
            vt_tell("the program asks for external handles of type 0x%x, which the device does not offer",
                    handle_types_of(item));
            return VK_ERROR_INVALID_EXTERNAL_HANDLE;
        }
    }
    return VK_SUCCESS;
}

/* No external handle means the same in guest and host, so none can be exported or imported. */

VKAPI_ATTR VkResult VKAPI_CALL vt_GetPhysicalDeviceImageFormatProperties2(
    VkPhysicalDevice physicalDevice, const VkPhysicalDeviceImageFormatInfo2 *pImageFormatInfo,
    VkImageFormatProperties2 *pImageFormatProperties)
{
    const VkPhysicalDeviceExternalImageFormatInfo *external =
        vt_find_struct(pImageFormatInfo->pNext, VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_EXTERNAL_IMAGE_FORMAT_INFO);
    VkExternalImageFormatProperties *properties =
        vt_find_struct(pImageFormatProperties->pNext, VK_STRUCTURE_TYPE_EXTERNAL_IMAGE_FORMAT_PROPERTIES);
    if (properties)
        properties->externalMemoryProperties = (VkExternalMemoryProperties){0};
    if (!external || !external->handleType)
        return vt_wire_GetPhysicalDeviceImageFormatProperties2(physicalDevice, pImageFormatInfo,
                                                               pImageFormatProperties);
    pImageFormatProperties->imageFormatProperties = (VkImageFormatProperties){0};
    return VK_ERROR_FORMAT_NOT_SUPPORTED;
}

VKAPI_ATTR void VKAPI_CALL vt_GetPhysicalDeviceExternalBufferProperties(
    VkPhysicalDevice physicalDevice, const VkPhysicalDeviceExternalBufferInfo *pExternalBufferInfo,
    VkExternalBufferProperties *pExternalBufferProperties)
{
    pExternalBufferProperties->externalMemoryProperties =
        (VkExternalMemoryProperties){.compatibleHandleTypes = pExternalBufferInfo->handleType};
}

VKAPI_ATTR void VKAPI_CALL vt_GetPhysicalDeviceExternalFenceProperties(
    VkPhysicalDevice physicalDevice, const VkPhysicalDeviceExternalFenceInfo *pExternalFenceInfo,
    VkExternalFenceProperties *pExternalFenceProperties)
{
    VkExternalFenceProperties *out = pExternalFenceProperties;
    *out = (VkExternalFenceProperties){out->sType, out->pNext};
}

VKAPI_ATTR void VKAPI_CALL vt_GetPhysicalDeviceExternalSemaphoreProperties(
    VkPhysicalDevice physicalDevice, const VkPhysicalDeviceExternalSemaphoreInfo *pExternalSemaphoreInfo,
    VkExternalSemaphoreProperties *pExternalSemaphoreProperties)
{
    VkExternalSemaphoreProperties *out = pExternalSemaphoreProperties;
    *out = (VkExternalSemaphoreProperties){out->sType, out->pNext};
}
