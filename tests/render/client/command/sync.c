/* Fences, semaphores and events, and waits that hold up no other thread. */
#include "tests/render/client/support/hasher.h"
#include "tests/render/client/support/sleeper.h"

/* Work that is submitted but cannot start until the test opens a timeline semaphore. */
struct gated {
    const struct vt_gpu *gpu;
    struct vt_buffer marker; /* 0, and then 1 */
    VkSemaphore gate;
    VkSemaphore done; /* reaches 1 */
    VkFence fence;
    VkQueryPool timestamp;
};

static void gated_submit(struct gated *gated, const struct vt_gpu *gpu)
{
    *gated = (struct gated){
        .gpu = gpu,
        .gate = vt_gpu_create_timeline(gpu, 0),
        .done = vt_gpu_create_timeline(gpu, 0),
        .fence = vt_gpu_create_fence(gpu, 0),
        .timestamp = create_query_pool(gpu, VK_QUERY_TYPE_TIMESTAMP, 1),
    };
    vt_buffer_init_from(&gated->marker, gpu, &(const uint32_t){0}, 4, 0);
    VkCommandBuffer commands = vt_gpu_begin(gpu);
    vkCmdFillBuffer(commands, gated->marker.handle, 0, VK_WHOLE_SIZE, 1);
    vt_cmd_barrier(commands);
    vkCmdWriteTimestamp(commands, VK_PIPELINE_STAGE_BOTTOM_OF_PIPE_BIT, gated->timestamp, 0);
    VT_CHECK(vkEndCommandBuffer(commands));
    vt_submit_batch(gpu->queue, (struct vt_batch){gated->gate, 1, commands, gated->done, 1, gated->fence});
}

static void gated_fini(struct gated *gated)
{
    const struct vt_gpu *gpu = gated->gpu;
    vt_gpu_await_fence(gpu, gated->fence);
    assert_marker(&gated->marker, 1);
    vkDestroyQueryPool(gpu->device, gated->timestamp, NULL);
    vkDestroyFence(gpu->device, gated->fence, NULL);
    vkDestroySemaphore(gpu->device, gated->done, NULL);
    vkDestroySemaphore(gpu->device, gated->gate, NULL);
    vt_buffer_fini(&gated->marker, gpu);
}

static void fences(const struct vt_gpu *gpu)
{
    VkDevice device = gpu->device;
    const VkFence pair[] = {vt_gpu_create_fence(gpu, 0),
                            vt_gpu_create_fence(gpu, VK_FENCE_CREATE_SIGNALED_BIT)};
    VT_EXPECT(VK_NOT_READY, vkGetFenceStatus(device, pair[0]));
    VT_CHECK(vkGetFenceStatus(device, pair[1]));
    VT_CHECK(vkWaitForFences(device, 2, pair, VK_FALSE, VT_GPU_TIMEOUT));
    VT_EXPECT(VK_TIMEOUT, vkWaitForFences(device, 2, pair, VK_TRUE, 0));
    const uint64_t start = vt_now();
    VT_EXPECT(VK_TIMEOUT, vkWaitForFences(device, 2, pair, VK_TRUE, 30 * VT_MS));
    assert_true(vt_now() - start >= 29 * VT_MS);

    for (uint32_t round = 0; round < 100; round++) {
        VT_CHECK(vkResetFences(device, 2, pair));
        VT_EXPECT(VK_NOT_READY, vkGetFenceStatus(device, pair[1]));
        VT_CHECK(vt_gpu_submit(gpu, VK_NULL_HANDLE, pair[0]));
        VT_CHECK(vkQueueSubmit2(gpu->queue, 0, NULL, pair[1]));
        VT_CHECK(vkWaitForFences(device, 2, pair, VK_TRUE, UINT64_MAX));
    }

    /* Polling alone must see it, and so must a look after the queue has gone idle. */
    VT_CHECK(vkResetFences(device, 2, pair));
    VT_CHECK(vt_gpu_submit(gpu, VK_NULL_HANDLE, pair[0]));
    VT_TEST_WAIT_UNTIL(vkGetFenceStatus(device, pair[0]) == VK_SUCCESS);
    VT_CHECK(vt_gpu_submit(gpu, VK_NULL_HANDLE, pair[1]));
    VT_CHECK(vkQueueWaitIdle(gpu->queue));
    VT_CHECK(vkGetFenceStatus(device, pair[1]));
    vkDestroyFence(device, pair[0], NULL);
    vkDestroyFence(device, pair[1], NULL);
}

