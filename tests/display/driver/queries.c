/* The scripted driver's surfaces and monitors. Monitor N has plane N. */
#include <stdlib.h>

#include "guest/common/out_array.h"
#include "tests/display/driver/driver.h"

/* A mode's handle has its index above its display's. */
#define MODE_SHIFT 8
/* The index of the first mode that was made. */
#define FIRST_MADE (1u << 20)

static struct vt_display_mode made_modes[64];
static uint32_t made_count;

static VkDisplayKHR display_handle(uint32_t monitor)
{
    return (VkDisplayKHR)(uintptr_t)(monitor + 1); /* NOLINT(performance-no-int-to-ptr) */
}

static VkDisplayModeKHR mode_handle(uint32_t monitor, uint32_t index)
{
    return (VkDisplayModeKHR)((uintptr_t)index << MODE_SHIFT |
                              (monitor + 1)); /* NOLINT(performance-no-int-to-ptr) */
}

static uint32_t monitor_of(uintptr_t handle)
{
    return (uint32_t)(handle & ((1u << MODE_SHIFT) - 1)) - 1;
}

/* Serves a list with the script's quirks. `failure` is the result under VT_SCRIPT_FAILING. */
static VkResult serve(uint32_t quirks, VkResult failure, const void *items, uint32_t total, size_t item_size,
                      uint32_t *count, void *out)
{
    if (quirks & VT_SCRIPT_FAILING)
        return failure;
    if (!out && total > 1 && (quirks & VT_SCRIPT_GROWING))
        total--;
    uint32_t writable;
    VkResult result = vt_out_array(total, count, out, &writable);
    if (writable)
        memcpy(out, items, writable * item_size);
    return out && (quirks & VT_SCRIPT_ENDLESS_INCOMPLETE) ? VK_INCOMPLETE : result;
}

static VkResult create_surface(struct surface value, VkSurfaceKHR *handle)
{
    struct surface *surface = malloc(sizeof(*surface));
    if (!surface)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    *surface = value;
    *handle = (VkSurfaceKHR)surface;
    return VK_SUCCESS;
}

static VkResult create_headless(VkInstance instance, const VkHeadlessSurfaceCreateInfoEXT *info,
                                const VkAllocationCallbacks *allocator, VkSurfaceKHR *handle)
{
    return create_surface((struct surface){0}, handle);
}

static VkResult create_x11(VkInstance instance, const void *info, const VkAllocationCallbacks *allocator,
                           VkSurfaceKHR *handle)
{
    return create_surface((struct surface){.is_x11 = true}, handle);
}

static VkResult create_plane_surface(VkInstance instance, const VkDisplaySurfaceCreateInfoKHR *info,
                                     const VkAllocationCallbacks *allocator, VkSurfaceKHR *handle)
{
    const struct vt_script script = read_script(0);
    uint32_t monitor = monitor_of((uintptr_t)info->displayMode);
    if (info->planeIndex != monitor)
        return VK_ERROR_INITIALIZATION_FAILED;
    uint32_t index = (uint32_t)((uintptr_t)info->displayMode >> MODE_SHIFT);
    struct vt_display_mode mode = index >= FIRST_MADE ? made_modes[index - FIRST_MADE]
                                                      : vt_script_mode(&script.monitors[monitor], index);
    return create_surface((struct surface){true, monitor, mode}, handle);
}

static void destroy_surface(VkInstance instance, VkSurfaceKHR handle, const VkAllocationCallbacks *allocator)
{
    free(handle);
}

static const struct vt_script_surface *part_for(const struct vt_script *script, VkSurfaceKHR handle)
{
    return ((const struct surface *)handle)->is_monitor ? &script->monitor : &script->probe;
}

static VkResult get_support(VkPhysicalDevice gpu, uint32_t family, VkSurfaceKHR handle, VkBool32 *supported)
{
    *supported = VK_TRUE;
    return read_script(0).quirks & VT_SCRIPT_FAILING_SUPPORT ? VK_ERROR_SURFACE_LOST_KHR : VK_SUCCESS;
}

