/* Windows on a Wayland desktop. */
#include <stdlib.h>
#include <wayland-client.h>

#include "host/display/desktop.h"
#include "xdg-decoration-unstable-v1.h"
#include "xdg-shell.h"

#include <vulkan/vulkan_wayland.h>

struct wayland_connection {
    struct vt_connection base;
    struct wl_display *display;
    struct wl_compositor *compositor;
    struct xdg_wm_base *shell;
    struct zxdg_decoration_manager_v1 *decorator;
    bool is_reading;
};

struct wayland_window {
    struct vt_window base;
    struct wl_surface *surface;
    struct xdg_surface *role;
    struct xdg_toplevel *toplevel;
    struct zxdg_toplevel_decoration_v1 *decoration;
    struct vt_window_size own_size; /* for when the compositor leaves the choice to us */
    struct vt_window_size proposed;

    /* The frame after an acknowledgement must have the acknowledged size, so the presenting thread sends it.
     */
    pthread_mutex_t lock;
    struct vt_window_size size;
    uint32_t serial;
    bool owes_acknowledgement;
};

static void on_ping(void *data, struct xdg_wm_base *shell, uint32_t serial)
{
    xdg_wm_base_pong(shell, serial);
}

static void on_global(void *data, struct wl_registry *registry, uint32_t name, const char *interface,
                      uint32_t version)
{
    static const struct xdg_wm_base_listener shell_listener = {on_ping};
    struct wayland_connection *connection = data;
    if (!strcmp(interface, wl_compositor_interface.name)) {
        /* Drivers report damage in buffer coordinates from version 4 on. */
        connection->compositor =
            wl_registry_bind(registry, name, &wl_compositor_interface, VT_MIN(version, 4));
    } else if (!strcmp(interface, xdg_wm_base_interface.name)) {
        connection->shell = wl_registry_bind(registry, name, &xdg_wm_base_interface, 1);
        xdg_wm_base_add_listener(connection->shell, &shell_listener, NULL);
    } else if (!strcmp(interface, zxdg_decoration_manager_v1_interface.name)) {
        connection->decorator = wl_registry_bind(registry, name, &zxdg_decoration_manager_v1_interface, 1);
    }
}

static void on_global_remove(void *data, struct wl_registry *registry, uint32_t name)
{
}

static void wayland_disconnect(struct vt_connection *base)
{
    struct wayland_connection *connection = (struct wayland_connection *)base;
    if (connection->decorator)
        zxdg_decoration_manager_v1_destroy(connection->decorator);
    if (connection->shell)
        xdg_wm_base_destroy(connection->shell);
    if (connection->compositor)
        wl_compositor_destroy(connection->compositor);
    wl_display_disconnect(connection->display);
    free(connection);
}

static struct vt_connection *wayland_connect(void)
{
    static const struct wl_registry_listener listener = {on_global, on_global_remove};
    struct wayland_connection *connection = calloc(1, sizeof(*connection));
    if (connection)
        connection->display = wl_display_connect(NULL);
    if (!connection || !connection->display) {
        free(connection);
        return NULL;
    }
    connection->base = (struct vt_connection){&vt_wayland_system, wl_display_get_fd(connection->display)};
    struct wl_registry *registry = wl_display_get_registry(connection->display);
    wl_registry_add_listener(registry, &listener, connection);
    bool listed = wl_display_roundtrip(connection->display) >= 0;
    wl_registry_destroy(registry);
    if (listed && connection->compositor)
        return &connection->base;
    wayland_disconnect(&connection->base);
    return NULL;
}

static void on_toplevel_configure(void *data, struct xdg_toplevel *toplevel, int32_t width, int32_t height,
                                  struct wl_array *states)
{
    struct wayland_window *window = data;
    window->proposed.width = width > 0 ? (uint32_t)width : window->own_size.width;
    window->proposed.height = height > 0 ? (uint32_t)height : window->own_size.height;
}

static void on_close(void *data, struct xdg_toplevel *toplevel)
{
    ((struct wayland_window *)data)->base.closed = true;
}

static void on_configure(void *data, struct xdg_surface *role, uint32_t serial)
{
    struct wayland_window *window = data;
    pthread_mutex_lock(&window->lock);
    window->size = window->proposed;
    window->serial = serial;
    window->owes_acknowledgement = true;
    pthread_mutex_unlock(&window->lock);
    window->base.needs_redraw = true;
}

