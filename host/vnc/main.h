/* The entry points of the VNC process: vt_vnc_prepare, then confinement, then vt_vnc_main.
 *
 * That loads the libraries and the keyboard layout, starts the encoders' threads, and seals the
 * sandbox. Only then does it accept a viewer. */
#pragma once

#include "host/common/config.h"
#include "host/ipc/vnc.h"
#include "host/sandbox/sandbox.h"

struct vt_vnc_start {
    const struct vt_config *config;
    const struct vt_sandbox *sandbox;
    int listeners[VT_VNC_TRANSPORT_COUNT]; /* listening sockets, or -1 */
    int rendezvous;                        /* these two are in host/ipc/vnc.h */
    int supervisor;
};

/* Reads the password, the certificate and its key. It exits, with one log line, if they are unfit. */
void vt_vnc_prepare(const struct vt_vnc_start *start);
/* Serves until a signal ends it, or returns after logging why it cannot. The caller leaves with _exit(). */
int vt_vnc_main(const struct vt_vnc_start *start);
