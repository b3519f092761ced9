/* Side rings, and the commands that concern the rings and their resources. */
#pragma once

#include "host/worker/core/worker.h"

/* Tells the device process that the worker does not map a resource. */
void vt_server_report_release(struct vt_worker *worker, uint32_t resource);
