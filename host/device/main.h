/* The entry point of the device process, which runs in a confined child. It opens no file and makes no
 * connection: it accepts on the sockets it is given, maps and makes memfds, and runs one more thread. */
#pragma once

#include "host/common/config.h"
#include "host/ipc/supervisor.h"

struct vt_device_start {
    const struct vt_config *config;
    /* NULL, or why the host has no Vulkan. Contexts are then refused with it, and 2D still works. */
    const char *no_vulkan;
    int vhost_listener;     /* a listening SOCK_STREAM socket, of which one connection is served; or -1 */
    int vhost_fd;           /* a socket that is already connected to QEMU; or -1 */
    int input_listener;     /* the same for vhost-user-input, if config->takes_input */
    int local_listener;     /* a listening SOCK_SEQPACKET socket; or -1 */
    int display_rendezvous; /* host/ipc/display.h */
    int vnc_rendezvous;     /* host/ipc/vnc.h, if config->vnc.enabled */
    int handover[2];        /* host/device/handover/handover.h, if config->serves_vm */
    struct vt_supervisor_link supervisor;
};

/* Serves until QEMU disconnects or the supervisor closes its end, and then returns 0. Any other status
 * follows a logged cause. The caller leaves with _exit(), and the supervisor then ends everything. */
int vt_device_main(const struct vt_device_start *start);
