/* What programs do in every frame, and the guest answers without the host: descriptor sets, queries, events
 * and staging memory. VT_TEST_FRAMES sets the number of frames. */
#include "tests/render/client/support/hasher.h"
#include "tests/render/client/support/sleeper.h"

#define SQUARE (VT_CANVAS_PIXELS / 4)
#define WIDE (VK_QUERY_RESULT_64_BIT | VK_QUERY_RESULT_WITH_AVAILABILITY_BIT)
#define ALL VK_PIPELINE_STAGE_ALL_COMMANDS_BIT

static const VkDescriptorSetLayoutBinding storage = {0, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, 1,
                                                     VK_SHADER_STAGE_ALL};

struct counter {
    const struct vt_gpu *gpu;
    struct vt_canvas canvas;
    VkQueryPool pool;
    VkFence fence;
};

static void counter_init(struct counter *counter, const struct vt_gpu *gpu)
{
    counter->gpu = gpu;
    vt_canvas_init(&counter->canvas, gpu);
    counter->pool = create_query_pool(gpu, VK_QUERY_TYPE_OCCLUSION, 2);
    counter->fence = vt_gpu_create_fence(gpu, 0);
}

static void counter_fini(struct counter *counter)
{
    VT_CHECK(vkDeviceWaitIdle(counter->gpu->device));
    vkDestroyFence(counter->gpu->device, counter->fence, NULL);
    vkDestroyQueryPool(counter->gpu->device, counter->pool, NULL);
    vt_canvas_fini(&counter->canvas);
}

/* The first query counts that many squares, and the second one more. The commands are not ended. */
static VkCommandBuffer record_squares(const struct counter *counter, uint32_t squares)
{
    VkCommandBuffer commands = vt_gpu_begin(counter->gpu);
    vkCmdResetQueryPool(commands, counter->pool, 0, 2);
    vt_canvas_begin_pass(&counter->canvas, commands, VK_SUBPASS_CONTENTS_INLINE);
    for (uint32_t query = 0; query < 2; query++) {
        vkCmdBeginQuery(commands, counter->pool, query, VK_QUERY_CONTROL_PRECISE_BIT);
        for (uint32_t i = 0; i < squares + query; i++)
            vt_canvas_draw(&counter->canvas, commands, counter->canvas.pipeline, CANVAS_COLOR);
        vkCmdEndQuery(commands, counter->pool, query);
    }
    vkCmdEndRenderPass(commands);
    return commands;
}

static void assert_squares(const struct counter *counter, uint32_t squares, VkQueryResultFlags flags)
{
    uint32_t narrow[] = {7, 7, 7, 7};
    const uint32_t expected[] = {squares * SQUARE, 7, (squares + 1) * SQUARE, 7};
    VT_CHECK(
        vkGetQueryPoolResults(counter->gpu->device, counter->pool, 0, 2, sizeof(narrow), narrow, 8, flags));
    assert_memory_equal(narrow, expected, sizeof(narrow));
    uint64_t wide[2];
    VT_CHECK(vkGetQueryPoolResults(counter->gpu->device, counter->pool, 1, 1, sizeof(wide), wide, 16, WIDE));
    assert_int_equal(wide[0], expected[2]);
    assert_int_not_equal(wide[1], 0);
}

/* It has been read often enough to have feedback. */
static void counter_init_warm(struct counter *counter, const struct vt_gpu *gpu)
{
    counter_init(counter, gpu);
    for (uint32_t squares = 1; squares <= 2; squares++) {
        vt_gpu_run(gpu, record_squares(counter, squares));
        assert_squares(counter, squares, 0);
    }
}

static void use_sets(const struct vt_gpu *gpu, VkDescriptorPool pool, VkDescriptorSetLayout layout,
                     VkBuffer buffer, uint32_t frame)
{
    const VkDescriptorBufferInfo range = {buffer, 0, VK_WHOLE_SIZE};
    VkDescriptorSet sets[3];
    for (size_t i = 0; i < VT_COUNT(sets); i++) {
        sets[i] = vt_gpu_allocate_set(gpu, pool, layout);
        const VkWriteDescriptorSet write = {VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET,
                                            NULL,
                                            sets[i],
                                            0,
                                            0,
                                            1,
                                            storage.descriptorType,
                                            NULL,
                                            &range};
        vkUpdateDescriptorSets(gpu->device, 1, &write, 0, NULL);
    }
    if (frame % 4)
        VT_CHECK(vkFreeDescriptorSets(gpu->device, pool, VT_COUNT(sets), sets));
    else
        VT_CHECK(vkResetDescriptorPool(gpu->device, pool, 0));
}

