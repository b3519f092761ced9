/* Fixed-size messages with descriptors, between the host's own processes. */
#include "host/ipc/socket.h"

#include <errno.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

union control {
    struct cmsghdr header;
    char bytes[CMSG_SPACE(VT_IPC_MAX_FDS * sizeof(int))];
};

bool vt_ipc_pair(int ends[2])
{
    return socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends) == 0;
}

enum vt_ipc_status vt_ipc_send(int socket, const void *message, size_t size, const int *fds, size_t fd_count)
{
    union control control = {.bytes = {0}};
    struct iovec data = {(void *)message, size};
    struct msghdr header = {.msg_iov = &data, .msg_iovlen = 1};
    if (fd_count > VT_IPC_MAX_FDS)
        return VT_IPC_CLOSED;
    if (fd_count) {
        header.msg_control = control.bytes;
        header.msg_controllen = CMSG_SPACE(fd_count * sizeof(int));
        control.header.cmsg_level = SOL_SOCKET;
        control.header.cmsg_type = SCM_RIGHTS;
        control.header.cmsg_len = CMSG_LEN(fd_count * sizeof(int));
        memcpy(CMSG_DATA(&control.header), fds, fd_count * sizeof(int));
    }
    ssize_t sent;
    do
        sent = sendmsg(socket, &header, MSG_NOSIGNAL);
    while (sent < 0 && errno == EINTR);
    if (sent < 0 && errno == EAGAIN)
        return VT_IPC_AGAIN;
    return sent == (ssize_t)size ? VT_IPC_OK : VT_IPC_CLOSED;
}

enum vt_ipc_status vt_ipc_receive(int socket, void *message, size_t size, int *fds, size_t *fd_count)
{
    union control control;
    struct iovec data = {message, size};
    struct msghdr header = {
        .msg_iov = &data, .msg_iovlen = 1, .msg_control = control.bytes, .msg_controllen = sizeof(control)};
    size_t room = 0;
    if (fd_count) {
        room = *fd_count;
        *fd_count = 0;
    }
    ssize_t received;
    do
        received = recvmsg(socket, &header, MSG_CMSG_CLOEXEC);
    while (received < 0 && errno == EINTR);
    if (received < 0)
        return errno == EAGAIN ? VT_IPC_AGAIN : VT_IPC_CLOSED;

    int arrived[VT_IPC_MAX_FDS];
    size_t count = 0;
    struct cmsghdr *rights = CMSG_FIRSTHDR(&header);
    if (rights && rights->cmsg_level == SOL_SOCKET && rights->cmsg_type == SCM_RIGHTS) {
        count = (rights->cmsg_len - CMSG_LEN(0)) / sizeof(int);
        memcpy(arrived, CMSG_DATA(rights), count * sizeof(int));
    }
    if (received != (ssize_t)size || (header.msg_flags & (MSG_TRUNC | MSG_CTRUNC)) || count > room) {
        vt_ipc_close_all(arrived, count);
        return VT_IPC_CLOSED;
    }
    if (count) {
        memcpy(fds, arrived, count * sizeof(int));
        *fd_count = count;
    }
    return VT_IPC_OK;
}

void vt_ipc_close_all(const int *fds, size_t fd_count)
{
    for (size_t i = 0; i < fd_count; i++)
        close(fds[i]);
}
