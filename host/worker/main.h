/* The entry points of a worker process, and of the start-up probe. Both run in a confined child. */
#pragma once

#include "host/worker/core/start.h"

void vt_probe_run(const struct vt_config *config, uint32_t gpu, struct vt_probe *probe);

/* Loads the driver, waits for its context, and serves it. Then it ends the process with status 0, also when
 * it ended the context for the guest's fault, and has logged the cause. It returns a status only if it cannot
 * start. */
int vt_worker_main(const struct vt_worker_start *start);
