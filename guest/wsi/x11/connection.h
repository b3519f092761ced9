/* A second connection to the application's X server, for a swapchain's thread.
 *
 * The application may lock or close its own connection between any two Vulkan calls, so only its threads may
 * use that. The server's resources are known to all connections, and so ours needs none of its own. */
#pragma once

#include <X11/Xauth.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <xcb/xcb.h>

struct vt_x11_own_connection {
    xcb_connection_t *connection;   /* NULL until it has been greeted */
    _Atomic uint64_t waiting_since; /* the thread sets it while it needs the server, and then clears it */

    /* Private. */
    int socket; /* -1 if there is no link */
    Xauth *cookie;
    atomic_flag is_checking; /* guards the rest */
    bool is_asking;
    unsigned question;     /* on the application's connection */
    uint64_t checked_wait; /* the waiting_since that `answers` is for */
    unsigned answers;
};

/* Connects to where `beside` does, without waiting, unless the process has many such connections already. It
 * needs finishing even if that fails. */
bool vt_x11_own_connection_init(struct vt_x11_own_connection *link, xcb_connection_t *beside);
void vt_x11_own_connection_fini(struct vt_x11_own_connection *link, xcb_connection_t *beside);

/* For the thread: sets `connection` up. */
bool vt_x11_own_connection_greet(struct vt_x11_own_connection *link);

/* For the application's threads, and without waiting. An application that grabs the server shuts out all
 * other connections. Once repeated calls have shown that, the link is cut, which ends the thread's wait. */
void vt_x11_own_connection_cut_if_shut_out(struct vt_x11_own_connection *link, xcb_connection_t *beside);
