/* Turns what the user does in a window into the guest's input, and acts on the window's own hot keys. */
#include "host/display/window/controls.h"

#include <stdio.h>

#include "host/display/window/desktop.h"
#include "host/display/window/fit.h"

/* With Ctrl and the left Alt, as in QEMU's own windows. The right Alt is AltGr in many layouts. */
#define GRAB_KEY KEY_G
#define FULL_SCREEN_KEY KEY_F
#define GRAB_HINT " - Ctrl+Alt+G releases the mouse"

static bool takes_input(const struct vt_controls *controls)
{
    return controls->feed && controls->feed->config->takes_input;
}

/* The guest draws a cursor that follows the pointer, but none for a finger or on a screen that is off. */
static void choose_cursor(struct vt_window *window)
{
    struct vt_controls *controls = &window->controls;
    bool guest_has_one =
        takes_input(controls) && controls->picture.width && !controls->feed->config->mouse_as_finger;
    bool hides = guest_has_one || controls->is_grabbed;
    if (hides == controls->hides_cursor)
        return;
    controls->hides_cursor = hides;
    window->connection->system->update_cursor(window);
}

void vt_controls_init(struct vt_window *window, struct vt_input_feed *feed, uint32_t scanout)
{
    window->controls = (struct vt_controls){.feed = feed, .scanout = scanout};
}

void vt_controls_fini(struct vt_window *window)
{
    vt_controls_let_go(window);
    window->controls.feed = NULL;
}

void vt_controls_set_picture(struct vt_window *window, struct vt_window_size picture)
{
    window->controls.picture = picture;
    choose_cursor(window);
}

/* ---- Keys and buttons ---- */

static bool is_button(uint32_t code)
{
    return code >= BTN_LEFT && code <= BTN_TASK;
}

static void set_in_guest(struct vt_controls *controls, uint32_t code, bool down)
{
    if (!takes_input(controls) || controls->is_down_in_guest[code] == down)
        return;
    controls->is_down_in_guest[code] = down;
    uint32_t type = is_button(code) ? VT_INPUT_BUTTON : VT_INPUT_KEY;
    vt_input_queue_add(&controls->feed->queue, (struct vt_input_event){type, .key = {code, down}});
}

static void release_in_guest(struct vt_controls *controls, uint32_t first, uint32_t last)
{
    for (uint32_t code = first; code <= last; code++)
        set_in_guest(controls, code, false);
}

void vt_controls_release_buttons(struct vt_window *window)
{
    release_in_guest(&window->controls, BTN_LEFT, BTN_TASK);
}

static void set_grab(struct vt_window *window, bool grabs)
{
    struct vt_controls *controls = &window->controls;
    const struct vt_window_system *system = window->connection->system;
    if (grabs && !system->grab(window))
        return;
    if (!grabs)
        system->ungrab(window);
    controls->is_grabbed = grabs;
    choose_cursor(window);
    char title[sizeof(window->title) + sizeof(GRAB_HINT)];
    snprintf(title, sizeof(title), "%s%s", window->title, grabs ? GRAB_HINT : "");
    system->set_title(window, title);
    /* Buttons belong to the pointer that moved last. */
    if (grabs)
        vt_input_queue_merge(&controls->feed->queue, (struct vt_input_event){VT_INPUT_MOTION});
}

void vt_controls_release_keys(struct vt_window *window)
{
    struct vt_controls *controls = &window->controls;
    memset(controls->is_down, 0, sizeof(controls->is_down));
    release_in_guest(controls, 0, BTN_LEFT - 1);
    release_in_guest(controls, BTN_TASK + 1, KEY_MAX);
}

void vt_controls_let_go(struct vt_window *window)
{
    vt_controls_release_keys(window);
    vt_controls_release_buttons(window);
    vt_controls_lift_all(window);
    if (window->controls.is_grabbed)
        set_grab(window, false);
}

static bool is_hot_key(const struct vt_controls *controls, uint32_t code)
{
    const bool *is_down = controls->is_down;
    return (is_down[KEY_LEFTCTRL] || is_down[KEY_RIGHTCTRL]) && is_down[KEY_LEFTALT] &&
           (code == FULL_SCREEN_KEY || (code == GRAB_KEY && takes_input(controls)));
}

void vt_controls_key(struct vt_window *window, uint32_t code, bool down)
{
    struct vt_controls *controls = &window->controls;
    if (!controls->feed || code > KEY_MAX || is_button(code) || controls->is_down[code] == down)
        return;
    controls->is_down[code] = down;
    if (!down || !is_hot_key(controls, code)) {
        set_in_guest(controls, code, down);
        return;
    }
    release_in_guest(controls, 0, KEY_MAX);
    if (code == GRAB_KEY)
        set_grab(window, !controls->is_grabbed);
    else
        window->connection->system->toggle_full_screen(window);
}

void vt_controls_find_key_down(struct vt_window *window, uint32_t code)
{
    if (code <= KEY_MAX)
        window->controls.is_down[code] = true;
}

/* ---- Places ---- */

/* The middle of the nearest pixel, so that no rounding in the guest can pick its neighbour. */
static uint32_t place_on_axis(double offset, uint32_t shown, uint32_t pixels)
{
    double scaled = offset * pixels / shown;
    uint64_t pixel = (uint64_t)VT_MIN(VT_MAX(scaled, 0), pixels - 1);
    return (uint32_t)((2 * pixel + 1) * (VT_INPUT_PLACE_MAX + 1) / (2 * (uint64_t)pixels));
}

