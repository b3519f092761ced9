/* All that the core needs of the window-system layer, which lies above it. guest/icd.c fills the table, and
 * each instance points to it. No member is NULL. */
#pragma once

#include <vulkan/vulkan_core.h>

struct vt_physical_device;

struct vt_wsi_hooks {
    /* Static lists: its instance extensions, and the device extensions that it implements itself. */
    const VkExtensionProperties *(*instance_extensions)(uint32_t *count);
    const VkExtensionProperties *(*device_extensions)(uint32_t *count);
    /* Writes the features of its extensions into a VkPhysicalDeviceFeatures2 chain. */
    void (*fill_features)(void *chain);

    /* Sets up physical->wsi, once the physical device answers queries. Failure leaves nothing to finish. */
    VkResult (*init)(struct vt_physical_device *physical);
    /* Runs before the context hangs up. */
    void (*fini)(struct vt_physical_device *physical);

    /* For VkImageSwapchainCreateInfoKHR and VkBindImageMemorySwapchainInfoKHR. The swapchain owns both. */
    const VkImageCreateInfo *(*swapchain_image_info)(VkSwapchainKHR swapchain);
    VkDeviceMemory (*swapchain_image_memory)(VkSwapchainKHR swapchain, uint32_t index);
};
