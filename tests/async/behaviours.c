/* async-behaviours: shows, on the layer itself, each freedom that its queues take and each promise that they
 * keep. */
#include "tests/async/store.h"

/* A freedom that has not shown in so many rounds is not taken. */
#define MAX_ROUNDS 5000u
#define ALL_COMMANDS VK_PIPELINE_STAGE_ALL_COMMANDS_BIT

static struct device device;
static struct vt_buffer first, second;

static void submit(uint32_t queue, VkCommandBuffer commands)
{
    VT_CHECK(vkEndCommandBuffer(commands));
    VT_CHECK(vt_gpu_submit(&device.queues[queue], commands, VK_NULL_HANDLE));
}

static void fill(VkCommandBuffer commands, const struct vt_buffer *marker, uint32_t value)
{
    vkCmdFillBuffer(commands, marker->handle, 0, VK_WHOLE_SIZE, value);
}

/* Whether `later` had not got the value when `earlier` was seen to have it. */
static bool is_seen_between(const struct vt_buffer *earlier, const struct vt_buffer *later, uint32_t value)
{
    VT_TEST_WAIT_UNTIL(marker_read(earlier) == value);
    const bool is_between = marker_read(later) != value;
    VT_CHECK(vkDeviceWaitIdle(device.handle));
    assert_int_equal(marker_read(later), value);
    return is_between;
}

/* `round` is given a value that no marker has had. */
static uint32_t count_rounds(bool (*round)(uint32_t value), uint32_t rounds, uint32_t enough)
{
    static uint32_t value;
    uint32_t count = 0;
    for (uint32_t i = 0; i < rounds && count < enough; i++)
        count += round(++value);
    return count;
}

static void assert_happens(bool (*round)(uint32_t value))
{
    assert_int_equal(count_rounds(round, MAX_ROUNDS, 1), 1);
}

static bool later_queue_runs_first(uint32_t value)
{
    VkCommandBuffer commands[] = {vt_gpu_begin(&device.queues[0]), vt_gpu_begin(&device.queues[1])};
    fill(commands[0], &first, value);
    fill(commands[1], &second, value);
    submit(0, commands[0]);
    submit(1, commands[1]);
    return is_seen_between(&second, &first, value);
}

static void a_queue_overtakes_another(void **state)
{
    assert_happens(later_queue_runs_first);
}

static bool are_fills_swapped(uint32_t value, bool has_barrier)
{
    VkCommandBuffer commands = vt_gpu_begin(device.queues);
    fill(commands, &first, value);
    if (has_barrier)
        vt_cmd_barrier(commands);
    fill(commands, &second, value);
    submit(0, commands);
    return is_seen_between(&second, &first, value);
}

static bool are_swapped_without_barrier(uint32_t value)
{
    return are_fills_swapped(value, false);
}

static bool are_swapped_across_barrier(uint32_t value)
{
    return are_fills_swapped(value, true);
}

static void only_a_barrier_orders_transfers(void **state)
{
    assert_happens(are_swapped_without_barrier);
    assert_int_equal(count_rounds(are_swapped_across_barrier, 100, 1), 0);
}

/* The second dispatch has the pipeline and the constants from before the pause. */
static bool pauses_between_dispatches(uint32_t value)
{
    struct store store;
    VkDescriptorSet sets[2];
    store_init(&store, &device, VT_COUNT(sets));
    VT_CHECK(store_allocate_set(&store, &first, &sets[0]));
    VT_CHECK(store_allocate_set(&store, &second, &sets[1]));
    VkCommandBuffer commands = vt_gpu_begin(device.queues);
    store_record(&store, commands, sets[0], value);
    vt_cmd_barrier(commands);
    vkCmdBindDescriptorSets(commands, VK_PIPELINE_BIND_POINT_COMPUTE, store.layout, 0, 1, &sets[1], 0, NULL);
    vkCmdDispatch(commands, 1, 1, 1);
    submit(0, commands);
    const bool has_paused = is_seen_between(&first, &second, value);
    store_fini(&store);
    return has_paused;
}

static void a_command_buffer_pauses_and_keeps_its_state(void **state)
{
    assert_happens(pauses_between_dispatches);
}

static void a_queue_that_waits_for_an_event_blocks_no_other(void **state)
{
    VkEvent event = device_create_event(&device);
    VkQueryPool pool = device_create_query_pool(&device, VK_QUERY_TYPE_TIMESTAMP, 1);
    VkCommandBuffer commands = vt_gpu_begin(device.queues);
    fill(commands, &first, UINT32_MAX);
    vkCmdWaitEvents(commands, 1, &event, VK_PIPELINE_STAGE_HOST_BIT, ALL_COMMANDS, 0, NULL, 0, NULL, 0, NULL);
    vkCmdWriteTimestamp(commands, VK_PIPELINE_STAGE_BOTTOM_OF_PIPE_BIT, pool, 0);
    submit(0, commands);
    VT_TEST_WAIT_UNTIL(marker_read(&first) == UINT32_MAX);

    commands = vt_gpu_begin(&device.queues[1]);
    fill(commands, &second, UINT32_MAX);
    vt_gpu_run(&device.queues[1], commands);
    assert_int_equal(marker_read(&second), UINT32_MAX);
    uint32_t time;
    VT_EXPECT(VK_NOT_READY, vkGetQueryPoolResults(device.handle, pool, 0, 1, 4, &time, 4, 0));

    VT_CHECK(vkSetEvent(device.handle, event));
    VT_CHECK(vkGetQueryPoolResults(device.handle, pool, 0, 1, 4, &time, 4, VK_QUERY_RESULT_WAIT_BIT));
    VT_CHECK(vkDeviceWaitIdle(device.handle));
    vkDestroyQueryPool(device.handle, pool, NULL);
    vkDestroyEvent(device.handle, event, NULL);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_queue_overtakes_another),
        cmocka_unit_test(only_a_barrier_orders_transfers),
        cmocka_unit_test(a_command_buffer_pauses_and_keeps_its_state),
        cmocka_unit_test(a_queue_that_waits_for_an_event_blocks_no_other),
    };
    device_init(&device);
    device_seed_layer(&device, 1);
    marker_init(&first, &device);
    marker_init(&second, &device);
    if (cmocka_run_group_tests(tests, NULL, NULL) != 0)
        return 1;
    vt_buffer_fini(&second, device.queues);
    vt_buffer_fini(&first, device.queues);
    device_fini(&device);
    return 0;
}
