/* Viewers' keys and pointers, as the guest's. */
#pragma once

#include <linux/input-event-codes.h>

#include "host/vnc/common/device_link.h"
#include "host/vnc/input/keymap.h"

/* More than fingers can hold. A further key is ignored. */
#define VT_VNC_MAX_HELD 32u

/* What all viewers share. */
struct vt_vnc_seat {
    struct vt_vnc_device *device;
    struct vt_keymap keymap;
    bool raw_keys;
    uint8_t holders[KEY_CNT]; /* how many viewers have each key or button down */
};

struct vt_vnc_held_key {
    uint32_t keysym;
    uint32_t scancode;
    uint16_t key; /* the guest's, or 0 */
};

/* One viewer's. Both begin as zeros. */
struct vt_vnc_keyboard {
    struct vt_vnc_held_key held[VT_VNC_MAX_HELD];
    uint32_t held_count;
    /* While the latest character's key is down, the guest has its level in place of the viewer's. */
    struct vt_keystroke typing;
    bool is_down[VT_KEYMAP_KEYS]; /* in the guest */
    bool has_lacked;              /* the log has told of a character that the layout lacks */
};

struct vt_vnc_pointer {
    uint8_t buttons; /* RFB's mask */
};

static inline void vt_vnc_seat_hold(struct vt_vnc_seat *seat, enum vt_input_type type, uint16_t code,
                                    bool down)
{
    seat->holders[code] += down ? 1 : -1;
    if (seat->holders[code] == (down ? 1 : 0))
        vt_vnc_device_send(seat->device, &(struct vt_input_event){type, .key = {code, down}});
}

/* keyboard.c. `scancode` is 0 unless the viewer sent QEMU's extended event. */
void vt_vnc_keyboard_take(struct vt_vnc_keyboard *keyboard, struct vt_vnc_seat *seat, uint32_t keysym,
                          uint32_t scancode, bool down);
void vt_vnc_keyboard_release(struct vt_vnc_keyboard *keyboard, struct vt_vnc_seat *seat);

/* pointer.c. */
void vt_vnc_pointer_take(struct vt_vnc_pointer *pointer, struct vt_vnc_seat *seat, uint32_t x, uint32_t y,
                         uint8_t buttons);
void vt_vnc_pointer_release(struct vt_vnc_pointer *pointer, struct vt_vnc_seat *seat);
