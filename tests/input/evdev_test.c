/* What a program in a real guest reads from evdev. No sink on a test machine has fingers, so the backend runs
 * in a thread of this program, which plays the sinks. */
#include <pthread.h>
#include <stdio.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "host/device/input/input.h"
#include "host/ipc/socket.h"
#include "tests/input/evdev.h"
#include "tests/input/events.h"

#define SEND(...)                                                                                            \
    send_events((const struct vt_input_event[]){__VA_ARGS__},                                                \
                VT_COUNT(((const struct vt_input_event[]){__VA_ARGS__})))

static struct {
    struct vt_loop loop;
    struct vt_input *input;
    struct vt_watch watch;
    int sink; /* the test's end */
    pthread_t thread;
} backend;

static struct vt_test_vm *vm;
static struct vt_test_process *reader;

/* Each event goes back once the backend has it. */
static void take_event(void *data)
{
    struct vt_input_event event;
    if (vt_ipc_receive(backend.watch.fd, &event, sizeof(event), NULL, NULL) != VT_IPC_OK) {
        vt_loop_quit(&backend.loop, 0);
        return;
    }
    vt_input_take(backend.input, VT_INPUT_FROM_WINDOWS, &event);
    vt_ipc_send(backend.watch.fd, &event, sizeof(event), NULL, 0);
}

static void *run_backend(void *data)
{
    while (!backend.loop.done)
        vt_loop_step(&backend.loop, true);
    return NULL;
}

static void start_backend(const char *path)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    snprintf(address.sun_path, sizeof(address.sun_path), "%s", path);
    int listener = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    assert_int_equal(bind(listener, (struct sockaddr *)&address, sizeof(address)), 0);
    assert_int_equal(listen(listener, 4), 0);
    int ends[2];
    assert_true(vt_loop_init(&backend.loop) && vt_ipc_pair(ends));
    backend.sink = ends[0];
    backend.input = vt_input_create(&backend.loop, &(struct vt_config){0}, listener);
    assert_non_null(backend.input);
    vt_input_set_screen(backend.input, 0, 1024, 1024);
    vt_input_set_screen(backend.input, 1, 1024, 512);
    assert_true(vt_watch_open(&backend.watch, &backend.loop, ends[1], take_event, NULL));
    assert_int_equal(pthread_create(&backend.thread, NULL, run_backend, NULL), 0);
}

static void send_events(const struct vt_input_event *events, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        struct vt_input_event echo;
        assert_int_equal(vt_ipc_send(backend.sink, &events[i], sizeof(*events), NULL, 0), VT_IPC_OK);
        assert_int_equal(vt_ipc_receive(backend.sink, &echo, sizeof(echo), NULL, NULL), VT_IPC_OK);
    }
}

static void load_drivers(void)
{
    vt_test_vm_run(vm, "modprobe -a virtio_input evdev");
}

static int boot(void **state)
{
    const char *path = vt_test_temp_path("input");
    start_backend(path);
    const char *const *options = VT_ARGS("--allow-reboot", "--cpus", "1");
    for (int i = 0; i < 4; i++) {
        options = vt_test_join(
            options,
            VT_ARGS("--qemu-arg=-chardev", vt_test_format("--qemu-arg=socket,id=in%d,path=%s", i, path),
                    "--qemu-arg=-device", vt_test_format("--qemu-arg=vhost-user-input-pci,chardev=in%d", i)));
    }
    vm = vt_test_vm_start(NULL, options, NULL);
    load_drivers();
    reader = vt_evdev_listen(vm);
    return 0;
}

static int power_off(void **state)
{
    vt_test_vm_stop(vm);
    close(backend.sink);
    pthread_join(backend.thread, NULL);
    vt_input_destroy(backend.input);
    return 0;
}

static void udev_and_libinput_know_each_device(void **state)
{
    const char *list = vt_test_vm_run(
        vm, "export SYSTEMD_IGNORE_CHROOT=1; /lib/systemd/systemd-udevd --daemon && "
            "udevadm trigger --settle --action=add --subsystem-match=input && udevadm control --exit && "
            "libinput list-devices | sed -n 's/^\\(Device\\|Capabilities\\): *//p' | xargs && "
            "for node in /dev/input/event*; do udevadm info -q property $node | "
            "sed -n 's/^ID_INPUT_\\(.*\\)=1/\\1/p' | sort | xargs; done");
    vt_test_assert_contains(list, "Vitrine Keyboard keyboard Vitrine Tablet pointer Vitrine Mouse pointer "
                                  "Vitrine Touchscreen touch");
    vt_test_assert_contains(list, "\nKEY KEYBOARD\nMOUSE\nMOUSE\nTOUCHSCREEN\n");
}

static void keys_arrive_and_the_guest_repeats_them(void **state)
{
    SEND(VT_KEY(KEY_LEFTSHIFT, 1), VT_KEY(KEY_A, 1));
    vt_test_wait_for_text(reader, "repeat of 30");
    SEND(VT_RELEASE);
    vt_evdev_expect("Keyboard: key42=1 | Keyboard: key30=1 | Keyboard: key30=0 | Keyboard: key42=0 | ");
}

static void a_paste_is_not_lost(void **state)
{
    const char *wanted = "";
    for (unsigned i = 0; i < 100; i++) {
        unsigned code = KEY_Q + i % 10;
        SEND(VT_KEY(code, 1), VT_KEY(code, 0));
        wanted = vt_test_format("%sKeyboard: key%u=1 | Keyboard: key%u=0 | ", wanted, code, code);
    }
    vt_evdev_expect(wanted);
}

