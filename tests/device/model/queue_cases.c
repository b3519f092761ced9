/* vhost-user and the virtqueues: negotiation, pauses and resets, and what a broken peer can send. */
#include <linux/virtio_config.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/socket.h>

#include "tests/device/model/model.h"

#define XRGB VIRTIO_GPU_FORMAT_B8G8R8X8_UNORM

static void connect_only(void)
{
    const struct vt_config config = vt_rig_config();
    model_restart(&config, NULL, false);
}

static uint64_t ask_number(uint32_t request)
{
    union vt_vhost_payload reply;
    vt_machine_tell(machine, request, NULL, 0, VT_FDS_NONE);
    assert_int_equal(vt_machine_reply(machine, &reply), sizeof(reply.number));
    return reply.number;
}

static bool was_interrupted(void)
{
    eventfd_t count;
    return eventfd_read(machine->queues[VT_CONTROL_QUEUE].call_fd, &count) == 0;
}

static void offers_what_the_guest_needs(void **state)
{
    const uint64_t needed = VT_BIT(VIRTIO_GPU_F_VIRGL) | VT_BIT(VIRTIO_GPU_F_EDID) |
                            VT_BIT(VIRTIO_F_VERSION_1) | VT_BIT(VIRTIO_RING_F_EVENT_IDX) |
                            VT_BIT(VIRTIO_RING_F_INDIRECT_DESC);
    assert_int_equal(ask_number(VT_VHOST_GET_FEATURES) & needed, needed);
    assert_true(ask_number(VT_VHOST_GET_PROTOCOL_FEATURES) & VT_BIT(VT_VHOST_PROTOCOL_F_RESET_DEVICE));

    const struct virtio_gpu_resp_capset_info *info = call(VT_ENCODE(GET_CAPSET_INFO, 0, 0, 0));
    assert_int_equal(info->capset_id, VT_CAPSET_ID);
    const struct virtio_gpu_resp_capset *answer = call(VT_ENCODE(GET_CAPSET, 0, VT_CAPSET_ID, 0));
    const struct vt_capset expected = {VT_DEVICE_MAGIC, VT_WIRE_VERSION_MIN, VT_WIRE_VERSION_MAX,
                                       VT_FEATURE_SHARING | VT_FEATURE_FRAME_PARAMS};
    assert_memory_equal(answer->capset_data, &expected, sizeof(expected));
    EXPECT(VIRTIO_GPU_RESP_ERR_INVALID_PARAMETER, VT_ENCODE(GET_CAPSET_INFO, 0, 1, 0));
}

/* QEMU 10's structure is longer than that of older kernel headers. */
static void answers_a_longer_config_with_zeros(void **state)
{
    struct vt_vhost_config query = {.size = 32};
    union vt_vhost_payload reply;
    const int size = (int)offsetof(struct vt_vhost_config, bytes) + 32;
    memset(query.bytes, 0xff, query.size);
    vt_machine_tell(machine, VT_VHOST_GET_CONFIG, &query, (uint32_t)size, VT_FDS_NONE);
    assert_int_equal(vt_machine_reply(machine, &reply), size);
    assert_memory_equal(reply.config.bytes, ((const uint32_t[8]){0, 0, 1, 1}), query.size);

    query.offset = UINT32_MAX;
    vt_machine_tell(machine, VT_VHOST_GET_CONFIG, &query, (uint32_t)size, VT_FDS_NONE);
    assert_int_equal(vt_machine_reply(machine, &reply), 0);
}

static void takes_a_message_byte_by_byte(void **state)
{
    const struct vt_vhost_header header = {VT_VHOST_GET_QUEUE_NUM, VT_VHOST_VERSION, 0};
    union vt_vhost_payload reply;
    for (size_t i = 0; i < sizeof(header); i++) {
        assert_int_equal(vt_machine_reply(machine, &reply), -1);
        vt_machine_send(machine, (const char *)&header + i, 1, VT_FDS_NONE);
    }
    assert_int_equal(vt_machine_reply(machine, &reply), sizeof(reply.number));
    assert_int_equal(reply.number, VT_QUEUE_COUNT);
}

/* The machine kicks only when the event index asks for that. */
static void keeps_going_when_the_indices_wrap(void **state)
{
    for (uint32_t i = 0; i < UINT16_MAX + 300; i++)
        assert_non_null(answer_to(offer(VT_ENCODE(GET_CAPSET_INFO, 0, 0, 0))));
}

static void interrupts_only_when_asked(void **state)
{
    was_interrupted();
    offer(VT_ENCODE(GET_CAPSET_INFO, 0, 0, 0));
    assert_true(was_interrupted());
    /* The guest has not moved its event index on, as while it is still handling that interrupt. */
    vt_machine_publish(machine, VT_CONTROL_QUEUE, 0);
    assert_int_equal(machine->queues[VT_CONTROL_QUEUE].ring.used->idx, 2);
    assert_false(was_interrupted());
}

