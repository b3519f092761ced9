/* Turns what the user does in a window into the guest's input, and acts on the window's own hot keys. It is
 * the same for every window system. For the main thread. */
#pragma once

#include <linux/input-event-codes.h>

#include "host/common/config.h"
#include "host/display/window/input_queue.h"

struct vt_window;

/* In the units of the window's `size`. */
struct vt_point {
    double x;
    double y;
};

struct vt_window_finger {
    const struct vt_window *window; /* NULL while it is up */
    uint64_t id;                    /* the window system's */
    struct vt_input_place place;
};

/* What all windows share. */
struct vt_input_feed {
    const struct vt_config *config;
    struct vt_input_queue queue;
    struct vt_window_finger fingers[VT_INPUT_MAX_FINGERS];
};

/* A window's part. While it is zeroed, the window's events are ignored. */
struct vt_controls {
    struct vt_input_feed *feed;
    uint32_t scanout;
    struct vt_window_size picture;
    struct vt_point pointer;
    struct vt_point unsent_motion; /* the fractions of a pixel */
    struct vt_point unsent_turn;
    bool is_grabbed;
    bool hides_cursor;
    bool is_down[KEY_CNT];          /* keys, under the user's fingers */
    bool is_down_in_guest[KEY_CNT]; /* keys and buttons */
};

void vt_controls_init(struct vt_window *window, struct vt_input_feed *feed, uint32_t scanout);
/* Lets go of everything, and ignores the window from then on. */
void vt_controls_fini(struct vt_window *window);
/* 0 x 0 for a scanout that is off. */
void vt_controls_set_picture(struct vt_window *window, struct vt_window_size picture);
/* Ends a grab, and releases every key, button and finger, for a window that has lost the focus. */
void vt_controls_let_go(struct vt_window *window);

/* Codes are Linux's. A second press of a key that is down is dropped. */
void vt_controls_key(struct vt_window *window, uint32_t code, bool down);
/* A key that was down when the focus came. It counts towards a hot key, but the guest never learns of it. */
void vt_controls_find_key_down(struct vt_window *window, uint32_t code);
void vt_controls_release_keys(struct vt_window *window);

void vt_controls_point(struct vt_window *window, struct vt_point point);
/* The mouse's own motion, which counts only during a grab. */
void vt_controls_move(struct vt_window *window, struct vt_point distance);
void vt_controls_button(struct vt_window *window, uint32_t code, bool down);
void vt_controls_release_buttons(struct vt_window *window);
/* In the units and directions of VT_INPUT_WHEEL. */
void vt_controls_turn(struct vt_window *window, struct vt_point distance);

/* A finger that lands beside the picture, or after ten others, is ignored until it lifts. */
void vt_controls_land(struct vt_window *window, uint64_t id, struct vt_point point);
/* These two ignore a finger that is not down in this window. */
void vt_controls_slide(struct vt_window *window, uint64_t id, struct vt_point point);
void vt_controls_lift(struct vt_window *window, uint64_t id);
void vt_controls_lift_all(struct vt_window *window);
