/* A change as evdev's events. */
#include "host/device/input/report.h"

#include <string.h>

static void put(struct vt_report *report, uint16_t type, uint16_t code, int32_t value)
{
    report->events[report->count++] = (struct virtio_input_event){type, code, (uint32_t)value};
}

static void put_distance(struct vt_report *report, uint16_t code, int32_t distance)
{
    if (distance)
        put(report, EV_REL, code, distance);
}

static void put_place(struct vt_report *report, struct vt_change change)
{
    put(report, EV_ABS, ABS_X, change.x);
    put(report, EV_ABS, ABS_Y, change.y);
}

/* The whole steps that `turn` completes. A change of direction starts a step afresh. */
static int32_t count_steps(int32_t *rest, int32_t turn)
{
    if ((int64_t)*rest * turn < 0)
        *rest = 0;
    int32_t total = *rest + turn;
    *rest = total % VT_INPUT_WHEEL_STEP;
    return total / VT_INPUT_WHEEL_STEP;
}

static void put_wheels(struct vt_report *report, struct vt_reporter *reporter, struct vt_change change)
{
    put_distance(report, REL_WHEEL, count_steps(&reporter->wheel_y, change.y));
    put_distance(report, REL_WHEEL_HI_RES, change.y);
    put_distance(report, REL_HWHEEL, count_steps(&reporter->wheel_x, change.x));
    put_distance(report, REL_HWHEEL_HI_RES, change.x);
}

/* Multi-touch protocol B. The guest's driver derives no single-touch events, so those follow the oldest
 * finger here. */
static void put_finger(struct vt_report *report, struct vt_reporter *reporter, struct vt_change change)
{
    struct vt_change *fingers = reporter->fingers;
    uint32_t count_before = reporter->finger_count;
    uint32_t age = 0;
    while (age < count_before && fingers[age].code != change.code)
        age++;

    put(report, EV_ABS, ABS_MT_SLOT, change.code);
    if (change.type == VT_CHANGE_LAND) {
        put(report, EV_ABS, ABS_MT_TRACKING_ID, reporter->next_tracking_id++);
        reporter->finger_count++;
    }
    if (change.type == VT_CHANGE_LIFT) {
        put(report, EV_ABS, ABS_MT_TRACKING_ID, -1);
        reporter->finger_count--;
        memmove(fingers + age, fingers + age + 1, (reporter->finger_count - age) * sizeof(*fingers));
    } else {
        put(report, EV_ABS, ABS_MT_POSITION_X, change.x);
        put(report, EV_ABS, ABS_MT_POSITION_Y, change.y);
        fingers[age] = change;
    }

    if (!count_before || !reporter->finger_count)
        put(report, EV_KEY, BTN_TOUCH, !count_before);
    if (age == 0 && reporter->finger_count)
        put_place(report, fingers[0]);
}

void vt_report_write(struct vt_report *report, struct vt_reporter *reporter, struct vt_change change)
{
    report->count = 0;
    switch (change.type) {
    case VT_CHANGE_PRESS:
    case VT_CHANGE_RELEASE:
        put(report, EV_KEY, change.code, change.type == VT_CHANGE_PRESS);
        break;
    case VT_CHANGE_PLACE:
        put_place(report, change);
        break;
    case VT_CHANGE_MOTION:
        put_distance(report, REL_X, change.x);
        put_distance(report, REL_Y, change.y);
        break;
    case VT_CHANGE_WHEEL:
        put_wheels(report, reporter, change);
        break;
    default:
        put_finger(report, reporter, change);
    }
    put(report, EV_SYN, SYN_REPORT, 0);
}