static void a_kick_that_was_lost_in_a_suspend_is_made_up_for(void **state)
{
    struct vt_machine_queue *queue = &machine->queues[VT_CONTROL_QUEUE];
    int kick_fd = queue->kick_fd;
    queue->kick_fd = -1;
    int head = vt_machine_offer(machine, VT_CONTROL_QUEUE, VT_ENCODE(GET_CAPSET_INFO, 0, 0, 0));
    queue->kick_fd = kick_fd;
    assert_null(vt_machine_answer(machine, VT_CONTROL_QUEUE, head));

    const uint64_t index = VT_CONTROL_QUEUE;
    vt_machine_tell(machine, VT_VHOST_SET_VRING_CALL, &index, sizeof(index), VT_FDS_CONTROL_CALL);
    assert_non_null(vt_machine_answer(machine, VT_CONTROL_QUEUE, head));
}

static void a_pause_keeps_everything(void **state)
{
    struct vt_context_page *page = say_hello(1);
    struct vt_rig_child *worker = take_worker();
    say_hello(2);
    struct vt_rig_child *leaving = take_worker();
    int unref = offer(VT_ENCODE(RESOURCE_UNREF, 0, 2, 0));
    int wait = offer(vt_fenced(vt_encode_device(1, VT_DEVICE_WAIT, 1, 64, 0, 0), 1));

    vt_machine_pause(machine);
    assert_non_null(answer_to(wait));
    vt_rig_end_child(rig, leaving, 0);
    assert_null(answer_to(unref));

    vt_machine_start(machine);
    assert_non_null(answer_to(unref));
    assert_false(worker->killed);
    RUN(vt_encode_device(1, VT_DEVICE_WAKE, 1, 64, 0, 0));
    assert_int_not_equal(page->state, VT_CONTEXT_LOST);
    assert_string_equal(rig->log, "");
}

static void check_reset(bool announced)
{
    say_hello(1);
    struct vt_rig_child *worker = take_worker();
    RUN(vt_encode_create_2d(7, XRGB, 8, 8));
    offer(VT_ENCODE(RESOURCE_UNREF, 0, 1, 0));
    vt_machine_reset(machine, announced);
    uint8_t *reused = memset(vt_machine_ram(machine, PAGE_AT(1)), 0x5a, PAGE);
    vt_machine_start(machine);
    assert_true(worker->killed);

    /* The new driver gets no further than its first question while the worker lives. */
    const struct vt_vhost_config query = {.size = 4};
    union vt_vhost_payload reply;
    vt_machine_tell(machine, VT_VHOST_GET_CONFIG, &query, offsetof(struct vt_vhost_config, bytes) + 4,
                    VT_FDS_NONE);
    assert_int_equal(vt_machine_reply(machine, &reply), -1);
    vt_rig_end_child(rig, worker, 9);
    assert_true(vt_machine_reply(machine, &reply) > 0);

    assert_int_equal(machine->queues[VT_CONTROL_QUEUE].ring.used->idx, 0);
    for (size_t i = 0; i < PAGE; i++)
        assert_int_equal(reused[i], 0x5a);
    assert_memory_equal(&rig->device.usage, &(struct vt_usage){0}, sizeof(struct vt_usage));
    RUN(vt_encode_create_2d(7, XRGB, 8, 8));
    RUN(VT_ENCODE(CTX_CREATE, 1, 0, 0));
}

static void a_reset_starts_clean(void **state)
{
    check_reset(true);
}

static void a_reset_that_qemu_does_not_announce_starts_clean(void **state)
{
    check_reset(false);
}

