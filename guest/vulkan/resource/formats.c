/* What the device can do with a format. An image with a modifier can always be an optimal shadow image that
 * is copied, so it has the features of optimal tiling. */
#include "guest/vulkan/resource/formats.h"

#include <drm_fourcc.h>

#include "guest/common/out_array.h"
#include "guest/vulkan/core/entrypoints.h"
#include "guest/vulkan/core/instance.h"
#include "guest/vulkan/external/handle_types.h"
#include "protocol/codec/texels.h"

#define DMA_BUF VK_EXTERNAL_MEMORY_HANDLE_TYPE_DMA_BUF_BIT_EXT
#define COPIES (VK_FORMAT_FEATURE_TRANSFER_SRC_BIT | VK_FORMAT_FEATURE_TRANSFER_DST_BIT)
/* Host image copies would miss a shadow image's pages. Old headers lack the names. */
#define HOST_TRANSFER_FEATURE (UINT64_C(1) << 46)
#define HOST_TRANSFER_USAGE (1u << 22)
#define UNSHARED_FLAGS                                                                                       \
    (VK_IMAGE_CREATE_SPARSE_BINDING_BIT | VK_IMAGE_CREATE_PROTECTED_BIT | VK_IMAGE_CREATE_DISJOINT_BIT)

static const uint64_t modifiers[] = {VT_MODIFIER_LINEAR, DRM_FORMAT_MOD_INVALID};

static uint32_t count_modifiers(const struct vt_physical_device *physical)
{
    return physical->quirks & VT_QUIRK_IMPLICIT_MODIFIER ? VT_COUNT(modifiers) : 1;
}

bool vt_modifier_is_listed(const struct vt_physical_device *physical, uint64_t modifier)
{
    for (uint32_t i = 0; i < count_modifiers(physical); i++) {
        if (modifiers[i] == modifier)
            return true;
    }
    return false;
}

uint32_t vt_format_texel_size(VkFormat format)
{
    uint64_t one = vt_texels_measure(format, VK_IMAGE_ASPECT_COLOR_BIT, (VkExtent3D){1, 1, 1}).size;
    uint64_t four = vt_texels_measure(format, VK_IMAGE_ASPECT_COLOR_BIT, (VkExtent3D){2, 2, 1}).size;
    bool has_planes = vt_texels_measure(format, VK_IMAGE_ASPECT_PLANE_0_BIT, (VkExtent3D){2, 2, 1}).size;
    return four == 4 * one && !has_planes ? (uint32_t)one : 0;
}

/* 0 if the format can have no shadow image. */
static VkFormatFeatureFlags2 shadow_features(VkPhysicalDevice handle, VkFormat format)
{
    if (!vt_format_texel_size(format))
        return 0;
    VkFormatProperties3 wide = {VK_STRUCTURE_TYPE_FORMAT_PROPERTIES_3};
    VkFormatProperties2 plain = {VK_STRUCTURE_TYPE_FORMAT_PROPERTIES_2, &wide};
    vt_wire_GetPhysicalDeviceFormatProperties2(handle, format, &plain);
    VkFormatFeatureFlags2 features =
        wide.optimalTilingFeatures | plain.formatProperties.optimalTilingFeatures;
    return (features & COPIES) == COPIES
               ? features & ~(HOST_TRANSFER_FEATURE | VK_FORMAT_FEATURE_DISJOINT_BIT)
               : 0;
}

/* 0 if the format has no modifier. */
static VkFormatFeatureFlags2 modifier_features(VkPhysicalDevice handle, VkFormat format)
{
    return vt_external_fd_types((struct vt_physical_device *)handle) & DMA_BUF
               ? shadow_features(handle, format)
               : 0;
}

