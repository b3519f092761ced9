/* From a place on a scanout to a point on the guest's whole desktop. */
#include "host/device/input/desktop.h"

#include "protocol/util/util.h"

#define AXIS_LENGTH (VT_INPUT_PLACE_MAX + UINT64_C(1))

static uint64_t divide_up(uint64_t dividend, uint64_t divisor)
{
    return (dividend + divisor - 1) / divisor;
}

/* The screen covers `size` pixels from `start` on, of `total`. A guest rounds down, so this rounds up, but
 * never past the screen's end. */
static int32_t scale(uint32_t place, uint64_t start, uint64_t size, uint64_t total)
{
    uint64_t value = divide_up(start * AXIS_LENGTH + place * size, total);
    uint64_t end = divide_up((start + size) * AXIS_LENGTH, total);
    return (int32_t)VT_MIN(value, end - 1);
}

bool vt_input_desktop_locate(const struct vt_input_desktop *desktop, struct vt_input_place place,
                             struct vt_desktop_point *point)
{
    if (place.scanout >= VT_MAX_SCANOUTS || place.x > VT_INPUT_PLACE_MAX || place.y > VT_INPUT_PLACE_MAX)
        return false;
    uint64_t left = 0;
    uint64_t width = 0;
    uint64_t height = 0;
    for (uint32_t i = 0; i < VT_MAX_SCANOUTS; i++) {
        if (i == place.scanout)
            left = width;
        width += desktop->screens[i].width;
        height = VT_MAX(height, desktop->screens[i].height);
    }
    /* A guest that has blanked all its screens wakes when the pointer moves. */
    if (!width || !height) {
        *point = (struct vt_desktop_point){(int32_t)place.x, (int32_t)place.y};
        return true;
    }
    const struct vt_window_size *screen = &desktop->screens[place.scanout];
    if (!screen->width)
        return false;
    point->x = scale(place.x, left, screen->width, width);
    point->y = scale(place.y, 0, screen->height, height);
    return true;
}
