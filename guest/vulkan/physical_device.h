/* The start and the end of a VkPhysicalDevice, and what it asks of a new device. */
#pragma once

#include "guest/vulkan/core/instance.h"

/* Connects the physical device. Failure leaves nothing to finish. Finishing it hangs up the context. */
VkResult vt_physical_device_init(struct vt_physical_device *physical, struct vt_instance *instance,
                                 struct vt_context *context, uint32_t index);
void vt_physical_device_fini(struct vt_physical_device *physical);
/* For a child of fork(): a vt_physical_device that has no devices yet can go on with a new worker. */
bool vt_physical_device_reopen(void *physical);

/* False if `info` enables a feature that the guest hides. The host checks those that it answers for. */
bool vt_physical_device_allows_features(const struct vt_physical_device *physical,
                                        const VkDeviceCreateInfo *info);