static VkResult get_capabilities(VkPhysicalDevice gpu, VkSurfaceKHR handle, VkSurfaceCapabilitiesKHR *out)
{
    const struct vt_script script = read_script(VT_SCRIPT_STALLED);
    const struct surface *surface = (const struct surface *)handle;
    *out = (VkSurfaceCapabilitiesKHR){
        .minImageCount = part_for(&script, handle)->min_image_count,
        .currentExtent = {UINT32_MAX, UINT32_MAX},
        .minImageExtent = {1, 1},
        .maxImageExtent = {VT_DISPLAY_MAX_EXTENT, VT_DISPLAY_MAX_EXTENT},
        .maxImageArrayLayers = 1,
        .supportedTransforms = VK_SURFACE_TRANSFORM_IDENTITY_BIT_KHR,
        .currentTransform = VK_SURFACE_TRANSFORM_IDENTITY_BIT_KHR,
        .supportedCompositeAlpha = VK_COMPOSITE_ALPHA_OPAQUE_BIT_KHR,
        .supportedUsageFlags = VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT |
                               VK_IMAGE_USAGE_SAMPLED_BIT | VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT,
    };
    if (surface->is_monitor)
        out->currentExtent = (VkExtent2D){surface->mode.width, surface->mode.height};
    return script.quirks & VT_SCRIPT_FAILING ? VK_ERROR_SURFACE_LOST_KHR : VK_SUCCESS;
}

static void describe_mode(const struct vt_script_present_mode *mode, void *chain)
{
    VkSurfacePresentModeCompatibilityEXT *compatibility =
        vt_find_struct(chain, VK_STRUCTURE_TYPE_SURFACE_PRESENT_MODE_COMPATIBILITY_EXT);
    if (compatibility)
        serve(0, VK_SUCCESS, mode->compatible, mode->compatible_count, sizeof(*mode->compatible),
              &compatibility->presentModeCount, compatibility->pPresentModes);
    VkSurfacePresentScalingCapabilitiesEXT *scaling =
        vt_find_struct(chain, VK_STRUCTURE_TYPE_SURFACE_PRESENT_SCALING_CAPABILITIES_EXT);
    if (scaling) {
        scaling->supportedPresentScaling = mode->scaling;
        scaling->supportedPresentGravityX = scaling->supportedPresentGravityY = mode->gravity;
    }
}

static VkResult get_capabilities2(VkPhysicalDevice gpu, const VkPhysicalDeviceSurfaceInfo2KHR *info,
                                  VkSurfaceCapabilities2KHR *out)
{
    const struct vt_script script = read_script(VT_SCRIPT_STALLED);
    const struct vt_script_surface *part = part_for(&script, info->surface);
    const VkSurfacePresentModeEXT *named =
        vt_find_struct(info->pNext, VK_STRUCTURE_TYPE_SURFACE_PRESENT_MODE_EXT);
    stages_describe(out);
    for (uint32_t i = 0; named && i < part->present_mode_count; i++) {
        if (part->present_modes[i].mode == named->presentMode &&
            !(script.quirks & VT_SCRIPT_UNWRITTEN_COMPATIBILITY)) {
            describe_mode(&part->present_modes[i], out->pNext);
            break;
        }
    }
    return get_capabilities(gpu, info->surface, &out->surfaceCapabilities);
}

static VkResult list_formats(VkPhysicalDevice gpu, VkSurfaceKHR handle, uint32_t *count,
                             VkSurfaceFormatKHR *out)
{
    const struct vt_script script = read_script(VT_SCRIPT_STALLED);
    const struct vt_script_surface *part = part_for(&script, handle);
    return serve(script.quirks, VK_ERROR_SURFACE_LOST_KHR, part->formats, part->format_count, sizeof(*out),
                 count, out);
}

static VkResult list_present_modes(VkPhysicalDevice gpu, VkSurfaceKHR handle, uint32_t *count,
                                   VkPresentModeKHR *out)
{
    const struct vt_script script = read_script(VT_SCRIPT_STALLED);
    const struct vt_script_surface *part = part_for(&script, handle);
    if (((const struct surface *)handle)->is_x11 && (script.quirks & VT_SCRIPT_NO_MODESET))
        return VK_ERROR_UNKNOWN;
    VkPresentModeKHR modes[VT_SCRIPT_MAX_PRESENT_MODES];
    for (uint32_t i = 0; i < VT_SCRIPT_MAX_PRESENT_MODES; i++)
        modes[i] = part->present_modes[i].mode;
    return serve(script.quirks, VK_ERROR_SURFACE_LOST_KHR, modes, part->present_mode_count, sizeof(*out),
                 count, out);
}

