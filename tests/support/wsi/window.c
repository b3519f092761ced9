/* A Vulkan surface of each kind, with the window or display mode behind it. */
#include "tests/support/wsi/window.h"

#include <X11/Xlib-xcb.h>
#include <stdlib.h>
#include <string.h>
#include <vulkan/vulkan_wayland.h>
#include <vulkan/vulkan_xcb.h>
#include <vulkan/vulkan_xlib.h>

#include "xdg-shell.h"

const char *const vt_wsi_instance_extensions[] = {
    "VK_KHR_surface",
    "VK_KHR_xcb_surface",
    "VK_KHR_xlib_surface",
    "VK_KHR_wayland_surface",
    "VK_EXT_headless_surface",
    "VK_KHR_get_surface_capabilities2",
    "VK_KHR_surface_protected_capabilities",
    "VK_EXT_swapchain_colorspace",
    "VK_EXT_surface_maintenance1",
    "VK_KHR_display",
    "VK_KHR_get_display_properties2",
    "VK_EXT_display_surface_counter",
    "VK_EXT_direct_mode_display",
    "VK_EXT_acquire_drm_display",
    NULL,
};

static void check_request(const struct vt_window *window, xcb_void_cookie_t cookie)
{
    assert_null(xcb_request_check(window->connection, cookie));
}

static void open_x11(struct vt_window *window, const char *desktop, bool is_managed)
{
    if (window->kind == VT_WINDOW_XLIB) {
        assert_true(XInitThreads());
        window->xlib = XOpenDisplay(desktop);
        assert_non_null(window->xlib);
        window->connection = XGetXCBConnection(window->xlib);
    } else {
        window->connection = xcb_connect(desktop, NULL);
    }
    assert_int_equal(xcb_connection_has_error(window->connection), 0);

    const xcb_screen_t *screen = xcb_setup_roots_iterator(xcb_get_setup(window->connection)).data;
    window->xid = xcb_generate_id(window->connection);
    const uint32_t attributes[] = {screen->black_pixel, !is_managed};
    xcb_create_window(window->connection, XCB_COPY_FROM_PARENT, window->xid, screen->root, 3, 5,
                      window->extent.width, window->extent.height, 0, XCB_WINDOW_CLASS_INPUT_OUTPUT,
                      screen->root_visual, XCB_CW_BACK_PIXEL | XCB_CW_OVERRIDE_REDIRECT, attributes);
    check_request(window, xcb_map_window_checked(window->connection, window->xid));
}

void vt_window_resize(struct vt_window *window, VkExtent2D extent)
{
    const uint32_t values[] = {extent.width, extent.height};
    window->extent = extent;
    check_request(window,
                  xcb_configure_window_checked(window->connection, window->xid,
                                               XCB_CONFIG_WINDOW_WIDTH | XCB_CONFIG_WINDOW_HEIGHT, values));
}

static void destroy_wayland_surface(struct vt_window *window)
{
    xdg_toplevel_destroy(window->toplevel);
    xdg_surface_destroy(window->xdg_surface);
    wl_surface_destroy(window->wl_surface);
    window->wl_surface = NULL;
}

void vt_window_destroy_native(struct vt_window *window)
{
    if (window->wayland) {
        destroy_wayland_surface(window);
        vt_window_sync(window);
        return;
    }
    check_request(window, xcb_destroy_window_checked(window->connection, window->xid));
}

static void on_global(void *data, struct wl_registry *registry, uint32_t name, const char *interface,
                      uint32_t version)
{
    struct vt_window *window = data;
    if (strcmp(interface, wl_compositor_interface.name) == 0)
        window->compositor = wl_registry_bind(registry, name, &wl_compositor_interface, 4);
    else if (strcmp(interface, xdg_wm_base_interface.name) == 0)
        window->shell = wl_registry_bind(registry, name, &xdg_wm_base_interface, 1);
}

static void on_configure(void *data, struct xdg_surface *surface, uint32_t serial)
{
    xdg_surface_ack_configure(surface, serial);
    xdg_surface_set_user_data(surface, surface);
}

static void await_configure(const struct vt_window *window)
{
    xdg_surface_set_user_data(window->xdg_surface, NULL);
    while (!xdg_surface_get_user_data(window->xdg_surface))
        assert_true(wl_display_dispatch(window->wayland) >= 0);
}

void vt_window_sync(const struct vt_window *window)
{
    if (window->wayland)
        assert_true(wl_display_roundtrip(window->wayland) >= 0);
    else
        check_request(window, xcb_no_operation_checked(window->connection));
}

void vt_window_leave_full_screen(const struct vt_window *window)
{
    vt_window_sync(window);
    xdg_toplevel_unset_fullscreen(window->toplevel);
    await_configure(window);
}

void vt_window_maximize(const struct vt_window *window, bool is_maximized)
{
    /* A configure event that is under way must not pass for the answer. */
    vt_window_sync(window);
    if (is_maximized)
        xdg_toplevel_set_maximized(window->toplevel);
    else
        xdg_toplevel_unset_maximized(window->toplevel);
    await_configure(window);
}

