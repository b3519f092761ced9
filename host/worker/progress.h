/* Tells the guest how far each queue has come. Every submission gets a fence of the worker's, and as these
 * signal in turn, the queue's serial in the context page rises.
 *
 * Each queue has a thread that waits for its fences. Waking it takes longer than a small submission runs,
 * so the main ring's thread looks after the latest one itself while it spins for its next command: that
 * queue is worker->unwatched. All functions here are for that thread. */
#pragma once

#include "host/worker/logical_device.h"

/* NULL if memory has run out. */
struct vt_queue *vt_queue_create(struct vt_logical_device *device, uint32_t slot);
/* Waits until all its submissions have finished. */
void vt_queue_destroy(struct vt_queue *queue);

/* The fence for the next submission, or null if the context has ended. */
VkFence vt_queue_begin(struct vt_queue *queue);
/* After a vt_queue_begin that gave a fence. */
void vt_queue_end(struct vt_queue *queue, bool was_submitted);

/* Looks at the unwatched queue, if there is one, without waiting. */
void vt_progress_poll(struct vt_worker *worker);
/* Leaves the unwatched queue to its own thread. Call it before anything that may take long. */
void vt_progress_hand_over(struct vt_worker *worker);

/* Whether all queues have finished their share of the worker's first `submission_count` submissions. */
bool vt_progress_has_finished(struct vt_worker *worker, uint64_t submission_count);
