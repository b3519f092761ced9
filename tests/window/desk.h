/* A real desktop for the host's windows, and a user in front of it.
 *
 * Each is an X server, on which a Wayland compositor may run full-screen. So XTEST plays the keyboard and the
 * mouse everywhere, and all places are the X screen's pixels. */
#pragma once

#include <linux/input-event-codes.h>
#include <xcb/xcb.h>

#include "tests/support/servers.h"

enum desk_kind {
    DESK_BARE_X11, /* Xvfb with no window manager */
    DESK_OPENBOX,  /* Xvfb */
    DESK_XORG,     /* with Openbox, a touch screen and a tablet */
    DESK_WESTON,   /* in Xvfb; it draws no title bars */
    DESK_SWAY,     /* in Xorg, with its touch screen; windows float */
};

struct desk {
    enum desk_kind kind;
    uint32_t width;
    uint32_t height;
    struct vt_test_desktop *x11;
    struct vt_test_process *manager; /* the window manager or the compositor, or NULL */
    const char *const *env;          /* a client's environment */
    xcb_connection_t *xcb;
    xcb_window_t root;
    const char *sway_socket;
    struct xorg_devices *devices;
};

/* Openbox and sway keep this key for a shortcut that does nothing. */
#define DESK_SHORTCUT KEY_F9

struct desk_area {
    int x;
    int y;
    int width;
    int height;
};

struct desk *desk_start(enum desk_kind kind, uint32_t width, uint32_t height);
void desk_stop(struct desk *desk);

/* Keys are Linux's, and buttons X11's. */
void desk_key(const struct desk *desk, uint32_t code, bool down);
void desk_tap(const struct desk *desk, uint32_t code);
void desk_hot_key(const struct desk *desk, uint32_t code);
void desk_button(const struct desk *desk, uint8_t button, bool down);
void desk_click(const struct desk *desk, uint8_t button);
void desk_point(const struct desk *desk, int x, int y);
/* Weston follows the X server's pointer by its distances, and starts elsewhere. Once it shows a window, this
 * brings the two together in a corner. */
void desk_find_pointer(const struct desk *desk);
void desk_move(const struct desk *desk, int dx, int dy);

/* Takes the keyboard's focus from the window, and gives it back. */
void desk_set_focus(const struct desk *desk, bool focused);
/* Returns sway's answer. */
const char *desk_tell_sway(const struct desk *desk, const char *const *words);

/* The smallest area around all the pixels of a colour; empty if there are none. */
struct desk_area desk_find(const struct desk *desk, uint32_t color);
