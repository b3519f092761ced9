/* What a frame's parameters may hold. */
#include "protocol/abi/frame.h"

#include <float.h>
#include <string.h>

uint32_t vt_frame_texel_size(uint32_t format)
{
    switch (format) {
    case VK_FORMAT_R4G4B4A4_UNORM_PACK16 ... VK_FORMAT_A1R5G5B5_UNORM_PACK16:
        return 2;
    case VK_FORMAT_B8G8R8A8_UNORM:
    case VK_FORMAT_B8G8R8A8_SRGB:
    case VK_FORMAT_R8G8B8A8_UNORM:
    case VK_FORMAT_R8G8B8A8_SRGB:
    case VK_FORMAT_A8B8G8R8_UNORM_PACK32:
    case VK_FORMAT_A8B8G8R8_SRGB_PACK32:
    case VK_FORMAT_A2R10G10B10_UNORM_PACK32:
    case VK_FORMAT_A2B10G10R10_UNORM_PACK32:
    case VK_FORMAT_B10G11R11_UFLOAT_PACK32:
        return 4;
    case VK_FORMAT_R16G16B16A16_UNORM:
    case VK_FORMAT_R16G16B16A16_SFLOAT:
        return 8;
    default:
        return 0;
    }
}

VkFormat vt_format_toggle_srgb(VkFormat format)
{
    static const VkFormat pairs[][2] = {
        {VK_FORMAT_B8G8R8A8_UNORM, VK_FORMAT_B8G8R8A8_SRGB},
        {VK_FORMAT_R8G8B8A8_UNORM, VK_FORMAT_R8G8B8A8_SRGB},
        {VK_FORMAT_A8B8G8R8_UNORM_PACK32, VK_FORMAT_A8B8G8R8_SRGB_PACK32},
        {VK_FORMAT_B8G8R8_UNORM, VK_FORMAT_B8G8R8_SRGB},
        {VK_FORMAT_R8G8B8_UNORM, VK_FORMAT_R8G8B8_SRGB},
    };
    for (size_t i = 0; i < VT_COUNT(pairs); i++) {
        if (format == pairs[i][0] || format == pairs[i][1])
            return pairs[i][format == pairs[i][0]];
    }
    return VK_FORMAT_UNDEFINED;
}

bool vt_color_space_is_known(uint32_t color_space)
{
    return color_space == VK_COLOR_SPACE_SRGB_NONLINEAR_KHR ||
           (color_space >= VK_COLOR_SPACE_DISPLAY_P3_NONLINEAR_EXT &&
            color_space <= VK_COLOR_SPACE_EXTENDED_SRGB_NONLINEAR_EXT);
}

bool vt_hdr_is_valid(const struct vt_hdr *hdr)
{
    float values[sizeof(*hdr) / sizeof(float)];
    memcpy(values, hdr, sizeof(values));
    bool are_finite = true;
    for (size_t i = 0; i < VT_COUNT(values); i++)
        are_finite &= values[i] >= -FLT_MAX && values[i] <= FLT_MAX;
    return are_finite;
}

/* The present mode may be any number, since the host uses it only if its driver lists it. */
bool vt_frame_params_is_valid(const struct vt_frame_params *params)
{
    return vt_frame_texel_size(params->format) && vt_color_space_is_known(params->color_space) &&
           params->power <= VT_POWER_OFF && vt_hdr_is_valid(&params->hdr);
}
