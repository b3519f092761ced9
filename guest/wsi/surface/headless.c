/* Headless surfaces: their swapchains show nothing, and give each image back once it is rendered. */
#include "guest/vulkan/core/entrypoints.h"
#include "guest/wsi/surface/platform.h"

VkResult vt_CreateHeadlessSurfaceEXT(VkInstance instance, const VkHeadlessSurfaceCreateInfoEXT *pCreateInfo,
                                     const VkAllocationCallbacks *pAllocator, VkSurfaceKHR *pSurface)
{
    const VkIcdSurfaceHeadless surface = {{VK_ICD_WSI_PLATFORM_HEADLESS}};
    return vt_surface_create(instance, &surface, sizeof(surface), pAllocator, pSurface);
}

static VkResult describe(struct vt_wsi *wsi, const VkIcdSurfaceBase *surface,
                         VkSurfaceCapabilitiesKHR *capabilities)
{
    capabilities->supportedCompositeAlpha |= VK_COMPOSITE_ALPHA_PRE_MULTIPLIED_BIT_KHR;
    return VK_SUCCESS;
}

const struct vt_platform vt_headless_platform = {.slot = VT_SLOT_HEADLESS, .describe = describe};
