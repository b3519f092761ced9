/* Small mappable allocations that the program has freed, and the host still has. Programs that take staging
 * memory for each frame get them back, and are spared a round trip and the driver's import. */
#pragma once

#include "protocol/util.h"

struct vt_device;

/* What an allocation must share with a leftover to be given it. */
struct vt_memory_shape {
    uint32_t size; /* whole pages; 0 if the allocation is not of a kind that is kept */
    uint32_t type;
    VkMemoryAllocateFlags flags;
};

/* Guarded by the device's lock. The oldest comes first. */
struct vt_leftovers {
    uint32_t count;
    size_t size;
    struct vt_leftover {
        VkDeviceMemory memory;
        struct vt_memory_shape shape;
    } items[16];
};

struct vt_memory_shape vt_memory_shape_of(const VkMemoryAllocateInfo *info);

/* VK_NULL_HANDLE if there is none of that shape. */
VkDeviceMemory vt_leftovers_take(struct vt_device *device, struct vt_memory_shape shape);
/* Returns false if there is no room; taking the oldest makes some. */
bool vt_leftovers_add(struct vt_device *device, struct vt_leftover leftover);
/* VK_NULL_HANDLE if there is none. */
VkDeviceMemory vt_leftovers_take_oldest(struct vt_device *device);
