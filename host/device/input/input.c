/* Checks the sinks' input, and shares it out among the guest's four devices. */
#include "host/device/input/input.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

#include "host/common/log.h"
#include "host/device/input/desktop.h"
#include "host/device/input/device.h"

/* The finger that --mouse-as-finger gives each source, after its real ones. */
#define MOUSE_FINGER VT_INPUT_MAX_FINGERS

struct input_source {
    enum vt_input_kind pointer; /* the one that it has moved last */
    bool is_off_screen;         /* its last place was on no live scanout, where a click means nothing */
    struct vt_desktop_point point;
    bool holds[VT_INPUT_DEVICE_COUNT][BTN_TASK + 1];
};

struct finger_slot {
    const struct input_source *source; /* NULL while it is free */
    uint32_t finger;
};

struct vt_input {
    bool mouse_as_finger;
    struct vt_watch listener;
    struct vt_input_desktop desktop;
    struct input_source sources[VT_INPUT_SOURCE_COUNT];
    struct finger_slot slots[VT_INPUT_MAX_FINGERS];
    struct vt_input_device devices[VT_INPUT_DEVICE_COUNT];
};

static void hold(struct vt_input *input, struct input_source *source, enum vt_input_kind kind, uint32_t code,
                 bool down)
{
    if (!down && !source->holds[kind][code])
        return;
    source->holds[kind][code] = down;
    bool is_held = false;
    for (uint32_t i = 0; i < VT_INPUT_SOURCE_COUNT; i++)
        is_held |= input->sources[i].holds[kind][code];
    if (is_held != down)
        return;
    const struct vt_change change = {down ? VT_CHANGE_PRESS : VT_CHANGE_RELEASE, (uint16_t)code};
    vt_input_device_send(&input->devices[kind], change);
}

/* With no `source`, a free slot. -1 if there is none. */
static int find_slot(const struct vt_input *input, const struct input_source *source, uint32_t finger)
{
    for (uint32_t i = 0; i < VT_INPUT_MAX_FINGERS; i++) {
        if (input->slots[i].source == source && input->slots[i].finger == finger)
            return (int)i;
    }
    return -1;
}

static void put_finger(struct vt_input *input, const struct input_source *source, uint32_t finger,
                       struct vt_desktop_point point)
{
    int slot = find_slot(input, source, finger);
    if (slot < 0)
        slot = find_slot(input, NULL, 0);
    if (slot < 0)
        return;
    input->slots[slot] = (struct finger_slot){source, finger};
    const struct vt_change change = {VT_CHANGE_LAND, (uint16_t)slot, point.x, point.y};
    vt_input_device_send(&input->devices[VT_INPUT_DEVICE_TOUCH], change);
}

static void lift_finger(struct vt_input *input, const struct input_source *source, uint32_t finger)
{
    int slot = find_slot(input, source, finger);
    if (slot < 0)
        return;
    input->slots[slot] = (struct finger_slot){0};
    vt_input_device_send(&input->devices[VT_INPUT_DEVICE_TOUCH],
                         (struct vt_change){VT_CHANGE_LIFT, (uint16_t)slot});
}

static void take_touch(struct vt_input *input, const struct input_source *source, struct vt_input_touch touch)
{
    struct vt_desktop_point point;
    if (touch.finger >= VT_INPUT_MAX_FINGERS)
        return;
    if (!touch.down)
        lift_finger(input, source, touch.finger);
    else if (vt_input_desktop_locate(&input->desktop, touch.place, &point))
        put_finger(input, source, touch.finger, point);
}

static bool acts_as_finger(const struct vt_input *input, const struct input_source *source)
{
    return input->mouse_as_finger && source->pointer == VT_INPUT_DEVICE_TABLET;
}

static void move_tablet(struct vt_input *input, const struct input_source *source)
{
    const struct vt_change change = {.type = VT_CHANGE_PLACE, .x = source->point.x, .y = source->point.y};
    vt_input_device_send(&input->devices[VT_INPUT_DEVICE_TABLET], change);
}

static bool holds_tablet_button(const struct input_source *source)
{
    return memchr(&source->holds[VT_INPUT_DEVICE_TABLET][BTN_LEFT], true, BTN_TASK - BTN_LEFT + 1);
}

static void take_place(struct vt_input *input, struct input_source *source, struct vt_input_place place)
{
    source->pointer = VT_INPUT_DEVICE_TABLET;
    source->is_off_screen = !vt_input_desktop_locate(&input->desktop, place, &source->point);
    if (source->is_off_screen)
        return;
    if (find_slot(input, source, MOUSE_FINGER) >= 0)
        put_finger(input, source, MOUSE_FINGER, source->point);
    /* A finger does not hover. */
    if (!input->mouse_as_finger || holds_tablet_button(source))
        move_tablet(input, source);
}

static void take_motion(struct vt_input *input, struct input_source *source, struct vt_input_delta delta)
{
    source->pointer = VT_INPUT_DEVICE_MOUSE;
    source->is_off_screen = false;
    const struct vt_change change = {.type = VT_CHANGE_MOTION, .x = delta.x, .y = delta.y};
    if (delta.x || delta.y)
        vt_input_device_send(&input->devices[VT_INPUT_DEVICE_MOUSE], change);
}

/* The source may have moved its other pointer since the press. */
static void release_button(struct vt_input *input, struct input_source *source, uint32_t code)
{
    hold(input, source, VT_INPUT_DEVICE_TABLET, code, false);
    hold(input, source, VT_INPUT_DEVICE_MOUSE, code, false);
    if (code == BTN_LEFT)
        lift_finger(input, source, MOUSE_FINGER);
}

