/* Reads objects and waits for them, and checks each answer against the object's history. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "tests/async/random/program.h"

/* Polling gives up after so many reads, as a write may leave the value as it was. */
#define MAX_POLLS 100u
#define POLL_MICROSECONDS 20
#define MAX_AWAITED 2u

static void begin_call(struct program *program, struct object *object)
{
    object->readers++;
    pthread_mutex_unlock(&program->lock);
}

static void end_call(struct program *program, struct object *object)
{
    pthread_mutex_lock(&program->lock);
    object->readers--;
}

static void observe(struct program *program, struct object *object, uint32_t query, struct write *known,
                    uint64_t value)
{
    struct history *history = &object->histories[query];
    trace(program, "read %s[%u]: %" PRId64, object->name, query, (int64_t)value);
    if (history_observe(history, &program->progress, known, value))
        return;
    fprintf(stderr, "wrong answer: %s[%u] reads ", object->name, query);
    print_value(value);
    fprintf(stderr, ", and its writes are:\n");
    history_print(history, &program->progress, known);
    exit(EXIT_FAILURE);
}

static bool is_signalled(VkResult result, VkResult yes, VkResult no)
{
    if (result != yes)
        VT_EXPECT(no, result);
    return result == yes;
}

static uint64_t read_value(const struct device *device, const struct object *object)
{
    switch (object->kind) {
    case KIND_MARKER:
        return marker_read(&object->marker);
    case KIND_EVENT:
        return is_signalled(vkGetEventStatus(device->handle, object->event), VK_EVENT_SET, VK_EVENT_RESET);
    case KIND_FENCE:
        return is_signalled(vkGetFenceStatus(device->handle, object->fence), VK_SUCCESS, VK_NOT_READY);
    default:
        return vt_gpu_read_timeline(device->queues, object->semaphore);
    }
}

/* A result of 32 bits may wrap or saturate, so only its availability counts. */
static void get_results(const struct device *device, VkQueryPool pool, uint32_t first, uint32_t count,
                        VkQueryResultFlags flags, uint64_t *values)
{
    union {
        uint64_t wide[QUERIES][2];
        uint32_t narrow[QUERIES][4];
    } data;
    memset(&data, 0xee, sizeof(data));
    VkResult result =
        vkGetQueryPoolResults(device->handle, pool, first, count, sizeof(data), &data, sizeof(data.wide[0]),
                              flags | VK_QUERY_RESULT_WITH_AVAILABILITY_BIT);
    VkResult expected = VK_SUCCESS;
    for (uint32_t i = 0; i < count; i++) {
        if (flags & VK_QUERY_RESULT_64_BIT)
            values[i] = data.wide[i][1] ? data.wide[i][0] : QUERY_UNAVAILABLE;
        else
            values[i] = data.narrow[i][1] ? QUERY_AVAILABLE : QUERY_UNAVAILABLE;
        if (values[i] == QUERY_UNAVAILABLE)
            expected = VK_NOT_READY;
    }
    VT_EXPECT(expected, result);
    if (flags & VK_QUERY_RESULT_WAIT_BIT)
        VT_CHECK(result);
}

static void read_queries(struct program *program, struct object *pool, uint32_t first, uint32_t count,
                         VkQueryResultFlags flags)
{
    if (!make_safe_for_driver(program))
        return;
    struct write *known[QUERIES];
    uint64_t values[QUERIES];
    for (uint32_t i = 0; i < count; i++)
        known[i] = history_known(&pool->histories[first + i], &program->progress);
    if (choose(program, 4))
        flags |= VK_QUERY_RESULT_64_BIT;
    begin_call(program, pool);
    get_results(program->device, pool->pool, first, count, flags, values);
    end_call(program, pool);
    for (uint32_t i = 0; i < count; i++)
        observe(program, pool, first + i, known[i], values[i]);
}

/* A fence is not to be touched during the vkQueueSubmit that has it. */
static bool is_being_submitted(const struct program *program, const struct object *object)
{
    return object->kind == KIND_FENCE && !clock_has(&program->submitted, object->histories->last->point);
}