VKAPI_ATTR void VKAPI_CALL vt_GetPhysicalDeviceFormatProperties2(VkPhysicalDevice physicalDevice,
                                                                 VkFormat format,
                                                                 VkFormatProperties2 *pFormatProperties)
{
    vt_wire_GetPhysicalDeviceFormatProperties2(physicalDevice, format, pFormatProperties);
    VkDrmFormatModifierPropertiesListEXT *list =
        vt_find_struct(pFormatProperties->pNext, VK_STRUCTURE_TYPE_DRM_FORMAT_MODIFIER_PROPERTIES_LIST_EXT);
    VkDrmFormatModifierPropertiesList2EXT *list2 =
        vt_find_struct(pFormatProperties->pNext, VK_STRUCTURE_TYPE_DRM_FORMAT_MODIFIER_PROPERTIES_LIST_2_EXT);
    VkFormatFeatureFlags2 features = list || list2 ? modifier_features(physicalDevice, format) : 0;
    uint32_t total = features ? count_modifiers((struct vt_physical_device *)physicalDevice) : 0;
    uint32_t writable;
    if (list) {
        vt_out_array(total, &list->drmFormatModifierCount, list->pDrmFormatModifierProperties, &writable);
        for (uint32_t i = 0; i < writable; i++)
            list->pDrmFormatModifierProperties[i] = (VkDrmFormatModifierPropertiesEXT){
                modifiers[i], 1, (VkFormatFeatureFlags)(features & INT32_MAX)};
    }
    if (list2) {
        vt_out_array(total, &list2->drmFormatModifierCount, list2->pDrmFormatModifierProperties, &writable);
        for (uint32_t i = 0; i < writable; i++)
            list2->pDrmFormatModifierProperties[i] =
                (VkDrmFormatModifierProperties2EXT){modifiers[i], 1, features};
    }
}

bool vt_format_is_importable(struct vt_physical_device *physical, const VkImageCreateInfo *info,
                             VkImageTiling tiling)
{
    const VkPhysicalDeviceExternalImageFormatInfo external = {
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_EXTERNAL_IMAGE_FORMAT_INFO, NULL, DMA_BUF};
    const VkPhysicalDeviceImageFormatInfo2 question = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_IMAGE_FORMAT_INFO_2,
                                                       &external,
                                                       info->format,
                                                       info->imageType,
                                                       tiling,
                                                       info->usage,
                                                       info->flags};
    VkImageFormatProperties2 answer = {VK_STRUCTURE_TYPE_IMAGE_FORMAT_PROPERTIES_2};
    return vt_wire_GetPhysicalDeviceImageFormatProperties2((VkPhysicalDevice)physical, &question, &answer) ==
               VK_SUCCESS &&
           info->extent.width <= answer.imageFormatProperties.maxExtent.width &&
           info->extent.height <= answer.imageFormatProperties.maxExtent.height;
}

bool vt_format_is_direct(struct vt_physical_device *physical, const VkImageCreateInfo *info)
{
    VkFormatProperties features = {0};
    vt_wire_GetPhysicalDeviceFormatProperties((VkPhysicalDevice)physical, info->format, &features);
    return !(modifier_features((VkPhysicalDevice)physical, info->format) & INT32_MAX &
             ~features.linearTilingFeatures) &&
           vt_format_is_importable(physical, info, VK_IMAGE_TILING_LINEAR);
}

/* The host's answer for the same image in memory of its own. */
static VkResult describe_unshared(VkPhysicalDevice physical, const VkPhysicalDeviceImageFormatInfo2 *info,
                                  VkImageTiling tiling, VkImageFormatProperties2 *properties)
{
    const VkPhysicalDeviceImageFormatInfo2 plain = {info->sType, NULL,        info->format, info->type,
                                                    tiling,      info->usage, info->flags};
    return vt_wire_GetPhysicalDeviceImageFormatProperties2(physical, &plain, properties);
}

