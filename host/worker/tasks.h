/* Commands of the main ring that have been dealt out to their threads' lanes. A task is a run of one thread's
 * commands that stood together on the ring. Sets of lanes are bit masks. The caller does the locking. */
#pragma once

#include "host/worker/ordering.h"
#include "host/worker/ring.h"

struct vt_lane {
    /* The position of its first unfinished command, or UINT64_MAX. The thread that runs it needs no lock. */
    _Alignas(64) _Atomic uint64_t progress;
    uint32_t thread; /* the guest's, while it has commands */
    struct vt_task *first;
    struct vt_task *last;
};

struct vt_tasks {
    struct vt_lane lanes[VT_MAX_LANES];
    struct vt_worker *worker;
    uint32_t queued; /* the lanes that have any */
    size_t bytes;
    struct vt_ordering *ordering; /* once it is needed */
    struct vt_task *first_unordered;
    struct vt_task *last_unordered;
};

void vt_tasks_init(struct vt_tasks *self, struct vt_worker *worker);

/* The lane that the thread has, or else the first free one. False if none is. */
bool vt_tasks_find_lane(const struct vt_tasks *self, uint32_t thread, uint32_t *lane);
/* Takes over the data of `requests`, which are whole commands. False if memory has run out. */
bool vt_tasks_add(struct vt_tasks *self, uint32_t lane, uint32_t thread, struct vt_requests requests);

/* Finds the lane with the oldest command that can go on beside those that are running. False if there is
 * none, or if the context has ended. */
bool vt_tasks_find_ready(struct vt_tasks *self, uint32_t running, uint32_t *lane);
/* The commands of the lane's first task, up to the first that still has to wait. */
struct vt_requests vt_tasks_ready_part(struct vt_tasks *self, uint32_t lane);
/* That task has run up to `at`. */
void vt_tasks_advance(struct vt_tasks *self, uint32_t lane, size_t at);

/* How far the slowest of those lanes has come. */
uint64_t vt_tasks_progress(struct vt_tasks *self, uint32_t lanes);

/* `next` is NULL if it has no commands. */
static inline void vt_lane_set_progress(struct vt_lane *lane, const struct vt_requests *next)
{
    atomic_store_explicit(&lane->progress, next ? vt_requests_position(next) : UINT64_MAX,
                          memory_order_release);
}