static void a_malformed_chain_stops_the_queue_until_a_reset(void **state)
{
    enum {
        NEXT = VRING_DESC_F_NEXT,
        WRITE = VRING_DESC_F_WRITE,
        INDIRECT = VRING_DESC_F_INDIRECT
    };
    const uint64_t table = PAGE_AT(0);
    const struct {
        const char *fault;
        uint16_t head;
        struct vring_desc direct[2];
        struct vring_desc indirect[2];
    } chains[] = {
        {"index is out of range", VT_MACHINE_QUEUE_SIZE},
        {"index is out of range", 0, {{table, 24, NEXT, VT_MACHINE_QUEUE_SIZE}}},
        {"chain loops", 0, {{table, 24, NEXT, 1}, {table, 24, NEXT, 0}}},
        {"follows a writable", 0, {{table, 24, NEXT | WRITE, 1}, {table, 24}}},
        {"outside the guest's", 0, {{2 * VT_MACHINE_REGION_SIZE - 8, 24}}},
        {"outside the guest's", 0, {{UINT64_MAX - 8, 24}}},
        {"malformed", 0, {{table, 17, INDIRECT}}},
        {"malformed", 0, {{table, 16, INDIRECT | NEXT, 1}}},
        {"or is empty", 0, {{table, 0, INDIRECT}}},
        {"indirect descriptor is out of range", 0, {{VT_MACHINE_HIGH - 16, 32, INDIRECT}}},
        {"indirect descriptor is out of range", 0, {{table, 32, INDIRECT}}, {{table, 24, NEXT, 2}}},
        {"holds another", 0, {{table, 16, INDIRECT}}, {{table, 16, INDIRECT}}},
        {"chain loops", 0, {{table, 32, INDIRECT}}, {{table, 1, NEXT, 1}, {table, 1, NEXT, 0}}},
        {"too long", 0, {{table, UINT32_MAX - 15, INDIRECT}}, {{table, 1, NEXT, 0}}},
    };
    struct vring *ring = &machine->queues[VT_CONTROL_QUEUE].ring;
    for (size_t i = 0; i < VT_COUNT(chains); i++) {
        memcpy(ring->desc, chains[i].direct, sizeof(chains[i].direct));
        memcpy(vt_machine_ram(machine, table), chains[i].indirect, sizeof(chains[i].indirect));
        vt_machine_publish(machine, VT_CONTROL_QUEUE, chains[i].head);
        assert_logged(chains[i].fault);
        assert_int_equal(ring->used->idx, 0);
        vt_machine_reset(machine, true);
        vt_machine_start(machine);
    }
    RUN(vt_encode_create_2d(1, XRGB, 8, 8));
}

static void a_runaway_index_stops_the_queue(void **state)
{
    machine->queues[VT_CONTROL_QUEUE].ring.avail->idx = VT_MACHINE_QUEUE_SIZE + 1;
    eventfd_write(machine->queues[VT_CONTROL_QUEUE].kick_fd, 1);
    vt_rig_pump(rig);
    assert_logged("too far ahead");
}

static void a_held_descriptor_cannot_be_offered_again(void **state)
{
    say_hello(1);
    vt_machine_publish(machine, VT_CONTROL_QUEUE, (uint16_t)offer(VT_ENCODE(RESOURCE_UNREF, 0, 1, 0)));
    assert_logged("offered again");
}

static void a_bad_message_ends_the_connection_with_its_cause(void **state)
{
    const struct {
        const char *cause;
        struct vt_vhost_header header;
        enum vt_machine_fds fds;
        uint64_t words[5];
    } messages[] = {
        {"does not speak vhost-user", {0x20544547, 0x5448202f, 0}},
        {"does not speak vhost-user", {VT_VHOST_SET_CONFIG, 1, UINT32_MAX}},
        {"too short", {VT_VHOST_SET_VRING_ADDR, 1, 8}},
        {"no such virtqueue", {VT_VHOST_SET_VRING_NUM, 1, 8}, VT_FDS_NONE, {2}},
        {"disagrees", {VT_VHOST_SET_MEM_TABLE, 1, 40}, VT_FDS_RAM, {3, 0, PAGE}},
        {"disagrees", {VT_VHOST_SET_MEM_TABLE, 1, 40}, VT_FDS_NONE, {UINT32_MAX}},
        {"one descriptor", {VT_VHOST_ADD_MEM_REG, 1, 40}, VT_FDS_NONE, {0, 0, PAGE}},
        {"GPU socket is missing", {VT_VHOST_GPU_SET_SOCKET, 1, 0}},
    };
    for (size_t i = 0; i < VT_COUNT(messages); i++) {
        connect_only();
        vt_machine_send(machine, &messages[i].header, sizeof(messages[i].header), messages[i].fds);
        vt_machine_send(machine, messages[i].words,
                        VT_MIN(messages[i].header.size, sizeof(messages[i].words)), VT_FDS_NONE);
        assert_logged(messages[i].cause);
        assert_true(rig->loop.done);
        assert_int_equal(rig->loop.status, 1);
    }
}

