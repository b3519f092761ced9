/* The image formats that a swapchain can turn into a frame. */
#include "guest/wsi/surface/formats.h"

#include "guest/vulkan/core/entrypoints.h"

const struct vt_format vt_formats[VT_PRESENTABLE_FORMATS] = {
    {VK_FORMAT_B8G8R8A8_UNORM, VK_FORMAT_B8G8R8A8_UNORM, 8},
    {VK_FORMAT_B8G8R8A8_SRGB, VK_FORMAT_B8G8R8A8_SRGB, 8},
    {VK_FORMAT_R8G8B8A8_UNORM, VK_FORMAT_B8G8R8A8_UNORM, 8},
    {VK_FORMAT_R8G8B8A8_SRGB, VK_FORMAT_B8G8R8A8_SRGB, 8},
    {VK_FORMAT_A8B8G8R8_UNORM_PACK32, VK_FORMAT_B8G8R8A8_UNORM, 8},
    {VK_FORMAT_A8B8G8R8_SRGB_PACK32, VK_FORMAT_B8G8R8A8_SRGB, 8},
    {VK_FORMAT_B8G8R8_UNORM, VK_FORMAT_B8G8R8A8_UNORM, 8},
    {VK_FORMAT_B8G8R8_SRGB, VK_FORMAT_B8G8R8A8_SRGB, 8},
    {VK_FORMAT_R8G8B8_UNORM, VK_FORMAT_B8G8R8A8_UNORM, 8},
    {VK_FORMAT_R8G8B8_SRGB, VK_FORMAT_B8G8R8A8_SRGB, 8},
    {VK_FORMAT_A2R10G10B10_UNORM_PACK32, VK_FORMAT_B8G8R8A8_UNORM, 10},
    {VK_FORMAT_A2B10G10R10_UNORM_PACK32, VK_FORMAT_B8G8R8A8_UNORM, 10},
    {VK_FORMAT_R16G16B16A16_UNORM, VK_FORMAT_B8G8R8A8_UNORM, 16},
    {VK_FORMAT_R16G16B16A16_SFLOAT, VK_FORMAT_B8G8R8A8_UNORM, 16},
    {VK_FORMAT_B10G11R11_UFLOAT_PACK32, VK_FORMAT_B8G8R8A8_UNORM, 10},
    {VK_FORMAT_R5G6B5_UNORM_PACK16, VK_FORMAT_B8G8R8A8_UNORM, 8},
    {VK_FORMAT_B5G6R5_UNORM_PACK16, VK_FORMAT_B8G8R8A8_UNORM, 8},
    {VK_FORMAT_A1R5G5B5_UNORM_PACK16, VK_FORMAT_B8G8R8A8_UNORM, 8},
    {VK_FORMAT_R5G5B5A1_UNORM_PACK16, VK_FORMAT_B8G8R8A8_UNORM, 8},
    {VK_FORMAT_B5G5R5A1_UNORM_PACK16, VK_FORMAT_B8G8R8A8_UNORM, 8},
    {VK_FORMAT_R4G4B4A4_UNORM_PACK16, VK_FORMAT_B8G8R8A8_UNORM, 8},
    {VK_FORMAT_B4G4R4A4_UNORM_PACK16, VK_FORMAT_B8G8R8A8_UNORM, 8},
};

const struct vt_format *vt_format_find(VkFormat format)
{
    for (uint32_t i = 0; i < VT_PRESENTABLE_FORMATS; i++) {
        if (vt_formats[i].format == format)
            return &vt_formats[i];
    }
    return NULL;
}

bool vt_format_is_presentable(struct vt_physical_device *physical, const struct vt_format *format)
{
    VkFormatFeatureFlags needed = VK_FORMAT_FEATURE_COLOR_ATTACHMENT_BIT;
    if (format->frame_format != format->format)
        needed |= VK_FORMAT_FEATURE_BLIT_SRC_BIT;
    return vt_format_has_features(physical, format->format, needed);
}

bool vt_format_has_features(struct vt_physical_device *physical, VkFormat format,
                            VkFormatFeatureFlags features)
{
    VkFormatProperties properties = {0};
    VT_ENTRY(GetPhysicalDeviceFormatProperties)((VkPhysicalDevice)physical, format, &properties);
    return (vt_format_real_features(physical->quirks, format, &properties) & features) == features;
}
