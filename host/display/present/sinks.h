/* Every scanout's sink in the display process, kept in step with the device process. For the main thread. */
#pragma once

#include "host/display/driver/monitors.h"
#include "host/display/present/presenter.h"
#include "host/ipc/sink_layout.h"

struct vt_sink_state {
    struct vt_window *window;
    struct vt_presenter *presenter;
    struct vt_window_size picture; /* the size of the last frame */
    struct vt_display_mode wanted; /* from VT_ASK_SET_MODE */
    bool fails_queries;            /* for vt_surface_describe */
};

struct vt_sinks {
    const struct vt_wsi_driver *driver;
    struct vt_sink_layout layout;
    struct vt_monitors monitors;
    struct vt_sink_state scanouts[VT_MAX_SCANOUTS];
    struct vt_input_feed feed;
    int link;    /* -1 until the device process has called */
    int stopped; /* an eventfd: a presenter has ended, and vt_sinks_tend is due */
};

bool vt_sinks_init(struct vt_sinks *sinks, const struct vt_wsi_driver *driver,
                   const struct vt_config *config);

/* Takes the device process's call, opens the windows that the user has not closed, and reports the monitors.
 * A window that cannot be opened counts as closed; then this logs why and returns false. */
bool vt_sinks_connect(struct vt_sinks *sinks, const struct vt_link_hello *hello, int link,
                      struct vt_desktop *desktop);
/* Carries out one order from the readable link. False if the device process has gone. */
bool vt_sinks_obey(struct vt_sinks *sinks);

/* Acts on what the desktop said of each window. */
void vt_sinks_tend(struct vt_sinks *sinks);
/* Reports every window on a lost connection as closed. */
void vt_sinks_abandon(struct vt_sinks *sinks, const struct vt_connection *connection);
void vt_sinks_watch_monitors(struct vt_sinks *sinks);
/* Whether the scanout has a monitor that can take the mode. */
bool vt_sinks_make_mode(struct vt_sinks *sinks, uint32_t scanout, struct vt_display_mode mode);
void vt_sinks_want_mode(struct vt_sinks *sinks, uint32_t scanout, struct vt_display_mode mode);

/* NULL unless the scanout's sink is a monitor, which may be unplugged. */
const struct vt_monitor *vt_sinks_monitor(const struct vt_sinks *sinks, uint32_t scanout);
