/* async-sequences [CASE]: sequences of calls that go wrong only with several queues or a GPU that runs late.
 * They are meant for the layer of tests/render/layer, which they give its seed. */
#include <inttypes.h>

#include "tests/async/store.h"

/* A fault shows only in a round whose delays suit it, which is usually among the first twenty. */
#define ROUNDS 200u

static struct device device;

static VkResult read_timestamp(VkQueryPool pool, VkQueryResultFlags flags)
{
    uint64_t time = 0;
    return vkGetQueryPoolResults(device.handle, pool, 0, 1, sizeof(time), &time, sizeof(time),
                                 VK_QUERY_RESULT_64_BIT | flags);
}

/* The specification names this way to learn that a pool can be destroyed. */
static void a_query_pool_is_destroyed_once_its_result_is_there(void **state)
{
    const struct vt_gpu *gpu = device.queues;
    struct store store;
    struct vt_buffer marker;
    VkDescriptorSet set;
    store_init(&store, &device, 1);
    marker_init(&marker, &device);
    VT_CHECK(store_allocate_set(&store, &marker, &set));
    VkEvent event = device_create_event(&device);
    for (uint32_t round = 1; round <= ROUNDS; round++) {
        /* A program that reads a pool often may get its results in another way. */
        VkQueryPool pool = device_create_query_pool(&device, VK_QUERY_TYPE_TIMESTAMP, 1);
        VT_EXPECT(VK_NOT_READY, read_timestamp(pool, 0));
        VT_EXPECT(VK_NOT_READY, read_timestamp(pool, 0));

        VkCommandBuffer commands = vt_gpu_begin(gpu);
        vkCmdResetQueryPool(commands, pool, 0, 1);
        vkCmdWriteTimestamp(commands, VK_PIPELINE_STAGE_BOTTOM_OF_PIPE_BIT, pool, 0);
        cmd_set_and_wait(commands, event);
        store_record(&store, commands, set, round);
        vt_cmd_barrier(commands);
        VT_CHECK(vkEndCommandBuffer(commands));
        VT_CHECK(vt_gpu_submit(gpu, commands, VK_NULL_HANDLE));
        VT_CHECK(read_timestamp(pool, VK_QUERY_RESULT_WAIT_BIT));
        vkDestroyQueryPool(device.handle, pool, NULL);

        /* It may get the pages that the pool had. */
        struct vt_buffer fresh;
        marker_init(&fresh, &device);
        VT_CHECK(vkQueueWaitIdle(gpu->queue));
        assert_int_equal(marker_read(&marker), round);
        assert_int_equal(marker_read(&fresh), 0);
        vt_buffer_fini(&fresh, gpu);
        VT_CHECK(vkResetEvent(device.handle, event));
    }
    vkDestroyEvent(device.handle, event, NULL);
    vt_buffer_fini(&marker, gpu);
    store_fini(&store);
}

static VkCommandBuffer record_event(const struct vt_gpu *gpu, PFN_vkCmdSetEvent change, VkEvent event)
{
    VkCommandBuffer commands = vt_gpu_begin(gpu);
    change(commands, event, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT);
    VT_CHECK(vkEndCommandBuffer(commands));
    return commands;
}

/* This bends VUID-vkQueueSubmit-pCommandBuffers-00065, as two queues have the event pending at once. Drivers
 * bear that, since the timeline orders the two commands. */
static void an_event_is_set_by_the_queue_that_runs_last(void **state)
{
    const struct vt_gpu *late = &device.queues[0], *early = &device.queues[1];
    VkEvent event = device_create_event(&device);
    VkSemaphore timeline = vt_gpu_create_timeline(late, 0);
    VkCommandBuffer set = record_event(late, vkCmdSetEvent, event);
    VkCommandBuffer reset = record_event(early, vkCmdResetEvent, event);
    for (uint32_t round = 1; round <= ROUNDS; round++) {
        vt_submit_batch(late->queue, (struct vt_batch){timeline, round, set});
        vt_submit_batch(early->queue, (struct vt_batch){.commands = reset});
        VT_CHECK(vkQueueWaitIdle(early->queue));
        VT_EXPECT(VK_EVENT_RESET, vkGetEventStatus(device.handle, event));
        VT_CHECK(vkResetEvent(device.handle, event));
        vt_gpu_signal_timeline(late, timeline, round);
        VT_CHECK(vkDeviceWaitIdle(device.handle));
        VT_EXPECT(VK_EVENT_SET, vkGetEventStatus(device.handle, event));
    }
    vkDestroySemaphore(device.handle, timeline, NULL);
    vkDestroyEvent(device.handle, event, NULL);
}

static void a_fence_implies_the_earlier_signals_of_another_queue(void **state)
{
    const struct vt_gpu *signaller = &device.queues[0], *waiter = &device.queues[1];
    VkSemaphore first = vt_gpu_create_timeline(signaller, 0);
    VkSemaphore second = vt_gpu_create_timeline(signaller, 0);
    VkFence fence = vt_gpu_create_fence(waiter, 0);
    for (uint32_t round = 1; round <= ROUNDS; round++) {
        vt_submit_batch(signaller->queue, (struct vt_batch){.signal = first, .signal_value = round});
        vt_submit_batch(signaller->queue, (struct vt_batch){.signal = second, .signal_value = round});
        vt_submit_batch(waiter->queue, (struct vt_batch){second, round, .fence = fence});
        vt_gpu_await_fence(waiter, fence);
        const uint64_t value = vt_gpu_read_timeline(waiter, first);
        if (value != round)
            fail_msg("the first timeline reads %" PRIu64 " in round %u", value, round);
    }
    VT_CHECK(vkDeviceWaitIdle(device.handle));
    vkDestroyFence(device.handle, fence, NULL);
    vkDestroySemaphore(device.handle, second, NULL);
    vkDestroySemaphore(device.handle, first, NULL);
}