static void every_frame_has_its_own_results(const struct vt_gpu *gpu)
{
    const char *given = getenv("VT_TEST_FRAMES");
    const uint32_t frames = given ? (uint32_t)strtoul(given, NULL, 10) : 12;
    struct counter counter;
    counter_init(&counter, gpu);
    VkDescriptorSetLayout layout = vt_gpu_create_set_layout(gpu, 0, &storage, 1);
    VkDescriptorPool pool = vt_gpu_create_descriptor_pool(gpu, &storage, 1, 3);
    VkEvent event = create_event(gpu);
    for (uint32_t frame = 0; frame < frames; frame++) {
        struct vt_buffer staging;
        vt_buffer_init(&staging, gpu, 64 * KIB, VK_BUFFER_USAGE_STORAGE_BUFFER_BIT, VT_MAPPED);
        use_sets(gpu, pool, layout, staging.handle, frame);
        VT_CHECK(vkResetEvent(gpu->device, event));
        VT_EXPECT(VK_EVENT_RESET, vkGetEventStatus(gpu->device, event));
        /* Or else a wait could give the last frame's results. */
        if (frame % 3 == 2)
            vkResetQueryPool(gpu->device, counter.pool, 0, 2);
        VkCommandBuffer commands = record_squares(&counter, frame % 5);
        vkCmdFillBuffer(commands, staging.handle, 0, 4, frame);
        vt_cmd_barrier(commands);
        vkCmdSetEvent(commands, event, ALL);
        VT_CHECK(vkEndCommandBuffer(commands));
        VT_CHECK(vt_gpu_submit(gpu, commands, counter.fence));

        /* The three ways to learn that it is done. */
        if (frame % 3 == 0)
            VT_CHECK(vkWaitForFences(gpu->device, 1, &counter.fence, VK_TRUE, VT_GPU_TIMEOUT));
        else if (frame % 3 == 1)
            VT_TEST_WAIT_UNTIL(vkGetEventStatus(gpu->device, event) == VK_EVENT_SET);
        assert_squares(&counter, frame % 5, frame % 3 == 2 ? VK_QUERY_RESULT_WAIT_BIT : 0);
        vt_gpu_await_fence(gpu, counter.fence);
        VT_EXPECT(VK_EVENT_SET, vkGetEventStatus(gpu->device, event));
        assert_marker(&staging, frame);
        vkFreeCommandBuffers(gpu->device, gpu->pool, 1, &commands);
        vt_buffer_fini(&staging, gpu);
    }
    vkDestroyEvent(gpu->device, event, NULL);
    vkDestroyDescriptorPool(gpu->device, pool, NULL);
    vkDestroyDescriptorSetLayout(gpu->device, layout, NULL);
    counter_fini(&counter);
}

static void commands_from_before_the_first_read_give_new_results(const struct vt_gpu *gpu)
{
    struct counter counter;
    counter_init(&counter, gpu);
    VkCommandBuffer early = record_squares(&counter, 9);
    VT_CHECK(vkEndCommandBuffer(early));
    for (uint32_t squares = 0; squares < 3; squares++) {
        vt_gpu_run(gpu, record_squares(&counter, squares));
        assert_squares(&counter, squares, 0);
        VT_CHECK(vt_gpu_submit(gpu, early, counter.fence));
        vt_gpu_await_fence(gpu, counter.fence);
        assert_squares(&counter, 9, 0);
    }
    counter_fini(&counter);
}

static void assert_unavailable(const struct counter *counter, uint32_t query)
{
    uint64_t wide[] = {7, 7};
    VT_EXPECT(VK_NOT_READY, vkGetQueryPoolResults(counter->gpu->device, counter->pool, query, 1, sizeof(wide),
                                                  wide, 16, WIDE));
    assert_int_equal(wide[0], 7);
    assert_int_equal(wide[1], 0);
}

