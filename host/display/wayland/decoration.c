/* A Wayland window's title bar and states: the compositor's where it draws title bars, else libdecor's.
 *
 * libdecor could do both, but it loads fonts that the first case does not need, and version 0.1 breaks the
 * protocol there when it closes a window. */
#include <fcntl.h>
#include <libdecor.h>
#include <stdlib.h>
#include <unistd.h>

#include "host/common/log.h"
#include "host/display/wayland/wayland.h"
#include "host/ipc/display.h"
#include "xdg-decoration-unstable-v1.h"
#include "xdg-shell.h"

#define APP_ID "vitrine-host"

/* What a configure event asks for. */
struct proposal {
    int32_t width; /* 0 leaves it to us */
    int32_t height;
    bool is_full_screen;
    bool is_floating;
};

struct vt_wayland_frame {
    struct libdecor_frame *decorated; /* or else the next three */
    struct xdg_surface *role;
    struct xdg_toplevel *toplevel;
    struct zxdg_toplevel_decoration_v1 *decoration;
    struct proposal proposal;
    struct vt_window_size floating_size;
    bool is_configured;
};

static struct vt_window_size accept_proposal(struct vt_wayland_frame *frame)
{
    const struct proposal *proposal = &frame->proposal;
    struct vt_window_size size = frame->floating_size;
    if (proposal->width > 0)
        size.width = (uint32_t)proposal->width;
    if (proposal->height > 0)
        size.height = (uint32_t)proposal->height;
    if (proposal->is_floating)
        frame->floating_size = size;
    frame->is_configured = true;
    return size;
}

/* ---- The compositor's ---- */

static void on_toplevel_configure(void *data, struct xdg_toplevel *toplevel, int32_t width, int32_t height,
                                  struct wl_array *states)
{
    struct proposal *proposal = &((struct vt_wayland_window *)data)->frame->proposal;
    *proposal = (struct proposal){width, height, .is_floating = true};
    const uint32_t *state;
    wl_array_for_each(state, states)
    {
        proposal->is_full_screen |= *state == XDG_TOPLEVEL_STATE_FULLSCREEN;
        proposal->is_floating &=
            *state != XDG_TOPLEVEL_STATE_FULLSCREEN && *state != XDG_TOPLEVEL_STATE_MAXIMIZED;
    }
}

static void on_toplevel_close(void *data, struct xdg_toplevel *toplevel)
{
    ((struct vt_wayland_window *)data)->base.closed = true;
}

static void on_role_configure(void *data, struct xdg_surface *role, uint32_t serial)
{
    struct vt_wayland_window *window = data;
    struct vt_window_size size = accept_proposal(window->frame);
    xdg_surface_ack_configure(role, serial);
    xdg_surface_set_window_geometry(role, 0, 0, (int32_t)size.width, (int32_t)size.height);
    vt_wayland_resize(window, size);
}

static void ask_compositor(struct vt_wayland_window *window, const char *title)
{
    static const struct xdg_surface_listener role_listener = {on_role_configure};
    static const struct xdg_toplevel_listener toplevel_listener = {on_toplevel_configure, on_toplevel_close};
    const struct vt_wayland_connection *connection = vt_wayland_connection_of(&window->base);
    struct vt_wayland_frame *frame = window->frame;
    frame->role = xdg_wm_base_get_xdg_surface(connection->shell, window->backdrop);
    xdg_surface_add_listener(frame->role, &role_listener, window);
    frame->toplevel = xdg_surface_get_toplevel(frame->role);
    xdg_toplevel_add_listener(frame->toplevel, &toplevel_listener, window);
    xdg_toplevel_set_title(frame->toplevel, title);
    xdg_toplevel_set_app_id(frame->toplevel, APP_ID);
    frame->decoration =
        zxdg_decoration_manager_v1_get_toplevel_decoration(connection->decorator, frame->toplevel);
    zxdg_toplevel_decoration_v1_set_mode(frame->decoration, ZXDG_TOPLEVEL_DECORATION_V1_MODE_SERVER_SIDE);
    wl_surface_commit(window->backdrop);
}

/* ---- libdecor's ---- */

static void on_decor_configure(struct libdecor_frame *decorated, struct libdecor_configuration *configuration,
                               void *data)
{
    struct vt_wayland_window *window = data;
    struct proposal *proposal = &window->frame->proposal;
    enum libdecor_window_state states = LIBDECOR_WINDOW_STATE_NONE;
    libdecor_configuration_get_window_state(configuration, &states);
    *proposal = (struct proposal){
        .is_full_screen = states & LIBDECOR_WINDOW_STATE_FULLSCREEN,
        .is_floating = !(states & ~LIBDECOR_WINDOW_STATE_ACTIVE),
    };
    libdecor_configuration_get_content_size(configuration, decorated, &proposal->width, &proposal->height);
    struct vt_window_size size = accept_proposal(window->frame);
    struct libdecor_state *state = libdecor_state_new((int)size.width, (int)size.height);
    libdecor_frame_commit(decorated, state, configuration);
    libdecor_state_free(state);
    vt_wayland_resize(window, size);
}

