/* Passing descriptors over a Unix socket. */
#include "protocol/util/fd_passing.h"

#include <errno.h>
#include <string.h>
#include <sys/socket.h>

#include "protocol/util/util.h"

union rights_message {
    struct cmsghdr header;
    char bytes[CMSG_SPACE(VT_MAX_PASSED_FDS * sizeof(int))];
};

ssize_t vt_send_with_fds(int socket, const void *bytes, size_t size, const int *fds, size_t fd_count)
{
    union rights_message rights = {.bytes = {0}};
    struct iovec data = {(void *)bytes, size};
    struct msghdr message = {.msg_iov = &data, .msg_iovlen = 1};
    if (fd_count > VT_MAX_PASSED_FDS) {
        errno = EINVAL;
        return -1;
    }
    if (fd_count) {
        message.msg_control = rights.bytes;
        message.msg_controllen = CMSG_SPACE(fd_count * sizeof(int));
        rights.header.cmsg_level = SOL_SOCKET;
        rights.header.cmsg_type = SCM_RIGHTS;
        rights.header.cmsg_len = CMSG_LEN(fd_count * sizeof(int));
        memcpy(CMSG_DATA(&rights.header), fds, fd_count * sizeof(int));
    }
    ssize_t sent;
    do
        sent = sendmsg(socket, &message, MSG_NOSIGNAL);
    while (sent < 0 && errno == EINTR);
    return sent;
}

ssize_t vt_receive_with_fds(int socket, void *bytes, size_t size, int flags, struct vt_received_fds *received)
{
    union rights_message rights;
    struct iovec data = {bytes, size};
    struct msghdr message = {.msg_iov = &data, .msg_iovlen = 1, .msg_control = rights.bytes};
    /* CMSG_SPACE rounds up, and could let one more descriptor in. */
    message.msg_controllen = CMSG_LEN(VT_MIN(received->room, VT_MAX_PASSED_FDS) * sizeof(int));
    received->count = 0;
    received->were_cut = false;
    ssize_t length;
    do
        length = recvmsg(socket, &message, flags | MSG_CMSG_CLOEXEC);
    while (length < 0 && errno == EINTR);
    if (length < 0)
        return length;

    const struct cmsghdr *header = CMSG_FIRSTHDR(&message);
    if (header && header->cmsg_level == SOL_SOCKET && header->cmsg_type == SCM_RIGHTS)
        received->count = (header->cmsg_len - CMSG_LEN(0)) / sizeof(int);
    if (received->count)
        memcpy(received->fds, CMSG_DATA(header), received->count * sizeof(int));
    received->were_cut = message.msg_flags & MSG_CTRUNC;
    return length;
}
