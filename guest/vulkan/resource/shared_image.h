/* Images whose pixels lie in rows that others can read: those with a modifier, external linear ones, and
 * external optimal ones for which the host's driver imports nothing.
 *
 * Where the host's driver can use those rows as they are, the image is linear there too. Otherwise the host
 * has an optimal shadow image, and the application's memory is bound to a buffer. One is copied to the other
 * at each transfer to or from an outside queue family. */
#pragma once

#include "guest/vulkan/core/device.h"

struct vt_shared_image {
    VkExtent2D extent;
    VkSubresourceLayout layout;
    bool is_writable;  /* by its usage */
    uint32_t resource; /* once it is bound to a dma-buf; otherwise 0 */
    /* Null unless it has a shadow image. */
    VkBuffer rows;
    VkDeviceMemory shadow_memory;
};

/* An image's state. A disjoint one has none. */
struct vt_image {
    VtRequirements requirements;
    bool is_shared;
    struct vt_shared_image shared;
};

/* image.c: vkCreateImage of just what `info` says. */
VkResult vt_image_create(VkDevice device, const VkImageCreateInfo *info, const VkAllocationCallbacks *alloc,
                         VkImage *image);

bool vt_image_is_to_be_shared(VkDevice device, const VkImageCreateInfo *info);
VkResult vt_shared_image_create(VkDevice device, const VkImageCreateInfo *info,
                                const VkAllocationCallbacks *alloc, VkImage *image);
/* After the image itself has been destroyed. */
void vt_shared_image_fini(VkDevice device, const struct vt_shared_image *shared,
                          const VkAllocationCallbacks *alloc);
/* NULL for any other image. */
struct vt_shared_image *vt_shared_image_of(VkDevice device, VkImage image);

/* Does its part of a binding. Unless the image has a shadow image, the host must be told as well. */
VkResult vt_shared_image_bind(VkDevice device, const VkBindImageMemoryInfo *info);
