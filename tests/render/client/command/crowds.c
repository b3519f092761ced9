/* Very many waiting threads or pending submissions hold up nobody else. */
#include <stdatomic.h>
#include <unistd.h>

#include "tests/render/client/support/client.h"
#include "tests/render/client/support/sleeper.h"

/* A context has 64 side rings, and the worker's backlog takes about 130,000 small submissions. */
#define WAITERS 70u
#define SUBMISSIONS 150000u

struct waiter {
    VkDevice device;
    VkQueryPool pool;
};

static VkResult await_query(void *data)
{
    const struct waiter *waiter = data;
    uint64_t value;
    return vkGetQueryPoolResults(waiter->device, waiter->pool, 0, 1, sizeof(value), &value, sizeof(value),
                                 VK_QUERY_RESULT_64_BIT | VK_QUERY_RESULT_WAIT_BIT);
}

static void more_threads_wait_for_queries_than_there_are_rings(const struct vt_gpu *gpu)
{
    struct waiter waiters[WAITERS];
    struct sleeper *sleepers[WAITERS];
    VkSemaphore gate = vt_gpu_create_timeline(gpu, 0);
    VkCommandBuffer commands = vt_gpu_begin(gpu);
    for (uint32_t i = 0; i < WAITERS; i++) {
        waiters[i] = (struct waiter){gpu->device, create_query_pool(gpu, VK_QUERY_TYPE_TIMESTAMP, 1)};
        vkResetQueryPool(gpu->device, waiters[i].pool, 0, 1);
        vkCmdWriteTimestamp(commands, VK_PIPELINE_STAGE_TOP_OF_PIPE_BIT, waiters[i].pool, 0);
    }
    VT_CHECK(vkEndCommandBuffer(commands));
    vt_submit_batch(gpu->queue, (struct vt_batch){gate, 1, commands});
    for (uint32_t i = 0; i < WAITERS; i++)
        sleepers[i] = sleeper_start(await_query, &waiters[i]);
    vt_gpu_signal_timeline(gpu, gate, 1);
    for (uint32_t i = 0; i < WAITERS; i++)
        VT_CHECK(sleeper_join(sleepers[i]));
    VT_CHECK(vkQueueWaitIdle(gpu->queue));
    for (uint32_t i = 0; i < WAITERS; i++)
        vkDestroyQueryPool(gpu->device, waiters[i].pool, NULL);
    vkDestroySemaphore(gpu->device, gate, NULL);
}

struct flood {
    const struct vt_gpu *gpu;
    VkSemaphore gate;
    VkSemaphore binary;
    atomic_uint sent;
};

/* Mesa keeps the caller of the second submission until the first has reached its queue. */
static VkResult send_flood(void *data)
{
    struct flood *flood = data;
    VkQueue queue = flood->gpu->queue;
    vt_submit_batch(queue, (struct vt_batch){flood->gate, 1, .signal = flood->binary});
    vt_submit_batch(queue, (struct vt_batch){flood->binary});
    while (atomic_load(&flood->sent) < SUBMISSIONS) {
        vt_submit_batch(queue, (struct vt_batch){0});
        atomic_fetch_add(&flood->sent, 1);
    }
    return VK_SUCCESS;
}

/* To be slow to see that it has stalled only makes the case weaker. */
static void a_stalled_submitter_leaves_room_for_the_signal(const struct vt_gpu *gpu)
{
    struct flood flood = {gpu, vt_gpu_create_timeline(gpu, 0), vt_gpu_create_semaphore(gpu)};
    struct sleeper *submitter = sleeper_try(send_flood, &flood);
    for (uint32_t seen = UINT32_MAX; seen != atomic_load(&flood.sent); usleep(200000))
        seen = atomic_load(&flood.sent);
    vt_gpu_signal_timeline(gpu, flood.gate, 1);
    atomic_store(&flood.sent, SUBMISSIONS);
    VT_CHECK(sleeper_join(submitter));
    VT_CHECK(vkQueueWaitIdle(gpu->queue));
    vkDestroySemaphore(gpu->device, flood.binary, NULL);
    vkDestroySemaphore(gpu->device, flood.gate, NULL);
}

const struct render_case crowds_cases[] = {
    RENDER_CASE(more_threads_wait_for_queries_than_there_are_rings, NULL),
    RENDER_CASE(a_stalled_submitter_leaves_room_for_the_signal, NULL),
    {NULL},
};