static void many_fences_in_flight(const struct vt_gpu *gpu)
{
    struct gated gated;
    gated_submit(&gated, gpu);
    VkFence queued[300];
    for (size_t i = 0; i < VT_COUNT(queued); i++) {
        queued[i] = vt_gpu_create_fence(gpu, 0);
        VT_CHECK(vt_gpu_submit(gpu, VK_NULL_HANDLE, queued[i]));
    }
    VT_EXPECT(VK_TIMEOUT, vkWaitForFences(gpu->device, VT_COUNT(queued), queued, VK_FALSE, VT_MS));
    vt_gpu_signal_timeline(gpu, gated.gate, 1);
    VT_CHECK(vkWaitForFences(gpu->device, VT_COUNT(queued), queued, VK_TRUE, VT_GPU_TIMEOUT));
    for (size_t i = 0; i < VT_COUNT(queued); i++)
        vkDestroyFence(gpu->device, queued[i], NULL);
    gated_fini(&gated);
}

static void binary_semaphores(const struct vt_gpu *gpu)
{
    struct vt_buffer marker;
    vt_buffer_init(&marker, gpu, 4, 0, VT_MAPPED);
    VkSemaphore semaphore = vt_gpu_create_semaphore(gpu);
    VkFence fence = vt_gpu_create_fence(gpu, 0);
    for (uint32_t round = 1; round < 20; round++) {
        vt_submit_batch(gpu->queue, (struct vt_batch){.commands = record_fill(gpu, marker.handle, 0),
                                                      .signal = semaphore});
        vt_submit_batch(gpu->queue, (struct vt_batch){.wait = semaphore,
                                                      .commands = record_fill(gpu, marker.handle, round),
                                                      .fence = fence});
        vt_gpu_await_fence(gpu, fence);
        assert_marker(&marker, round);
    }
    vkDestroyFence(gpu->device, fence, NULL);
    vkDestroySemaphore(gpu->device, semaphore, NULL);
    vt_buffer_fini(&marker, gpu);
}

static void timeline_semaphores(const struct vt_gpu *gpu)
{
    const uint64_t base = (UINT64_C(1) << 32) - 2;
    const VkSemaphore pair[] = {vt_gpu_create_timeline(gpu, base), vt_gpu_create_timeline(gpu, 0)};
    assert_int_equal(vt_gpu_read_timeline(gpu, pair[0]), base);
    VT_CHECK(vt_gpu_wait_timeline(gpu, pair[0], base - 1, 0));
    VT_EXPECT(VK_TIMEOUT, vt_gpu_wait_timeline(gpu, pair[0], base + 1, VT_MS));
    vt_gpu_signal_timeline(gpu, pair[0], base + 1);
    assert_int_equal(vt_gpu_read_timeline(gpu, pair[0]), base + 1);

    vt_submit_batch(
        gpu->queue,
        (struct vt_batch){.wait = pair[0], .wait_value = base, .signal = pair[0], .signal_value = base + 5});
    VT_CHECK(vt_gpu_wait_timeline(gpu, pair[0], base + 3, VT_GPU_TIMEOUT));
    assert_int_equal(vt_gpu_read_timeline(gpu, pair[0]), base + 5);

    const uint64_t values[] = {base + 6, 7};
    VkSemaphoreWaitInfo both = {VK_STRUCTURE_TYPE_SEMAPHORE_WAIT_INFO, NULL, 0, 2, pair, values};
    const VkSemaphoreSubmitInfo signal = {VK_STRUCTURE_TYPE_SEMAPHORE_SUBMIT_INFO, NULL, pair[1], 7,
                                          VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT};
    const VkSubmitInfo2 submit = {VK_STRUCTURE_TYPE_SUBMIT_INFO_2, .signalSemaphoreInfoCount = 1,
                                  .pSignalSemaphoreInfos = &signal};
    VT_CHECK(vkQueueSubmit2(gpu->queue, 1, &submit, VK_NULL_HANDLE));
    VT_TEST_WAIT_UNTIL(vt_gpu_read_timeline(gpu, pair[1]) == 7);
    VT_EXPECT(VK_TIMEOUT, vkWaitSemaphores(gpu->device, &both, VT_MS));
    both.flags = VK_SEMAPHORE_WAIT_ANY_BIT;
    VT_CHECK(vkWaitSemaphores(gpu->device, &both, VT_GPU_TIMEOUT));
    VT_CHECK(vkQueueWaitIdle(gpu->queue));
    vkDestroySemaphore(gpu->device, pair[0], NULL);
    vkDestroySemaphore(gpu->device, pair[1], NULL);
}

