/* The device process's client of the display process. */
#include "host/device/links/display_link.h"

#include <fcntl.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <sys/timerfd.h>
#include <unistd.h>

#include "host/device/links/picture.h"
#include "host/ipc/sink_layout.h"
#include "host/ipc/socket.h"

#define SETTLING_TIME (10000 * VT_MS)
#define RETRY_DELAY (200 * VT_MS)

struct scanout {
    struct vt_output output;
    struct vt_picture picture;
    struct vt_cursor cursor;
    uint32_t cursor_pixels[VT_CURSOR_SIZE * VT_CURSOR_SIZE];
    bool has_news;   /* for the display process */
    bool being_read; /* a frame is unanswered */
};

struct vt_display_link {
    int rendezvous;
    int epoll;
    int timer;  /* for settling, and for connecting again */
    int socket; /* or -1 */
    bool settled;
    uint64_t settles_at;
    bool consoles_are_new;
    bool consoles_in_flight;
    struct vt_input *input;
    const struct vt_frame_listener *listener; /* or NULL */
    void *listener_data;
    struct vt_sink_layout layout;
    struct vt_display_mode wanted_modes[VT_MAX_SCANOUTS];
    struct scanout scanouts[VT_MAX_SCANOUTS];
};

static bool is_host_sink(const struct vt_output *output)
{
    return output->connected && (output->sink == VT_SINK_WINDOW || output->sink == VT_SINK_MONITOR);
}

static void describe_outputs(struct vt_display_link *link)
{
    for (uint32_t i = 0; i < VT_MAX_SCANOUTS; i++)
        vt_sink_layout_describe(&link->layout, i, &link->scanouts[i].output);
}

/* A failure to send means that the display process has gone, which the next dispatch learns. */
static void send_frame(struct vt_display_link *link, uint32_t index)
{
    struct scanout *scanout = &link->scanouts[index];
    struct vt_picture *picture = &scanout->picture;
    /* A new size waits for its first pixels, lest the sink flash black. */
    bool is_blank = picture->width && !picture->bytes;
    if (link->socket < 0 || !scanout->has_news || scanout->being_read || is_blank ||
        !is_host_sink(&scanout->output))
        return;
    struct vt_display_command order = {.type = VT_DISPLAY_COMMAND_FRAME};
    order.frame = (struct vt_frame){.scanout = index, .cursor = scanout->cursor};
    vt_picture_lend(picture, &order.frame);
    if (picture->bytes && scanout->cursor.visible)
        memcpy(picture->bytes, scanout->cursor_pixels, VT_CURSOR_BYTES);
    scanout->being_read =
        vt_ipc_send(link->socket, &order, sizeof(order), &picture->fd, picture->bytes ? 1 : 0) == VT_IPC_OK;
    scanout->has_news = !scanout->being_read;
    if (scanout->being_read && link->listener)
        link->listener->taken(link->listener_data, index, order.frame.params.serial);
}

static void announce(struct vt_display_link *link, uint32_t index)
{
    link->scanouts[index].has_news = true;
    send_frame(link, index);
}

static void send_consoles(struct vt_display_link *link)
{
    if (link->socket < 0 || !link->consoles_are_new || link->consoles_in_flight)
        return;
    struct vt_display_command order = {.type = VT_DISPLAY_COMMAND_CONSOLES};
    memcpy(order.consoles, link->layout.consoles, sizeof(order.consoles));
    link->consoles_in_flight = vt_ipc_send(link->socket, &order, sizeof(order), NULL, 0) == VT_IPC_OK;
    link->consoles_are_new = !link->consoles_in_flight;
}

static bool watch(struct vt_display_link *link, int fd)
{
    struct epoll_event event = {.events = EPOLLIN};
    return !epoll_ctl(link->epoll, EPOLL_CTL_ADD, fd, &event);
}

static void hang_up(struct vt_display_link *link)
{
    if (link->socket >= 0) {
        epoll_ctl(link->epoll, EPOLL_CTL_DEL, link->socket, NULL);
        close(link->socket);
    }
    link->socket = -1;
    vt_input_take(link->input, VT_INPUT_FROM_WINDOWS, &(struct vt_input_event){.type = VT_INPUT_RELEASE});
    /* A change of consoles that was never answered has yet to be announced to the guest. */
    link->consoles_are_new |= link->consoles_in_flight;
    link->consoles_in_flight = false;
    for (uint32_t i = 0; i < VT_MAX_SCANOUTS; i++) {
        link->scanouts[i].being_read = false;
        vt_picture_take_back(&link->scanouts[i].picture);
    }
}

