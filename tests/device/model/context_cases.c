/* Vulkan contexts: their workers, held waits and fences, and the pages that they give back. */
#include <errno.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/socket.h>

#include "tests/device/model/model.h"

static int offer_wait(uint32_t context, uint64_t fence)
{
    uint32_t offset = offsetof(struct vt_context_page, news.count);
    return offer(vt_fenced(vt_encode_device(context, VT_DEVICE_WAIT, context, offset, 0, 0), fence));
}

static struct vt_worker_message register_with(struct vt_rig_child *worker, uint32_t context, uint32_t id)
{
    struct vt_worker_message message;
    RUN(vt_encode_device(context, VT_DEVICE_REGISTER, id, 0, 42, 0));
    assert_true(vt_rig_worker_receive(worker, &message, NULL, 0));
    assert_int_equal(message.ticket, 42);
    return message;
}

static bool is_dismissed(const struct vt_rig_child *worker)
{
    char byte;
    return recv(worker->socket, &byte, 1, MSG_PEEK) == 0;
}

static void a_worker_gets_merged_runs_of_each_file(void **state)
{
    const uint64_t border = VT_MACHINE_REGION_SIZE;
    const struct virtio_gpu_mem_entry entries[] = {
        {PAGE_AT(8), PAGE}, {PAGE_AT(9), PAGE}, {border - PAGE, 2 * PAGE}, {VT_MACHINE_HIGH + PAGE, PAGE}};
    const struct vt_page_run expected[] = {
        {PAGE_AT(8), 2 * PAGE, 0}, {border - PAGE, PAGE, 0}, {0, PAGE, 1}, {border + PAGE, PAGE, 2}};
    say_hello(1);
    struct vt_rig_child *worker = take_worker();
    RUN(vt_encode_create_3d(2, VT_BIND_SHARED, 1024, 5));
    RUN(vt_encode_backing(2, entries, VT_COUNT(entries)));
    RUN(VT_ENCODE(CTX_ATTACH_RESOURCE, 1, 2, 0));
    RUN(vt_encode_device(1, VT_DEVICE_REGISTER, 2, 0, 1, 0));

    struct vt_worker_message message;
    struct vt_page_run runs[VT_COUNT(expected)];
    assert_true(vt_rig_worker_receive(worker, &message, runs, VT_COUNT(runs)));
    assert_int_equal(message.run_count, VT_COUNT(expected));
    assert_memory_equal(runs, expected, sizeof(expected));
}

static void a_wait_is_held_until_its_word_changes(void **state)
{
    struct vt_context_page *page = say_hello(1);
    struct vt_rig_child *worker = take_worker();
    int wait = offer_wait(1, 1);
    eventfd_write(worker->wake_fd, 1);
    vt_rig_pump(rig);
    assert_null(answer_to(wait));

    page->news.count = 1;
    eventfd_write(worker->wake_fd, 1);
    vt_rig_pump(rig);
    assert_int_equal(answer_to(wait)->fence_id, 1);
    assert_non_null(answer_to(offer_wait(1, 2)));
}

static void a_later_fence_releases_waits_but_a_doorbell_does_not(void **state)
{
    say_hello(1);
    struct vt_context_page *other = say_hello(2);
    struct vt_rig_child *worker = take_worker();
    int first = offer_wait(1, 1);
    int doorbell = offer(vt_fenced(vt_encode_device(1, VT_DEVICE_WAKE, 1, 0, 0, 0), 2));
    int second = offer_wait(2, 3);
    int third = offer_wait(1, 4);
    call(VT_ENCODE(GET_CAPSET_INFO, 0, 0, 0));
    assert_null(answer_to(first));
    assert_null(answer_to(doorbell));

    other->news.count = 1;
    eventfd_write(worker->wake_fd, 1);
    vt_rig_pump(rig);
    assert_true(answer_to(first) && answer_to(doorbell) && answer_to(second) && !answer_to(third));
    assert_int_equal(machine->last_fence, 3);

    call(vt_fenced(VT_ENCODE(GET_CAPSET_INFO, 0, 0, 0), 5));
    assert_non_null(answer_to(third));
    assert_int_equal(machine->last_fence, 5);
}

