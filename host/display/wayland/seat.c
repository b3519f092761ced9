/* The keyboards, pointers and touches of windows on a Wayland desktop. */
#include <stdlib.h>
#include <unistd.h>
#include <wayland-cursor.h>

#include "host/common/log.h"
#include "host/display/wayland/wayland.h"
#include "keyboard-shortcuts-inhibit-unstable-v1.h"
#include "pointer-constraints-unstable-v1.h"
#include "relative-pointer-unstable-v1.h"

/* From the first with wl_seat.release, to the one with fractions of a wheel's click. */
#define LEAST_SEAT_VERSION 5
#define SEAT_VERSION 8
/* libinput makes a wheel's click this long, and compositors scroll a touchpad in the same units. */
#define CLICK_LENGTH 15.0
#define CURSOR_SIZE 24

struct seat {
    struct wl_list link;
    uint32_t name;
    struct vt_wayland_connection *connection;
    struct wl_seat *seat;
    struct wl_keyboard *keyboard;
    struct wl_pointer *pointer;
    struct wl_touch *touch;
    struct wl_surface *arrow;

    /* Each is NULL while the focus is elsewhere, as on libdecor's title bar. */
    struct vt_window *typed_in;
    struct vt_window *pointed_at;
    uint32_t enter_serial;
    int32_t steps[2]; /* for each axis, in 120ths: what its next event amounts to, if it is a wheel's */

    /* During a grab, which is of `typed_in`. */
    struct zwp_locked_pointer_v1 *lock;
    struct zwp_relative_pointer_v1 *relative;
    struct zwp_keyboard_shortcuts_inhibitor_v1 *inhibitor;
};

static struct vt_window *window_of(const struct seat *seat, const struct wl_surface *surface)
{
    struct vt_wayland_window *window;
    wl_list_for_each(window, &seat->connection->windows, link)
    {
        if (window->backdrop == surface)
            return &window->base;
    }
    return NULL;
}

static struct vt_point point_at(wl_fixed_t x, wl_fixed_t y)
{
    return (struct vt_point){wl_fixed_to_double(x), wl_fixed_to_double(y)};
}

/* ---- The keyboard. The guest has a layout of its own, and makes its own repeats. ---- */

static void on_keymap(void *data, struct wl_keyboard *keyboard, uint32_t format, int32_t fd, uint32_t size)
{
    close(fd);
}

static void on_keyboard_enter(void *data, struct wl_keyboard *keyboard, uint32_t serial,
                              struct wl_surface *surface, struct wl_array *keys)
{
    struct seat *seat = data;
    seat->typed_in = window_of(seat, surface);
    const uint32_t *key;
    wl_array_for_each(key, keys)
    {
        if (seat->typed_in)
            vt_controls_find_key_down(seat->typed_in, *key);
    }
}

static void lose_keyboard_focus(struct seat *seat)
{
    if (seat->typed_in)
        vt_controls_let_go(seat->typed_in);
    seat->typed_in = NULL;
}

static void on_keyboard_leave(void *data, struct wl_keyboard *keyboard, uint32_t serial,
                              struct wl_surface *surface)
{
    lose_keyboard_focus(data);
}

static void on_key(void *data, struct wl_keyboard *keyboard, uint32_t serial, uint32_t time, uint32_t key,
                   uint32_t state)
{
    const struct seat *seat = data;
    if (seat->typed_in)
        vt_controls_key(seat->typed_in, key, state == WL_KEYBOARD_KEY_STATE_PRESSED);
}

static void on_modifiers(void *data, struct wl_keyboard *keyboard, uint32_t serial, uint32_t depressed,
                         uint32_t latched, uint32_t locked, uint32_t group)
{
}

static void on_repeat_info(void *data, struct wl_keyboard *keyboard, int32_t rate, int32_t delay)
{
}

static const struct wl_keyboard_listener keyboard_listener = {
    on_keymap, on_keyboard_enter, on_keyboard_leave, on_key, on_modifiers, on_repeat_info,
};

/* ---- The pointer ---- */

static struct wl_cursor_image *find_arrow(struct vt_wayland_connection *connection)
{
    if (!connection->cursors)
        connection->cursors = wl_cursor_theme_load(getenv("XCURSOR_THEME"), CURSOR_SIZE, connection->shm);
    if (!connection->cursors)
        return NULL;
    const struct wl_cursor *arrow = wl_cursor_theme_get_cursor(connection->cursors, "left_ptr");
    if (!arrow)
        arrow = wl_cursor_theme_get_cursor(connection->cursors, "default");
    return arrow ? arrow->images[0] : NULL;
}

