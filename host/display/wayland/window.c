/* Windows on a Wayland desktop. */
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "host/display/wayland/wayland.h"
#include "keyboard-shortcuts-inhibit-unstable-v1.h"
#include "pointer-constraints-unstable-v1.h"
#include "relative-pointer-unstable-v1.h"
#include "viewporter.h"
#include "xdg-decoration-unstable-v1.h"
#include "xdg-shell.h"

#include <vulkan/vulkan_wayland.h>

#define GLOBAL(member, interface, version)                                                                   \
    {                                                                                                        \
        &interface##_interface, version, offsetof(struct vt_wayland_connection, member)                      \
    }

/* Those of which there is one. */
static const struct global {
    const struct wl_interface *interface;
    uint32_t version;
    size_t offset;
} globals[] = {
    /* Drivers report damage in buffer coordinates from version 4 on. */
    GLOBAL(compositor, wl_compositor, 4),
    GLOBAL(subcompositor, wl_subcompositor, 1),
    GLOBAL(shm, wl_shm, 1),
    GLOBAL(shell, xdg_wm_base, 1),
    GLOBAL(decorator, zxdg_decoration_manager_v1, 1),
    GLOBAL(viewporter, wp_viewporter, 1),
    GLOBAL(constraints, zwp_pointer_constraints_v1, 1),
    GLOBAL(relative_pointers, zwp_relative_pointer_manager_v1, 1),
    GLOBAL(inhibitors, zwp_keyboard_shortcuts_inhibit_manager_v1, 1),
};

static void **proxy_of(struct vt_wayland_connection *connection, const struct global *global)
{
    return (void **)((char *)connection + global->offset);
}

static void on_ping(void *data, struct xdg_wm_base *shell, uint32_t serial)
{
    xdg_wm_base_pong(shell, serial);
}

static void on_global(void *data, struct wl_registry *registry, uint32_t name, const char *interface,
                      uint32_t version)
{
    struct vt_wayland_connection *connection = data;
    if (!strcmp(interface, wl_seat_interface.name))
        vt_wayland_seat_add(connection, name, version);
    if (!strcmp(interface, wl_output_interface.name))
        vt_wayland_output_add(connection, name, version);
    for (const struct global *global = globals; global < globals + VT_COUNT(globals); global++) {
        void **proxy = proxy_of(connection, global);
        if (!*proxy && !strcmp(interface, global->interface->name))
            *proxy = wl_registry_bind(registry, name, global->interface, VT_MIN(version, global->version));
    }
}

static void on_global_remove(void *data, struct wl_registry *registry, uint32_t name)
{
    vt_wayland_seat_remove(data, name);
    vt_wayland_output_remove(data, name);
}

static void wayland_disconnect(struct vt_connection *base)
{
    struct vt_wayland_connection *connection = (struct vt_wayland_connection *)base;
    vt_wayland_frames_fini(connection);
    vt_wayland_seats_fini(connection);
    vt_wayland_outputs_fini(connection);
    for (const struct global *global = globals; global < globals + VT_COUNT(globals); global++) {
        if (*proxy_of(connection, global))
            wl_proxy_destroy(*proxy_of(connection, global));
    }
    wl_registry_destroy(connection->registry);
    wl_display_disconnect(connection->display);
    free(connection);
}

static struct vt_connection *wayland_connect(void)
{
    static const struct wl_registry_listener listener = {on_global, on_global_remove};
    static const struct xdg_wm_base_listener shell_listener = {on_ping};
    struct vt_wayland_connection *connection = calloc(1, sizeof(*connection));
    if (connection)
        connection->display = wl_display_connect(NULL);
    if (!connection || !connection->display) {
        free(connection);
        return NULL;
    }
    connection->base = (struct vt_connection){&vt_wayland_system, wl_display_get_fd(connection->display)};
    wl_list_init(&connection->outputs);
    wl_list_init(&connection->seats);
    wl_list_init(&connection->windows);
    connection->registry = wl_display_get_registry(connection->display);
    wl_registry_add_listener(connection->registry, &listener, connection);
    if (wl_display_roundtrip(connection->display) < 0 || !connection->compositor) {
        wayland_disconnect(&connection->base);
        return NULL;
    }
    if (connection->shell)
        xdg_wm_base_add_listener(connection->shell, &shell_listener, NULL);
    return &connection->base;
}

