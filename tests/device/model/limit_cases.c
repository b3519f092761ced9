/* The limits on contexts, shared memory and a resource's size, at each and past it. */
#include <errno.h>
#include <sys/resource.h>

#include "tests/device/model/model.h"

#define XRGB VIRTIO_GPU_FORMAT_B8G8R8X8_UNORM
#define NO_MEMORY VIRTIO_GPU_RESP_ERR_OUT_OF_MEMORY
#define ROW (PAGE / VT_BYTES_PER_PIXEL) /* the pixels in a page */
#define MAX_RESIDENT_KIB (1 << 20)

static void restart_with(uint64_t shared_memory, uint64_t resource_size)
{
    struct vt_config config = vt_rig_config();
    config.limits.shared_memory = shared_memory;
    config.limits.resource_size = resource_size;
    model_restart(&config, NULL, true);
}

static void assert_registration(struct vt_rig_child *worker, uint32_t id, const char *refusal)
{
    struct vt_worker_message message;
    RUN(vt_encode_device(1, VT_DEVICE_REGISTER, id, 0, id, 0));
    assert_true(vt_rig_worker_receive(worker, &message, NULL, 0));
    assert_int_equal(message.type, refusal ? VT_WORKER_REFUSE : VT_WORKER_REGISTER);
    if (refusal) {
        assert_int_equal(message.error, ENOMEM);
        vt_test_assert_contains(message.text, refusal);
        assert_logged(refusal);
    }
}

static void contexts(void **state)
{
    uint32_t limit = (uint32_t)rig->config.limits.contexts;
    for (uint32_t context = 1; context <= limit; context++)
        assert_int_not_equal(say_hello(context)->state, VT_CONTEXT_LOST);
    assert_lost(say_hello(limit + 1), "--max-contexts");
    assert_logged("--max-contexts");
    assert_int_equal(rig->child_count, limit);

    RUN(VT_ENCODE(CTX_DESTROY, 1, 0, 0));
    assert_int_not_equal(say_hello(limit + 2)->state, VT_CONTEXT_LOST);
}

static void undeclared_contexts(void **state)
{
    uint32_t limit = (uint32_t)rig->config.limits.contexts + 4096;
    for (uint32_t context = 1; context <= limit; context++)
        assert_int_equal(answer_to(offer(VT_ENCODE(CTX_CREATE, context, 0, 0)))->type, OK_NODATA);
    EXPECT(NO_MEMORY, VT_ENCODE(CTX_CREATE, limit + 1, 0, 0));
    assert_logged("--max-contexts");
}

static void one_program_cannot_have_all_contexts(void **state)
{
    const uint32_t limit = 5;
    rig->config.limits.contexts = limit;
    for (uint32_t context = 1; context <= limit + 1; context++) {
        add_context(context, context > 1 && context <= limit ? "greedy" : "another");
        const struct vt_context_page *page = add_shared(context, context, 1);
        RUN(vt_encode_hello(context, context));
        assert_int_equal(page->state == VT_CONTEXT_LOST, context == limit);
    }
    vt_test_assert_contains(rig->log, "\"greedy\"");
    assert_logged("--max-contexts");
}

static void shared_memory(void **state)
{
    restart_with(11 * PAGE, 1 << 20);
    add_context(4, "modest");
    add_shared(4, 4, 1);
    add_context(1, "greedy");
    add_shared(1, 1, 1);
    RUN(vt_encode_hello(1, 1));
    struct vt_rig_child *worker = take_worker();
    add_shared(1, 10, 7);
    assert_registration(worker, 10, NULL);
    /* The first is more than its share, and the second more than is left. */
    for (uint32_t pages = 1; pages <= 3; pages += 2) {
        add_shared(1, 20 + pages, pages);
        vt_test_assert_contains(rig->log, "\"greedy\"");
        assert_registration(worker, 20 + pages, "--max-shared-memory");
    }
    assert_int_not_equal(say_hello(2)->state, VT_CONTEXT_LOST);
    /* Even a context's first page can be refused, and still carries the cause. */
    assert_lost(say_hello(3), "--max-shared-memory");

    vt_rig_worker_release(worker, 10);
    RUN(VT_ENCODE(RESOURCE_UNREF, 0, 10, 0));
    add_shared(1, 30, 6);
    rig->log[0] = '\0';
    assert_registration(worker, 30, NULL);
}