/* The hello waits in the rendezvous socket for as long as there is no display process. */
static void call(struct vt_display_link *link)
{
    struct vt_link_hello hello = {.closed_windows = link->layout.closed_windows};
    memcpy(hello.consoles, link->layout.consoles, sizeof(hello.consoles));
    memcpy(hello.wanted_modes, link->wanted_modes, sizeof(hello.wanted_modes));
    int ends[2];
    if (!vt_ipc_pair(ends))
        return;
    link->socket = ends[0];
    if (fcntl(ends[0], F_SETFL, O_NONBLOCK) || !watch(link, ends[0]) ||
        vt_ipc_send(link->rendezvous, &hello, sizeof(hello), &ends[1], 1) != VT_IPC_OK)
        hang_up(link);
    close(ends[1]);
    send_consoles(link);
    for (uint32_t i = 0; i < VT_MAX_SCANOUTS; i++) {
        if (link->scanouts[i].picture.bytes)
            announce(link, i);
    }
}

/* Setting the timer also clears its expiry. */
static void set_timer(struct vt_display_link *link)
{
    uint64_t when = link->settled ? 0 : link->settles_at;
    if (link->socket < 0)
        when = vt_deadline(RETRY_DELAY);
    struct itimerspec timer = {.it_value = {(time_t)(when / 1000000000u), (long)(when % 1000000000u)}};
    timerfd_settime(link->timer, TFD_TIMER_ABSTIME, &timer, NULL);
}

struct vt_display_link *vt_display_link_create(const struct vt_config *config, int rendezvous)
{
    struct vt_display_link *link = calloc(1, sizeof(*link));
    if (!link)
        return NULL;
    link->rendezvous = rendezvous;
    link->socket = -1;
    link->epoll = epoll_create1(EPOLL_CLOEXEC);
    link->timer = timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC | TFD_NONBLOCK);
    if (link->epoll < 0 || link->timer < 0 || !watch(link, link->timer) ||
        fcntl(rendezvous, F_SETFL, O_NONBLOCK)) {
        vt_display_link_destroy(link);
        return NULL;
    }
    link->layout.config = config;
    link->settled = !config->host_displays;
    link->settles_at = vt_deadline(SETTLING_TIME);
    describe_outputs(link);
    call(link);
    set_timer(link);
    return link;
}

void vt_display_link_destroy(struct vt_display_link *link)
{
    if (!link)
        return;
    hang_up(link);
    for (uint32_t i = 0; i < VT_MAX_SCANOUTS; i++)
        vt_picture_resize(&link->scanouts[i].picture, 0, 0);
    if (link->timer >= 0)
        close(link->timer);
    if (link->epoll >= 0)
        close(link->epoll);
    free(link);
}

void vt_display_link_feed(struct vt_display_link *link, struct vt_input *input)
{
    link->input = input;
}

void vt_display_link_listen(struct vt_display_link *link, const struct vt_frame_listener *listener,
                            void *data)
{
    link->listener = listener;
    link->listener_data = data;
}

int vt_display_link_fd(const struct vt_display_link *link)
{
    return link->epoll;
}

static void take_monitor(struct vt_display_link *link, const struct vt_event *event)
{
    struct vt_output *monitor = &link->layout.monitors[event->scanout];
    *monitor = event->output;
    monitor->sink = VT_SINK_MONITOR;
    monitor->mode_count = VT_MIN(monitor->mode_count, VT_OUTPUT_MAX_MODES);
    monitor->connected = monitor->connected && monitor->mode_count;
    monitor->name[sizeof(monitor->name) - 1] = '\0';
}

static void take_monitor_count(struct vt_display_link *link, uint32_t count)
{
    link->layout.monitor_count = VT_MIN(count, VT_MAX_SCANOUTS);
    link->settled = true;
    describe_outputs(link);
    /* A monitor that is plugged in again shows what it showed. */
    for (uint32_t i = 0; i < VT_MAX_SCANOUTS; i++) {
        if (link->scanouts[i].output.sink == VT_SINK_MONITOR && link->scanouts[i].picture.bytes)
            announce(link, i);
    }
}

