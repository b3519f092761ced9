/* Plans batches with their semaphores, and retires those that are known to be complete. */
#include <inttypes.h>

#include "tests/async/random/program.h"

/* It leaves values for the host to signal in between. */
#define TIMELINE_STEP 3u

struct point batch_point(const struct batch *batch, enum batch_stage stage)
{
    return (struct point){SIGNALS_OF(batch->queue), batch->position + stage};
}

struct clock batch_clock(const struct batch *batch, enum batch_stage stage)
{
    struct clock clock = batch->implies;
    clock_add(&clock, batch_point(batch, stage));
    return clock;
}

static bool is_listed(const struct semaphore_list *list, VkSemaphore semaphore)
{
    for (uint32_t i = 0; i < list->count; i++) {
        if (list->handles[i] == semaphore)
            return true;
    }
    return false;
}

static void list_add(struct semaphore_list *list, VkSemaphore semaphore, uint64_t value)
{
    list->handles[list->count] = semaphore;
    list->values[list->count++] = value;
}

static struct object *choose_semaphore(struct program *program)
{
    return choose_object(program, choose(program, 2) ? KIND_TIMELINE : KIND_BINARY);
}

static void plan_gate_wait(struct program *program, struct batch *batch)
{
    const uint32_t value = program->submitted.positions[GATE] + 1 + choose(program, 2);
    trace(program, " wait for the gate to reach %u", value);
    list_add(&batch->waits, program->gate, value);
    clock_add(&program->queues[batch->queue].clock, (struct point){GATE, value});
    program->highest_gate_wait = VT_MAX(program->highest_gate_wait, value);
}

/* A binary semaphore's signal, and all that this depends on, must be submitted before its wait is. */
static void plan_wait(struct program *program, struct batch *batch, struct object *semaphore)
{
    struct clock *clock = &program->queues[batch->queue].clock;
    const struct write *signal = semaphore->histories->last;
    if (!signal->value || is_listed(&batch->waits, semaphore->semaphore))
        return;
    trace(program, " wait for %s to reach %" PRIu64, semaphore->name, signal->value);
    list_add(&batch->waits, semaphore->semaphore, signal->value);
    clock_merge(clock, &signal->implies);
    clock_add(&semaphore->unused_after, batch_point(batch, BATCH_COMPLETE));
    if (semaphore->kind == KIND_BINARY) {
        const struct point wait = {COMMANDS_OF(batch->queue), clock->positions[COMMANDS_OF(batch->queue)]};
        clock_merge(&batch->requires, &signal->implies);
        history_append(semaphore->histories, (struct write){.value = 0, .point = wait});
    }
}

/* It must come after the semaphore's last signal or, if that is binary, after the wait for it. */
static bool can_signal(const struct batch *batch, const struct object *semaphore)
{
    const struct write *last = semaphore->histories->last;
    return clock_has(&batch->implies, last->point) && (semaphore->kind == KIND_TIMELINE || !last->value);
}

static void plan_signal(struct program *program, struct batch *batch, struct object *semaphore, bool is_alone)
{
    const struct write *last = semaphore->histories->last;
    const uint64_t value = semaphore->kind == KIND_BINARY ? 1 : last->value + TIMELINE_STEP;
    const struct point point = batch_point(batch, BATCH_SEMAPHORES_SIGNALLED);
    trace(program, " signal %s with %" PRIu64, semaphore->name, value);
    list_add(&batch->signals, semaphore->semaphore, value);
    if (semaphore->kind == KIND_BINARY && last->point.order != COMMANDS_OF(batch->queue))
        clock_add(&batch->requires, last->point);
    clock_add(&semaphore->unused_after, point);
    const struct clock implies = batch_clock(batch, is_alone ? BATCH_SEMAPHORES_SIGNALLED : BATCH_COMPLETE);
    history_append(semaphore->histories, (struct write){NULL, value, point, implies, batch->number});
}

static void plan_signals(struct program *program, struct batch *batch)
{
    const bool is_alone = choose(program, 3);
    const uint32_t wanted = is_alone ? 1 : MAX_SEMAPHORES;
    for (uint32_t tries = choose(program, 5); tries && batch->signals.count < wanted; tries--) {
        struct object *semaphore = choose_semaphore(program);
        if (can_signal(batch, semaphore))
            plan_signal(program, batch, semaphore, is_alone);
    }
}

void step_plan_batch(struct program *program)
{
    const uint32_t index = choose(program, program->device->queue_count);
    struct queue *queue = &program->queues[index];
    if (queue->planned - queue->retired == MAX_BATCHES)
        return;
    struct batch *batch = &queue->batches[queue->planned++ % MAX_BATCHES];
    *batch = (struct batch){++program->last_number, index, queue->planned * BATCH_STAGE_COUNT};
    trace(program, "plan batch %u for queue %u", batch->number, index);

    /* It will be submitted after all that is known now. Its waits have a position before its commands. */
    clock_merge(&queue->clock, &program->progress.passed);
    queue->clock.positions[COMMANDS_OF(index)]++;
    if (!choose(program, 10))
        plan_gate_wait(program, batch);
    for (uint32_t tries = choose(program, 3); tries && batch->waits.count < MAX_SEMAPHORES; tries--)
        plan_wait(program, batch, choose_semaphore(program));

    batch->recording_count = choose(program, 2) ? 1 : choose(program, MAX_RECORDINGS + 1);
    for (uint32_t i = 0; i < batch->recording_count; i++)
        recording_plan(program, batch, &batch->recordings[i]);
    batch->implies = queue->clock;
    clock_add(&batch->implies, batch_point(batch, BATCH_COMPLETE));
    plan_signals(program, batch);
}

static void retire(struct program *program, struct batch *batch)
{
    struct recording *spare = &program->queues[batch->queue].spare;
    trace(program, "retire batch %u", batch->number);
    for (uint32_t i = 0; i < batch->recording_count; i++) {
        if (choose(program, 2)) {
            recording_fini(program, batch->queue, &batch->recordings[i]);
        } else {
            recording_fini(program, batch->queue, spare);
            *spare = batch->recordings[i];
        }
    }
}

void step_retire_batches(struct program *program)
{
    for (uint32_t i = 0; i < program->device->queue_count; i++) {
        struct queue *queue = &program->queues[i];
        /* A busy queue's vkQueueSubmit may still be reading the batch. */
        for (; queue->retired < queue->submitted && !queue->is_busy; queue->retired++) {
            struct batch *batch = &queue->batches[queue->retired % MAX_BATCHES];
            if (!clock_has(&program->progress.passed, batch_point(batch, BATCH_COMPLETE)))
                break;
            retire(program, batch);
        }
    }
}
