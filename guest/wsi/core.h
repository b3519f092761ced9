/* The border between the window-system code and the rest of the ICD.
 *
 * A function named vt_Foo, with the signature of vkFoo, is that entry point. guest/entrypoints.h declares
 * them all; any other command goes straight to its generated stub, vt_wire_Foo. VT_ENTRY(Foo) is
 * whichever of the two an application would reach. */
#pragma once

#include "guest/context.h"
#include "guest/instance.h"

/* ---- What the window-system code provides ---- */

/* Its instance extensions, and the device extensions that it implements itself. */
const VkExtensionProperties *vt_wsi_instance_extensions(uint32_t *count);
const VkExtensionProperties *vt_wsi_device_extensions(uint32_t *count);
/* The entry points that guest/entrypoints.h lacks, as those of platforms do. NULL for any other name. */
PFN_vkVoidFunction vt_wsi_instance_proc(const char *name);
PFN_vkVoidFunction vt_wsi_physical_device_proc(const char *name);
/* Also gives the extension that a device must have enabled, unless `extension` is NULL. */
PFN_vkVoidFunction vt_wsi_device_proc(const char *name, const char **extension);

/* Sets up physical->wsi, once the physical device answers queries. Failure leaves nothing to finish. */
VkResult vt_wsi_init(struct vt_physical_device *physical);
void vt_wsi_fini(struct vt_physical_device *physical);

/* Writes the features of its extensions into a VkPhysicalDeviceFeatures2 chain. */
void vt_wsi_fill_features(void *chain);
/* For VkImageSwapchainCreateInfoKHR and VkBindImageMemorySwapchainInfoKHR. */
const VkImageCreateInfo *vt_swapchain_image_info(VkSwapchainKHR swapchain);
VkDeviceMemory vt_swapchain_image_memory(VkSwapchainKHR swapchain, uint32_t index);

/* ---- What the rest provides, besides guest/context.h ---- */

/* One round trip to the display process, which stalls no other thread. On VK_SUCCESS `*reply` holds the
 * whole answer, for vt_free() with `alloc`. Fails with VK_ERROR_OUT_OF_HOST_MEMORY, VK_ERROR_DEVICE_LOST,
 * or VK_ERROR_SURFACE_LOST_KHR if the display process does not answer. */
VkResult vt_context_ask_display(struct vt_context *context, const void *request, size_t request_size,
                                const VkAllocationCallbacks *alloc, void **reply, size_t *reply_size);

/* Host-visible memory of `size` bytes at least, over a frame of its own (see vt_transport_create_frame).
 * `*frame` lives until the memory is freed. `type_bits` comes from the buffer that will be bound to it. */
VkResult vt_memory_create_frame(struct vt_device *device, uint32_t width, uint32_t height, VkDeviceSize size,
                                uint32_t type_bits, const VkAllocationCallbacks *alloc,
                                VkDeviceMemory *memory, const struct vt_shmem **frame);

/* The moment when a queue has finished a submission. A zeroed point has already passed. */
struct vt_point {
    struct vt_queue *queue;
    uint64_t serial;
};

/* vkQueueSubmit of one batch, which also gives its point. It makes no round trip. */
VkResult vt_queue_submit_tracked(struct vt_queue *queue, const VkSubmitInfo *batch, VkFence fence,
                                 struct vt_point *point);
/* VK_SUCCESS, VK_TIMEOUT or VK_ERROR_DEVICE_LOST. Any thread may call it, and it allocates nothing. */
VkResult vt_point_wait(struct vt_point point, uint64_t timeout);

/* Signal a fence or a binary semaphore now, without the host, as acquiring an idle image does. */
void vt_fence_signal(struct vt_device *device, VkFence fence);
void vt_semaphore_signal(struct vt_device *device, VkSemaphore semaphore);

/* Drops a swapchain's private data, before its handle can be used again. */
void vt_private_data_forget(struct vt_device *device, VkSwapchainKHR swapchain);