/* Fresh pages are zero, which is black. NULL on failure. */
static struct wl_buffer *create_black(struct wl_shm *shm, struct vt_window_size size)
{
    uint64_t bytes = (uint64_t)size.width * size.height * 4;
    int memfd = memfd_create("vitrine-backdrop", MFD_CLOEXEC);
    if (memfd < 0)
        return NULL;
    struct wl_buffer *buffer = NULL;
    if (bytes <= INT32_MAX && !ftruncate(memfd, (off_t)bytes)) {
        struct wl_shm_pool *pool = wl_shm_create_pool(shm, memfd, (int32_t)bytes);
        buffer = wl_shm_pool_create_buffer(pool, 0, (int32_t)size.width, (int32_t)size.height,
                                           (int32_t)size.width * 4, WL_SHM_FORMAT_XRGB8888);
        wl_shm_pool_destroy(pool);
    }
    close(memfd);
    return buffer;
}

static void blacken(const struct vt_wayland_window *window, struct wl_surface *surface)
{
    wl_surface_attach(surface, window->black, 0, 0);
    wl_surface_damage(surface, 0, 0, (int32_t)window->base.size.width, (int32_t)window->base.size.height);
    wl_surface_commit(surface);
}

/* Through a viewport any buffer fills the window, so the driver may commit an old one meanwhile. */
static void size_picture(struct vt_wayland_window *window)
{
    struct vt_window_size size = window->base.size;
    uint64_t scale = window->picture_viewport ? vt_wayland_scale(window) : 1;
    uint64_t pixels = size.width * scale << 32 | size.height * scale;
    window->base.needs_redraw |= atomic_exchange(&window->pixels, pixels) != pixels;
}

void vt_wayland_rescale(struct vt_wayland_connection *connection)
{
    struct vt_wayland_window *window;
    wl_list_for_each(window, &connection->windows, link) size_picture(window);
}

void vt_wayland_resize(struct vt_wayland_window *window, struct vt_window_size size)
{
    struct wl_shm *shm = vt_wayland_connection_of(&window->base)->shm;
    struct wl_buffer *old = window->black;
    bool has_viewports = window->backdrop_viewport;
    window->base.size = size;
    if (has_viewports) {
        wp_viewport_set_destination(window->backdrop_viewport, (int32_t)size.width, (int32_t)size.height);
        wp_viewport_set_destination(window->picture_viewport, (int32_t)size.width, (int32_t)size.height);
    }
    if (!old || !has_viewports)
        window->black = create_black(shm, has_viewports ? (struct vt_window_size){1, 1} : size);
    /* Weston does not repaint for a subsurface that appears after its parent. The driver has not begun yet.
     */
    if (!old)
        blacken(window, window->picture);
    blacken(window, window->backdrop);
    if (old && old != window->black)
        wl_buffer_destroy(old);
    window->base.needs_redraw = true;
    size_picture(window);
}

static void hide(struct vt_wayland_window *window)
{
    vt_wayland_seats_forget(&window->base);
    vt_wayland_frame_destroy(window);
    if (window->backdrop_viewport) {
        wp_viewport_destroy(window->backdrop_viewport);
        wp_viewport_destroy(window->picture_viewport);
    }
    wl_subsurface_destroy(window->subsurface);
    wl_surface_destroy(window->backdrop);
    if (window->black)
        wl_buffer_destroy(window->black);
    wl_array_release(&window->backdrop_outputs);
    wl_array_release(&window->picture_outputs);
    wl_list_remove(&window->link);
}