/* A window has no cursor by default, but keeps whichever the pointer came with. */
static void set_cursor(struct seat *seat)
{
    if (seat->pointed_at->controls.hides_cursor) {
        wl_pointer_set_cursor(seat->pointer, seat->enter_serial, NULL, 0, 0);
        return;
    }
    struct wl_cursor_image *image = find_arrow(seat->connection);
    if (!image)
        return;
    if (!seat->arrow)
        seat->arrow = wl_compositor_create_surface(seat->connection->compositor);
    wl_pointer_set_cursor(seat->pointer, seat->enter_serial, seat->arrow, (int32_t)image->hotspot_x,
                          (int32_t)image->hotspot_y);
    wl_surface_attach(seat->arrow, wl_cursor_image_get_buffer(image), 0, 0);
    wl_surface_damage(seat->arrow, 0, 0, (int32_t)image->width, (int32_t)image->height);
    wl_surface_commit(seat->arrow);
}

void vt_wayland_update_cursor(struct vt_window *window)
{
    struct seat *seat;
    wl_list_for_each(seat, &vt_wayland_connection_of(window)->seats, link)
    {
        if (seat->pointed_at == window)
            set_cursor(seat);
    }
}

static void on_pointer_enter(void *data, struct wl_pointer *pointer, uint32_t serial,
                             struct wl_surface *surface, wl_fixed_t x, wl_fixed_t y)
{
    struct seat *seat = data;
    seat->pointed_at = window_of(seat, surface);
    seat->enter_serial = serial;
    if (!seat->pointed_at)
        return;
    set_cursor(seat);
    vt_controls_point(seat->pointed_at, point_at(x, y));
}

static void lose_pointer_focus(struct seat *seat)
{
    if (seat->pointed_at)
        vt_controls_release_buttons(seat->pointed_at);
    seat->pointed_at = NULL;
}

static void on_pointer_leave(void *data, struct wl_pointer *pointer, uint32_t serial,
                             struct wl_surface *surface)
{
    lose_pointer_focus(data);
}

static void on_motion(void *data, struct wl_pointer *pointer, uint32_t time, wl_fixed_t x, wl_fixed_t y)
{
    const struct seat *seat = data;
    if (seat->pointed_at)
        vt_controls_point(seat->pointed_at, point_at(x, y));
}

static void on_button(void *data, struct wl_pointer *pointer, uint32_t serial, uint32_t time, uint32_t button,
                      uint32_t state)
{
    const struct seat *seat = data;
    if (seat->pointed_at)
        vt_controls_button(seat->pointed_at, button, state == WL_POINTER_BUTTON_STATE_PRESSED);
}

static void on_axis(void *data, struct wl_pointer *pointer, uint32_t time, uint32_t axis, wl_fixed_t length)
{
    struct seat *seat = data;
    if (axis >= VT_COUNT(seat->steps))
        return;
    double turn = seat->steps[axis];
    if (!seat->steps[axis])
        turn = wl_fixed_to_double(length) * VT_INPUT_WHEEL_STEP / CLICK_LENGTH;
    seat->steps[axis] = 0;
    /* Wayland counts downwards. */
    bool is_vertical = axis == WL_POINTER_AXIS_VERTICAL_SCROLL;
    if (seat->pointed_at)
        vt_controls_turn(seat->pointed_at,
                         is_vertical ? (struct vt_point){0, -turn} : (struct vt_point){turn, 0});
}

static void on_axis_value120(void *data, struct wl_pointer *pointer, uint32_t axis, int32_t steps)
{
    struct seat *seat = data;
    if (axis < VT_COUNT(seat->steps))
        seat->steps[axis] = steps;
}

static void on_axis_discrete(void *data, struct wl_pointer *pointer, uint32_t axis, int32_t clicks)
{
    on_axis_value120(data, pointer, axis, clicks * VT_INPUT_WHEEL_STEP);
}

static void on_pointer_frame(void *data, struct wl_pointer *pointer)
{
}

static void on_axis_source(void *data, struct wl_pointer *pointer, uint32_t source)
{
}

static void on_axis_stop(void *data, struct wl_pointer *pointer, uint32_t time, uint32_t axis)
{
}

