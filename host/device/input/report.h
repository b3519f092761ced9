/* A change as evdev's events, up to the SYN_REPORT that makes them count. */
#pragma once

#include "host/device/input/changes.h"
#include "host/ipc/input.h"

struct vt_report {
    uint32_t count;
    struct virtio_input_event events[8]; /* the first finger's landing has the most */
};

/* What earlier reports have told the guest. Zeroed, it is as after a reset. */
struct vt_reporter {
    int32_t wheel_x; /* turned since the last whole step */
    int32_t wheel_y;
    uint16_t next_tracking_id;
    uint32_t finger_count;
    struct vt_change fingers[VT_INPUT_MAX_FINGERS]; /* those that are down, from the oldest on */
};

/* `change` is the next of a vt_changes that was emptied when `reporter` was zeroed. */
void vt_report_write(struct vt_report *report, struct vt_reporter *reporter, struct vt_change change);
