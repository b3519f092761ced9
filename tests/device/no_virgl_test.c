/* With --no-virgl the guest's Mesa still finds a 3D device, and has to fall back to software on each
 * platform. */
#include <string.h>

#include "tests/device/desktop.h"

static struct vt_test_vm *vm;

static void check_platform(const char *platform)
{
    const char *program = vt_test_build_path("tests/device/opengl_guest");
    vt_test_assert_contains(vt_test_vm_run(vm, "DISPLAY=:0 %s %s", program, platform), "llvmpipe");
}

static void egl_draws_without_a_desktop(void **state)
{
    check_platform("surfaceless");
    check_platform("gbm");
}

static void weston_composes_through_gbm(void **state)
{
    struct vt_test_process *weston = vt_guest_start_weston(vm, "desk");
    vt_test_assert_contains(vt_test_err(weston), "GL renderer: llvmpipe");
    struct vt_test_process *program = vt_guest_start(vm, "window desk");
    VT_TEST_WAIT_UNTIL(vt_test_has_ended(program) || vt_shows_window_on_desktop(vm, 0));
    vt_guest_finish(program);
    vt_test_stop(weston);
}

static void xorg_serves_egl_glx_and_vulkan(void **state)
{
    struct vt_test_process *xorg = vt_guest_start_xorg(vm, "", "-wr +extension GLX");
    check_platform("x11");
    vt_test_assert_contains(vt_test_vm_run(vm, "DISPLAY=:0 glxinfo -B"), "renderer string: llvmpipe");
    struct vt_test_process *program = vt_guest_start(vm, "window :0");
    VT_TEST_WAIT_UNTIL(vt_test_has_ended(program) || vt_shows_window_on_desktop(vm, 0));
    vt_guest_finish(program);
    vt_test_stop(xorg);
}

/* It would refuse an OpenGL stream, and log that. */
static void the_host_has_logged_nothing(void **state)
{
    assert_null(strstr(vt_test_err(vm->process), "vitrine-host:"));
}

static int start_vm(void **state)
{
    vm = vt_test_vm_start(NULL, VT_ARGS("--no-virgl"), NULL);
    return 0;
}

static int stop_vm(void **state)
{
    vt_test_vm_stop(vm);
    return 0;
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(egl_draws_without_a_desktop),
        cmocka_unit_test(weston_composes_through_gbm),
        cmocka_unit_test(xorg_serves_egl_glx_and_vulkan),
        cmocka_unit_test(the_host_has_logged_nothing),
    };
    return cmocka_run_group_tests(tests, start_vm, stop_vm);
}
