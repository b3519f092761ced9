/* The members of struct vt_wsi_hooks that are about swapchains. Their contracts stand there. */
#pragma once

#include <vulkan/vulkan_core.h>

const VkImageCreateInfo *vt_swapchain_image_info(VkSwapchainKHR swapchain);
VkDeviceMemory vt_swapchain_image_memory(VkSwapchainKHR swapchain, uint32_t index);