static void resource_size(void **state)
{
    restart_with(1 << 20, 4 * PAGE);
    say_hello(1);
    struct vt_rig_child *worker = take_worker();
    add_shared(1, 10, 4);
    assert_registration(worker, 10, NULL);
    add_shared(1, 20, 5);
    assert_registration(worker, 20, "--max-resource-size");

    RUN(vt_encode_create_2d(30, XRGB, ROW, 4));
    EXPECT(NO_MEMORY, vt_encode_create_2d(31, XRGB, ROW * 4 + 1, 1));
    assert_logged("--max-resource-size");
    /* Four times these pixels is 2^64. */
    EXPECT(NO_MEMORY, vt_encode_create_3d(32, VT_BIND_SHARED, 1U << 31, 1U << 31));
    RUN(VT_ENCODE(CTX_ATTACH_RESOURCE, 1, 32, 0));
    assert_logged("--max-resource-size");
}

static void copies_of_pictures(void **state)
{
    restart_with(8 * PAGE, 1 << 20);
    RUN(vt_encode_create_2d(1, XRGB, ROW, 4));
    RUN(vt_encode_set_scanout(0, 1, VT_RECT(0, 0, ROW, 4)));
    EXPECT(NO_MEMORY, vt_encode_create_2d(2, XRGB, 1, 1));
    assert_logged("--max-shared-memory");
    EXPECT(NO_MEMORY, vt_encode_set_scanout(1, 1, VT_RECT(0, 0, 1, 1)));
    assert_logged("--max-shared-memory");
}

static void dumb_buffers_leave_room_for_the_screen(void **state)
{
    restart_with(11 * PAGE, 1 << 20);
    RUN(vt_encode_create_2d(19, XRGB, ROW, 1));
    add_context(1, "greedy");
    for (uint32_t id = 1; id <= 9; id++) {
        RUN(vt_encode_create_2d(id, XRGB, ROW, 1));
        RUN(vt_encode_plain_backing(id, PAGE_AT(id), PAGE));
        RUN(VT_ENCODE(CTX_ATTACH_RESOURCE, 1, id, 0));
        RUN(vt_encode_transfer_2d(id, VT_RECT(0, 0, ROW, 1), 0));
    }
    vt_test_assert_contains(rig->log, "\"greedy\"");
    assert_logged("--max-shared-memory");
    RUN(vt_encode_create_2d(20, XRGB, ROW, 1));
    RUN(vt_encode_set_scanout(0, 20, VT_RECT(0, 0, ROW, 1)));
}

static void a_small_guest_cannot_have_large_copies(void **state)
{
    restart_with(UINT64_C(64) << 30, UINT64_C(4) << 30);
    EXPECT(NO_MEMORY, vt_encode_create_2d(1, XRGB, VT_DISPLAY_MAX_EXTENT, VT_DISPLAY_MAX_EXTENT));
    assert_logged("the guest's RAM");
}

static int check_resident_memory(void **state)
{
    struct rusage usage;
    return getrusage(RUSAGE_SELF, &usage) != 0 || usage.ru_maxrss > MAX_RESIDENT_KIB ||
           model_tear_down(state);
}

#define LIMIT_CASE(name) cmocka_unit_test_setup_teardown(name, model_set_up, check_resident_memory)

int run_limit_cases(void)
{
    const struct CMUnitTest tests[] = {
        LIMIT_CASE(contexts),
        LIMIT_CASE(undeclared_contexts),
        LIMIT_CASE(one_program_cannot_have_all_contexts),
        LIMIT_CASE(dumb_buffers_leave_room_for_the_screen),
        LIMIT_CASE(shared_memory),
        LIMIT_CASE(resource_size),
        LIMIT_CASE(copies_of_pictures),
        LIMIT_CASE(a_small_guest_cannot_have_large_copies),
    };
    return cmocka_run_group_tests_name("limits", tests, NULL, NULL);
}
