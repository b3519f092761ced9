/* The Present extension's events about one window. */
#include "guest/wsi/x11/events.h"

#include <poll.h>

#include "guest/wsi/swapchain/swapchain.h"
#include "guest/wsi/x11/requests.h"

bool vt_x11_events_start(struct vt_x11_events *events, xcb_connection_t *connection, xcb_window_t window,
                         uint32_t mask)
{
    events->connection = connection;
    if (!vt_x11_has_extension(connection, &xcb_present_id))
        return false;
    events->id = xcb_generate_id(connection);
    events->queue = xcb_register_for_special_xge(connection, &xcb_present_id, events->id, NULL);
    return events->queue && vt_x11_succeeds(connection, xcb_present_select_input_checked(
                                                            connection, events->id, window, mask));
}

void vt_x11_events_stop(struct vt_x11_events *events, xcb_window_t window)
{
    xcb_connection_t *connection = events->connection;
    if (events->queue && window)
        vt_x11_succeeds(connection, xcb_present_select_input_checked(connection, events->id, window, 0));
    if (events->queue)
        xcb_unregister_for_special_event(connection, events->queue);
    events->queue = NULL;
}

void *vt_x11_events_take(const struct vt_x11_events *events)
{
    return events->queue ? xcb_poll_for_special_event(events->connection, events->queue) : NULL;
}

bool vt_x11_events_await(const struct vt_x11_events *events, bool (*has_come)(void *data), void *data)
{
    struct pollfd socket = {xcb_get_file_descriptor(events->connection), POLLIN};
    uint64_t deadline = vt_deadline(vt_swapchain_slice(UINT64_MAX));
    while (!has_come(data)) {
        if (xcb_connection_has_error(events->connection) || vt_now() >= deadline)
            return false;
        poll(&socket, 1, vt_poll_timeout(VT_SHARED_SOCKET_NAP));
    }
    return true;
}
