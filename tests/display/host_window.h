/* Does to vitrine-host's windows on an X server what a user and a window manager would. */
#pragma once

#include "tests/support/servers.h"

bool host_window_exists(const struct vt_test_desktop *xvfb, uint32_t scanout);

/* These wait for the window to appear. */
void host_window_place(const struct vt_test_desktop *xvfb, uint32_t scanout, uint32_t x, uint32_t width,
                       uint32_t height);
/* As the button in a title bar does. */
void host_window_close(const struct vt_test_desktop *xvfb, uint32_t scanout);
void host_window_destroy(const struct vt_test_desktop *xvfb, uint32_t scanout);
