/* Answers the workers' questions, each from the host object that stands for the guest's. */
#include "host/display/query/answers.h"

#include <stdlib.h>

#include "host/display/query/surface.h"

static void describe_window(const struct vt_wsi_driver *driver, struct vt_sink_state *sink,
                            struct vt_reply *reply)
{
    pthread_mutex_lock(&sink->window->surface_lock);
    if (!vt_surface_describe(driver, sink->window->surface, VT_ORIGIN_HOST_WINDOW, &sink->fails_queries,
                             reply))
        reply->failed = true;
    pthread_mutex_unlock(&sink->window->surface_lock);
}

static void describe_monitor(struct vt_sinks *sinks, const struct vt_display_request *request,
                             struct vt_reply *reply)
{
    const struct vt_wsi_driver *driver = sinks->driver;
    const VkDisplaySurfaceCreateInfoKHR info =
        vt_monitors_view(&sinks->monitors, vt_sinks_monitor(sinks, request->scanout), request->mode).plane;
    VkSurfaceKHR surface;
    if (driver->CreateDisplayPlaneSurfaceKHR(driver->base.instance, &info, NULL, &surface) != VK_SUCCESS) {
        reply->failed = true;
        return;
    }
    struct vt_sink_state *sink = &sinks->scanouts[request->scanout];
    if (!vt_surface_describe(driver, surface, VT_ORIGIN_HOST_MONITOR, &sink->fails_queries, reply))
        reply->failed = true;
    driver->DestroySurfaceKHR(driver->base.instance, surface, NULL);
}

static void describe_scanout(struct vt_sinks *sinks, struct vt_probe_surfaces *probes,
                             const struct vt_display_request *request, struct vt_reply *reply)
{
    struct vt_sink_state *sink = &sinks->scanouts[request->scanout];
    struct vt_output output;
    vt_sink_layout_describe(&sinks->layout, request->scanout, &output);
    if (!output.connected || (output.sink == VT_SINK_WINDOW && !sink->window))
        reply->failed = true;
    else if (output.sink == VT_SINK_WINDOW)
        describe_window(sinks->driver, sink, reply);
    else if (output.sink == VT_SINK_MONITOR)
        describe_monitor(sinks, request, reply);
    else
        vt_probe_surfaces_describe(probes, sinks->driver, VT_SURFACE_ANY, reply);
}

static struct vt_display_table add_monitor_modes(const struct vt_monitor *monitor, struct vt_reply *reply)
{
    struct vt_display_mode *modes = calloc(monitor->modes.count, sizeof(*modes));
    reply->failed |= !modes;
    for (uint32_t i = 0; modes && i < monitor->modes.count; i++)
        modes[i] = vt_monitor_mode(monitor, i);
    struct vt_display_table table = vt_reply_add_table(reply, modes, monitor->modes.count, sizeof(*modes));
    free(modes);
    return table;
}

static void list_displays(const struct vt_sinks *sinks, struct vt_reply *reply)
{
    struct vt_displays_reply head = {0};
    struct vt_display_info displays[VT_MAX_SCANOUTS];
    uint32_t count = 0;
    vt_reply_begin(reply, sizeof(head));
    for (uint32_t scanout = 0; scanout < VT_MAX_SCANOUTS; scanout++) {
        struct vt_output output;
        vt_sink_layout_describe(&sinks->layout, scanout, &output);
        if (!output.connected)
            continue;
        struct vt_display_info *info = &displays[count++];
        *info = (struct vt_display_info){scanout,          output.sink,           output.width_mm,
                                         output.height_mm, output.modes[0].width, output.modes[0].height};
        memcpy(info->name, output.name, strlen(output.name));
        const struct vt_monitor *monitor = vt_sinks_monitor(sinks, scanout);
        if (monitor) {
            info->width = monitor->resolution.width;
            info->height = monitor->resolution.height;
            info->modes = add_monitor_modes(monitor, reply);
        } else {
            info->modes = vt_reply_add_table(reply, output.modes, output.mode_count, sizeof(*output.modes));
        }
    }
    head.displays = vt_reply_add_table(reply, displays, count, sizeof(*displays));
    vt_reply_end(reply, &head, sizeof(head));
}

static void acknowledge(struct vt_reply *reply, bool has_succeeded)
{
    const struct vt_display_reply done = {0};
    vt_reply_begin(reply, sizeof(done));
    vt_reply_end(reply, &done, sizeof(done));
    reply->failed |= !has_succeeded;
}

void vt_answer_request(struct vt_sinks *sinks, struct vt_probe_surfaces *probes,
                       const struct vt_display_request *request, struct vt_reply *reply)
{
    /* The worker has checked the request, but a guest may have taken the worker over. */
    switch (request->scanout < VT_MAX_SCANOUTS ? request->question : 0) {
    case VT_ASK_PROBE_SURFACE:
        vt_probe_surfaces_describe(probes, sinks->driver, request->kind, reply);
        break;
    case VT_ASK_SCANOUT_SURFACE:
        describe_scanout(sinks, probes, request, reply);
        break;
    case VT_ASK_DISPLAYS:
        vt_sinks_watch_monitors(sinks);
        list_displays(sinks, reply);
        break;
    case VT_ASK_SET_MODE:
        vt_sinks_want_mode(sinks, request->scanout, request->mode);
        acknowledge(reply, true);
        break;
    case VT_ASK_MAKE_MODE:
        acknowledge(reply, vt_sinks_make_mode(sinks, request->scanout, request->mode));
        break;
    default:
        reply->failed = true;
        break;
    }
}
