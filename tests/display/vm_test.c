/* A QEMU guest presents to the host's windows and monitors, and vitrine-info diagnoses that guest. */
#include "tests/display/viewer.h"

static void assert_check_fails(struct vt_test_vm *vm, const char *prefix, const char *line)
{
    struct vt_test_process *check =
        vt_test_vm_spawn(vm, "%s '%s' --check", prefix, vt_test_build_path("guest/vitrine-info"));
    vt_test_assert_status(check, 1);
    vt_test_assert_contains(vt_test_out(check), line);
}

static void check_diagnoses(struct vt_test_vm *vm)
{
    const char *checked = vt_test_vm_run(vm, "'%s' --check", vt_test_build_path("guest/vitrine-info"));
    vt_test_assert_contains(checked, "ok    node        /dev/dri/renderD128\n");
    vt_test_assert_contains(checked, "ok    device      Vitrine");
    assert_check_fails(vm,
                       "chmod 0 /dev/dri/renderD128 && setpriv --bounding-set=-dac_override,-dac_read_search",
                       "FAIL  permission  no permission to open /dev/dri/renderD128");
    assert_check_fails(vm, "cd /sys/bus/virtio/drivers/virtio_gpu && echo virtio* >unbind &&",
                       "FAIL  kernel      no driver has the virtio GPU");
}

static bool shows_text(const struct vt_test_desktop *xvfb)
{
    /* The console's grey. */
    struct vt_test_image *screen = vt_test_x11_capture(xvfb->name);
    size_t lit = vt_test_image_count(screen, 0xaaaaaa);
    vt_test_image_release(screen);
    return lit > 100;
}

static void a_guest_shows_in_a_host_window(void **state)
{
    struct viewer viewer = {.xvfb = vt_test_xvfb_start(700, 500, NULL), .mode = {641, 481, 60000}};
    viewer.vm = vt_test_vm_start(NULL, VT_ARGS("--window", "641x481"), viewer.xvfb->env);
    VT_TEST_WAIT_UNTIL(shows_text(viewer.xvfb));
    assert_true(viewer_watch(&viewer) >= 4);
    check_diagnoses(viewer.vm);
    vt_test_vm_stop(viewer.vm);
    vt_test_stop(viewer.xvfb->process);
}

static void a_guest_lists_and_drives_a_host_monitor(void **state)
{
    struct viewer viewer = {.driver = viewer_script_monitor(), .mode = VIEWER_MONITOR_MODE};
    viewer.vm = vt_test_vm_start(viewer.driver->manifest,
                                 vt_test_join(viewer.driver->flags, VT_ARGS("--host-displays")), NULL);
    const char *report = vt_test_vm_run(viewer.vm, "'%s' --json", vt_test_build_path("guest/vitrine-info"));
    vt_test_assert_contains(report, "\"transport\": \"virtio-gpu\"");
    viewer_assert_monitor_modes(report, viewer.driver);
    assert_string_equal(vt_test_vm_run(viewer.vm, "head -n 1 /sys/class/drm/card0-*/modes"), "800x600\n");
    assert_int_equal(viewer_watch(&viewer), 3 * 2);
    vt_test_vm_stop(viewer.vm);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_guest_shows_in_a_host_window),
        cmocka_unit_test(a_guest_lists_and_drives_a_host_monitor),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
