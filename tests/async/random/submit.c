/* Submits planned batches, opens the gate, and waits for queues. */
#include "tests/async/random/program.h"

#define MAX_SUBMITTED 3u /* batches in one call */

struct submission {
    uint32_t count;
    const struct batch *batches[MAX_SUBMITTED];
};

static VkResult submit(VkQueue queue, const struct submission *submission, VkFence fence)
{
    static const VkPipelineStageFlags stages[MAX_SEMAPHORES] = {VK_PIPELINE_STAGE_ALL_COMMANDS_BIT,
                                                                VK_PIPELINE_STAGE_ALL_COMMANDS_BIT};
    VkSubmitInfo infos[MAX_SUBMITTED];
    VkTimelineSemaphoreSubmitInfo values[MAX_SUBMITTED];
    VkCommandBuffer commands[MAX_SUBMITTED][MAX_RECORDINGS];
    for (uint32_t i = 0; i < submission->count; i++) {
        const struct batch *batch = submission->batches[i];
        for (uint32_t r = 0; r < batch->recording_count; r++)
            commands[i][r] = batch->recordings[r].handle;
        values[i] = (VkTimelineSemaphoreSubmitInfo){
            .sType = VK_STRUCTURE_TYPE_TIMELINE_SEMAPHORE_SUBMIT_INFO,
            .waitSemaphoreValueCount = batch->waits.count,
            .pWaitSemaphoreValues = batch->waits.values,
            .signalSemaphoreValueCount = batch->signals.count,
            .pSignalSemaphoreValues = batch->signals.values,
        };
        infos[i] = (VkSubmitInfo){
            .sType = VK_STRUCTURE_TYPE_SUBMIT_INFO,
            .pNext = &values[i],
            .waitSemaphoreCount = batch->waits.count,
            .pWaitSemaphores = batch->waits.handles,
            .pWaitDstStageMask = stages,
            .commandBufferCount = batch->recording_count,
            .pCommandBuffers = commands[i],
            .signalSemaphoreCount = batch->signals.count,
            .pSignalSemaphores = batch->signals.handles,
        };
    }
    return vkQueueSubmit(queue, submission->count, infos, fence);
}

static void describe_semaphores(const struct semaphore_list *list, VkSemaphoreSubmitInfo *infos)
{
    for (uint32_t i = 0; i < list->count; i++)
        infos[i] = (VkSemaphoreSubmitInfo){VK_STRUCTURE_TYPE_SEMAPHORE_SUBMIT_INFO, NULL, list->handles[i],
                                           list->values[i], VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT};
}

static VkResult submit2(VkQueue queue, const struct submission *submission, VkFence fence)
{
    VkSubmitInfo2 infos[MAX_SUBMITTED];
    VkSemaphoreSubmitInfo waits[MAX_SUBMITTED][MAX_SEMAPHORES], signals[MAX_SUBMITTED][MAX_SEMAPHORES];
    VkCommandBufferSubmitInfo commands[MAX_SUBMITTED][MAX_RECORDINGS];
    for (uint32_t i = 0; i < submission->count; i++) {
        const struct batch *batch = submission->batches[i];
        describe_semaphores(&batch->waits, waits[i]);
        describe_semaphores(&batch->signals, signals[i]);
        for (uint32_t r = 0; r < batch->recording_count; r++)
            commands[i][r] = (VkCommandBufferSubmitInfo){VK_STRUCTURE_TYPE_COMMAND_BUFFER_SUBMIT_INFO, NULL,
                                                         batch->recordings[r].handle};
        infos[i] = (VkSubmitInfo2){
            .sType = VK_STRUCTURE_TYPE_SUBMIT_INFO_2,
            .waitSemaphoreInfoCount = batch->waits.count,
            .pWaitSemaphoreInfos = waits[i],
            .commandBufferInfoCount = batch->recording_count,
            .pCommandBufferInfos = commands[i],
            .signalSemaphoreInfoCount = batch->signals.count,
            .pSignalSemaphoreInfos = signals[i],
        };
    }
    return vkQueueSubmit2(queue, submission->count, infos, fence);
}

/* Adds the batch's positions on its own queue, and not what it waits for. */
static void add_positions(struct clock *clock, const struct batch *batch)
{
    const uint32_t commands = COMMANDS_OF(batch->queue);
    clock_add(clock, (struct point){commands, batch->implies.positions[commands]});
    clock_add(clock, batch_point(batch, BATCH_FENCE_SIGNALLED));
}

/* NULL if the fence that it chooses is in use. */
static struct object *plan_fence(struct program *program, const struct batch *batch)
{
    struct object *fence = choose_object(program, KIND_FENCE);
    const struct write *known = history_known(fence->histories, &program->progress);
    if (known->next || fence->readers)
        return NULL;
    if (known->value) {
        VT_CHECK(vkResetFences(program->device->handle, 1, &fence->fence));
        history_write_on_host(fence->histories, &program->progress, 0);
    }
    const struct point point = batch_point(batch, BATCH_FENCE_SIGNALLED);
    history_append(fence->histories,
                   (struct write){NULL, 1, point, batch_clock(batch, BATCH_FENCE_SIGNALLED), batch->number});
    clock_add(&fence->unused_after, point);
    fence->readers++;
    return fence;
}

