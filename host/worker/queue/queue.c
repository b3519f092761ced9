/* The life of a queue. */
#include "host/worker/queue/queue.h"

#include <stdlib.h>

#include "host/worker/queue/backlog.h"
#include "host/worker/queue/progress.h"

static bool was_created(const struct vt_logical_device *device, const VkDeviceQueueInfo2 *which)
{
    for (const VkDeviceQueueCreateInfo *it = device->families; it < device->families + device->family_count;
         it++) {
        if (it->flags == which->flags && it->queueFamilyIndex == which->queueFamilyIndex &&
            which->queueIndex < it->queueCount)
            return true;
    }
    return false;
}

/* Null unless the device has that queue, and the guest has not named it yet. */
static VkQueue find_unnamed(const struct vt_logical_device *device, const VkDeviceQueueInfo2 *which)
{
    VkQueue handle = VK_NULL_HANDLE;
    if (!was_created(device, which))
        return VK_NULL_HANDLE;
    if (which->flags)
        device->get_queue2(device->handle, which, &handle);
    else
        device->get_queue(device->handle, which->queueFamilyIndex, which->queueIndex, &handle);
    for (const struct vt_queue *other = device->queues; other; other = other->next) {
        if (other->handle == handle)
            return VK_NULL_HANDLE;
    }
    return handle;
}

/* `completed` is NULL if the guest has named no place for it. Failure ends the context. */
static struct vt_queue *create(struct vt_call *call, const VkDeviceQueueInfo2 *which,
                               _Atomic uint32_t *completed, VkQueue *out)
{
    struct vt_logical_device *device = call->device;
    VkQueue handle = completed ? find_unnamed(device, which) : VK_NULL_HANDLE;
    struct vt_queue *queue = handle ? malloc(sizeof(*queue)) : NULL;
    if (!queue) {
        vt_call_fail(call, handle ? "the host is out of memory"
                                  : "the device has no such queue, or its slot is not free");
        return NULL;
    }
    *queue = (struct vt_queue){device->queues, device, handle, completed};
    pthread_mutex_init(&queue->lock, NULL);
    pthread_cond_init(&queue->has_work, NULL);
    pthread_cond_init(&queue->has_retired, NULL);
    pthread_cond_init(&queue->backlog.has_work, NULL);
    pthread_mutex_lock(&device->backlog_lock);
    device->queues = queue;
    pthread_mutex_unlock(&device->backlog_lock);
    *out = handle;
    return call->created[0]->as.queue = queue;
}

void vt_run_GetQueue(struct vt_call *call, struct vt_args_GetQueue *args)
{
    struct vt_worker *worker = call->worker;
    bool is_free = args->slot < VT_MAX_QUEUES && !worker->taken_slots[args->slot];
    struct vt_queue *queue =
        create(call, args->pQueueInfo, is_free ? &worker->page->completed[args->slot] : NULL, args->pQueue);
    if (queue) {
        queue->slot = args->slot;
        worker->taken_slots[args->slot] = true;
    }
}

void vt_run_GetQueueAt(struct vt_call *call, struct vt_args_GetQueueAt *args)
{
    struct vt_mappings *mappings = &call->worker->mappings;
    struct vt_mapping *mapping =
        vt_mappings_get(mappings, args->resource, (uint64_t)args->word * sizeof(uint32_t), sizeof(uint32_t));
    struct vt_queue *queue =
        create(call, args->pQueueInfo, mapping ? (_Atomic uint32_t *)mapping->data + args->word : NULL,
               args->pQueue);
    if (queue)
        queue->mapping = mapping;
    else if (mapping)
        vt_mappings_put(mappings, mapping);
}

void vt_run_PollQueue(struct vt_call *call, struct vt_args_PollQueue *args)
{
    struct vt_queue *queue = vt_call_object(call, VT_HANDLE_Queue)->as.queue;
    vt_progress_catch_up(queue);
    args->result = vt_backlog_is_full(queue) ? VK_NOT_READY : VK_SUCCESS;
}

static void destroy(struct vt_queue *queue)
{
    struct vt_worker *worker = queue->device->worker;
    if (queue->mapping)
        vt_mappings_put(&worker->mappings, queue->mapping);
    else
        worker->taken_slots[queue->slot] = false;
    pthread_cond_destroy(&queue->backlog.has_work);
    pthread_cond_destroy(&queue->has_retired);
    pthread_cond_destroy(&queue->has_work);
    pthread_mutex_destroy(&queue->lock);
    free(queue);
}

/* One backlog may wait for another, so all have ended before any queue goes. */
void vt_queues_destroy(struct vt_logical_device *device)
{
    for (struct vt_queue *queue = device->queues; queue; queue = queue->next)
        vt_backlog_finish(queue);
    while (device->queues) {
        struct vt_queue *queue = device->queues;
        vt_progress_finish(queue);
        device->queues = queue->next;
        destroy(queue);
    }
}
