/* What front ends send beside QEMU's usual messages, and the ways of crosvm and libkrun. */
#include <signal.h>
#include <string.h>
#include <sys/eventfd.h>

#include "tests/device/model/model.h"

#define XRGB VIRTIO_GPU_FORMAT_B8G8R8X8_UNORM
#define LAST_REQUEST 64u /* well past the specification's */

static void start_as(enum vt_machine_vmm vmm)
{
    const struct vt_config config = vt_rig_config();
    model_tear_down(NULL);
    rig = vt_rig_start(&config, NULL);
    machine = vt_machine_create_as(rig, vmm);
    vt_machine_start(machine);
}

/* QEMU waits for no reply here, and would take one for the answer to its next question. */
static void a_dirty_log_is_ignored(void **state)
{
    const uint64_t log[] = {PAGE, 0};
    union vt_vhost_payload reply;
    vt_machine_tell(machine, VT_VHOST_SET_LOG_BASE, log, sizeof(log), VT_FDS_NONE);
    vt_machine_tell(machine, VT_VHOST_SET_LOG_FD, NULL, 0, VT_FDS_CURSOR_CALL);
    assert_int_equal(vt_machine_reply(machine, &reply), -1);
    RUN(vt_encode_create_2d(1, XRGB, 8, 8));
    assert_string_equal(rig->log, "");
}

static void a_message_of_another_feature_gets_one_refusal(void **state)
{
    const uint64_t acknowledge = VT_BIT(VT_VHOST_PROTOCOL_F_REPLY_ACK);
    vt_machine_tell(machine, VT_VHOST_SET_PROTOCOL_FEATURES, &acknowledge, sizeof(acknowledge), VT_FDS_NONE);
    for (uint32_t request = VT_VHOST_SET_VRING_ENABLE + 1; request <= LAST_REQUEST; request++) {
        if (request == VT_VHOST_GET_CONFIG || request == VT_VHOST_SET_CONFIG ||
            request == VT_VHOST_GPU_SET_SOCKET || request == VT_VHOST_RESET_DEVICE ||
            (request >= VT_VHOST_GET_MAX_MEM_SLOTS && request <= VT_VHOST_REM_MEM_REG))
            continue;
        const struct vt_vhost_header header = {request, VT_VHOST_VERSION | VT_VHOST_NEED_REPLY, 0};
        vt_machine_send(machine, &header, sizeof(header), VT_FDS_CURSOR_CALL);
        assert_logged("not offered");
        union vt_vhost_payload reply;
        int size = vt_machine_reply(machine, &reply);
        assert_true(size == 0 || (size == sizeof(reply.number) && reply.number));
        assert_int_equal(vt_machine_reply(machine, &reply), -1);
    }
    RUN(vt_encode_create_2d(1, XRGB, 8, 8));
}

static void a_restarted_ring_needs_no_kick(void **state)
{
    for (enum vt_machine_vmm vmm = VT_VMM_QEMU; vmm <= VT_VMM_CROSVM; vmm++) {
        start_as(vmm);
        RUN(vt_encode_create_2d(1, XRGB, 8, 8));
        vt_machine_pause(machine);
        int head = offer(VT_ENCODE(RESOURCE_UNREF, 0, 1, 0));
        eventfd_t kicks;
        assert_int_equal(eventfd_read(machine->queues[VT_CONTROL_QUEUE].kick_fd, &kicks), 0);
        assert_null(answer_to(head));
        vt_machine_start(machine);
        assert_non_null(answer_to(head));
        assert_int_equal(answer_to(head)->type, OK_NODATA);
    }
}

static void a_guest_gets_a_screen_without_a_gpu_socket(void **state)
{
    for (enum vt_machine_vmm vmm = VT_VMM_CROSVM; vmm <= VT_VMM_LIBKRUN; vmm++) {
        start_as(vmm);
        const struct virtio_gpu_resp_display_info *info = call(VT_ENCODE(GET_DISPLAY_INFO, 0, 0, 0));
        assert_true(info->pmodes[0].enabled && info->pmodes[0].r.width);
        RUN(vt_encode_create_2d(1, XRGB, 32, 32));
        RUN(vt_encode_plain_backing(1, PAGE_AT(1), PAGE));
        RUN(vt_encode_set_scanout(0, 1, VT_RECT(0, 0, 32, 32)));
        RUN(vt_encode_flush(1, VT_RECT(0, 0, 32, 32)));
        int head = vt_machine_offer(machine, VT_CURSOR_QUEUE,
                                    vt_encode_cursor(VIRTIO_GPU_CMD_MOVE_CURSOR, 0, 0, 5, 6));
        assert_non_null(vt_machine_answer(machine, VT_CURSOR_QUEUE, head));
        assert_string_equal(rig->log, "");
    }
}

