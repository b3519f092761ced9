/* The image formats that a swapchain can turn into a frame. */
#pragma once

#include "guest/vulkan/core/instance.h"
#include "protocol/abi/frame.h"

#define VT_PRESENTABLE_FORMATS 22u

struct vt_format {
    VkFormat format;
    /* A format with a frame's byte order and this one's transfer function, so that a blit to it leaves the
     * encoded values as they are. */
    VkFormat frame_format;
    uint32_t depth; /* the bits of a channel that would hold its values: 8, 10 or 16 */
};

/* Those that need no conversion come first. */
extern const struct vt_format vt_formats[VT_PRESENTABLE_FORMATS];

/* NULL for a format that is not in the table. */
const struct vt_format *vt_format_find(VkFormat format);
/* Whether the host's GPU can both render to `format` and convert it. It may cost a round trip. */
bool vt_format_is_presentable(struct vt_physical_device *physical, const struct vt_format *format);
bool vt_format_has_features(struct vt_physical_device *physical, VkFormat format,
                            VkFormatFeatureFlags features);
