/* Where an image lies in a resource's pages, and the formats that both Vulkan and virgl have. */
#include "host/device/links/virgl_formats.h"

#include <vulkan/vulkan_core.h>

#include "protocol/util/util.h"

/* virglrenderer installs no header with its numbers. A row without a VkFormat is for OpenGL's own buffers. */
static const struct format {
    uint32_t virgl;
    uint32_t pixel_size;
    VkFormat vulkan[4];
} formats[] = {
    {VIRTIO_GPU_FORMAT_B8G8R8A8_UNORM, 4, {VK_FORMAT_B8G8R8A8_UNORM, VK_FORMAT_B8G8R8A8_SRGB}},
    {VIRTIO_GPU_FORMAT_R8G8B8A8_UNORM,
     4,
     {VK_FORMAT_R8G8B8A8_UNORM, VK_FORMAT_R8G8B8A8_SRGB, VK_FORMAT_A8B8G8R8_UNORM_PACK32,
      VK_FORMAT_A8B8G8R8_SRGB_PACK32}},
    {VIRTIO_GPU_FORMAT_B8G8R8X8_UNORM, 4},
    {VIRTIO_GPU_FORMAT_R8G8B8X8_UNORM, 4},
    {VIRTIO_GPU_FORMAT_A8R8G8B8_UNORM, 4},
    {VIRTIO_GPU_FORMAT_X8R8G8B8_UNORM, 4},
    {VIRTIO_GPU_FORMAT_A8B8G8R8_UNORM, 4},
    {VIRTIO_GPU_FORMAT_X8B8G8R8_UNORM, 4},
    {5, 2, {VK_FORMAT_A1R5G5B5_UNORM_PACK16}},
    {6, 2, {VK_FORMAT_A4R4G4B4_UNORM_PACK16}},
    {7, 2, {VK_FORMAT_R5G6B5_UNORM_PACK16}},
    {8, 4, {VK_FORMAT_A2B10G10R10_UNORM_PACK32}},
    {48, 2, {VK_FORMAT_R16_UNORM}},
    {49, 4, {VK_FORMAT_R16G16_UNORM}},
    {51, 8, {VK_FORMAT_R16G16B16A16_UNORM}},
    {64, 1, {VK_FORMAT_R8_UNORM}},
    {65, 2, {VK_FORMAT_R8G8_UNORM}},
    {94, 8, {VK_FORMAT_R16G16B16A16_SFLOAT}},
    {100, 4}, /* B8G8R8A8_SRGB */
    {101, 4}, /* B8G8R8X8_SRGB */
    {104, 4}, /* R8G8B8A8_SRGB */
    {122, 2}, /* B5G5R5X1_UNORM */
    {131, 4, {VK_FORMAT_A2R10G10B10_UNORM_PACK32}},
    {230, 4}, /* R8G8B8X8_SRGB */
    {233, 4}, /* B10G10R10X2_UNORM */
    {234, 8}, /* R16G16B16X16_UNORM */
    {236, 8}, /* R16G16B16X16_FLOAT */
    {308, 4}, /* R10G10B10X2_UNORM */
};

uint32_t vt_format_from_vulkan(uint32_t vulkan_format)
{
    for (const struct format *format = formats; format < formats + VT_COUNT(formats); format++) {
        for (size_t i = 0; i < VT_COUNT(format->vulkan) && format->vulkan[i]; i++) {
            if ((uint32_t)format->vulkan[i] == vulkan_format)
                return format->virgl;
        }
    }
    return 0;
}

uint32_t vt_format_pixel_size(uint32_t format)
{
    for (size_t i = 0; i < VT_COUNT(formats); i++) {
        if (formats[i].virgl == format)
            return formats[i].pixel_size;
    }
    return 0;
}

bool vt_rows_fit(const struct vt_rows *rows, uint64_t size)
{
    return rows->size && rows->count && rows->size <= rows->stride &&
           vt_range_fits(rows->offset, (uint64_t)(rows->count - 1) * rows->stride + rows->size, size);
}
