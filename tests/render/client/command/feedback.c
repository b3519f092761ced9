/* Events and queries tell the truth at every moment, whether they come from the GPU's feedback or from the
 * host. Each case runs for some frames, since a pool gets its feedback only once it has been read. */
#include "tests/render/client/support/client.h"
#include "tests/render/client/support/sleeper.h"

#define ALL VK_PIPELINE_STAGE_ALL_COMMANDS_BIT
#define WIDE (VK_QUERY_RESULT_64_BIT | VK_QUERY_RESULT_WITH_AVAILABILITY_BIT)
#define FRAMES 4u

static void submit(const struct vt_gpu *gpu, VkCommandBuffer commands)
{
    VT_CHECK(vkEndCommandBuffer(commands));
    VT_CHECK(vt_gpu_submit(gpu, commands, VK_NULL_HANDLE));
}

static VkCommandBuffer record_stamps(const struct vt_gpu *gpu, VkQueryPool pool, uint32_t count)
{
    VkCommandBuffer commands = vt_gpu_begin(gpu);
    vkCmdResetQueryPool(commands, pool, 0, count);
    for (uint32_t i = 0; i < count; i++)
        vkCmdWriteTimestamp(commands, VK_PIPELINE_STAGE_BOTTOM_OF_PIPE_BIT, pool, i);
    return commands;
}

/* Keeps the queue busy, so that the program looks while the submission runs. */
static void record_work(VkCommandBuffer commands, const struct vt_buffer *scratch)
{
    for (uint32_t i = 0; i < 40; i++) {
        vkCmdFillBuffer(commands, scratch->handle, 0, VK_WHOLE_SIZE, 0x01020304 + i);
        vt_cmd_barrier(commands);
    }
}

static void assert_available(const struct vt_gpu *gpu, VkQueryPool pool, uint32_t query)
{
    uint64_t result[2] = {0};
    VT_CHECK(
        vkGetQueryPoolResults(gpu->device, pool, query, 1, sizeof(result), result, sizeof(result), WIDE));
    assert_int_not_equal(result[1], 0);
}

struct reading {
    const struct vt_gpu *gpu;
    VkQueryPool pool;
};

static VkResult read_first(void *data)
{
    const struct reading *reading = data;
    uint64_t value;
    return vkGetQueryPoolResults(reading->gpu->device, reading->pool, 0, 1, sizeof(value), &value,
                                 sizeof(value), VK_QUERY_RESULT_64_BIT);
}

/* A driver may block in the read, and give the new result. */
static void a_result_stays_until_its_reset_has_run(const struct vt_gpu *gpu)
{
    struct reading reading = {gpu, create_query_pool(gpu, VK_QUERY_TYPE_TIMESTAMP, 1)};
    VkSemaphore gate = vt_gpu_create_timeline(gpu, 0);
    vt_gpu_run(gpu, record_stamps(gpu, reading.pool, 1));
    for (uint64_t frame = 1; frame <= FRAMES; frame++) {
        VkCommandBuffer commands = record_stamps(gpu, reading.pool, 1);
        VT_CHECK(vkEndCommandBuffer(commands));
        vt_submit_batch(gpu->queue, (struct vt_batch){gate, frame, commands});
        struct sleeper *reader = sleeper_try(read_first, &reading);
        const bool has_read = sleeper_has_returned(reader);
        vt_gpu_signal_timeline(gpu, gate, frame);
        /* One that was only slow may come between the reset and the timestamp. */
        const VkResult result = sleeper_join(reader);
        assert_true(result == VK_SUCCESS || (!has_read && result == VK_NOT_READY));
        VT_CHECK(vkQueueWaitIdle(gpu->queue));
    }
    vkDestroySemaphore(gpu->device, gate, NULL);
    vkDestroyQueryPool(gpu->device, reading.pool, NULL);
}