/* Each of these is held until the worker has gone. The last descriptors are used, and none is indirect. */
static void crosvms_queue_may_hold_more_than_the_device_takes_at_once(void **state)
{
    const uint16_t count = 3000;
    start_as(VT_VMM_CROSVM);
    say_hello(1);
    struct vt_rig_child *worker = take_worker();
    offer(vt_fenced(VT_ENCODE(RESOURCE_UNREF, 0, 1, 0), 1));
    const struct vt_command command = vt_fenced(VT_ENCODE(GET_CAPSET_INFO, 0, 0, 0), 2);
    memcpy(vt_machine_ram(machine, PAGE_AT(2)), command.bytes, command.size);
    struct vring *ring = &machine->queues[VT_CONTROL_QUEUE].ring;
    const uint16_t before = ring->used->idx;
    for (uint32_t i = 1; i <= count; i++) {
        uint16_t head = (uint16_t)(ring->num - 2 * i);
        ring->desc[head] =
            (struct vring_desc){PAGE_AT(2), (uint32_t)command.size, VRING_DESC_F_NEXT, head + 1};
        ring->desc[head + 1] = (struct vring_desc){PAGE_AT(3), PAGE, VRING_DESC_F_WRITE};
        vt_machine_publish(machine, VT_CONTROL_QUEUE, head);
    }
    assert_int_equal(ring->used->idx, before);

    vt_rig_end_child(rig, worker, 0);
    assert_int_equal(ring->used->idx, before + 1 + count);
    for (uint32_t i = 1; i <= count; i++) {
        assert_int_equal(ring->used->ring[before + i].id, ring->num - 2 * i);
        assert_int_equal(ring->used->ring[before + i].len, sizeof(struct virtio_gpu_resp_capset_info));
    }
    assert_string_equal(rig->log, "");
}

static void check_reset(enum vt_machine_vmm vmm, bool has_index_wrapped)
{
    start_as(vmm);
    say_hello(1);
    struct vt_rig_child *worker = take_worker();
    RUN(vt_encode_create_2d(7, XRGB, 8, 8));
    offer(VT_ENCODE(RESOURCE_UNREF, 0, 1, 0));
    while (has_index_wrapped && machine->queues[VT_CONTROL_QUEUE].ring.avail->idx)
        offer(VT_ENCODE(GET_CAPSET_INFO, 0, 0, 0));
    vt_machine_reset(machine, false);
    assert_true(worker->pause);

    /* The worker's end would be told in its page, and would answer the held command. */
    memset(vt_machine_ram(machine, PAGE_AT(1)), 0x5a, PAGE);
    const void *before = memcpy(vt_test_alloc(VT_MACHINE_RAM_SIZE), machine->ram, VT_MACHINE_RAM_SIZE);
    vt_rig_end_child(rig, worker, SIGKILL);
    vt_machine_start(machine);
    assert_true(memcmp(before, machine->ram, VT_MACHINE_RAM_SIZE) == 0);

    assert_memory_equal(&rig->device.usage, &(struct vt_usage){0}, sizeof(struct vt_usage));
    RUN(vt_encode_create_2d(7, XRGB, 8, 8));
    say_hello(1);
    assert_false(take_worker()->pause);
}

static void crosvms_reset_starts_clean(void **state)
{
    check_reset(VT_VMM_CROSVM, false);
    check_reset(VT_VMM_CROSVM, true);
}

static void libkruns_reset_starts_clean(void **state)
{
    check_reset(VT_VMM_LIBKRUN, false);
    check_reset(VT_VMM_LIBKRUN, true);
}

int run_vmm_cases(void)
{
    const struct CMUnitTest tests[] = {
        MODEL_CASE(a_dirty_log_is_ignored),
        MODEL_CASE(a_message_of_another_feature_gets_one_refusal),
        MODEL_CASE(a_restarted_ring_needs_no_kick),
        MODEL_CASE(a_guest_gets_a_screen_without_a_gpu_socket),
        MODEL_CASE(crosvms_queue_may_hold_more_than_the_device_takes_at_once),
        MODEL_CASE(crosvms_reset_starts_clean),
        MODEL_CASE(libkruns_reset_starts_clean),
    };
    return cmocka_run_group_tests_name("front ends", tests, NULL, NULL);
}
