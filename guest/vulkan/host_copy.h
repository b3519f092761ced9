/* What the rest of the ICD does for host image copies. */
#pragma once

#include "protocol/util.h"

/* The value of an image's slot: its layers above its format. */
static inline uint64_t vt_image_traits(const VkImageCreateInfo *info)
{
    return (uint64_t)info->arrayLayers << 32 | (uint32_t)info->format;
}

/* Serves the lists of layouts in a VkPhysicalDeviceProperties2 chain. */
void vt_host_copy_fill_properties(VkPhysicalDevice physical, void *chain);