void vt_window_minimize(const struct vt_window *window)
{
    xdg_toplevel_set_minimized(window->toplevel);
    vt_window_sync(window);
}

static void open_wayland(struct vt_window *window, const char *desktop, bool is_full_screen)
{
    static const struct wl_registry_listener registry_listener = {.global = on_global};
    static const struct xdg_surface_listener surface_listener = {.configure = on_configure};

    window->wayland = wl_display_connect(desktop);
    assert_non_null(window->wayland);
    struct wl_registry *registry = wl_display_get_registry(window->wayland);
    wl_registry_add_listener(registry, &registry_listener, window);
    assert_true(wl_display_roundtrip(window->wayland) >= 0);
    wl_registry_destroy(registry);
    assert_true(window->compositor && window->shell);

    window->wl_surface = wl_compositor_create_surface(window->compositor);
    window->xdg_surface = xdg_wm_base_get_xdg_surface(window->shell, window->wl_surface);
    xdg_surface_add_listener(window->xdg_surface, &surface_listener, NULL);
    window->toplevel = xdg_surface_get_toplevel(window->xdg_surface);
    if (is_full_screen)
        xdg_toplevel_set_fullscreen(window->toplevel, NULL);
    wl_surface_commit(window->wl_surface);
    await_configure(window);
}

VkResult vt_window_create_surface(const struct vt_window *window, VkInstance instance,
                                  const VkAllocationCallbacks *allocator, VkSurfaceKHR *surface)
{
    if (window->kind == VT_WINDOW_XCB) {
        const VkXcbSurfaceCreateInfoKHR info = {VK_STRUCTURE_TYPE_XCB_SURFACE_CREATE_INFO_KHR,
                                                .connection = window->connection, .window = window->xid};
        return vkCreateXcbSurfaceKHR(instance, &info, allocator, surface);
    }
    if (window->kind == VT_WINDOW_XLIB) {
        const VkXlibSurfaceCreateInfoKHR info = {VK_STRUCTURE_TYPE_XLIB_SURFACE_CREATE_INFO_KHR,
                                                 .dpy = window->xlib, .window = window->xid};
        return vkCreateXlibSurfaceKHR(instance, &info, allocator, surface);
    }
    if (window->kind == VT_WINDOW_WAYLAND) {
        const VkWaylandSurfaceCreateInfoKHR info = {VK_STRUCTURE_TYPE_WAYLAND_SURFACE_CREATE_INFO_KHR,
                                                    .display = window->wayland,
                                                    .surface = window->wl_surface};
        return vkCreateWaylandSurfaceKHR(instance, &info, allocator, surface);
    }
    if (window->kind == VT_WINDOW_HEADLESS) {
        const VkHeadlessSurfaceCreateInfoEXT info = {VK_STRUCTURE_TYPE_HEADLESS_SURFACE_CREATE_INFO_EXT};
        return vkCreateHeadlessSurfaceEXT(instance, &info, allocator, surface);
    }
    const VkDisplaySurfaceCreateInfoKHR info = {
        .sType = VK_STRUCTURE_TYPE_DISPLAY_SURFACE_CREATE_INFO_KHR,
        .displayMode = window->mode.displayMode,
        .planeIndex = window->plane,
        .transform = VK_SURFACE_TRANSFORM_IDENTITY_BIT_KHR,
        .alphaMode = VK_DISPLAY_PLANE_ALPHA_OPAQUE_BIT_KHR,
        .imageExtent = window->extent,
    };
    return vkCreateDisplayPlaneSurfaceKHR(instance, &info, allocator, surface);
}

void vt_window_init(struct vt_window *window, const struct vt_gpu *gpu, enum vt_window_kind kind,
                    const char *desktop, VkExtent2D extent)
{
    if (kind == VT_WINDOW_PLANE) {
        vt_window_init_plane(window, gpu, 0, (VkDisplayModeParametersKHR){0});
        return;
    }

    *window = (struct vt_window){.kind = kind, .extent = extent};
    /* A compositor centres a full-screen window on black, and a window manager is to leave it alone. */
    if (kind == VT_WINDOW_WAYLAND)
        open_wayland(window, desktop, true);
    else if (kind != VT_WINDOW_HEADLESS)
        open_x11(window, desktop, false);
    VT_CHECK(vt_window_create_surface(window, gpu->instance, NULL, &window->surface));
}

void vt_window_init_floating(struct vt_window *window, const struct vt_gpu *gpu, enum vt_window_kind kind,
                             VkExtent2D extent)
{
    *window = (struct vt_window){.kind = kind, .extent = extent};
    if (kind == VT_WINDOW_WAYLAND)
        open_wayland(window, NULL, false);
    else
        open_x11(window, NULL, true);
    VT_CHECK(vt_window_create_surface(window, gpu->instance, NULL, &window->surface));
}

static bool is_wanted(uint32_t wanted, uint32_t value)
{
    return !wanted || wanted == value;
}

