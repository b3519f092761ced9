/* The guest's whole desktop, over which the absolute axes run. No guest tells how it has arranged its
 * monitors, so the live scanouts count as side by side, in order, with their tops in line. */
#pragma once

#include <stdbool.h>

#include "host/common/config.h"
#include "host/ipc/input.h"

/* Zeroed, all scanouts are off. */
struct vt_input_desktop {
    struct vt_window_size screens[VT_MAX_SCANOUTS];
};

/* Each from 0 to VT_INPUT_PLACE_MAX. */
struct vt_desktop_point {
    int32_t x;
    int32_t y;
};

/* False if `place` is out of range, or on a scanout that is off while another is on. */
bool vt_input_desktop_locate(const struct vt_input_desktop *desktop, struct vt_input_place place,
                             struct vt_desktop_point *point);