static bool has_places(const struct vt_window *window)
{
    return takes_input(&window->controls) && window->controls.picture.width;
}

static struct vt_input_place place_of(const struct vt_window *window, struct vt_point point)
{
    struct vt_window_size picture = window->controls.picture;
    VkRect2D area = vt_fit(picture, window->size);
    return (struct vt_input_place){
        .scanout = window->controls.scanout,
        .x = place_on_axis(point.x - area.offset.x, area.extent.width, picture.width),
        .y = place_on_axis(point.y - area.offset.y, area.extent.height, picture.height),
    };
}

static bool is_on_picture(const struct vt_window *window, struct vt_point point)
{
    if (!has_places(window))
        return false;
    VkRect2D area = vt_fit(window->controls.picture, window->size);
    double x = point.x - area.offset.x;
    double y = point.y - area.offset.y;
    return x >= 0 && y >= 0 && x < area.extent.width && y < area.extent.height;
}

/* ---- The pointer ---- */

void vt_controls_point(struct vt_window *window, struct vt_point point)
{
    struct vt_controls *controls = &window->controls;
    controls->pointer = point;
    if (has_places(window) && !controls->is_grabbed)
        vt_input_queue_merge(&controls->feed->queue,
                             (struct vt_input_event){VT_INPUT_PLACE, .place = place_of(window, point)});
}

static int32_t take_whole(double *unsent, double more)
{
    double total = VT_MIN(VT_MAX(*unsent + more, INT32_MIN), INT32_MAX);
    int32_t whole = (int32_t)total;
    *unsent = total - whole;
    return whole;
}

static void send_delta(struct vt_controls *controls, uint32_t type, struct vt_point *unsent,
                       struct vt_point distance)
{
    struct vt_input_event event = {type};
    event.delta.x = take_whole(&unsent->x, distance.x);
    event.delta.y = take_whole(&unsent->y, distance.y);
    if (event.delta.x || event.delta.y)
        vt_input_queue_merge(&controls->feed->queue, event);
}

void vt_controls_move(struct vt_window *window, struct vt_point distance)
{
    struct vt_controls *controls = &window->controls;
    if (controls->is_grabbed)
        send_delta(controls, VT_INPUT_MOTION, &controls->unsent_motion, distance);
}

void vt_controls_button(struct vt_window *window, uint32_t code, bool down)
{
    struct vt_controls *controls = &window->controls;
    if (!takes_input(controls) || !is_button(code))
        return;
    /* Beside the picture a click goes to its edge, where the user sees the guest's cursor. A finger has none.
     */
    bool is_finger = controls->feed->config->mouse_as_finger && !controls->is_grabbed;
    if (down && is_finger && !is_on_picture(window, controls->pointer))
        return;
    /* Since the last motion, the mode may have changed, a grab ended, or a VNC viewer taken the pointer. */
    if (down)
        vt_controls_point(window, controls->pointer);
    set_in_guest(controls, code, down);
}

void vt_controls_turn(struct vt_window *window, struct vt_point distance)
{
    struct vt_controls *controls = &window->controls;
    if (takes_input(controls))
        send_delta(controls, VT_INPUT_WHEEL, &controls->unsent_turn, distance);
}

/* ---- Fingers ---- */

/* With a NULL owner, one that is up. */
static struct vt_window_finger *find_finger(struct vt_input_feed *feed, const struct vt_window *owner,
                                            uint64_t id)
{
    for (uint32_t i = 0; feed && i < VT_INPUT_MAX_FINGERS; i++) {
        struct vt_window_finger *finger = &feed->fingers[i];
        if (finger->window == owner && (!owner || finger->id == id))
            return finger;
    }
    return NULL;
}

static struct vt_input_event describe_finger(const struct vt_input_feed *feed,
                                             const struct vt_window_finger *finger)
{
    const struct vt_input_touch touch = {(uint32_t)(finger - feed->fingers), finger->window != NULL,
                                         finger->place};
    return (struct vt_input_event){VT_INPUT_TOUCH, .touch = touch};
}

void vt_controls_land(struct vt_window *window, uint64_t id, struct vt_point point)
{
    struct vt_input_feed *feed = window->controls.feed;
    struct vt_window_finger *finger = find_finger(feed, NULL, 0);
    if (!finger || !is_on_picture(window, point))
        return;
    *finger = (struct vt_window_finger){window, id, place_of(window, point)};
    vt_input_queue_add(&feed->queue, describe_finger(feed, finger));
}

void vt_controls_slide(struct vt_window *window, uint64_t id, struct vt_point point)
{
    struct vt_input_feed *feed = window->controls.feed;
    struct vt_window_finger *finger = find_finger(feed, window, id);
    if (!finger || !has_places(window))
        return;
    finger->place = place_of(window, point);
    vt_input_queue_merge(&feed->queue, describe_finger(feed, finger));
}

void vt_controls_lift(struct vt_window *window, uint64_t id)
{
    struct vt_input_feed *feed = window->controls.feed;
    struct vt_window_finger *finger = find_finger(feed, window, id);
    if (!finger)
        return;
    finger->window = NULL;
    vt_input_queue_add(&feed->queue, describe_finger(feed, finger));
}

void vt_controls_lift_all(struct vt_window *window)
{
    const struct vt_input_feed *feed = window->controls.feed;
    for (uint32_t i = 0; feed && i < VT_INPUT_MAX_FINGERS; i++) {
        if (feed->fingers[i].window == window)
            vt_controls_lift(window, feed->fingers[i].id);
    }
}
