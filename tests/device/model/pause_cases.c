/* While the rings are stopped: nothing writes the guest's RAM, and a guest that was only paused misses
 * nothing. */
#include <signal.h>
#include <string.h>
#include <unistd.h>
#include <vulkan/vulkan_core.h>

#include "host/ipc/socket.h"
#include "tests/device/model/model.h"

#define RENDER_TARGET 2u

enum {
    PRESENT_PAGE = 2,
    FRAME,
};

static uint8_t ram_before[VT_MACHINE_RAM_SIZE];

static void note_ram(void)
{
    memcpy(ram_before, machine->ram, sizeof(ram_before));
}

static void assert_ram_is_unchanged(void)
{
    for (size_t i = 0; i < sizeof(ram_before); i++) {
        if (machine->ram[i] != ram_before[i])
            VT_TEST_FAIL("byte 0x%zx of the guest's RAM was written", i);
    }
}

static void ask_for_base(void)
{
    const struct vt_vhost_ring_state ring = {VT_CONTROL_QUEUE};
    vt_machine_tell(machine, VT_VHOST_GET_VRING_BASE, &ring, sizeof(ring), VT_FDS_NONE);
}

static bool has_base_come(void)
{
    union vt_vhost_payload reply;
    vt_rig_pump(rig);
    if (vt_machine_reply(machine, &reply) < 0)
        return false;
    machine->queues[VT_CONTROL_QUEUE].base = (uint16_t)reply.state.value;
    return true;
}

static void qemu_waits_until_every_child_has_stopped_or_ended(void **state)
{
    struct vt_rig_child *virgl = start_with_virgl(true);
    offer(vt_encode_create_3d(9, RENDER_TARGET, 8, 8));
    say_hello(1);
    struct vt_rig_child *first = take_worker();
    say_hello(2);
    struct vt_rig_child *second = take_worker();
    struct vt_rig_child *orders[][3] = {{virgl, first, second}, {second, first, virgl}};

    rig->stops_late = true;
    for (size_t round = 0; round < VT_COUNT(orders); round++) {
        ask_for_base();
        for (size_t i = 0; i < VT_COUNT(*orders); i++) {
            assert_false(has_base_come());
            vt_rig_stop_child(rig, orders[round][i]);
        }
        assert_true(has_base_come());
        vt_machine_start(machine);
        assert_true(!virgl->pause && !first->pause && !second->pause);
    }

    ask_for_base();
    vt_rig_end_child(rig, virgl, SIGSEGV);
    vt_rig_stop_child(rig, first);
    assert_false(has_base_come());
    vt_rig_end_child(rig, second, SIGSEGV);
    assert_true(has_base_come());
    assert_string_equal(rig->log, "");
}

static void a_child_that_does_not_stop_cannot_hang_qemu(void **state)
{
    say_hello(1);
    struct vt_rig_child *worker = take_worker();
    rig->stops_late = true;
    ask_for_base();
    assert_false(has_base_come());
    vt_rig_expire_timers(rig);
    assert_true(has_base_come());
    assert_logged("did not stop");

    /* Its late stop says nothing about the next pause. */
    const struct vt_rig_child earlier = *worker;
    vt_machine_start(machine);
    ask_for_base();
    vt_rig_stop_child(rig, &earlier);
    assert_false(has_base_come());
    vt_rig_stop_child(rig, worker);
    assert_true(has_base_come());
    assert_false(worker->killed);
}

static void no_deadline_passes_in_a_pause(void **state)
{
    struct vt_rig_child *virgl = start_with_virgl(true);
    offer(vt_encode_create_3d(9, RENDER_TARGET, 8, 8));
    say_hello(1);
    struct vt_rig_child *leaving = take_worker();
    RUN(VT_ENCODE(CTX_DESTROY, 1, 0, 0));

    vt_machine_pause(machine);
    vt_rig_expire_timers(rig);
    assert_true(!virgl->killed && !leaving->killed);
    assert_string_equal(rig->log, "");
    vt_machine_start(machine);
    vt_rig_expire_timers(rig);
    assert_true(virgl->killed && leaving->killed);
}

static void no_virgl_process_starts_in_a_pause(void **state)
{
    struct vt_rig_child *virgl = start_with_virgl(true);
    offer(vt_encode_create_3d(1, RENDER_TARGET, 8, 8));
    vt_rig_expire_timers(rig);
    offer(vt_encode_create_3d(2, RENDER_TARGET, 8, 8));
    vt_machine_pause(machine);
    vt_rig_end_child(rig, virgl, SIGKILL);
    assert_int_equal(rig->child_count, 1);
    vt_machine_start(machine);
    assert_int_equal(rig->child_count, 2);
}

/* Firmware starts and stops the device, and the next driver then asks for the count of capsets. */
static void a_virgl_process_that_is_starting_goes_on(void **state)
{
    const struct vt_rig_child *virgl = start_with_virgl(false);
    ask_for_base();
    assert_true(has_base_come());
    assert_int_equal(virgl->pause, 0);
}

static void tell_as_display(int display, struct vt_event event)
{
    assert_int_equal(vt_ipc_send(display, &event, sizeof(event), NULL, 0), VT_IPC_OK);
    vt_rig_pump(rig);
}

struct scene {
    struct vt_context_page *page;
    struct vt_present_page *present_page;
    struct vt_rig_child *worker;
    int display;
};

