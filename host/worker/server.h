/* Serves a context's rings, each on a thread of its own. */
#pragma once

#include "host/worker/core/worker.h"
#include "protocol/abi/ring.h"

/* Returns when the context ends. */
void vt_server_run_main(struct vt_worker *worker);

/* Tells the device process that the worker does not map a resource. */
void vt_server_report_release(struct vt_worker *worker, uint32_t resource);
