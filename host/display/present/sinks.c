/* Every scanout's sink in the display process, kept in step with the device process. */
#include "host/display/present/sinks.h"

#include <stdio.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "host/common/log.h"
#include "host/display/present/frame.h"
#include "host/ipc/socket.h"
#include "protocol/util/rect.h"

static void tell(const struct vt_sinks *sinks, const struct vt_event *event)
{
    if (sinks->link >= 0)
        vt_ipc_send(sinks->link, event, sizeof(*event), NULL, 0);
}

const struct vt_monitor *vt_sinks_monitor(const struct vt_sinks *sinks, uint32_t scanout)
{
    uint32_t first = sinks->layout.config->window_count;
    return scanout >= first && scanout - first < sinks->monitors.count
               ? &sinks->monitors.list[scanout - first]
               : NULL;
}

/* Zeroed for a window, and for a monitor with nothing to show. */
static struct vt_monitor_view choose_view(const struct vt_sinks *sinks, uint32_t scanout)
{
    const struct vt_sink_state *sink = &sinks->scanouts[scanout];
    const struct vt_monitor *monitor = vt_sinks_monitor(sinks, scanout);
    if (!monitor || !sink->picture.width)
        return (struct vt_monitor_view){0};
    struct vt_display_mode mode = {sink->picture.width, sink->picture.height};
    if (vt_extent_is_same(vt_mode_extent(sink->wanted), vt_mode_extent(mode)))
        mode = sink->wanted;
    return vt_monitors_view(&sinks->monitors, monitor, mode);
}

static void redraw(const struct vt_sinks *sinks, uint32_t scanout)
{
    const struct vt_monitor_view view = choose_view(sinks, scanout);
    if (sinks->scanouts[scanout].presenter)
        vt_presenter_redraw(sinks->scanouts[scanout].presenter, &view);
}

static void report_monitors(struct vt_sinks *sinks)
{
    sinks->layout.monitor_count = sinks->monitors.count;
    for (uint32_t i = 0; i < sinks->monitors.count; i++) {
        uint32_t scanout = sinks->layout.config->window_count + i;
        const struct vt_output *output = &sinks->monitors.list[i].output;
        sinks->layout.monitors[scanout] = *output;
        tell(sinks, &(struct vt_event){VT_EVENT_MONITOR, scanout, .output = *output});
        vt_sinks_make_mode(sinks, scanout, sinks->scanouts[scanout].wanted);
        redraw(sinks, scanout);
    }
    if (sinks->layout.config->host_displays)
        tell(sinks, &(struct vt_event){VT_EVENT_MONITORS, .count = sinks->monitors.count});
}

bool vt_sinks_init(struct vt_sinks *sinks, const struct vt_wsi_driver *driver, const struct vt_config *config)
{
    *sinks = (struct vt_sinks){.driver = driver, .layout.config = config, .feed.config = config, .link = -1};
    uint32_t limit = vt_sink_layout_limit(config);
    vt_monitors_init(&sinks->monitors, driver, limit - VT_MIN(config->window_count, limit));
    report_monitors(sinks);
    sinks->stopped = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    return sinks->stopped >= 0;
}

static bool is_closed(const struct vt_sinks *sinks, uint32_t scanout)
{
    return sinks->layout.closed_windows & (1u << scanout);
}

static void report_closed(struct vt_sinks *sinks, uint32_t scanout)
{
    if (!is_closed(sinks, scanout))
        tell(sinks, &(struct vt_event){VT_EVENT_WINDOW_CLOSED, scanout});
    sinks->layout.closed_windows |= 1u << scanout;
}

static bool start_presenter(struct vt_sinks *sinks, uint32_t scanout)
{
    struct vt_sink_state *sink = &sinks->scanouts[scanout];
    const struct vt_presenter_start start = {sinks->driver, sink->window, scanout, sinks->link,
                                             sinks->stopped};
    sink->presenter = vt_presenter_create(&start);
    return sink->presenter;
}

static void explain_no_window(const struct vt_sinks *sinks, const struct vt_desktop *desktop)
{
    const struct vt_driver *driver = &sinks->driver->base;
    if (!desktop->connections[VT_DESKTOP_X11] && !desktop->connections[VT_DESKTOP_WAYLAND])
        vt_log("--window needs a desktop, and none answers; set DISPLAY or WAYLAND_DISPLAY to a running one");
    else if (!driver->physical)
        vt_log("--window needs Vulkan, but %s", sinks->driver->error.text);
    else
        vt_log("%s cannot present to a window on this desktop; choose the desktop's GPU with --gpu",
               driver->properties.deviceName);
}

static bool open_window(struct vt_sinks *sinks, uint32_t scanout, struct vt_desktop *desktop)
{
    struct vt_sink_state *sink = &sinks->scanouts[scanout];
    struct vt_output output;
    vt_sink_layout_describe(&sinks->layout, scanout, &output);
    const struct vt_window_size size = {output.modes[0].width, output.modes[0].height};
    sink->window = vt_window_create(desktop, sinks->driver, output.name, size);
    if (!sink->window || !start_presenter(sinks, scanout))
        return false;
    vt_controls_init(sink->window, &sinks->feed, scanout);
    redraw(sinks, scanout);
    return true;
}

