/* What the two files of the X11 window system share. */
#pragma once

#include <xcb/xcb.h>

#include "host/display/window/desktop.h"

struct vt_x11_window {
    struct vt_window base;
    struct vt_x11_window *next;
    xcb_window_t id;
    _Atomic uint32_t size; /* for the presenting thread: the width, above the height's 16 bits */
    bool has_focus;        /* of its own, and not just while the pointer is in it */
    bool awaits_keymap;
};

/* One axis of the device that last moved during a grab. */
struct vt_x11_axis {
    double pixels_per_unit; /* 0 if it reports distances, and not places */
    bool has_last;
    double last;
};

struct vt_x11_input {
    uint8_t opcode; /* XInput's, or 0 if the server lacks version 2.2 */
    xcb_cursor_t no_cursor;
    uint16_t keyboard; /* the device that typed last */
    uint16_t mouse;
    struct vt_x11_axis axes[2];
};

struct vt_x11_connection {
    struct vt_connection base;
    xcb_connection_t *xcb;
    /* The driver's own. On a shared connection its threads would read our events off the socket while
     * they wait for replies, and poll would never report them. */
    xcb_connection_t *for_driver;
    const xcb_screen_t *screen;
    xcb_atom_t protocols;
    xcb_atom_t delete_window;
    xcb_atom_t state;
    xcb_atom_t full_screen;
    struct vt_x11_input input;
    struct vt_x11_window *windows;
};

static inline struct vt_x11_connection *vt_x11_connection_of(const struct vt_window *window)
{
    return (struct vt_x11_connection *)window->connection;
}

/* ---- input.c ---- */

/* Asks for the window's keys, pointers and touches. */
void vt_x11_listen(struct vt_x11_connection *connection, xcb_window_t id);
/* Ignores an event that is not input, or not for this window. */
void vt_x11_take_input(struct vt_x11_window *window, const xcb_generic_event_t *event);

/* For vt_x11_system. */
bool vt_x11_grab(struct vt_window *window);
void vt_x11_ungrab(struct vt_window *window);
void vt_x11_update_cursor(struct vt_window *window);
