/* The one implementation of Vulkan's count-and-fill rule. */
#pragma once

#include <vulkan/vulkan_core.h>

/* Settles `*count` for a list of `total` entries, and stores in `*writable` how many of them the caller
 * must now write to `array`. Returns VK_INCOMPLETE exactly when there is an array and it is too short. */
static inline VkResult vt_out_array(uint32_t total, uint32_t *count, const void *array, uint32_t *writable)
{
    if (!array) {
        *count = total;
        *writable = 0;
        return VK_SUCCESS;
    }
    if (*count > total)
        *count = total;
    *writable = *count;
    return *count < total ? VK_INCOMPLETE : VK_SUCCESS;
}
