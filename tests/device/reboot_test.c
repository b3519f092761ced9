/* Ten reboots of a busy guest, and QEMU started in ways that cannot work. */
#include <string.h>

#include "tests/device/desktop.h"
#include "tests/support/servers.h"

#define REBOOTS 10

static bool holds_no_more(const struct vt_test_vm *vm, struct vt_holdings most)
{
    struct vt_holdings now = vt_count_holdings(vm);
    return now.processes <= most.processes && now.descriptors <= most.descriptors &&
           now.device_mappings <= most.device_mappings;
}

static void reboots_leak_nothing(void **state)
{
    struct vt_test_vm *vm = vt_test_vm_start(NULL, VT_ARGS("--allow-reboot"), NULL);
    struct vt_holdings first = {0};
    /* The first round is the measure: the C library keeps what it maps for a second thread. */
    for (unsigned i = 0; i <= REBOOTS; i++) {
        vt_guest_await_frames(vt_guest_start(vm, "render"));
        vt_test_vm_run(vm, "%s", vt_test_build_path("tests/device/opengl_guest"));
        vt_test_vm_reset(vm);
        if (i == 0)
            first = vt_count_holdings(vm);
        VT_TEST_WAIT_UNTIL(holds_no_more(vm, first));
    }
    struct vt_holdings last = vt_count_holdings(vm);
    print_message("processes %zu -> %zu, descriptors %zu -> %zu, mappings %zu -> %zu\n", first.processes,
                  last.processes, first.descriptors, last.descriptors, first.device_mappings,
                  last.device_mappings);
    assert_null(strstr(vt_test_err(vm->process), "vitrine-host:"));
    vt_test_vm_stop(vm);
}

static void check_private_ram(const char *backend)
{
    struct vt_test_process *launcher = vt_test_run(
        vt_test_join(vt_test_vm_launcher(),
                     VT_ARGS("--memory", "512M", "--qemu-arg", "-object", "--qemu-arg", backend, "--qemu-arg",
                             "-machine", "--qemu-arg", "memory-backend=private", "--", "true")),
        vt_test_host_env(NULL));
    vt_test_assert_contains(vt_test_err(launcher), "RAM is not shared");
    vt_test_assert_contains(vt_test_err(launcher), "share=on");
}

static void ram_that_is_not_shared_is_named(void **state)
{
    check_private_ram("memory-backend-ram,id=private,size=512M");
    check_private_ram("memory-backend-memfd,id=private,size=512M,share=off");
}

static void a_virtual_iommu_is_named(void **state)
{
    const char *const *platform = VT_ARGS("--memory", "512M", "--qemu-arg", "-global", "--qemu-arg",
                                          "vhost-user-gpu.iommu_platform=on");
    const char *const *launcher = vt_test_join(vt_test_vm_launcher(), platform);
    struct vt_test_process *with = vt_test_run(
        vt_test_join(launcher, VT_ARGS("--qemu-arg", "-device", "--qemu-arg", "intel-iommu", "--", "true")),
        vt_test_host_env(NULL));
    vt_test_assert_status(with, 0);
    vt_test_assert_contains(vt_test_err(with), "virtual IOMMU is not supported; remove iommu_platform=on");
    assert_int_equal(vt_test_count_text(vt_test_err(with), "vitrine-host: "), 1);

    /* Without an IOMMU the option changes no address. */
    vt_test_assert_status(vt_test_run(launcher, vt_test_host_env(NULL)), 0);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(ram_that_is_not_shared_is_named),
        cmocka_unit_test(a_virtual_iommu_is_named),
        cmocka_unit_test(reboots_leak_nothing),
    };
    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
