/* Tells the guest how far each queue has come. */
#include "host/worker/progress.h"

#include <stdlib.h>

/* Far more than a program keeps in flight, and it bounds the fences that a blocked queue can pile up. */
#define MAX_UNFINISHED (1u << 20)

struct submission {
    struct submission *next;
    VkFence fence;
    uint64_t number; /* among all the worker's */
};

struct vt_queue {
    struct vt_queue *next;
    struct vt_logical_device *device;
    uint32_t slot;
    struct submission *current; /* between begin and end */
    bool has_thread;
    pthread_t thread;

    pthread_mutex_t lock; /* guards the rest */
    pthread_cond_t has_work;
    struct submission *oldest;
    struct submission *newest;
    struct submission *spares; /* their fences have signalled */
    uint32_t serial;
    bool is_watched; /* by its thread, until nothing is left to wait for */
    bool is_stopping;
};

struct vt_queue *vt_queue_create(struct vt_logical_device *device, uint32_t slot)
{
    struct vt_queue *queue = calloc(1, sizeof(*queue));
    if (!queue)
        return NULL;
    *queue = (struct vt_queue){.next = device->queues, .device = device, .slot = slot};
    pthread_mutex_init(&queue->lock, NULL);
    pthread_cond_init(&queue->has_work, NULL);
    device->queues = queue;
    device->worker->taken_slots[slot] = true;
    return queue;
}

/* Retires the oldest submission if its fence signals, as `wait` has it. Only one thread at a time looks
 * after a queue, so the lock is not held meanwhile. Returns whether more are left. */
static bool retire(struct vt_queue *queue, struct submission *oldest, bool wait)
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
    oldest->next = queue->spares;
    queue->spares = oldest;
    bool has_more = queue->oldest != NULL;
    queue->is_watched &= has_more;
    if (result == VK_SUCCESS)
        atomic_store_explicit(&worker->page->completed[queue->slot], ++queue->serial, memory_order_release);
    pthread_mutex_unlock(&queue->lock);
    vt_worker_ring(worker, &worker->page->news);
    atomic_fetch_sub(&worker->unfinished, 1);
    return has_more;
}

static void *watch(void *data)
{
    struct vt_queue *queue = data;
    for (;;) {
        pthread_mutex_lock(&queue->lock);
        while (!queue->is_watched && !queue->is_stopping)
            pthread_cond_wait(&queue->has_work, &queue->lock);
        struct submission *oldest = queue->oldest;
        pthread_mutex_unlock(&queue->lock);
        if (!oldest)
            return NULL;
        retire(queue, oldest, true);
    }
}

void vt_progress_poll(struct vt_worker *worker)
{
    struct vt_queue *queue = worker->unwatched;
    if (queue && !retire(queue, queue->oldest, false))
        worker->unwatched = NULL;
}

void vt_progress_hand_over(struct vt_worker *worker)
{
    vt_progress_poll(worker);
    struct vt_queue *queue = worker->unwatched;
    if (!queue)
        return;
    worker->unwatched = NULL;
    pthread_mutex_lock(&queue->lock);
    queue->is_watched = true;
    pthread_mutex_unlock(&queue->lock);
    pthread_cond_signal(&queue->has_work);
    queue->has_thread = queue->has_thread || !pthread_create(&queue->thread, NULL, watch, queue);
    if (!queue->has_thread)
        vt_worker_fail(worker, "the host cannot start a thread for a queue; raise its limit on processes");
}

bool vt_progress_has_finished(struct vt_worker *worker, uint64_t submission_count)
{
    bool has_finished = true;
    for (const struct vt_logical_device *device = worker->devices; device; device = device->next) {
        for (struct vt_queue *queue = device->queues; queue; queue = queue->next) {
            pthread_mutex_lock(&queue->lock);
            has_finished &= !queue->oldest || queue->oldest->number > submission_count;
            pthread_mutex_unlock(&queue->lock);
        }
    }
    return has_finished;
}

static void destroy_submissions(struct vt_logical_device *device, struct submission *list)
{
    for (struct submission *next; list; list = next) {
        next = list->next;
        device->destroy_fence(device->handle, list->fence, NULL);
        free(list);
    }
}

void vt_queue_destroy(struct vt_queue *queue)
{
    struct vt_logical_device *device = queue->device;
    vt_progress_hand_over(device->worker);
    pthread_mutex_lock(&queue->lock);
    queue->is_stopping = true;
    pthread_mutex_unlock(&queue->lock);
    pthread_cond_signal(&queue->has_work);
    if (queue->has_thread)
        pthread_join(queue->thread, NULL);
    else
        watch(queue);

    destroy_submissions(device, queue->spares);
    struct vt_queue **link = &device->queues;
    while (*link != queue)
        link = &(*link)->next;
    *link = queue->next;
    device->worker->taken_slots[queue->slot] = false;
    pthread_cond_destroy(&queue->has_work);
    pthread_mutex_destroy(&queue->lock);
    free(queue);
}

static struct submission *take_submission(struct vt_queue *queue)
{
    struct vt_logical_device *device = queue->device;
    pthread_mutex_lock(&queue->lock);
    struct submission *submission = queue->spares;
    if (submission)
        queue->spares = submission->next;
    pthread_mutex_unlock(&queue->lock);

    VkResult result = VK_ERROR_OUT_OF_HOST_MEMORY;
    if (submission) {
        submission->next = NULL;
        result = device->reset_fences(device->handle, 1, &submission->fence);
    } else if ((submission = calloc(1, sizeof(*submission)))) {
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

VkFence vt_queue_begin(struct vt_queue *queue)
{
    struct vt_worker *worker = queue->device->worker;
    vt_progress_hand_over(worker);
    if (atomic_fetch_add(&worker->unfinished, 1) >= MAX_UNFINISHED)
        vt_worker_fail(worker, "more than %u submissions are unfinished", MAX_UNFINISHED);
    queue->current = worker->is_ending ? NULL : take_submission(queue);
    if (queue->current)
        return queue->current->fence;
    atomic_fetch_sub(&worker->unfinished, 1);
    return VK_NULL_HANDLE;
}

void vt_queue_end(struct vt_queue *queue, bool was_submitted)
{
    struct vt_worker *worker = queue->device->worker;
    if (!was_submitted) {
        destroy_submissions(queue->device, queue->current);
        atomic_fetch_sub(&worker->unfinished, 1);
        return;
    }
    queue->current->number = ++worker->submission_count;
    pthread_mutex_lock(&queue->lock);
    *(queue->oldest ? &queue->newest->next : &queue->oldest) = queue->current;
    queue->newest = queue->current;
    worker->unwatched = queue->is_watched ? NULL : queue;
    pthread_mutex_unlock(&queue->lock);
}