/* Mesa's emulated timelines take their value a moment after the signals that follow them. */
static bool may_lag(const struct program *program, const struct object *object)
{
    return program->is_serial && object->kind == KIND_TIMELINE;
}

static void read_object(struct program *program, struct object *object)
{
    if (object->kind == KIND_QUERY_POOL) {
        const uint32_t first = choose(program, 2) ? 0 : choose(program, QUERIES);
        read_queries(program, object, first, QUERIES - first, 0);
    } else if (!is_being_submitted(program, object)) {
        struct write *known = history_known(object->histories, &program->progress);
        if (may_lag(program, object))
            VT_CHECK(vt_gpu_wait_timeline(program->device->queues, object->semaphore, known->value,
                                          VT_GPU_TIMEOUT));
        begin_call(program, object);
        const uint64_t value = read_value(program->device, object);
        end_call(program, object);
        observe(program, object, 0, known, value);
    }
}

void read_everything(struct program *program)
{
    const uint32_t count = KIND_BINARY * SLOTS;
    const uint32_t start = choose(program, count);
    for (uint32_t i = 0; i < count; i++) {
        const uint32_t place = (start + i) % count;
        read_object(program, program->slots[place / SLOTS][place % SLOTS]);
    }
}

/* A fault shows best right after the program has learnt something, when the queues have had no time to go on.
 */
static void act_on_news(struct program *program, struct object *object)
{
    switch (choose(program, 6)) {
    case 0:
        replace_if_unused(program, object);
        break;
    case 1:
        write_on_host(program, object);
        break;
    case 2:
        step_retire_batches(program);
        break;
    default:
        read_everything(program);
    }
}

void step_read(struct program *program)
{
    read_object(program, choose_object(program, choose(program, KIND_BINARY)));
}

/* Whether a write is left that needs no further call to run. */
static bool will_change(struct program *program, struct history *history)
{
    const struct write *next = history_known(history, &program->progress)->next;
    return next && clock_covers(&program->submitted, &next->implies);
}

void step_poll(struct program *program)
{
    for (uint32_t tries = 0; tries < 2 * SLOTS; tries++) {
        struct object *object = choose_object(program, choose(program, KIND_BINARY));
        struct history *history =
            &object->histories[object->kind == KIND_QUERY_POOL ? choose(program, QUERIES) : 0];
        if (!will_change(program, history))
            continue;
        const struct write *known = history->known;
        for (uint32_t i = 0; i < MAX_POLLS && history_known(history, &program->progress) == known; i++) {
            begin_call(program, object);
            usleep(POLL_MICROSECONDS);
            end_call(program, object);
            read_object(program, object);
        }
        act_on_news(program, object);
        return;
    }
}

/* A thread may wait for what has yet to be submitted, as long as another will see to that. */
static bool begin_wait(struct program *program, const struct clock *awaited, bool *needs_others)
{
    *needs_others = !clock_covers(&program->submitted, awaited);
    if (*needs_others && program->active_threads == 1)
        return false;
    program->active_threads -= *needs_others;
    return true;
}

static void wait_for_query(struct program *program)
{
    struct object *pool = choose_object(program, KIND_QUERY_POOL);
    const uint32_t query = choose(program, QUERIES);
    const struct write *last = pool->histories[query].last;
    bool needs_others;
    if (last->value == QUERY_UNAVAILABLE || !clock_has(&program->submitted, last->point) ||
        !begin_wait(program, &last->implies, &needs_others))
        return;
    trace(program, "wait for %s[%u]", pool->name, query);
    pool->query_waiters++;
    read_queries(program, pool, query, 1, VK_QUERY_RESULT_WAIT_BIT);
    pool->query_waiters--;
    program->active_threads += needs_others;
    act_on_news(program, pool);
}

/* For fences or for timelines. */
struct wait {
    uint32_t count;
    bool wants_all;
    uint64_t timeout;
    struct object *objects[MAX_AWAITED];
    struct write *writes[MAX_AWAITED];
};

