/* The answer to a question about a surface. */
#include "host/display/query/surface.h"

#include <stdlib.h>

#include "host/display/driver/lists.h"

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

static void add_present_modes(const struct vt_wsi_driver *driver, VkSurfaceKHR surface,
                              struct vt_surface_reply *head, struct vt_reply *reply)
{
    struct vt_list list;
    reply->failed |= !vt_list_present_modes(driver, surface, &list);
    const VkPresentModeKHR *listed = list.items;
    struct vt_present_mode *modes = calloc(list.count + 1, sizeof(*modes));
    reply->failed |= !modes;
    for (uint32_t i = 0; modes && i < list.count; i++) {
        VkPresentModeKHR compatible[VT_MAX_COMPATIBLE];
        modes[i] = (struct vt_present_mode){listed[i], head->capabilities.minImageCount,
                                            head->capabilities.maxImageCount};
        uint32_t count = vt_list_compatible_modes(driver, surface, &modes[i], compatible);
        if (count)
            modes[i].compatible = vt_reply_add_table(reply, compatible, count, sizeof(*compatible));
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

static uint32_t find_abilities(const struct vt_wsi_driver *driver, VkSurfaceKHR surface,
                               enum vt_origin origin)
{
    if (origin != VT_ORIGIN_HOST_WINDOW && origin != VT_ORIGIN_HOST_MONITOR)
        return 0;
    uint32_t abilities = 0;
    if (driver->can[VT_WSI_FEATURE_HDR_METADATA])
        abilities |= VT_ABILITY_HDR_METADATA;
    if (driver->can[VT_WSI_FEATURE_PRESENT_WAIT])
        abilities |= VT_ABILITY_PRESENT_TIMES;
    if (origin == VT_ORIGIN_HOST_MONITOR && driver->can[VT_WSI_FEATURE_DISPLAY_CONTROL])
        abilities |= VT_ABILITY_POWER;
    if (origin == VT_ORIGIN_HOST_MONITOR && vt_wsi_driver_counts_vblanks(driver, surface))
        abilities |= VT_ABILITY_VBLANKS;
    return abilities;
}

void vt_surface_describe(const struct vt_wsi_driver *driver, VkSurfaceKHR surface, enum vt_origin origin,
                         struct vt_reply *reply)
{
    struct vt_surface_reply head = {.origin = origin, .abilities = find_abilities(driver, surface, origin)};
    vt_reply_begin(reply, sizeof(head));
    if (!driver->base.physical)
        reply->failed = true;
    else if (surface)
        describe_with_surface(driver, surface, &head, reply);
    else
        describe_without_surface(driver, &head, reply);
    vt_reply_end(reply, &head, sizeof(head));
}
