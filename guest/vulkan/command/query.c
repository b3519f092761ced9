/* vkGetQueryPoolResults. A result comes from the pool's feedback or else from the host, always as 64-bit
 * words with its availability, and the guest writes exactly those bytes that a driver would. It waits by
 * itself, since a wait on the host would hold one of the worker's few threads. */
#include "guest/vulkan/command/query_pool.h"
#include "guest/vulkan/core/object.h"
#include "guest/vulkan/sync/sync.h"

/* The GPU wakes nobody when it ends a query in the middle of a batch, so a wait looks this often. */
#define FIRST_SLICE (VT_MS / 2)
#define LAST_SLICE (16 * VT_MS)
/* For VT_QUIRK_SUBMIT_BEFORE_QUERIES. After this the driver itself does the waiting. */
#define BATCH_PATIENCE (1000 * VT_MS)
/* A pool of statistics has a value for each of 32 bits at most. */
#define MAX_RESULT_WORDS 33u
#define QUERIES_AT_ONCE 1024u

struct reading {
    struct vt_device *device;
    VkQueryPool handle;
    struct vt_feedback_source *source;
    uint32_t first; /* the query at `data` */
    char *data;
    VkDeviceSize stride;
    VkQueryResultFlags flags;
    uint32_t first_missing; /* the lowest query that was found unavailable, or UINT32_MAX */
};

/* A NULL `result` stands for a query that has counted nothing yet. Values wrap at 32 bits. */
static void deliver(struct reading *reading, uint32_t query, const uint64_t *result)
{
    const uint32_t value_count = reading->source->result_words - 1;
    const size_t word = reading->flags & VK_QUERY_RESULT_64_BIT ? sizeof(uint64_t) : sizeof(uint32_t);
    char *to = reading->data + (query - reading->first) * reading->stride;
    const uint64_t availability = result ? result[value_count] : 0;
    if (availability || (reading->flags & VK_QUERY_RESULT_PARTIAL_BIT)) {
        for (uint32_t i = 0; i < value_count; i++)
            vt_store(to + i * word, word, result ? result[i] : 0);
    }
    if (reading->flags & VK_QUERY_RESULT_WITH_AVAILABILITY_BIT)
        vt_store(to + value_count * word, word, availability);
    if (!availability)
        reading->first_missing = VT_MIN(reading->first_missing, query);
}

/* Only the answers that are wanted are used: each costs its slot's feedback while a batch touches it. */
static VkResult ask_host(struct reading *reading, uint32_t first, uint32_t count, const bool *is_wanted)
{
    struct vt_device *device = reading->device;
    const size_t words = reading->source->result_words;
    const size_t stride = words * sizeof(uint64_t);
    uint64_t *results = vt_zalloc(&device->alloc, count * stride, VK_SYSTEM_ALLOCATION_SCOPE_COMMAND);
    if (!results)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    const VkQueryResultFlags flags = VK_QUERY_RESULT_64_BIT | VK_QUERY_RESULT_WITH_AVAILABILITY_BIT |
                                     (reading->flags & VK_QUERY_RESULT_PARTIAL_BIT);
    pthread_mutex_lock(&device->query_lock);
    const struct vt_feedback_ticket ticket = vt_feedback_ask(device, reading->source);
    VkResult result = vt_wire_GetQueryPoolResults((VkDevice)device, reading->handle, first, count,
                                                  count * stride, results, stride, flags);
    pthread_mutex_unlock(&device->query_lock);
    for (uint32_t i = 0; result >= 0 && i < count; i++) {
        const uint64_t *own = results + i * words;
        if (!is_wanted[i])
            continue;
        vt_feedback_learn(device, reading->source, ticket, first + i,
                          own[words - 1] ? VT_FEEDBACK_SET : VT_FEEDBACK_RESET, own);
        deliver(reading, first + i, own);
    }
    vt_free(&device->alloc, results);
    return VT_MIN(result, VK_SUCCESS);
}

