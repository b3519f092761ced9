/* Submissions that may block in the driver, as one does that waits for a semaphore whose signal is not under
 * way yet. What would end the block may be the next command on the main ring, so a thread of the queue's
 * makes them. */
#pragma once

#include "host/worker/core/call.h"
#include "host/worker/queue/queue.h"

/* An earlier submission on another queue, which uses the same binary semaphore. */
struct vt_dependency {
    const struct vt_dependency *next;
    struct vt_queue *queue;
    uint64_t number;
};

/* All are for the main ring, unless they say otherwise. */

/* Whether a submission without waits may go straight to the driver. */
bool vt_backlog_is_needless(struct vt_queue *queue);
/* Whether the guest should hold its submissions back. */
bool vt_backlog_is_full(struct vt_queue *queue);
/* Takes over the submission, and the command with what it points to. The driver gets it after `dependencies`,
 * a list in the command's arena. */
void vt_backlog_add(struct vt_queue *queue, struct vt_call *call, const void *args,
                    struct vt_submission *submission, const struct vt_dependency *dependencies);

/* Waits until the driver has all earlier submissions, other than behind one that is stuck. */
void vt_backlog_catch_up(struct vt_logical_device *device);
/* For any ring: the same, however long it takes. */
void vt_backlog_await(struct vt_logical_device *device);
/* Whether the driver has been given every submission of the queue's up to that number. */
bool vt_backlog_has_passed(struct vt_queue *queue, uint64_t number);
/* Empties the backlog, and ends its thread. */
void vt_backlog_finish(struct vt_queue *queue);
