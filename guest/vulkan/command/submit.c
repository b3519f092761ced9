/* Submission. Each command that reaches a queue takes the queue's next serial. */
#include "guest/vulkan/command/effects.h"
#include "guest/vulkan/command/external_submit.h"
#include "guest/vulkan/core/object.h"
#include "guest/vulkan/sync/sync.h"

/* One of the three kinds of batch, and the command that carries it. */
struct batch_kind {
    size_t size;
    /* Notes the batch's timeline values under the point. Returns whether it signals one. */
    bool (*follow)(const void *batch, struct vt_point point);
    VkResult (*send)(VkQueue queue, uint32_t count, const void *batches);
    struct vt_batch_parts (*split)(const void *batch);
};

/* A wait is noted like a signal: once it is over the value has been reached, even if the queue that
 * signalled it has not been heard from yet. Returns whether the semaphore is a timeline. */
static bool follow(VkSemaphore semaphore, const uint64_t *value, struct vt_point point, bool is_signal)
{
    if (!vt_semaphore_is_timeline(point.queue->device, semaphore))
        return false;
    if (!vt_semaphore_follow(semaphore, *value, point, is_signal))
        vt_context_lose(point.queue->base.context, "the guest is out of memory");
    return true;
}

static bool follow_lists(const void *chain, const VkSemaphore *waits, uint32_t wait_count,
                         const VkSemaphore *signals, uint32_t signal_count, struct vt_point point)
{
    const VkTimelineSemaphoreSubmitInfo *values =
        vt_find_struct(chain, VK_STRUCTURE_TYPE_TIMELINE_SEMAPHORE_SUBMIT_INFO);
    bool signals_timeline = false;
    if (!values)
        return false;
    for (uint32_t i = 0; i < VT_MIN(wait_count, values->waitSemaphoreValueCount); i++)
        follow(waits[i], &values->pWaitSemaphoreValues[i], point, false);
    for (uint32_t i = 0; i < VT_MIN(signal_count, values->signalSemaphoreValueCount); i++)
        signals_timeline |= follow(signals[i], &values->pSignalSemaphoreValues[i], point, true);
    return signals_timeline;
}

static bool follow_submit(const void *batch, struct vt_point point)
{
    const VkSubmitInfo *info = batch;
    return follow_lists(info->pNext, info->pWaitSemaphores, info->waitSemaphoreCount, info->pSignalSemaphores,
                        info->signalSemaphoreCount, point);
}

static bool follow_sparse(const void *batch, struct vt_point point)
{
    const VkBindSparseInfo *info = batch;
    return follow_lists(info->pNext, info->pWaitSemaphores, info->waitSemaphoreCount, info->pSignalSemaphores,
                        info->signalSemaphoreCount, point);
}

static bool follow_submit2(const void *batch, struct vt_point point)
{
    const VkSubmitInfo2 *info = batch;
    bool signals_timeline = false;
    for (uint32_t i = 0; i < info->waitSemaphoreInfoCount; i++)
        follow(info->pWaitSemaphoreInfos[i].semaphore, &info->pWaitSemaphoreInfos[i].value, point, false);
    for (uint32_t i = 0; i < info->signalSemaphoreInfoCount; i++)
        signals_timeline |= follow(info->pSignalSemaphoreInfos[i].semaphore,
                                   &info->pSignalSemaphoreInfos[i].value, point, true);
    return signals_timeline;
}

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

static struct vt_batch_parts split_submit(const void *batch)
{
    const VkSubmitInfo *info = batch;
    return (struct vt_batch_parts){
        {info->pWaitSemaphores, sizeof(VkSemaphore), info->waitSemaphoreCount},
        {info->pCommandBuffers, sizeof(VkCommandBuffer), info->commandBufferCount},
        {info->pSignalSemaphores, sizeof(VkSemaphore), info->signalSemaphoreCount}};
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
        MEMBERS(info->pSignalSemaphoreInfos, semaphore, info->signalSemaphoreInfoCount)};
}

static struct vt_batch_parts split_sparse(const void *batch)
{
    const VkBindSparseInfo *info = batch;
    return (struct vt_batch_parts){
        .waits = {info->pWaitSemaphores, sizeof(VkSemaphore), info->waitSemaphoreCount},
        .signals = {info->pSignalSemaphores, sizeof(VkSemaphore), info->signalSemaphoreCount}};
}

static const struct batch_kind submit_kind = {sizeof(VkSubmitInfo), follow_submit, send_submit, split_submit};
static const struct batch_kind submit2_kind = {sizeof(VkSubmitInfo2), follow_submit2, send_submit2,
                                               split_submit2};
static const struct batch_kind sparse_kind = {sizeof(VkBindSparseInfo), follow_sparse, send_sparse,
                                              split_sparse};

static struct vt_point last_point(struct vt_queue *queue)
{
    return (struct vt_point){queue, atomic_load_explicit(&queue->submitted, memory_order_acquire)};
}

/* Returns whether the batch must end its command. One that signals a timeline or has effects does: a later
 * batch may wait for something that the application does only once it has seen those. */
static bool follow_batch(const struct batch_kind *kind, const void *batch, struct vt_point point)
{
    bool signals_timeline = kind->follow(batch, point);
    bool has_effects = vt_effects_follow(kind->split(batch).commands, point);
    return signals_timeline || has_effects;
}

/* All is noted before it is sent, so that a thread which the host wakes finds it. */
static void send_batches(struct vt_queue *queue, const struct batch_kind *kind, uint32_t count,
                         const char *batches, VkFence fence)
{
    for (bool is_first = true; count || (is_first && fence); is_first = false) {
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
                       VkFence fence)
{
    struct vt_queue *queue = (struct vt_queue *)handle;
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
    vt_context_explain_inheritance(queue->base.context);
    return vt_context_check(queue->base.context);
}

VKAPI_ATTR VkResult VKAPI_CALL vt_QueueSubmit(VkQueue queue, uint32_t submitCount,
                                              const VkSubmitInfo *pSubmits, VkFence fence)
{
    return submit(queue, &submit_kind, submitCount, (const char *)pSubmits, fence);
}

VKAPI_ATTR VkResult VKAPI_CALL vt_QueueSubmit2(VkQueue queue, uint32_t submitCount,
                                               const VkSubmitInfo2 *pSubmits, VkFence fence)
{
    return submit(queue, &submit2_kind, submitCount, (const char *)pSubmits, fence);
}

VKAPI_ATTR VkResult VKAPI_CALL vt_QueueBindSparse(VkQueue queue, uint32_t bindInfoCount,
                                                  const VkBindSparseInfo *pBindInfo, VkFence fence)
{
    return submit(queue, &sparse_kind, bindInfoCount, (const char *)pBindInfo, fence);
}

VkResult vt_queue_submit_tracked(struct vt_queue *queue, const VkSubmitInfo *batch, VkFence fence,
                                 struct vt_point *point)
{
    VkResult result = vt_QueueSubmit((VkQueue)queue, 1, batch, fence);
    *point = last_point(queue);
    return result;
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