static void wait_before_signal(const struct vt_gpu *gpu)
{
    struct gated gated;
    gated_submit(&gated, gpu);
    VT_EXPECT(VK_TIMEOUT, vkWaitForFences(gpu->device, 1, &gated.fence, VK_TRUE, 20 * VT_MS));
    assert_int_equal(vt_gpu_read_timeline(gpu, gated.done), 0);
    assert_marker(&gated.marker, 0);
    vt_gpu_signal_timeline(gpu, gated.gate, 1);
    /* No further call is needed to set the work going. */
    VT_TEST_WAIT_UNTIL(*(volatile const uint32_t *)gated.marker.data == 1);
    gated_fini(&gated);
}

/* The first batch's signal must show while the second waits for what the CPU does on seeing it. */
static void signal_between_batches(const struct vt_gpu *gpu)
{
    VkSemaphore timeline = vt_gpu_create_timeline(gpu, 0);
    VkSemaphoreSubmitInfo steps[3];
    for (uint32_t i = 0; i < VT_COUNT(steps); i++) {
        steps[i] = (VkSemaphoreSubmitInfo){VK_STRUCTURE_TYPE_SEMAPHORE_SUBMIT_INFO, NULL, timeline, i + 1,
                                           VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT};
    }
    const VkSubmitInfo2 batches[] = {
        {VK_STRUCTURE_TYPE_SUBMIT_INFO_2, NULL, 0, 0, NULL, 0, NULL, 1, &steps[0]},
        {VK_STRUCTURE_TYPE_SUBMIT_INFO_2, NULL, 0, 1, &steps[1], 0, NULL, 1, &steps[2]},
    };
    VT_CHECK(vkQueueSubmit2(gpu->queue, VT_COUNT(batches), batches, VK_NULL_HANDLE));
    VT_CHECK(vt_gpu_wait_timeline(gpu, timeline, 1, VT_GPU_TIMEOUT));
    assert_int_equal(vt_gpu_read_timeline(gpu, timeline), 1);
    vt_gpu_signal_timeline(gpu, timeline, 2);
    VT_CHECK(vt_gpu_wait_timeline(gpu, timeline, 3, VT_GPU_TIMEOUT));
    VT_CHECK(vkQueueWaitIdle(gpu->queue));
    vkDestroySemaphore(gpu->device, timeline, NULL);
}

/* Many times, for the driver may note a timeline's value a moment after the guest has seen it. */
static void batches_of_one_submission_signal_apart(const struct vt_gpu *gpu)
{
    for (int round = 0; round < 500; round++)
        signal_between_batches(gpu);
}

/* Mesa's submit thread still uses a timeline that it waited for after it has signalled the fence. */
static void a_timeline_is_destroyed_as_soon_as_its_wait_is_over(const struct vt_gpu *gpu)
{
    for (int round = 0; round < 2000; round++) {
        VkSemaphore timeline = vt_gpu_create_timeline(gpu, 0);
        vt_submit_batch(gpu->queue, (struct vt_batch){.signal = timeline, .signal_value = 1});
        vt_submit_batch(gpu->queue, (struct vt_batch){.wait = timeline, .wait_value = 1});
        VT_CHECK(vkQueueWaitIdle(gpu->queue));
        vkDestroySemaphore(gpu->device, timeline, NULL);
    }
}

static void events(const struct vt_gpu *gpu)
{
    VkDevice device = gpu->device;
    VkEvent event = create_event(gpu);
    VT_EXPECT(VK_EVENT_RESET, vkGetEventStatus(device, event));
    VT_CHECK(vkSetEvent(device, event));
    VT_EXPECT(VK_EVENT_SET, vkGetEventStatus(device, event));

    VkCommandBuffer commands = vt_gpu_begin(gpu);
    vkCmdWaitEvents(commands, 1, &event, VK_PIPELINE_STAGE_HOST_BIT, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, 0,
                    NULL, 0, NULL, 0, NULL);
    vt_cmd_barrier(commands);
    vkCmdResetEvent(commands, event, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT);
    vt_gpu_run(gpu, commands);
    VT_EXPECT(VK_EVENT_RESET, vkGetEventStatus(device, event));

    const VkMemoryBarrier2 barrier = {VK_STRUCTURE_TYPE_MEMORY_BARRIER_2,
                                      .srcStageMask = VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT,
                                      .dstStageMask = VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT};
    const VkDependencyInfo dependency = {VK_STRUCTURE_TYPE_DEPENDENCY_INFO, NULL, 0, 1, &barrier};
    commands = vt_gpu_begin(gpu);
    vkCmdSetEvent2(commands, event, &dependency);
    vkCmdWaitEvents2(commands, 1, &event, &dependency);
    VT_CHECK(vkEndCommandBuffer(commands));
    VT_CHECK(vt_gpu_submit(gpu, commands, VK_NULL_HANDLE));
    VT_TEST_WAIT_UNTIL(vkGetEventStatus(device, event) == VK_EVENT_SET);
    VT_CHECK(vkQueueWaitIdle(gpu->queue));
    VT_CHECK(vkResetEvent(device, event));
    VT_EXPECT(VK_EVENT_RESET, vkGetEventStatus(device, event));
    vkDestroyEvent(device, event, NULL);
}

