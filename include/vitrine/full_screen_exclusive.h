/* VK_EXT_full_screen_exclusive for Linux. The Khronos headers declare it for Win32 alone.
 *
 * The loader exports none of these commands. Get vkGetPhysicalDeviceSurfacePresentModes2EXT from
 * vkGetInstanceProcAddr, and the others from vkGetDeviceProcAddr. */
#pragma once

#include <vulkan/vulkan_core.h>

#ifndef VK_EXT_full_screen_exclusive
#define VK_EXT_full_screen_exclusive 1
#define VK_EXT_FULL_SCREEN_EXCLUSIVE_SPEC_VERSION 4
#define VK_EXT_FULL_SCREEN_EXCLUSIVE_EXTENSION_NAME "VK_EXT_full_screen_exclusive"

typedef enum VkFullScreenExclusiveEXT {
    VK_FULL_SCREEN_EXCLUSIVE_DEFAULT_EXT = 0,
    VK_FULL_SCREEN_EXCLUSIVE_ALLOWED_EXT = 1,
    VK_FULL_SCREEN_EXCLUSIVE_DISALLOWED_EXT = 2,
    VK_FULL_SCREEN_EXCLUSIVE_APPLICATION_CONTROLLED_EXT = 3,
    VK_FULL_SCREEN_EXCLUSIVE_MAX_ENUM_EXT = 0x7FFFFFFF
} VkFullScreenExclusiveEXT;

/* Extends VkPhysicalDeviceSurfaceInfo2KHR and VkSwapchainCreateInfoKHR. */
typedef struct VkSurfaceFullScreenExclusiveInfoEXT {
    VkStructureType sType;
    void *pNext;
    VkFullScreenExclusiveEXT fullScreenExclusive;
} VkSurfaceFullScreenExclusiveInfoEXT;

/* Extends VkSurfaceCapabilities2KHR. */
typedef struct VkSurfaceCapabilitiesFullScreenExclusiveEXT {
    VkStructureType sType;
    void *pNext;
    VkBool32 fullScreenExclusiveSupported;
} VkSurfaceCapabilitiesFullScreenExclusiveEXT;

typedef VkResult(VKAPI_PTR *PFN_vkGetPhysicalDeviceSurfacePresentModes2EXT)(
    VkPhysicalDevice physicalDevice, const VkPhysicalDeviceSurfaceInfo2KHR *pSurfaceInfo,
    uint32_t *pPresentModeCount, VkPresentModeKHR *pPresentModes);
typedef VkResult(VKAPI_PTR *PFN_vkGetDeviceGroupSurfacePresentModes2EXT)(
    VkDevice device, const VkPhysicalDeviceSurfaceInfo2KHR *pSurfaceInfo,
    VkDeviceGroupPresentModeFlagsKHR *pModes);
typedef VkResult(VKAPI_PTR *PFN_vkAcquireFullScreenExclusiveModeEXT)(VkDevice device,
                                                                     VkSwapchainKHR swapchain);
typedef VkResult(VKAPI_PTR *PFN_vkReleaseFullScreenExclusiveModeEXT)(VkDevice device,
                                                                     VkSwapchainKHR swapchain);
#endif