static void a_setting_that_cannot_work_is_named_and_the_vm_goes_on(void **state)
{
    const struct {
        const char *cause;
        uint32_t request;
        uint64_t number;
    } messages[] = {
        {"power of two", VT_VHOST_SET_VRING_NUM, UINT64_C(100) << 32},
        {"power of two", VT_VHOST_SET_VRING_NUM, UINT64_C(65536) << 32},
        {"no eventfd", VT_VHOST_SET_VRING_KICK, VT_VHOST_RING_NO_FD},
        {"packed=on", VT_VHOST_SET_FEATURES, VT_BIT(VIRTIO_F_RING_PACKED)},
        {"in_order=on", VT_VHOST_SET_FEATURES, VT_BIT(VIRTIO_F_IN_ORDER)},
        {"iommu_platform=on", VT_VHOST_SET_FEATURES, VT_BIT(VIRTIO_F_ACCESS_PLATFORM)},
        {"share=on", VT_VHOST_SET_MEM_TABLE, 0},
    };
    for (size_t i = 0; i < VT_COUNT(messages); i++) {
        vt_machine_tell(machine, messages[i].request, &messages[i].number, sizeof(uint64_t), VT_FDS_NONE);
        assert_logged(messages[i].cause);
        assert_null(answer_to(offer(VT_ENCODE(GET_CAPSET_INFO, 0, 0, 0))));
        vt_machine_reset(machine, true);
        vt_machine_start(machine);
        RUN(vt_encode_create_2d(1, XRGB, 8, 8));
    }
}

/* Gives the cause's code, or 0. */
static int add_region(struct vt_memory *memory, const struct vt_region_place *place, int fd)
{
    struct vt_error error;
    return vt_memory_add(memory, place, fd, &error) ? 0 : error.code;
}

static void a_region_beyond_its_file_is_refused(void **state)
{
    const struct vt_region_place places[] = {
        {0, 2 * PAGE}, {0, PAGE, 0, 1}, {0, UINT64_MAX, 0, 2}, {UINT64_MAX, PAGE}};
    struct vt_memory memory = {0};
    for (size_t i = 0; i < VT_COUNT(places); i++)
        assert_int_not_equal(add_region(&memory, &places[i], vt_rig_memfd(PAGE, true)), 0);
    assert_int_equal(add_region(&memory, &(struct vt_region_place){0, PAGE}, vt_rig_memfd(PAGE, true)), 0);
    vt_memory_fini(&memory);
}

static void qemu_leaving_ends_the_loop_well(void **state)
{
    shutdown(machine->socket, SHUT_RDWR);
    vt_rig_pump(rig);
    assert_true(rig->loop.done);
    assert_int_equal(rig->loop.status, 0);
    assert_string_equal(rig->log, "");
}

static void ram_that_is_not_shared_is_named(void **state)
{
    /* share=off: the device starts, and its memory stays zero. */
    vt_rig_expire_timers(rig);
    assert_logged("share=on");

    /* No memory backend: QEMU skips the table. */
    connect_only();
    const uint64_t zero = 0;
    vt_machine_tell(machine, VT_VHOST_SET_VRING_CALL, &zero, sizeof(zero), VT_FDS_CONTROL_CALL);
    vt_machine_tell(machine, VT_VHOST_SET_FEATURES, &zero, sizeof(zero), VT_FDS_NONE);
    assert_string_equal(rig->log, "");
    vt_machine_tell(machine, VT_VHOST_SET_VRING_CALL, &zero, sizeof(zero), VT_FDS_CONTROL_CALL);
    assert_logged("share=on");

    model_set_up(NULL);
    call(VT_ENCODE(GET_CAPSET_INFO, 0, 0, 0));
    vt_rig_expire_timers(rig);
    assert_string_equal(rig->log, "");
}

int run_queue_cases(void)
{
    const struct CMUnitTest tests[] = {
        MODEL_CASE(offers_what_the_guest_needs),
        MODEL_CASE(answers_a_longer_config_with_zeros),
        MODEL_CASE(takes_a_message_byte_by_byte),
        MODEL_CASE(keeps_going_when_the_indices_wrap),
        MODEL_CASE(interrupts_only_when_asked),
        MODEL_CASE(a_kick_that_was_lost_in_a_suspend_is_made_up_for),
        MODEL_CASE(a_pause_keeps_everything),
        MODEL_CASE(a_reset_starts_clean),
        MODEL_CASE(a_reset_that_qemu_does_not_announce_starts_clean),
        MODEL_CASE(a_malformed_chain_stops_the_queue_until_a_reset),
        MODEL_CASE(a_runaway_index_stops_the_queue),
        MODEL_CASE(a_held_descriptor_cannot_be_offered_again),
        MODEL_CASE(a_bad_message_ends_the_connection_with_its_cause),
        MODEL_CASE(a_setting_that_cannot_work_is_named_and_the_vm_goes_on),
        MODEL_CASE(a_region_beyond_its_file_is_refused),
        MODEL_CASE(qemu_leaving_ends_the_loop_well),
        MODEL_CASE(ram_that_is_not_shared_is_named),
    };
    return cmocka_run_group_tests_name("queues", tests, NULL, NULL);
}