static const struct wl_pointer_listener pointer_listener = {
    on_pointer_enter, on_pointer_leave, on_motion,    on_button,        on_axis,
    on_pointer_frame, on_axis_source,   on_axis_stop, on_axis_discrete, on_axis_value120,
};

/* ---- Grabs ---- */

static void on_relative_motion(void *data, struct zwp_relative_pointer_v1 *relative, uint32_t time_high,
                               uint32_t time_low, wl_fixed_t x, wl_fixed_t y, wl_fixed_t raw_x,
                               wl_fixed_t raw_y)
{
    const struct seat *seat = data;
    if (seat->typed_in)
        vt_controls_move(seat->typed_in, point_at(raw_x, raw_y));
}

/* The compositor locks the pointer once it is over the window. */
static void start_grab(struct seat *seat, struct wl_surface *surface)
{
    static const struct zwp_relative_pointer_v1_listener listener = {on_relative_motion};
    const struct vt_wayland_connection *connection = seat->connection;
    seat->lock =
        zwp_pointer_constraints_v1_lock_pointer(connection->constraints, surface, seat->pointer, NULL,
                                                ZWP_POINTER_CONSTRAINTS_V1_LIFETIME_PERSISTENT);
    seat->relative =
        zwp_relative_pointer_manager_v1_get_relative_pointer(connection->relative_pointers, seat->pointer);
    zwp_relative_pointer_v1_add_listener(seat->relative, &listener, seat);
    if (connection->inhibitors)
        seat->inhibitor = zwp_keyboard_shortcuts_inhibit_manager_v1_inhibit_shortcuts(connection->inhibitors,
                                                                                      surface, seat->seat);
}

static void end_grab(struct seat *seat)
{
    if (!seat->lock)
        return;
    zwp_locked_pointer_v1_destroy(seat->lock);
    zwp_relative_pointer_v1_destroy(seat->relative);
    if (seat->inhibitor)
        zwp_keyboard_shortcuts_inhibitor_v1_destroy(seat->inhibitor);
    seat->lock = NULL;
    seat->inhibitor = NULL;
}

bool vt_wayland_grab(struct vt_window *window)
{
    const struct vt_wayland_connection *connection = vt_wayland_connection_of(window);
    if (!connection->constraints || !connection->relative_pointers) {
        vt_log("this compositor cannot lock the pointer; unset WAYLAND_DISPLAY to use X11");
        return false;
    }
    bool grabbed = false;
    struct seat *seat;
    wl_list_for_each(seat, &connection->seats, link)
    {
        if (seat->typed_in == window && seat->pointer && !seat->lock) {
            start_grab(seat, ((struct vt_wayland_window *)window)->backdrop);
            grabbed = true;
        }
    }
    return grabbed;
}

void vt_wayland_ungrab(struct vt_window *window)
{
    struct seat *seat;
    wl_list_for_each(seat, &vt_wayland_connection_of(window)->seats, link)
    {
        if (seat->typed_in == window)
            end_grab(seat);
    }
}

/* ---- Touches. Only the first event of each names its window. ---- */

static uint64_t finger_id(const struct seat *seat, int32_t id)
{
    return (uint64_t)seat->name << 32 | (uint32_t)id;
}

static void on_touch_down(void *data, struct wl_touch *touch, uint32_t serial, uint32_t time,
                          struct wl_surface *surface, int32_t id, wl_fixed_t x, wl_fixed_t y)
{
    struct vt_window *window = window_of(data, surface);
    if (window)
        vt_controls_land(window, finger_id(data, id), point_at(x, y));
}

static void on_touch_up(void *data, struct wl_touch *touch, uint32_t serial, uint32_t time, int32_t id)
{
    const struct seat *seat = data;
    struct vt_wayland_window *window;
    wl_list_for_each(window, &seat->connection->windows, link)
        vt_controls_lift(&window->base, finger_id(seat, id));
}

static void on_touch_motion(void *data, struct wl_touch *touch, uint32_t time, int32_t id, wl_fixed_t x,
                            wl_fixed_t y)
{
    const struct seat *seat = data;
    struct vt_wayland_window *window;
    wl_list_for_each(window, &seat->connection->windows, link)
        vt_controls_slide(&window->base, finger_id(seat, id), point_at(x, y));
}

static void on_touch_cancel(void *data, struct wl_touch *touch)
{
    const struct seat *seat = data;
    struct vt_wayland_window *window;
    wl_list_for_each(window, &seat->connection->windows, link) vt_controls_lift_all(&window->base);
}