static void an_event_implies_the_events_and_queries_before_it(const struct vt_gpu *gpu)
{
    struct vt_buffer scratch;
    vt_buffer_init(&scratch, gpu, 4 * MIB, 0, 0);
    VkEvent first = create_event(gpu), second = create_event(gpu);
    VkQueryPool pool = create_query_pool(gpu, VK_QUERY_TYPE_TIMESTAMP, 2);
    for (uint32_t frame = 0; frame < FRAMES; frame++) {
        vkResetQueryPool(gpu->device, pool, 0, 2);
        VkCommandBuffer commands = record_stamps(gpu, pool, 2);
        vkCmdResetEvent(commands, second, ALL);
        vkCmdSetEvent(commands, first, ALL);
        vt_cmd_barrier(commands);
        vkCmdSetEvent(commands, second, ALL);
        record_work(commands, &scratch);
        submit(gpu, commands);
        VT_TEST_WAIT_UNTIL(vkGetEventStatus(gpu->device, second) == VK_EVENT_SET);
        VT_EXPECT(VK_EVENT_SET, vkGetEventStatus(gpu->device, first));
        assert_available(gpu, pool, 0);
        assert_available(gpu, pool, 1);
        VT_CHECK(vkQueueWaitIdle(gpu->queue));
        VT_CHECK(vkResetEvent(gpu->device, first));
        VT_CHECK(vkResetEvent(gpu->device, second));
    }
    vkDestroyQueryPool(gpu->device, pool, NULL);
    vkDestroyEvent(gpu->device, second, NULL);
    vkDestroyEvent(gpu->device, first, NULL);
    vt_buffer_fini(&scratch, gpu);
}

/* It may wrap or saturate. Two of the pool's queries stay unavailable. */
static void a_narrow_result_is_the_same_each_time(const struct vt_gpu *gpu)
{
    VkQueryPool pool = create_query_pool(gpu, VK_QUERY_TYPE_TIMESTAMP, 4);
    for (uint32_t frame = 0; frame < FRAMES; frame++) {
        VkCommandBuffer commands = record_stamps(gpu, pool, 2);
        vkCmdResetQueryPool(commands, pool, 2, 2);
        vt_gpu_run(gpu, commands);
        uint32_t alone, all[4];
        uint64_t wide;
        VT_CHECK(vkGetQueryPoolResults(gpu->device, pool, 0, 1, sizeof(alone), &alone, sizeof(alone), 0));
        VT_EXPECT(VK_NOT_READY,
                  vkGetQueryPoolResults(gpu->device, pool, 0, 4, sizeof(all), all, sizeof(all[0]), 0));
        VT_CHECK(vkGetQueryPoolResults(gpu->device, pool, 0, 1, sizeof(wide), &wide, sizeof(wide),
                                       VK_QUERY_RESULT_64_BIT));
        assert_int_equal(alone, all[0]);
        assert_true(alone == (uint32_t)wide || (alone == UINT32_MAX && wide > UINT32_MAX));
    }
    vkDestroyQueryPool(gpu->device, pool, NULL);
}

static void begin_bare_rendering(VkCommandBuffer commands, VkRenderingFlags flags, uint32_t view_mask)
{
    const VkRenderingInfo info = {
        VK_STRUCTURE_TYPE_RENDERING_INFO, NULL, flags, {{0, 0}, {4, 4}}, 1, view_mask};
    vkCmdBeginRendering(commands, &info);
}

static VkCommandBuffer begin_bare_secondary(const struct vt_gpu *gpu)
{
    const VkCommandBufferInheritanceRenderingInfo rendering = {
        VK_STRUCTURE_TYPE_COMMAND_BUFFER_INHERITANCE_RENDERING_INFO,
        .rasterizationSamples = VK_SAMPLE_COUNT_1_BIT};
    return begin_secondary(
        gpu, VK_COMMAND_BUFFER_USAGE_RENDER_PASS_CONTINUE_BIT,
        (VkCommandBufferInheritanceInfo){VK_STRUCTURE_TYPE_COMMAND_BUFFER_INHERITANCE_INFO, &rendering});
}

