/* What a sink's user does, as the display and VNC processes tell it to the device process. */
#pragma once

#include <stdint.h>

/* A place runs from 0 to this across a scanout's picture, whatever its size and however it is scaled. */
#define VT_INPUT_PLACE_MAX 65535
/* One click of a wheel. */
#define VT_INPUT_WHEEL_STEP 120
#define VT_INPUT_MAX_FINGERS 10u

enum vt_input_type {
    VT_INPUT_KEY,     /* `key`: a KEY_* of Linux. A sink sends no repeats; the guest makes its own */
    VT_INPUT_BUTTON,  /* `key`: BTN_LEFT to BTN_TASK, of the pointer that the source has moved last */
    VT_INPUT_PLACE,   /* `place`: where the absolute pointer is */
    VT_INPUT_MOTION,  /* `delta`: how far the relative pointer has moved, in pixels */
    VT_INPUT_WHEEL,   /* `delta`: positive is to the right and up, as in Linux */
    VT_INPUT_TOUCH,   /* `touch`: a finger lands, moves or lifts */
    VT_INPUT_RELEASE, /* the source lets go of all its keys, buttons and fingers */
};

struct vt_input_key {
    uint32_t code;
    uint32_t down;
};

struct vt_input_place {
    uint32_t scanout;
    uint32_t x;
    uint32_t y;
};

struct vt_input_delta {
    int32_t x;
    int32_t y;
};

struct vt_input_touch {
    uint32_t finger; /* below VT_INPUT_MAX_FINGERS */
    uint32_t down;
    struct vt_input_place place;
};

struct vt_input_event {
    uint32_t type;
    union {
        struct vt_input_key key;
        struct vt_input_place place;
        struct vt_input_delta delta;
        struct vt_input_touch touch;
    };
};
