/* An emulated guest's memory map must not change while its processors run in parallel, for QEMU 10.0 then
 * aborts now and then. With the argument "long", this boots many guests in place of reading QEMU's log. */
#include <string.h>

#include "tests/support/servers.h"
#include "tests/support/vm.h"

/* In QEMU's log. A processor is reset as the guest starts it, and each change of the map makes new views. */
#define SECOND_CPU_STARTS "CPU Reset (CPU 1)"
#define MAP_CHANGES "flatview_new"

/* Stops the guest if it is not. */
static bool is_emulated(struct vt_test_vm *vm)
{
    if (strstr(vt_test_err(vm->process), "under emulation"))
        return true;
    print_message("this does not apply under KVM\n");
    vt_test_vm_stop(vm);
    return false;
}

static bool cpus_share_a_thread(struct vt_test_vm *vm)
{
    const char *cpus = vt_test_vm_qmp(vm, "query-cpus-fast", NULL);
    const char *thread = strstr(cpus, "\"thread-id\"");
    assert_non_null(thread);
    int length = (int)strcspn(thread, ",}") + 1;
    return vt_test_count_text(cpus, vt_test_format("%.*s", length, thread)) > 1;
}

static void assert_map_was_final(const char *log_path)
{
    const char *log = vt_test_read_file(log_path, NULL);
    vt_test_assert_contains(log, MAP_CHANGES);
    vt_test_assert_contains(log, SECOND_CPU_STARTS);
    while (strstr(log + 1, SECOND_CPU_STARTS))
        log = strstr(log + 1, SECOND_CPU_STARTS);
    assert_int_equal(vt_test_count_text(log, MAP_CHANGES), 0);
}

static void the_map_is_final_when_the_second_cpu_starts(void **state)
{
    const char *log_path = vt_test_temp_path("qemu.log");
    const char *items = "cpu_reset,trace:" MAP_CHANGES;
    const char *const *logging =
        VT_ARGS("--qemu-arg=-d", "--qemu-arg", items, "--qemu-arg=-D", "--qemu-arg", log_path);
    /* VNC brings the input devices. */
    const char *const *options = VT_ARGS("--allow-reboot", "--vnc-listen", vt_test_temp_path("vnc"));
    struct vt_test_vm *vm = vt_test_vm_start(NULL, vt_test_join(logging, options), NULL);
    if (!is_emulated(vm))
        return;
    assert_false(cpus_share_a_thread(vm));
    assert_string_equal(vt_test_vm_run(vm, "nproc"), "2\n");
    assert_map_was_final(log_path);

    vt_test_vm_reset(vm);
    assert_string_equal(vt_test_vm_run(vm, "nproc"), "2\n");
    vt_test_vm_stop(vm);
    assert_map_was_final(log_path);
}

static void cpus_take_turns_beside_a_vga_adapter(void **state)
{
    struct vt_test_vm *vm = vt_test_vm_start(NULL, VT_ARGS("--vnc", vt_test_temp_path("vnc")), NULL);
    if (!is_emulated(vm))
        return;
    assert_true(cpus_share_a_thread(vm));
    vt_test_vm_stop(vm);
}

static void boot_repeatedly(int count, const char *const *options, const char *cpus)
{
    const char *const *argv =
        vt_test_join(vt_test_join(vt_test_vm_launcher(), options), VT_ARGS("--cpus", cpus, "--", "nproc"));
    for (int i = 0; i < count; i++) {
        struct vt_test_process *run = vt_test_start(argv, vt_test_host_env(NULL));
        vt_test_assert_status(run, 0);
        assert_string_equal(vt_test_out(run), vt_test_format("%s\n", cpus));
    }
}

/* Each device changes the map, and with these arguments each processor keeps reading a device, the HPET.
 * Four of six such boots failed when all processors ran from the start. */
static void guests_with_80_more_devices_boot(void **state)
{
    const char *const *options = VT_ARGS("--append", "clocksource=hpet nohz=off");
    for (int i = 0; i < 80; i++) {
        const char *device =
            vt_test_format("virtio-rng-pci,disable-legacy=on,multifunction=on,addr=%x.%d", 8 + i / 4, i % 4);
        options = vt_test_join(options, VT_ARGS("--qemu-arg=-device", "--qemu-arg", device));
    }
    boot_repeatedly(20, options, "4");
}

static void two_hundred_guests_boot(void **state)
{
    boot_repeatedly(200, NULL, "2");
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_map_is_final_when_the_second_cpu_starts),
        cmocka_unit_test(cpus_take_turns_beside_a_vga_adapter),
    };
    const struct CMUnitTest long_tests[] = {
        cmocka_unit_test(guests_with_80_more_devices_boot),
        cmocka_unit_test(two_hundred_guests_boot),
    };
    if (argc > 1 && strcmp(argv[1], "long") == 0)
        return cmocka_run_group_tests(long_tests, NULL, NULL);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