/* No command can write feedback inside a render pass, nor between its parts. */
static void queries_inside_a_render_pass_become_available(const struct vt_gpu *gpu)
{
    VkQueryPool pool = create_query_pool(gpu, VK_QUERY_TYPE_TIMESTAMP, 3);
    for (uint32_t frame = 0; frame < FRAMES; frame++) {
        vkResetQueryPool(gpu->device, pool, 0, 3);
        VkCommandBuffer inner = begin_bare_secondary(gpu);
        vkCmdWriteTimestamp(inner, VK_PIPELINE_STAGE_BOTTOM_OF_PIPE_BIT, pool, 0);
        VT_CHECK(vkEndCommandBuffer(inner));
        VkCommandBuffer parts[] = {vt_gpu_begin(gpu), vt_gpu_begin(gpu)};
        begin_bare_rendering(parts[0], VK_RENDERING_CONTENTS_SECONDARY_COMMAND_BUFFERS_BIT, 0);
        vkCmdExecuteCommands(parts[0], 1, &inner);
        vkCmdEndRendering(parts[0]);
        for (uint32_t i = 0; i < 2; i++) {
            begin_bare_rendering(parts[i], i ? VK_RENDERING_RESUMING_BIT : VK_RENDERING_SUSPENDING_BIT, 0);
            vkCmdWriteTimestamp(parts[i], VK_PIPELINE_STAGE_BOTTOM_OF_PIPE_BIT, pool, 1 + i);
            vkCmdEndRendering(parts[i]);
            VT_CHECK(vkEndCommandBuffer(parts[i]));
        }
        const VkSubmitInfo batch = {VK_STRUCTURE_TYPE_SUBMIT_INFO, .commandBufferCount = 2,
                                    .pCommandBuffers = parts};
        VT_CHECK(vkQueueSubmit(gpu->queue, 1, &batch, VK_NULL_HANDLE));
        VT_CHECK(vkQueueWaitIdle(gpu->queue));
        for (uint32_t query = 0; query < 3; query++)
            assert_available(gpu, pool, query);
    }
    vkDestroyQueryPool(gpu->device, pool, NULL);
}

/* The first frame asks the host's driver, and so shows what it does with the second view's query. */
static void a_query_takes_a_slot_for_each_view(const struct vt_gpu *gpu)
{
    VkQueryPool pool = create_query_pool(gpu, VK_QUERY_TYPE_TIMESTAMP, 2);
    VkResult first = VK_SUCCESS;
    for (uint32_t frame = 0; frame < FRAMES; frame++) {
        VkCommandBuffer commands = vt_gpu_begin(gpu);
        vkCmdResetQueryPool(commands, pool, 0, 2);
        begin_bare_rendering(commands, 0, 0x3);
        vkCmdWriteTimestamp(commands, VK_PIPELINE_STAGE_BOTTOM_OF_PIPE_BIT, pool, 0);
        vkCmdEndRendering(commands);
        vt_gpu_run(gpu, commands);
        uint64_t values[2];
        VkResult result = vkGetQueryPoolResults(gpu->device, pool, 0, 2, sizeof(values), values,
                                                sizeof(values[0]), VK_QUERY_RESULT_64_BIT);
        first = frame ? first : result;
        VT_EXPECT(first, result);
        assert_available(gpu, pool, 0);
    }
    vkDestroyQueryPool(gpu->device, pool, NULL);
}

/* More than one buffer of feedback holds. */
static void many_events_keep_their_own_states(const struct vt_gpu *gpu)
{
    static VkEvent events[5000];
    VkCommandBuffer commands = vt_gpu_begin(gpu);
    for (size_t i = 0; i < VT_COUNT(events); i++) {
        events[i] = create_event(gpu);
        VT_EXPECT(VK_EVENT_RESET, vkGetEventStatus(gpu->device, events[i]));
        if (i % 499 == 0)
            vkCmdSetEvent(commands, events[i], ALL);
    }
    vt_gpu_run(gpu, commands);
    for (size_t i = 0; i < VT_COUNT(events); i++) {
        VT_EXPECT(i % 499 ? VK_EVENT_RESET : VK_EVENT_SET, vkGetEventStatus(gpu->device, events[i]));
        vkDestroyEvent(gpu->device, events[i], NULL);
    }
}

const struct render_case feedback_cases[] = {
    RENDER_CASE(a_result_stays_until_its_reset_has_run, NULL),
    RENDER_CASE(an_event_implies_the_events_and_queries_before_it, NULL),
    RENDER_CASE(a_narrow_result_is_the_same_each_time, NULL),
    RENDER_CASE(queries_inside_a_render_pass_become_available, NULL),
    RENDER_CASE(many_events_keep_their_own_states, NULL),
    RENDER_CASE(a_query_takes_a_slot_for_each_view, NULL),
    {NULL},
};
