/* The keyboard, pointer and touches of windows on an X11 desktop, through XInput 2.2. */
#include <stdlib.h>
#include <xcb/xinput.h>

#include "host/common/log.h"
#include "host/display/x11/x11.h"

/* Servers on Linux number each key so much higher than the kernel does. */
#define KEYCODE_OFFSET 8u
#define KEY_EVENTS (XCB_INPUT_XI_EVENT_MASK_KEY_PRESS | XCB_INPUT_XI_EVENT_MASK_KEY_RELEASE)
#define POINTER_EVENTS                                                                                       \
    (XCB_INPUT_XI_EVENT_MASK_BUTTON_PRESS | XCB_INPUT_XI_EVENT_MASK_BUTTON_RELEASE |                         \
     XCB_INPUT_XI_EVENT_MASK_MOTION | XCB_INPUT_XI_EVENT_MASK_ENTER | XCB_INPUT_XI_EVENT_MASK_LEAVE)
#define TOUCH_EVENTS                                                                                         \
    (XCB_INPUT_XI_EVENT_MASK_TOUCH_BEGIN | XCB_INPUT_XI_EVENT_MASK_TOUCH_UPDATE |                            \
     XCB_INPUT_XI_EVENT_MASK_TOUCH_END)

static uint8_t find_xinput(xcb_connection_t *xcb)
{
    const xcb_query_extension_reply_t *extension = xcb_get_extension_data(xcb, &xcb_input_id);
    if (!extension || !extension->present)
        return 0;
    xcb_input_xi_query_version_reply_t *version =
        xcb_input_xi_query_version_reply(xcb, xcb_input_xi_query_version(xcb, 2, 2), NULL);
    bool suffices = version && version->major_version == 2 && version->minor_version >= 2;
    free(version);
    return suffices ? extension->major_opcode : 0;
}

static xcb_cursor_t create_empty_cursor(const struct vt_x11_connection *connection)
{
    xcb_connection_t *xcb = connection->xcb;
    xcb_pixmap_t mask = xcb_generate_id(xcb);
    xcb_gcontext_t zero = xcb_generate_id(xcb);
    xcb_cursor_t cursor = xcb_generate_id(xcb);
    xcb_create_pixmap(xcb, 1, mask, connection->screen->root, 1, 1);
    xcb_create_gc(xcb, zero, mask, 0, NULL);
    xcb_poly_point(xcb, XCB_COORD_MODE_ORIGIN, mask, zero, 1, &(xcb_point_t){0, 0});
    xcb_create_cursor(xcb, cursor, mask, mask, 0, 0, 0, 0, 0, 0, 0, 0);
    xcb_free_gc(xcb, zero);
    xcb_free_pixmap(xcb, mask);
    return cursor;
}

static void select_events(xcb_connection_t *xcb, xcb_window_t id, uint32_t events)
{
    const struct {
        xcb_input_event_mask_t head;
        uint32_t events;
    } mask = {{XCB_INPUT_DEVICE_ALL_MASTER, 1}, events};
    xcb_input_xi_select_events(xcb, id, 1, &mask.head);
}

void vt_x11_listen(struct vt_x11_connection *connection, xcb_window_t id)
{
    struct vt_x11_input *input = &connection->input;
    if (!input->no_cursor) {
        input->no_cursor = create_empty_cursor(connection);
        input->opcode = find_xinput(connection->xcb);
        if (!input->opcode)
            vt_log("the X server lacks XInput 2.2, so its windows take no input; use another, or VNC");
    }
    if (input->opcode)
        select_events(connection->xcb, id, KEY_EVENTS | POINTER_EVENTS | TOUCH_EVENTS);
}

void vt_x11_update_cursor(struct vt_window *window)
{
    const struct vt_x11_connection *connection = vt_x11_connection_of(window);
    bool hides = window->controls.hides_cursor && connection->input.opcode;
    const uint32_t cursor = hides ? connection->input.no_cursor : XCB_CURSOR_NONE;
    xcb_change_window_attributes(connection->xcb, ((struct vt_x11_window *)window)->id, XCB_CW_CURSOR,
                                 &cursor);
}

/* ---- Grabs ---- */