static void press_button(struct vt_input *input, struct input_source *source, uint32_t code)
{
    if (source->is_off_screen)
        return;
    if (acts_as_finger(input, source) && code == BTN_LEFT) {
        put_finger(input, source, MOUSE_FINGER, source->point);
        return;
    }
    if (acts_as_finger(input, source))
        move_tablet(input, source);
    hold(input, source, source->pointer, code, true);
}

static void take_button(struct vt_input *input, struct input_source *source, struct vt_input_key button)
{
    if (button.code < BTN_LEFT || button.code > BTN_TASK)
        return;
    if (button.down)
        press_button(input, source, button.code);
    else
        release_button(input, source, button.code);
}

static void take_wheel(struct vt_input *input, const struct input_source *source, struct vt_input_delta delta)
{
    if (source->is_off_screen || (!delta.x && !delta.y))
        return;
    if (acts_as_finger(input, source))
        move_tablet(input, source);
    const struct vt_change change = {.type = VT_CHANGE_WHEEL, .x = delta.x, .y = delta.y};
    vt_input_device_send(&input->devices[source->pointer], change);
}

static void release_all(struct vt_input *input, struct input_source *source)
{
    for (uint32_t code = KEY_ESC; code <= VT_INPUT_LAST_KEY; code++)
        hold(input, source, VT_INPUT_DEVICE_KEYBOARD, code, false);
    for (uint32_t code = BTN_LEFT; code <= BTN_TASK; code++)
        release_button(input, source, code);
    for (uint32_t finger = 0; finger < VT_INPUT_MAX_FINGERS; finger++)
        lift_finger(input, source, finger);
}

void vt_input_take(struct vt_input *input, enum vt_input_source source, const struct vt_input_event *event)
{
    if (!input)
        return;
    struct input_source *from = &input->sources[source];
    switch (event->type) {
    case VT_INPUT_KEY:
        if (event->key.code >= KEY_ESC && event->key.code <= VT_INPUT_LAST_KEY)
            hold(input, from, VT_INPUT_DEVICE_KEYBOARD, event->key.code, event->key.down);
        break;
    case VT_INPUT_BUTTON:
        take_button(input, from, event->key);
        break;
    case VT_INPUT_PLACE:
        take_place(input, from, event->place);
        break;
    case VT_INPUT_MOTION:
        take_motion(input, from, event->delta);
        break;
    case VT_INPUT_WHEEL:
        take_wheel(input, from, event->delta);
        break;
    case VT_INPUT_TOUCH:
        take_touch(input, from, event->touch);
        break;
    case VT_INPUT_RELEASE:
        release_all(input, from);
        break;
    default:
        break;
    }
}

void vt_input_set_screen(struct vt_input *input, uint32_t scanout, uint32_t width, uint32_t height)
{
    if (!input || scanout >= VT_MAX_SCANOUTS)
        return;
    input->desktop.screens[scanout] = (struct vt_window_size){0};
    if (width && height)
        input->desktop.screens[scanout] = (struct vt_window_size){width, height};
}

struct vt_vhost_backend *vt_input_backend(struct vt_input *input, uint32_t index)
{
    return input ? &input->devices[index].backend : NULL;
}

static struct vt_vhost_backend *find_free_backend(struct vt_input *input)
{
    for (uint32_t i = 0; i < VT_INPUT_DEVICE_COUNT; i++) {
        if (!vt_vhost_backend_is_connected(&input->devices[i].backend))
            return &input->devices[i].backend;
    }
    return NULL;
}

/* A connection too many is taken and closed. Left in a listener that systemd keeps, it would go to the next
 * vitrine-host. */
static void accept_qemu(void *data)
{
    struct vt_input *input = data;
    int socket = accept4(input->listener.fd, NULL, NULL, SOCK_CLOEXEC);
    if (socket < 0 && (errno == EAGAIN || errno == EINTR || errno == ECONNABORTED))
        return;
    struct vt_vhost_backend *backend = find_free_backend(input);
    if (socket >= 0 && !backend) {
        vt_log("all four input devices are connected already; give QEMU no more than four");
        close(socket);
    } else if (socket < 0 || !vt_vhost_backend_connect(backend, socket)) {
        vt_log("cannot accept QEMU's connection for an input device (%m); check the limit on open files");
        vt_watch_close(&input->listener);
    }
}

struct vt_input *vt_input_create(struct vt_loop *loop, const struct vt_config *config, int listener)
{
    struct vt_input *input = calloc(1, sizeof(*input));
    if (!input) {
        close(listener);
        return NULL;
    }
    input->mouse_as_finger = config->mouse_as_finger;
    for (uint32_t i = 0; i < VT_INPUT_SOURCE_COUNT; i++)
        input->sources[i].pointer = VT_INPUT_DEVICE_TABLET;
    for (enum vt_input_kind kind = 0; kind < VT_INPUT_DEVICE_COUNT; kind++)
        vt_input_device_init(&input->devices[kind], kind, loop);
    if (vt_watch_open(&input->listener, loop, listener, accept_qemu, input))
        return input;
    free(input);
    return NULL;
}

void vt_input_destroy(struct vt_input *input)
{
    if (!input)
        return;
    for (uint32_t i = 0; i < VT_INPUT_DEVICE_COUNT; i++)
        vt_input_device_fini(&input->devices[i]);
    vt_watch_close(&input->listener);
    free(input);
}