static void wayland_destroy_window(struct vt_window *base)
{
    struct wayland_window *window = (struct wayland_window *)base;
    if (window->decoration)
        zxdg_toplevel_decoration_v1_destroy(window->decoration);
    if (window->toplevel)
        xdg_toplevel_destroy(window->toplevel);
    if (window->role)
        xdg_surface_destroy(window->role);
    wl_surface_destroy(window->surface);
    pthread_mutex_destroy(&window->lock);
    free(window);
}

static bool make_toplevel(const struct wayland_connection *connection, struct wayland_window *window,
                          const char *title)
{
    static const struct xdg_surface_listener role_listener = {on_configure};
    static const struct xdg_toplevel_listener toplevel_listener = {on_toplevel_configure, on_close};
    if (!connection->shell)
        return false;
    window->role = xdg_wm_base_get_xdg_surface(connection->shell, window->surface);
    xdg_surface_add_listener(window->role, &role_listener, window);
    window->toplevel = xdg_surface_get_toplevel(window->role);
    xdg_toplevel_add_listener(window->toplevel, &toplevel_listener, window);
    xdg_toplevel_set_title(window->toplevel, title);
    xdg_toplevel_set_app_id(window->toplevel, "vitrine-host");
    if (connection->decorator) {
        window->decoration =
            zxdg_decoration_manager_v1_get_toplevel_decoration(connection->decorator, window->toplevel);
        zxdg_toplevel_decoration_v1_set_mode(window->decoration,
                                             ZXDG_TOPLEVEL_DECORATION_V1_MODE_SERVER_SIDE);
    }
    wl_surface_commit(window->surface);
    /* Nothing may be drawn before the first configure event. */
    while (!window->base.needs_redraw) {
        if (wl_display_dispatch(connection->display) < 0)
            return false;
    }
    return true;
}

static struct vt_window *wayland_create_window(struct vt_connection *base, const char *title,
                                               struct vt_window_size size)
{
    struct wayland_connection *connection = (struct wayland_connection *)base;
    struct wayland_window *window = calloc(1, sizeof(*window));
    if (!window)
        return NULL;
    pthread_mutex_init(&window->lock, NULL);
    window->own_size = window->proposed = window->size = size;
    window->surface = wl_compositor_create_surface(connection->compositor);
    if (!title || make_toplevel(connection, window, title))
        return &window->base;
    wayland_destroy_window(&window->base);
    return NULL;
}

static VkResult wayland_create_surface(struct vt_window *window, const struct vt_driver *driver)
{
    const VkWaylandSurfaceCreateInfoKHR info = {
        .sType = VK_STRUCTURE_TYPE_WAYLAND_SURFACE_CREATE_INFO_KHR,
        .display = ((struct wayland_connection *)window->connection)->display,
        .surface = ((struct wayland_window *)window)->surface,
    };
    return VT_DRIVER_PROC(driver, vkCreateWaylandSurfaceKHR)(driver->instance, &info, NULL, &window->surface);
}

static struct vt_window_size wayland_take_size(struct vt_window *base)
{
    struct wayland_window *window = (struct wayland_window *)base;
    pthread_mutex_lock(&window->lock);
    if (window->owes_acknowledgement)
        xdg_surface_ack_configure(window->role, window->serial);
    window->owes_acknowledgement = false;
    struct vt_window_size size = window->size;
    pthread_mutex_unlock(&window->lock);
    return size;
}

/* The driver's threads read the same socket. libwayland makes them wait for a prepared reader, so poll
 * misses nothing. */
static void wayland_prepare(struct vt_connection *base)
{
    struct wayland_connection *connection = (struct wayland_connection *)base;
    do
        connection->is_reading = !wl_display_prepare_read(connection->display);
    while (!connection->is_reading && wl_display_dispatch_pending(connection->display) >= 0);
    wl_display_flush(connection->display);
}

static bool wayland_dispatch(struct vt_connection *base, bool readable)
{
    struct wayland_connection *connection = (struct wayland_connection *)base;
    if (connection->is_reading && readable)
        wl_display_read_events(connection->display);
    else if (connection->is_reading)
        wl_display_cancel_read(connection->display);
    connection->is_reading = false;
    return wl_display_dispatch_pending(connection->display) >= 0;
}

const struct vt_window_system vt_wayland_system = {
    .name = "Wayland",
    .variable = "WAYLAND_DISPLAY",
    .extension = VT_WSI_WAYLAND,
    .connect = wayland_connect,
    .create_window = wayland_create_window,
    .create_surface = wayland_create_surface,
    .take_size = wayland_take_size,
    .destroy_window = wayland_destroy_window,
    .prepare = wayland_prepare,
    .dispatch = wayland_dispatch,
    .disconnect = wayland_disconnect,
};
