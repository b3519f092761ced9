/* The worker's lanes on one thread, so that an input decides which commands go ahead of which. */
#pragma once

#include "host/worker/tasks.h"

/* Puts a command in a guest thread's lane. Without a free lane, all that is pending runs first. */
void vt_schedule_add(struct vt_tasks *tasks, struct vt_call *call, uint32_t thread, uint64_t position,
                     const struct vt_header *header, const uint8_t *payload);

/* Runs all that is pending. The oldest command acts as if it blocked for as long as any other can go on. */
void vt_schedule_drain(struct vt_tasks *tasks, struct vt_call *call);
