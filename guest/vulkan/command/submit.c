/* Submission. Each command that reaches a queue takes the queue's next serial. */
#include "guest/vulkan/command/external_submit.h"
#include "guest/vulkan/core/object.h"
#include "guest/vulkan/feedback/record.h"
#include "guest/vulkan/sync/sync.h"

/* The host takes a queue's submissions faster than a driver that blocks does, and keeps them in its memory.
 * So a queue that is far ahead asks now and then whether to go on. A sparse binding may have any size. */
#define FAR_AHEAD 16u
#define BATCHES_PER_CHECK 256u
#define BACKLOG_NAP (10 * VT_MS)

/* One of the three kinds of batch, and the command that carries it. */
struct batch_kind {
    size_t size;
    uint32_t weight; /* of a batch, against BATCHES_PER_CHECK */
    VkResult (*send)(VkQueue queue, uint32_t count, const void *batches);
    struct vt_batch_parts (*split)(const void *batch);
    bool is_own; /* see vt_semaphore_follow_wait */
};

static VkResult send_submit(VkQueue queue, uint32_t count, const void *batches)
{
    return vt_wire_QueueSubmit(queue, count, batches, VK_NULL_HANDLE);
}

static VkResult send_submit2(VkQueue queue, uint32_t count, const void *batches)
{
    return vt_wire_QueueSubmit2(queue, count, batches, VK_NULL_HANDLE);
}

static VkResult send_sparse(VkQueue queue, uint32_t count, const void *batches)
{
    return vt_wire_QueueBindSparse(queue, count, batches, VK_NULL_HANDLE);
}

static struct vt_batch_parts add_values(struct vt_batch_parts parts, const void *chain)
{
    const VkTimelineSemaphoreSubmitInfo *values =
        vt_find_struct(chain, VK_STRUCTURE_TYPE_TIMELINE_SEMAPHORE_SUBMIT_INFO);
    if (values) {
        parts.wait_values = (struct vt_handles){values->pWaitSemaphoreValues, sizeof(uint64_t),
                                                values->waitSemaphoreValueCount};
        parts.signal_values = (struct vt_handles){values->pSignalSemaphoreValues, sizeof(uint64_t),
                                                  values->signalSemaphoreValueCount};
    }
    return parts;
}

static struct vt_batch_parts split_submit(const void *batch)
{
    const VkSubmitInfo *info = batch;
    const struct vt_batch_parts parts = {
        {info->pWaitSemaphores, sizeof(VkSemaphore), info->waitSemaphoreCount},
        {info->pCommandBuffers, sizeof(VkCommandBuffer), info->commandBufferCount},
        {info->pSignalSemaphores, sizeof(VkSemaphore), info->signalSemaphoreCount}};
    return add_values(parts, info->pNext);
}

#define MEMBERS(array, member, count)                                                                        \
    {                                                                                                        \
        (count) ? &(array)->member : NULL, sizeof(*(array)), count                                           \
    }

static struct vt_batch_parts split_submit2(const void *batch)
{
    const VkSubmitInfo2 *info = batch;
    return (struct vt_batch_parts){
        MEMBERS(info->pWaitSemaphoreInfos, semaphore, info->waitSemaphoreInfoCount),
        MEMBERS(info->pCommandBufferInfos, commandBuffer, info->commandBufferInfoCount),
        MEMBERS(info->pSignalSemaphoreInfos, semaphore, info->signalSemaphoreInfoCount),
        MEMBERS(info->pWaitSemaphoreInfos, value, info->waitSemaphoreInfoCount),
        MEMBERS(info->pSignalSemaphoreInfos, value, info->signalSemaphoreInfoCount)};
}

static struct vt_batch_parts split_sparse(const void *batch)
{
    const VkBindSparseInfo *info = batch;
    const struct vt_batch_parts parts = {
        .waits = {info->pWaitSemaphores, sizeof(VkSemaphore), info->waitSemaphoreCount},
        .signals = {info->pSignalSemaphores, sizeof(VkSemaphore), info->signalSemaphoreCount}};
    return add_values(parts, info->pNext);
}

