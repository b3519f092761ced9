/* What each input device tells the guest's driver about itself. */
#pragma once

#include <linux/input.h>
#include <linux/virtio_input.h>

/* A gadget is one of the four input devices. They go to QEMU's connections in this order. */
enum vt_gadget_kind {
    VT_GADGET_KEYBOARD,
    VT_GADGET_TABLET, /* the absolute pointer */
    VT_GADGET_MOUSE,
    VT_GADGET_TOUCH,
    VT_GADGET_COUNT,
};

/* The last key below the buttons. Linux lists a device's keys in its uevent, which has no room for all the
 * later ones. */
#define VT_GADGET_LAST_KEY KEY_MICMUTE
#define VT_GADGET_LAST_TRACKING_ID 65535

/* Fills in the entry that `config` selects. The rest of it is zeroed, and stays so if there is none. */
void vt_gadget_identify(enum vt_gadget_kind kind, struct virtio_input_config *config);
