/* Memory heaps that tell the truth. Mappable memory is the guest's pages and the rest is the GPU's, and each
 * has limits that the host's driver knows nothing of. The host applies its own, and then the guest. */
#pragma once

#include <stdatomic.h>

#include "protocol/util/util.h"

struct vt_heaps {
    uint32_t sources[VK_MAX_MEMORY_HEAPS];       /* the heap that each was split from, or itself */
    uint32_t changed;                            /* a bit for each that is not as it was given */
    _Atomic uint64_t usage[VK_MAX_MEMORY_HEAPS]; /* the owner counts its allocations here */
};

/* Moves the mappable types out of each heap that is larger than `size` and has both kinds, to a new one. */
void vt_heaps_init(struct vt_heaps *heaps, VkPhysicalDeviceMemoryProperties *memory, VkDeviceSize size);
/* Bounds the size of the heaps that have only memory of one kind. */
void vt_heaps_limit(struct vt_heaps *heaps, VkPhysicalDeviceMemoryProperties *memory, bool mappable,
                    VkDeviceSize size);

/* Turns a budget for the heaps as they were given into one for `memory`. No more than `room` bytes are left
 * of the kind that `mappable` names. */
void vt_heaps_correct_budget(const struct vt_heaps *heaps, const VkPhysicalDeviceMemoryProperties *memory,
                             bool mappable, VkDeviceSize room,
                             VkPhysicalDeviceMemoryBudgetPropertiesEXT *budget);
