/* The image formats that a swapchain can turn into a frame. */
#pragma once

#include "guest/vulkan/instance.h"

#define VT_PRESENTABLE_FORMATS 22u

struct vt_format {
    VkFormat format;
    VkFormat twin; /* the SRGB form of a UNORM format and the reverse; otherwise UNDEFINED */
    /* A format with a frame's byte order and this one's transfer function, so that a blit to it leaves the
     * encoded values as they are. */
    VkFormat frame_format;
};

/* Those that need no conversion come first. */
extern const struct vt_format vt_formats[VT_PRESENTABLE_FORMATS];

/* NULL for a format that is not in the table. */
const struct vt_format *vt_format_find(VkFormat format);
/* Whether the host's GPU can both render to `format` and convert it. It may cost a round trip. */
bool vt_format_is_presentable(struct vt_physical_device *physical, const struct vt_format *format);
