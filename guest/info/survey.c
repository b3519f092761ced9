/* Asks the device about each kind of surface and each display, as any application would. */
#include "guest/info/survey.h"

#include <stdlib.h>
#include <string.h>
#include <wayland-client.h>
#include <xcb/xcb.h>

#include <vulkan/vulkan_wayland.h>
#include <vulkan/vulkan_xcb.h>

#include "protocol/util/util.h"

static VkResult survey_mode(VkPhysicalDevice physical, VkSurfaceKHR surface, struct vt_mode_survey *out)
{
    VkSurfacePresentModeEXT mode = {VK_STRUCTURE_TYPE_SURFACE_PRESENT_MODE_EXT, NULL, out->mode};
    const VkPhysicalDeviceSurfaceInfo2KHR info = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_SURFACE_INFO_2_KHR, &mode,
                                                  surface};
    struct vt_surface_source source = {VT_STRUCTURE_TYPE_SURFACE_SOURCE};
    VkSurfacePresentModeCompatibilityEXT compatibility = {
        VK_STRUCTURE_TYPE_SURFACE_PRESENT_MODE_COMPATIBILITY_EXT, &source, VT_COUNT(out->compatible),
        out->compatible};
    VkSurfaceCapabilities2KHR capabilities = {VK_STRUCTURE_TYPE_SURFACE_CAPABILITIES_2_KHR, &compatibility};
    VkResult result = vkGetPhysicalDeviceSurfaceCapabilities2KHR(physical, &info, &capabilities);
    out->compatible_count = compatibility.presentModeCount;
    out->compatibility_from_host = source.compatibility_from_host;
    return result;
}

static VkPresentScalingFlagsEXT query_scaling(VkPhysicalDevice physical, VkSurfaceKHR surface)
{
    VkSurfacePresentModeEXT mode = {VK_STRUCTURE_TYPE_SURFACE_PRESENT_MODE_EXT, NULL,
                                    VK_PRESENT_MODE_FIFO_KHR};
    const VkPhysicalDeviceSurfaceInfo2KHR info = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_SURFACE_INFO_2_KHR, &mode,
                                                  surface};
    VkSurfacePresentScalingCapabilitiesEXT scaling = {
        VK_STRUCTURE_TYPE_SURFACE_PRESENT_SCALING_CAPABILITIES_EXT};
    VkSurfaceCapabilities2KHR capabilities = {VK_STRUCTURE_TYPE_SURFACE_CAPABILITIES_2_KHR, &scaling};
    vkGetPhysicalDeviceSurfaceCapabilities2KHR(physical, &info, &capabilities);
    return scaling.supportedPresentScaling;
}

static bool query_counter(const struct vt_loader *loader, VkSurfaceKHR surface)
{
    PFN_vkGetPhysicalDeviceSurfaceCapabilities2EXT query =
        (PFN_vkGetPhysicalDeviceSurfaceCapabilities2EXT)vkGetInstanceProcAddr(
            loader->instance, "vkGetPhysicalDeviceSurfaceCapabilities2EXT");
    VkSurfaceCapabilities2EXT capabilities = {VK_STRUCTURE_TYPE_SURFACE_CAPABILITIES_2_EXT};
    if (query)
        query(loader->physical, surface, &capabilities);
    return capabilities.supportedSurfaceCounters & VK_SURFACE_COUNTER_VBLANK_BIT_EXT;
}

