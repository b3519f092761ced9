/* suspend_test KERNEL [CYCLES]: a guest suspends to RAM and to idle again and again, with Vulkan and OpenGL
 * programs at work. After each time they must draw right pixels, and the screen and input must work. */
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "tests/device/desktop.h"
#include "tests/input/evdev.h"
#include "tests/support/vnc.h"

#define EXTENT ((VkExtent2D){256, 256})
/* In seconds. The first sleep of each kind lasts longer. */
#define HOST_TIMEOUT 20

struct sleep_state {
    const char *name; /* in /sys/power/mem_sleep */
    bool (*is_asleep)(void);
    void (*wake)(struct vt_test_process *sleeper);
};

static const char *kernel;
static unsigned cycles = 20;
static struct vt_test_vm *vm;
static struct vt_test_vnc *viewer;
static struct vt_test_process *vulkan, *opengl;

static bool is_suspended_to_ram(void)
{
    return strstr(vt_test_vm_qmp(vm, "query-status", NULL), "\"suspended\"");
}

static void wake_from_ram(struct vt_test_process *sleeper)
{
    vt_test_vm_qmp(vm, "system_wakeup", NULL);
}

/* QEMU knows nothing of this state, but that the GPU's registers are gone. */
static bool is_suspended_to_idle(void)
{
    const char *gpu = strstr(vt_test_vm_qmp(vm, "query-pci", NULL), "\"qdev_id\": \"vitrine\"");
    assert_non_null(gpu);
    const char *address = strstr(gpu, "\"address\": ");
    assert_non_null(address);
    return strtoll(strchr(address, ' '), NULL, 10) == -1;
}

/* The guest forgets a press that comes just before it is quite asleep. */
static void wake_from_idle(struct vt_test_process *sleeper)
{
    VT_TEST_WAIT_UNTIL((vt_test_vm_qmp(vm, "system_powerdown", NULL), vt_test_has_ended(sleeper)));
}

static const struct sleep_state ram = {"deep", is_suspended_to_ram, wake_from_ram};
static const struct sleep_state idle = {"s2idle", is_suspended_to_idle, wake_from_idle};

static struct vt_test_process *start(const char *program)
{
    return vt_test_vm_spawn(vm, "VITRINE_HOST_TIMEOUT=%d exec nice -n 19 %s", HOST_TIMEOUT,
                            vt_test_build_path(program));
}

static struct vt_test_process *fall_asleep(const struct sleep_state *state)
{
    struct vt_test_process *sleeper =
        vt_test_vm_spawn(vm, "echo %s >/sys/power/mem_sleep && echo mem >/sys/power/state", state->name);
    VT_TEST_WAIT_UNTIL(state->is_asleep() || vt_test_has_ended(sleeper));
    if (vt_test_has_ended(sleeper))
        VT_TEST_FAIL("the guest did not sleep: %s", vt_test_vm_run(vm, "dmesg | tail -n 40"));
    return sleeper;
}

static void check_input(void)
{
    vt_test_vnc_type(viewer, "a");
    vt_evdev_expect("Keyboard: key30=1 | Keyboard: key30=0 | ");
    /* The tablet's 65,536 steps are 256 to a pixel, and name its middle. */
    static uint32_t place;
    place = place % 200 + 1;
    vt_test_vnc_point(viewer, place, place, 0);
    vt_evdev_expect(vt_test_format("Tablet: x=%u y=%u | ", place * 256 + 128, place * 256 + 128));
}

static void check_console(uint32_t color)
{
    vt_test_vm_run(vm, "printf '\\033]P0%06x\\033[2J' >/dev/tty1", color);
    VT_TEST_VNC_AWAIT(viewer, vt_test_image_count(viewer->screen, color) > EXTENT.width * EXTENT.height / 2);
}

static void check_plane(uint32_t seed)
{
    VT_TEST_VNC_AWAIT(viewer, !vt_pattern_compare((struct vt_pattern){seed}, VK_FORMAT_B8G8R8A8_UNORM, EXTENT,
                                                  viewer->screen));
}

static void sleep_and_wake(const struct sleep_state *state, unsigned cycle)
{
    struct vt_test_process *sleeper = fall_asleep(state);
    if (cycle == 0)
        sleep(HOST_TIMEOUT + 2);
    state->wake(sleeper);
    vt_test_assert_status(sleeper, 0);
    vt_guest_await_frames(vulkan);
    vt_guest_await_frames(opengl);
    check_input();
    print_message("woke from %s, time %u\n", state->name, cycle + 1);
}

/* In the first half the kernel's console has the screen, and draws on it while the GPU cannot be reached. */
static void programs_outlast(void **argument)
{
    const struct sleep_state *state = *argument;
    unsigned cycle = 0;
    for (; cycle < cycles / 2; cycle++) {
        sleep_and_wake(state, cycle);
        check_console(0x123400 + cycle);
    }
    struct vt_test_process *plane = start("tests/vm/sleeper_guest plane");
    check_plane(0);
    for (uint32_t seed = 1; cycle < cycles; cycle++, seed++) {
        sleep_and_wake(state, cycle);
        vt_test_signal(plane, SIGUSR1);
        check_plane(seed);
    }
    vt_guest_finish(plane);
}

/* QEMU spares a sleeping GPU the reset, and the firmware takes it for a wake-up. A second one reboots. */
static void a_sleeping_guest_can_be_reset(void **state)
{
    struct vt_test_process *sleeper = fall_asleep(&ram);
    vt_test_vm_qmp(vm, "system_reset", NULL);
    VT_TEST_WAIT_UNTIL(!is_suspended_to_ram());
    vt_test_vm_qmp(vm, "cont", NULL);
    vt_test_assert_status(sleeper, 0);
    vt_guest_await_frames(vulkan);
    vt_test_vm_reset(vm);
    vt_guest_await_frames(start("tests/device/vulkan_guest render"));
    check_console(0x563412);
    assert_null(strstr(vt_test_err(vm->process), "vitrine-host:"));
}

static int boot(void **state)
{
    const char *path = vt_test_temp_path("vnc");
    const char *size = vt_test_format("--vnc-size=%ux%u", EXTENT.width, EXTENT.height);
    const char *arguments = "mem_sleep_default=deep no_console_suspend console=tty1";
    vm = vt_test_vm_start(
        NULL,
        VT_ARGS("--kernel", kernel, "--append", arguments, "--allow-reboot", "--vnc-listen", path, size),
        NULL);
    vt_test_vm_run(vm, "dmesg --console-level debug");
    vt_evdev_listen(vm);
    viewer = vt_test_vnc_connect(vm->process, path, VT_TEST_VNC_SIZES);
    vulkan = start("tests/device/vulkan_guest render");
    opengl = start("tests/vm/sleeper_guest opengl");
    vt_guest_await_frames(vulkan);
    vt_guest_await_frames(opengl);
    return 0;
}

static int power_off(void **state)
{
    vt_test_vnc_close(viewer);
    vt_test_vm_stop(vm);
    return 0;
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        {"programs_outlast_suspend_to_ram", programs_outlast, .initial_state = (void *)&ram},
        {"programs_outlast_suspend_to_idle", programs_outlast, .initial_state = (void *)&idle},
        cmocka_unit_test(a_sleeping_guest_can_be_reset),
    };
    kernel = argc > 1 ? argv[1] : "6.12";
    if (argc > 2)
        cycles = (unsigned)strtoul(argv[2], NULL, 10);
    return cmocka_run_group_tests(tests, boot, power_off);
}