static void a_reset_takes_a_kept_result_away(const struct vt_gpu *gpu)
{
    struct counter counter;
    counter_init_warm(&counter, gpu);
    vkResetQueryPool(gpu->device, counter.pool, 0, 1);
    assert_unavailable(&counter, 0);
    VkCommandBuffer commands = record_squares(&counter, 3);
    vkCmdResetQueryPool(commands, counter.pool, 1, 1);
    vt_gpu_run(gpu, commands);
    assert_unavailable(&counter, 1);
    counter_fini(&counter);
}

static void a_secondary_buffers_effects_count(const struct vt_gpu *gpu)
{
    struct counter counter;
    counter_init_warm(&counter, gpu);
    VkEvent event = create_event(gpu);
    VkCommandBuffer inner = begin_secondary(
        gpu, 0, (VkCommandBufferInheritanceInfo){VK_STRUCTURE_TYPE_COMMAND_BUFFER_INHERITANCE_INFO});
    vkCmdResetQueryPool(inner, counter.pool, 0, 1);
    vkCmdSetEvent(inner, event, ALL);
    VT_CHECK(vkEndCommandBuffer(inner));
    VkCommandBuffer outer = vt_gpu_begin(gpu);
    vkCmdExecuteCommands(outer, 1, &inner);
    vt_gpu_run(gpu, outer);
    assert_unavailable(&counter, 0);
    VT_EXPECT(VK_EVENT_SET, vkGetEventStatus(gpu->device, event));
    vkDestroyEvent(gpu->device, event, NULL);
    counter_fini(&counter);
}

static VkResult read_first(void *data)
{
    const struct counter *counter = data;
    uint32_t value = 0;
    VkResult result = vkGetQueryPoolResults(counter->gpu->device, counter->pool, 0, 1, sizeof(value), &value,
                                            sizeof(value), 0);
    return result == VK_SUCCESS && value != 4 * SQUARE ? VK_ERROR_UNKNOWN : result;
}

/* A driver may block in the read, and then gives the new result. */
static void nothing_is_ready_behind_a_closed_gate(const struct vt_gpu *gpu)
{
    struct counter counter;
    counter_init_warm(&counter, gpu);
    VkEvent event = create_event(gpu);
    VkSemaphore gate = vt_gpu_create_timeline(gpu, 0);
    VkCommandBuffer commands = record_squares(&counter, 4);
    vkCmdSetEvent(commands, event, ALL);
    VT_CHECK(vkEndCommandBuffer(commands));
    vkResetQueryPool(gpu->device, counter.pool, 0, 2);
    vt_submit_batch(gpu->queue, (struct vt_batch){gate, 1, commands});
    VT_EXPECT(VK_EVENT_RESET, vkGetEventStatus(gpu->device, event));
    struct sleeper *reader = sleeper_try(read_first, &counter);
    const bool has_read = sleeper_has_returned(reader);
    vt_gpu_signal_timeline(gpu, gate, 1);
    const VkResult result = sleeper_join(reader);
    assert_true(result == VK_NOT_READY || (!has_read && result == VK_SUCCESS));
    assert_squares(&counter, 4, VK_QUERY_RESULT_WAIT_BIT);
    counter_fini(&counter);
    vkDestroySemaphore(gpu->device, gate, NULL);
    vkDestroyEvent(gpu->device, event, NULL);
}

/* In this case and the next, the submission ends only after the program has seen what its first part did. */
static void an_event_is_seen_before_its_submission_ends(const struct vt_gpu *gpu)
{
    VkEvent events[] = {create_event(gpu), create_event(gpu)};
    VkCommandBuffer commands = vt_gpu_begin(gpu);
    vkCmdSetEvent(commands, events[0], ALL);
    vkCmdWaitEvents(commands, 1, &events[1], VK_PIPELINE_STAGE_HOST_BIT, ALL, 0, NULL, 0, NULL, 0, NULL);
    VT_CHECK(vkEndCommandBuffer(commands));
    VT_CHECK(vt_gpu_submit(gpu, commands, VK_NULL_HANDLE));
    VT_TEST_WAIT_UNTIL(vkGetEventStatus(gpu->device, events[0]) == VK_EVENT_SET);
    VT_CHECK(vkSetEvent(gpu->device, events[1]));
    VT_CHECK(vkQueueWaitIdle(gpu->queue));
    for (size_t i = 0; i < VT_COUNT(events); i++)
        vkDestroyEvent(gpu->device, events[i], NULL);
}

