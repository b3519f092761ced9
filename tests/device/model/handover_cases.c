/* A device process dies, and the next one goes on with its VM. */
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "host/device/handover/handover.h"
#include "host/ipc/socket.h"
#include "tests/device/model/model.h"

static int ends[2];
static struct vt_handover *handover;

static struct vt_vhost_backend *backend(void)
{
    return vt_vhost_backend_of(machine->vhost);
}

static void attach(void)
{
    handover = vt_handover_create(ends);
    assert_non_null(handover);
    vt_handover_attach(handover, (struct vt_vhost_backend *[VT_SNAPSHOT_BACKENDS]){backend()});
    vt_rig_pump(rig);
}

/* The front end does without a GPU socket, which this end of a backend would shut down. */
static int set_up(void **state)
{
    const struct vt_config config = vt_rig_config();
    rig = vt_rig_start(&config, NULL);
    machine = vt_machine_create_as(rig, VT_VMM_LIBKRUN);
    assert_true(vt_ipc_pair(ends));
    attach();
    vt_machine_start(machine);
    return 0;
}

static int tear_down(void **state)
{
    vt_machine_destroy(machine);
    machine = NULL;
    vt_handover_destroy(handover);
    vt_ipc_close_all(ends, 2);
    vt_rig_stop(rig);
    return 0;
}

/* Nothing that the old backend does from here on reaches the guest or the records. */
static void die(void)
{
    for (uint32_t i = 0; i < VT_QUEUE_COUNT; i++) {
        backend()->rings[i].queue.record = NULL;
        vt_virtqueue_unmap(&backend()->rings[i].queue);
        vt_watch_close(&backend()->rings[i].kick);
    }
    backend()->on_change = NULL;
    vt_vhost_destroy(machine->vhost);
    vt_handover_destroy(handover);
    rig->device.on_idle = NULL;
    for (uint32_t i = 0; i < rig->child_count; i++) {
        if (rig->children[i].socket >= 0)
            vt_rig_end_child(rig, &rig->children[i], SIGKILL);
    }
    rig->log[0] = '\0';
}

static void succeed(void)
{
    machine->vhost = vt_vhost_create(&rig->device, -1, -1);
    attach();
}

static int hold_a_wait(uint64_t fence)
{
    const struct vt_context_page *page = say_hello(1);
    take_worker();
    int head =
        offer(vt_fenced(vt_encode_device(1, VT_DEVICE_WAIT, 1, offsetof(struct vt_context_page, news.count),
                                         page->news.count, 0),
                        fence));
    assert_null(answer_to(head));
    return head;
}

static uint16_t count_answers(void)
{
    return machine->queues[VT_CONTROL_QUEUE].ring.used->idx;
}

/* Each command that was offered has had one answer, and a new one is served. */
static void assert_in_step(void)
{
    assert_int_equal(count_answers(), machine->queues[VT_CONTROL_QUEUE].ring.avail->idx);
    EXPECT(VIRTIO_GPU_RESP_OK_CAPSET_INFO, VT_ENCODE(GET_CAPSET_INFO, 0, 0, 0));
    assert_int_equal(count_answers(), machine->queues[VT_CONTROL_QUEUE].ring.avail->idx);
    assert_string_equal(rig->log, "");
}

static void a_held_command_fails_with_its_fence_and_a_waiting_one_runs(void **state)
{
    int held = hold_a_wait(7);
    RUN(VT_ENCODE(CTX_CREATE, 2, 0, 0));
    die();
    int waiting = offer(VT_ENCODE(CTX_CREATE, 3, 0, 0));
    succeed();
    assert_int_equal(answer_to(held)->type, VIRTIO_GPU_RESP_ERR_UNSPEC);
    assert_int_equal(machine->last_fence, 7);
    assert_int_equal(answer_to(waiting)->type, OK_NODATA);
    EXPECT(VIRTIO_GPU_RESP_ERR_INVALID_CONTEXT_ID, VT_ENCODE(CTX_DESTROY, 2, 0, 0));
    EXPECT(VIRTIO_GPU_RESP_ERR_INVALID_RESOURCE_ID, VT_ENCODE(RESOURCE_UNREF, 0, 1, 0));
    assert_in_step();

    vt_machine_reset(machine, true);
    vt_machine_start(machine);
    EXPECT(VIRTIO_GPU_RESP_ERR_INVALID_RESOURCE_ID, VT_ENCODE(RESOURCE_UNREF, 0, 1, 0));
    assert_logged("unknown resource 1");
}

