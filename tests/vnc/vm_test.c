/* A viewer and a real guest: what evdev reads of its keys and pointer, and the guest's cursor. */
#include <signal.h>
#include <string.h>
#include <xkbcommon/xkbcommon-keysyms.h>

#include "tests/input/evdev.h"
#include "tests/supervisor/hosts.h"
#include "tests/vnc/stage.h"

#define MAGENTA 0xff00ffu
#define LEFT 1
#define RIGHT 4
#define WHEEL_UP 8
#define WHEEL_RIGHT 64

static struct vt_test_vm *vm;
static const char *path;
static struct vt_test_vnc *viewer;

static struct vt_test_vnc *watch(unsigned abilities)
{
    return vt_test_vnc_connect(vm->process, path, abilities);
}

static int boot(void **state)
{
    path = vt_test_temp_path("vnc");
    vm = vt_test_vm_start(NULL, VT_ARGS("--vnc-listen", path, "--vnc-size=512x1024", "--allow-reboot"), NULL);
    vt_evdev_listen(vm);
    viewer = watch(0);
    return 0;
}

static int power_off(void **state)
{
    vt_test_vnc_close(viewer);
    vt_test_vm_stop(vm);
    return 0;
}

static void the_kernel_takes_a_portrait_mode_and_its_console_shows(void **state)
{
    assert_string_equal(vt_test_vm_run(vm, "head -n 1 /sys/class/drm/card0-Virtual-1/modes"), "512x1024\n");
    vt_test_vm_run(vm, "printf '\\033]P0123456\\033[2J' >/dev/tty1");
    VT_TEST_VNC_AWAIT(viewer, vt_test_image_count(viewer->screen, 0x123456) == (size_t)512 * 1024);
}

static void keys_places_and_wheels_arrive(void **state)
{
    vt_test_vnc_type(viewer, "a?");
    vt_evdev_expect("Keyboard: key30=1 | Keyboard: key30=0 | "
                    "Keyboard: key42=1 | Keyboard: key53=1 | Keyboard: key53=0 | Keyboard: key42=0 | ");
    vt_test_vnc_point(viewer, 100, 200, LEFT);
    vt_test_vnc_point(viewer, 60000, 0, 0);
    vt_evdev_expect("Tablet: x=12864 y=12832 | Tablet: left=1 | Tablet: x=65472 y=32 | Tablet: left=0 | ");
    vt_test_vnc_point(viewer, 511, 0, WHEEL_UP);
    vt_evdev_expect("Tablet: wheel=1 fine=120 | ");
    vt_test_vnc_point(viewer, 511, 0, WHEEL_RIGHT);
    vt_test_vnc_point(viewer, 511, 0, 0);
    vt_evdev_expect("Tablet: hwheel=1 hfine=120 | ");
}

static bool has_guest_ram(const char *name)
{
    pid_t pid = vt_test_find_descendant(vm->host_pid, name);
    assert_int_not_equal(pid, 0);
    const char *files =
        vt_test_out(vt_test_run(VT_ARGS("ls", "-l", vt_test_format("/proc/%d/fd", pid)), NULL));
    return strstr(vt_process_file(pid, "maps"), "memory-backend") || strstr(files, "memory-backend");
}

static void the_vnc_process_has_none_of_the_guests_ram(void **state)
{
    assert_true(has_guest_ram("vitrine-device"));
    assert_false(has_guest_ram("vitrine-vnc"));
}

static void hold_things(const struct vt_test_vnc *holder)
{
    vt_test_vnc_key(holder, XKB_KEY_Control_L, true);
    vt_evdev_expect("Keyboard: key29=1 | ");
}

static void a_viewer_that_goes_lets_go(void **state)
{
    struct vt_test_vnc *other = watch(0);
    hold_things(other);
    vt_test_vnc_close(other);
    vt_evdev_expect("Keyboard: key29=0 | ");

    other = watch(0);
    vt_test_vnc_point(other, 511, 0, RIGHT);
    vt_evdev_expect("Tablet: right=1 | ");
    vt_test_vnc_close(other);
    vt_evdev_expect("Tablet: right=0 | ");
}

