/* A program on the local socket presents to the host's windows and monitors, through the sandbox. */
#include "tests/display/viewer.h"

/* Drivers list two formats and two present modes at the least. */
#define LEAST_SWEEP 4

static void watch_window(struct viewer viewer, const char *manifest, const struct vt_test_desktop *desktop)
{
    viewer.mode = (struct vt_display_mode){333, 217, 60000};
    viewer.host = vt_test_host_start(manifest, VT_ARGS("--window", "333x217"), desktop->env);
    assert_true(viewer_watch(&viewer) >= LEAST_SWEEP);
    vt_test_host_stop(viewer.host);
    vt_test_stop(desktop->process);
}

static void every_format_and_mode_shows_in_an_x11_window(void **state)
{
    struct vt_test_desktop *xvfb = vt_test_xvfb_start(400, 300, NULL);
    watch_window((struct viewer){.xvfb = xvfb}, NULL, xvfb);
}

static void so_they_do_on_swiftshader(void **state)
{
    struct vt_test_desktop *xvfb = vt_test_xvfb_start(400, 300, NULL);
    watch_window((struct viewer){.xvfb = xvfb}, vt_test_swiftshader(), xvfb);
}

static void every_format_and_mode_shows_in_a_wayland_window(void **state)
{
    struct vt_test_desktop *weston = vt_test_weston_start(400, 300, NULL);
    watch_window((struct viewer){.weston = weston}, NULL, weston);
}

static void every_format_and_mode_shows_on_a_monitor(void **state)
{
    struct viewer viewer = {.driver = viewer_script_monitor(), .mode = VIEWER_MONITOR_MODE};
    viewer.host = vt_test_host_start(viewer.driver->manifest,
                                     vt_test_join(viewer.driver->flags, VT_ARGS("--host-displays")), NULL);
    assert_int_equal(viewer_watch(&viewer), 3 * 2);
    vt_test_host_stop(viewer.host);
}

static void a_window_without_a_desktop_fails_before_the_command(void **state)
{
    struct vt_test_process *host = vt_test_start(
        VT_ARGS(vt_test_host_program(), "--window", "64x64", "--", "echo", "ran"), vt_test_host_env(NULL));
    vt_test_assert_status(host, 1);
    assert_string_equal(vt_test_out(host), "");
    vt_test_assert_contains(vt_test_err(host), "--window needs a desktop");
    assert_int_equal(vt_test_count_text(vt_test_err(host), "\n"), 1);
}

int main(int argc, char **argv)
{
    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_format_and_mode_shows_in_an_x11_window),
        cmocka_unit_test(so_they_do_on_swiftshader),
        cmocka_unit_test(every_format_and_mode_shows_in_a_wayland_window),
        cmocka_unit_test(every_format_and_mode_shows_on_a_monitor),
        cmocka_unit_test(a_window_without_a_desktop_fails_before_the_command),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