bool vt_sinks_connect(struct vt_sinks *sinks, const struct vt_link_hello *hello, int link,
                      struct vt_desktop *desktop)
{
    sinks->link = link;
    sinks->feed.queue.link = link;
    memcpy(sinks->layout.consoles, hello->consoles, sizeof(hello->consoles));
    sinks->layout.closed_windows = hello->closed_windows;
    for (uint32_t i = 0; i < VT_MAX_SCANOUTS; i++)
        sinks->scanouts[i].wanted = hello->wanted_modes[i];
    report_monitors(sinks);

    bool all_open = true;
    for (uint32_t i = 0; i < sinks->layout.config->window_count; i++) {
        if (!is_closed(sinks, i) && !open_window(sinks, i, desktop)) {
            report_closed(sinks, i);
            all_open = false;
        }
    }
    if (!all_open)
        explain_no_window(sinks, desktop);
    return all_open;
}

/* Returns whether the presenter took the frame and its memfd. */
static bool pass_frame(struct vt_sinks *sinks, const struct vt_frame *frame, int memfd)
{
    uint32_t scanout = frame->scanout;
    struct vt_sink_state *sink = &sinks->scanouts[scanout];
    if (!vt_frame_is_valid(frame, memfd) || (memfd >= 0) != (frame->width != 0) || is_closed(sinks, scanout))
        return false;
    if (!sink->presenter && !(vt_sinks_monitor(sinks, scanout) && start_presenter(sinks, scanout)))
        return false;
    sink->picture = (struct vt_window_size){frame->width, frame->height};
    if (sink->window)
        vt_controls_set_picture(sink->window, sink->picture);
    const struct vt_monitor_view view = choose_view(sinks, scanout);
    vt_presenter_show(sink->presenter, frame, memfd, &view);
    return true;
}

bool vt_sinks_obey(struct vt_sinks *sinks)
{
    struct vt_display_command order;
    int memfd = -1;
    size_t fd_count = 1;
    if (vt_ipc_receive(sinks->link, &order, sizeof(order), &memfd, &fd_count) != VT_IPC_OK)
        return false;
    if (order.type == VT_DISPLAY_COMMAND_CONSOLES) {
        memcpy(sinks->layout.consoles, order.consoles, sizeof(order.consoles));
        tell(sinks, &(struct vt_event){VT_EVENT_CONSOLES_SET});
    } else if (order.type == VT_DISPLAY_COMMAND_FRAME && order.frame.scanout < VT_MAX_SCANOUTS) {
        if (pass_frame(sinks, &order.frame, memfd))
            return true;
        vt_frame_return(sinks->link, order.frame.scanout);
        vt_frame_report(sinks->link, order.frame.scanout,
                        (struct vt_frame_feedback){order.frame.params.serial});
    }
    vt_ipc_close_all(&memfd, fd_count);
    return true;
}

static void close_window(struct vt_sinks *sinks, uint32_t scanout)
{
    struct vt_sink_state *sink = &sinks->scanouts[scanout];
    vt_controls_fini(sink->window);
    report_closed(sinks, scanout);
    if (sink->presenter && !vt_presenter_stop(sink->presenter))
        return;
    vt_window_destroy(sink->window, sinks->driver);
    *sink = (struct vt_sink_state){0};
}

void vt_sinks_tend(struct vt_sinks *sinks)
{
    for (uint32_t i = 0; i < sinks->layout.config->window_count; i++) {
        struct vt_window *window = sinks->scanouts[i].window;
        if (window && (window->closed || is_closed(sinks, i))) {
            close_window(sinks, i);
        } else if (window && window->needs_redraw) {
            window->needs_redraw = false;
            redraw(sinks, i);
        }
    }
}

void vt_sinks_abandon(struct vt_sinks *sinks, const struct vt_connection *connection)
{
    for (uint32_t i = 0; i < sinks->layout.config->window_count; i++) {
        if (sinks->scanouts[i].window && sinks->scanouts[i].window->connection == connection)
            report_closed(sinks, i);
    }
}

void vt_sinks_watch_monitors(struct vt_sinks *sinks)
{
    if (vt_monitors_refresh(&sinks->monitors))
        report_monitors(sinks);
}

bool vt_sinks_make_mode(struct vt_sinks *sinks, uint32_t scanout, struct vt_display_mode mode)
{
    const struct vt_monitor *monitor = vt_sinks_monitor(sinks, scanout);
    return monitor && vt_monitors_make_mode(&sinks->monitors, monitor, mode);
}

void vt_sinks_want_mode(struct vt_sinks *sinks, uint32_t scanout, struct vt_display_mode mode)
{
    if (!vt_sinks_monitor(sinks, scanout) || !memcmp(&sinks->scanouts[scanout].wanted, &mode, sizeof(mode)))
        return;
    sinks->scanouts[scanout].wanted = mode;
    vt_sinks_make_mode(sinks, scanout, mode);
    tell(sinks, &(struct vt_event){VT_EVENT_MODE_WANTED, scanout, .mode = mode});
    redraw(sinks, scanout);
}
