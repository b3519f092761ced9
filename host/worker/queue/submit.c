/* Submission. The guest signals a semaphore itself when it acquires a swapchain's image. The driver never
 * hears of that signal, so it must not hear of the wait for it either. */
#include "host/worker/queue/backlog.h"
#include "host/worker/queue/progress.h"
#include "host/worker/queue/semaphore.h"

/* A command on its way to a queue. */
struct submitting {
    struct vt_call *call;
    struct vt_queue *queue;
    struct vt_submission *submission;
    bool may_block;
    const struct vt_dependency *dependencies;
};

static bool begin(struct submitting *self, struct vt_call *call)
{
    *self = (struct submitting){call, vt_call_object(call, VT_HANDLE_Queue)->as.queue};
    self->submission = vt_progress_begin(self->queue);
    return self->submission != NULL;
}

/* A wait for a timeline may reach the driver before its signal. A binary semaphore's signals and waits must
 * reach it in the guest's order, though each queue has a backlog of its own. */
static void keep_order(struct submitting *self, struct vt_semaphore *semaphore)
{
    struct vt_queue *queue = semaphore->last_queue;
    const uint64_t number = semaphore->last_number;
    semaphore->last_queue = self->queue;
    semaphore->last_number = self->submission->number;
    if (!queue || queue == self->queue || vt_backlog_has_passed(queue, number))
        return;
    struct vt_dependency *dependency = vt_arena_take(&self->call->arena, 1, sizeof(*dependency));
    if (!dependency) {
        vt_call_fail(self->call, "it needs more memory than --max-command-size allows");
        return;
    }
    *dependency = (struct vt_dependency){self->dependencies, queue, number};
    self->dependencies = dependency;
}

/* Puts the driver's handle in place of the decoded one. */
static void use(struct submitting *self, const VkSemaphore *place)
{
    struct vt_semaphore *semaphore = vt_semaphore_of(*place);
    *(VkSemaphore *)place = semaphore->handle;
    struct vt_semaphore **noted = vt_writer_extend(&self->submission->semaphores, sizeof(void *));
    if (!noted) {
        vt_call_fail(self->call, "the host is out of memory");
        return;
    }
    *noted = semaphore;
    semaphore->has_signal = true;
    atomic_fetch_add(&semaphore->users, 1);
    if (!semaphore->is_timeline)
        keep_order(self, semaphore);
}

/* No driver keeps its caller waiting for a signal that has run. */
static bool is_signalled(const struct vt_semaphore *semaphore)
{
    return !semaphore->is_timeline && semaphore->has_signal &&
           vt_progress_has_passed(semaphore->last_queue, semaphore->last_number);
}

/* False if the wait is to be left out. */
static bool use_for_wait(struct submitting *self, const VkSemaphore *place)
{
    struct vt_semaphore *semaphore = vt_semaphore_of(*place);
    if (semaphore->is_passed) {
        semaphore->is_passed = false;
        return false;
    }
    self->may_block |= !is_signalled(semaphore);
    use(self, place);
    semaphore->has_signal = false;
    return true;
}

static void remove_element(const void *array, size_t size, uint32_t index, uint32_t count)
{
    if (array && index < count)
        memmove((char *)array + index * size, (const char *)array + (index + 1) * size,
                (count - index - 1) * size);
}

/* For both kinds of batch that list their semaphores bare. `stages` may be NULL. */
static void use_lists(struct submitting *self, const void *chain, const VkSemaphore *waits,
                      const VkPipelineStageFlags *stages, uint32_t *wait_count, const VkSemaphore *signals,
                      uint32_t signal_count)
{
    VkTimelineSemaphoreSubmitInfo *values =
        vt_find_struct(chain, VK_STRUCTURE_TYPE_TIMELINE_SEMAPHORE_SUBMIT_INFO);
    /* Drivers find a timeline's value by the semaphore's position, whatever the count of values. */
    if (values && (!vt_call_pad(self->call, &values->pWaitSemaphoreValues, &values->waitSemaphoreValueCount,
                                *wait_count, sizeof(uint64_t)) ||
                   !vt_call_pad(self->call, &values->pSignalSemaphoreValues,
                                &values->signalSemaphoreValueCount, signal_count, sizeof(uint64_t))))
        return;
    for (uint32_t i = *wait_count; i--;) {
        if (use_for_wait(self, &waits[i]))
            continue;
        remove_element(waits, sizeof(*waits), i, *wait_count);
        remove_element(stages, sizeof(*stages), i, *wait_count);
        if (values)
            remove_element(values->pWaitSemaphoreValues, sizeof(uint64_t), i,
                           values->waitSemaphoreValueCount--);
        --*wait_count;
    }
    for (uint32_t i = 0; i < signal_count; i++)
        use(self, &signals[i]);
}

static void end(struct submitting *self, void *args, VkFence *fence)
{
    struct vt_call *call = self->call;
    *fence = self->submission->fence;
    if (call->worker->is_ending) {
        vt_progress_cancel(self->queue, self->submission);
    } else if (self->may_block || self->dependencies || !vt_backlog_is_needless(self->queue)) {
        vt_backlog_add(self->queue, call, args, self->submission, self->dependencies);
    } else {
        vt_call_driver(call, args);
        if (vt_command_result(call->command, args) == VK_SUCCESS)
            vt_progress_add(call, self->queue, self->submission);
        else
            vt_progress_cancel(self->queue, self->submission);
    }
}

void vt_run_QueueSubmit(struct vt_call *call, struct vt_args_QueueSubmit *args)
{
    struct submitting self;
    if (!begin(&self, call))
        return;
    for (uint32_t i = 0; i < args->submitCount; i++) {
        VkSubmitInfo *batch = (VkSubmitInfo *)&args->pSubmits[i];
        use_lists(&self, batch->pNext, batch->pWaitSemaphores, batch->pWaitDstStageMask,
                  &batch->waitSemaphoreCount, batch->pSignalSemaphores, batch->signalSemaphoreCount);
    }
    end(&self, args, &args->fence);
}

void vt_run_QueueBindSparse(struct vt_call *call, struct vt_args_QueueBindSparse *args)
{
    struct submitting self;
    if (!begin(&self, call))
        return;
    for (uint32_t i = 0; i < args->bindInfoCount; i++) {
        VkBindSparseInfo *batch = (VkBindSparseInfo *)&args->pBindInfo[i];
        use_lists(&self, batch->pNext, batch->pWaitSemaphores, NULL, &batch->waitSemaphoreCount,
                  batch->pSignalSemaphores, batch->signalSemaphoreCount);
    }
    end(&self, args, &args->fence);
}

void vt_run_QueueSubmit2(struct vt_call *call, struct vt_args_QueueSubmit2 *args)
{
    struct submitting self;
    if (!begin(&self, call))
        return;
    for (uint32_t i = 0; i < args->submitCount; i++) {
        VkSubmitInfo2 *batch = (VkSubmitInfo2 *)&args->pSubmits[i];
        for (uint32_t w = batch->waitSemaphoreInfoCount; w--;) {
            if (!use_for_wait(&self, &batch->pWaitSemaphoreInfos[w].semaphore))
                remove_element(batch->pWaitSemaphoreInfos, sizeof(VkSemaphoreSubmitInfo), w,
                               batch->waitSemaphoreInfoCount--);
        }
        for (uint32_t s = 0; s < batch->signalSemaphoreInfoCount; s++)
            use(&self, &batch->pSignalSemaphoreInfos[s].semaphore);
    }
    end(&self, args, &args->fence);
}