static VkResult call_wait(VkDevice device, const struct wait *wait)
{
    VkFence fences[MAX_AWAITED];
    VkSemaphore timelines[MAX_AWAITED];
    uint64_t values[MAX_AWAITED];
    for (uint32_t i = 0; i < wait->count; i++) {
        fences[i] = wait->objects[i]->fence;
        timelines[i] = wait->objects[i]->semaphore;
        values[i] = wait->writes[i]->value;
    }
    if (wait->objects[0]->kind == KIND_FENCE)
        return vkWaitForFences(device, wait->count, fences, wait->wants_all, wait->timeout);
    const VkSemaphoreWaitInfo info = {VK_STRUCTURE_TYPE_SEMAPHORE_WAIT_INFO,
                                      NULL,
                                      wait->wants_all ? 0 : VK_SEMAPHORE_WAIT_ANY_BIT,
                                      wait->count,
                                      timelines,
                                      values};
    return vkWaitSemaphores(device, &info, wait->timeout);
}

/* Whether the wait's condition holds once `clock` has passed. */
static bool is_met(const struct wait *wait, const struct clock *clock)
{
    uint32_t count = 0;
    for (uint32_t i = 0; i < wait->count; i++)
        count += clock_has(clock, wait->writes[i]->point) && clock_covers(clock, &wait->writes[i]->implies);
    return count >= (wait->wants_all ? wait->count : 1);
}

static void run_wait(struct program *program, const struct wait *wait)
{
    const bool has_passed = is_met(wait, &program->progress.passed) && !may_lag(program, wait->objects[0]);
    const bool must_succeed = wait->timeout == UINT64_MAX || has_passed;
    for (uint32_t i = 0; i < wait->count; i++) {
        trace(program, "wait for %s to reach %" PRIu64, wait->objects[i]->name, wait->writes[i]->value);
        wait->objects[i]->readers++;
    }
    pthread_mutex_unlock(&program->lock);
    VkResult result = call_wait(program->device->handle, wait);
    pthread_mutex_lock(&program->lock);
    trace(program, "the wait for %s of %u, from %s on, ends with VkResult %d",
          wait->wants_all ? "all" : "any", wait->count, wait->objects[0]->name, result);
    for (uint32_t i = 0; i < wait->count; i++)
        wait->objects[i]->readers--;
    if (result != VK_SUCCESS) {
        VT_EXPECT(must_succeed ? VK_SUCCESS : VK_TIMEOUT, result);
        return;
    }
    if (!is_met(wait, &program->progress.started)) {
        fprintf(stderr, "wrong answer: a wait for %s ends before its signal can have run\n",
                wait->objects[0]->name);
        exit(EXIT_FAILURE);
    }
    for (uint32_t i = 0; wait->wants_all && i < wait->count; i++)
        history_learn(wait->objects[i]->histories, &program->progress, wait->writes[i]);
}

static void wait_for_signals(struct program *program, enum kind kind)
{
    struct wait wait = {.timeout = choose(program, 4) ? UINT64_MAX : choose(program, 2) * VT_MS};
    struct clock awaited = {0};
    const uint32_t start = choose(program, SLOTS), wanted = 1 + choose(program, MAX_AWAITED);
    for (uint32_t i = 0; i < wanted; i++) {
        struct object *object = program->slots[kind][(start + i) % SLOTS];
        struct write *write = history_known(object->histories, &program->progress);
        while (write->next && (write == object->histories->known || choose(program, 2)))
            write = write->next;
        if (!write->value || is_being_submitted(program, object))
            continue;
        clock_merge(&awaited, &write->implies);
        wait.objects[wait.count] = object;
        wait.writes[wait.count++] = write;
    }
    wait.wants_all = wait.count == 1 || choose(program, 2);
    bool needs_others = false;
    if (!wait.count || (wait.timeout == UINT64_MAX && !begin_wait(program, &awaited, &needs_others)))
        return;
    run_wait(program, &wait);
    program->active_threads += needs_others;
    act_on_news(program, wait.objects[0]);
}

void step_wait(struct program *program)
{
    static const enum kind kinds[] = {KIND_FENCE, KIND_TIMELINE, KIND_QUERY_POOL};
    const enum kind kind = kinds[choose(program, VT_COUNT(kinds))];
    if (kind == KIND_QUERY_POOL)
        wait_for_query(program);
    else
        wait_for_signals(program, kind);
}
