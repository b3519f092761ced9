/* What the device process may ask of the supervisor: children, their pauses and their ends. */
#pragma once

#include <stdbool.h>

#include "host/ipc/supervisor.h"
#include "protocol/util/error.h"

/* One thread at a time may call these. None waits, unless the supervisor is hundreds of requests behind. */

/* Returns a SOCK_SEQPACKET socket to a confined child, blocking and for the caller to close, or -1. The
 * socket takes messages at once. A worker is the warm spare if there is one. `*id` is never 0 and never used
 * again. Exactly one event tells of its end, or that it could not start; ignore an id that you do not know.
 */
int vt_supervisor_start_child(struct vt_supervisor_link *link, enum vt_child_kind kind, uint64_t *id,
                              struct vt_error *error);

/* Sends SIGKILL, and logs nothing. An id that has already ended is ignored. */
void vt_supervisor_kill_child(const struct vt_supervisor_link *link, uint64_t id);

/* From its event until it is resumed, the child writes nothing, not even if it dies. `pause` is not 0. */
void vt_supervisor_pause_child(const struct vt_supervisor_link *link, uint64_t id, uint64_t pause);
void vt_supervisor_resume_child(const struct vt_supervisor_link *link, uint64_t id);

/* A child that has ended has been reaped: it maps nothing any more, and its account is refunded. */
bool vt_supervisor_next_event(struct vt_supervisor_link *link, struct vt_child_event *event);