static void places_on_two_monitors_and_clicks(void **state)
{
    SEND(VT_PLACE(0, 1000, 2000), VT_BUTTON(BTN_LEFT, 1), VT_PLACE(1, 1000, 2000), VT_BUTTON(BTN_LEFT, 0));
    vt_evdev_expect("Tablet: x=500 y=2000 | Tablet: left=1 | Tablet: x=33268 y=1000 | Tablet: left=0 | ");
}

static void both_wheels_of_both_pointers(void **state)
{
    SEND(VT_WHEEL(-120, 240));
    vt_evdev_expect("Tablet: wheel=2 fine=240 hwheel=-1 hfine=-120 | ");
    SEND(VT_MOTION(5, -6), VT_WHEEL(60, -120), VT_BUTTON(BTN_RIGHT, 1), VT_WHEEL(60, 0), VT_RELEASE);
    vt_evdev_expect("Mouse: dx=5 dy=-6 | Mouse: wheel=-1 fine=-120 hfine=60 | Mouse: right=1 | "
                    "Mouse: hwheel=1 hfine=60 | Mouse: right=0 | ");
}

/* Linux leaves out a slot's number while it stays the same. */
static void two_fingers_pinch(void **state)
{
    SEND(VT_FINGER(0, 200, 300), VT_FINGER(1, 800, 900), VT_FINGER(0, 400, 500), VT_FINGER(1, 600, 700),
         VT_LIFT(1), VT_LIFT(0));
    vt_evdev_expect(
        "Touchscreen: id=0 mx=100 my=300 touch=1 x=100 y=300 | Touchscreen: slot=1 id=1 mx=400 my=900 | "
        "Touchscreen: slot=0 mx=200 my=500 x=200 y=500 | Touchscreen: slot=1 mx=300 my=700 | "
        "Touchscreen: id=-1 | Touchscreen: slot=0 id=-1 touch=0 | ");
}

static void a_pause_keeps_what_happens_meanwhile(void **state)
{
    SEND(VT_KEY(KEY_A, 1));
    vt_evdev_expect("Keyboard: key30=1 | ");
    vt_test_vm_qmp(vm, "stop", NULL);
    SEND(VT_KEY(KEY_A, 0), VT_KEY(KEY_B, 1), VT_KEY(KEY_B, 0));
    vt_test_vm_qmp(vm, "cont", NULL);
    vt_evdev_expect("Keyboard: key30=0 | Keyboard: key48=1 | Keyboard: key48=0 | ");

    SEND(VT_FINGER(0, 20, 30));
    vt_evdev_expect("Touchscreen: id=2 mx=10 my=30 touch=1 x=10 y=30 | ");
    vt_test_vm_qmp(vm, "stop", NULL);
    SEND(VT_FINGER(1, 40, 50), VT_RELEASE);
    vt_test_vm_qmp(vm, "cont", NULL);
    vt_evdev_expect("Touchscreen: slot=1 id=3 mx=20 my=50 | Touchscreen: slot=0 id=-1 x=20 y=50 | "
                    "Touchscreen: slot=1 id=-1 touch=0 | ");
}

static void keys_arrive_after_qemu_has_measured_the_dirty_rate(void **state)
{
    vt_test_vm_measure_dirty_rate(vm);
    SEND(VT_KEY(KEY_D, 1), VT_KEY(KEY_D, 0));
    vt_evdev_expect("Keyboard: key32=1 | Keyboard: key32=0 | ");
}

static void assert_a_fresh_start(void)
{
    SEND(VT_RELEASE, VT_KEY(KEY_C, 1), VT_KEY(KEY_C, 0));
    vt_evdev_expect("Keyboard: key46=1 | Keyboard: key46=0 | ");
    places_on_two_monitors_and_clicks(NULL);
    both_wheels_of_both_pointers(NULL);
    two_fingers_pinch(NULL);
}

static void a_reboot_forgets_what_was_down(void **state)
{
    SEND(VT_KEY(KEY_A, 1), VT_BUTTON(BTN_LEFT, 1), VT_FINGER(0, 1, 1));
    vt_test_vm_reset(vm);
    SEND(VT_KEY(KEY_B, 1), VT_FINGER(1, 2, 2));
    load_drivers();
    reader = vt_evdev_listen(vm);
    assert_a_fresh_start();
}

static void so_does_a_new_driver(void **state)
{
    SEND(VT_KEY(KEY_A, 1), VT_FINGER(0, 1, 1));
    vt_test_vm_run(vm, "rmmod virtio_input");
    load_drivers();
    reader = vt_evdev_listen(vm);
    assert_a_fresh_start();
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(udev_and_libinput_know_each_device),
        cmocka_unit_test(keys_arrive_and_the_guest_repeats_them),
        cmocka_unit_test(a_paste_is_not_lost),
        cmocka_unit_test(places_on_two_monitors_and_clicks),
        cmocka_unit_test(both_wheels_of_both_pointers),
        cmocka_unit_test(two_fingers_pinch),
        cmocka_unit_test(a_pause_keeps_what_happens_meanwhile),
        cmocka_unit_test(keys_arrive_after_qemu_has_measured_the_dirty_rate),
        cmocka_unit_test(a_reboot_forgets_what_was_down),
        cmocka_unit_test(so_does_a_new_driver),
    };
    return cmocka_run_group_tests(tests, boot, power_off);
}
