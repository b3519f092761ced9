/* Stalling and killing the processes of a host that the test started. */
#pragma once

#include "tests/support/servers.h"

/* Signals each of them that has this name. After SIGSTOP it returns once they have stopped. */
void vt_signal_host(const struct vt_test_host *host, const char *name, int signal);