/* Returns whether the displays have changed. */
static bool take_event(struct vt_display_link *link, const struct vt_event *event)
{
    if (event->scanout >= VT_MAX_SCANOUTS)
        return false;
    switch (event->type) {
    case VT_EVENT_FRAME_READ:
        link->scanouts[event->scanout].being_read = false;
        vt_picture_take_back(&link->scanouts[event->scanout].picture);
        send_frame(link, event->scanout);
        return false;
    case VT_EVENT_FRAME_WANTED:
        announce(link, event->scanout);
        return false;
    case VT_EVENT_FEEDBACK:
        if (link->listener)
            link->listener->feedback(link->listener_data, event->scanout, &event->feedback);
        return false;
    case VT_EVENT_VBLANK:
        if (link->listener)
            link->listener->vblank(link->listener_data, event->scanout, event->count);
        return false;
    case VT_EVENT_CONSOLES_SET:
        link->consoles_in_flight = false;
        send_consoles(link);
        return true;
    case VT_EVENT_WINDOW_CLOSED:
        link->layout.closed_windows |= 1u << event->scanout;
        vt_picture_resize(&link->scanouts[event->scanout].picture, 0, 0);
        describe_outputs(link);
        return true;
    case VT_EVENT_MODE_WANTED:
        link->wanted_modes[event->scanout] = event->mode;
        return false;
    case VT_EVENT_MONITOR:
        take_monitor(link, event);
        return false;
    case VT_EVENT_MONITORS:
        take_monitor_count(link, event->count);
        return true;
    case VT_EVENT_INPUT:
        vt_input_take(link->input, VT_INPUT_FROM_WINDOWS, &event->input);
        return false;
    default:
        return false;
    }
}

bool vt_display_link_dispatch(struct vt_display_link *link)
{
    bool changed = false;
    enum vt_ipc_status status = link->socket < 0 ? VT_IPC_CLOSED : VT_IPC_OK;
    while (status == VT_IPC_OK) {
        struct vt_event event;
        status = vt_ipc_receive(link->socket, &event, sizeof(event), NULL, NULL);
        if (status == VT_IPC_OK)
            changed |= take_event(link, &event);
    }
    if (status == VT_IPC_CLOSED) {
        hang_up(link);
        call(link);
    }
    if (!link->settled && vt_now() >= link->settles_at) {
        link->settled = true;
        changed = true;
    }
    set_timer(link);
    return changed;
}

bool vt_display_link_is_settled(const struct vt_display_link *link)
{
    return link->settled;
}

const struct vt_output *vt_display_link_output(const struct vt_display_link *link, uint32_t scanout)
{
    return &link->scanouts[scanout].output;
}

void vt_display_link_set_consoles(struct vt_display_link *link,
                                  const struct vt_console consoles[VT_MAX_SCANOUTS])
{
    if (!memcmp(link->layout.consoles, consoles, sizeof(link->layout.consoles)))
        return;
    memcpy(link->layout.consoles, consoles, sizeof(link->layout.consoles));
    describe_outputs(link);
    link->consoles_are_new = true;
    send_consoles(link);
}

void vt_display_link_set_scanout(struct vt_display_link *link, uint32_t scanout, uint32_t width,
                                 uint32_t height)
{
    struct vt_picture *picture = &link->scanouts[scanout].picture;
    if (!width || !height || width > VT_DISPLAY_MAX_EXTENT || height > VT_DISPLAY_MAX_EXTENT)
        width = height = 0;
    if (picture->width == width && picture->height == height)
        return;
    vt_picture_resize(picture, width, height);
    announce(link, scanout);
}

void vt_display_link_update(struct vt_display_link *link, uint32_t scanout, struct virtio_gpu_rect damage,
                            const void *pixels, size_t stride)
{
    struct scanout *target = &link->scanouts[scanout];
    if (is_host_sink(&target->output) && vt_picture_draw(&target->picture, damage, pixels, stride))
        announce(link, scanout);
}

bool vt_display_link_set_params(struct vt_display_link *link, uint32_t scanout,
                                const struct vt_frame_params *params)
{
    return vt_picture_set_params(&link->scanouts[scanout].picture, params);
}

uint8_t *vt_display_link_open(struct vt_display_link *link, uint32_t scanout, struct virtio_gpu_rect damage,
                              size_t *stride)
{
    struct scanout *target = &link->scanouts[scanout];
    return is_host_sink(&target->output) ? vt_picture_open(&target->picture, damage, stride) : NULL;
}

void vt_display_link_close(struct vt_display_link *link, uint32_t scanout)
{
    announce(link, scanout);
}

void vt_display_link_set_cursor(struct vt_display_link *link, uint32_t scanout, const uint32_t *pixels)
{
    struct scanout *target = &link->scanouts[scanout];
    if (!pixels && !target->cursor.visible)
        return;
    target->cursor.visible = pixels != NULL;
    if (pixels)
        memcpy(target->cursor_pixels, pixels, VT_CURSOR_BYTES);
    announce(link, scanout);
}

void vt_display_link_move_cursor(struct vt_display_link *link, uint32_t scanout, int32_t x, int32_t y)
{
    struct vt_cursor *cursor = &link->scanouts[scanout].cursor;
    cursor->x = x;
    cursor->y = y;
    if (cursor->visible)
        announce(link, scanout);
}
