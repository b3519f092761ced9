/* What the device can do with a format, where the guest adds to the host's answer. */
#pragma once

#include "guest/vulkan/core/physical.h"

/* The only layout of a shared image: every process, KMS and mmap() agree on it. */
#define VT_MODIFIER_LINEAR 0u

/* Whether the device lists this modifier. Each that it does means that layout. */
bool vt_modifier_is_listed(const struct vt_physical_device *physical, uint64_t modifier);

/* The bytes of a texel; 0 for a format that has no modifier, such as one with blocks, planes or depth. */
uint32_t vt_format_texel_size(VkFormat format);

/* Whether the host's driver can put a linear image of this description in shared pages. */
bool vt_format_is_direct(struct vt_physical_device *physical, const VkImageCreateInfo *info);
/* Whether the host's driver says that such an image, with this tiling, can lie in a guest's pages. */
bool vt_format_is_importable(struct vt_physical_device *physical, const VkImageCreateInfo *info,
                             VkImageTiling tiling);
