/* Submissions that may block in the driver. */
#include "host/worker/queue/backlog.h"

#include <stdlib.h>
#include <unistd.h>

#include "host/worker/queue/progress.h"

/* Kernels make a caller wait once some dozens of jobs are queued. */
#define SHALLOW 8u
#define STUCK_AFTER (100 * VT_MS)
/* Past the first, a guest's thread waits as it would in the driver. Past the second the main ring does, which
 * only a guest that does not ask comes to. */
#define FULL_BYTES (UINT64_C(8) << 20)
#define MAX_BYTES (UINT64_C(64) << 20)

struct vt_deferred {
    struct vt_deferred *next;
    struct vt_submission *submission;
    uint64_t number;
    const struct vt_dependency *dependencies;
    const struct vt_command *command;
    union vt_args args;
    struct vt_arena arena;
};

/* ---- With the device's backlog lock held ---- */

static bool has_passed(const struct vt_queue *queue, uint64_t number)
{
    return !queue->backlog.first || queue->backlog.first->number > number;
}

static void await_passing(struct vt_queue *queue, uint64_t number)
{
    while (!has_passed(queue, number))
        pthread_cond_wait(&queue->device->backlog_moved, &queue->device->backlog_lock);
}

static uint64_t size_of(const struct vt_deferred *deferred)
{
    return sizeof(*deferred) + deferred->arena.extra_size;
}

static void hand_to_driver(struct vt_queue *queue, struct vt_deferred *deferred)
{
    struct vt_logical_device *device = queue->device;
    const struct vt_command *command = deferred->command;
    for (const struct vt_dependency *it = deferred->dependencies; it; it = it->next)
        await_passing(it->queue, it->number);

    pthread_mutex_unlock(&device->backlog_lock);
    vt_handlers[command->opcode].invoke(device->procs[command->opcode], &deferred->args);
    VkResult result = vt_command_result(command, &deferred->args);
    if (result == VK_SUCCESS) {
        vt_progress_watch(queue, deferred->submission);
    } else {
        vt_worker_fail(device->worker, "%s: the host's driver failed with VkResult %d", command->name,
                       result);
        vt_progress_cancel(queue, deferred->submission);
    }
    pthread_mutex_lock(&device->backlog_lock);

    queue->backlog.first = deferred->next;
    queue->backlog.first_since = vt_now();
    atomic_fetch_sub(&device->worker->backlog_size, size_of(deferred));
    pthread_cond_broadcast(&device->backlog_moved);
    vt_arena_fini(&deferred->arena);
    free(deferred);
}

/* ---- Without it ---- */

static void *work_off(void *data)
{
    struct vt_queue *queue = data;
    pthread_mutex_lock(&queue->device->backlog_lock);
    while (queue->backlog.first || !queue->backlog.is_stopping) {
        if (queue->backlog.first)
            hand_to_driver(queue, queue->backlog.first);
        else
            pthread_cond_wait(&queue->backlog.has_work, &queue->device->backlog_lock);
    }
    pthread_mutex_unlock(&queue->device->backlog_lock);
    return NULL;
}

bool vt_backlog_has_passed(struct vt_queue *queue, uint64_t number)
{
    pthread_mutex_lock(&queue->device->backlog_lock);
    bool passed = has_passed(queue, number);
    pthread_mutex_unlock(&queue->device->backlog_lock);
    return passed;
}

bool vt_backlog_is_needless(struct vt_queue *queue)
{
    return atomic_load(&queue->unfinished) <= SHALLOW && vt_backlog_has_passed(queue, UINT64_MAX);
}

bool vt_backlog_is_full(struct vt_queue *queue)
{
    return atomic_load(&queue->device->worker->backlog_size) > FULL_BYTES &&
           !vt_backlog_has_passed(queue, UINT64_MAX);
}

void vt_backlog_add(struct vt_queue *queue, struct vt_call *call, const void *args,
                    struct vt_submission *submission, const struct vt_dependency *dependencies)
{
    struct vt_logical_device *device = queue->device;
    while (atomic_load(&call->worker->backlog_size) > MAX_BYTES)
        usleep(1000);
    queue->backlog.has_thread =
        queue->backlog.has_thread || !pthread_create(&queue->backlog.thread, NULL, work_off, queue);
    struct vt_deferred *deferred = queue->backlog.has_thread ? malloc(sizeof(*deferred)) : NULL;
    if (!deferred) {
        vt_call_fail(call, "the host is out of memory or threads");
        vt_progress_cancel(queue, submission);
        return;
    }
    *deferred = (struct vt_deferred){NULL,         submission,    submission->number,
                                     dependencies, call->command, .arena = vt_arena_detach(&call->arena)};
    memcpy(&deferred->args, args, call->command->layout->size);
    atomic_fetch_add(&call->worker->backlog_size, size_of(deferred));

    pthread_mutex_lock(&device->backlog_lock);
    if (!queue->backlog.first)
        queue->backlog.first_since = vt_now();
    *(queue->backlog.first ? &queue->backlog.last->next : &queue->backlog.first) = deferred;
    queue->backlog.last = deferred;
    pthread_mutex_unlock(&device->backlog_lock);
    pthread_cond_signal(&queue->backlog.has_work);
}

/* The driver has had no chance to take anything while its VM was paused. */
static uint64_t time_when_stuck(const struct vt_queue *queue)
{
    const struct vt_pause_page *page = queue->device->worker->start.pause_page;
    uint64_t resumed_at = page ? atomic_load(&page->resumed_at) : 0;
    return VT_MAX(queue->backlog.first_since, resumed_at) + STUCK_AFTER;
}

void vt_backlog_catch_up(struct vt_logical_device *device)
{
    if (!atomic_load(&device->worker->backlog_size))
        return;
    pthread_mutex_lock(&device->backlog_lock);
    for (const struct vt_queue *queue = device->queues; queue; queue = queue->next) {
        while (queue->backlog.first) {
            uint64_t now = vt_now();
            uint64_t stuck = time_when_stuck(queue);
            if (now >= stuck)
                break;
            const struct timespec until = {(time_t)(stuck / (1000 * VT_MS)), (long)(stuck % (1000 * VT_MS))};
            pthread_cond_clockwait(&device->backlog_moved, &device->backlog_lock, CLOCK_MONOTONIC, &until);
        }
    }
    pthread_mutex_unlock(&device->backlog_lock);
}

void vt_backlog_await(struct vt_logical_device *device)
{
    pthread_mutex_lock(&device->backlog_lock);
    for (struct vt_queue *queue = device->queues; queue; queue = queue->next) {
        if (queue->backlog.first)
            await_passing(queue, queue->backlog.last->number);
    }
    pthread_mutex_unlock(&device->backlog_lock);
}

void vt_backlog_finish(struct vt_queue *queue)
{
    pthread_mutex_lock(&queue->device->backlog_lock);
    queue->backlog.is_stopping = true;
    pthread_mutex_unlock(&queue->device->backlog_lock);
    pthread_cond_signal(&queue->backlog.has_work);
    if (queue->backlog.has_thread)
        pthread_join(queue->backlog.thread, NULL);
}