/* False if only the host can tell. */
static bool read_feedback(struct reading *reading, uint32_t query)
{
    struct vt_device *device = reading->device;
    uint64_t result[MAX_RESULT_WORDS];
    enum vt_feedback_state state = vt_feedback_read(device, reading->source, query, result);
    uint64_t batch = 0;
    if (state == VT_FEEDBACK_SET && (device->physical->quirks & VT_QUIRK_SUBMIT_BEFORE_QUERIES)) {
        batch = vt_feedback_unfinished_batch(device, reading->source, query, 1);
        if (batch && vt_feedback_await_batch(device, batch, BATCH_PATIENCE) != VK_SUCCESS)
            return false;
        state = vt_feedback_read(device, reading->source, query, result);
    }
    if (state != VT_FEEDBACK_UNKNOWN)
        deliver(reading, query, state == VT_FEEDBACK_SET ? result : NULL);
    return state != VT_FEEDBACK_UNKNOWN;
}

static VkResult read_some(struct reading *reading, uint32_t first, uint32_t count)
{
    bool is_unknown[QUERIES_AT_ONCE];
    uint32_t from = count, to = 0;
    for (uint32_t i = 0; i < count; i++) {
        is_unknown[i] = !read_feedback(reading, first + i);
        if (is_unknown[i]) {
            from = VT_MIN(from, i);
            to = i + 1;
        }
    }
    return from < to ? ask_host(reading, first + from, to - from, is_unknown + from) : VK_SUCCESS;
}

static VkResult read_all(struct reading *reading, uint32_t first, uint32_t end)
{
    reading->first_missing = UINT32_MAX;
    VkResult result = vt_context_check(reading->device->base.context);
    for (uint32_t count; first < end && result == VK_SUCCESS; first += count) {
        count = VT_MIN(end - first, QUERIES_AT_ONCE);
        result = read_some(reading, first, count);
    }
    return result == VK_SUCCESS && reading->first_missing != UINT32_MAX ? VK_NOT_READY : result;
}

static VkResult await_all(struct reading *reading, uint32_t first, uint32_t end)
{
    struct vt_device *device = reading->device;
    for (uint64_t slice = FIRST_SLICE;; slice = VT_MIN(2 * slice, LAST_SLICE)) {
        const uint64_t batch = vt_feedback_unfinished_batch(device, reading->source, first, end - first);
        VkResult result = read_all(reading, first, end);
        if (result != VK_NOT_READY || (!batch && (device->physical->quirks & VT_QUIRK_SUBMIT_BEFORE_QUERIES)))
            return result;
        first = reading->first_missing;
        vt_feedback_await_batch(device, batch, slice);
    }
}

/* Only one thread sees the count come to its end. */
static void count_read(struct vt_device *device, struct vt_query_pool *pool)
{
    uint32_t left = atomic_load(&pool->reads_left);
    if (left && atomic_compare_exchange_strong(&pool->reads_left, &left, left - 1) && left == 1)
        vt_feedback_enable(device, &pool->source);
}

VKAPI_ATTR VkResult VKAPI_CALL vt_GetQueryPoolResults(VkDevice device, VkQueryPool queryPool,
                                                      uint32_t firstQuery, uint32_t queryCount,
                                                      size_t dataSize, void *pData, VkDeviceSize stride,
                                                      VkQueryResultFlags flags)
{
    if (!queryCount)
        return VK_SUCCESS;
    struct vt_query_pool *pool = vt_state_of(device, queryPool);
    struct reading reading = {
        (struct vt_device *)device, queryPool, &pool->source, firstQuery, pData, stride, flags};
    /* The host says what is wrong with a range that does not fit. */
    const uint32_t end = firstQuery + VT_MIN(queryCount, UINT32_MAX - firstQuery);
    count_read(reading.device, pool);
    VkResult result = flags & VK_QUERY_RESULT_WAIT_BIT ? await_all(&reading, firstQuery, end)
                                                       : read_all(&reading, firstQuery, end);
    return vt_device_catch_up(reading.device, result);
}