/* Only a core grab can confine the pointer. Its buttons then come as core events. */
static bool grab_pointer(const struct vt_x11_connection *connection, xcb_window_t id)
{
    xcb_grab_pointer_cookie_t request = xcb_grab_pointer(
        connection->xcb, false, id, XCB_EVENT_MASK_BUTTON_PRESS | XCB_EVENT_MASK_BUTTON_RELEASE,
        XCB_GRAB_MODE_ASYNC, XCB_GRAB_MODE_ASYNC, id, connection->input.no_cursor, XCB_CURRENT_TIME);
    xcb_grab_pointer_reply_t *reply = xcb_grab_pointer_reply(connection->xcb, request, NULL);
    bool grabbed = reply && reply->status == XCB_GRAB_STATUS_SUCCESS;
    free(reply);
    return grabbed;
}

/* This also keeps the window manager from its shortcuts. */
static bool grab_keyboard(const struct vt_x11_connection *connection, xcb_window_t id)
{
    const uint32_t events = KEY_EVENTS;
    xcb_input_xi_grab_device_cookie_t request = xcb_input_xi_grab_device(
        connection->xcb, id, XCB_CURRENT_TIME, XCB_CURSOR_NONE, connection->input.keyboard,
        XCB_INPUT_GRAB_MODE_22_ASYNC, XCB_INPUT_GRAB_MODE_22_ASYNC, false, 1, &events);
    xcb_input_xi_grab_device_reply_t *reply = xcb_input_xi_grab_device_reply(connection->xcb, request, NULL);
    bool grabbed = reply && reply->status == XCB_GRAB_STATUS_SUCCESS;
    free(reply);
    return grabbed;
}

bool vt_x11_grab(struct vt_window *window)
{
    struct vt_x11_connection *connection = vt_x11_connection_of(window);
    xcb_window_t id = ((struct vt_x11_window *)window)->id;
    if (!grab_pointer(connection, id) || !grab_keyboard(connection, id)) {
        xcb_ungrab_pointer(connection->xcb, XCB_CURRENT_TIME);
        vt_log("cannot grab the mouse and keyboard while another program holds them; close its menu first");
        return false;
    }
    connection->input.mouse = 0;
    select_events(connection->xcb, connection->screen->root, XCB_INPUT_XI_EVENT_MASK_RAW_MOTION);
    return true;
}

void vt_x11_ungrab(struct vt_window *window)
{
    const struct vt_x11_connection *connection = vt_x11_connection_of(window);
    select_events(connection->xcb, connection->screen->root, 0);
    xcb_input_xi_ungrab_device(connection->xcb, XCB_CURRENT_TIME, connection->input.keyboard);
    xcb_ungrab_pointer(connection->xcb, XCB_CURRENT_TIME);
}

static double from_fixed(xcb_input_fp3232_t value)
{
    return value.integral + value.frac / 0x1p32;
}

static void study_axis(struct vt_x11_connection *connection, const xcb_input_valuator_class_t *axis)
{
    const double screen[] = {connection->screen->width_in_pixels, connection->screen->height_in_pixels};
    double range = from_fixed(axis->max) - from_fixed(axis->min);
    if (axis->number < VT_COUNT(screen) && axis->mode == XCB_INPUT_VALUATOR_MODE_ABSOLUTE)
        connection->input.axes[axis->number].pixels_per_unit = range > 0 ? screen[axis->number] / range : 1;
}

/* A tablet reports places even in its raw events, and so does the mouse of a host that is itself a VM. */
static void study_mouse(struct vt_x11_connection *connection, uint16_t device)
{
    connection->input.mouse = device;
    memset(connection->input.axes, 0, sizeof(connection->input.axes));
    xcb_input_xi_query_device_reply_t *reply = xcb_input_xi_query_device_reply(
        connection->xcb, xcb_input_xi_query_device(connection->xcb, device), NULL);
    if (reply && reply->num_infos) {
        xcb_input_device_class_iterator_t classes =
            xcb_input_xi_device_info_classes_iterator(xcb_input_xi_query_device_infos_iterator(reply).data);
        for (; classes.rem; xcb_input_device_class_next(&classes)) {
            if (classes.data->type == XCB_INPUT_DEVICE_CLASS_TYPE_VALUATOR)
                study_axis(connection, (const void *)classes.data);
        }
    }
    free(reply);
}