static void release_queue(struct program *program, struct queue *queue)
{
    queue->is_busy = false;
    pthread_cond_broadcast(&program->queue_released);
}

/* False if the queue has nothing that can be submitted now. */
static bool try_submit(struct program *program, uint32_t index)
{
    struct queue *queue = &program->queues[index];
    struct submission submission = {0};
    struct clock submitted = program->submitted;
    /* Mesa 25.0 merges the batches of a call, mishandles a later one's binary wait, and then hangs. */
    const uint32_t wanted = program->is_serial ? 1 : 1 + choose(program, MAX_SUBMITTED);
    while (!queue->is_busy && queue->submitted < queue->planned && submission.count < wanted) {
        const struct batch *batch = &queue->batches[queue->submitted % MAX_BATCHES];
        if (!clock_covers(&submitted, &batch->requires))
            break;
        add_positions(&submitted, batch);
        submission.batches[submission.count++] = batch;
        queue->submitted++;
    }
    if (!submission.count)
        return false;

    const struct batch *last = submission.batches[submission.count - 1];
    struct object *fence = plan_fence(program, last);
    const bool is_version_2 = choose(program, 2);
    trace(program, "submit %u batches up to %u to queue %u, with %s", submission.count, last->number, index,
          fence ? fence->name : "no fence");
    add_positions(&program->progress.started, last);
    queue->is_busy = true;
    pthread_mutex_unlock(&program->lock);
    VkQueue handle = program->device->queues[index].queue;
    VkFence fence_handle = fence ? fence->fence : VK_NULL_HANDLE;
    if (is_version_2)
        VT_CHECK(submit2(handle, &submission, fence_handle));
    else
        VT_CHECK(submit(handle, &submission, fence_handle));
    pthread_mutex_lock(&program->lock);
    add_positions(&program->submitted, last);
    if (fence)
        fence->readers--;
    release_queue(program, queue);
    return true;
}

void step_submit(struct program *program)
{
    const uint32_t count = program->device->queue_count;
    const uint32_t start = choose(program, count);
    for (uint32_t i = 0; i < count; i++) {
        if (try_submit(program, (start + i) % count))
            return;
    }
}

void step_open_gate(struct program *program)
{
    const struct point gate = {GATE, program->submitted.positions[GATE] + 1};
    if (gate.position > program->highest_gate_wait)
        return;
    trace(program, "host: the gate = %u", gate.position);
    vt_gpu_signal_timeline(program->device->queues, program->gate, gate.position);
    clock_add(&program->progress.started, gate);
    clock_add(&program->submitted, gate);
}

/* The batch that was planned first can always be submitted, once its queue is free. */
void submit_everything(struct program *program)
{
    for (;;) {
        while (program->submitted.positions[GATE] < program->highest_gate_wait)
            step_open_gate(program);
        bool has_more = false, has_submitted = false;
        for (uint32_t i = 0; i < program->device->queue_count && !has_submitted; i++) {
            has_more |= program->queues[i].submitted < program->queues[i].planned;
            has_submitted = try_submit(program, i);
        }
        if (!has_more)
            return;
        if (!has_submitted)
            pthread_cond_wait(&program->queue_released, &program->lock);
    }
}

/* What has passed once the queue is idle. */
static struct clock idle_clock(const struct queue *queue)
{
    if (queue->submitted == queue->retired)
        return (struct clock){0};
    return batch_clock(&queue->batches[(queue->submitted - 1) % MAX_BATCHES], BATCH_FENCE_SIGNALLED);
}

void step_wait_idle(struct program *program)
{
    const uint32_t index = choose(program, program->device->queue_count);
    struct queue *queue = &program->queues[index];
    const struct clock idle = idle_clock(queue);
    if (queue->is_busy || !clock_covers(&program->submitted, &idle))
        return;
    queue->is_busy = true;
    pthread_mutex_unlock(&program->lock);
    VT_CHECK(vkQueueWaitIdle(program->device->queues[index].queue));
    pthread_mutex_lock(&program->lock);
    release_queue(program, queue);
    trace(program, "queue %u is idle", index);
    clock_merge(&program->progress.passed, &idle);
    read_everything(program);
}

bool make_safe_for_driver(struct program *program)
{
    if (!program->is_serial)
        return true;
    const struct clock idle = idle_clock(program->queues);
    if (!clock_covers(&program->submitted, &idle))
        return false;
    VT_CHECK(vkQueueWaitIdle(program->device->queues->queue));
    return true;
}
