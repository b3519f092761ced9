/* The entry points of the display process: vt_desktop_connect, then confinement, then vt_display_main.
 *
 * Once confined it opens no socket and none of the user's files. It needs what a worker's driver needs
 * (libraries, manifests, GPU nodes, /sys, threads, executable memory), and also:
 * - sendmsg and recvmsg with descriptors, memfd_create, ftruncate, fcntl, eventfd and poll;
 * - for a driver's X11 swapchain, System V shared memory, getsockname and getpeername; libxcb calls
 *   shutdown on a broken connection;
 * - for libdecor's title bar, fontconfig's settings and cache;
 * - with --host-displays, /dev/dri/card* for reading, writing and ioctl, and /sys/class/drm for reading.
 * Its clients use socketpair, fcntl, poll and pread; the device's link adds memfd_create, ftruncate, epoll
 * and timerfd. All workers share one end of a rendezvous socket, so none of them may call shutdown. */
#pragma once

#include "host/common/config.h"
#include "host/display/window/connect.h"

struct vt_display_start {
    const struct vt_config *config;
    struct vt_desktop *desktop; /* or NULL */
    int worker_rendezvous;      /* the ends that receive; the others go to the workers and the device */
    int device_rendezvous;
    bool restarted;
    /* Or -1. Gets one byte, and is closed, once the windows are open. Only with --window is there a reason
     * to wait for it, and the device process must be running by then. */
    int ready_fd;
    uint32_t lost_desktops; /* for the supervisor: how many kinds it has given up after crashes */
};

/* Serves until a signal ends it, a rendezvous socket closes or the desktop goes away. The caller leaves with
 * _exit(). */
int vt_display_main(const struct vt_display_start *start);