/* A program has presented the frame with the serial 7 to a window. */
static struct scene present_a_frame(void)
{
    struct vt_config config = vt_rig_config();
    config.window_count = 1;
    config.windows[0] = (struct vt_window_size){32, 32};
    model_restart(&config, NULL, true);

    struct scene scene = {.page = say_hello(1)};
    scene.worker = take_worker();
    scene.present_page = add_shared(1, PRESENT_PAGE, 1);
    struct vt_link_hello hello;
    size_t count = 1;
    assert_int_equal(vt_ipc_receive(rig->rendezvous[1], &hello, sizeof(hello), &scene.display, &count),
                     VT_IPC_OK);
    RUN(vt_encode_create_3d(FRAME, VT_BIND_SHARED, 32, 32));
    RUN(vt_encode_plain_backing(FRAME, PAGE_AT(FRAME), PAGE));
    RUN(VT_ENCODE(CTX_ATTACH_RESOURCE, 1, FRAME, 0));
    scene.present_page->params = (struct vt_frame_params){7, VK_FORMAT_B8G8R8A8_UNORM};
    RUN(vt_encode_device(1, VT_DEVICE_FRAME_PARAMS, PRESENT_PAGE, 0, FRAME, 0));
    RUN(vt_encode_set_scanout(0, FRAME, VT_RECT(0, 0, 32, 32)));
    RUN(vt_encode_flush(FRAME, VT_RECT(0, 0, 32, 32)));
    return scene;
}

/* All that the device would write to a running guest by itself. */
static void make_news(const struct scene *scene)
{
    tell_as_display(scene->display,
                    (struct vt_event){VT_EVENT_FEEDBACK, .feedback = {.serial = 1, .time = 1234}});
    tell_as_display(scene->display, (struct vt_event){VT_EVENT_VBLANK, .count = 5});
    tell_as_display(scene->display, (struct vt_event){VT_EVENT_MONITORS});
    vt_rig_end_child(rig, scene->worker, SIGSEGV);
}

static void the_devices_news_waits_for_the_end_of_a_pause(void **state)
{
    const struct scene scene = present_a_frame();
    const uint32_t generation = scene.page->display_generation;
    const uint32_t news = scene.present_page->news;
    vt_machine_pause(machine);
    note_ram();
    make_news(&scene);
    assert_ram_is_unchanged();

    vt_machine_start(machine);
    assert_lost(scene.page, "signal 11");
    assert_int_not_equal(scene.page->display_generation, generation);
    assert_int_not_equal(scene.present_page->news, news);
    assert_int_equal(scene.present_page->taken, 7);
    assert_int_equal(scene.present_page->vblanks, 5);
    assert_int_equal(scene.present_page->feedback_count, 1);
    assert_int_equal(scene.present_page->feedbacks[1].serial, 7);
    assert_int_equal(scene.present_page->feedbacks[1].time, 1234);
    close(scene.display);
}

static void the_devices_news_never_reaches_the_next_boot(void **state)
{
    for (int announced = 0; announced <= 1; announced++) {
        const struct scene scene = present_a_frame();
        vt_machine_reset(machine, announced);
        memset(vt_machine_ram(machine, PAGE_AT(0)), 0x5a, (FRAME + 1) * PAGE);
        note_ram();
        make_news(&scene);
        vt_machine_start(machine);
        assert_ram_is_unchanged();
        close(scene.display);
    }
}

static void children_stay_stopped_after_a_reset(void **state)
{
    const struct vt_rig_child *virgl = start_with_virgl(true);
    offer(vt_encode_create_3d(9, RENDER_TARGET, 8, 8));
    say_hello(1);
    const struct vt_rig_child *worker = take_worker();
    vt_machine_reset(machine, false);
    assert_true(virgl->pause && worker->pause);
    vt_machine_start(machine);
    assert_true(virgl->pause && worker->pause);
    assert_true(virgl->killed && worker->killed);
}

static void a_reset_is_told_from_a_pause_when_the_index_has_wrapped(void **state)
{
    say_hello(1);
    const struct vt_rig_child *worker = take_worker();
    while (machine->queues[VT_CONTROL_QUEUE].ring.avail->idx)
        offer(VT_ENCODE(GET_CAPSET_INFO, 0, 0, 0));
    vt_machine_pause(machine);
    vt_machine_start(machine);
    assert_true(!worker->killed && !worker->pause);
    vt_machine_reset(machine, false);
    vt_machine_start(machine);
    assert_true(worker->killed && worker->pause);
    RUN(VT_ENCODE(CTX_CREATE, 1, 0, 0));
}

int run_pause_cases(void)
{
    const struct CMUnitTest tests[] = {
        MODEL_CASE(qemu_waits_until_every_child_has_stopped_or_ended),
        MODEL_CASE(a_child_that_does_not_stop_cannot_hang_qemu),
        MODEL_CASE(no_deadline_passes_in_a_pause),
        MODEL_CASE(no_virgl_process_starts_in_a_pause),
        MODEL_CASE(a_virgl_process_that_is_starting_goes_on),
        MODEL_CASE(the_devices_news_waits_for_the_end_of_a_pause),
        MODEL_CASE(the_devices_news_never_reaches_the_next_boot),
        MODEL_CASE(children_stay_stopped_after_a_reset),
        MODEL_CASE(a_reset_is_told_from_a_pause_when_the_index_has_wrapped),
    };
    return cmocka_run_group_tests_name("pauses", tests, NULL, NULL);
}