static void so_does_a_process_that_crashes(void **state)
{
    hold_things(viewer);
    assert_int_equal(kill(vt_test_find_descendant(vm->host_pid, "vitrine-vnc"), SIGKILL), 0);
    vt_evdev_expect("Keyboard: key29=0 | ");
    await_hang_up(viewer->socket);
    viewer = watch(0);
    keys_places_and_wheels_arrive(NULL);
}

static struct vt_test_process *show_cursor(int hot, int x, int y)
{
    return vt_test_vm_spawn(vm, "%s %d %d %d", vt_test_build_path("tests/vnc/cursor_guest"), hot, x, y);
}

static bool has_cursor_at(const struct vt_test_image *image, uint32_t x, uint32_t y)
{
    return image && vt_test_image_count(image, MAGENTA) == (size_t)16 * 16 &&
           vt_test_image_pixel(image, x, y) == MAGENTA &&
           vt_test_image_pixel(image, x + 15, y + 15) == MAGENTA;
}

static void the_cursor_is_a_shape_or_in_the_picture(void **state)
{
    struct vt_test_vnc *able = watch(VT_TEST_VNC_CURSOR);
    struct vt_test_process *cursor = show_cursor(3, 70, 90);
    VT_TEST_VNC_AWAIT(viewer, has_cursor_at(viewer->screen, 70, 90));
    VT_TEST_VNC_AWAIT(able, has_cursor_at(able->cursor, 0, 0));
    assert_int_equal(able->hot_x, 3);
    assert_int_equal(able->hot_y, 3);
    assert_int_equal(vt_test_image_count(able->screen, MAGENTA), 0);
    vt_test_stop(cursor);

    /* A guest that names no hot spot would have the shape in the wrong place. */
    cursor = show_cursor(0, 300, 400);
    VT_TEST_VNC_AWAIT(able, !able->cursor && has_cursor_at(able->screen, 300, 400));
    VT_TEST_VNC_AWAIT(viewer, has_cursor_at(viewer->screen, 300, 400));
    vt_test_stop(cursor);
    vt_test_vnc_close(able);
}

static void input_outlasts_the_device_process(void **state)
{
    hold_things(viewer);
    vt_test_vnc_point(viewer, 511, 0, RIGHT);
    vt_evdev_expect("Tablet: right=1 | ");
    vt_test_vnc_key(viewer, XKB_KEY_Control_L, false);
    vt_evdev_expect("Keyboard: key29=0 | ");
    assert_int_equal(kill(vt_test_find_descendant(vm->host_pid, "vitrine-device"), SIGKILL), 0);
    vt_evdev_expect("Tablet: right=0 | ");

    hold_things(viewer);
    assert_int_equal(kill(vt_test_find_descendant(vm->host_pid, "vitrine-device"), SIGKILL), 0);
    vt_evdev_expect("Keyboard: key29=0 | ");
    vt_test_vnc_key(viewer, XKB_KEY_Control_L, false);
    vt_test_vnc_point(viewer, 511, 0, 0);
}

static void a_viewer_outlasts_a_pause_and_a_reboot(void **state)
{
    hold_things(viewer);
    vt_test_vm_qmp(vm, "stop", NULL);
    vt_test_vnc_key(viewer, XKB_KEY_Control_L, false);
    vt_test_vm_qmp(vm, "cont", NULL);
    vt_evdev_expect("Keyboard: key29=0 | ");

    vt_test_vm_reset(vm);
    vt_evdev_listen(vm);
    keys_places_and_wheels_arrive(NULL);
    VT_TEST_VNC_AWAIT(viewer, !vt_test_image_count(viewer->screen, 0x123456));
    the_kernel_takes_a_portrait_mode_and_its_console_shows(NULL);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_kernel_takes_a_portrait_mode_and_its_console_shows),
        cmocka_unit_test(keys_places_and_wheels_arrive),
        cmocka_unit_test(the_vnc_process_has_none_of_the_guests_ram),
        cmocka_unit_test(a_viewer_that_goes_lets_go),
        cmocka_unit_test(so_does_a_process_that_crashes),
        cmocka_unit_test(the_cursor_is_a_shape_or_in_the_picture),
        cmocka_unit_test(input_outlasts_the_device_process),
        cmocka_unit_test(a_viewer_outlasts_a_pause_and_a_reboot),
    };
    return cmocka_run_group_tests(tests, boot, power_off);
}
