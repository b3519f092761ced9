/* The state of a timeline semaphore. A binary one has none. */
#pragma once

#include "guest/vulkan/sync/sync.h"

VkResult vt_timeline_create(VkDevice device, const VkSemaphoreCreateInfo *info, uint64_t value,
                            const VkAllocationCallbacks *alloc, VkSemaphore *semaphore);
/* Before its state and the host's semaphore are destroyed. */
void vt_timeline_fini(struct vt_device *device, VkSemaphore semaphore);

/* As vt_semaphore_follow_wait and vt_semaphore_follow_signal. */
void vt_timeline_follow_wait(VkSemaphore semaphore, uint64_t value, struct vt_point point);
void vt_timeline_follow_signal(VkSemaphore semaphore, uint64_t value, struct vt_point point);

/* With opaque descriptors. A successful import takes over `fd`. */
VkResult vt_timeline_export(struct vt_device *device, VkSemaphore semaphore, int *fd);
VkResult vt_timeline_import(struct vt_device *device, VkSemaphore semaphore, int fd);
