/* The compositor that the argument names shows Vulkan, OpenGL and X11 clients, whatever one of them does. */
#include <signal.h>
#include <string.h>

#include "tests/desktop/windows.h"

/* Enough to use each image of a swapchain again. */
#define FRAMES 8u

static const char *name;
static struct vt_session *session;

static int start(void **state)
{
    session = vt_session_start(name);
    return 0;
}

static void wayland_frames_are_exact_dma_bufs(void **state)
{
    struct vt_stepper client = vt_stepper_start(session, "wayland", false);
    vt_stepper_advance(&client, FRAMES);
    vt_test_assert_contains(vt_test_err(client.process), ".create_params(");
    assert_null(strstr(vt_test_err(client.process), ".create_pool("));
    vt_stepper_kill(&client);
}

static void x11_frames_are_exact(void **state)
{
    struct vt_stepper client = vt_stepper_start(session, "x11", false);
    vt_stepper_advance(&client, FRAMES);
    vt_stepper_kill(&client);
}

static void vkcube_spins_on_xwayland(void **state)
{
    vt_program_stop(session, VT_VKCUBE_X11, vt_program_start(session, VT_VKCUBE_X11));
}

static void vulkan_opengl_and_x11_share_the_screen(void **state)
{
    static const enum vt_program programs[] = {VT_VKCUBE_WAYLAND, VT_GLMARK2_WAYLAND, VT_GLXGEARS, VT_XLOGO};
    struct vt_test_process *processes[VT_COUNT(programs)];
    for (size_t i = 0; i < VT_COUNT(programs); i++)
        processes[i] = vt_program_start(session, programs[i]);
    /* From the top down, since one window may hide another. */
    for (size_t i = VT_COUNT(programs); i-- > 0;) {
        vt_program_expect(session, programs[i], processes[i]);
        vt_program_stop(session, programs[i], processes[i]);
    }
}

static void stall_beside_others(const char *system)
{
    struct vt_stepper stalled = vt_stepper_start(session, system, true);
    struct vt_stepper other = vt_stepper_start(session, system, false);
    vt_test_signal(stalled.process, SIGUSR1);
    vt_test_wait_for_text(stalled.process, "stalled\n");

    vt_stepper_advance(&other, FRAMES);
    vt_stepper_kill(&other);
    vt_program_stop(session, VT_GLXGEARS, vt_program_start(session, VT_GLXGEARS));
    vt_stepper_expect(&stalled);
    vt_stepper_kill(&stalled);
}

static void a_stalled_wayland_client_freezes_no_other(void **state)
{
    stall_beside_others("wayland");
}

static void a_stalled_x11_client_freezes_no_other(void **state)
{
    stall_beside_others("x11");
}

static void the_session_has_had_no_fault(void **state)
{
    vt_session_stop(session);
}

int main(int argc, char **argv)
{
    assert_int_equal(argc, 2);
    name = argv[1];
    const struct CMUnitTest cases[] = {
        cmocka_unit_test(wayland_frames_are_exact_dma_bufs),
        cmocka_unit_test(x11_frames_are_exact),
        cmocka_unit_test(vkcube_spins_on_xwayland),
        cmocka_unit_test(vulkan_opengl_and_x11_share_the_screen),
        cmocka_unit_test(a_stalled_wayland_client_freezes_no_other),
        cmocka_unit_test(a_stalled_x11_client_freezes_no_other),
        cmocka_unit_test(the_session_has_had_no_fault),
    };
    return cmocka_run_group_tests(cases, start, NULL);
}
