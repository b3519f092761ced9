/* While stall_layer.c holds one thread in the driver, others do their work and then release it. If they were
 * held up too, nothing would end. */
#include <stdatomic.h>

#include "tests/support/vulkan/resources.h"
#include "tests/threads/stall_layer.h"

#define ROUNDS 20u
#define MORE_THAN_LANES 40u

struct crew {
    struct vt_gpu gpu;
    pthread_mutex_t queue_lock;
    _Atomic uint32_t working;
    VkSampler release;
    pthread_t threads[MORE_THAN_LANES];
};

static VkSampler create_sampler(const struct vt_gpu *gpu, float lod)
{
    const VkSamplerCreateInfo info = {VK_STRUCTURE_TYPE_SAMPLER_CREATE_INFO, .maxLod = lod};
    VkSampler sampler = VK_NULL_HANDLE;
    VT_CHECK(vkCreateSampler(gpu->device, &info, NULL, &sampler));
    return sampler;
}

/* No cache has the answer, which tells whose it is. */
static void ask(const struct vt_gpu *gpu, bool is_set)
{
    VkEvent event = VK_NULL_HANDLE;
    VT_CHECK(
        vkCreateEvent(gpu->device, &(VkEventCreateInfo){VK_STRUCTURE_TYPE_EVENT_CREATE_INFO}, NULL, &event));
    if (is_set)
        VT_CHECK(vkSetEvent(gpu->device, event));
    VT_EXPECT(is_set ? VK_EVENT_SET : VK_EVENT_RESET, vkGetEventStatus(gpu->device, event));
    vkDestroyEvent(gpu->device, event, NULL);
}

/* A reply that needs no object, so that nothing is pending which another thread would have to wait for. */
static void await_own_commands(const struct vt_gpu *gpu)
{
    const VkQueryPoolCreateInfo info = {VK_STRUCTURE_TYPE_QUERY_POOL_CREATE_INFO, NULL, 0,
                                        VK_QUERY_TYPE_OCCLUSION, 1};
    VkQueryPool pool = VK_NULL_HANDLE;
    VT_CHECK(vkCreateQueryPool(gpu->device, &info, NULL, &pool));
    vkDestroyQueryPool(gpu->device, pool, NULL);
}

static void *work(void *data)
{
    struct crew *crew = data;
    struct vt_gpu gpu = crew->gpu;
    gpu.pool = vt_gpu_create_pool(&gpu);
    for (uint32_t round = 1; round <= ROUNDS; round++) {
        struct vt_buffer buffer;
        vt_buffer_init(&buffer, &gpu, sizeof(round), 0, VT_MAPPED);
        VkCommandBuffer commands = vt_gpu_begin(&gpu);
        vkCmdFillBuffer(commands, buffer.handle, 0, sizeof(round), round);
        vt_gpu_run(&gpu, commands);
        assert_int_equal(*(uint32_t *)buffer.data, round);
        vt_buffer_fini(&buffer, &gpu);
        ask(&gpu, round % 2);
    }
    vkDestroyCommandPool(gpu.device, gpu.pool, NULL);
    if (atomic_fetch_sub(&crew->working, 1) == 1) {
        crew->release = create_sampler(&gpu, LOD_RELEASES);
        await_own_commands(&gpu);
    }
    return NULL;
}

/* The held thread waits for a reply meanwhile. */
static void work_beside(const struct vt_gpu *held, VkSampler hold, const struct vt_gpu *gpu, uint32_t count)
{
    struct crew crew = {*gpu, PTHREAD_MUTEX_INITIALIZER, count};
    crew.gpu.queue_lock = &crew.queue_lock;
    for (uint32_t i = 0; i < count; i++)
        assert_int_equal(pthread_create(&crew.threads[i], NULL, work, &crew), 0);
    await_own_commands(held);
    assert_int_equal(crew.working, 0);
    for (uint32_t i = 0; i < count; i++)
        assert_int_equal(pthread_join(crew.threads[i], NULL), 0);
    vkDestroySampler(gpu->device, crew.release, NULL);
    vkDestroySampler(held->device, hold, NULL);
}

static void work_on_one_device(uint32_t count)
{
    struct vt_gpu gpu;
    vt_gpu_init(&gpu, NULL);
    work_beside(&gpu, create_sampler(&gpu, LOD_HOLDS), &gpu, count);
    vt_gpu_fini(&gpu);
}

static void another_thread_goes_on(void **state)
{
    work_on_one_device(1);
}

static void more_threads_than_lanes_go_on(void **state)
{
    work_on_one_device(MORE_THAN_LANES);
}

static void another_device_goes_on_with_uses_pending(void **state)
{
    struct vt_gpu held;
    struct vt_buffer buffer;
    vt_gpu_init(&held, NULL);
    struct vt_gpu other = held;
    vt_gpu_init_device(&other, NULL);
    vt_buffer_init(&buffer, &held, sizeof(uint32_t), 0, VT_MAPPED);

    VkSampler hold = create_sampler(&held, LOD_HOLDS);
    VkCommandBuffer commands = vt_gpu_begin(&held);
    vkCmdFillBuffer(commands, buffer.handle, 0, sizeof(uint32_t), 7);
    vt_cmd_barrier(commands);
    VT_CHECK(vkEndCommandBuffer(commands));
    VT_CHECK(vt_gpu_submit(&held, commands, VK_NULL_HANDLE));
    work_beside(&held, hold, &other, 4);
    VT_CHECK(vkQueueWaitIdle(held.queue));
    assert_int_equal(*(uint32_t *)buffer.data, 7);

    vt_buffer_fini(&buffer, &held);
    vt_gpu_fini_device(&other);
    vt_gpu_fini(&held);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(another_thread_goes_on),
        cmocka_unit_test(more_threads_than_lanes_go_on),
        cmocka_unit_test(another_device_goes_on_with_uses_pending),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
