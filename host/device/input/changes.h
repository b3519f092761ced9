/* The changes to one input device that wait for the guest. However many come, their memory is bounded, and
 * whatever goes down in the guest can come up again. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "host/device/input/identity.h"

enum vt_change_type {
    VT_CHANGE_PRESS, /* `code` is a key or a button */
    VT_CHANGE_RELEASE,
    VT_CHANGE_PLACE,  /* to `x`, `y` */
    VT_CHANGE_MOTION, /* by `x`, `y` */
    VT_CHANGE_WHEEL,  /* the same */
    VT_CHANGE_LAND,   /* `code` is a finger's slot, at `x`, `y`. If that is down already, it slides there */
    VT_CHANGE_SLIDE,
    VT_CHANGE_LIFT,
};

struct vt_change {
    uint16_t type;
    uint16_t code;
    int32_t x;
    int32_t y;
};

/* From this many on, nothing more goes down or scrolls. Keys may be a paste; old clicks are of no use. */
#define VT_CHANGES_KEY_LIMIT 32768u
#define VT_CHANGES_POINTER_LIMIT 256u
/* For what is never dropped: a release of each key, or of each finger with a slide of all between two. */
#define VT_CHANGES_RESERVE 256u
/* A distance, or the sum of merged ones, is cut to this. */
#define VT_CHANGE_MAX_DISTANCE (1 << 24)

struct vt_changes {
    uint32_t limit;
    uint32_t first;
    uint32_t count;
    bool is_down[BTN_TASK + 1]; /* by `code`, once the guest has had them all */
    struct vt_change ring[VT_CHANGES_KEY_LIMIT + VT_CHANGES_RESERVE];
};

/* Empties it, for a guest in which nothing is down. */
void vt_changes_init(struct vt_changes *changes, enum vt_input_kind kind);
/* Queues it, merges it with one that waits, or drops it. Its `code` is one that the device has. */
void vt_changes_add(struct vt_changes *changes, struct vt_change change);
/* False if none waits. */
bool vt_changes_take(struct vt_changes *changes, struct vt_change *change);
