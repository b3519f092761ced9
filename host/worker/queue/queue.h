/* A queue, and its submissions. One waits in the queue's backlog if it may block in the driver (backlog.h),
 * and is then watched until it has finished (progress.h). */
#pragma once

#include "host/worker/core/logical_device.h"

struct vt_submission {
    struct vt_submission *next;
    VkFence fence;
    uint64_t number;             /* among all the worker's */
    struct vt_writer semaphores; /* struct vt_semaphore *: each that it is a user of */
};

struct vt_queue {
    struct vt_queue *next; /* changes under the device's backlog lock */
    struct vt_logical_device *device;
    VkQueue handle;
    _Atomic uint32_t *completed; /* where the guest reads its serial */
    uint32_t slot;               /* that place, if it is in the context page */
    struct vt_mapping *mapping;  /* or else the resource that it is in */
    _Atomic uint32_t unfinished;

    /* Guarded by the device's backlog lock. */
    struct {
        struct vt_deferred *first; /* stays until the driver has taken it */
        struct vt_deferred *last;
        uint64_t first_since;
        pthread_cond_t has_work;
        pthread_t thread;
        bool has_thread;
        bool is_stopping;
    } backlog;

    pthread_mutex_t lock; /* guards the rest */
    pthread_cond_t has_work;
    pthread_cond_t has_retired;
    pthread_t watcher;
    bool has_watcher;
    struct vt_submission *oldest;
    struct vt_submission *newest;
    struct vt_submission *finished; /* the latest; the driver may still be tidying up after it */
    struct vt_submission *spares;
    uint32_t serial;
    bool is_watched; /* by its watcher, until nothing is left to wait for */
    bool is_stopping;
};

/* Waits until all the device's submissions have finished, and frees its queues. */
void vt_queues_destroy(struct vt_logical_device *device);
