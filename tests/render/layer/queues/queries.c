/* The host's side of queries and events, whose state is the driver's. */
#include <unistd.h>

#include "tests/render/layer/queues/queue.h"

#define POLL_MICROSECONDS 100

static VkResult read_now(VkDevice device, VkQueryPool pool, uint32_t first, uint32_t count, size_t size,
                         void *data, VkDeviceSize stride, VkQueryResultFlags flags)
{
    pthread_mutex_t *lock = device_lock_driver(device);
    VkResult result = next.GetQueryPoolResults(device, pool, first, count, size, data, stride, flags);
    pthread_mutex_unlock(lock);
    return result;
}

/* The driver cannot wait for a query that it has not been given yet. Like a GPU's, this polls. */
VkResult layer_GetQueryPoolResults(VkDevice device, VkQueryPool pool, uint32_t first, uint32_t count,
                                   size_t size, void *data, VkDeviceSize stride, VkQueryResultFlags flags)
{
    if (!(flags & VK_QUERY_RESULT_WAIT_BIT))
        return read_now(device, pool, first, count, size, data, stride, flags);
    flags &= ~(VK_QUERY_RESULT_WAIT_BIT | VK_QUERY_RESULT_PARTIAL_BIT);
    for (;;) {
        VkResult result = read_now(device, pool, first, count, size, data, stride, flags);
        if (result != VK_NOT_READY)
            return result;
        usleep(POLL_MICROSECONDS);
    }
}

void layer_ResetQueryPool(VkDevice device, VkQueryPool pool, uint32_t first, uint32_t count)
{
    check_queries_unused(device, pool, first, count, "vkResetQueryPool");
    pthread_mutex_t *lock = device_lock_driver(device);
    next.ResetQueryPool(device, pool, first, count);
    pthread_mutex_unlock(lock);
}

void layer_DestroyQueryPool(VkDevice device, VkQueryPool pool, const VkAllocationCallbacks *allocator)
{
    check_unused(device, pool, "vkDestroyQueryPool");
    pthread_mutex_t *lock = device_lock_driver(device);
    next.DestroyQueryPool(device, pool, allocator);
    pthread_mutex_unlock(lock);
}

VkResult layer_SetEvent(VkDevice device, VkEvent event)
{
    pthread_mutex_lock(&queues_lock);
    VkResult result = next.SetEvent(device, event);
    pthread_cond_broadcast(&queues_changed);
    pthread_mutex_unlock(&queues_lock);
    return result;
}