static VkResult query_surface(VkPhysicalDevice physical, VkSurfaceKHR surface, struct vt_surface_survey *out)
{
    const VkPhysicalDeviceSurfaceInfo2KHR info = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_SURFACE_INFO_2_KHR, NULL,
                                                  surface};
    VkSurfaceCapabilities2KHR capabilities = {VK_STRUCTURE_TYPE_SURFACE_CAPABILITIES_2_KHR, &out->source};
    VkPresentModeKHR modes[VT_INFO_MAX_PRESENT_MODES];
    out->source = (struct vt_surface_source){VT_STRUCTURE_TYPE_SURFACE_SOURCE, &out->details};
    out->details.sType = VT_STRUCTURE_TYPE_SURFACE_DETAILS;
    out->format_count = VT_COUNT(out->formats);
    out->mode_count = VT_COUNT(modes);

    VkResult result = vkGetPhysicalDeviceSurfaceCapabilities2KHR(physical, &info, &capabilities);
    out->capabilities = capabilities.surfaceCapabilities;
    if (result == VK_SUCCESS)
        result = vkGetPhysicalDeviceSurfaceFormatsKHR(physical, surface, &out->format_count, out->formats);
    if (result == VK_SUCCESS)
        result = vkGetPhysicalDeviceSurfacePresentModesKHR(physical, surface, &out->mode_count, modes);
    for (uint32_t i = 0; result == VK_SUCCESS && i < out->mode_count; i++) {
        out->modes[i].mode = modes[i];
        result = survey_mode(physical, surface, &out->modes[i]);
    }
    return result;
}

/* Destroys the surface, whose creation gave `out->result`. */
static void survey_surface(const struct vt_loader *loader, VkSurfaceKHR surface,
                           struct vt_surface_survey *out)
{
    if (out->result != VK_SUCCESS)
        return;
    out->result = query_surface(loader->physical, surface, out);
    out->scaling = query_scaling(loader->physical, surface);
    out->counts_vblanks = query_counter(loader, surface);
    if (out->result == VK_SUCCESS)
        vt_survey_timing(loader, surface, out);
    vkDestroySurfaceKHR(loader->instance, surface, NULL);
}

static void survey_headless(const struct vt_loader *loader, struct vt_surface_survey *out)
{
    const VkHeadlessSurfaceCreateInfoEXT info = {VK_STRUCTURE_TYPE_HEADLESS_SURFACE_CREATE_INFO_EXT};
    VkSurfaceKHR surface = VK_NULL_HANDLE;
    out->kind = "headless";
    out->result = vkCreateHeadlessSurfaceEXT(loader->instance, &info, NULL, &surface);
    survey_surface(loader, surface, out);
}

static void survey_x11(const struct vt_loader *loader, struct vt_surface_survey *out)
{
    xcb_connection_t *xcb = xcb_connect(NULL, NULL);
    out->kind = "x11";
    if (xcb_connection_has_error(xcb)) {
        out->absence = getenv("DISPLAY") ? "no server answers at DISPLAY" : "DISPLAY is not set";
    } else {
        const xcb_screen_t *screen = xcb_setup_roots_iterator(xcb_get_setup(xcb)).data;
        const VkXcbSurfaceCreateInfoKHR info = {VK_STRUCTURE_TYPE_XCB_SURFACE_CREATE_INFO_KHR,
                                                .connection = xcb, .window = xcb_generate_id(xcb)};
        xcb_create_window(xcb, XCB_COPY_FROM_PARENT, info.window, screen->root, 0, 0, 256, 256, 0,
                          XCB_WINDOW_CLASS_INPUT_OUTPUT, screen->root_visual, 0, NULL);
        VkSurfaceKHR surface = VK_NULL_HANDLE;
        out->result = vkCreateXcbSurfaceKHR(loader->instance, &info, NULL, &surface);
        survey_surface(loader, surface, out);
    }
    xcb_disconnect(xcb);
}

static void on_global(void *data, struct wl_registry *registry, uint32_t name, const char *interface,
                      uint32_t version)
{
    if (!strcmp(interface, wl_compositor_interface.name))
        *(struct wl_compositor **)data = wl_registry_bind(registry, name, &wl_compositor_interface, 1);
}

static void on_global_remove(void *data, struct wl_registry *registry, uint32_t name)
{
}

