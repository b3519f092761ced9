/* The worker's handlers on a driver that has every command, for what the tests' real drivers cannot show. */
#include <unistd.h>

#include "host/worker/core/logical_device.h"
#include "host/worker/dispatch.h"
#include "tests/fuzz/null_driver.h"
#include "tests/protocol/sample.h"
#include "tests/support/process.h"

#define GUEST(type) ((Vk##type) & (struct vt_dispatchable){.id = VT_HANDLE_##type})
#define ID(type) ((Vk##type)VT_HANDLE_##type)
#define CMD GUEST(CommandBuffer)
#define RUN(name, ...) run(&vt_commands[VT_OP_##name], &(struct vt_args_##name){__VA_ARGS__})
#define LAST_VIEWPORT 15
#define LAST_SET 7

static const struct vt_config config = {
    .limits = {.devices = 1, .objects = 256, .command_size = 1 << 16, .chain_depth = 16}};
static struct vt_quota quota;
static struct vt_account account = {&quota};
static struct vt_context_page page;
static struct vt_worker *worker;
static struct vt_call call;

/* A refusal is taken back, so that the next command can run. */
static bool run(const struct vt_command *command, const void *args)
{
    struct vt_writer out = {0};
    vt_sample_encode(&out, command, args, false);
    bool has_run =
        vt_call_run(&call, (const struct vt_header *)out.data, out.data + sizeof(struct vt_header));
    vt_writer_release(&out);
    worker->is_ending = false;
    return has_run;
}

static struct vt_object *add_object(enum vt_handle_type type)
{
    struct vt_error error;
    struct vt_object *object = vt_objects_reserve(&worker->objects, type, &error);
    assert_true(object && vt_account_charge(&account, VT_QUOTA_OBJECTS, 1));
    object->handle = vt_null_driver_handle();
    object->device = worker->devices;
    object->state = type;
    return object;
}

static int start_worker(void **state)
{
    static const struct vt_findings findings = {{{.import = VT_IMPORT_HOST_POINTER, .importable_types = 1}}};
    assert_true(vt_quota_init(&quota, &config.limits, 1));
    worker = vt_worker_new(&(struct vt_worker_start){&config, &findings, &account, -1, -1});
    worker->page = &page;
    vt_null_driver_init(&worker->driver);
    vt_call_init(&call, worker, false);
    const VkDeviceQueueCreateInfo queues = {.queueCount = 1, .pQueuePriorities = &(float){0}};
    assert_true(RUN(Open, NULL, NULL, &(VkPhysicalDevice){GUEST(PhysicalDevice)}, &(VtHostInfo){{0}}));
    assert_true(RUN(CreateDevice, GUEST(PhysicalDevice),
                    &(VkDeviceCreateInfo){.queueCreateInfoCount = 1, .pQueueCreateInfos = &queues}, NULL,
                    &(VkDevice){GUEST(Device)}));
    for (uint32_t opcode = 0; opcode < VT_OPCODE_LIMIT; opcode++)
        worker->devices->procs[opcode] = vt_null_driver_command();
    worker->max_descriptor_buffers = 3;
    /* The driver has given no handle, so the device has no id yet. */
    add_object(VT_HANDLE_Device);
    add_object(VT_HANDLE_CommandBuffer);
    add_object(VT_HANDLE_PipelineLayout);
    return 0;
}

static int stop_worker(void **state)
{
    vt_call_fini(&call);
    vt_worker_free(worker);
    vt_quota_fini(&quota);
    return 0;
}

static void expect(bool has_run, bool is_within)
{
    assert_int_equal(has_run, is_within);
    if (!is_within)
        vt_test_assert_contains(page.reason, " past the ");
    page.reason[0] = '\0';
}

static void viewport_arrays_end_at_the_limit(void **state)
{
    for (uint32_t first = LAST_VIEWPORT; first <= LAST_VIEWPORT + 1; first++) {
        bool fits = first == LAST_VIEWPORT;
        expect(RUN(CmdSetViewportWScalingNV, CMD, first, 1, &(VkViewportWScalingNV){0}), fits);
        expect(RUN(CmdSetViewportSwizzleNV, CMD, first, 1, &(VkViewportSwizzleNV){0}), fits);
        expect(RUN(CmdSetExclusiveScissorNV, CMD, first, 1, &(VkRect2D){{0}}), fits);
        expect(RUN(CmdSetViewportShadingRatePaletteNV, CMD, first, 1, &(VkShadingRatePaletteNV){0}), fits);
#if VK_NV_SCISSOR_EXCLUSIVE_SPEC_VERSION >= 2
        expect(RUN(CmdSetExclusiveScissorEnableNV, CMD, first, 1, &(VkBool32){0}), fits);
#endif
    }
    const VkPipelineViewportWScalingStateCreateInfoNV scalings = {
        VK_STRUCTURE_TYPE_PIPELINE_VIEWPORT_W_SCALING_STATE_CREATE_INFO_NV,
        .viewportCount = LAST_VIEWPORT + 2};
    const VkGraphicsPipelineCreateInfo info = {.pViewportState =
                                                   &(VkPipelineViewportStateCreateInfo){.pNext = &scalings}};
    expect(RUN(CreateGraphicsPipelines, GUEST(Device), VK_NULL_HANDLE, 1, &info, NULL,
               &(VkPipeline){ID(Pipeline)}),
           false);
}

