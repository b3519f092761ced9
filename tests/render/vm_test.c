/* The driver in a guest, against each host driver's own results. */
#include <signal.h>

#include "tests/render/runs.h"
#include "tests/supervisor/hosts.h"
#include "tests/support/vm.h"

static struct vt_test_vm *vm;

static void run_in_guest(const char *const *arguments)
{
    vt_test_vm_run_cases(vm, "%s", as_shell_words(client_command(arguments)));
}

static int boot_on_lavapipe(void **state)
{
    vm = vt_test_vm_start(NULL, NULL, NULL);
    return 0;
}

static int boot_on_swiftshader(void **state)
{
    vm = vt_test_vm_start(vt_test_swiftshader(), NULL, NULL);
    return 0;
}

static int power_off(void **state)
{
    vt_test_vm_stop(vm);
    return 0;
}

static void renders_as_lavapipe_does(void **state)
{
    const char *reference = record_reference(NULL, vm->share, VT_ARGS(CORE_GROUPS, "capabilities"));
    run_in_guest(
        VT_ARGS(reference, "--complete", CORE_GROUPS, "capabilities", "large:a_64_mib_shader", "threads"));
}

static void has_the_newest_extensions(void **state)
{
    run_in_guest(VT_ARGS(NEWEST_GROUPS));
    run_in_guest(VT_ARGS("--complete", "tools:the_bus_address_is_the_virtio_devices"));
}

static void shares_the_guests_memory(void **state)
{
    run_in_guest(VT_ARGS("bulk-memory", "guarded-memory", "steady", "bends", "forks"));
    run_in_guest(VT_ARGS("freeing"));
}

static void shares_between_processes(void **state)
{
    run_in_guest(VT_ARGS("--complete", "sharing", "dma-bufs"));
}

static void places_mappings(void **state)
{
    run_in_guest(VT_ARGS("placed", "memory"));
    vt_test_vm_run(vm, "%s place", vt_test_build_path("tests/device/vulkan_guest"));
}

static void heaps_are_the_guests_ram(void **state)
{
    run_in_guest(VT_ARGS("heaps"));
}

static void heaps_heed_a_control_group(void **state)
{
    vt_test_vm_run_cases(vm,
                         "export VT_TEST_RAM=400000000 group=/sys/fs/cgroup/small; "
                         "mount -t cgroup2 none /sys/fs/cgroup; mkdir $group; "
                         "echo +memory >$group/../cgroup.subtree_control; echo $VT_TEST_RAM "
                         ">$group/memory.max; echo 0 >$group/cgroup.procs; %s",
                         as_shell_words(client_command(VT_ARGS("heaps"))));
}

/* With the device process stopped, nobody tells the guest; and it would wait for a slow host for ever. */
static void a_dead_worker_is_told_from_a_slow_one(void **state)
{
    pid_t device = vt_test_find_descendant(vm->host_pid, "vitrine-device");
    struct vt_test_process *client = vt_test_vm_spawn(vm, "VITRINE_HOST_TIMEOUT=0 %s block",
                                                      vt_test_build_path("tests/supervisor/client"));
    vt_test_wait_for_text(client, "rendered on Vitrine");
    assert_int_equal(kill(device, SIGSTOP), 0);
    const struct vt_tree workers =
        vt_host_children(&(struct vt_test_process){.pid = vm->host_pid}, "vitrine-worker");
    for (size_t i = 0; i < workers.count; i++)
        kill(workers.pids[i], SIGKILL);
    vt_test_wait_for_text(client, "the host's worker has ended");
    assert_int_equal(kill(device, SIGCONT), 0);
    vt_test_assert_status(client, 0);
}

static void ffmpeg_blurs_alike(void **state)
{
    assert_ffmpeg_matches(vt_test_vm_spawn(vm, "%s", as_shell_words(ffmpeg_command())));
}

static void renders_as_swiftshader_does(void **state)
{
    run_in_guest(
        VT_ARGS(record_reference(vt_test_swiftshader(), vm->share, VT_ARGS("scenes")), "scenes", "memory"));
}

int main(void)
{
    const struct CMUnitTest lavapipe[] = {
        cmocka_unit_test(renders_as_lavapipe_does),  cmocka_unit_test(shares_the_guests_memory),
        cmocka_unit_test(heaps_are_the_guests_ram),  cmocka_unit_test(heaps_heed_a_control_group),
        cmocka_unit_test(ffmpeg_blurs_alike),        cmocka_unit_test(a_dead_worker_is_told_from_a_slow_one),
        cmocka_unit_test(shares_between_processes),  cmocka_unit_test(places_mappings),
        cmocka_unit_test(has_the_newest_extensions),
    };
    const struct CMUnitTest swiftshader[] = {cmocka_unit_test(renders_as_swiftshader_does),
                                             cmocka_unit_test(shares_between_processes)};
    return cmocka_run_group_tests(lavapipe, boot_on_lavapipe, power_off) +
           cmocka_run_group_tests(swiftshader, boot_on_swiftshader, power_off);
}
