/* The memory types that the guest sees. One of the host's may appear twice: as device-only memory, which
 * the driver allocates, and as host-visible memory, which is guest pages that the driver imports. */
#pragma once

#include "protocol/util/util.h"

struct vt_memory_types {
    VkPhysicalDeviceMemoryProperties guest;
    uint32_t host_index[VK_MAX_MEMORY_TYPES];
};

/* `importable` has a bit for each of the host's types that takes imported pages. */
void vt_memory_types_init(struct vt_memory_types *types, const VkPhysicalDeviceMemoryProperties *host,
                          uint32_t importable);

static inline bool vt_memory_type_is_imported(const struct vt_memory_types *types, uint32_t type)
{
    return types->guest.memoryTypes[type].propertyFlags & VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT;
}

/* A resource's memoryTypeBits for the guest. Only one that `is_mappable` gets the imported types. */
uint32_t vt_memory_types_translate(const struct vt_memory_types *types, uint32_t host_bits, bool is_mappable);

/* Whether a resource with these of the host's types can have device-local memory that is not imported. */
bool vt_memory_types_offer_video(const struct vt_memory_types *types, uint32_t host_bits);
