/* Fixed-size messages with descriptors, between the host's own processes, over SOCK_SEQPACKET pairs. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "protocol/util/fd_passing.h"

enum vt_ipc_status {
    VT_IPC_OK,
    VT_IPC_AGAIN,  /* a non-blocking socket is full or empty */
    VT_IPC_CLOSED, /* the peer has gone, or sent a message of the wrong size */
};

/* Both ends are blocking and close on exec. */
bool vt_ipc_pair(int ends[2]);

/* The descriptors stay the caller's. Raises no SIGPIPE. */
enum vt_ipc_status vt_ipc_send(int socket, const void *message, size_t size, const int *fds, size_t fd_count);

/* Receives exactly `size` bytes. `*fd_count` is the room in `fds` and then their number, and the caller
 * owns them. With `fd_count` NULL none is expected. Failure leaves no descriptor open. */
enum vt_ipc_status vt_ipc_receive(int socket, void *message, size_t size, int *fds, size_t *fd_count);

void vt_ipc_close_all(const int *fds, size_t fd_count);