static double distance_on(struct vt_x11_axis *axis, double value)
{
    if (axis->pixels_per_unit == 0)
        return value;
    double distance = axis->has_last ? (value - axis->last) * axis->pixels_per_unit : 0;
    axis->has_last = true;
    axis->last = value;
    return distance;
}

static void take_raw_motion(struct vt_window *window, const xcb_input_raw_motion_event_t *event)
{
    struct vt_x11_connection *connection = vt_x11_connection_of(window);
    if (!window->controls.is_grabbed || !event->valuators_len)
        return;
    if (event->sourceid != connection->input.mouse)
        study_mouse(connection, event->sourceid);
    /* There is a value for each axis in the mask. */
    uint32_t mask = xcb_input_raw_button_press_valuator_mask(event)[0];
    const xcb_input_fp3232_t *value = xcb_input_raw_button_press_axisvalues_raw(event);
    struct vt_point distance = {0};
    if (mask & 1)
        distance.x = distance_on(&connection->input.axes[0], from_fixed(*value++));
    if (mask & 2)
        distance.y = distance_on(&connection->input.axes[1], from_fixed(*value));
    vt_controls_move(window, distance);
}

/* ---- Events ---- */

/* The middle of the pixel. */
static struct vt_point point_at(xcb_input_fp1616_t x, xcb_input_fp1616_t y)
{
    return (struct vt_point){(x >> 16) + 0.5, (y >> 16) + 0.5};
}

static void take_button(struct vt_window *window, uint32_t button, bool down)
{
    static const struct {
        uint32_t code;
        struct vt_point turn;
    } meanings[] = {
        [1] = {BTN_LEFT},
        [2] = {BTN_MIDDLE},
        [3] = {BTN_RIGHT},
        [4] = {.turn.y = VT_INPUT_WHEEL_STEP},
        [5] = {.turn.y = -VT_INPUT_WHEEL_STEP},
        [6] = {.turn.x = -VT_INPUT_WHEEL_STEP},
        [7] = {.turn.x = VT_INPUT_WHEEL_STEP},
        [8] = {BTN_SIDE},
        [9] = {BTN_EXTRA},
        [10] = {BTN_FORWARD},
        [11] = {BTN_BACK},
        [12] = {BTN_TASK},
    };
    if (button >= VT_COUNT(meanings))
        return;
    if (meanings[button].code)
        vt_controls_button(window, meanings[button].code, down);
    else if (down)
        vt_controls_turn(window, meanings[button].turn);
}

static void take_key(struct vt_window *window, const xcb_input_key_press_event_t *event)
{
    if (event->flags & XCB_INPUT_KEY_EVENT_FLAGS_KEY_REPEAT)
        return;
    if (!window->controls.is_grabbed)
        vt_x11_connection_of(window)->input.keyboard = event->deviceid;
    vt_controls_key(window, event->detail - KEYCODE_OFFSET, event->event_type == XCB_INPUT_KEY_PRESS);
}

/* Events of keys, buttons, motion and touches have one layout. */
static void take_device_event(struct vt_window *window, const xcb_input_key_press_event_t *event)
{
    struct vt_point point = point_at(event->event_x, event->event_y);
    switch (event->event_type) {
    case XCB_INPUT_KEY_PRESS:
    case XCB_INPUT_KEY_RELEASE:
        take_key(window, event);
        break;
    case XCB_INPUT_BUTTON_PRESS:
    case XCB_INPUT_BUTTON_RELEASE:
        /* The window may have moved under a pointer that has not. */
        window->controls.pointer = point;
        take_button(window, event->detail, event->event_type == XCB_INPUT_BUTTON_PRESS);
        break;
    case XCB_INPUT_MOTION:
        /* The server also moves the pointer with the first finger. */
        if (!(event->flags & XCB_INPUT_POINTER_EVENT_FLAGS_POINTER_EMULATED))
            vt_controls_point(window, point);
        break;
    case XCB_INPUT_TOUCH_BEGIN:
        vt_controls_land(window, event->detail, point);
        break;
    case XCB_INPUT_TOUCH_UPDATE:
        vt_controls_slide(window, event->detail, point);
        break;
    case XCB_INPUT_TOUCH_END:
        vt_controls_lift(window, event->detail);
        break;
    default:
        break;
    }
}