static const struct batch_kind submit_kind = {sizeof(VkSubmitInfo), 1, send_submit, split_submit};
static const struct batch_kind own_kind = {sizeof(VkSubmitInfo), 1, send_submit, split_submit, true};
static const struct batch_kind submit2_kind = {sizeof(VkSubmitInfo2), 1, send_submit2, split_submit2};
static const struct batch_kind sparse_kind = {sizeof(VkBindSparseInfo), BATCHES_PER_CHECK, send_sparse,
                                              split_sparse};

static struct vt_point last_point(struct vt_queue *queue)
{
    return (struct vt_point){queue, atomic_load_explicit(&queue->submitted, memory_order_acquire)};
}

static uint64_t value_at(struct vt_handles values, uint32_t index)
{
    return values.first && index < values.count ? *(const uint64_t *)vt_handles_at(values, index) : 0;
}

/* Returns whether it changes an event or a query. */
static bool follow_commands(const struct vt_command_buffer *buffer, struct vt_point point)
{
    const struct vt_writer *ops = &buffer->feedback.ops;
    if (!ops->size)
        return false;
    vt_feedback_lock(point.queue->device);
    if (!vt_feedback_follow((const struct vt_feedback_op *)ops->data,
                            ops->size / sizeof(struct vt_feedback_op), point))
        vt_context_lose(point.queue->base.context, "the guest is out of memory");
    vt_feedback_unlock(point.queue->device);
    return true;
}

/* Returns whether the batch must end its command. One that changes a timeline, an event or a query does: a
 * later batch may wait for something that the application does only once it has seen that, and Mesa moves the
 * waits of a call's batches to its start. */
static bool follow_batch(const struct batch_kind *kind, const void *batch, struct vt_point point)
{
    const struct vt_batch_parts parts = kind->split(batch);
    for (uint32_t i = 0; i < parts.waits.count; i++)
        vt_semaphore_follow_wait(*(const VkSemaphore *)vt_handles_at(parts.waits, i),
                                 value_at(parts.wait_values, i), point, kind->is_own);
    bool is_seen = false;
    for (uint32_t i = 0; i < parts.commands.count; i++)
        is_seen |=
            follow_commands(*(struct vt_command_buffer *const *)vt_handles_at(parts.commands, i), point);
    for (uint32_t i = 0; i < parts.signals.count; i++)
        is_seen |= vt_semaphore_follow_signal(*(const VkSemaphore *)vt_handles_at(parts.signals, i),
                                              value_at(parts.signal_values, i), point);
    point.queue->unchecked +=
        kind->weight + (parts.waits.count + parts.commands.count + parts.signals.count) / 16;
    return is_seen;
}

/* It waits where the driver would have kept this thread, and holds up no other. */
static void await_backlog(struct vt_queue *queue)
{
    if (queue->unchecked < BATCHES_PER_CHECK)
        return;
    queue->unchecked = 0;
    const uint64_t last = last_point(queue).serial;
    const struct vt_point earlier = {queue, last - VT_MIN(last, FAR_AHEAD)};
    while (!vt_point_has_passed(earlier) && vt_queue_poll(queue) == VK_NOT_READY)
        vt_point_wait(earlier, BACKLOG_NAP);
}

/* All is noted before it is sent, so that a thread which the host wakes finds it. */
static void send_batches(struct vt_queue *queue, const struct batch_kind *kind, uint32_t count,
                         const char *batches, VkFence fence)
{
    for (bool is_first = true; count || (is_first && fence); is_first = false) {
        await_backlog(queue);
        struct vt_point point = {queue, last_point(queue).serial + 1};
        uint32_t taken = 0;
        while (taken < count && !follow_batch(kind, batches + kind->size * taken++, point))
            continue;
        count -= taken;
        atomic_store_explicit(&queue->submitted, point.serial, memory_order_release);
        if (fence && !count)
            vt_fence_follow(fence, point);
        /* What was noted cannot be taken back, and the specification has a result for that. */
        if (kind->send((VkQueue)queue, taken, taken ? batches : NULL) != VK_SUCCESS)
            vt_context_lose(queue->base.context, "the guest is out of memory");
        batches = count ? batches + kind->size * taken : NULL;
    }
}

