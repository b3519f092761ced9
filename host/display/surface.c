/* The answer to a question about a surface. */
#include "host/display/surface.h"

#include <stdlib.h>

#include "host/display/lists.h"

#define MAX_COMPATIBLE 256u

_Static_assert(sizeof(struct vt_surface_format) == sizeof(VkSurfaceFormatKHR), "formats travel as they are");

static void describe_without_surface(const struct vt_wsi_driver *driver, struct vt_surface_reply *head,
                                     struct vt_reply *reply)
{
    static const VkFormat candidates[] = {VK_FORMAT_B8G8R8A8_SRGB, VK_FORMAT_B8G8R8A8_UNORM,
                                          VK_FORMAT_R8G8B8A8_SRGB, VK_FORMAT_R8G8B8A8_UNORM};
    static const struct vt_present_mode modes[] = {{VK_PRESENT_MODE_FIFO_KHR, 2},
                                                   {VK_PRESENT_MODE_MAILBOX_KHR, 2}};
    struct vt_surface_format formats[VT_COUNT(candidates)];
    uint32_t count = 0;
    for (size_t i = 0; i < VT_COUNT(candidates); i++) {
        VkFormatProperties properties;
        driver->GetPhysicalDeviceFormatProperties(driver->base.physical, candidates[i], &properties);
        if (properties.optimalTilingFeatures & VK_FORMAT_FEATURE_COLOR_ATTACHMENT_BIT)
            formats[count++] = (struct vt_surface_format){candidates[i], VK_COLOR_SPACE_SRGB_NONLINEAR_KHR};
    }
    uint32_t largest = driver->base.properties.limits.maxImageDimension2D;
    head->capabilities = (VkSurfaceCapabilitiesKHR){
        .minImageCount = 2,
        .currentExtent = {UINT32_MAX, UINT32_MAX},
        .minImageExtent = {1, 1},
        .maxImageExtent = {largest, largest},
        .maxImageArrayLayers = 1,
        .supportedTransforms = VK_SURFACE_TRANSFORM_IDENTITY_BIT_KHR,
        .currentTransform = VK_SURFACE_TRANSFORM_IDENTITY_BIT_KHR,
        .supportedCompositeAlpha = VK_COMPOSITE_ALPHA_OPAQUE_BIT_KHR,
        /* Every driver has these for the formats above. */
        .supportedUsageFlags = VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT |
                               VK_IMAGE_USAGE_SAMPLED_BIT | VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT |
                               VK_IMAGE_USAGE_INPUT_ATTACHMENT_BIT,
    };
    head->formats = vt_reply_add_table(reply, formats, count, sizeof(*formats));
    head->present_modes = vt_reply_add_table(reply, modes, VT_COUNT(modes), sizeof(*modes));
}

/* Adds what surface_maintenance1 says of one mode. A driver may leave any of these structures unwritten. */
static void describe_mode(const struct vt_wsi_driver *driver, VkSurfaceKHR surface,
                          struct vt_present_mode *mode, struct vt_reply *reply)
{
    VkSurfacePresentModeEXT named = {VK_STRUCTURE_TYPE_SURFACE_PRESENT_MODE_EXT, NULL, mode->mode};
    const VkPhysicalDeviceSurfaceInfo2KHR info = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_SURFACE_INFO_2_KHR,
                                                  &named, surface};
    VkSurfacePresentModeCompatibilityEXT compatibility = {
        VK_STRUCTURE_TYPE_SURFACE_PRESENT_MODE_COMPATIBILITY_EXT};
    VkSurfacePresentScalingCapabilitiesEXT scaling = {
        VK_STRUCTURE_TYPE_SURFACE_PRESENT_SCALING_CAPABILITIES_EXT, &compatibility};
    VkSurfaceCapabilities2KHR capabilities = {VK_STRUCTURE_TYPE_SURFACE_CAPABILITIES_2_KHR, &scaling};
    if (driver->GetPhysicalDeviceSurfaceCapabilities2KHR(driver->base.physical, &info, &capabilities) < 0)
        return;
    mode->min_image_count = capabilities.surfaceCapabilities.minImageCount;
    mode->max_image_count = capabilities.surfaceCapabilities.maxImageCount;
    mode->scaling = scaling.supportedPresentScaling;
    mode->gravity_x = scaling.supportedPresentGravityX;
    mode->gravity_y = scaling.supportedPresentGravityY;
    if (!compatibility.presentModeCount)
        return;

    /* This list never says VK_INCOMPLETE, so it gets room to have grown. */
    VkPresentModeKHR compatible[MAX_COMPATIBLE];
    for (uint32_t i = 0; i < MAX_COMPATIBLE; i++)
        compatible[i] = VK_PRESENT_MODE_MAX_ENUM_KHR;
    compatibility.presentModeCount = MAX_COMPATIBLE;
    compatibility.pPresentModes = compatible;
    if (driver->GetPhysicalDeviceSurfaceCapabilities2KHR(driver->base.physical, &info, &capabilities) < 0)
        return;
    uint32_t count = VT_MIN(compatibility.presentModeCount, MAX_COMPATIBLE);
    while (count && compatible[count - 1] == VK_PRESENT_MODE_MAX_ENUM_KHR)
        count--;
    mode->compatible = vt_reply_add_table(reply, compatible, count, sizeof(*compatible));
}

static void add_present_modes(const struct vt_wsi_driver *driver, VkSurfaceKHR surface,
                              struct vt_surface_reply *head, struct vt_reply *reply)
{
    struct vt_list list;
    reply->failed |= !vt_list_present_modes(driver, surface, &list);
    const VkPresentModeKHR *listed = list.items;
    struct vt_present_mode *modes = calloc(list.count + 1, sizeof(*modes));
    reply->failed |= !modes;
    for (uint32_t i = 0; modes && i < list.count; i++) {
        modes[i] = (struct vt_present_mode){listed[i], head->capabilities.minImageCount,
                                            head->capabilities.maxImageCount};
        if (driver->has[VT_WSI_MAINTENANCE_EXT] || driver->has[VT_WSI_MAINTENANCE_KHR])
            describe_mode(driver, surface, &modes[i], reply);
    }
    head->present_modes = vt_reply_add_table(reply, modes, list.count, sizeof(*modes));
    free(modes);
    free(list.items);
}

static void describe_with_surface(const struct vt_wsi_driver *driver, VkSurfaceKHR surface,
                                  struct vt_surface_reply *head, struct vt_reply *reply)
{
    struct vt_list formats;
    if (driver->GetPhysicalDeviceSurfaceCapabilitiesKHR(driver->base.physical, surface, &head->capabilities) <
            0 ||
        !vt_list_formats(driver, surface, &formats)) {
        reply->failed = true;
        return;
    }
    head->formats = vt_reply_add_table(reply, formats.items, formats.count, sizeof(VkSurfaceFormatKHR));
    free(formats.items);
    add_present_modes(driver, surface, head, reply);
}

void vt_surface_describe(const struct vt_wsi_driver *driver, VkSurfaceKHR surface, enum vt_origin origin,
                         struct vt_reply *reply)
{
    struct vt_surface_reply head = {.origin = origin};
    vt_reply_begin(reply, sizeof(head));
    if (!driver->base.physical)
        reply->failed = true;
    else if (surface)
        describe_with_surface(driver, surface, &head, reply);
    else
        describe_without_surface(driver, &head, reply);
    vt_reply_end(reply, &head, sizeof(head));
}
