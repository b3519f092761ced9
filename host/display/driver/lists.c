/* Whole lists from the host's driver. */
#include "host/display/driver/lists.h"

#include <stdlib.h>

#include "protocol/util/util.h"

#define MAX_TRIES 8u
#define MAX_ITEMS 65536u
/* Each retry leaves more room, to overtake a list that grows on every call. */
#define ROOM_PER_RETRY 16u

enum kind {
    FORMATS,
    PRESENT_MODES,
    DISPLAYS,
    DISPLAY_MODES,
    PLANES,
    PLANE_DISPLAYS,
};

struct list_query {
    enum kind kind;
    size_t item_size;
    VkSurfaceKHR surface;
    VkDisplayKHR display;
    uint32_t plane;
};

static VkResult call(const struct vt_wsi_driver *driver, const struct list_query *query, uint32_t *count,
                     void *items)
{
    VkPhysicalDevice gpu = driver->base.physical;
    switch (query->kind) {
    case FORMATS:
        return driver->GetPhysicalDeviceSurfaceFormatsKHR(gpu, query->surface, count, items);
    case PRESENT_MODES:
        return driver->GetPhysicalDeviceSurfacePresentModesKHR(gpu, query->surface, count, items);
    case DISPLAYS:
        return driver->GetPhysicalDeviceDisplayPropertiesKHR(gpu, count, items);
    case DISPLAY_MODES:
        return driver->GetDisplayModePropertiesKHR(gpu, query->display, count, items);
    case PLANES:
        return driver->GetPhysicalDeviceDisplayPlanePropertiesKHR(gpu, count, items);
    default:
        return driver->GetDisplayPlaneSupportedDisplaysKHR(gpu, query->plane, count, items);
    }
}

static VkResult fetch_once(const struct vt_wsi_driver *driver, const struct list_query *query, uint32_t spare,
                           struct vt_list *list)
{
    uint32_t count = 0;
    VkResult result = call(driver, query, &count, NULL);
    if (result < 0 || !count)
        return result;
    uint32_t room = VT_MIN(count, MAX_ITEMS) + spare;
    list->items = calloc(room, query->item_size);
    if (!list->items)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    count = room;
    result = call(driver, query, &count, list->items);
    list->count = VT_MIN(count, room);
    return result;
}

static void clear(struct vt_list *list)
{
    free(list->items);
    *list = (struct vt_list){0};
}

static VkResult fetch(const struct vt_wsi_driver *driver, struct list_query query, struct vt_list *list)
{
    *list = (struct vt_list){0};
    VkResult result = VK_INCOMPLETE;
    for (uint32_t tries = 0; result == VK_INCOMPLETE && tries < MAX_TRIES; tries++) {
        clear(list);
        result = fetch_once(driver, &query, tries * ROOM_PER_RETRY, list);
    }
    if (result < 0)
        clear(list);
    return VT_MIN(result, VK_SUCCESS);
}

VkResult vt_list_formats(const struct vt_wsi_driver *driver, VkSurfaceKHR surface, struct vt_list *list)
{
    return fetch(driver, (struct list_query){FORMATS, sizeof(VkSurfaceFormatKHR), .surface = surface}, list);
}

VkResult vt_list_present_modes(const struct vt_wsi_driver *driver, VkSurfaceKHR surface, struct vt_list *list)
{
    return fetch(driver, (struct list_query){PRESENT_MODES, sizeof(VkPresentModeKHR), .surface = surface},
                 list);
}

bool vt_list_displays(const struct vt_wsi_driver *driver, struct vt_list *list)
{
    return fetch(driver, (struct list_query){DISPLAYS, sizeof(VkDisplayPropertiesKHR)}, list) == VK_SUCCESS;
}

bool vt_list_display_modes(const struct vt_wsi_driver *driver, VkDisplayKHR display, struct vt_list *list)
{
    return fetch(driver,
                 (struct list_query){DISPLAY_MODES, sizeof(VkDisplayModePropertiesKHR), .display = display},
                 list) == VK_SUCCESS;
}

bool vt_list_planes(const struct vt_wsi_driver *driver, struct vt_list *list)
{
    return fetch(driver, (struct list_query){PLANES, sizeof(VkDisplayPlanePropertiesKHR)}, list) ==
           VK_SUCCESS;
}

bool vt_list_plane_displays(const struct vt_wsi_driver *driver, uint32_t plane, struct vt_list *list)
{
    return fetch(driver, (struct list_query){PLANE_DISPLAYS, sizeof(VkDisplayKHR), .plane = plane}, list) ==
           VK_SUCCESS;
}

/* A driver may leave any of these structures unwritten. */
uint32_t vt_list_compatible_modes(const struct vt_wsi_driver *driver, VkSurfaceKHR surface,
                                  struct vt_present_mode *mode,
                                  VkPresentModeKHR compatible[VT_MAX_COMPATIBLE])
{
    if (!driver->has[VT_WSI_MAINTENANCE_EXT] && !driver->has[VT_WSI_MAINTENANCE_KHR])
        return 0;
    VkSurfacePresentModeEXT named = {VK_STRUCTURE_TYPE_SURFACE_PRESENT_MODE_EXT, NULL, mode->mode};
    const VkPhysicalDeviceSurfaceInfo2KHR info = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_SURFACE_INFO_2_KHR,
                                                  &named, surface};
    VkSurfacePresentModeCompatibilityEXT compatibility = {
        VK_STRUCTURE_TYPE_SURFACE_PRESENT_MODE_COMPATIBILITY_EXT};
    VkSurfacePresentScalingCapabilitiesEXT scaling = {
        VK_STRUCTURE_TYPE_SURFACE_PRESENT_SCALING_CAPABILITIES_EXT, &compatibility};
    VkSurfaceCapabilities2KHR capabilities = {VK_STRUCTURE_TYPE_SURFACE_CAPABILITIES_2_KHR, &scaling};
    if (driver->GetPhysicalDeviceSurfaceCapabilities2KHR(driver->base.physical, &info, &capabilities) < 0)
        return 0;
    mode->min_image_count = capabilities.surfaceCapabilities.minImageCount;
    mode->max_image_count = capabilities.surfaceCapabilities.maxImageCount;
    mode->scaling = scaling.supportedPresentScaling;
    mode->gravity_x = scaling.supportedPresentGravityX;
    mode->gravity_y = scaling.supportedPresentGravityY;
    if (!compatibility.presentModeCount)
        return 0;

    /* This list never says VK_INCOMPLETE, so it gets room to have grown. */
    for (uint32_t i = 0; i < VT_MAX_COMPATIBLE; i++)
        compatible[i] = VK_PRESENT_MODE_MAX_ENUM_KHR;
    compatibility.presentModeCount = VT_MAX_COMPATIBLE;
    compatibility.pPresentModes = compatible;
    if (driver->GetPhysicalDeviceSurfaceCapabilities2KHR(driver->base.physical, &info, &capabilities) < 0)
        return 0;
    uint32_t count = VT_MIN(compatibility.presentModeCount, VT_MAX_COMPATIBLE);
    while (count && compatible[count - 1] == VK_PRESENT_MODE_MAX_ENUM_KHR)
        count--;
    return count;
}