static VkResult wait_for_fence(void *data)
{
    const struct gated *gated = data;
    return vkWaitForFences(gated->gpu->device, 1, &gated->fence, VK_TRUE, UINT64_MAX);
}

static VkResult wait_for_semaphore(void *data)
{
    const struct gated *gated = data;
    return vt_gpu_wait_timeline(gated->gpu, gated->done, 1, UINT64_MAX);
}

static VkResult wait_for_host_signal(void *data)
{
    const struct gated *gated = data;
    return vt_gpu_wait_timeline(gated->gpu, gated->gate, 1, UINT64_MAX);
}

static VkResult wait_for_queue(void *data)
{
    const struct gated *gated = data;
    return vkQueueWaitIdle(gated->gpu->queue);
}

static VkResult wait_for_device(void *data)
{
    const struct gated *gated = data;
    return vkDeviceWaitIdle(gated->gpu->device);
}

static VkResult wait_for_query(void *data)
{
    const struct gated *gated = data;
    uint64_t time = 0;
    return vkGetQueryPoolResults(gated->gpu->device, gated->timestamp, 0, 1, sizeof(time), &time,
                                 sizeof(time), VK_QUERY_RESULT_64_BIT | VK_QUERY_RESULT_WAIT_BIT);
}

/* The wait ends only if this thread can allocate, compile and signal meanwhile. */
static void check_wait_stalls_no_one(const struct vt_gpu *gpu, VkResult (*wait)(void *))
{
    struct gated gated;
    gated_submit(&gated, gpu);
    struct sleeper *sleeper = sleeper_start(wait, &gated);

    struct hasher hasher;
    hasher_init(&hasher, gpu);
    VkPipeline pipeline = hasher_create_pipeline(&hasher, VK_NULL_HANDLE);
    assert_false(sleeper_has_returned(sleeper));
    vt_gpu_signal_timeline(gpu, gated.gate, 1);
    VT_CHECK(sleeper_join(sleeper));
    gated_fini(&gated);
    hasher_check_pipeline(&hasher, pipeline);
    hasher_fini(&hasher);
}

static void a_fence_wait_stalls_no_one(const struct vt_gpu *gpu)
{
    check_wait_stalls_no_one(gpu, wait_for_fence);
}

static void a_semaphore_wait_stalls_no_one(const struct vt_gpu *gpu)
{
    check_wait_stalls_no_one(gpu, wait_for_semaphore);
    check_wait_stalls_no_one(gpu, wait_for_host_signal);
}

static void an_idle_wait_stalls_no_one(const struct vt_gpu *gpu)
{
    check_wait_stalls_no_one(gpu, wait_for_queue);
    check_wait_stalls_no_one(gpu, wait_for_device);
}

static void a_query_wait_stalls_no_one(const struct vt_gpu *gpu)
{
    check_wait_stalls_no_one(gpu, wait_for_query);
}

static void a_fence_is_awaited_before_submission(const struct vt_gpu *gpu)
{
    struct gated waited = {.gpu = gpu, .fence = vt_gpu_create_fence(gpu, 0)};
    struct sleeper *sleeper = sleeper_start(wait_for_fence, &waited);
    check_device_renders(gpu);
    assert_false(sleeper_has_returned(sleeper));
    VT_CHECK(vt_gpu_submit(gpu, VK_NULL_HANDLE, waited.fence));
    VT_CHECK(sleeper_join(sleeper));
    vkDestroyFence(gpu->device, waited.fence, NULL);
}

const struct render_case sync_cases[] = {
    RENDER_CASE(fences, NULL),
    RENDER_CASE(many_fences_in_flight, NULL),
    RENDER_CASE(binary_semaphores, NULL),
    RENDER_CASE(timeline_semaphores, NULL),
    RENDER_CASE(wait_before_signal, NULL),
    RENDER_CASE(batches_of_one_submission_signal_apart, NULL),
    RENDER_CASE(a_timeline_is_destroyed_as_soon_as_its_wait_is_over, NULL),
    RENDER_CASE(events, NULL),
    RENDER_CASE(a_fence_wait_stalls_no_one, NULL),
    RENDER_CASE(a_semaphore_wait_stalls_no_one, NULL),
    RENDER_CASE(an_idle_wait_stalls_no_one, NULL),
    RENDER_CASE(a_query_wait_stalls_no_one, NULL),
    RENDER_CASE(a_fence_is_awaited_before_submission, NULL),
    {NULL},
};
