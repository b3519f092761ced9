/* An X server's vertical blanks, through the Present extension's NotifyMSC. */
#include "guest/wsi/x11/vblank.h"

#include <stdatomic.h>

#include "guest/wsi/x11/requests.h"

bool vt_x11_vblank_request(struct vt_x11_vblank *vblank, xcb_connection_t *connection, bool is_link,
                           xcb_window_t window)
{
    /* Every listener of the window hears each notice, so swapchains must not use the same numbers. */
    static _Atomic uint32_t last_serial;
    struct vt_x11_events *events = is_link ? &vblank->on_link : &vblank->on_application;
    if (!events->connection &&
        !vt_x11_events_start(events, connection, window, XCB_PRESENT_EVENT_MASK_COMPLETE_NOTIFY))
        vt_x11_events_stop(events, XCB_NONE);
    if (!events->queue)
        return false;
    vblank->in_use = events;
    vblank->serial = atomic_fetch_add(&last_serial, 1) + 1;
    vblank->has_come = false;
    /* For a count that has passed, the server answers at once, so a late frame does not wait. */
    vt_x11_ignore_errors(connection, xcb_present_notify_msc_checked(connection, window, vblank->serial,
                                                                    vblank->refresh.count + 1, 0, 0));
    xcb_flush(connection);
    return true;
}

static bool has_come(void *data)
{
    struct vt_x11_vblank *vblank = data;
    while (!vblank->has_come) {
        xcb_present_complete_notify_event_t *event = vt_x11_events_take(vblank->in_use);
        if (!event)
            break;
        vblank->has_come =
            event->kind == XCB_PRESENT_COMPLETE_KIND_NOTIFY_MSC && event->serial == vblank->serial;
        if (vblank->has_come)
            vt_x11_refresh_note(&vblank->refresh, event);
        free(event);
    }
    return vblank->has_come;
}

bool vt_x11_vblank_await(struct vt_x11_vblank *vblank)
{
    return vt_x11_events_await(vblank->in_use, has_come, vblank);
}

void vt_x11_vblank_fini(struct vt_x11_vblank *vblank, xcb_window_t window)
{
    vt_x11_events_stop(&vblank->on_application, window);
    vt_x11_events_stop(&vblank->on_link, XCB_NONE);
}
