/* TigerVNC's viewer. */
#pragma once

#include "tests/support/servers.h"

/* Starts it at the top left of that X server. With any failure it exits, and shows no dialog. `flags` and
 * `password` may be NULL. */
struct vt_test_process *tigervnc_start(const struct vt_test_desktop *x11, const char *address,
                                       const char *const *flags, const char *password);
