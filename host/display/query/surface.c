/* The answer to a question about a surface. */
#include "host/display/query/surface.h"

#include <stdlib.h>

#include "host/common/log.h"
#include "host/display/driver/lists.h"

_Static_assert(sizeof(struct vt_surface_format) == sizeof(VkSurfaceFormatKHR), "formats travel as they are");

static const char *const surface_names[] = {
    [VT_ORIGIN_HEADLESS_PROBE] = "the headless probe surface",
    [VT_ORIGIN_XCB_PROBE] = "the X11 probe surface",
    [VT_ORIGIN_WAYLAND_PROBE] = "the Wayland probe surface",
    [VT_ORIGIN_HOST_WINDOW] = "a window",
    [VT_ORIGIN_HOST_MONITOR] = "a monitor",
};

struct answers {
    VkSurfaceCapabilitiesKHR capabilities;
    struct vt_list formats;
    struct vt_list present_modes;
    const char *latest; /* what was asked for last, in words */
};

void vt_surface_describe_none(const struct vt_wsi_driver *driver, struct vt_reply *reply)
{
    if (!driver->base.physical) {
        reply->failed = true;
        return;
    }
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
    struct vt_surface_reply head = {.origin = VT_ORIGIN_FORMAT_PROPERTIES};
    head.capabilities = (VkSurfaceCapabilitiesKHR){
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
    vt_reply_begin(reply, sizeof(head));
    head.formats = vt_reply_add_table(reply, formats, count, sizeof(*formats));
    head.present_modes = vt_reply_add_table(reply, modes, VT_COUNT(modes), sizeof(*modes));
    vt_reply_end(reply, &head, sizeof(head));
}

static void add_present_modes(const struct vt_wsi_driver *driver, VkSurfaceKHR surface, struct vt_list list,
                              struct vt_surface_reply *head, struct vt_reply *reply)
{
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
}

static VkResult ask(const struct vt_wsi_driver *driver, VkSurfaceKHR surface, struct answers *answers)
{
    *answers = (struct answers){.latest = "capabilities"};
    VkResult result = driver->GetPhysicalDeviceSurfaceCapabilitiesKHR(driver->base.physical, surface,
                                                                      &answers->capabilities);
    if (result < 0)
        return result;
    answers->latest = "formats";
    result = vt_list_formats(driver, surface, &answers->formats);
    if (result < 0)
        return result;
    answers->latest = "present modes";
    return vt_list_present_modes(driver, surface, &answers->present_modes);
}

static bool is_shown(enum vt_origin origin)
{
    return origin == VT_ORIGIN_HOST_WINDOW || origin == VT_ORIGIN_HOST_MONITOR;
}

static uint32_t find_abilities(const struct vt_wsi_driver *driver, VkSurfaceKHR surface,
                               enum vt_origin origin)
{
    if (!is_shown(origin))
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

static void log_failure(enum vt_origin origin, const char *asked, VkResult result)
{
    vt_log("the driver fails to give the %s of %s (VkResult %d), so %s; run vitrine-host --check", asked,
           surface_names[origin], result,
           is_shown(origin) ? "guests cannot present to it" : "the next kind answers for it");
}

bool vt_surface_describe(const struct vt_wsi_driver *driver, VkSurfaceKHR surface, enum vt_origin origin,
                         bool *is_failing, struct vt_reply *reply)
{
    struct answers answers;
    VkResult result = ask(driver, surface, &answers);
    if (result >= 0) {
        struct vt_surface_reply head = {
            .origin = origin,
            .capabilities = answers.capabilities,
            .abilities = find_abilities(driver, surface, origin),
            .stages = is_shown(origin) ? vt_wsi_driver_find_stages(driver, surface) : 0};
        vt_reply_begin(reply, sizeof(head));
        head.formats = vt_reply_add_table(reply, answers.formats.items, answers.formats.count,
                                          sizeof(VkSurfaceFormatKHR));
        add_present_modes(driver, surface, answers.present_modes, &head, reply);
        vt_reply_end(reply, &head, sizeof(head));
    } else if (!*is_failing) {
        log_failure(origin, answers.latest, result);
    }
    free(answers.formats.items);
    free(answers.present_modes.items);
    *is_failing = result < 0;
    return result >= 0;
}
