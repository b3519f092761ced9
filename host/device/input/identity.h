/* What each input device tells the guest's driver about itself. */
#pragma once

#include <linux/input.h>
#include <linux/virtio_input.h>

/* The four input devices. They go to QEMU's connections in this order. */
enum vt_input_kind {
    VT_INPUT_DEVICE_KEYBOARD,
    VT_INPUT_DEVICE_TABLET, /* the absolute pointer */
    VT_INPUT_DEVICE_MOUSE,
    VT_INPUT_DEVICE_TOUCH,
    VT_INPUT_DEVICE_COUNT,
};

/* The last key below the buttons. Linux lists a device's keys in its uevent, which has no room for all the
 * later ones. */
#define VT_INPUT_LAST_KEY KEY_MICMUTE
#define VT_INPUT_LAST_TRACKING_ID 65535

/* Fills in the entry that `config` selects. The rest of it is zeroed, and stays so if there is none. */
void vt_input_device_identify(enum vt_input_kind kind, struct virtio_input_config *config);