static VkResult describe_shadow(VkPhysicalDevice physical, const VkPhysicalDeviceImageFormatInfo2 *info,
                                VkImageFormatProperties2 *properties)
{
    if (info->type != VK_IMAGE_TYPE_2D ||
        (info->flags & (UNSHARED_FLAGS | VK_IMAGE_CREATE_CUBE_COMPATIBLE_BIT)) ||
        (info->usage & (HOST_TRANSFER_USAGE | VK_IMAGE_USAGE_TRANSIENT_ATTACHMENT_BIT)) ||
        !shadow_features(physical, info->format))
        return VK_ERROR_FORMAT_NOT_SUPPORTED;
    VkResult result = describe_unshared(physical, info, VK_IMAGE_TILING_OPTIMAL, properties);
    properties->imageFormatProperties.maxMipLevels = properties->imageFormatProperties.maxArrayLayers = 1;
    properties->imageFormatProperties.sampleCounts = VK_SAMPLE_COUNT_1_BIT;
    return result;
}

static VkResult describe_with_modifier(VkPhysicalDevice physical,
                                       const VkPhysicalDeviceImageFormatInfo2 *info,
                                       VkImageFormatProperties2 *properties)
{
    const VkPhysicalDeviceImageDrmFormatModifierInfoEXT *modifier =
        vt_find_struct(info->pNext, VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_IMAGE_DRM_FORMAT_MODIFIER_INFO_EXT);
    if (!modifier ||
        !vt_modifier_is_listed((struct vt_physical_device *)physical, modifier->drmFormatModifier) ||
        !modifier_features(physical, info->format))
        return VK_ERROR_FORMAT_NOT_SUPPORTED;
    return describe_shadow(physical, info, properties);
}

/* Most GPUs' drivers import nothing for an optimal image, which then has a shadow image. A linear one can
 * always lie in mappable memory. */
static VkResult describe_external(VkPhysicalDevice physical, const VkPhysicalDeviceImageFormatInfo2 *info,
                                  VkImageFormatProperties2 *properties)
{
    VkResult result = vt_wire_GetPhysicalDeviceImageFormatProperties2(physical, info, properties);
    if (result != VK_ERROR_FORMAT_NOT_SUPPORTED)
        return result;
    if (info->tiling == VK_IMAGE_TILING_OPTIMAL)
        return describe_shadow(physical, info, properties);
    return describe_unshared(physical, info, info->tiling, properties);
}

VKAPI_ATTR VkResult VKAPI_CALL vt_GetPhysicalDeviceImageFormatProperties2(
    VkPhysicalDevice physicalDevice, const VkPhysicalDeviceImageFormatInfo2 *pImageFormatInfo,
    VkImageFormatProperties2 *pImageFormatProperties)
{
    const VkPhysicalDeviceExternalImageFormatInfo *external =
        vt_find_struct(pImageFormatInfo->pNext, VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_EXTERNAL_IMAGE_FORMAT_INFO);
    VkExternalMemoryHandleTypeFlagBits type = external ? external->handleType : 0;
    VkExternalMemoryProperties offered =
        vt_external_memory_properties((struct vt_physical_device *)physicalDevice, type);

    VkResult result;
    if (type && (!offered.externalMemoryFeatures || (pImageFormatInfo->flags & UNSHARED_FLAGS)))
        result = VK_ERROR_FORMAT_NOT_SUPPORTED;
    else if (pImageFormatInfo->tiling == VK_IMAGE_TILING_DRM_FORMAT_MODIFIER_EXT)
        result = describe_with_modifier(physicalDevice, pImageFormatInfo, pImageFormatProperties);
    else if (type)
        result = describe_external(physicalDevice, pImageFormatInfo, pImageFormatProperties);
    else
        result = vt_wire_GetPhysicalDeviceImageFormatProperties2(physicalDevice, pImageFormatInfo,
                                                                 pImageFormatProperties);
    if (result != VK_SUCCESS)
        pImageFormatProperties->imageFormatProperties = (VkImageFormatProperties){0};
    VkExternalImageFormatProperties *properties =
        vt_find_struct(pImageFormatProperties->pNext, VK_STRUCTURE_TYPE_EXTERNAL_IMAGE_FORMAT_PROPERTIES);
    if (properties)
        properties->externalMemoryProperties =
            result == VK_SUCCESS ? offered : (VkExternalMemoryProperties){0};
    return result;
}
