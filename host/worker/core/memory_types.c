/* The memory types that the guest sees. */
#include "host/worker/core/memory_types.h"

#define HOST_ACCESS                                                                                          \
    (VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT | VK_MEMORY_PROPERTY_HOST_COHERENT_BIT |                            \
     VK_MEMORY_PROPERTY_HOST_CACHED_BIT)

/* A type whose flags are a subset of another's must come first. Equals keep the host's order. */
static void insert(struct vt_memory_types *types, VkMemoryType type, uint32_t host_index)
{
    VkMemoryType *list = types->guest.memoryTypes;
    if (types->guest.memoryTypeCount == VK_MAX_MEMORY_TYPES)
        return;
    uint32_t at = types->guest.memoryTypeCount++;
    for (; at && __builtin_popcount(list[at - 1].propertyFlags) > __builtin_popcount(type.propertyFlags);
         at--) {
        list[at] = list[at - 1];
        types->host_index[at] = types->host_index[at - 1];
    }
    list[at] = type;
    types->host_index[at] = host_index;
}

void vt_memory_types_init(struct vt_memory_types *types, const VkPhysicalDeviceMemoryProperties *host,
                          uint32_t importable)
{
    *types = (struct vt_memory_types){.guest.memoryHeapCount = host->memoryHeapCount};
    for (uint32_t i = 0; i < host->memoryHeapCount; i++)
        types->guest.memoryHeaps[i] = host->memoryHeaps[i];
    for (uint32_t i = 0; i < host->memoryTypeCount; i++) {
        VkMemoryType type = host->memoryTypes[i];
        /* The guest lacks the extension that these need. */
        if (type.propertyFlags & VK_MEMORY_PROPERTY_DEVICE_COHERENT_BIT_AMD)
            continue;
        if (importable & 1u << i)
            insert(types, type, i);
        /* System memory that cannot be mapped would be of no use. */
        if ((type.propertyFlags & VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT) ||
            !(type.propertyFlags & HOST_ACCESS)) {
            type.propertyFlags &= ~(VkMemoryPropertyFlags)HOST_ACCESS;
            insert(types, type, i);
        }
    }
}

uint32_t vt_memory_types_translate(const struct vt_memory_types *types, uint32_t host_bits, bool is_mappable)
{
    uint32_t bits = 0;
    for (uint32_t type = 0; type < types->guest.memoryTypeCount; type++) {
        if ((host_bits & 1u << types->host_index[type]) &&
            (is_mappable || !vt_memory_type_is_imported(types, type)))
            bits |= 1u << type;
    }
    return bits;
}

bool vt_memory_types_offer_video(const struct vt_memory_types *types, uint32_t host_bits)
{
    uint32_t bits = vt_memory_types_translate(types, host_bits, false);
    for (uint32_t type = 0; type < types->guest.memoryTypeCount; type++) {
        if ((bits & 1u << type) &&
            (types->guest.memoryTypes[type].propertyFlags & VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT))
            return true;
    }
    return false;
}
