/* Device memory in the guest's pages. Such memory has a struct vt_memory as its state, and other memory has
 * none. */
#pragma once

#include "guest/vulkan/core/device.h"
#include "guest/vulkan/memory/cache.h"
#include "guest/vulkan/memory/shared_resource.h"
#include "guest/vulkan/memory/suballocator.h"

struct vt_memory {
    struct vt_range range;             /* without a block if it lies in one of these two: */
    struct vt_shared_resource *shared; /* with other processes */
    struct vt_shared_resource *frame;
    uint32_t heap;
    bool is_imported;
    struct vt_memory_key key;
    void *placed;                         /* where VK_EXT_map_memory_placed has put it, or NULL */
    struct vt_host_pointer *host_pointer; /* of an imported host pointer */
};

/* Host-visible memory of `size` bytes at least, over a frame of its own (see vt_transport_create_frame).
 * `*frame` lives until the memory is freed. `type_bits` comes from the buffer that will be bound to it. */
VkResult vt_memory_create_frame(struct vt_device *device, uint32_t width, uint32_t height, VkDeviceSize size,
                                uint32_t type_bits, const VkAllocationCallbacks *alloc,
                                VkDeviceMemory *memory, const struct vt_shmem **frame);

/* A bit for each memory type that has all of `wanted` and none of `unwanted`. */
uint32_t vt_memory_types_with(const struct vt_physical_device *physical, VkMemoryPropertyFlags wanted,
                              VkMemoryPropertyFlags unwanted);
/* Processors read these pages, so a cached type is best. Returns VK_MAX_MEMORY_TYPES if none fits. */
uint32_t vt_memory_choose_visible_type(VkDevice device, uint32_t type_bits);

/* Frees the device's cached allocations. Returns whether it had any. */
bool vt_memory_flush_cache(VkDevice device);