static void a_binary_semaphore_is_signalled_again_after_its_wait(void **state)
{
    const struct vt_gpu *signaller = &device.queues[0], *waiter = &device.queues[1];
    VkSemaphore binary = vt_gpu_create_semaphore(signaller);
    VkSemaphore timeline = vt_gpu_create_timeline(signaller, 0);
    for (uint32_t round = 1; round <= ROUNDS; round++) {
        vt_submit_batch(signaller->queue, (struct vt_batch){.signal = binary});
        vt_submit_batch(waiter->queue, (struct vt_batch){binary, .signal = timeline, .signal_value = round});
        vt_submit_batch(signaller->queue, (struct vt_batch){timeline, round, .signal = binary});
        vt_submit_batch(waiter->queue, (struct vt_batch){binary});
        VT_CHECK(vkDeviceWaitIdle(device.handle));
    }
    vkDestroySemaphore(device.handle, timeline, NULL);
    vkDestroySemaphore(device.handle, binary, NULL);
}

/* The call may succeed, but only if the set then works. */
static void check_set_without_memory(enum order order, VkResult error)
{
    const struct vt_gpu *gpu = device.queues;
    struct store store;
    struct vt_buffer marker;
    store_init(&store, &device, 8);
    marker_init(&marker, &device);

    VkDescriptorSet set;
    device_give_order(&device, order);
    VkResult result = store_allocate_set(&store, &marker, &set);
    device_give_order(&device, ORDER_BEHAVE);
    if (result != VK_SUCCESS) {
        VT_EXPECT(error, result);
        assert_true(set == VK_NULL_HANDLE);
        VT_CHECK(store_allocate_set(&store, &marker, &set));
    }

    VkCommandBuffer commands = vt_gpu_begin(gpu);
    store_record(&store, commands, set, 1);
    vt_gpu_run(gpu, commands);
    assert_int_equal(marker_read(&marker), 1);
    vt_buffer_fini(&marker, gpu);
    store_fini(&store);
}

/* A large pool may have sets in store. The last one that it gives works, and then comes the error. */
static void check_large_pool_without_memory(void)
{
    const struct vt_gpu *gpu = device.queues;
    const VkDescriptorPoolSize size = {VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, 4096};
    const VkDescriptorPoolCreateInfo info = {
        VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_CREATE_INFO, NULL, 0, 4096, 1, &size};
    struct store store;
    struct vt_buffer marker;
    store_init(&store, &device, 1);
    marker_init(&marker, &device);
    vkDestroyDescriptorPool(device.handle, store.pool, NULL);
    VT_CHECK(vkCreateDescriptorPool(device.handle, &info, NULL, &store.pool));

    VkDescriptorSet set, last = VK_NULL_HANDLE;
    for (uint32_t i = 0; i < 100; i++)
        VT_CHECK(store_allocate_set(&store, &marker, &last));
    device_give_order(&device, ORDER_FAIL_SETS_ON_DEVICE);
    VkResult result;
    while ((result = store_allocate_set(&store, &marker, &set)) == VK_SUCCESS)
        last = set;
    device_give_order(&device, ORDER_BEHAVE);
    VT_EXPECT(VK_ERROR_OUT_OF_DEVICE_MEMORY, result);
    VT_CHECK(store_allocate_set(&store, &marker, &set));

    VkCommandBuffer commands = vt_gpu_begin(gpu);
    store_record(&store, commands, last, 1);
    vt_gpu_run(gpu, commands);
    assert_int_equal(marker_read(&marker), 1);
    vt_buffer_fini(&marker, gpu);
    store_fini(&store);
}

static void memory_runs_out_for_a_set_that_its_pool_has_room_for(void **state)
{
    check_set_without_memory(ORDER_FAIL_SETS_ON_DEVICE, VK_ERROR_OUT_OF_DEVICE_MEMORY);
    check_set_without_memory(ORDER_FAIL_SETS_ON_HOST, VK_ERROR_OUT_OF_HOST_MEMORY);
    check_large_pool_without_memory();
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_query_pool_is_destroyed_once_its_result_is_there),
        cmocka_unit_test(an_event_is_set_by_the_queue_that_runs_last),
        cmocka_unit_test(a_fence_implies_the_earlier_signals_of_another_queue),
        cmocka_unit_test(a_binary_semaphore_is_signalled_again_after_its_wait),
        cmocka_unit_test(memory_runs_out_for_a_set_that_its_pool_has_room_for),
    };
    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    device_init(&device);
    assert_true(device.queue_count >= 2);
    device_seed_layer(&device, 1);
    if (cmocka_run_group_tests(tests, NULL, NULL) != 0)
        return 1;
    device_fini(&device);
    return 0;
}