/* Another process may need one batch to have run before it gives what the next waits for, so each goes by
 * itself.
 */
static VkResult submit(VkQueue handle, const struct batch_kind *kind, uint32_t count, const char *batches,
                       VkFence fence, struct vt_point *point)
{
    struct vt_queue *queue = (struct vt_queue *)handle;
    bool locks = queue->flags & VT_QUEUE_INTERNALLY_SYNCHRONIZED && !vt_device_is_inherited(queue->device);
    if (locks)
        pthread_mutex_lock(&queue->lock);
    bool has_external_objects =
        count && atomic_load_explicit(&queue->device->has_external_objects, memory_order_relaxed);
    if (!has_external_objects)
        send_batches(queue, kind, count, batches, fence);
    for (uint32_t i = 0; has_external_objects && i < count && !vt_context_is_lost(queue->base.context); i++) {
        const struct vt_batch_parts parts = kind->split(batches + kind->size * i);
        vt_external_submit_begin(queue->device, &parts);
        send_batches(queue, kind, 1, batches + kind->size * i, i == count - 1 ? fence : VK_NULL_HANDLE);
        vt_external_submit_end(&parts, last_point(queue));
    }
    if (point)
        *point = last_point(queue);
    if (locks)
        pthread_mutex_unlock(&queue->lock);
    vt_context_explain_inheritance(queue->base.context);
    return vt_context_check(queue->base.context);
}

VKAPI_ATTR VkResult VKAPI_CALL vt_QueueSubmit(VkQueue queue, uint32_t submitCount,
                                              const VkSubmitInfo *pSubmits, VkFence fence)
{
    return submit(queue, &submit_kind, submitCount, (const char *)pSubmits, fence, NULL);
}

VKAPI_ATTR VkResult VKAPI_CALL vt_QueueSubmit2(VkQueue queue, uint32_t submitCount,
                                               const VkSubmitInfo2 *pSubmits, VkFence fence)
{
    return submit(queue, &submit2_kind, submitCount, (const char *)pSubmits, fence, NULL);
}

VKAPI_ATTR VkResult VKAPI_CALL vt_QueueBindSparse(VkQueue queue, uint32_t bindInfoCount,
                                                  const VkBindSparseInfo *pBindInfo, VkFence fence)
{
    return submit(queue, &sparse_kind, bindInfoCount, (const char *)pBindInfo, fence, NULL);
}

VkResult vt_queue_submit_tracked(struct vt_queue *queue, const VkSubmitInfo *batch, VkFence fence,
                                 struct vt_point *point)
{
    return submit((VkQueue)queue, &own_kind, 1, (const char *)batch, fence, point);
}

VKAPI_ATTR VkResult VKAPI_CALL vt_QueueWaitIdle(VkQueue queue)
{
    VkResult result = vt_point_wait(last_point((struct vt_queue *)queue), UINT64_MAX);
    return vt_device_catch_up(((struct vt_queue *)queue)->device,
                              result == VK_SUCCESS ? vt_context_check(vt_context_of(queue)) : result);
}

VKAPI_ATTR VkResult VKAPI_CALL vt_DeviceWaitIdle(VkDevice device)
{
    const struct vt_device *self = (struct vt_device *)device;
    VkResult result = VK_SUCCESS;
    for (uint32_t i = 0; i < self->queue_count && result == VK_SUCCESS; i++)
        result = vt_QueueWaitIdle((VkQueue)&self->queues[i]);
    return result;
}
