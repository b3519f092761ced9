/* What the files of the VNC process share: the server, and its viewers. All runs on one thread, but for
 * the encoding. */
#pragma once

#include "host/vnc/encode/encoder.h"
#include "host/vnc/input/input.h"
#include "host/vnc/peers.h"
#include "host/vnc/stream/stream.h"

#define VT_VNC_MAX_VIEWERS 16u
/* Connections that have not been let in yet. */
#define VT_VNC_MAX_CALLERS 32u
#define VT_VNC_MAX_CONNECTIONS (VT_VNC_MAX_VIEWERS + VT_VNC_MAX_CALLERS)

/* What a connection is waited on for. */
enum vt_vnc_stage {
    VT_STAGE_HTTP,
    VT_STAGE_VERSION,
    VT_STAGE_SECURITY,
    VT_STAGE_RESPONSE,
    VT_STAGE_VENCRYPT_VERSION,
    VT_STAGE_VENCRYPT_TYPE,
    VT_STAGE_PASSWORD,
    VT_STAGE_INIT,
    VT_STAGE_MESSAGES, /* it has been let in */
};

/* What a viewer has asked for. */
struct vt_vnc_settings {
    struct vt_encoding_settings pixels;
    bool takes_sizes;
    bool takes_cursor;
    bool takes_qemu_keys;
};

struct vt_vnc_viewer {
    enum vt_vnc_transport transport;
    enum vt_vnc_stage stage;
    struct in6_addr peer; /* zeros on a Unix socket */
    uint64_t called_at;   /* the vt_now() of its acceptance */
    uint64_t resumes_at;  /* a vt_now() before which it is not heard; or 0 */
    uint64_t paid_until;  /* the vt_now() by which its input so far is within the rate */

    /* handshake.c */
    unsigned minor_version;
    uint8_t challenge[VT_VNC_CHALLENGE_SIZE];

    /* messages.c */
    uint32_t encodings_left; /* of a list that is coming in */
    uint32_t text_left;      /* of cut text, which is skipped */
    struct vt_vnc_settings settings;
    bool wants_update;
    struct virtio_gpu_rect needed; /* what it has asked for, changed or not */
    bool needs_color_map;
    struct vt_vnc_keyboard keyboard;
    struct vt_vnc_pointer pointer;

    /* updates.c */
    struct vt_window_size size; /* as it knows it */
    struct vt_vnc_encoder encoder;
    pixman_region16_t damage;
    bool needs_all; /* before anything else can be encoded */
    bool knows_qemu_keys;
    bool has_shape;         /* it draws the cursor itself */
    bool had_shape_last;    /* pixels come next, if there are any */
    uint64_t shape_serial;  /* UINT64_MAX if it needs the shape anew */
    struct vt_cursor drawn; /* the cursor in its picture */
    uint64_t drawn_serial;

    struct vt_vnc_stream stream;
};

struct vt_vnc_server {
    struct vt_vnc_credentials credentials;
    struct vt_vnc_admission admission;
    struct vt_vnc_device device;
    struct vt_vnc_seat seat;
    struct vt_vnc_viewer *connections[VT_VNC_MAX_CONNECTIONS]; /* the oldest first */
    uint32_t connection_count;
    uint32_t viewer_count; /* of those, the ones that have been let in */
    struct vt_vnc_throttle throttles[VT_VNC_MAX_THROTTLES];
};

/* viewers.c */
/* False if the process is out of descriptors or memory. */
bool vt_vnc_accept(struct vt_vnc_server *server, enum vt_vnc_transport transport, int listener);
/* Does what the connection is ready for. `is_readable` may be true in vain. */
void vt_vnc_serve(struct vt_vnc_server *server, struct vt_vnc_viewer *viewer, bool is_readable);
/* The vt_now() at which serving it ends it, unless it has got further; UINT64_MAX once it is in. */
uint64_t vt_vnc_login_deadline(const struct vt_vnc_server *server, const struct vt_vnc_viewer *viewer);
/* Frees the connections that have ended. */
void vt_vnc_sweep(struct vt_vnc_server *server);
/* Logs why, sends what it can of what has been put, and ends the stream. Returns false. */
bool vt_vnc_dismiss(struct vt_vnc_viewer *viewer, const char *format, ...) VT_PRINTF(2, 3);

/* handshake.c */
void vt_vnc_greet(struct vt_vnc_server *server, struct vt_vnc_viewer *viewer);
/* This and the next take one message, and return whether to go on. */
bool vt_vnc_shake_hands(struct vt_vnc_server *server, struct vt_vnc_viewer *viewer);

/* messages.c */
bool vt_vnc_take_message(struct vt_vnc_server *server, struct vt_vnc_viewer *viewer);

/* updates.c */
/* Passes on what the encoder has, and begins the next update if it is due. */
void vt_vnc_update(struct vt_vnc_server *server, struct vt_vnc_viewer *viewer);
/* Whether its encoder has more, and its stream has room. */
bool vt_vnc_can_pass_on(const struct vt_vnc_viewer *viewer);
