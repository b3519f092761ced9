/* Whole messages on the stream sockets to QEMU. */
#pragma once

#include <sys/socket.h>

#include "host/device/vhost/protocol.h"

/* Sends the header, `words`, and then `pixels`; the header's size is theirs together. Raises no SIGPIPE. */
bool vt_vhost_send(int socket, uint32_t request, uint32_t flags, const void *words, size_t words_size,
                   const void *pixels, size_t pixels_size);

/* How far a send has come. Linux writes the count, even if the sender is killed during the call. */
struct vt_vhost_send_record {
    struct mmsghdr call;
    _Atomic uint32_t size; /* of the bytes that the call was to send */
    _Atomic bool is_begun; /* an earlier call has sent the first of them */
};

/* The same as vt_vhost_send. */
bool vt_vhost_send_recorded(int socket, struct vt_vhost_send_record *record,
                            const struct vt_vhost_header *header, const void *words, size_t words_size,
                            const void *pixels);
/* Ends with zeros a message that a dead process has left unfinished, since QEMU stands still until it has
 * all.
 */
bool vt_vhost_finish_send(int socket, struct vt_vhost_send_record *record);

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
