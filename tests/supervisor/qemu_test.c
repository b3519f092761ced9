/* vitrine-host beside the real QEMU, whose guest never runs. */
#include <signal.h>

#include "tests/supervisor/hosts.h"

static void the_installed_qemu_passes_the_check(void **state)
{
    struct vt_test_process *host = vt_host_launch(VT_ARGS("--check"), NULL);
    vt_test_assert_status(host, 0);
    vt_test_assert_contains(vt_test_out(host), "ok    QEMU");
}

static void assert_host_ends_with_qemu(int signal)
{
    const char *folder = vt_test_temp_dir();
    const char *socket = vt_test_format("%s/gpu", folder);
    struct vt_test_process *host =
        vt_host_launch(VT_ARGS("--socket-path", socket), VT_ARGS(vt_test_format("TMPDIR=%s", folder)));
    VT_TEST_WAIT_UNTIL(vt_path_exists(socket) || vt_test_has_ended(host));

    /* The monitor's prompt shows once the device has been set up. */
    struct vt_test_process *qemu = vt_test_start(
        VT_ARGS("qemu-system-x86_64", "-S", "-nodefaults", "-display", "none", "-monitor", "stdio", "-object",
                "memory-backend-memfd,id=m,size=64M,share=on", "-machine", "q35,memory-backend=m", "-chardev",
                vt_test_format("socket,id=g,path=%s", socket), "-device", "vhost-user-gpu-pci,chardev=g"),
        VT_ARGS("LD_PRELOAD"));
    vt_test_wait_for_text(qemu, "(qemu)");
    vt_host_await_only(host, "vitrine-worker", 0);
    const struct vt_tree children = vt_host_children(host, "");
    assert_false(vt_test_has_ended(qemu));

    vt_test_signal(qemu, signal);
    vt_test_wait(qemu, VT_TEST_TIMEOUT);
    vt_test_assert_status(host, 0);
    assert_true(vt_tree_is_gone(&children));
    assert_int_equal(vt_count_entries(folder), 0);
}

static void everything_ends_when_qemu_exits(void **state)
{
    assert_host_ends_with_qemu(SIGTERM);
}

static void everything_ends_when_qemu_is_killed(void **state)
{
    assert_host_ends_with_qemu(SIGKILL);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_installed_qemu_passes_the_check),
        cmocka_unit_test(everything_ends_when_qemu_exits),
        cmocka_unit_test(everything_ends_when_qemu_is_killed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
