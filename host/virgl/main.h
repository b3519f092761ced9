/* The entry point of the process that runs virglrenderer, in a confined child. Like a worker it loads a GPU
 * driver (through EGL), opens render nodes and starts threads, and it needs no window system. */
#pragma once

#include "host/common/config.h"

struct vt_virgl_start {
    const struct vt_config *config;
    int device_fd; /* one end of a vt_ipc_pair, as a worker has */
};

/* Serves until the device process closes its end. Where OpenGL is not to be had, in this build or on this
 * host, it says so and returns 0. The caller leaves with _exit(). */
int vt_virgl_main(const struct vt_virgl_start *start);
