/* Tells the guest how far each queue has come. */
#include "host/worker/queue/progress.h"

#include <stdlib.h>

#include "host/worker/queue/backlog.h"
#include "host/worker/queue/semaphore.h"

/* Far more than a program keeps in flight, and it bounds the fences that a blocked queue can pile up. */
#define MAX_UNFINISHED (1u << 20)

/* A guest that has sent nothing during this many submissions in a row is taken to wait for each. If it does
 * not, its next command is late by at most LONGEST_STAY, and the count begins again. */
#define QUIET_SUBMISSIONS 16u
#define LONGEST_STAY (4 * VT_MS)

static void put_semaphores(struct vt_submission *submission)
{
    struct vt_semaphore **semaphores = (struct vt_semaphore **)submission->semaphores.data;
    for (size_t i = 0; i < submission->semaphores.size / sizeof(void *); i++)
        vt_semaphore_put(semaphores[i]);
    submission->semaphores.size = 0;
}

/* Retires the oldest submission if its fence signals, as `wait` has it. Only one thread at a time looks
 * after a queue, so the lock is not held meanwhile. Returns whether more are left. */
static bool retire(struct vt_queue *queue, struct vt_submission *oldest, bool wait)
{
    struct vt_logical_device *device = queue->device;
    struct vt_worker *worker = device->worker;
    VkResult result = wait ? device->wait_for_fences(device->handle, 1, &oldest->fence, VK_TRUE, UINT64_MAX)
                           : device->get_fence_status(device->handle, oldest->fence);
    if (result == VK_NOT_READY || result == VK_TIMEOUT)
        return true;
    if (result != VK_SUCCESS)
        vt_worker_fail(worker, "the host's GPU has failed (VkResult %d); see the host's kernel log", result);

    pthread_mutex_lock(&queue->lock);
    queue->oldest = oldest->next;
    oldest->next = NULL;
    if (queue->finished) {
        put_semaphores(queue->finished);
        queue->finished->next = queue->spares;
        queue->spares = queue->finished;
    }
    queue->finished = oldest;
    atomic_fetch_sub(&queue->unfinished, 1);
    atomic_fetch_sub(&worker->unfinished, 1);
    bool has_more = queue->oldest != NULL;
    queue->is_watched &= has_more;
    if (result == VK_SUCCESS)
        atomic_store_explicit(queue->completed, ++queue->serial, memory_order_release);
    pthread_mutex_unlock(&queue->lock);
    pthread_cond_signal(&queue->has_retired);
    vt_worker_ring(worker, &worker->page->news);
    return has_more;
}

static void *watch(void *data)
{
    struct vt_queue *queue = data;
    for (;;) {
        pthread_mutex_lock(&queue->lock);
        while (!queue->is_watched && !queue->is_stopping)
            pthread_cond_wait(&queue->has_work, &queue->lock);
        struct vt_submission *oldest = queue->oldest;
        pthread_mutex_unlock(&queue->lock);
        if (!oldest)
            return NULL;
        retire(queue, oldest, true);
    }
}

void vt_progress_poll(struct vt_call *call)
{
    struct vt_queue *queue = call->unwatched;
    if (queue && !retire(queue, queue->oldest, false))
        call->unwatched = NULL;
}

/* With the queue's lock held, which it releases. */
static void wake_watcher(struct vt_queue *queue)
{
    queue->is_watched = true;
    queue->has_watcher = queue->has_watcher || !pthread_create(&queue->watcher, NULL, watch, queue);
    bool has_watcher = queue->has_watcher;
    pthread_mutex_unlock(&queue->lock);
    pthread_cond_signal(&queue->has_work);
    if (!has_watcher)
        vt_worker_fail(queue->device->worker,
                       "the host cannot start a thread for a queue; raise its limit on processes");
}

void vt_progress_hand_over(struct vt_call *call)
{
    vt_progress_poll(call);
    struct vt_queue *queue = call->unwatched;
    if (!queue)
        return;
    call->unwatched = NULL;
    pthread_mutex_lock(&queue->lock);
    wake_watcher(queue);
}

void vt_progress_note_command(struct vt_call *call)
{
    if (call->quiet_submissions && call->worker->unfinished)
        call->quiet_submissions = 0;
}

void vt_progress_stay(struct vt_call *call)
{
    const struct vt_queue *queue = call->unwatched;
    if (queue && call->quiet_submissions < QUIET_SUBMISSIONS)
        call->quiet_submissions++;
    else if (queue)
        queue->device->wait_for_fences(queue->device->handle, 1, &queue->oldest->fence, VK_TRUE,
                                       LONGEST_STAY);
}

