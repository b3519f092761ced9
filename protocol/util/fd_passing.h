/* Passing descriptors over a Unix socket, along with bytes. */
#pragma once

#include <stdbool.h>
#include <sys/types.h>

#define VT_MAX_PASSED_FDS 253 /* Linux's SCM_MAX_FD */

/* One sendmsg(), tried again after a signal. It raises no SIGPIPE, and the descriptors stay the caller's. */
ssize_t vt_send_with_fds(int socket, const void *bytes, size_t size, const int *fds, size_t fd_count);

/* The descriptors that came with some bytes. They close on exec, and are the caller's. */
struct vt_received_fds {
    int *fds;
    size_t room; /* the kernel closes those that do not fit */
    size_t count;
    bool were_cut; /* some did not fit `room`, or the process's table */
};

/* One recvmsg() with `flags`, tried again after a signal. Fills `count` and `were_cut`, also on failure. */
ssize_t vt_receive_with_fds(int socket, void *bytes, size_t size, int flags,
                            struct vt_received_fds *received);
