/* Small mappable allocations that the program has freed, and the host still has. Programs that take staging
 * memory for each frame get them back, and are spared a round trip and the driver's import. */
#pragma once

#include "protocol/util/util.h"

struct vt_device;

/* What an allocation must share with a cached one to be given it. */
struct vt_memory_key {
    uint32_t size; /* whole pages; 0 if the allocation is not of a kind that is kept */
    uint32_t type;
    VkMemoryAllocateFlags flags;
};

struct vt_cached_memory {
    VkDeviceMemory memory;
    struct vt_memory_key key;
};

/* False without memory. */
bool vt_memory_cache_init(struct vt_device *device);
/* It is empty by then, unless the device is inherited. */
void vt_memory_cache_fini(struct vt_device *device);

struct vt_memory_key vt_memory_key_of(const VkMemoryAllocateInfo *info);

/* VK_NULL_HANDLE if there is none with that key. */
VkDeviceMemory vt_memory_cache_take(struct vt_device *device, struct vt_memory_key key);
/* Returns false if there is no room; taking the oldest makes some. */
bool vt_memory_cache_add(struct vt_device *device, struct vt_cached_memory cached);
/* VK_NULL_HANDLE if there is none. */
VkDeviceMemory vt_memory_cache_take_oldest(struct vt_device *device);
