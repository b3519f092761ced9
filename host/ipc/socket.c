/* Fixed-size messages with descriptors, between the host's own processes. */
#include "host/ipc/socket.h"

#include <errno.h>
#include <sys/socket.h>
#include <unistd.h>

bool vt_ipc_pair(int ends[2])
{
    return socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends) == 0;
}

enum vt_ipc_status vt_ipc_send(int socket, const void *message, size_t size, const int *fds, size_t fd_count)
{
    ssize_t sent = vt_send_with_fds(socket, message, size, fds, fd_count);
    if (sent < 0 && errno == EAGAIN)
        return VT_IPC_AGAIN;
    return sent == (ssize_t)size ? VT_IPC_OK : VT_IPC_CLOSED;
}

enum vt_ipc_status vt_ipc_receive(int socket, void *message, size_t size, int *fds, size_t *fd_count)
{
    struct vt_received_fds received = {fds};
    if (fd_count) {
        received.room = *fd_count;
        *fd_count = 0;
    }
    ssize_t length = vt_receive_with_fds(socket, message, size, MSG_TRUNC, &received);
    if (length < 0)
        return errno == EAGAIN ? VT_IPC_AGAIN : VT_IPC_CLOSED;
    if (length != (ssize_t)size || received.were_cut) {
        vt_ipc_close_all(fds, received.count);
        return VT_IPC_CLOSED;
    }
    if (fd_count)
        *fd_count = received.count;
    return VT_IPC_OK;
}

void vt_ipc_close_all(const int *fds, size_t fd_count)
{
    for (size_t i = 0; i < fd_count; i++)
        close(fds[i]);
}