static bool has_buttons_down(const xcb_input_leave_event_t *event)
{
    return event->buttons_len && xcb_input_enter_buttons(event)[0];
}

static void take_crossing(struct vt_x11_window *window, const xcb_input_leave_event_t *event)
{
    if (window->base.controls.is_grabbed)
        return;
    if (event->event_type == XCB_INPUT_ENTER) {
        vt_controls_point(&window->base, point_at(event->event_x, event->event_y));
    } else if (event->mode != XCB_INPUT_NOTIFY_MODE_NORMAL || !has_buttons_down(event)) {
        /* It is no drag, whose end we would hear of. */
        vt_controls_release_buttons(&window->base);
    }
    /* Without a window manager the keys go where the pointer is, and no event tells of the focus. */
    if (event->event_type == XCB_INPUT_LEAVE && event->focus && !window->has_focus)
        vt_controls_release_keys(&window->base);
}

static void take_xinput_event(struct vt_x11_window *window, const xcb_ge_generic_event_t *event)
{
    const xcb_input_leave_event_t *crossing = (const void *)event;
    const xcb_input_key_press_event_t *device_event = (const void *)event;
    if (event->event_type == XCB_INPUT_RAW_MOTION) {
        take_raw_motion(&window->base, (const void *)event);
    } else if (event->event_type == XCB_INPUT_ENTER || event->event_type == XCB_INPUT_LEAVE) {
        if (crossing->event == window->id)
            take_crossing(window, crossing);
    } else if (device_event->event == window->id) {
        take_device_event(&window->base, device_event);
    }
}

static void take_focus(struct vt_x11_window *window, const xcb_focus_in_event_t *event)
{
    bool is_in = event->response_type == XCB_FOCUS_IN;
    bool is_by_grab = event->mode == XCB_NOTIFY_MODE_GRAB || event->mode == XCB_NOTIFY_MODE_UNGRAB;
    if (!is_by_grab && event->detail != XCB_NOTIFY_DETAIL_POINTER)
        window->has_focus = is_in;
    /* Another program's grab, as for Alt+Tab, takes the keys away too. */
    bool is_by_own_grab =
        is_by_grab && (window->base.controls.is_grabbed || event->mode == XCB_NOTIFY_MODE_UNGRAB);
    if (!is_in && !is_by_own_grab)
        vt_controls_let_go(&window->base);
    window->awaits_keymap = is_in;
}

/* It names no window, and follows each FocusIn at once. Its bits start with the first keycode. */
static void take_keymap(struct vt_x11_window *window, const xcb_keymap_notify_event_t *event)
{
    for (uint32_t code = 0; window->awaits_keymap && code < 8 * sizeof(event->keys); code++) {
        if (event->keys[code / 8] & (1u << code % 8))
            vt_controls_find_key_down(&window->base, code);
    }
    window->awaits_keymap = false;
}

void vt_x11_take_input(struct vt_x11_window *window, const xcb_generic_event_t *event)
{
    const xcb_ge_generic_event_t *generic = (const void *)event;
    const xcb_button_press_event_t *button = (const void *)event;
    const xcb_focus_in_event_t *focus = (const void *)event;
    switch (event->response_type) {
    case XCB_GE_GENERIC:
        if (generic->extension == vt_x11_connection_of(&window->base)->input.opcode)
            take_xinput_event(window, generic);
        break;
    case XCB_BUTTON_PRESS:
    case XCB_BUTTON_RELEASE:
        if (button->event == window->id)
            take_button(&window->base, button->detail, event->response_type == XCB_BUTTON_PRESS);
        break;
    case XCB_FOCUS_IN:
    case XCB_FOCUS_OUT:
        if (focus->event == window->id)
            take_focus(window, focus);
        break;
    case XCB_KEYMAP_NOTIFY:
        take_keymap(window, (const void *)event);
        break;
    case XCB_UNMAP_NOTIFY:
        /* The server has ended any grab. */
        if (((const xcb_unmap_notify_event_t *)event)->window == window->id)
            vt_controls_let_go(&window->base);
        break;
    default:
        break;
    }
}
