/* The server's side of a WebSocket (RFC 6455): the answer to a browser's request, and frames. */
#pragma once

#include "host/common/config.h"
#include "protocol/util/error.h"

#define VT_WEBSOCKET_MAX_HEAD 14u
#define VT_WEBSOCKET_MAX_CONTROL 125u
#define VT_WEBSOCKET_ANSWER_SIZE 512u

enum vt_websocket_opcode {
    VT_WEBSOCKET_CONTINUATION = 0,
    VT_WEBSOCKET_BINARY = 2,
    VT_WEBSOCKET_PING = 9,
    VT_WEBSOCKET_PONG = 10,
};

/* Begins as zeros. */
struct vt_websocket {
    uint8_t head[VT_WEBSOCKET_MAX_HEAD]; /* of the frame that is coming in */
    size_t head_size;
    uint64_t length; /* of its payload, once the head is whole */
    uint64_t taken;
    uint8_t ping[VT_WEBSOCKET_MAX_CONTROL]; /* the latest */
    size_t ping_size;
    bool owes_pong;
};

/* Writes the HTTP answer to `request`, which may be a refusal. The request must come from no page, from one
 * on loopback, from one that `admission` names, or under TLS from one on the host that it asks for. */
bool vt_websocket_answer(const char *request, const struct vt_vnc_admission *admission, bool has_tls,
                         char answer[VT_WEBSOCKET_ANSWER_SIZE], struct vt_error *error);
/* Replaces any part of the stream of frames by the data in it. False if the peer closes or breaks a rule. */
bool vt_websocket_unframe(struct vt_websocket *websocket, uint8_t *bytes, size_t *size);
/* Returns the head's size. */
size_t vt_websocket_write_head(uint8_t *head, enum vt_websocket_opcode opcode, size_t length);