static void on_decor_close(struct libdecor_frame *decorated, void *data)
{
    ((struct vt_wayland_window *)data)->base.closed = true;
}

static void on_decor_commit(struct libdecor_frame *decorated, void *data)
{
    wl_surface_commit(((struct vt_wayland_window *)data)->backdrop);
}

static void on_dismiss_popup(struct libdecor_frame *decorated, const char *seat, void *data)
{
}

/* It has destroyed its plugin, and cannot be called again. */
static void on_decor_error(struct libdecor *libdecor, enum libdecor_error error, const char *message)
{
    vt_log("libdecor cannot use this compositor (%s); unset WAYLAND_DISPLAY to use X11", message);
    _exit(VT_DISPLAY_EXIT_UNUSABLE);
}

/* libdecor tries its GTK plugin first, which needs a connection of its own, and so fails in the sandbox with
 * warnings that mislead. No other thread has anything to log before the first window. */
static struct libdecor *load_libdecor(struct wl_display *display)
{
    static struct libdecor_interface listener = {on_decor_error};
    int log = fcntl(STDERR_FILENO, F_DUPFD_CLOEXEC, 0);
    int nowhere = open("/dev/null", O_WRONLY | O_CLOEXEC);
    if (log >= 0 && nowhere >= 0)
        dup2(nowhere, STDERR_FILENO);
    struct libdecor *libdecor = libdecor_new(display, &listener);
    if (log >= 0) {
        dup2(log, STDERR_FILENO);
        close(log);
    }
    if (nowhere >= 0)
        close(nowhere);
    return libdecor;
}

static bool ask_libdecor(struct vt_wayland_window *window, const char *title)
{
    static struct libdecor_frame_interface listener = {on_decor_configure, on_decor_close, on_decor_commit,
                                                       on_dismiss_popup};
    struct vt_wayland_connection *connection = vt_wayland_connection_of(&window->base);
    struct vt_wayland_frame *frame = window->frame;
    if (!connection->libdecor)
        connection->libdecor = load_libdecor(connection->display);
    if (connection->libdecor)
        frame->decorated = libdecor_decorate(connection->libdecor, window->backdrop, &listener, window);
    if (!frame->decorated)
        return false;
    libdecor_frame_set_title(frame->decorated, title);
    libdecor_frame_set_app_id(frame->decorated, APP_ID);
    libdecor_frame_map(frame->decorated);
    return true;
}

static bool lacks_title_bar(const struct vt_wayland_frame *frame)
{
    if (!frame->decorated || frame->proposal.is_full_screen)
        return false;
    int left = 0;
    int top = 0;
    libdecor_frame_translate_coordinate(frame->decorated, 0, 0, &left, &top);
    return !top;
}

/* ---- Either ---- */

bool vt_wayland_frame_create(struct vt_wayland_window *window, const char *title)
{
    const struct vt_wayland_connection *connection = vt_wayland_connection_of(&window->base);
    window->frame = calloc(1, sizeof(*window->frame));
    if (!window->frame)
        return false;
    window->frame->floating_size = window->base.size;
    if (connection->decorator)
        ask_compositor(window, title);
    else if (!ask_libdecor(window, title))
        return false;
    while (!window->frame->is_configured) {
        if (wl_display_dispatch(connection->display) < 0)
            return false;
    }
    if (lacks_title_bar(window->frame))
        vt_log("%s has no title bar; install libdecor's cairo plugin (libdecor-0-plugin-1-cairo)", title);
    return true;
}

void vt_wayland_frame_destroy(struct vt_wayland_window *window)
{
    struct vt_wayland_frame *frame = window->frame;
    if (frame && frame->decorated)
        libdecor_frame_unref(frame->decorated);
    if (frame && frame->role) {
        zxdg_toplevel_decoration_v1_destroy(frame->decoration);
        xdg_toplevel_destroy(frame->toplevel);
        xdg_surface_destroy(frame->role);
    }
    free(frame);
}

void vt_wayland_frames_fini(struct vt_wayland_connection *connection)
{
    if (connection->libdecor)
        libdecor_unref(connection->libdecor);
}

void vt_wayland_set_title(struct vt_window *window, const char *title)
{
    const struct vt_wayland_frame *frame = ((struct vt_wayland_window *)window)->frame;
    if (frame->decorated)
        libdecor_frame_set_title(frame->decorated, title);
    else
        xdg_toplevel_set_title(frame->toplevel, title);
}

void vt_wayland_toggle_full_screen(struct vt_window *window)
{
    const struct vt_wayland_frame *frame = ((struct vt_wayland_window *)window)->frame;
    struct xdg_toplevel *toplevel = frame->toplevel;
    if (frame->decorated)
        toplevel = libdecor_frame_get_xdg_toplevel(frame->decorated);
    if (frame->proposal.is_full_screen)
        xdg_toplevel_unset_fullscreen(toplevel);
    else
        xdg_toplevel_set_fullscreen(toplevel, NULL);
}
