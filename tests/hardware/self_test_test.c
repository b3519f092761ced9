/* vitrine-host --self-test passes on a sound machine, and names each kind of fault. */
#include "tests/hardware/machines.h"
#include "tests/supervisor/hosts.h"

static const char *self_test(const char *const *flags, const char *const *env, int status)
{
    struct vt_test_process *host = vt_host_launch(vt_test_join(VT_ARGS("--self-test"), flags), env);
    vt_test_assert_status(host, status);
    vt_test_assert_contains(vt_test_out(host), status ? "The self-test FAILED" : "The self-test passed");
    return vt_test_out(host);
}

static void it_passes_on_a_desktop(void **state)
{
    struct vt_test_desktop *desktops[] = {vt_test_xvfb_start(640, 480, NULL),
                                          vt_test_weston_start(640, 480, NULL)};
    for (size_t i = 0; i < VT_COUNT(desktops); i++) {
        const char *report = self_test(NULL, desktops[i]->env, 0);
        vt_test_assert_contains(report, "ok    start          llvmpipe, Mesa");
        vt_test_assert_contains(report, "ok    render ");
        vt_test_assert_contains(report, "ok    memory         80 MiB");
        vt_test_assert_contains(report, "ok    present        30 frames on Vitrine window 0");
        vt_test_stop(desktops[i]->process);
    }
}

static void without_a_desktop_it_says_that_nothing_was_shown(void **state)
{
    vt_test_assert_contains(self_test(NULL, vt_test_driver_env(vt_test_swiftshader()), 0), "note  present ");
}

static void it_passes_on_a_driver_that_takes_only_udmabufs(void **state)
{
    struct vt_test_desktop *xvfb = vt_test_xvfb_start(640, 480, NULL);
    const char *report = self_test(discrete_flags(), vt_test_join(profile_env("radv"), xvfb->env), 0);
    vt_test_assert_contains(report,
                            "guest's types  flags/heap 1/0 1/0 1/2 1/2 e/1; heaps in MiB 16128 16000 256");
    vt_test_assert_contains(report, "ok    present ");
    vt_test_stop(xvfb->process);
}

static void a_picture_that_differs_fails(void **state)
{
    const char *report =
        self_test(discrete_flags(), vt_test_join(discrete_env(), VT_ARGS("VT_TEST_BLUR=1")), 1);
    vt_test_assert_contains(report, "pixels differ from the driver's own");
    assert_int_equal(vt_test_count_text(report, "FAIL  "), 1);
}

static void udmabufs_usual_limits_fail_with_the_log(void **state)
{
    const char *report =
        self_test(discrete_flags(), vt_test_join(profile_env("nvk"), VT_ARGS(USUAL_UDMABUF)), 1);
    vt_test_assert_contains(report,
                            "FAIL  memory         through Vitrine: vkAllocateMemory returns VkResult -2");
    vt_test_assert_contains(report, "80 MiB is over udmabuf's size_limit_mb of 64");
}

static void a_gpu_that_draws_nothing_is_blamed(void **state)
{
    const char *report = self_test(VT_ARGS(STAND_IN_FLAGS),
                                   vt_test_join(vt_test_driver_env(radv_manifest()), radv_env("navi21")), 1);
    vt_test_assert_contains(report, "ok    start          radv");
    vt_test_assert_contains(report, "FAIL  render         the driver itself does not draw the picture");
}

static void a_desktop_that_does_not_answer_fails(void **state)
{
    const char *const *env = VT_ARGS(vt_test_format("WAYLAND_DISPLAY=%s", vt_test_temp_path("nobody")));
    const char *report = self_test(NULL, env, 1);
    vt_test_assert_contains(report, "FAIL  start          through Vitrine: the run exited with status 1");
    vt_test_assert_contains(report, "--window needs a desktop");
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(it_passes_on_a_desktop),
        cmocka_unit_test(without_a_desktop_it_says_that_nothing_was_shown),
        cmocka_unit_test(it_passes_on_a_driver_that_takes_only_udmabufs),
        cmocka_unit_test(a_picture_that_differs_fails),
        cmocka_unit_test(udmabufs_usual_limits_fail_with_the_log),
        cmocka_unit_test(a_gpu_that_draws_nothing_is_blamed),
        cmocka_unit_test(a_desktop_that_does_not_answer_fails),
    };
    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
