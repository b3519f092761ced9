/* A viewer's connection as plain bytes, whether TLS or WebSocket frames carry them. No call blocks, and its
 * two buffers are all the memory that a viewer can fill. */
#pragma once

#include "host/vnc/stream/credentials.h"
#include "host/vnc/stream/websocket.h"

/* A browser's request, with its cookies, has to fit. */
#define VT_VNC_IN_SIZE 16384u
#define VT_VNC_OUT_SIZE 131072u

struct vt_vnc_stream {
    int fd;
    bool has_ended;       /* for good: by the viewer, by a failure, or because its owner said so */
    gnutls_session_t tls; /* or NULL */
    bool is_shaking_hands;
    bool is_framed; /* its owner sets this once a WebSocket is open */
    struct vt_websocket websocket;
    size_t in_start;
    size_t in_end;
    size_t out_start;
    size_t out_end;
    uint8_t in[VT_VNC_IN_SIZE];
    uint8_t out[VT_VNC_OUT_SIZE];
};

/* A stream begins as zeros and a non-blocking `fd`, which this closes. */
void vt_vnc_stream_fini(struct vt_vnc_stream *stream);
/* Sends what is waiting in the clear, and all else under TLS. */
void vt_vnc_stream_encrypt(struct vt_vnc_stream *stream, const struct vt_vnc_credentials *credentials);

/* What to poll for. */
short vt_vnc_stream_events(const struct vt_vnc_stream *stream, bool wants_input);
/* Whether there is input that polling would not show. */
bool vt_vnc_stream_has_backlog(const struct vt_vnc_stream *stream);
/* Reads once. It moves the unread bytes. */
void vt_vnc_stream_fill(struct vt_vnc_stream *stream);
size_t vt_vnc_stream_unread(const struct vt_vnc_stream *stream);
/* The next `size` bytes, or NULL if they have not all come. */
const uint8_t *vt_vnc_stream_peek(const struct vt_vnc_stream *stream, size_t size);
const uint8_t *vt_vnc_stream_take(struct vt_vnc_stream *stream, size_t size);

/* How much can be put. Putting more ends the stream. */
size_t vt_vnc_stream_room(const struct vt_vnc_stream *stream);
void vt_vnc_stream_put(struct vt_vnc_stream *stream, const void *bytes, size_t size);
/* Returns whether all has been sent. */
bool vt_vnc_stream_flush(struct vt_vnc_stream *stream);