/* The records are put as a death on either side of the used index's store leaves them. */
static void a_death_within_an_answer_gives_it_once(void **state)
{
    struct vring *ring = &machine->queues[VT_CONTROL_QUEUE].ring;
    for (uint16_t unpublished = 0; unpublished < 2; unpublished++) {
        struct vt_virtqueue_record *record = backend()->rings[VT_CONTROL_QUEUE].queue.record;
        int head = offer(VT_ENCODE(GET_CAPSET_INFO, 0, 0, 0));
        record->in_flight[head] = true;
        record->is_pushing = true;
        ring->used->idx -= unpublished;
        die();
        succeed();
        assert_int_equal(answer_to(head)->type, VIRTIO_GPU_RESP_OK_CAPSET_INFO);
        assert_in_step();
    }
}

static void a_pause_that_was_awaited_is_answered_and_ram_is_left_alone(void **state)
{
    static uint8_t before[VT_MACHINE_RAM_SIZE];
    union vt_vhost_payload reply;
    int held = hold_a_wait(7);
    rig->stops_late = true;
    vt_machine_tell(machine, VT_VHOST_SET_VRING_ENABLE, &(struct vt_vhost_ring_state){0}, sizeof(reply.state),
                    VT_FDS_NONE);
    die();
    memcpy(before, machine->ram, sizeof(before));
    succeed();
    assert_memory_equal(before, machine->ram, sizeof(before));
    vt_machine_tell(machine, VT_VHOST_SET_VRING_ENABLE, &(struct vt_vhost_ring_state){0, 1},
                    sizeof(reply.state), VT_FDS_NONE);
    assert_non_null(answer_to(held));

    hold_a_wait(8);
    vt_machine_tell(machine, VT_VHOST_GET_VRING_BASE, &(struct vt_vhost_ring_state){0}, sizeof(reply.state),
                    VT_FDS_NONE);
    assert_int_equal(vt_machine_reply(machine, &reply), -1);
    die();
    succeed();
    assert_int_equal(vt_machine_reply(machine, &reply), sizeof(reply.state));
    assert_int_equal(reply.state.value, machine->queues[VT_CONTROL_QUEUE].ring.avail->idx);
    assert_int_equal(vt_machine_reply(machine, &reply), -1);
}

static void a_snapshot_of_another_version_is_refused(void **state)
{
    const uint32_t later[64] = {VT_SNAPSHOT_VERSION + 1};
    die();
    assert_int_equal(vt_ipc_send(ends[0], later, sizeof(later), NULL, 0), VT_IPC_OK);
    succeed();
    assert_logged("another release");
    assert_false(vt_vhost_backend_is_connected(backend()));
}

static bool has_bytes(int socket)
{
    int count = 0;
    return ioctl(socket, FIONREAD, &count) == 0 && count;
}

static void a_picture_that_was_cut_short_is_finished(void **state)
{
    static uint8_t pixels[4u << 20];
    int pair[2];
    memset(pixels, 0xff, sizeof(pixels));
    struct vt_vhost_send_record *record =
        mmap(NULL, sizeof(*record), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    const struct vt_vhost_header header = {VT_GPU_UPDATE, 0, sizeof(pixels)};
    assert_int_equal(socketpair(AF_UNIX, SOCK_STREAM, 0, pair), 0);
    pid_t sender = fork();
    if (!sender)
        _exit(vt_vhost_send_recorded(pair[0], record, &header, NULL, 0, pixels));
    VT_TEST_WAIT_UNTIL(has_bytes(pair[1]));
    kill(sender, SIGKILL);
    waitpid(sender, NULL, 0);

    pid_t finisher = fork();
    if (!finisher)
        _exit(!vt_vhost_finish_send(pair[0], record));
    close(pair[0]);
    struct vt_vhost_header received;
    assert_int_equal(recv(pair[1], &received, sizeof(received), MSG_WAITALL), sizeof(received));
    assert_int_equal(recv(pair[1], pixels, sizeof(pixels), MSG_WAITALL), received.size);
    assert_int_equal(recv(pair[1], &received, 1, 0), 0);
    assert_true(pixels[0] == 0xff && pixels[sizeof(pixels) - 1] == 0);
    waitpid(finisher, NULL, 0);
    close(pair[1]);
    munmap(record, sizeof(*record));
}

int run_handover_cases(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(a_held_command_fails_with_its_fence_and_a_waiting_one_runs, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(a_death_within_an_answer_gives_it_once, set_up, tear_down),
        cmocka_unit_test_setup_teardown(a_pause_that_was_awaited_is_answered_and_ram_is_left_alone, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(a_snapshot_of_another_version_is_refused, set_up, tear_down),
        cmocka_unit_test(a_picture_that_was_cut_short_is_finished),
    };
    return cmocka_run_group_tests_name("handover", tests, NULL, NULL);
}
