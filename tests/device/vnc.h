/* A VNC client that takes one picture. */
#pragma once

#include "tests/support/image.h"

/* Connects to `server`'s Unix socket, with no authentication. */
struct vt_test_image *vt_vnc_capture(struct vt_test_process *server, const char *path);