static void wayland_destroy_window(struct vt_window *base)
{
    struct vt_wayland_window *window = (struct vt_wayland_window *)base;
    if (window->backdrop)
        hide(window);
    wl_surface_destroy(window->picture);
    free(window);
}

static bool show(struct vt_wayland_window *window, const char *title)
{
    struct vt_wayland_connection *connection = vt_wayland_connection_of(&window->base);
    /* The round trip brings the outputs' sizes. */
    if (!connection->shell || !connection->subcompositor || !connection->shm ||
        wl_display_roundtrip(connection->display) < 0)
        return false;
    window->base.size = vt_wayland_first_size(connection, window->base.size);
    window->backdrop = wl_compositor_create_surface(connection->compositor);
    wl_list_insert(&connection->windows, &window->link);
    vt_wayland_watch_outputs(window);

    window->subsurface =
        wl_subcompositor_get_subsurface(connection->subcompositor, window->picture, window->backdrop);
    wl_subsurface_set_desync(window->subsurface);
    /* Input falls through to the backdrop. */
    struct wl_region *nowhere = wl_compositor_create_region(connection->compositor);
    wl_surface_set_input_region(window->picture, nowhere);
    wl_region_destroy(nowhere);
    if (connection->viewporter) {
        window->backdrop_viewport = wp_viewporter_get_viewport(connection->viewporter, window->backdrop);
        window->picture_viewport = wp_viewporter_get_viewport(connection->viewporter, window->picture);
    }
    return vt_wayland_frame_create(window, title);
}

static struct vt_window *wayland_create_window(struct vt_connection *base, const char *title,
                                               struct vt_window_size size)
{
    struct vt_wayland_window *window = calloc(1, sizeof(*window));
    if (!window)
        return NULL;
    window->base.connection = base;
    window->base.size = size;
    window->picture = wl_compositor_create_surface(((struct vt_wayland_connection *)base)->compositor);
    if (!title || show(window, title))
        return &window->base;
    wayland_destroy_window(&window->base);
    return NULL;
}

static VkResult wayland_create_surface(struct vt_window *window, const struct vt_driver *driver)
{
    const VkWaylandSurfaceCreateInfoKHR info = {
        .sType = VK_STRUCTURE_TYPE_WAYLAND_SURFACE_CREATE_INFO_KHR,
        .display = vt_wayland_connection_of(window)->display,
        .surface = ((struct vt_wayland_window *)window)->picture,
    };
    return VT_DRIVER_PROC(driver, vkCreateWaylandSurfaceKHR)(driver->instance, &info, NULL, &window->surface);
}

static struct vt_window_size wayland_take_size(struct vt_window *window)
{
    uint64_t pixels = ((struct vt_wayland_window *)window)->pixels;
    return (struct vt_window_size){(uint32_t)(pixels >> 32), (uint32_t)pixels};
}

/* The driver's threads read the same socket. libwayland makes them wait for a prepared reader, so poll
 * misses nothing. */
static void wayland_prepare(struct vt_connection *base)
{
    struct vt_wayland_connection *connection = (struct vt_wayland_connection *)base;
    do
        connection->is_reading = !wl_display_prepare_read(connection->display);
    while (!connection->is_reading && wl_display_dispatch_pending(connection->display) >= 0);
    wl_display_flush(connection->display);
}

static bool wayland_dispatch(struct vt_connection *base, bool readable)
{
    struct vt_wayland_connection *connection = (struct vt_wayland_connection *)base;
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
    .set_title = vt_wayland_set_title,
    .toggle_full_screen = vt_wayland_toggle_full_screen,
    .grab = vt_wayland_grab,
    .ungrab = vt_wayland_ungrab,
    .update_cursor = vt_wayland_update_cursor,
    .prepare = wayland_prepare,
    .dispatch = wayland_dispatch,
    .disconnect = wayland_disconnect,
};