static void waits_never_fill_the_queue(void **state)
{
    say_hello(1);
    for (uint64_t fence = 1; fence <= 500; fence++)
        answer_to(offer_wait(1, fence));
    assert_int_equal(machine->last_fence, 500 - 64);
}

static void a_released_resource_goes_at_once(void **state)
{
    struct vt_context_page *page = say_hello(1);
    struct vt_rig_child *worker = take_worker();
    add_shared(1, 2, 1);
    assert_int_equal(register_with(worker, 1, 2).type, VT_WORKER_REGISTER);
    assert_int_equal(register_with(worker, 1, 2).error, EBUSY);
    /* The guest's kick comes first, while the worker's message is still unread. */
    eventfd_write(machine->queues[VT_CONTROL_QUEUE].kick_fd, 1);
    vt_rig_worker_release(worker, 2);
    assert_non_null(answer_to(offer(VT_ENCODE(RESOURCE_UNREF, 0, 2, 0))));
    assert_int_not_equal(page->state, VT_CONTEXT_LOST);
}

static void check_pages_wait_for_the_worker(struct vt_command take_back)
{
    struct vt_context_page *page = say_hello(1);
    struct vt_rig_child *worker = take_worker();
    add_shared(1, 2, 1);
    register_with(worker, 1, 2);
    int held = offer(take_back);
    assert_lost(page, "in use");
    assert_true(is_dismissed(worker));

    assert_non_null(answer_to(offer(vt_fenced(VT_ENCODE(GET_CAPSET_INFO, 0, 0, 0), 1))));
    RUN(VT_ENCODE(CTX_DESTROY, 1, 0, 0));
    assert_false(worker->killed);
    vt_rig_expire_timers(rig);
    assert_true(worker->killed);
    assert_logged("did not exit");
    assert_null(answer_to(held));
    vt_rig_end_child(rig, worker, 9);
    assert_int_equal(answer_to(held)->type, OK_NODATA);
}

static void an_unref_waits_until_the_worker_is_reaped(void **state)
{
    check_pages_wait_for_the_worker(VT_ENCODE(RESOURCE_UNREF, 0, 2, 0));
}

static void a_detach_waits_until_the_worker_is_reaped(void **state)
{
    check_pages_wait_for_the_worker(VT_ENCODE(RESOURCE_DETACH_BACKING, 0, 2, 0));
}

static void an_unref_after_its_context_still_waits(void **state)
{
    say_hello(1);
    struct vt_rig_child *worker = take_worker();
    RUN(VT_ENCODE(CTX_DESTROY, 1, 0, 0));
    int unref = offer(VT_ENCODE(RESOURCE_UNREF, 0, 1, 0));
    assert_null(answer_to(unref));
    vt_rig_end_child(rig, worker, 0);
    assert_non_null(answer_to(unref));
    assert_string_equal(rig->log, "");
}

static void a_dead_worker_costs_only_its_context(void **state)
{
    struct vt_context_page *bystander = say_hello(1);
    struct vt_context_page *page = say_hello(2);
    int wait = offer_wait(2, 1);
    vt_rig_end_child(rig, take_worker(), 11);
    assert_lost(page, "killed by signal 11");
    assert_int_not_equal(page->news.count, 0);
    assert_non_null(answer_to(wait));
    assert_int_not_equal(bystander->state, VT_CONTEXT_LOST);
}

static void a_workers_own_reason_is_kept(void **state)
{
    struct vt_context_page *page = say_hello(1);
    strcpy(page->reason, "unknown object");
    page->state = VT_CONTEXT_LOST;
    vt_rig_end_child(rig, take_worker(), 0);
    assert_lost(page, "unknown object");
}

