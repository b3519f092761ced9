/* Whole messages on the stream sockets to QEMU. */
#pragma once

#include "host/device/vhost/protocol.h"

/* Sends the header, `words`, and then `pixels`; the header's size is theirs together. Raises no SIGPIPE. */
bool vt_vhost_send(int socket, uint32_t request, uint32_t flags, const void *words, size_t words_size,
                   const void *pixels, size_t pixels_size);

/* A message that may arrive in parts. Zeroed, it is empty. */
struct vt_vhost_message {
    struct vt_vhost_header header;
    union vt_vhost_payload payload;
    int fds[VT_VHOST_TABLE_SIZE]; /* whoever takes one puts -1 in its place */
    uint32_t fd_count;
    size_t received;
};

enum vt_vhost_progress {
    VT_VHOST_WHOLE,
    VT_VHOST_PARTIAL,
    VT_VHOST_CLOSED,
    VT_VHOST_MALFORMED,
};

/* Reads more of it from a non-blocking socket, and nothing beyond it. */
enum vt_vhost_progress vt_vhost_receive(int socket, struct vt_vhost_message *message);
/* Closes the descriptors that are left, and empties it. */
void vt_vhost_message_clear(struct vt_vhost_message *message);
