/* The Present extension's events about one window, in a queue of our own on one connection. */
#pragma once

#include <stdbool.h>
#include <xcb/present.h>

#include "protocol/util/util.h"

/* The longest sleep on a socket from which another thread may take our events without telling. */
#define VT_SHARED_SOCKET_NAP (2 * VT_MS)

/* Starts zeroed. */
struct vt_x11_events {
    xcb_connection_t *connection;
    uint32_t id;
    xcb_special_event_t *queue; /* NULL if it is not listening */
};

/* One round trip. It needs stopping even if this fails. */
bool vt_x11_events_start(struct vt_x11_events *events, xcb_connection_t *connection, xcb_window_t window,
                         uint32_t mask);
/* With a `window`, it makes a round trip, which keeps events that are under way out of the application's
 * queue. Without, the connection must be closed next. */
void vt_x11_events_stop(struct vt_x11_events *events, xcb_window_t window);
/* For the caller to free; NULL if there is none. */
void *vt_x11_events_take(const struct vt_x11_events *events);
/* Calls `has_come` whenever there may be news, for some hundredths of a second at most. Returns its last
 * word. */
bool vt_x11_events_await(const struct vt_x11_events *events, bool (*has_come)(void *data), void *data);
