/* Serves the main ring. Where one of a program's threads would hold up another, each gets a lane: a queue of
 * its commands, which runs beside the others. docs/internals/threads.md has the design. */
#pragma once

#include "host/worker/core/worker.h"

/* A look takes some microseconds, and a thread that the driver blocks holds up the others for two of these.
 */
#define VT_WATCH_MS 1u

/* NULL if memory has run out. They last as long as the process, since a thread may be stuck in the driver. */
struct vt_lanes *vt_lanes_create(struct vt_worker *worker, int busy_fd);

/* For the process's first thread. Returns when the context ends. */
void vt_lanes_serve(struct vt_lanes *self);

/* Sets another thread to work if a lane holds up the others. It never calls the driver. Call it at each
 * heartbeat and when `busy_fd` is written, and again after VT_WATCH_MS if it returns true. */
bool vt_lanes_watch(struct vt_lanes *self);
