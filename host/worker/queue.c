/* Submission, and the semaphores that the guest signals itself when it acquires a swapchain's image. The
 * driver never hears of those signals, so it must not hear of the waits for them either. */
#include "host/worker/call.h"
#include "host/worker/progress.h"

/* Removes a semaphore from the passed ones, and returns whether it was among them. */
static bool take_passed(struct vt_logical_device *device, VkSemaphore semaphore)
{
    VkSemaphore *passed = (VkSemaphore *)device->passed.data;
    size_t count = device->passed.size / sizeof(semaphore);
    for (size_t i = 0; i < count; i++) {
        if (passed[i] == semaphore) {
            passed[i] = passed[count - 1];
            device->passed.size -= sizeof(semaphore);
            return true;
        }
    }
    return false;
}

void vt_run_PassSemaphore(struct vt_call *call, struct vt_args_PassSemaphore *args)
{
    take_passed(call->device, args->semaphore);
    vt_write(&call->device->passed, &args->semaphore, sizeof(args->semaphore));
    if (call->device->passed.failed)
        vt_call_fail(call, "the host is out of memory");
}

void vt_run_DestroySemaphore(struct vt_call *call, struct vt_args_DestroySemaphore *args)
{
    take_passed(call->device, args->semaphore);
    vt_call_driver(call, args);
}

/* The guest sends this only for values that have been reached, and the main ring must not stall on others. */
void vt_run_WaitSemaphores(struct vt_call *call, struct vt_args_WaitSemaphores *args)
{
    args->timeout = VT_MIN(args->timeout, 1000 * VT_MS);
    vt_call_driver(call, args);
}

static void remove_element(const void *array, size_t size, uint32_t index, uint32_t count)
{
    if (array && index < count)
        memmove((char *)array + index * size, (const char *)array + (index + 1) * size,
                (count - index - 1) * size);
}

/* For both kinds of batch that list their semaphores bare. `stages` may be NULL. */
static bool prepare_lists(struct vt_call *call, const void *chain, const VkSemaphore *waits,
                          const VkPipelineStageFlags *stages, uint32_t *wait_count, uint32_t signal_count)
{
    VkTimelineSemaphoreSubmitInfo *values =
        vt_find_struct(chain, VK_STRUCTURE_TYPE_TIMELINE_SEMAPHORE_SUBMIT_INFO);
    /* Drivers find a timeline's value by the semaphore's position, whatever the count of values. */
    if (values && (!vt_call_pad(call, &values->pWaitSemaphoreValues, &values->waitSemaphoreValueCount,
                                *wait_count, sizeof(uint64_t)) ||
                   !vt_call_pad(call, &values->pSignalSemaphoreValues, &values->signalSemaphoreValueCount,
                                signal_count, sizeof(uint64_t))))
        return false;
    for (uint32_t i = *wait_count; i--;) {
        if (!take_passed(call->device, waits[i]))
            continue;
        remove_element(waits, sizeof(*waits), i, *wait_count);
        remove_element(stages, sizeof(*stages), i, *wait_count);
        if (values)
            remove_element(values->pWaitSemaphoreValues, sizeof(uint64_t), i,
                           values->waitSemaphoreValueCount--);
        --*wait_count;
    }
    return true;
}

static void submit(struct vt_call *call, void *args, VkFence *fence)
{
    struct vt_queue *queue = vt_call_object(call, VT_HANDLE_Queue)->as.queue;
    *fence = vt_queue_begin(queue);
    if (!*fence)
        return;
    vt_call_driver(call, args);
    vt_queue_end(queue, vt_command_result(call->command, args) == VK_SUCCESS);
}

void vt_run_QueueSubmit(struct vt_call *call, struct vt_args_QueueSubmit *args)
{
    for (uint32_t i = 0; i < args->submitCount; i++) {
        VkSubmitInfo *batch = (VkSubmitInfo *)&args->pSubmits[i];
        if (!prepare_lists(call, batch->pNext, batch->pWaitSemaphores, batch->pWaitDstStageMask,
                           &batch->waitSemaphoreCount, batch->signalSemaphoreCount))
            return;
    }
    submit(call, args, &args->fence);
}

void vt_run_QueueBindSparse(struct vt_call *call, struct vt_args_QueueBindSparse *args)
{
    for (uint32_t i = 0; i < args->bindInfoCount; i++) {
        VkBindSparseInfo *batch = (VkBindSparseInfo *)&args->pBindInfo[i];
        if (!prepare_lists(call, batch->pNext, batch->pWaitSemaphores, NULL, &batch->waitSemaphoreCount,
                           batch->signalSemaphoreCount))
            return;
    }
    submit(call, args, &args->fence);
}

void vt_run_QueueSubmit2(struct vt_call *call, struct vt_args_QueueSubmit2 *args)
{
    for (uint32_t i = 0; i < args->submitCount; i++) {
        VkSubmitInfo2 *batch = (VkSubmitInfo2 *)&args->pSubmits[i];
        for (uint32_t w = batch->waitSemaphoreInfoCount; w--;) {
            if (take_passed(call->device, batch->pWaitSemaphoreInfos[w].semaphore))
                remove_element(batch->pWaitSemaphoreInfos, sizeof(VkSemaphoreSubmitInfo), w,
                               batch->waitSemaphoreInfoCount--);
        }
    }
    submit(call, args, &args->fence);
}
