/* Xorg on its dummy screen, with the devices of its inputtest driver. XTEST has no touches and no tablet. */
#pragma once

#include "tests/support/servers.h"

struct xorg_devices;

enum xorg_touch {
    XORG_LAND,
    XORG_SLIDE,
    XORG_LIFT,
};

struct vt_test_desktop *xorg_start(uint32_t width, uint32_t height, struct xorg_devices **devices);
void xorg_close_devices(const struct xorg_devices *devices);

/* Places are the screen's pixels. */
void xorg_touch(const struct xorg_devices *devices, enum xorg_touch action, uint32_t id, int x, int y);
void xorg_move_pen(const struct xorg_devices *devices, int x, int y);