static VkResult list_displays(VkPhysicalDevice gpu, uint32_t *count, VkDisplayPropertiesKHR *out)
{
    /* The names outlive the call. */
    static struct vt_script script;
    script = read_script(VT_SCRIPT_STALLED);
    VkDisplayPropertiesKHR displays[VT_SCRIPT_MAX_MONITORS];
    uint32_t total = 0;
    for (uint32_t i = 0; i < VT_SCRIPT_MAX_MONITORS; i++) {
        const struct vt_script_monitor *monitor = &script.monitors[i];
        struct vt_display_mode native = vt_script_mode(monitor, 0);
        if (monitor->mode_count)
            displays[total++] = (VkDisplayPropertiesKHR){display_handle(i),
                                                         monitor->name,
                                                         {monitor->width_mm, monitor->height_mm},
                                                         {native.width, native.height},
                                                         VK_SURFACE_TRANSFORM_IDENTITY_BIT_KHR};
    }
    return serve(script.quirks, VK_ERROR_OUT_OF_HOST_MEMORY, displays, total, sizeof(*out), count, out);
}

static VkResult list_display_modes(VkPhysicalDevice gpu, VkDisplayKHR display, uint32_t *count,
                                   VkDisplayModePropertiesKHR *out)
{
    const struct vt_script script = read_script(VT_SCRIPT_STALLED);
    uint32_t index = monitor_of((uintptr_t)display);
    const struct vt_script_monitor *monitor = &script.monitors[index];
    VkDisplayModePropertiesKHR *modes = calloc(monitor->mode_count + 1, sizeof(*modes));
    if (!modes)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    for (uint32_t i = 0; i < monitor->mode_count; i++) {
        struct vt_display_mode mode = vt_script_mode(monitor, i);
        modes[i] =
            (VkDisplayModePropertiesKHR){mode_handle(index, i), {{mode.width, mode.height}, mode.refresh}};
    }
    VkResult result = serve(script.quirks, VK_ERROR_OUT_OF_HOST_MEMORY, modes, monitor->mode_count,
                            sizeof(*out), count, out);
    free(modes);
    return result;
}

static VkResult create_mode(VkPhysicalDevice gpu, VkDisplayKHR display,
                            const VkDisplayModeCreateInfoKHR *info, const VkAllocationCallbacks *allocator,
                            VkDisplayModeKHR *handle)
{
    const VkExtent2D size = info->parameters.visibleRegion;
    if (!(read_script(0).quirks & VT_SCRIPT_FEATURES) || size.width % VT_SCRIPT_MODE_GRAIN)
        return VK_ERROR_INITIALIZATION_FAILED;
    require(made_count < VT_COUNT(made_modes), "make so many modes");
    made_modes[made_count] = (struct vt_display_mode){size.width, size.height, info->parameters.refreshRate};
    *handle = mode_handle(monitor_of((uintptr_t)display), FIRST_MADE + made_count++);
    return VK_SUCCESS;
}

static VkResult list_planes(VkPhysicalDevice gpu, uint32_t *count, VkDisplayPlanePropertiesKHR *out)
{
    const VkDisplayPlanePropertiesKHR planes[VT_SCRIPT_MAX_MONITORS] = {{0}};
    return serve(read_script(VT_SCRIPT_STALLED).quirks, VK_ERROR_OUT_OF_HOST_MEMORY, planes, VT_COUNT(planes),
                 sizeof(*out), count, out);
}

static VkResult list_plane_displays(VkPhysicalDevice gpu, uint32_t plane, uint32_t *count, VkDisplayKHR *out)
{
    VkDisplayKHR display = display_handle(plane);
    return serve(read_script(VT_SCRIPT_STALLED).quirks, VK_ERROR_OUT_OF_HOST_MEMORY, &display, 1,
                 sizeof(VkDisplayKHR), count, out);
}

const struct hook query_hooks[] = {
    HOOK(CreateDisplayModeKHR, create_mode),
    HOOK(CreateDisplayPlaneSurfaceKHR, create_plane_surface),
    HOOK(CreateHeadlessSurfaceEXT, create_headless),
    {"vkCreateXcbSurfaceKHR", (PFN_vkVoidFunction)create_x11},
    HOOK(DestroySurfaceKHR, destroy_surface),
    HOOK(GetDisplayModePropertiesKHR, list_display_modes),
    HOOK(GetDisplayPlaneSupportedDisplaysKHR, list_plane_displays),
    HOOK(GetPhysicalDeviceDisplayPlanePropertiesKHR, list_planes),
    HOOK(GetPhysicalDeviceDisplayPropertiesKHR, list_displays),
    HOOK(GetPhysicalDeviceSurfaceCapabilities2KHR, get_capabilities2),
    HOOK(GetPhysicalDeviceSurfaceCapabilitiesKHR, get_capabilities),
    HOOK(GetPhysicalDeviceSurfaceFormatsKHR, list_formats),
    HOOK(GetPhysicalDeviceSurfacePresentModesKHR, list_present_modes),
    HOOK(GetPhysicalDeviceSurfaceSupportKHR, get_support),
    {NULL},
};