static void on_touch_frame(void *data, struct wl_touch *touch)
{
}

static void on_touch_shape(void *data, struct wl_touch *touch, int32_t id, wl_fixed_t major, wl_fixed_t minor)
{
}

static void on_touch_orientation(void *data, struct wl_touch *touch, int32_t id, wl_fixed_t orientation)
{
}

static const struct wl_touch_listener touch_listener = {
    on_touch_down,   on_touch_up,    on_touch_motion,      on_touch_frame,
    on_touch_cancel, on_touch_shape, on_touch_orientation,
};

/* ---- Seats, whose devices come and go ---- */

static void keep_keyboard(struct seat *seat, bool exists)
{
    if (exists && !seat->keyboard) {
        seat->keyboard = wl_seat_get_keyboard(seat->seat);
        wl_keyboard_add_listener(seat->keyboard, &keyboard_listener, seat);
    } else if (!exists && seat->keyboard) {
        lose_keyboard_focus(seat);
        wl_keyboard_release(seat->keyboard);
        seat->keyboard = NULL;
    }
}

static void keep_pointer(struct seat *seat, bool exists)
{
    if (exists && !seat->pointer) {
        seat->pointer = wl_seat_get_pointer(seat->seat);
        wl_pointer_add_listener(seat->pointer, &pointer_listener, seat);
    } else if (!exists && seat->pointer) {
        lose_pointer_focus(seat);
        if (seat->lock)
            vt_controls_let_go(seat->typed_in);
        wl_pointer_release(seat->pointer);
        seat->pointer = NULL;
    }
}

static void keep_touch(struct seat *seat, bool exists)
{
    if (exists && !seat->touch) {
        seat->touch = wl_seat_get_touch(seat->seat);
        wl_touch_add_listener(seat->touch, &touch_listener, seat);
    } else if (!exists && seat->touch) {
        on_touch_cancel(seat, seat->touch);
        wl_touch_release(seat->touch);
        seat->touch = NULL;
    }
}

static void on_capabilities(void *data, struct wl_seat *proxy, uint32_t capabilities)
{
    keep_keyboard(data, capabilities & WL_SEAT_CAPABILITY_KEYBOARD);
    keep_pointer(data, capabilities & WL_SEAT_CAPABILITY_POINTER);
    keep_touch(data, capabilities & WL_SEAT_CAPABILITY_TOUCH);
}

static void on_name(void *data, struct wl_seat *proxy, const char *name)
{
}

void vt_wayland_seat_add(struct vt_wayland_connection *connection, uint32_t name, uint32_t version)
{
    static const struct wl_seat_listener listener = {on_capabilities, on_name};
    if (version < LEAST_SEAT_VERSION)
        return;
    struct seat *seat = malloc(sizeof(*seat));
    if (!seat)
        return;
    *seat = (struct seat){.name = name, .connection = connection};
    seat->seat =
        wl_registry_bind(connection->registry, name, &wl_seat_interface, VT_MIN(version, SEAT_VERSION));
    wl_seat_add_listener(seat->seat, &listener, seat);
    wl_list_insert(&connection->seats, &seat->link);
}

static void destroy(struct seat *seat)
{
    on_capabilities(seat, seat->seat, 0);
    if (seat->arrow)
        wl_surface_destroy(seat->arrow);
    wl_seat_release(seat->seat);
    wl_list_remove(&seat->link);
    free(seat);
}

void vt_wayland_seat_remove(struct vt_wayland_connection *connection, uint32_t name)
{
    struct seat *seat, *next;
    wl_list_for_each_safe(seat, next, &connection->seats, link)
    {
        if (seat->name == name)
            destroy(seat);
    }
}

void vt_wayland_seats_fini(struct vt_wayland_connection *connection)
{
    struct seat *seat, *next;
    wl_list_for_each_safe(seat, next, &connection->seats, link) destroy(seat);
    if (connection->cursors)
        wl_cursor_theme_destroy(connection->cursors);
}

void vt_wayland_seats_forget(const struct vt_window *window)
{
    struct seat *seat;
    wl_list_for_each(seat, &vt_wayland_connection_of(window)->seats, link)
    {
        if (seat->pointed_at == window)
            lose_pointer_focus(seat);
        if (seat->typed_in == window)
            lose_keyboard_focus(seat);
    }
}
