/* vitrine-host --check, and what the host says at start-up on a kernel that lacks part of the sandbox. */
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/utsname.h>

#include "tests/supervisor/hosts.h"

static const char *check(const char *const *flags, const char *const *env, int status)
{
    struct vt_test_process *host = vt_host_launch(vt_test_join(VT_ARGS("--check"), flags), env);
    vt_test_assert_status(host, status);
    assert_string_equal(vt_test_err(host), "");
    assert_int_equal(vt_test_count_text(vt_test_out(host), "FAIL"), status);
    return vt_test_out(host);
}

/* A PATH with a QEMU that prints `version` and `devices`, or with none for NULL. */
static const char *const *with_qemu(const char *version, const char *devices)
{
    const char *folder = vt_test_temp_dir();
    struct utsname system;
    uname(&system);
    const char *program = vt_test_format("%s/qemu-system-%s", folder, system.machine);
    if (version) {
        vt_test_write_file(program, vt_test_format("#!/bin/sh\necho 'QEMU emulator version %s (test)'\n"
                                                   "echo 'name \"%s\", bus PCI'\n",
                                                   version, devices));
        assert_int_equal(chmod(program, 0700), 0);
    }
    return vt_test_join(VT_ARGS(vt_test_format("PATH=%s", folder)), NULL);
}

static const char *const *with_good_qemu(void)
{
    return with_qemu("10.0.2", "vhost-user-gpu-pci");
}

static void a_ready_machine_passes(void **state)
{
    const char *report = check(NULL, with_good_qemu(), 0);
    vt_test_assert_contains(report, "ok    driver         llvmpipe");
    vt_test_assert_contains(report, "ok    memory import  host-pointer");
    vt_test_assert_contains(report, "ok    sandbox        no_new_privs, seccomp and Landlock");
    vt_test_assert_contains(report, "ok    QEMU           10.0.2");
    vt_test_assert_contains(report, vt_test_build_path("guest/vitrine_icd.json"));
}

static void a_missing_driver_or_import_fails_with_its_remedy(void **state)
{
    const char *report =
        check(NULL, vt_test_join(with_good_qemu(), vt_test_driver_env(vt_test_temp_path("none.json"))), 1);
    vt_test_assert_contains(report, "FAIL  driver");
    vt_test_assert_contains(report, "mesa-vulkan-drivers");

    report = check(VT_ARGS("--import", "udmabuf"),
                   vt_test_join(with_good_qemu(), vt_test_driver_env(vt_test_swiftshader())), 1);
    vt_test_assert_contains(report, "ok    driver         SwiftShader");
    vt_test_assert_contains(report, "FAIL  memory import");
}

static void qemu_must_have_the_device_if_a_vm_is_to_be_served(void **state)
{
    vt_test_assert_contains(check(NULL, with_qemu(NULL, NULL), 1), "nor qemu-kvm runs; install QEMU");
    vt_test_assert_contains(check(VT_ARGS("--local", "s"), with_qemu(NULL, NULL), 0), "note  QEMU");
    vt_test_assert_contains(check(NULL, with_qemu("10.0.2", "VGA"), 1), "has no vhost-user-gpu-pci");

    bool has_kvm = strstr(check(NULL, with_good_qemu(), 0), "with KVM");
    vt_test_assert_contains(check(NULL, with_qemu("7.2.19", "vhost-user-gpu-pci"), !has_kvm),
                            has_kvm ? "7.2.19, with KVM" : "7.2.19 needs KVM");
}

static struct vt_test_process *launch_without(const char *call, const char *const *flags,
                                              const char *const *env)
{
    const char *const *argv =
        vt_test_join(VT_ARGS(vt_test_build_path("tests/supervisor/without"), call), vt_host_argv(flags));
    return vt_test_start(argv, vt_test_join(vt_test_host_env(NULL), env));
}

static void assert_gap_is_told(const char *call, const char *text)
{
    struct vt_test_process *host = launch_without(call, VT_ARGS("--check"), with_good_qemu());
    vt_test_assert_status(host, 1);
    vt_test_assert_contains(vt_test_out(host), vt_test_format("FAIL  sandbox        %s", text));

    host = launch_without(call, VT_ARGS("--", vt_test_build_path("tests/supervisor/client"), "render"), NULL);
    vt_test_assert_status(host, 0);
    vt_test_assert_contains(vt_test_err(host), text);
    assert_int_equal(vt_test_count_text(vt_test_err(host), "\n"), 1);
}

static void a_kernel_without_landlock_is_told_and_still_serves(void **state)
{
    assert_gap_is_told("landlock_create_ruleset", "Landlock is not available");
}

static void a_kernel_without_seccomp_is_told_and_still_serves(void **state)
{
    assert_gap_is_told("seccomp", "seccomp filters are not available");
}

static void a_mechanism_that_fails_late_stops_the_host(void **state)
{
    struct vt_test_process *host =
        launch_without("landlock_restrict_self", VT_ARGS("--", "echo", "ran"), NULL);
    vt_test_assert_status(host, EXIT_FAILURE);
    vt_test_assert_contains(vt_test_err(host), "cannot apply Landlock");
    assert_string_equal(vt_test_out(host), "");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_ready_machine_passes),
        cmocka_unit_test(a_missing_driver_or_import_fails_with_its_remedy),
        cmocka_unit_test(qemu_must_have_the_device_if_a_vm_is_to_be_served),
        cmocka_unit_test(a_kernel_without_landlock_is_told_and_still_serves),
        cmocka_unit_test(a_kernel_without_seccomp_is_told_and_still_serves),
        cmocka_unit_test(a_mechanism_that_fails_late_stops_the_host),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
