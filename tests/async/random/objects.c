/* Creates objects, changes them from the host, and destroys them at the earliest time that is valid. */
#include <inttypes.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>

#include "tests/async/random/program.h"

static const char *const kind_names[KIND_COUNT] = {"marker",   "event", "query pool",
                                                   "timeline", "fence", "semaphore"};

/* Returns its first value. */
static uint64_t create_handle(struct program *program, struct object *object)
{
    const struct device *device = program->device;
    const uint32_t value = choose(program, 2);
    switch (object->kind) {
    case KIND_MARKER:
        marker_init(&object->marker, device);
        return 0;
    case KIND_EVENT:
        object->event = device_create_event(device);
        return 0;
    case KIND_QUERY_POOL:
        object->query_type = choose(program, 4) ? VK_QUERY_TYPE_TIMESTAMP : VK_QUERY_TYPE_OCCLUSION;
        object->pool = device_create_query_pool(device, object->query_type, QUERIES);
        return QUERY_UNAVAILABLE;
    case KIND_TIMELINE:
        object->semaphore = vt_gpu_create_timeline(device->queues, value);
        return value;
    case KIND_FENCE:
        object->fence = vt_gpu_create_fence(device->queues, value ? VK_FENCE_CREATE_SIGNALED_BIT : 0);
        return value;
    default:
        object->semaphore = vt_gpu_create_semaphore(device->queues);
        return 0;
    }
}

void object_create(struct program *program, enum kind kind, uint32_t slot)
{
    struct object *object = calloc(1, sizeof(*object));
    assert_non_null(object);
    object->older = program->newest;
    object->kind = kind;
    snprintf(object->name, sizeof(object->name), "%s %u", kind_names[kind], ++program->last_number);
    const uint64_t value = create_handle(program, object);
    for (uint32_t i = 0; i < QUERIES; i++)
        history_init(&object->histories[i], value);
    program->newest = object;
    program->slots[kind][slot] = object;
}

void object_destroy(struct program *program, struct object *object)
{
    VkDevice device = program->device->handle;
    trace(program, "destroy %s", object->name);
    object->is_destroyed = true;
    if (object->kind == KIND_MARKER)
        vt_buffer_fini(&object->marker, program->device->queues);
    else if (object->kind == KIND_EVENT)
        vkDestroyEvent(device, object->event, NULL);
    else if (object->kind == KIND_QUERY_POOL)
        vkDestroyQueryPool(device, object->pool, NULL);
    else if (object->kind == KIND_FENCE)
        vkDestroyFence(device, object->fence, NULL);
    else
        vkDestroySemaphore(device, object->semaphore, NULL);
}

struct object *choose_object(struct program *program, enum kind kind)
{
    return program->slots[kind][choose(program, SLOTS)];
}

static bool is_unused(const struct program *program, const struct object *object)
{
    return clock_covers(&program->progress.passed, &object->unused_after);
}

/* An available result proves that the commands of its query have completed, even if their batch has not. */
static bool is_query_unused(struct program *program, struct object *pool, uint32_t query)
{
    const struct write *known = history_known(&pool->histories[query], &program->progress);
    return !known->next && (known->value != QUERY_UNAVAILABLE || !known->batch || is_unused(program, pool));
}

static bool can_destroy(struct program *program, struct object *object)
{
    if (object->readers)
        return false;
    if (object->kind == KIND_TIMELINE)
        return is_unused(program, object) && make_safe_for_driver(program);
    if (object->kind != KIND_QUERY_POOL)
        return is_unused(program, object);
    for (uint32_t query = 0; query < QUERIES; query++) {
        if (!is_query_unused(program, object, query))
            return false;
    }
    return make_safe_for_driver(program);
}

void replace_if_unused(struct program *program, struct object *object)
{
    if (object->is_destroyed || !can_destroy(program, object))
        return;
    uint32_t slot = 0;
    while (program->slots[object->kind][slot] != object)
        slot++;
    object_destroy(program, object);
    object_create(program, object->kind, slot);
}

void step_replace_object(struct program *program)
{
    replace_if_unused(program, choose_object(program, choose(program, KIND_COUNT)));
}

static void note_write(struct program *program, struct object *object, uint32_t query, uint64_t value)
{
    trace(program, "host: %s[%u] = %" PRId64, object->name, query, (int64_t)value);
    history_write_on_host(&object->histories[query], &program->progress, value);
}

static void write_marker(struct program *program, struct object *marker)
{
    if (!is_unused(program, marker))
        return;
    note_write(program, marker, 0, ++program->last_number);
    atomic_store((_Atomic uint32_t *)marker->marker.data, program->last_number);
}

static void write_event(struct program *program, struct object *event)
{
    if (!history_is_still(event->histories, &program->progress) ||
        !clock_has(&program->progress.passed, event->event_waits_end))
        return;
    const bool sets = choose(program, 2);
    note_write(program, event, 0, sets);
    if (sets)
        VT_CHECK(vkSetEvent(program->device->handle, event->event));
    else
        VT_CHECK(vkResetEvent(program->device->handle, event->event));
}

static void reset_query(struct program *program, struct object *pool)
{
    const uint32_t query = choose(program, QUERIES);
    if (pool->readers || !is_query_unused(program, pool, query) || !make_safe_for_driver(program))
        return;
    note_write(program, pool, query, QUERY_UNAVAILABLE);
    vkResetQueryPool(program->device->handle, pool->pool, query, 1);
}

/* The value must stay below those of pending signals. */
static void signal_timeline(struct program *program, struct object *timeline)
{
    if (!history_is_still(timeline->histories, &program->progress))
        return;
    const struct write *known = timeline->histories->known;
    const uint64_t value = known->value + 1;
    if ((known->next && known->next->value == value) || !make_safe_for_driver(program))
        return;
    note_write(program, timeline, 0, value);
    vt_gpu_signal_timeline(program->device->queues, timeline->semaphore, value);
}

void write_on_host(struct program *program, struct object *object)
{
    if (object->kind == KIND_MARKER)
        write_marker(program, object);
    else if (object->kind == KIND_EVENT)
        write_event(program, object);
    else if (object->kind == KIND_QUERY_POOL)
        reset_query(program, object);
    else if (object->kind == KIND_TIMELINE)
        signal_timeline(program, object);
}

void step_write_on_host(struct program *program)
{
    write_on_host(program, choose_object(program, choose(program, KIND_FENCE)));
}

/* It may succeed, from memory that the driver has already. */
void step_allocate_without_memory(struct program *program)
{
    if (!program->has_failures)
        return;
    const struct vt_gpu *gpu = program->device->queues;
    const uint32_t type = choose(program, gpu->memory.memoryTypeCount);
    const VkDeviceSize size = (VkDeviceSize)VT_PAGE_SIZE << choose(program, 10);
    trace(program, "allocate %" PRIu64 " bytes of type %u without memory", size, type);
    VkDeviceMemory memory = VK_NULL_HANDLE;
    device_give_order(program->device, ORDER_FAIL_MEMORY);
    VkResult result = vt_gpu_try_allocate(gpu, size, type, NULL, &memory);
    device_give_order(program->device, ORDER_BEHAVE);
    if (result == VK_SUCCESS)
        vkFreeMemory(gpu->device, memory, NULL);
    else
        VT_EXPECT(VK_ERROR_OUT_OF_DEVICE_MEMORY, result);
}