static void an_event_is_seen_while_a_later_batch_waits(const struct vt_gpu *gpu)
{
    VkEvent event = create_event(gpu);
    VkSemaphore gate = vt_gpu_create_timeline(gpu, 0);
    VkCommandBuffer commands = vt_gpu_begin(gpu);
    vkCmdSetEvent(commands, event, ALL);
    VT_CHECK(vkEndCommandBuffer(commands));
    const VkTimelineSemaphoreSubmitInfo value = {VK_STRUCTURE_TYPE_TIMELINE_SEMAPHORE_SUBMIT_INFO, NULL, 1,
                                                 &(uint64_t){1}};
    const VkSubmitInfo batches[] = {
        {VK_STRUCTURE_TYPE_SUBMIT_INFO, .commandBufferCount = 1, .pCommandBuffers = &commands},
        {VK_STRUCTURE_TYPE_SUBMIT_INFO, &value, 1, &gate, &(VkPipelineStageFlags){ALL}},
    };
    VT_CHECK(vkQueueSubmit(gpu->queue, VT_COUNT(batches), batches, VK_NULL_HANDLE));
    VT_TEST_WAIT_UNTIL(vkGetEventStatus(gpu->device, event) == VK_EVENT_SET);
    vt_gpu_signal_timeline(gpu, gate, 1);
    VT_CHECK(vkQueueWaitIdle(gpu->queue));
    vkDestroySemaphore(gpu->device, gate, NULL);
    vkDestroyEvent(gpu->device, event, NULL);
}

static void a_pool_is_destroyed_before_its_commands_are_ended(const struct vt_gpu *gpu)
{
    struct counter counter;
    counter_init_warm(&counter, gpu);
    VkCommandBuffer commands = record_squares(&counter, 1);
    vkDestroyQueryPool(gpu->device, counter.pool, NULL);
    counter.pool = create_query_pool(gpu, VK_QUERY_TYPE_OCCLUSION, 2);
    VT_CHECK(vkEndCommandBuffer(commands));
    vt_gpu_run(gpu, record_squares(&counter, 5));
    assert_squares(&counter, 5, 0);
    counter_fini(&counter);
}

/* Vitrine allocates more wide sets than are asked for, which must not take the room of the narrow ones.
 */
static void a_large_pool_gives_all_that_it_was_made_for(const struct vt_gpu *gpu)
{
    enum {
        SETS = 4096,
        WIDE_SET = 3
    };
    const VkDescriptorSetLayoutBinding triple = {0, storage.descriptorType, WIDE_SET, VK_SHADER_STAGE_ALL};
    VkDescriptorSetLayout narrow = vt_gpu_create_set_layout(gpu, 0, &storage, 1);
    VkDescriptorSetLayout wide = vt_gpu_create_set_layout(gpu, 0, &triple, 1);
    const VkDescriptorPoolSize size = {storage.descriptorType, WIDE_SET + SETS - 1};
    const VkDescriptorPoolCreateInfo info = {
        VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_CREATE_INFO, NULL, 0, SETS, 1, &size};
    VkDescriptorPool pool = VK_NULL_HANDLE;
    VT_CHECK(vkCreateDescriptorPool(gpu->device, &info, NULL, &pool));
    struct vt_buffer buffer;
    vt_buffer_init(&buffer, gpu, 256, VK_BUFFER_USAGE_STORAGE_BUFFER_BIT, VT_MAPPED);
    const VkDescriptorBufferInfo range = {buffer.handle, 0, VK_WHOLE_SIZE};

    for (uint32_t count = SETS / 2; count <= SETS; count *= 2) {
        for (uint32_t i = 0; i < count; i++) {
            const VkWriteDescriptorSet write = {
                VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET,
                NULL,
                vt_gpu_allocate_set(gpu, pool, i == count * 3 / 4 ? wide : narrow),
                0,
                0,
                1,
                storage.descriptorType,
                NULL,
                &range};
            vkUpdateDescriptorSets(gpu->device, 1, &write, 0, NULL);
        }
        VT_CHECK(vkResetDescriptorPool(gpu->device, pool, 0));
    }
    vt_gpu_run(gpu, vt_gpu_begin(gpu));
    vt_buffer_fini(&buffer, gpu);
    vkDestroyDescriptorPool(gpu->device, pool, NULL);
    vkDestroyDescriptorSetLayout(gpu->device, narrow, NULL);
    vkDestroyDescriptorSetLayout(gpu->device, wide, NULL);
}

