/* All that the core needs of the window-system layer, which lies above it. guest/icd.c fills the table, and
 * each instance points to it. No member is NULL. */
#pragma once

#include <vulkan/vulkan_core.h>

#define VT_MAX_WSI_EXTENSIONS 24u

struct vt_physical_device;

struct vt_wsi_hooks {
    /* A static list. */
    const VkExtensionProperties *(*instance_extensions)(uint32_t *count);
    /* Appends those that it implements itself to the host's. */
    void (*add_device_extensions)(struct vt_physical_device *physical);
    /* Writes the features of its extensions into a VkPhysicalDeviceFeatures2 chain. */
    void (*fill_features)(const struct vt_physical_device *physical, void *chain);

    /* Sets up physical->wsi, once the physical device answers queries. Failure leaves nothing to finish. */
    VkResult (*init)(struct vt_physical_device *physical);
    /* Runs before the context hangs up. */
    void (*fini)(struct vt_physical_device *physical);

    /* For VkImageSwapchainCreateInfoKHR and VkBindImageMemorySwapchainInfoKHR. The swapchain owns both. */
    const VkImageCreateInfo *(*swapchain_image_info)(VkSwapchainKHR swapchain);
    VkDeviceMemory (*swapchain_image_memory)(VkSwapchainKHR swapchain, uint32_t index);
};
