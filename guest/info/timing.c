/* Asks a surface, and a swapchain on it, what they can tell of presents. */
#include "guest/info/survey.h"

#ifdef VK_EXT_present_timing

#include "protocol/util/util.h"

#define DEVICE_PROC(name) ((PFN_##name)vkGetDeviceProcAddr(device, #name))

static VkDevice create_device(VkPhysicalDevice physical)
{
    static const char *const extensions[] = {"VK_KHR_swapchain", "VK_KHR_present_id2",
                                             "VK_KHR_calibrated_timestamps", "VK_EXT_present_timing"};
    const VkPhysicalDevicePresentTimingFeaturesEXT features = {
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PRESENT_TIMING_FEATURES_EXT, .presentTiming = VK_TRUE};
    const VkDeviceQueueCreateInfo queue = {VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO, .queueCount = 1,
                                           .pQueuePriorities = &(float){1}};
    const VkDeviceCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO,
        .pNext = &features,
        .queueCreateInfoCount = 1,
        .pQueueCreateInfos = &queue,
        .enabledExtensionCount = VT_COUNT(extensions),
        .ppEnabledExtensionNames = extensions,
    };
    VkDevice device;
    return vkCreateDevice(physical, &info, NULL, &device) == VK_SUCCESS ? device : VK_NULL_HANDLE;
}

static void query_swapchain(VkDevice device, VkSwapchainKHR swapchain, struct vt_timing_survey *out)
{
    /* In the order of vt_domain_words. */
    static const VkTimeDomainKHR known[] = {
        VK_TIME_DOMAIN_DEVICE_KHR, VK_TIME_DOMAIN_CLOCK_MONOTONIC_KHR, VK_TIME_DOMAIN_CLOCK_MONOTONIC_RAW_KHR,
        VK_TIME_DOMAIN_PRESENT_STAGE_LOCAL_EXT, VK_TIME_DOMAIN_SWAPCHAIN_LOCAL_EXT};
    VkTimeDomainKHR domains[VT_COUNT(known)];
    uint64_t ids[VT_COUNT(known)];
    VkSwapchainTimeDomainPropertiesEXT list = {VK_STRUCTURE_TYPE_SWAPCHAIN_TIME_DOMAIN_PROPERTIES_EXT, NULL,
                                               VT_COUNT(domains), domains, ids};
    VkSwapchainTimingPropertiesEXT refresh = {VK_STRUCTURE_TYPE_SWAPCHAIN_TIMING_PROPERTIES_EXT};
    out->has_swapchain =
        DEVICE_PROC(vkGetSwapchainTimeDomainPropertiesEXT)(device, swapchain, &list, NULL) >= 0 &&
        DEVICE_PROC(vkGetSwapchainTimingPropertiesEXT)(device, swapchain, &refresh, NULL) >= 0;
    for (uint32_t i = 0; out->has_swapchain && i < list.timeDomainCount; i++) {
        for (size_t bit = 0; bit < VT_COUNT(known); bit++)
            out->domains |= (uint32_t)(domains[i] == known[bit]) << bit;
    }
    out->refresh_duration = refresh.refreshDuration;
    out->refresh_interval = refresh.refreshInterval;
}

static void survey_swapchain(VkPhysicalDevice physical, VkSurfaceKHR surface, struct vt_surface_survey *out)
{
    const VkSurfaceCapabilitiesKHR *capabilities = &out->capabilities;
    const VkSwapchainCreateInfoKHR info = {
        .sType = VK_STRUCTURE_TYPE_SWAPCHAIN_CREATE_INFO_KHR,
        .flags = VK_SWAPCHAIN_CREATE_PRESENT_TIMING_BIT_EXT,
        .surface = surface,
        .minImageCount = capabilities->minImageCount,
        .imageFormat = out->formats[0].format,
        .imageColorSpace = out->formats[0].colorSpace,
        .imageExtent = capabilities->minImageExtent,
        .imageArrayLayers = 1,
        .imageUsage = VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT,
        .preTransform = capabilities->currentTransform,
        .compositeAlpha = capabilities->supportedCompositeAlpha & -capabilities->supportedCompositeAlpha,
        .presentMode = VK_PRESENT_MODE_FIFO_KHR,
    };
    VkDevice device = create_device(physical);
    VkSwapchainKHR swapchain;
    if (device && vkCreateSwapchainKHR(device, &info, NULL, &swapchain) == VK_SUCCESS) {
        query_swapchain(device, swapchain, &out->timing);
        vkDestroySwapchainKHR(device, swapchain, NULL);
    }
    vkDestroyDevice(device, NULL);
}

void vt_survey_timing(const struct vt_loader *loader, VkSurfaceKHR surface, struct vt_surface_survey *out)
{
    VkSurfaceCapabilitiesPresentId2KHR ids = {VK_STRUCTURE_TYPE_SURFACE_CAPABILITIES_PRESENT_ID_2_KHR};
    VkSurfaceCapabilitiesPresentWait2KHR waits = {VK_STRUCTURE_TYPE_SURFACE_CAPABILITIES_PRESENT_WAIT_2_KHR,
                                                  &ids};
    VkPresentTimingSurfaceCapabilitiesEXT times = {VK_STRUCTURE_TYPE_PRESENT_TIMING_SURFACE_CAPABILITIES_EXT,
                                                   &waits};
    VkSurfaceCapabilities2KHR capabilities = {VK_STRUCTURE_TYPE_SURFACE_CAPABILITIES_2_KHR, &times};
    const VkPhysicalDeviceSurfaceInfo2KHR info = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_SURFACE_INFO_2_KHR, NULL,
                                                  surface};
    vkGetPhysicalDeviceSurfaceCapabilities2KHR(loader->physical, &info, &capabilities);
    out->timing.abilities = ids.presentId2Supported | waits.presentWait2Supported << 1 |
                            times.presentTimingSupported << 2 | times.presentAtAbsoluteTimeSupported << 3 |
                            times.presentAtRelativeTimeSupported << 4;
    out->timing.stages = times.presentStageQueries;
    /* A swapchain on a plane would take the screen from whoever has it. */
    if (times.presentTimingSupported && strcmp(out->kind, "plane") != 0)
        survey_swapchain(loader->physical, surface, out);
}

#else

void vt_survey_timing(const struct vt_loader *loader, VkSurfaceKHR surface, struct vt_surface_survey *out)
{
}

#endif
