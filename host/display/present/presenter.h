/* The thread that shows one scanout on its host window or monitor, so that no question waits for a vertical
 * blank. None of these calls blocks. They are for the main thread. */
#pragma once

#include "host/display/driver/monitors.h"
#include "host/display/window/desktop.h"

struct vt_presenter;

struct vt_presenter_start {
    const struct vt_wsi_driver *driver;
    struct vt_window *window; /* NULL for a monitor */
    uint32_t scanout;
    int link;    /* where frames are given back */
    int stopped; /* an eventfd, written when the thread has ended */
};

struct vt_presenter *vt_presenter_create(const struct vt_presenter_start *start);

/* Takes a valid frame and its memfd. `view` is zeroed for a window. */
void vt_presenter_show(struct vt_presenter *presenter, const struct vt_frame *frame, int memfd,
                       const struct vt_monitor_view *view);
/* Has the newest frame shown again, as after a change to the window or the view. */
void vt_presenter_redraw(struct vt_presenter *presenter, const struct vt_monitor_view *view);

/* Asks the thread to end. Once it has, this frees the presenter and returns true. */
bool vt_presenter_stop(struct vt_presenter *presenter);
