/* A device's thread, which chooses the next operation among all that its queues could run. */
#include <stdlib.h>

#include "tests/render/layer/queues/command_buffer.h"
#include "tests/render/layer/queues/seed.h"

/* How many operations one may overtake. */
#define MAX_OVERTAKEN 6u
/* Of one query, in any pool. */
#define MAX_QUERY_VALUES 32u

pthread_mutex_t queues_lock = PTHREAD_MUTEX_INITIALIZER;
pthread_cond_t queues_changed = PTHREAD_COND_INITIALIZER;

static LIST_HEAD(, device) devices;

bool await_change(uint64_t deadline)
{
    if (deadline == UINT64_MAX)
        return pthread_cond_wait(&queues_changed, &queues_lock) == 0;
    const struct timespec until = {(time_t)(deadline / (1000 * VT_MS)), (long)(deadline % (1000 * VT_MS))};
    return pthread_cond_clockwait(&queues_changed, &queues_lock, CLOCK_MONOTONIC, &until) == 0;
}

static bool are_available(struct device *device, const struct use *queries)
{
    VkResult result = VK_SUCCESS;
    pthread_mutex_lock(&device->driver_lock);
    for (uint32_t i = 0; i < queries->count && result == VK_SUCCESS; i++) {
        uint64_t values[MAX_QUERY_VALUES];
        result = next.GetQueryPoolResults(device->handle, (VkQueryPool)queries->handle, queries->first + i, 1,
                                          sizeof(values), values, sizeof(values), VK_QUERY_RESULT_64_BIT);
    }
    pthread_mutex_unlock(&device->driver_lock);
    return result == VK_SUCCESS;
}

static bool is_blocked(struct device *device, const struct operation *operation)
{
    if (operation->type != OPERATION_SEGMENT)
        return operation->type == OPERATION_WAIT && operation->sync->value < operation->value;
    for (uint32_t i = 0; i < operation->segment->awaited_count; i++) {
        const struct use *use = &operation->segment->uses.items[i];
        if (use->type == VK_OBJECT_TYPE_EVENT &&
            next.GetEventStatus(device->handle, (VkEvent)use->handle) != VK_EVENT_SET)
            return true;
        if (use->type == VK_OBJECT_TYPE_QUERY_POOL && !are_available(device, use))
            return true;
    }
    return false;
}

static enum ordering ordering_of(const struct operation *operation)
{
    if (operation->type == OPERATION_SEGMENT)
        return operation->segment->ordering;
    return operation->type == OPERATION_WAIT ? ORDERING_BARRIER : ORDERING_AFTER;
}

/* NULL if the queue is empty or blocked. */
static struct operation *choose_operation(struct queue *queue)
{
    struct operation *chosen = TAILQ_FIRST(&queue->operations);
    if (!chosen || is_blocked(queue->device, chosen))
        return NULL;
    struct operation *later = chosen;
    for (uint32_t i = 0; i < MAX_OVERTAKEN && later && ordering_of(later) != ORDERING_BARRIER; i++) {
        if (ordering_of(later) == ORDERING_NONE && seed_choose(2))
            chosen = later;
        later = TAILQ_NEXT(later, link);
    }
    return chosen;
}

static void run_segment(struct device *device, const struct segment *segment)
{
    const VkSubmitInfo submit = {VK_STRUCTURE_TYPE_SUBMIT_INFO, .commandBufferCount = 1,
                                 .pCommandBuffers = &segment->handle};
    pthread_mutex_unlock(&queues_lock);
    pthread_mutex_lock(&device->driver_lock);
    VkResult result = next.QueueSubmit(device->driver_queue, 1, &submit, VK_NULL_HANDLE);
    if (result == VK_SUCCESS)
        result = next.QueueWaitIdle(device->driver_queue);
    if (result != VK_SUCCESS)
        layer_abort("the driver's queue has failed with VkResult %d", result);
    pthread_mutex_unlock(&device->driver_lock);
    pthread_mutex_lock(&queues_lock);
}

