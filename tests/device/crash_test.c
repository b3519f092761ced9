/* A real guest while its device process dies, and when its whole host has gone. */
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>

#include "tests/device/desktop.h"

/* Each fills a few of the control queue's entries, and Linux then waits for room past any signal. */
#define TRIES 24

static struct vt_test_vm *vm;

static int boot(void **state)
{
    vm = vt_test_vm_start(NULL, VT_ARGS("--allow-reboot"), NULL);
    return 0;
}

static pid_t find_device(void)
{
    pid_t pid;
    VT_TEST_WAIT_UNTIL((pid = vt_test_find_descendant(vm->host_pid, "vitrine-device")));
    return pid;
}

static void kill_device(void)
{
    pid_t old = find_device();
    assert_int_equal(kill(old, SIGKILL), 0);
    VT_TEST_WAIT_UNTIL(!vt_test_is_alive(old));
    find_device();
}

/* Only the host can tell why a program got no device. */
static struct vt_test_process *await_frames(struct vt_test_process *program)
{
    VT_TEST_WAIT_UNTIL(vt_test_out(program)[0] || vt_test_has_ended(program));
    if (vt_test_has_ended(program)) {
        const char *host = vt_test_format("%d", vm->host_pid);
        vt_test_show(vm->process);
        vt_test_show(vt_test_run(
            VT_ARGS("ps", "-L", "-o", "pid,stat,etimes,wchan:32,args", "-p", host, "--ppid", host), NULL));
    }
    vt_guest_await_frames(program);
    return program;
}

static struct vt_test_process *start_rendering(void)
{
    return await_frames(vt_guest_start(vm, "outlast"));
}

static void assert_is_told(struct vt_test_process *program)
{
    vt_test_assert_status(program, 0);
    vt_test_assert_contains(vt_test_out(program), "the device is lost");
    vt_test_assert_contains(vt_test_err(program), "vitrine-host");
}

static void check_new_programs(void)
{
    vt_guest_finish(start_rendering());
    vt_test_vm_run(vm, "%s", vt_test_build_path("tests/device/opengl_guest"));
    struct vt_test_process *server = vt_guest_start_xorg(vm, "", "-wr");
    struct vt_test_process *window = vt_guest_start(vm, "window :0");
    VT_TEST_WAIT_UNTIL(vt_shows_window_on_desktop(vm, 0));
    vt_guest_finish(window);
    vt_test_stop(server);
}

static bool is_sending(pid_t device)
{
    const char *calls = vt_test_out(
        vt_test_run(VT_ARGS("sh", "-c", vt_test_format("cat /proc/%d/task/*/syscall", device)), NULL));
    return strstr(calls, vt_test_format("\n%d ", SYS_sendmmsg));
}

/* QEMU then reads no more, so a send that has begun stays unfinished. */
static bool stop_qemu_within_a_picture(pid_t device)
{
    kill(vm->qemu_pid, SIGSTOP);
    if (VT_TEST_HOLDS_WITHIN(0.1, is_sending(device)) && !VT_TEST_HOLDS_WITHIN(0.5, !is_sending(device)))
        return true;
    kill(vm->qemu_pid, SIGCONT);
    return false;
}

static void programs_lose_the_device_and_new_ones_work(void **state)
{
    struct vt_test_process *program = start_rendering();
    struct vt_test_process *painter = vt_test_vm_spawn(vm, "while :; do printf '\\033[2J' >/dev/tty1; done");
    pid_t device = find_device();
    VT_TEST_WAIT_UNTIL(stop_qemu_within_a_picture(device));
    kill_device();
    kill(vm->qemu_pid, SIGCONT);
    assert_is_told(program);
    vt_test_stop(painter);
    check_new_programs();
    vt_test_assert_contains(vt_test_err(vm->process), "the device process was killed by signal 9");
    assert_int_equal(vt_test_count_text(vt_test_err(vm->process), "vitrine-host: "), 1);
}

static void a_death_in_a_pause_is_borne_and_a_reboot_brings_the_console_back(void **state)
{
    /* Nothing marks the page of a worker that dies in a pause. */
    struct vt_test_process *program = vt_test_vm_spawn(vm, "VITRINE_HOST_TIMEOUT=10 exec %s outlast",
                                                       vt_test_build_path("tests/device/vulkan_guest"));
    await_frames(program);
    vt_test_vm_qmp(vm, "stop", NULL);
    kill_device();
    vt_test_vm_qmp(vm, "cont", NULL);
    assert_is_told(program);
    vt_guest_finish(start_rendering());

    vt_test_vm_reset(vm);
    vt_test_vm_run(vm, "printf '\\033]P0123456\\033[2J' >/dev/tty1");
    VT_TEST_WAIT_UNTIL(vt_test_image_count(vt_test_vm_screendump(vm, 0), 0x123456) > 100000);
}

/* All at once, since each waits for the host until the queue is full. */
static void assert_tries_are_refused(void)
{
    const char *refusals =
        vt_test_vm_run(vm, "seq %d | xargs -P 0 -I @ sh -c '%s 2>&1 | grep -c \"check that vitrine-host\"'",
                       TRIES, vt_test_build_path("guest/vitrine-info"));
    assert_int_equal(vt_test_count_text(refusals, "\n"), TRIES);
    /* The queue is full, and only the driver's subprocesses wait for it. */
    vt_test_vm_run(vm, "grep -qs virtio_gpu_queue_ /proc/[0-9]*/wchan");
}

/* A supervisor that stands still starts no other, so the queue fills. */
static void a_full_queue_is_served_once_the_host_is_back(void **state)
{
    struct vt_test_process *program = start_rendering();
    pid_t device = find_device();
    kill(vm->host_pid, SIGSTOP);
    kill(device, SIGKILL);
    assert_is_told(program);
    assert_tries_are_refused();
    kill(vm->host_pid, SIGCONT);
    vt_test_vm_run(vm, "until %s; do sleep 0.1; done", vt_test_build_path("guest/vitrine-info"));
    vt_guest_finish(start_rendering());
}

static void programs_are_told_of_a_host_that_is_gone_for_good(void **state)
{
    struct vt_test_process *programs[] = {start_rendering(), start_rendering()};
    /* The second notices only when the queue is full. */
    vt_test_signal(programs[1], SIGSTOP);
    vt_test_vm_run(vm, "until ps -o stat= -C vulkan_guest | grep -q T; do sleep 0.1; done");
    kill(vm->host_pid, SIGKILL);
    assert_is_told(programs[0]);
    assert_tries_are_refused();
    vt_test_signal(programs[1], SIGCONT);
    assert_is_told(programs[1]);
    const char *output = vt_test_vm_run(vm, "! vulkaninfo --summary 2>&1");
    vt_test_assert_contains(output, "check that vitrine-host");
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(programs_lose_the_device_and_new_ones_work),
        cmocka_unit_test(a_death_in_a_pause_is_borne_and_a_reboot_brings_the_console_back),
        cmocka_unit_test(a_full_queue_is_served_once_the_host_is_back),
        cmocka_unit_test(programs_are_told_of_a_host_that_is_gone_for_good),
    };
    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    return cmocka_run_group_tests(tests, boot, NULL);
}
