/* The presentation-time and fifo protocols. */
#include "guest/wsi/wayland/timing.h"

#include "presentation-time.h"
#ifdef VT_HAS_WAYLAND_FIFO
#include "fifo-v1.h"
#endif

static void on_clock(void *data, struct wp_presentation *presentation, uint32_t clock)
{
    ((struct vt_wayland_timing *)data)->clock = (clockid_t)clock;
}

/* Weston, for one, uses CLOCK_MONOTONIC_RAW. */
static uint64_t own_time(const struct vt_wayland_timing *timing, uint64_t time)
{
    struct timespec theirs;
    if (timing->clock == CLOCK_MONOTONIC)
        return time;
    if (clock_gettime(timing->clock, &theirs) != 0)
        return vt_now();
    return time + vt_now() - ((uint64_t)theirs.tv_sec * 1000 * VT_MS + (uint64_t)theirs.tv_nsec);
}

static void release(struct vt_wayland_feedback *feedback)
{
    struct wp_presentation_feedback *proxy = atomic_exchange(&feedback->proxy, NULL);
    if (proxy)
        wp_presentation_feedback_destroy(proxy);
}

static void on_output(void *data, struct wp_presentation_feedback *proxy, struct wl_output *output)
{
}

static void on_presented(void *data, struct wp_presentation_feedback *proxy, uint32_t seconds_high,
                         uint32_t seconds_low, uint32_t nanoseconds, uint32_t period, uint32_t count_high,
                         uint32_t count_low, uint32_t flags)
{
    struct vt_wayland_feedback *feedback = data;
    struct vt_progress *progress = feedback->timing->chain->progress;
    uint64_t time = ((uint64_t)seconds_high << 32 | seconds_low) * 1000 * VT_MS + nanoseconds;
    time = own_time(feedback->timing, time);
    /* In this version of the protocol, a variable rate has no period. */
    vt_progress_set_refresh(progress, period, period);
    vt_timing_note(&feedback->timing->chain->timing, feedback->serial, VT_PRESENT_PIXEL_OUT, time);
    vt_progress_finish(progress, feedback->serial, time);
    release(feedback);
}

/* An older frame may yet appear, and then a newer one ends the wait for this. */
static void on_discarded(void *data, struct wp_presentation_feedback *proxy)
{
    struct vt_wayland_feedback *feedback = data;
    struct vt_progress *progress = feedback->timing->chain->progress;
    if (vt_progress_is_oldest(progress, feedback->serial))
        vt_progress_finish(progress, feedback->serial, 0);
    release(feedback);
}

static const struct wp_presentation_listener presentation_listener = {on_clock};
static const struct wp_presentation_feedback_listener feedback_listener = {on_output, on_presented,
                                                                           on_discarded};

void vt_wayland_timing_bind(struct vt_wayland_timing *timing, struct wl_registry *registry, uint32_t name,
                            const char *interface)
{
#ifdef VT_HAS_WAYLAND_FIFO
    if (!timing->fifo && strcmp(interface, wp_fifo_manager_v1_interface.name) == 0)
        timing->fifo = wl_registry_bind(registry, name, &wp_fifo_manager_v1_interface, 1);
#endif
    if (timing->queue || strcmp(interface, wp_presentation_interface.name) != 0)
        return;
    timing->queue = wl_display_create_queue(timing->display);
    struct wl_registry *wrapper = timing->queue ? wl_proxy_create_wrapper(registry) : NULL;
    if (!wrapper)
        return;
    wl_proxy_set_queue((struct wl_proxy *)wrapper, timing->queue);
    timing->presentation = wl_registry_bind(wrapper, name, &wp_presentation_interface, 1);
    wl_proxy_wrapper_destroy(wrapper);
    if (timing->presentation)
        wp_presentation_add_listener(timing->presentation, &presentation_listener, timing);
}

static void on_global(void *data, struct wl_registry *registry, uint32_t name, const char *interface,
                      uint32_t version)
{
    *(bool *)data |= strcmp(interface, wp_presentation_interface.name) == 0;
}

static void on_global_remove(void *data, struct wl_registry *registry, uint32_t name)
{
}

bool vt_wayland_timing_is_offered(struct wl_display *display)
{
    static const struct wl_registry_listener listener = {on_global, on_global_remove};
    bool is_offered = false;
    struct wl_event_queue *queue = wl_display_create_queue(display);
    struct wl_display *wrapper = queue ? wl_proxy_create_wrapper(display) : NULL;
    if (wrapper) {
        wl_proxy_set_queue((struct wl_proxy *)wrapper, queue);
        struct wl_registry *registry = wl_display_get_registry(wrapper);
        wl_proxy_wrapper_destroy(wrapper);
        if (registry) {
            wl_registry_add_listener(registry, &listener, &is_offered);
            wl_display_roundtrip_queue(display, queue);
            wl_registry_destroy(registry);
        }
    }
    if (queue)
        wl_event_queue_destroy(queue);
    return is_offered;
}

void vt_wayland_timing_fini(struct vt_wayland_timing *timing)
{
    for (size_t i = 0; i < VT_COUNT(timing->feedbacks); i++)
        release(&timing->feedbacks[i]);
    if (timing->presentation)
        wp_presentation_destroy(timing->presentation);
    if (timing->queue)
        wl_event_queue_destroy(timing->queue);
#ifdef VT_HAS_WAYLAND_FIFO
    if (timing->fifo)
        wp_fifo_manager_v1_destroy(timing->fifo);
#endif
}

/* A surface may have one such object at a time, and programs keep old swapchains. Its requests outlast it. */
static void set_barrier(struct vt_wayland_timing *timing, struct wl_surface *surface)
{
#ifdef VT_HAS_WAYLAND_FIFO
    struct wp_fifo_v1 *fifo = wp_fifo_manager_v1_get_fifo(timing->fifo, surface);
    if (!fifo)
        return;
    wp_fifo_v1_wait_barrier(fifo);
    wp_fifo_v1_set_barrier(fifo);
    wp_fifo_v1_destroy(fifo);
#endif
}

static void request_feedback(struct vt_wayland_timing *timing, struct wl_surface *surface, uint64_t serial)
{
    struct vt_wayland_feedback *feedback = timing->feedbacks;
    while (feedback < timing->feedbacks + VT_WAYLAND_FEEDBACKS && atomic_load(&feedback->proxy))
        feedback++;
    if (feedback == timing->feedbacks + VT_WAYLAND_FEEDBACKS)
        return;
    struct wp_presentation_feedback *proxy = wp_presentation_feedback(timing->presentation, surface);
    if (!proxy)
        return;
    feedback->timing = timing;
    feedback->serial = serial;
    atomic_store(&feedback->proxy, proxy);
    wp_presentation_feedback_add_listener(proxy, &feedback_listener, feedback);
}

void vt_wayland_timing_prepare(struct vt_wayland_timing *timing, struct wl_surface *surface,
                               const struct vt_swapchain_image *image)
{
    if (vt_wayland_timing_paces(timing) && vt_mode_queues(image->mode))
        set_barrier(timing, surface);
    if (timing->presentation && timing->chain->is_watched) {
        atomic_store(&timing->chain->reports_presents, true);
        request_feedback(timing, surface, image->serial);
    }
}
