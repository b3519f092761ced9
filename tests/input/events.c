/* evdev's events as text. */
#include "tests/input/events.h"

#include <stdio.h>

static const struct {
    unsigned type;
    unsigned code;
    const char *name;
} names[] = {
    {EV_SYN, SYN_DROPPED, "dropped"},
    {EV_KEY, BTN_LEFT, "left"},
    {EV_KEY, BTN_RIGHT, "right"},
    {EV_KEY, BTN_TOUCH, "touch"},
    {EV_REL, REL_X, "dx"},
    {EV_REL, REL_Y, "dy"},
    {EV_REL, REL_WHEEL, "wheel"},
    {EV_REL, REL_HWHEEL, "hwheel"},
    {EV_REL, REL_WHEEL_HI_RES, "fine"},
    {EV_REL, REL_HWHEEL_HI_RES, "hfine"},
    {EV_ABS, ABS_X, "x"},
    {EV_ABS, ABS_Y, "y"},
    {EV_ABS, ABS_MT_SLOT, "slot"},
    {EV_ABS, ABS_MT_TRACKING_ID, "id"},
    {EV_ABS, ABS_MT_POSITION_X, "mx"},
    {EV_ABS, ABS_MT_POSITION_Y, "my"},
};

const char *vt_event_text(unsigned type, unsigned code, int value)
{
    static char text[64];
    if (type == EV_SYN && code == SYN_REPORT)
        return "| ";
    snprintf(text, sizeof(text), "%s%u=%d ", type == EV_KEY ? "key" : "other", code, value);
    for (size_t i = 0; i < sizeof(names) / sizeof(*names); i++) {
        if (names[i].type == type && names[i].code == code)
            snprintf(text, sizeof(text), "%s=%d ", names[i].name, value);
    }
    return text;
}
