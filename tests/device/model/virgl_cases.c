/* The device's side of the virgl process: its start, the order of its fences, and its end. */
#include "tests/device/model/model.h"

#define RENDER_TARGET 2u

/* Answers the orders before the first command of this type, and returns that one unanswered. */
static struct vt_virgl_request work_until(const struct vt_rig_child *virgl, uint32_t type)
{
    for (;;) {
        struct vt_virgl_request order;
        struct virtio_gpu_ctrl_hdr header;
        assert_true(vt_rig_virgl_receive(virgl, &order, &header));
        if (order.type == VT_VIRGL_COMMAND && header.type == type)
            return order;
        vt_rig_virgl_answer(virgl, order.serial, false);
        vt_rig_pump(rig);
    }
}

static int offer_stream(uint64_t fence)
{
    return offer(vt_fenced(vt_encode_submit(1, &(uint32_t){0}, 4), fence));
}

static void ask_for_capset_count(void)
{
    const struct vt_vhost_config query = {offsetof(struct virtio_gpu_config, num_capsets), 4};
    vt_machine_tell(machine, VT_VHOST_GET_CONFIG, &query, offsetof(struct vt_vhost_config, bytes) + 4,
                    VT_FDS_NONE);
}

static void the_count_of_capsets_waits_for_virglrenderer(void **state)
{
    union vt_vhost_payload reply;
    struct vt_rig_child *virgl = start_with_virgl(false);
    ask_for_capset_count();
    assert_int_equal(vt_machine_reply(machine, &reply), -1);
    vt_rig_virgl_greet(virgl);
    vt_rig_pump(rig);
    assert_true(vt_machine_reply(machine, &reply) > 0);
    assert_int_equal(reply.config.bytes[0], 3);
    const struct virtio_gpu_resp_capset *capset = call(VT_ENCODE(GET_CAPSET, 0, VIRTIO_GPU_CAPSET_VIRGL2, 0));
    assert_string_equal((const char *)capset->capset_data, "second");
}

static void without_opengl_streams_are_refused_and_their_fences_pass(void **state)
{
    union vt_vhost_payload reply;
    struct vt_rig_child *virgl = start_with_virgl(false);
    ask_for_capset_count();
    vt_rig_end_child(rig, virgl, 0);
    assert_true(vt_machine_reply(machine, &reply) > 0);
    assert_int_equal(reply.config.bytes[0], 1);

    RUN(VT_ENCODE(CTX_CREATE, 1, 0, 0));
    for (uint64_t fence = 1; fence <= 2; fence++) {
        assert_int_equal(answer_to(offer_stream(fence))->type, VIRTIO_GPU_RESP_ERR_UNSPEC);
        assert_int_equal(machine->last_fence, fence);
    }
    assert_logged("LIBGL_ALWAYS_SOFTWARE");
}

static void a_busy_gpu_holds_later_fences_but_not_the_queue(void **state)
{
    struct vt_rig_child *virgl = start_with_virgl(true);
    RUN(VT_ENCODE(CTX_CREATE, 1, 0, 0));
    int stream = offer_stream(1);
    int later = offer(vt_fenced(vt_encode_create_3d(9, VT_BIND_SHARED, 8, 8), 2));
    struct vt_virgl_request order = work_until(virgl, VIRTIO_GPU_CMD_SUBMIT_3D);
    assert_true(order.fenced);
    say_hello(2);
    take_worker();
    assert_true(!answer_to(stream) && !answer_to(later));

    vt_rig_virgl_answer(virgl, order.serial, false);
    vt_rig_pump(rig);
    assert_true(answer_to(stream) && answer_to(later));
    assert_int_equal(machine->last_fence, 2);
}

static void a_stuck_process_is_killed_before_its_pages_go_and_is_replaced(void **state)
{
    struct vt_rig_child *virgl = start_with_virgl(true);
    offer(vt_encode_create_3d(1, RENDER_TARGET, 8, 8));
    offer(vt_encode_plain_backing(1, PAGE_AT(0), PAGE));
    int unref = offer(VT_ENCODE(RESOURCE_UNREF, 0, 1, 0));
    work_until(virgl, VIRTIO_GPU_CMD_RESOURCE_UNREF);
    vt_rig_expire_timers(rig);
    assert_true(virgl->killed);
    assert_logged("stuck");
    int create = offer(vt_encode_create_3d(2, RENDER_TARGET, 8, 8));
    assert_null(answer_to(unref));

    vt_rig_end_child(rig, virgl, 9);
    assert_non_null(answer_to(unref));
    virgl = &rig->children[1];
    vt_rig_virgl_greet(virgl);
    vt_rig_virgl_answer(virgl, work_until(virgl, VIRTIO_GPU_CMD_RESOURCE_CREATE_3D).serial, false);
    vt_rig_pump(rig);
    assert_int_equal(answer_to(create)->type, OK_NODATA);
}

/* Xorg imports the console's picture so, and virglrenderer ends a context that names an unknown resource. */
static void a_2d_resource_in_an_opengl_context_becomes_a_texture(void **state)
{
    struct vt_rig_child *virgl = start_with_virgl(true);
    RUN(VT_ENCODE(CTX_CREATE, 1, 0, 0));
    RUN(vt_encode_create_2d(1, VIRTIO_GPU_FORMAT_B8G8R8X8_UNORM, 8, 8));
    RUN(vt_encode_plain_backing(1, PAGE_AT(0), PAGE));
    RUN(VT_ENCODE(CTX_ATTACH_RESOURCE, 1, 1, 0));
    offer_stream(1);
    const uint32_t expected[] = {VIRTIO_GPU_CMD_CTX_CREATE,
                                 VIRTIO_GPU_CMD_RESOURCE_CREATE_3D,
                                 VIRTIO_GPU_CMD_RESOURCE_ATTACH_BACKING,
                                 VIRTIO_GPU_CMD_TRANSFER_TO_HOST_3D,
                                 VIRTIO_GPU_CMD_CTX_ATTACH_RESOURCE,
                                 VIRTIO_GPU_CMD_SUBMIT_3D};
    for (size_t i = 0; i < VT_COUNT(expected); i++)
        work_until(virgl, expected[i]);
}

static void a_reset_kills_only_a_process_that_has_worked(void **state)
{
    struct vt_rig_child *virgl = start_with_virgl(true);
    vt_machine_reset(machine, true);
    assert_false(virgl->killed);
    vt_machine_start(machine);
    offer(vt_encode_create_3d(1, RENDER_TARGET, 8, 8));
    vt_machine_reset(machine, true);
    assert_true(virgl->killed);
}

int run_virgl_cases(void)
{
    const struct CMUnitTest tests[] = {
        MODEL_CASE(the_count_of_capsets_waits_for_virglrenderer),
        MODEL_CASE(without_opengl_streams_are_refused_and_their_fences_pass),
        MODEL_CASE(a_busy_gpu_holds_later_fences_but_not_the_queue),
        MODEL_CASE(a_stuck_process_is_killed_before_its_pages_go_and_is_replaced),
        MODEL_CASE(a_2d_resource_in_an_opengl_context_becomes_a_texture),
        MODEL_CASE(a_reset_kills_only_a_process_that_has_worked),
    };
    return cmocka_run_group_tests_name("virgl", tests, NULL, NULL);
}
