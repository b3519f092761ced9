/* The driver in a guest, against each host driver's own results. */
#include "tests/render/runs.h"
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

static void shares_the_guests_memory(void **state)
{
    run_in_guest(VT_ARGS("bulk-memory", "guarded-memory"));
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
        cmocka_unit_test(renders_as_lavapipe_does),
        cmocka_unit_test(shares_the_guests_memory),
        cmocka_unit_test(ffmpeg_blurs_alike),
    };
    const struct CMUnitTest swiftshader[] = {cmocka_unit_test(renders_as_swiftshader_does)};
    return cmocka_run_group_tests(lavapipe, boot_on_lavapipe, power_off) +
           cmocka_run_group_tests(swiftshader, boot_on_swiftshader, power_off);
}
