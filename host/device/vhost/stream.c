/* Whole messages on the stream sockets to QEMU. */
#include "host/device/vhost/stream.h"

#include <errno.h>
#include <sys/socket.h>
#include <unistd.h>

#include "protocol/util/fd_passing.h"
#include "protocol/util/util.h"

/* Sends some of `parts`, out of `left` bytes that the message lacks. Returns how many, or -1. */
static ssize_t send_some(int socket, struct vt_vhost_send_record *record, struct iovec *parts, size_t count,
                         size_t left)
{
    record->size = 0;
    record->call = (struct mmsghdr){.msg_hdr = {.msg_iov = parts, .msg_iovlen = count}};
    record->size = (uint32_t)left;
    if (sendmmsg(socket, &record->call, 1, MSG_NOSIGNAL) < 0)
        return errno == EINTR ? 0 : -1;
    record->is_begun = true;
    return record->call.msg_len;
}

bool vt_vhost_send_recorded(int socket, struct vt_vhost_send_record *record,
                            const struct vt_vhost_header *header, const void *words, size_t words_size,
                            const void *pixels)
{
    struct iovec parts[] = {{(void *)header, sizeof(*header)},
                            {(void *)words, words_size},
                            {(void *)pixels, header->size - words_size}};
    record->is_begun = false;
    for (size_t left = sizeof(*header) + header->size; left;) {
        ssize_t sent = send_some(socket, record, parts, VT_COUNT(parts), left);
        if (sent < 0)
            return false;
        for (struct iovec *part = parts; sent > 0; part++) {
            size_t done = VT_MIN((size_t)sent, part->iov_len);
            if (done)
                *part = (struct iovec){(char *)part->iov_base + done, part->iov_len - done};
            sent -= (ssize_t)done;
            left -= done;
        }
    }
    return true;
}

bool vt_vhost_send(int socket, uint32_t request, uint32_t flags, const void *words, size_t words_size,
                   const void *pixels, size_t pixels_size)
{
    const struct vt_vhost_header header = {request, flags, (uint32_t)(words_size + pixels_size)};
    return vt_vhost_send_recorded(socket, &(struct vt_vhost_send_record){0}, &header, words, words_size,
                                  pixels);
}

/* Linux sends kilobytes at a time, so only pixels are ever missing. */
bool vt_vhost_finish_send(int socket, struct vt_vhost_send_record *record)
{
    static const uint8_t zeros[VT_PAGE_SIZE];
    while ((record->is_begun || record->call.msg_len) && record->call.msg_len < record->size) {
        size_t left = record->size - record->call.msg_len;
        record->is_begun = true;
        if (send_some(socket, record, &(struct iovec){(void *)zeros, VT_MIN(left, sizeof(zeros))}, 1, left) <
            0)
            return false;
    }
    return true;
}

static enum vt_vhost_progress receive_part(int socket, struct vt_vhost_message *message, struct iovec part)
{
    struct vt_received_fds received = {message->fds + message->fd_count,
                                       VT_COUNT(message->fds) - message->fd_count};
    ssize_t size = vt_receive_with_fds(socket, part.iov_base, part.iov_len, 0, &received);
    if (size <= 0)
        return size < 0 && errno == EAGAIN ? VT_VHOST_PARTIAL : VT_VHOST_CLOSED;
    message->fd_count += received.count;
    message->received += (size_t)size;
    if (received.were_cut)
        return VT_VHOST_MALFORMED;
    return (size_t)size == part.iov_len ? VT_VHOST_WHOLE : VT_VHOST_PARTIAL;
}

enum vt_vhost_progress vt_vhost_receive(int socket, struct vt_vhost_message *message)
{
    const struct vt_vhost_header *header = &message->header;
    if (message->received < sizeof(*header)) {
        const struct iovec rest = {(char *)header + message->received, sizeof(*header) - message->received};
        enum vt_vhost_progress progress = receive_part(socket, message, rest);
        if (progress != VT_VHOST_WHOLE)
            return progress;
    }
    if ((header->flags & VT_VHOST_VERSION_MASK) != VT_VHOST_VERSION ||
        header->size > sizeof(message->payload))
        return VT_VHOST_MALFORMED;
    size_t done = message->received - sizeof(*header);
    if (done == header->size)
        return VT_VHOST_WHOLE;
    return receive_part(socket, message,
                        (struct iovec){(char *)&message->payload + done, header->size - done});
}

void vt_vhost_message_clear(struct vt_vhost_message *message)
{
    for (uint32_t i = 0; i < message->fd_count; i++) {
        if (message->fds[i] >= 0)
            close(message->fds[i]);
    }
    *message = (struct vt_vhost_message){0};
}