void vt_window_init_plane(struct vt_window *window, const struct vt_gpu *gpu, uint32_t index,
                          VkDisplayModeParametersKHR wanted)
{
    uint32_t count;
    const VkDisplayPropertiesKHR *displays = vt_list_displays(gpu, &count);
    assert_true(index < count);
    *window = (struct vt_window){.kind = VT_WINDOW_PLANE, .display = displays[index].display};

    const VkDisplayModePropertiesKHR *modes = vt_list_display_modes(gpu, window->display, &count);
    for (uint32_t i = 0; i < count && !window->mode.displayMode; i++) {
        window->extent = modes[i].parameters.visibleRegion;
        if (is_wanted(wanted.visibleRegion.width, window->extent.width) &&
            is_wanted(wanted.visibleRegion.height, window->extent.height) &&
            is_wanted(wanted.refreshRate, modes[i].parameters.refreshRate))
            window->mode = modes[i];
    }
    assert_true(window->mode.displayMode != VK_NULL_HANDLE);

    VkDisplayPlanePropertiesKHR planes[32];
    count = VT_COUNT(planes);
    VT_CHECK(vkGetPhysicalDeviceDisplayPlanePropertiesKHR(gpu->physical, &count, planes));
    while (window->plane < count && planes[window->plane].currentDisplay != window->display)
        window->plane++;
    assert_true(window->plane < count);
    VT_CHECK(vt_window_create_surface(window, gpu->instance, NULL, &window->surface));
}

void vt_window_fini(struct vt_window *window, const struct vt_gpu *gpu)
{
    vkDestroySurfaceKHR(gpu->instance, window->surface, NULL);
    if (window->wayland) {
        if (window->wl_surface)
            destroy_wayland_surface(window);
        xdg_wm_base_destroy(window->shell);
        wl_compositor_destroy(window->compositor);
        wl_display_disconnect(window->wayland);
    } else if (window->xlib) {
        XCloseDisplay(window->xlib);
    } else if (window->connection) {
        xcb_disconnect(window->connection);
    }
}

/* A count call and a fill call of `function`, whose leading arguments follow. */
#define LIST(type, count, function, ...)                                                                     \
    ({                                                                                                       \
        VT_CHECK(function(__VA_ARGS__, count, NULL));                                                        \
        type *entries_ = vt_test_alloc((*(count) + 1) * sizeof(type));                                       \
        VT_CHECK(function(__VA_ARGS__, count, entries_));                                                    \
        entries_;                                                                                            \
    })

VkSurfaceFormatKHR *vt_list_formats(const struct vt_gpu *gpu, VkSurfaceKHR surface, uint32_t *count)
{
    return LIST(VkSurfaceFormatKHR, count, vkGetPhysicalDeviceSurfaceFormatsKHR, gpu->physical, surface);
}

VkPresentModeKHR *vt_list_present_modes(const struct vt_gpu *gpu, VkSurfaceKHR surface, uint32_t *count)
{
    return LIST(VkPresentModeKHR, count, vkGetPhysicalDeviceSurfacePresentModesKHR, gpu->physical, surface);
}

VkDisplayPropertiesKHR *vt_list_displays(const struct vt_gpu *gpu, uint32_t *count)
{
    return LIST(VkDisplayPropertiesKHR, count, vkGetPhysicalDeviceDisplayPropertiesKHR, gpu->physical);
}

VkDisplayModePropertiesKHR *vt_list_display_modes(const struct vt_gpu *gpu, VkDisplayKHR display,
                                                  uint32_t *count)
{
    return LIST(VkDisplayModePropertiesKHR, count, vkGetDisplayModePropertiesKHR, gpu->physical, display);
}

VkResult vt_query_capabilities(const struct vt_gpu *gpu, VkSurfaceKHR surface, VkPresentModeKHR mode,
                               void *chain)
{
    const VkSurfacePresentModeEXT asked = {VK_STRUCTURE_TYPE_SURFACE_PRESENT_MODE_EXT, .presentMode = mode};
    const VkPhysicalDeviceSurfaceInfo2KHR info = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_SURFACE_INFO_2_KHR,
                                                  &asked, surface};
    VkSurfaceCapabilities2KHR capabilities = {VK_STRUCTURE_TYPE_SURFACE_CAPABILITIES_2_KHR, chain};
    return vkGetPhysicalDeviceSurfaceCapabilities2KHR(gpu->physical, &info, &capabilities);
}

VkResult vt_query_compatible_modes(const struct vt_gpu *gpu, VkSurfaceKHR surface, VkPresentModeKHR mode,
                                   uint32_t *count, VkPresentModeKHR *modes)
{
    VkSurfacePresentModeCompatibilityEXT list = {VK_STRUCTURE_TYPE_SURFACE_PRESENT_MODE_COMPATIBILITY_EXT,
                                                 .presentModeCount = modes ? *count : 0,
                                                 .pPresentModes = modes};
    VkResult result = vt_query_capabilities(gpu, surface, mode, &list);
    *count = list.presentModeCount;
    return result;
}

VkPresentModeKHR *vt_list_compatible_modes(const struct vt_gpu *gpu, VkSurfaceKHR surface,
                                           VkPresentModeKHR mode, uint32_t *count)
{
    return LIST(VkPresentModeKHR, count, vt_query_compatible_modes, gpu, surface, mode);
}