static void survey_wayland(const struct vt_loader *loader, struct vt_surface_survey *out)
{
    static const struct wl_registry_listener listener = {on_global, on_global_remove};
    bool is_named = getenv("WAYLAND_DISPLAY");
    struct wl_display *display = is_named ? wl_display_connect(NULL) : NULL;
    out->kind = "wayland";
    out->absence = is_named ? "no compositor answers at WAYLAND_DISPLAY" : "WAYLAND_DISPLAY is not set";
    if (!display)
        return;
    struct wl_compositor *compositor = NULL;
    struct wl_registry *registry = wl_display_get_registry(display);
    wl_registry_add_listener(registry, &listener, (void *)&compositor);
    wl_display_roundtrip(display);
    if (compositor) {
        const VkWaylandSurfaceCreateInfoKHR info = {VK_STRUCTURE_TYPE_WAYLAND_SURFACE_CREATE_INFO_KHR,
                                                    .display = display,
                                                    .surface = wl_compositor_create_surface(compositor)};
        VkSurfaceKHR surface = VK_NULL_HANDLE;
        out->absence = NULL;
        out->result = vkCreateWaylandSurfaceKHR(loader->instance, &info, NULL, &surface);
        survey_surface(loader, surface, out);
        wl_surface_destroy(info.surface);
        wl_compositor_destroy(compositor);
    }
    wl_registry_destroy(registry);
    wl_display_disconnect(display);
}

static VkResult list_modes(VkPhysicalDevice physical, struct vt_display_survey *out)
{
    uint32_t count;
    VkResult result = vkGetDisplayModePropertiesKHR(physical, out->properties.display, &count, NULL);
    if (result != VK_SUCCESS)
        return result;
    out->modes = calloc(count + 1, sizeof(*out->modes));
    if (!out->modes)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    result = vkGetDisplayModePropertiesKHR(physical, out->properties.display, &count, out->modes);
    out->mode_count = result == VK_SUCCESS ? count : 0;
    return result;
}

static void survey_display(const struct vt_loader *loader, struct vt_display_survey *out)
{
    out->surface.kind = "plane";
    out->surface.result = list_modes(loader->physical, out);
    if (out->surface.result != VK_SUCCESS)
        return;
    const VkDisplaySurfaceCreateInfoKHR info = {
        .sType = VK_STRUCTURE_TYPE_DISPLAY_SURFACE_CREATE_INFO_KHR,
        .displayMode = out->modes[0].displayMode,
        .planeIndex = out->source.scanout,
        .transform = VK_SURFACE_TRANSFORM_IDENTITY_BIT_KHR,
        .alphaMode = VK_DISPLAY_PLANE_ALPHA_OPAQUE_BIT_KHR,
        .imageExtent = out->modes[0].parameters.visibleRegion,
    };
    VkSurfaceKHR surface = VK_NULL_HANDLE;
    out->surface.result = vkCreateDisplayPlaneSurfaceKHR(loader->instance, &info, NULL, &surface);
    survey_surface(loader, surface, &out->surface);
}

static bool survey_displays(struct vt_survey *survey)
{
    VkDisplayProperties2KHR listed[VT_MAX_SCANOUTS];
    uint32_t count = VT_COUNT(listed);
    for (uint32_t i = 0; i < count; i++) {
        survey->displays[i].source.sType = VT_STRUCTURE_TYPE_DISPLAY_SOURCE;
        listed[i] = (VkDisplayProperties2KHR){VK_STRUCTURE_TYPE_DISPLAY_PROPERTIES_2_KHR,
                                              &survey->displays[i].source};
    }
    if (vkGetPhysicalDeviceDisplayProperties2KHR(survey->loader->physical, &count, listed) != VK_SUCCESS)
        return false;
    survey->display_count = count;
    bool answered = true;
    for (uint32_t i = 0; i < count; i++) {
        survey->displays[i].properties = listed[i].displayProperties;
        survey_display(survey->loader, &survey->displays[i]);
        answered &= survey->displays[i].surface.result == VK_SUCCESS;
    }
    return answered;
}

bool vt_survey_init(struct vt_survey *survey, const struct vt_info_route *route,
                    const struct vt_loader *loader)
{
    *survey = (struct vt_survey){route, loader};
    survey_headless(loader, &survey->surfaces[0]);
    survey_x11(loader, &survey->surfaces[1]);
    survey_wayland(loader, &survey->surfaces[2]);
    bool answered = survey_displays(survey);
    for (size_t i = 0; i < VT_COUNT(survey->surfaces); i++)
        answered &= survey->surfaces[i].result == VK_SUCCESS;
    return answered;
}

void vt_survey_fini(struct vt_survey *survey)
{
    for (uint32_t i = 0; i < survey->display_count; i++)
        free(survey->displays[i].modes);
}
