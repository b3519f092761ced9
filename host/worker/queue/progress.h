/* Tells the guest how far each queue has come. Every submission gets a fence of the worker's, and as these
 * signal in turn, the queue's serial in the context page rises.
 *
 * Each queue has a thread that waits for its fences. Waking it takes longer than a small submission runs,
 * so the thread that has submitted looks after the latest one itself while it spins for its next command:
 * that queue is call->unwatched. The functions here are for the main ring, unless they say otherwise. */
#pragma once

#include "host/worker/core/call.h"
#include "host/worker/queue/queue.h"

/* The queue's next submission, with its fence. NULL if the context has ended. */
struct vt_submission *vt_progress_begin(struct vt_queue *queue);
/* One of these three follows. The first two are for one that the driver has taken, and the last two may be
 * called from the queue's backlog. */
void vt_progress_add(struct vt_call *call, struct vt_queue *queue, struct vt_submission *submission);
void vt_progress_watch(struct vt_queue *queue, struct vt_submission *submission);
void vt_progress_cancel(struct vt_queue *queue, struct vt_submission *submission);

/* Waits until all the queue's submissions have finished, and frees them. Its backlog must be empty. */
void vt_progress_finish(struct vt_queue *queue);

/* Looks at the unwatched queue, if there is one, without waiting. */
void vt_progress_poll(struct vt_call *call);
/* Leaves the unwatched queue to its own thread. Call it before the next command. */
void vt_progress_hand_over(struct vt_call *call);
/* Call it before a sleep. It waits a while for the unwatched queue's fence, if the guest is likely to do just
 * the same. That saves the queue's thread two sleeps, which counts where programs crowd the cores. */
void vt_progress_stay(struct vt_call *call);
/* Call it when commands have come, and before the next poll. */
void vt_progress_note_command(struct vt_call *call);

/* Returns once the serial tells of every fence that had signalled. */
void vt_progress_catch_up(struct vt_queue *queue);

/* Whether the queue has finished its submission of that number. */
bool vt_progress_has_passed(struct vt_queue *queue, uint64_t number);

/* Whether all queues have finished their share of the worker's first `submission_count` submissions. */
bool vt_progress_has_finished(struct vt_worker *worker, uint64_t submission_count);
