/* vkGetQueryPoolResults. The results come from the pool's copies or else from the host, packed and with their
 * availability, and the guest writes exactly those bytes that a driver would. */
#include "guest/vulkan/command/query_pool.h"
#include "guest/vulkan/core/object.h"

struct reading {
    VkDevice device;
    VkQueryPool handle;
    const struct vt_query_pool *pool;
    uint32_t first;
    uint32_t count;
    char *data;
    VkDeviceSize stride;
    VkQueryResultFlags flags;
    size_t word; /* the size of one value in `data` */
};

/* `packed` holds words of `size` bytes. NULL stands for a query that has counted nothing yet. */
static void deliver(const struct reading *reading, uint32_t index, const void *packed, size_t size)
{
    const uint32_t value_count = reading->pool->value_count;
    const char *from = packed;
    char *to = reading->data + index * reading->stride;
    uint64_t availability = from ? vt_load(from + value_count * size, size) : 0;
    if (availability || (reading->flags & (VK_QUERY_RESULT_PARTIAL_BIT | VK_QUERY_RESULT_WAIT_BIT))) {
        for (uint32_t i = 0; i < value_count; i++)
            vt_store(to + i * reading->word, reading->word, from ? vt_load(from + i * size, size) : 0);
    }
    if (reading->flags & VK_QUERY_RESULT_WITH_AVAILABILITY_BIT)
        vt_store(to + value_count * reading->word, reading->word, availability);
}

static VkResult ask_host(const struct reading *reading)
{
    const VkAllocationCallbacks *alloc = vt_object_allocator(reading->device, NULL);
    size_t stride = reading->word * (reading->pool->value_count + 1);
    char *packed = vt_realloc(alloc, NULL, reading->count * stride, VK_SYSTEM_ALLOCATION_SCOPE_COMMAND);
    if (!packed)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    VkResult result = vt_wire_GetQueryPoolResults(reading->device, reading->handle, reading->first,
                                                  reading->count, reading->count * stride, packed, stride,
                                                  reading->flags | VK_QUERY_RESULT_WITH_AVAILABILITY_BIT);
    for (uint32_t i = 0; result >= 0 && i < reading->count; i++)
        deliver(reading, i, packed + i * stride, reading->word);
    vt_free(alloc, packed);
    return result;
}

/* VK_INCOMPLETE if only the host can tell. */
static VkResult read_copy(const struct reading *reading, const struct vt_query_copies *copies, uint32_t index)
{
    pthread_mutex_t *lock = &((struct vt_device *)reading->device)->lock;
    pthread_mutex_lock(lock);
    const struct vt_query query = copies->queries[reading->first + index];
    pthread_mutex_unlock(lock);
    if (!query.is_copied)
        return VK_INCOMPLETE;

    bool waits = reading->flags & VK_QUERY_RESULT_WAIT_BIT;
    VkResult result = vt_point_wait(query.cause.point, waits && !query.cause.is_tangled ? UINT64_MAX : 0);
    if (result == VK_TIMEOUT && !waits && vt_cause_is_unseen(&query.cause)) {
        deliver(reading, index, NULL, 0);
        return VK_NOT_READY;
    }
    const uint32_t value_count = reading->pool->value_count;
    const uint64_t *words = copies->words + (size_t)(reading->first + index) * (value_count + 1);
    if (result != VK_SUCCESS || !words[value_count])
        return VK_INCOMPLETE;
    deliver(reading, index, words, sizeof(*words));
    return VK_SUCCESS;
}

VKAPI_ATTR VkResult VKAPI_CALL vt_GetQueryPoolResults(VkDevice device, VkQueryPool queryPool,
                                                      uint32_t firstQuery, uint32_t queryCount,
                                                      size_t dataSize, void *pData, VkDeviceSize stride,
                                                      VkQueryResultFlags flags)
{
    if (!queryCount)
        return VK_SUCCESS;
    struct vt_query_pool *pool = vt_state_of(device, queryPool);
    const struct reading reading = {
        device,     queryPool,  pool,
        firstQuery, queryCount, pData,
        stride,     flags,      flags & VK_QUERY_RESULT_64_BIT ? sizeof(uint64_t) : sizeof(uint32_t)};
    if (vt_context_is_lost(vt_context_of(device)) ||
        !vt_range_fits(firstQuery, queryCount, pool->query_count))
        return ask_host(&reading);
    const struct vt_query_copies *copies = vt_query_pool_note_read(device, pool);
    VkResult result = copies ? VK_SUCCESS : VK_INCOMPLETE;
    for (uint32_t i = 0; i < queryCount && result != VK_INCOMPLETE; i++) {
        VkResult own = read_copy(&reading, copies, i);
        result = own == VK_SUCCESS ? result : own;
    }
    return result == VK_INCOMPLETE ? ask_host(&reading) : result;
}
