/* How a region of an image lies in memory, for host image copies. */
#pragma once

#include "protocol/codec/commands.h"

/* Tightly packed rows of blocks. */
struct vt_texels {
    uint64_t row_size;
    uint64_t rows;
    uint64_t slices;
    uint64_t size; /* 0 for an unknown format or aspect, and for one that does not fit 32 bits */
};

struct vt_texels vt_texels_measure(VkFormat format, VkImageAspectFlags aspect, VkExtent3D extent);

#ifdef VK_EXT_host_image_copy
/* The size of a subresource in the driver's own layout, for VK_HOST_IMAGE_COPY_MEMCPY. */
uint64_t vt_memcpy_size(PFN_vkGetImageSubresourceLayout2EXT get_layout, VkDevice device, VkImage image,
                        const VtImageRegion *region);
#endif