/* A driver that keeps an account says when a pool is full or in pieces, and the device lives on. */
static void a_pool_is_filled_past_its_end(const struct vt_gpu *gpu)
{
    const VkDescriptorSetLayoutBinding triple = {0, storage.descriptorType, 3, VK_SHADER_STAGE_ALL};
    VkDescriptorSetLayout layouts[] = {vt_gpu_create_set_layout(gpu, 0, &storage, 1),
                                       vt_gpu_create_set_layout(gpu, 0, &triple, 1)};
    VkDescriptorPool pool = vt_gpu_create_descriptor_pool(gpu, &storage, 1, 8);
    VkDescriptorSet sets[64];
    uint32_t refusals = 0;
    for (uint32_t i = 0; i < VT_COUNT(sets); i++) {
        for (uint32_t freed = 0; i == 8 && freed < 8; freed += 2)
            VT_CHECK(vkFreeDescriptorSets(gpu->device, pool, 1, &sets[freed]));
        const VkDescriptorSetAllocateInfo info = {VK_STRUCTURE_TYPE_DESCRIPTOR_SET_ALLOCATE_INFO, NULL, pool,
                                                  1, &layouts[i >= 8]};
        VkResult result = vkAllocateDescriptorSets(gpu->device, &info, &sets[i]);
        assert_true(result == VK_SUCCESS || (i >= 8 && (result == VK_ERROR_OUT_OF_POOL_MEMORY ||
                                                        result == VK_ERROR_FRAGMENTED_POOL)));
        refusals += result != VK_SUCCESS;
    }
    assert_true(refusals || strstr(gpu->properties.deviceName, "llvmpipe"));
    vkDestroyDescriptorPool(gpu->device, pool, NULL);
    for (size_t i = 0; i < VT_COUNT(layouts); i++)
        vkDestroyDescriptorSetLayout(gpu->device, layouts[i], NULL);
    VT_CHECK(vt_gpu_try_run(gpu, vt_gpu_begin(gpu)));
}

static void new_memory_has_nothing_of_the_last(const struct vt_gpu *gpu)
{
    VkPrivateDataSlot slot = create_slot(gpu);
    for (uint32_t round = 0; round < 4; round++) {
        struct vt_buffer buffer;
        vt_buffer_init(&buffer, gpu, 64 * KIB, 0, VT_MAPPED);
        uint64_t data = 1;
        vkGetPrivateData(gpu->device, VK_OBJECT_TYPE_DEVICE_MEMORY, (uint64_t)buffer.memory, slot, &data);
        assert_int_equal(data, 0);
        /* Zeros are Vitrine's own promise. */
        if (!getenv("VT_TEST_NATIVE"))
            assert_words(buffer.data, 16 * KIB, 0);
        memset(buffer.data, 0xff, 64 * KIB);
        if (round == 2)
            VT_CHECK(vkSetPrivateData(gpu->device, VK_OBJECT_TYPE_DEVICE_MEMORY, (uint64_t)buffer.memory,
                                      slot, 5));
        vt_buffer_fini(&buffer, gpu);
    }
    vkDestroyPrivateDataSlot(gpu->device, slot, NULL);
}

const struct render_case steady_cases[] = {
    RENDER_CASE(every_frame_has_its_own_results, NULL),
    RENDER_CASE(commands_from_before_the_first_read_give_new_results, NULL),
    RENDER_CASE(a_reset_takes_a_kept_result_away, NULL),
    RENDER_CASE(a_secondary_buffers_effects_count, NULL),
    RENDER_CASE(nothing_is_ready_behind_a_closed_gate, NULL),
    RENDER_CASE(an_event_is_seen_before_its_submission_ends, NULL),
    RENDER_CASE(an_event_is_seen_while_a_later_batch_waits, NULL),
    RENDER_CASE(a_pool_is_destroyed_before_its_commands_are_ended, NULL),
    RENDER_CASE(a_large_pool_gives_all_that_it_was_made_for, NULL),
    RENDER_CASE(a_pool_is_filled_past_its_end, NULL),
    RENDER_CASE(new_memory_has_nothing_of_the_last, NULL),
    {NULL},
};
