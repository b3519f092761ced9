/* An X server's vertical blanks, for frames that are not pixmaps. For whichever thread shows frames. */
#pragma once

#include "guest/wsi/x11/events.h"

/* What the server's CompleteNotify events have said. Starts zeroed. */
struct vt_x11_refresh {
    uint64_t count;
    uint64_t time; /* on CLOCK_MONOTONIC, if the server is on this machine */
    bool stands;   /* the count did not rise last time, as where the server's GPU has no vertical blank */
};

static inline void vt_x11_refresh_note(struct vt_x11_refresh *refresh,
                                       const xcb_present_complete_notify_event_t *event)
{
    *refresh = (struct vt_x11_refresh){event->msc, event->ust * 1000, event->msc == refresh->count};
}

/* Starts zeroed. */
struct vt_x11_vblank {
    struct vt_x11_events on_link, on_application;
    struct vt_x11_events *in_use;
    uint32_t serial;
    bool has_come;
    struct vt_x11_refresh refresh;
};

/* Asks to be told of the next one. False if the server cannot. */
bool vt_x11_vblank_request(struct vt_x11_vblank *vblank, xcb_connection_t *connection, bool is_link,
                           xcb_window_t window);
/* Waits a while for that. */
bool vt_x11_vblank_await(struct vt_x11_vblank *vblank);
/* On the application's thread, before the link is closed. */
void vt_x11_vblank_fini(struct vt_x11_vblank *vblank, xcb_window_t window);