static void a_bad_command_ends_its_context_alone(void **state)
{
    enum {
        BYSTANDER = 20,
        PLAIN = 21,
        BARE = 22,
        OWN = 2
    };
    struct vt_command overlong = vt_encode_hello(OWN, OWN);
    overlong.size--;
    const struct {
        const char *cause;
        struct vt_command command;
    } faults[] = {
        {"not attached", vt_encode_device(OWN, VT_DEVICE_WAKE, BYSTANDER, 0, 0, 0)},
        {"is unknown", vt_encode_device(OWN, VT_DEVICE_WAKE, 99, 0, 0, 0)},
        {"wrong type", vt_encode_device(OWN, VT_DEVICE_WAKE, PLAIN, 0, 0, 0)},
        {"no backing", vt_encode_device(OWN, VT_DEVICE_WAKE, BARE, 0, 0, 0)},
        {"not that of a word", vt_encode_device(OWN, VT_DEVICE_WAKE, OWN, PAGE, 0, 0)},
        {"not that of a word", vt_encode_device(OWN, VT_DEVICE_WAIT, OWN, 2, 0, 0)},
        {"not that of a word", vt_encode_device(OWN, VT_DEVICE_SYNC, OWN, PAGE - 4, 0, 0)},
        {"unknown device command", vt_encode_device(OWN, 99, OWN, 0, 0, 0)},
        {"hello twice", vt_encode_hello(OWN, OWN)},
        {"shorter than", overlong},
        {"bytes instead of", vt_encode_submit(OWN, &(uint32_t){VT_DEVICE_MAGIC}, 4)},
        {"not Vitrine's", vt_encode_submit(OWN, &(uint32_t){0}, 4)},
    };
    struct vt_context_page *bystander = say_hello(BYSTANDER);
    RUN(vt_encode_create_2d(PLAIN, VIRTIO_GPU_FORMAT_B8G8R8X8_UNORM, 8, 8));
    RUN(vt_encode_create_3d(BARE, VT_BIND_SHARED, 8, 8));
    for (size_t i = 0; i < VT_COUNT(faults); i++) {
        struct vt_context_page *page = say_hello(OWN);
        struct vt_rig_child *worker = take_worker();
        RUN(VT_ENCODE(CTX_ATTACH_RESOURCE, OWN, PLAIN, 0));
        RUN(VT_ENCODE(CTX_ATTACH_RESOURCE, OWN, BARE, 0));
        call(vt_fenced(faults[i].command, i + 1));
        call(faults[i].command);
        assert_lost(page, faults[i].cause);
        assert_logged(faults[i].cause);
        assert_true(is_dismissed(worker));
        vt_rig_end_child(rig, worker, 0);
        RUN(VT_ENCODE(RESOURCE_UNREF, 0, OWN, 0));
        RUN(VT_ENCODE(CTX_DESTROY, OWN, 0, 0));
    }
    assert_int_not_equal(bystander->state, VT_CONTEXT_LOST);
}

