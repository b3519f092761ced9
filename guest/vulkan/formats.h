/* What the device can do with a format, where the guest adds to the host's answer. */
#pragma once

#include "guest/vulkan/physical.h"

/* The only DRM format modifier: every process, KMS and mmap() agree on it. */
#define VT_MODIFIER_LINEAR 0u

/* The bytes of a texel; 0 for a format that has no modifier, such as one with blocks, planes or depth. */
uint32_t vt_format_texel_size(VkFormat format);

/* Whether the host's driver can put a linear image of this description in shared pages. */
bool vt_format_is_direct(struct vt_physical_device *physical, const VkImageCreateInfo *info);