void vt_progress_catch_up(struct vt_queue *queue)
{
    const struct vt_logical_device *device = queue->device;
    pthread_mutex_lock(&queue->lock);
    while (queue->oldest && queue->has_watcher &&
           device->get_fence_status(device->handle, queue->oldest->fence) == VK_SUCCESS)
        pthread_cond_wait(&queue->has_retired, &queue->lock);
    pthread_mutex_unlock(&queue->lock);
}

bool vt_progress_has_passed(struct vt_queue *queue, uint64_t number)
{
    pthread_mutex_lock(&queue->lock);
    const bool has_passed = queue->finished && queue->finished->number >= number;
    pthread_mutex_unlock(&queue->lock);
    return has_passed;
}

bool vt_progress_has_finished(struct vt_worker *worker, uint64_t submission_count)
{
    bool has_finished = true;
    for (const struct vt_logical_device *device = worker->devices; device; device = device->next) {
        for (struct vt_queue *queue = device->queues; queue; queue = queue->next) {
            has_finished &= vt_backlog_has_passed(queue, submission_count);
            pthread_mutex_lock(&queue->lock);
            has_finished &= !queue->oldest || queue->oldest->number > submission_count;
            pthread_mutex_unlock(&queue->lock);
        }
    }
    return has_finished;
}

static void destroy_submissions(struct vt_logical_device *device, struct vt_submission *list)
{
    for (struct vt_submission *next; list; list = next) {
        next = list->next;
        put_semaphores(list);
        vt_writer_release(&list->semaphores);
        device->destroy_fence(device->handle, list->fence, NULL);
        free(list);
    }
}

void vt_progress_finish(struct vt_queue *queue)
{
    struct vt_logical_device *device = queue->device;
    pthread_mutex_lock(&queue->lock);
    queue->is_stopping = true;
    pthread_mutex_unlock(&queue->lock);
    pthread_cond_signal(&queue->has_work);
    if (queue->has_watcher)
        pthread_join(queue->watcher, NULL);
    else
        watch(queue);

    if (queue->finished)
        device->wait_for_queue(queue->handle);
    destroy_submissions(device, queue->finished);
    destroy_submissions(device, queue->spares);
}

static struct vt_submission *take_submission(struct vt_queue *queue)
{
    struct vt_logical_device *device = queue->device;
    pthread_mutex_lock(&queue->lock);
    struct vt_submission *submission = queue->spares;
    if (submission)
        queue->spares = submission->next;
    pthread_mutex_unlock(&queue->lock);

    VkResult result = VK_ERROR_OUT_OF_HOST_MEMORY;
    if (submission) {
        submission->next = NULL;
        result = device->reset_fences(device->handle, 1, &submission->fence);
    } else if ((submission = calloc(1, sizeof(*submission)))) {
        submission->semaphores.alloc = &vt_system_alloc;
        const VkFenceCreateInfo info = {VK_STRUCTURE_TYPE_FENCE_CREATE_INFO};
        result = device->create_fence(device->handle, &info, NULL, &submission->fence);
        submission->fence = result == VK_SUCCESS ? submission->fence : VK_NULL_HANDLE;
    }
    if (result == VK_SUCCESS)
        return submission;
    destroy_submissions(device, submission);
    vt_worker_fail(device->worker, "the host's driver has no fence for a submission (VkResult %d)", result);
    return NULL;
}

struct vt_submission *vt_progress_begin(struct vt_queue *queue)
{
    struct vt_worker *worker = queue->device->worker;
    if (atomic_fetch_add(&worker->unfinished, 1) >= MAX_UNFINISHED)
        vt_worker_fail(worker, "more than %u submissions are unfinished", MAX_UNFINISHED);
    struct vt_submission *submission = worker->is_ending ? NULL : take_submission(queue);
    if (!submission) {
        atomic_fetch_sub(&worker->unfinished, 1);
        return NULL;
    }
    atomic_fetch_add(&queue->unfinished, 1);
    submission->number = ++worker->submission_count;
    return submission;
}

void vt_progress_cancel(struct vt_queue *queue, struct vt_submission *submission)
{
    destroy_submissions(queue->device, submission);
    atomic_fetch_sub(&queue->unfinished, 1);
    atomic_fetch_sub(&queue->device->worker->unfinished, 1);
}

/* With the queue's lock held. */
static void append(struct vt_queue *queue, struct vt_submission *submission)
{
    *(queue->oldest ? &queue->newest->next : &queue->oldest) = submission;
    queue->newest = submission;
}

void vt_progress_add(struct vt_call *call, struct vt_queue *queue, struct vt_submission *submission)
{
    pthread_mutex_lock(&queue->lock);
    append(queue, submission);
    call->unwatched = queue->is_watched ? NULL : queue;
    pthread_mutex_unlock(&queue->lock);
}

void vt_progress_watch(struct vt_queue *queue, struct vt_submission *submission)
{
    pthread_mutex_lock(&queue->lock);
    append(queue, submission);
    wake_watcher(queue);
}
