/* VK_EXT_device_memory_report, of the program's own VkDeviceMemory. What the host's driver allocates for
 * other objects is not known here. */
#pragma once

#include "guest/vulkan/core/device.h"

/* False without memory. */
bool vt_memory_report_init(struct vt_device *device, const VkDeviceCreateInfo *info);
void vt_memory_report_fini(struct vt_device *device);
/* `memory` is null if the allocation has failed. */
void vt_memory_report_allocation(const struct vt_device *device, const VkMemoryAllocateInfo *info,
                                 VkDeviceMemory memory);
void vt_memory_report_free(const struct vt_device *device, VkDeviceMemory memory);
