/* The profile's independent queues over the driver's one.
 *
 * A queue is a list of operations: semaphore waits, segments of command buffers, and signals. A device's
 * scheduler runs one at a time, to its end. So the driver's events, queries and memory always show how far
 * each queue has come. Fences and semaphores are the layer's own, and the driver never waits for one. */
#pragma once

#include <pthread.h>
#include <sys/queue.h>

#include "tests/render/layer/layer.h"

/* What the specification lets an operation overtake. Stage and access masks count as full. */
enum ordering {
    ORDERING_NONE,    /* a transfer or a dispatch, which may overtake anything but a barrier */
    ORDERING_AFTER,   /* a signal, or a command on an event or a query: it overtakes nothing */
    ORDERING_BARRIER, /* it overtakes nothing, and nothing overtakes it */
};

/* A fence or a semaphore. A binary semaphore's value counts its signals, and the nth wait is for the nth. */
struct sync {
    enum {
        SYNC_FENCE,
        SYNC_BINARY,
        SYNC_TIMELINE
    } type;
    uint64_t value;
    uint64_t submitted_signals;
    uint64_t submitted_waits;
    uint64_t finished_waits;
};

struct operation {
    TAILQ_ENTRY(operation) link;
    enum {
        OPERATION_WAIT,
        OPERATION_SEGMENT,
        OPERATION_SIGNAL
    } type;
    const struct segment *segment;
    struct sync *sync;
    uint64_t value;
};

struct queue {
    void *loader_data;
    struct device *device;
    TAILQ_HEAD(, operation) operations;
    uint64_t paused_until;
};

struct device {
    LIST_ENTRY(device) link;
    VkDevice handle;
    VkQueue driver_queue;
    /* Held while the driver's queue works, and for the calls in which lavapipe touches that queue. It is
     * taken after `queues_lock`. */
    pthread_mutex_t driver_lock;
    pthread_t scheduler;
    bool is_stopping;
    const struct operation *running; /* still in its queue's list */
    struct queue queues[PROFILE_MAX_QUEUES];
};

/* Guards all of the above. Every change is broadcast. */
extern pthread_mutex_t queues_lock;
extern pthread_cond_t queues_changed;

/* ---- With the lock held ---- */

/* Starts its scheduler if this is the first call for the device. */
struct device *device_of(VkDevice handle);
/* Waits for the next change. False once `deadline`, a vt_now(), has passed. */
bool await_change(uint64_t deadline);
void queue_append(struct queue *queue, struct operation operation);
void queue_await_idle(const struct queue *queue);

/* These check the rules of submission, and give the operation to append. Only a timeline heeds `value`. */
struct operation sync_submit_wait(VkSemaphore semaphore, uint64_t value);
struct operation sync_submit_signal(const void *fence_or_semaphore, uint64_t value);
/* Carries out a signal, or a wait whose value has been reached. */
void sync_execute(const struct operation *operation);

/* ---- Without it ---- */

/* Takes the device's `driver_lock`, and returns it for the caller to release. */
pthread_mutex_t *device_lock_driver(VkDevice handle);
