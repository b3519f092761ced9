/* A socket pair that outlasts a restart of the service, in systemd's store of file descriptors. */
#pragma once

#include <stdbool.h>

/* Gives the pair that an earlier run has stored, or else a new one, as vt_ipc_pair does. It stores that only
 * if systemd has started this process on its sockets. */
bool vt_fd_store_open_pair(int ends[2]);
