/* The messages of the VNC process. It reads the network's bytes, so nothing that it sends is trusted. */
#pragma once

#include "host/ipc/display.h"

/* The sockets on which viewers come in. */
enum vt_vnc_transport {
    VT_VNC_TRANSPORT_RFB,       /* --vnc-listen */
    VT_VNC_TRANSPORT_WEBSOCKET, /* --vnc-websocket */
    VT_VNC_TRANSPORT_COUNT,
};

/* ---- The device's rendezvous socket: one byte with a socket, which carries frames and reports ---- */

/* A frame waits until the last one is answered, so the socket never fills. */
struct vt_vnc_frame {
    struct vt_frame frame;
    uint32_t hot_x;
    uint32_t hot_y;
};

enum vt_vnc_report_type {
    VT_VNC_FRAME_READ,
    VT_VNC_INPUT, /* `input` */
};

struct vt_vnc_report {
    uint32_t type;
    struct vt_input_event input;
};

/* ---- To the supervisor: one byte, once it is sealed and serves ---- */
