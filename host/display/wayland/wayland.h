/* What the files of the Wayland window system share. */
#pragma once

#include <wayland-client.h>

#include "host/display/window/desktop.h"

struct vt_wayland_output {
    struct wl_list link;
    uint32_t name;
    struct wl_output *output;
    struct vt_wayland_connection *connection;
    struct vt_window_size mode;
    bool is_turned;
    uint32_t scale;
};

/* Any of the globals may be NULL, but for the compositor. */
struct vt_wayland_connection {
    struct vt_connection base;
    struct wl_display *display;
    struct wl_registry *registry;
    struct wl_compositor *compositor;
    struct wl_subcompositor *subcompositor;
    struct wl_shm *shm;
    struct xdg_wm_base *shell;
    struct zxdg_decoration_manager_v1 *decorator;
    struct wp_viewporter *viewporter;
    struct zwp_pointer_constraints_v1 *constraints;
    struct zwp_relative_pointer_manager_v1 *relative_pointers;
    struct zwp_keyboard_shortcuts_inhibit_manager_v1 *inhibitors;
    struct libdecor *libdecor;       /* from the first window that needs it */
    struct wl_cursor_theme *cursors; /* likewise */
    struct wl_list outputs;
    struct wl_list seats;
    struct wl_list windows; /* those that are shown */
    bool is_reading;
};

/* The driver commits its surface from threads of its own, at any time. So that surface is a subsurface, and
 * the main thread alone answers the compositor, with a black one behind it. */
struct vt_wayland_window {
    struct vt_window base;
    struct wl_list link;
    struct wl_surface *picture;
    _Atomic uint64_t pixels; /* the picture's size: the width, above the height's 32 bits */

    /* A probe has none of these. */
    struct wl_surface *backdrop;
    struct wl_subsurface *subsurface;
    struct wp_viewport *picture_viewport;
    struct wp_viewport *backdrop_viewport;
    struct wl_buffer *black;
    struct vt_wayland_frame *frame;
    struct wl_array backdrop_outputs; /* the names of those that it is on */
    struct wl_array picture_outputs;
};

static inline struct vt_wayland_connection *vt_wayland_connection_of(const struct vt_window *window)
{
    return (struct vt_wayland_connection *)window->connection;
}

/* ---- window.c ---- */

/* Commits the backdrop at this size, and has the picture follow. */
void vt_wayland_resize(struct vt_wayland_window *window, struct vt_window_size size);
/* Has each picture follow a change of scale. */
void vt_wayland_rescale(struct vt_wayland_connection *connection);

/* ---- outputs.c ---- */

void vt_wayland_output_add(struct vt_wayland_connection *connection, uint32_t name, uint32_t version);
/* Ignores a name that is no output's. */
void vt_wayland_output_remove(struct vt_wayland_connection *connection, uint32_t name);
void vt_wayland_outputs_fini(struct vt_wayland_connection *connection);
/* As vt_window_size_for_screens. */
struct vt_window_size vt_wayland_first_size(struct vt_wayland_connection *connection,
                                            struct vt_window_size wanted);
void vt_wayland_watch_outputs(struct vt_wayland_window *window);
/* The highest of the outputs that the window is on. */
uint32_t vt_wayland_scale(const struct vt_wayland_window *window);

/* ---- decoration.c ---- */

/* Makes the backdrop a window with a title bar, and waits until it is shown. After a failure too, the frame
 * is to be destroyed. */
bool vt_wayland_frame_create(struct vt_wayland_window *window, const char *title);
void vt_wayland_frame_destroy(struct vt_wayland_window *window);
void vt_wayland_frames_fini(struct vt_wayland_connection *connection);

/* For vt_wayland_system. */
void vt_wayland_set_title(struct vt_window *window, const char *title);
void vt_wayland_toggle_full_screen(struct vt_window *window);

/* ---- seat.c ---- */

void vt_wayland_seat_add(struct vt_wayland_connection *connection, uint32_t name, uint32_t version);
/* Ignores a name that is no seat's. */
void vt_wayland_seat_remove(struct vt_wayland_connection *connection, uint32_t name);
void vt_wayland_seats_fini(struct vt_wayland_connection *connection);
/* Before the window is destroyed. */
void vt_wayland_seats_forget(const struct vt_window *window);

/* For vt_wayland_system. */
bool vt_wayland_grab(struct vt_window *window);
void vt_wayland_ungrab(struct vt_window *window);
void vt_wayland_update_cursor(struct vt_window *window);
