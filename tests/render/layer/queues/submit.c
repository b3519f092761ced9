/* Turns submissions into a queue's operations, and waits for their end. */
#include "tests/render/layer/queues/command_buffer.h"
#include "tests/render/layer/queues/seed.h"

/* The delay lets calls that other threads make for other queues come first. */
static struct queue *begin_submission(VkQueue handle)
{
    seed_delay_caller();
    pthread_mutex_lock(&queues_lock);
    return (struct queue *)handle;
}

static VkResult end_submission(struct queue *queue, VkFence fence)
{
    if (fence)
        queue_append(queue, sync_submit_signal(fence, 0));
    pthread_mutex_unlock(&queues_lock);
    return VK_SUCCESS;
}

static void append_commands(struct queue *queue, VkCommandBuffer handle)
{
    const struct command_buffer *buffer = command_buffer_of(handle);
    for (const struct segment *segment = &buffer->first; segment; segment = segment->next)
        queue_append(queue, (struct operation){.type = OPERATION_SEGMENT, .segment = segment});
}

static uint64_t value_at(const uint64_t *values, uint32_t count, uint32_t index)
{
    return index < count ? values[index] : 0;
}

static void append_batch(struct queue *queue, const VkSubmitInfo *batch)
{
    static const VkTimelineSemaphoreSubmitInfo no_values;
    const VkTimelineSemaphoreSubmitInfo *values =
        vt_find_struct(batch->pNext, VK_STRUCTURE_TYPE_TIMELINE_SEMAPHORE_SUBMIT_INFO);
    values = values ? values : &no_values;
    for (uint32_t i = 0; i < batch->waitSemaphoreCount; i++) {
        const uint64_t value = value_at(values->pWaitSemaphoreValues, values->waitSemaphoreValueCount, i);
        queue_append(queue, sync_submit_wait(batch->pWaitSemaphores[i], value));
    }
    for (uint32_t i = 0; i < batch->commandBufferCount; i++)
        append_commands(queue, batch->pCommandBuffers[i]);
    /* The signals of one batch have no order. */
    const uint32_t start = seed_choose(UINT16_MAX);
    for (uint32_t turn = 0; turn < batch->signalSemaphoreCount; turn++) {
        const uint32_t i = (start + turn) % batch->signalSemaphoreCount;
        const uint64_t value = value_at(values->pSignalSemaphoreValues, values->signalSemaphoreValueCount, i);
        queue_append(queue, sync_submit_signal(batch->pSignalSemaphores[i], value));
    }
}

static void append_batch2(struct queue *queue, const VkSubmitInfo2 *batch)
{
    for (uint32_t i = 0; i < batch->waitSemaphoreInfoCount; i++) {
        const VkSemaphoreSubmitInfo *wait = &batch->pWaitSemaphoreInfos[i];
        queue_append(queue, sync_submit_wait(wait->semaphore, wait->value));
    }
    for (uint32_t i = 0; i < batch->commandBufferInfoCount; i++)
        append_commands(queue, batch->pCommandBufferInfos[i].commandBuffer);
    const uint32_t start = seed_choose(UINT16_MAX);
    for (uint32_t turn = 0; turn < batch->signalSemaphoreInfoCount; turn++) {
        const VkSemaphoreSubmitInfo *signal =
            &batch->pSignalSemaphoreInfos[(start + turn) % batch->signalSemaphoreInfoCount];
        queue_append(queue, sync_submit_signal(signal->semaphore, signal->value));
    }
}

VkResult layer_QueueSubmit(VkQueue handle, uint32_t count, const VkSubmitInfo *batches, VkFence fence)
{
    struct queue *queue = begin_submission(handle);
    for (uint32_t i = 0; i < count; i++)
        append_batch(queue, &batches[i]);
    return end_submission(queue, fence);
}

VkResult layer_QueueSubmit2(VkQueue handle, uint32_t count, const VkSubmitInfo2 *batches, VkFence fence)
{
    struct queue *queue = begin_submission(handle);
    for (uint32_t i = 0; i < count; i++)
        append_batch2(queue, &batches[i]);
    return end_submission(queue, fence);
}

VkResult layer_QueueWaitIdle(VkQueue handle)
{
    pthread_mutex_lock(&queues_lock);
    queue_await_idle((struct queue *)handle);
    pthread_mutex_unlock(&queues_lock);
    return VK_SUCCESS;
}

VkResult layer_DeviceWaitIdle(VkDevice handle)
{
    pthread_mutex_lock(&queues_lock);
    const struct device *device = device_of(handle);
    for (uint32_t i = 0; i < PROFILE_MAX_QUEUES; i++)
        queue_await_idle(&device->queues[i]);
    pthread_mutex_unlock(&queues_lock);
    return VK_SUCCESS;
}
