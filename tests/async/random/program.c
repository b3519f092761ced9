/* Runs one seed: its threads, their steps, and the last look at every object. */
#include "tests/async/random/program.h"

#include <stdio.h>
#include <stdlib.h>

#include "tests/render/layer/random.h"

#define MAX_THREADS 3u
#define STEPS 300u /* of all threads together */

static const struct step {
    void (*take)(struct program *program);
    uint32_t max_weight; /* each thread draws its own weight up to this, so that seeds differ in kind */
} steps[] = {
    {step_plan_batch, 24},
    {step_submit, 24},
    {step_open_gate, 4},
    {step_retire_batches, 6},
    {step_replace_object, 10},
    {step_write_on_host, 10},
    {step_read, 10},
    {step_poll, 6},
    {step_wait, 8},
    {step_wait_idle, 1},
    {step_allocate_without_memory, 1},
};

struct thread {
    struct program *program;
    pthread_t handle;
    uint32_t step_count;
    uint32_t weights[VT_COUNT(steps)];
    uint32_t total_weight;
};

uint32_t choose(struct program *program, uint32_t count)
{
    program->random_state += RANDOM_INCREMENT;
    return random_from_state(program->random_state) % count;
}

void trace(const struct program *program, const char *format, ...)
{
    if (!program->is_traced)
        return;
    va_list arguments;
    va_start(arguments, format);
    vfprintf(stderr, format, arguments);
    va_end(arguments);
    fputc('\n', stderr);
}

static void take_step(const struct thread *thread)
{
    uint32_t rest = choose(thread->program, thread->total_weight);
    size_t i = 0;
    while (rest >= thread->weights[i])
        rest -= thread->weights[i++];
    steps[i].take(thread->program);
}

static void *run_thread(void *data)
{
    const struct thread *thread = data;
    struct program *program = thread->program;
    for (uint32_t i = 0; i < thread->step_count; i++) {
        pthread_mutex_lock(&program->lock);
        take_step(thread);
        pthread_mutex_unlock(&program->lock);
    }
    pthread_mutex_lock(&program->lock);
    program->active_threads--;
    submit_everything(program);
    pthread_mutex_unlock(&program->lock);
    return NULL;
}

static void run_threads(struct program *program)
{
    struct thread threads[MAX_THREADS];
    const uint32_t count = program->is_serial ? 1 : 1 + choose(program, MAX_THREADS);
    program->active_threads = count;
    for (uint32_t t = 0; t < count; t++) {
        threads[t] = (struct thread){program, .step_count = STEPS / count};
        for (size_t i = 0; i < VT_COUNT(steps); i++) {
            threads[t].weights[i] = 1 + choose(program, steps[i].max_weight);
            threads[t].total_weight += threads[t].weights[i];
        }
    }
    for (uint32_t t = 0; t < count; t++)
        assert_int_equal(pthread_create(&threads[t].handle, NULL, run_thread, &threads[t]), 0);
    for (uint32_t t = 0; t < count; t++)
        pthread_join(threads[t].handle, NULL);
}

static void finish(struct program *program)
{
    pthread_mutex_lock(&program->lock);
    trace(program, "vkDeviceWaitIdle");
    VT_CHECK(vkDeviceWaitIdle(program->device->handle));
    program->progress.passed = program->submitted;
    read_everything(program);
    step_retire_batches(program);
    pthread_mutex_unlock(&program->lock);

    for (uint32_t i = 0; i < program->device->queue_count; i++)
        recording_fini(program, i, &program->queues[i].spare);
    while (program->newest) {
        struct object *object = program->newest;
        program->newest = object->older;
        if (!object->is_destroyed)
            object_destroy(program, object);
        for (uint32_t i = 0; i < QUERIES; i++)
            history_fini(&object->histories[i]);
        free(object);
    }
    vkDestroySemaphore(program->device->handle, program->gate, NULL);
}

void program_run(struct program *program, uint32_t seed)
{
    pthread_mutex_init(&program->lock, NULL);
    pthread_cond_init(&program->queue_released, NULL);
    program->random_state = seed;
    program->gate = vt_gpu_create_timeline(program->device->queues, 0);
    for (enum kind kind = 0; kind < KIND_COUNT; kind++) {
        for (uint32_t slot = 0; slot < SLOTS; slot++)
            object_create(program, kind, slot);
    }
    device_seed_layer(program->device, seed);
    run_threads(program);
    finish(program);
    pthread_cond_destroy(&program->queue_released);
    pthread_mutex_destroy(&program->lock);
}
