/* The layouts of frames that a compositor may take, by their DRM names. */
#pragma once

#include <drm_fourcc.h>

#include "guest/wsi/swapchain/swapchain.h"

#define VT_WAYLAND_FORMATS (2 + VT_DEEP_FORMATS)
#define VT_WAYLAND_XRGB 0
#define VT_WAYLAND_XBGR 1

static const struct vt_wayland_format {
    VkFormat format;
    uint32_t fourccs[2]; /* without alpha, and with it */
} vt_wayland_formats[VT_WAYLAND_FORMATS] = {
    {VK_FORMAT_B8G8R8A8_UNORM, {DRM_FORMAT_XRGB8888, DRM_FORMAT_ARGB8888}},
    {VK_FORMAT_R8G8B8A8_UNORM, {DRM_FORMAT_XBGR8888, DRM_FORMAT_ABGR8888}},
    {VK_FORMAT_A2R10G10B10_UNORM_PACK32, {DRM_FORMAT_XRGB2101010, DRM_FORMAT_ARGB2101010}},
    {VK_FORMAT_A2B10G10R10_UNORM_PACK32, {DRM_FORMAT_XBGR2101010, DRM_FORMAT_ABGR2101010}},
    {VK_FORMAT_R16G16B16A16_UNORM, {DRM_FORMAT_XBGR16161616, DRM_FORMAT_ABGR16161616}},
    {VK_FORMAT_R16G16B16A16_SFLOAT, {DRM_FORMAT_XBGR16161616F, DRM_FORMAT_ABGR16161616F}},
};

/* The index of a swapchain's frames. */
static inline uint32_t vt_wayland_format_of(const struct vt_swapchain *chain)
{
    uint32_t index = VT_WAYLAND_FORMATS - 1;
    while (index && vt_wayland_formats[index].format != vt_swapchain_plain_format(chain))
        index--;
    return index;
}