static void run(struct queue *queue, struct operation *operation)
{
    queue->device->running = operation;
    if (operation->type == OPERATION_SEGMENT)
        run_segment(queue->device, operation->segment);
    else
        sync_execute(operation);
    queue->device->running = NULL;
    TAILQ_REMOVE(&queue->operations, operation, link);
    free(operation);
    queue->paused_until = vt_now() + seed_choose_delay();
    pthread_cond_broadcast(&queues_changed);
}

/* Runs one operation, or else sleeps until there may be one. */
static void step(struct device *device)
{
    const uint64_t now = vt_now();
    const uint32_t start = seed_choose(PROFILE_MAX_QUEUES);
    uint64_t deadline = UINT64_MAX;
    for (uint32_t i = 0; i < PROFILE_MAX_QUEUES; i++) {
        struct queue *queue = &device->queues[(start + i) % PROFILE_MAX_QUEUES];
        if (queue->paused_until > now) {
            deadline = VT_MIN(deadline, queue->paused_until);
            continue;
        }
        struct operation *operation = choose_operation(queue);
        if (operation) {
            run(queue, operation);
            return;
        }
    }
    await_change(deadline);
}

static void *schedule(void *data)
{
    struct device *device = data;
    pthread_mutex_lock(&queues_lock);
    while (!device->is_stopping)
        step(device);
    pthread_mutex_unlock(&queues_lock);
    return NULL;
}

void queue_append(struct queue *queue, struct operation operation)
{
    if (TAILQ_EMPTY(&queue->operations))
        queue->paused_until = vt_now() + seed_choose_delay();
    struct operation *kept = layer_alloc(sizeof(*kept));
    *kept = operation;
    TAILQ_INSERT_TAIL(&queue->operations, kept, link);
    pthread_cond_broadcast(&queues_changed);
}

void queue_await_idle(const struct queue *queue)
{
    while (!TAILQ_EMPTY(&queue->operations))
        await_change(UINT64_MAX);
}

struct device *device_of(VkDevice handle)
{
    struct device *device;
    LIST_FOREACH (device, &devices, link) {
        if (device->handle == handle)
            return device;
    }
    device = layer_alloc(sizeof(*device));
    device->handle = handle;
    next.GetDeviceQueue(handle, 0, 0, &device->driver_queue);
    layer_adopt(handle, device->driver_queue);
    pthread_mutex_init(&device->driver_lock, NULL);
    for (uint32_t i = 0; i < PROFILE_MAX_QUEUES; i++) {
        struct queue *queue = &device->queues[i];
        layer_adopt(handle, queue);
        queue->device = device;
        TAILQ_INIT(&queue->operations);
    }
    if (pthread_create(&device->scheduler, NULL, schedule, device) != 0)
        layer_abort("the layer cannot start a thread");
    LIST_INSERT_HEAD(&devices, device, link);
    return device;
}

pthread_mutex_t *device_lock_driver(VkDevice handle)
{
    pthread_mutex_lock(&queues_lock);
    struct device *device = device_of(handle);
    pthread_mutex_unlock(&queues_lock);
    pthread_mutex_lock(&device->driver_lock);
    return &device->driver_lock;
}

void layer_DestroyDevice(VkDevice handle, const VkAllocationCallbacks *allocator)
{
    pthread_mutex_lock(&queues_lock);
    struct device *device = device_of(handle);
    for (uint32_t i = 0; i < PROFILE_MAX_QUEUES; i++) {
        if (!TAILQ_EMPTY(&device->queues[i].operations))
            layer_abort("invalid usage: vkDestroyDevice while queue %u has work", i);
    }
    device->is_stopping = true;
    LIST_REMOVE(device, link);
    pthread_cond_broadcast(&queues_changed);
    pthread_mutex_unlock(&queues_lock);
    pthread_join(device->scheduler, NULL);
    free(device);
    next.DestroyDevice(handle, allocator);
}
