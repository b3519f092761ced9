/* Copies what the host's processes print to standard error, so that no child holds the terminal or the log's
 * file. A process has one relay. */
#pragma once

#include "protocol/util/error.h"

/* Starts its thread. This process's vt_log goes through it too, so that a stuck log stops only that thread.
 */
bool vt_relay_start(struct vt_error *error);
/* A descriptor that can only be written, for one child. The caller closes it. -1 on failure. */
int vt_relay_connect(struct vt_error *error);
/* Writes what is left, unless the log stands still for seconds. The relay need not have started. */
void vt_relay_stop(void);
