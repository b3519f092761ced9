/* In the desktop of qemu/run --desktop, an OpenGL program reaches --max-device-memory, and sway goes on. */
#include <signal.h>

#include "tests/device/desktop.h"
#include "tests/support/vnc.h"

static struct vt_test_vm *vm;
static struct vt_test_vnc *viewer;

static int boot(void **state)
{
    const char *path = vt_test_temp_path("vnc");
    vm = vt_test_vm_start(NULL, VT_ARGS("--desktop", "--vnc-listen", path, "--max-device-memory=256M"), NULL);
    viewer = vt_test_vnc_connect(vm->process, path, 0);
    return 0;
}

static int power_off(void **state)
{
    vt_test_vnc_close(viewer);
    vt_test_vm_stop(vm);
    return 0;
}

/* It takes the whole screen, since a frozen desktop may send changes for ever, or none. */
static size_t count_on_screen(uint32_t color)
{
    vt_test_vnc_request(viewer, false);
    vt_test_vnc_take(viewer);
    return vt_test_image_count(viewer->screen, color);
}

/* A new window needs new textures of sway's, and so does each of its frames. */
static void assert_desktop_shows_a_new_window(uint32_t color)
{
    struct vt_test_process *terminal =
        vt_test_vm_spawn(vm, "exec foot --override colors.background=%06x sleep infinity", color);
    VT_TEST_WAIT_UNTIL(count_on_screen(color) > 10000);
    vt_test_signal(terminal, SIGKILL);
    VT_TEST_WAIT_UNTIL(!count_on_screen(color));
}

static struct vt_test_process *start_greedy(unsigned textures)
{
    struct vt_test_process *program = vt_test_vm_spawn(
        vm, "exec %s textures %u", vt_test_build_path("tests/device/opengl_guest"), textures);
    vt_test_wait_for_text(program, "query answered");
    return program;
}

static void a_program_within_its_share_draws(void **state)
{
    struct vt_test_process *program = start_greedy(30);
    vt_test_assert_contains(vt_test_out(program), "the last texture is right");
    assert_desktop_shows_a_new_window(0x12c456);
    vt_test_signal(program, SIGKILL);
    vt_test_wait(program, VT_TEST_TIMEOUT);
    assert_int_equal(vt_test_count_text(vt_test_err(vm->process), "--max-device-memory"), 0);
}

static void a_program_beyond_the_limit_fails_alone(void **state)
{
    struct vt_test_process *program = start_greedy(70);
    vt_test_assert_contains(vt_test_out(program), "the last texture is lost");
    assert_desktop_shows_a_new_window(0xc41256);
    const char *log = vt_test_err(vm->process);
    vt_test_assert_contains(log, "ended the context of \"opengl_guest\"");
    assert_int_equal(vt_test_count_text(log, "--max-device-memory"), 1);

    /* It still runs, and holds nothing. */
    vt_test_assert_contains(vt_test_out(start_greedy(30)), "the last texture is right");
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(a_program_within_its_share_draws),
                                       cmocka_unit_test(a_program_beyond_the_limit_fails_alone)};
    return cmocka_run_group_tests(tests, boot, power_off);
}
