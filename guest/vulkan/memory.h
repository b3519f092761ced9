/* Device memory for the frames that swapchains present. */
#pragma once

#include "guest/vulkan/device.h"

/* Host-visible memory of `size` bytes at least, over a frame of its own (see vt_transport_create_frame).
 * `*frame` lives until the memory is freed. `type_bits` comes from the buffer that will be bound to it. */
VkResult vt_memory_create_frame(struct vt_device *device, uint32_t width, uint32_t height, VkDeviceSize size,
                                uint32_t type_bits, const VkAllocationCallbacks *alloc,
                                VkDeviceMemory *memory, const struct vt_shmem **frame);
