/* How a region of an image lies in memory. */
#include "protocol/codec/texels.h"

static uint32_t block_size(const struct vt_format_info *info, VkImageAspectFlags aspect)
{
    switch (aspect) {
    case VK_IMAGE_ASPECT_COLOR_BIT:
        return info->color_size;
    case VK_IMAGE_ASPECT_DEPTH_BIT:
        return info->depth_size;
    case VK_IMAGE_ASPECT_STENCIL_BIT:
        return info->stencil_size;
    case VK_IMAGE_ASPECT_PLANE_0_BIT:
        return info->plane_sizes[0];
    case VK_IMAGE_ASPECT_PLANE_1_BIT:
        return info->plane_sizes[1];
    case VK_IMAGE_ASPECT_PLANE_2_BIT:
        return info->plane_sizes[2];
    default:
        return 0;
    }
}

static uint64_t blocks(uint32_t texels, uint32_t block)
{
    return ((uint64_t)texels + block - 1) / block;
}

struct vt_texels vt_texels_measure(VkFormat format, VkImageAspectFlags aspect, VkExtent3D extent)
{
    const struct vt_format_info *info = vt_format_infos;
    while (info->format && info->format != format)
        info++;
    if (!info->format)
        return (struct vt_texels){0};
    struct vt_texels texels = {blocks(extent.width, info->block[0]) * block_size(info, aspect),
                               blocks(extent.height, info->block[1]), blocks(extent.depth, info->block[2])};
    uint32_t size;
    if (!__builtin_mul_overflow(texels.rows * texels.slices, texels.row_size, &size))
        texels.size = size;
    return texels;
}

#ifdef VK_EXT_host_image_copy
uint64_t vt_memcpy_size(PFN_vkGetImageSubresourceLayout2EXT get_layout, VkDevice device, VkImage image,
                        const VtImageRegion *region)
{
    const VkImageSubresource2EXT which = {VK_STRUCTURE_TYPE_IMAGE_SUBRESOURCE_2_EXT, NULL,
                                          region->subresource};
    VkSubresourceHostMemcpySizeEXT size = {VK_STRUCTURE_TYPE_SUBRESOURCE_HOST_MEMCPY_SIZE_EXT};
    VkSubresourceLayout2EXT layout = {VK_STRUCTURE_TYPE_SUBRESOURCE_LAYOUT_2_EXT, &size};
    get_layout(device, image, &which, &layout);
    return size.size;
}
#endif