static void a_bad_resource_command_is_refused_and_changes_nothing(void **state)
{
    enum {
        ID = VIRTIO_GPU_RESP_ERR_INVALID_RESOURCE_ID,
        BAD = VIRTIO_GPU_RESP_ERR_INVALID_PARAMETER
    };
    struct vt_command miscounted = vt_encode_plain_backing(1, PAGE_AT(0), PAGE);
    ((struct virtio_gpu_resource_attach_backing *)miscounted.bytes)->nr_entries = 0x10000001;
    struct vt_command cut_short = vt_encode_create_3d(5, VT_BIND_SHARED, 8, 8);
    cut_short.size--;
    const struct {
        uint32_t response;
        struct vt_command command;
    } faults[] = {
        {ID, vt_encode_create_3d(0, VT_BIND_SHARED, 8, 8)},
        {ID, vt_encode_create_3d(1, VT_BIND_SHARED, 8, 8)},
        {ID, VT_ENCODE(RESOURCE_UNREF, 0, 2, 0)},
        {BAD, vt_encode_create_3d(2, VT_BIND_SHARED, 0, 8)},
        {BAD, vt_encode_create_2d(2, 5, 8, 8)},
        {BAD, vt_encode_create_2d(2, VIRTIO_GPU_FORMAT_B8G8R8X8_UNORM, 1, VT_DISPLAY_MAX_EXTENT + 1)},
        {BAD, miscounted},
        {BAD, vt_encode_plain_backing(1, PAGE_AT(0) + 8, PAGE)},
        {BAD, vt_encode_plain_backing(1, PAGE_AT(0), 32 * PAGE)},
        {BAD, vt_encode_plain_backing(1, 2 * VT_MACHINE_REGION_SIZE, PAGE)},
        {BAD, vt_encode_plain_backing(1, UINT64_MAX - PAGE + 1, 2 * PAGE)},
        {VIRTIO_GPU_RESP_ERR_INVALID_CONTEXT_ID, VT_ENCODE(CTX_CREATE, 0, 0, 0)},
        {VIRTIO_GPU_RESP_ERR_INVALID_CONTEXT_ID, vt_encode_hello(3, 1)},
        {VIRTIO_GPU_RESP_ERR_UNSPEC, cut_short},
        {VIRTIO_GPU_RESP_ERR_UNSPEC, VT_ENCODE(RESOURCE_CREATE_BLOB, 0, 2, 0)},
        {VIRTIO_GPU_RESP_ERR_UNSPEC, vt_encode_cursor(VIRTIO_GPU_CMD_MOVE_CURSOR, 0, 0, 0, 0)},
    };
    RUN(vt_encode_create_3d(1, VT_BIND_SHARED, 8, 8));
    const struct vt_usage before = rig->device.usage;
    for (size_t i = 0; i < VT_COUNT(faults); i++) {
        EXPECT(faults[i].response, vt_fenced(faults[i].command, i + 1));
        assert_int_equal(machine->last_fence, i + 1);
        assert_logged("refused");
    }
    assert_memory_equal(&rig->device.usage, &before, sizeof(before));
    RUN(vt_encode_plain_backing(1, PAGE_AT(0), PAGE));
}

static void versions_are_settled_or_refused(void **state)
{
    for (uint32_t context = 1; context <= 2; context++) {
        RUN(VT_ENCODE(CTX_CREATE, context, 0, 0));
        add_shared(context, context, 1);
    }
    struct vt_worker_message hello;
    RUN(vt_encode_device(1, VT_DEVICE_HELLO, 1, 0, VT_WIRE_VERSION_MIN, VT_WIRE_VERSION_MAX + 5));
    assert_true(vt_rig_worker_receive(&rig->children[0], &hello, NULL, 0));
    assert_int_equal(hello.version, VT_WIRE_VERSION_MAX);
    RUN(vt_encode_device(2, VT_DEVICE_HELLO, 2, 0, VT_WIRE_VERSION_MAX + 1, VT_WIRE_VERSION_MAX + 5));
    assert_lost(vt_machine_ram(machine, PAGE_AT(2)), "version mismatch");
}

static void a_host_without_vulkan_says_why(void **state)
{
    const struct vt_config config = vt_rig_config();
    model_restart(&config, "no driver; install one", true);
    assert_lost(say_hello(1), "no driver; install one");
    assert_int_equal(rig->child_count, 0);
    RUN(vt_encode_create_2d(2, VIRTIO_GPU_FORMAT_B8G8R8X8_UNORM, 8, 8));
}

int run_context_cases(void)
{
    const struct CMUnitTest tests[] = {
        MODEL_CASE(a_worker_gets_merged_runs_of_each_file),
        MODEL_CASE(a_wait_is_held_until_its_word_changes),
        MODEL_CASE(a_later_fence_releases_waits_but_a_doorbell_does_not),
        MODEL_CASE(waits_never_fill_the_queue),
        MODEL_CASE(a_released_resource_goes_at_once),
        MODEL_CASE(an_unref_waits_until_the_worker_is_reaped),
        MODEL_CASE(a_detach_waits_until_the_worker_is_reaped),
        MODEL_CASE(an_unref_after_its_context_still_waits),
        MODEL_CASE(a_dead_worker_costs_only_its_context),
        MODEL_CASE(a_workers_own_reason_is_kept),
        MODEL_CASE(a_bad_command_ends_its_context_alone),
        MODEL_CASE(a_bad_resource_command_is_refused_and_changes_nothing),
        MODEL_CASE(versions_are_settled_or_refused),
        MODEL_CASE(a_host_without_vulkan_says_why),
    };
    return cmocka_run_group_tests_name("contexts", tests, NULL, NULL);
}
