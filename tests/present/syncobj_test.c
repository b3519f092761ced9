/* Under mutter on Linux 6.12, a frame is committed before it is rendered, and shows only afterwards. */
#include <signal.h>

#include "tests/desktop/session.h"
#include "tests/present/support/console.h"
#include "tests/support/wsi/stall.h"

static struct vt_session *session;

static struct vt_test_process *start_cases(const char *pattern)
{
    return vt_session_spawn(session, "%s %s '%s'", vt_test_build_path("tests/present/syncobj_guest"),
                            session->vm->share, pattern);
}

static void frames_show_once_they_are_rendered(void **state)
{
    struct vt_test_process *guest = start_cases("shows_*");
    uint32_t checks = vt_console_serve(session->vm, guest);
    vt_test_adopt_cases(guest, VT_TEST_TIMEOUT);
    assert_true(checks > 1000);
}

static void the_compositor_paces_fifo(void **state)
{
    struct vt_test_process *guest = vt_session_spawn(
        session, "env WAYLAND_DEBUG=client vkcube --wsi wayland --c 20 --display_timing 2>&1");
    vt_test_assert_status(guest, 0);
    assert_int_equal(vt_test_count_text(vt_test_out(guest), ".wait_barrier("), 20);
}

/* vkcube cannot show this, since its times never reach a driver. */
static void the_compositor_tells_of_frames(void **state)
{
    struct vt_test_process *guest =
        vt_session_spawn(session, "env WAYLAND_DEBUG=client %s %s a_present_is_waited_for 2>&1",
                         vt_test_build_path("tests/present/syncobj_guest"), session->vm->share);
    vt_test_assert_status(guest, 0);
    assert_true(vt_test_count_text(vt_test_out(guest), ".presented(") > 0);
}

static void the_worker_dies_before_a_frame_is_rendered(void **state)
{
    struct vt_test_process *guest = start_cases("a_lost_device_*");
    vt_test_wait_for_text(guest, "a frame is waiting");
    vt_signal_host(&(struct vt_test_host){session->vm->process}, "vitrine-worker", SIGKILL);
    vt_test_adopt_cases(guest, VT_TEST_TIMEOUT);
    assert_false(vt_test_has_ended(session->compositor));
}

int main(void)
{
    const struct CMUnitTest cases[] = {
        cmocka_unit_test(frames_show_once_they_are_rendered),
        cmocka_unit_test(the_compositor_paces_fifo),
        cmocka_unit_test(the_compositor_tells_of_frames),
        cmocka_unit_test(the_worker_dies_before_a_frame_is_rendered),
    };
    session = vt_session_start("mutter");
    int failures = cmocka_run_group_tests(cases, NULL, NULL);
    /* vt_session_stop would take the worker's death for a fault. */
    vt_test_vm_stop(session->vm);
    return failures;
}