static void check_descriptor_commands(uint32_t set, uint32_t buffer, bool fits)
{
    const VkDeviceSize offset = 0;
    expect(RUN(CmdSetDescriptorBufferOffsetsEXT, CMD, 0, ID(PipelineLayout), set, 1, &buffer, &offset), fits);
    expect(RUN(CmdBindDescriptorBufferEmbeddedSamplersEXT, CMD, 0, ID(PipelineLayout), set), set <= LAST_SET);
#ifdef VK_KHR_maintenance6
    const VkSetDescriptorBufferOffsetsInfoEXT offsets = {
        .firstSet = set, .setCount = 1, .pBufferIndices = &buffer, .pOffsets = &offset};
    expect(RUN(CmdSetDescriptorBufferOffsets2EXT, CMD, &offsets), fits);
    expect(RUN(CmdPushDescriptorSet2KHR, CMD, &(VkPushDescriptorSetInfoKHR){.set = set}), set <= LAST_SET);
    expect(RUN(CmdBindDescriptorBufferEmbeddedSamplers2EXT, CMD,
               &(VkBindDescriptorBufferEmbeddedSamplersInfoEXT){.set = set}),
           set <= LAST_SET);
#endif
}

static void sets_and_descriptor_buffers_end_at_their_limits(void **state)
{
    check_descriptor_commands(LAST_SET, 2, true);
    check_descriptor_commands(LAST_SET + 1, 2, false);
    check_descriptor_commands(LAST_SET, 3, false);
}

static _Atomic bool is_unpinned;

static void *unpin_later(void *object)
{
    usleep(20000);
    is_unpinned = true;
    vt_object_unpin(object);
    return NULL;
}

static void a_destruction_waits_for_a_side_ring(void **state)
{
    struct vt_object *pass = add_object(VT_HANDLE_RenderPass);
    pthread_t thread;
    assert_true(vt_object_pin(pass, VT_HANDLE_RenderPass));
    assert_int_equal(pthread_create(&thread, NULL, unpin_later, pass), 0);
    assert_true(RUN(DestroyRenderPass, GUEST(Device), ID(RenderPass)));
    assert_true(is_unpinned);
    assert_int_equal(pthread_join(thread, NULL), 0);
}

static void expect_refusal(bool has_run, const char *reason)
{
    assert_false(has_run);
    vt_test_assert_contains(page.reason, reason);
    page.reason[0] = '\0';
}

/* Each refused command comes after a draw into the same buffer. */
static void the_short_way_checks_all_that_the_long_one_does(void **state)
{
    assert_true(RUN(CmdDraw, CMD));
    expect(RUN(CmdSetViewport, CMD, LAST_VIEWPORT + 1, 1, &(VkViewport){0}), false);
    assert_true(RUN(CmdDraw, CMD));
    expect_refusal(RUN(CmdBindPipeline, CMD, 0, ID(Pipeline)), "vkCmdBindPipeline: pipeline must be");

    const uint64_t payload[4] = {VT_HANDLE_CommandBuffer};
    assert_true(RUN(CmdDraw, CMD));
    expect_refusal(vt_call_run(&call, &(struct vt_header){VT_OP_CmdDraw, 12}, (const uint8_t *)payload),
                   "cut short");
    worker->is_ending = false;

    assert_true(RUN(CmdDraw, CMD));
    worker->devices->procs[VT_OP_CmdDispatch] = NULL;
    expect_refusal(RUN(CmdDispatch, CMD), "the device lacks it");
    worker->devices->procs[VT_OP_CmdDispatch] = vt_null_driver_command();

    /* Another thread frees the buffer. */
    struct vt_object *buffer = vt_objects_at(&worker->objects, VT_HANDLE_CommandBuffer);
    assert_true(RUN(CmdDraw, CMD));
    vt_call_pause(&call);
    buffer->state = 0;
    expect_refusal(RUN(CmdDraw, CMD), "already destroyed");

    /* This one does. */
    buffer->state = VT_HANDLE_CommandBuffer;
    add_object(VT_HANDLE_CommandPool);
    vt_objects_adopt(&worker->objects, VT_HANDLE_CommandPool, VT_HANDLE_CommandBuffer);
    assert_true(RUN(CmdDraw, CMD));
    assert_true(RUN(DestroyCommandPool, GUEST(Device), ID(CommandPool)));
    expect_refusal(RUN(CmdDraw, CMD), "already destroyed");
    add_object(VT_HANDLE_CommandBuffer);
}

static bool names_a_semaphore(const struct vt_layout *layout)
{
    bool names = false;
    for (const struct vt_field *field = layout->fields; field->place; field++)
        names |= field->layout ? names_a_semaphore(field->layout)
                               : field->kind == VT_KIND_HANDLE && field->handle == VT_HANDLE_Semaphore;
    for (const struct vt_layout *const *more = layout->extensions; more && *more; more++)
        names |= names_a_semaphore(*more);
    return names;
}

/* Any other would hand the driver a struct vt_semaphore. */
static void every_command_with_a_semaphore_has_a_handler(void **state)
{
    const char *handled =
        " vkCreateSemaphore vkDestroySemaphore vtPassSemaphore vkSignalSemaphore vkWaitSemaphores "
        "vtRenewSemaphore vkQueueSubmit vkQueueSubmit2 vkQueueBindSparse ";
    size_t count = 0;
    for (const struct vt_command *command = vt_commands; command < vt_commands + VT_OPCODE_LIMIT; command++) {
        if (command->name && names_a_semaphore(command->layout)) {
            vt_test_assert_contains(handled, vt_test_format(" %s ", command->name));
            count++;
        }
    }
    assert_int_equal(count, vt_test_count_text(handled, " v"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(viewport_arrays_end_at_the_limit),
        cmocka_unit_test(sets_and_descriptor_buffers_end_at_their_limits),
        cmocka_unit_test(a_destruction_waits_for_a_side_ring),
        cmocka_unit_test(the_short_way_checks_all_that_the_long_one_does),
        cmocka_unit_test(every_command_with_a_semaphore_has_a_handler),
    };
    return cmocka_run_group_tests(tests, start_worker, stop_worker);
}
