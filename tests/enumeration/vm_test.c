/* Enumeration from inside a QEMU guest. */
#include "tests/enumeration/vulkaninfo.h"
#include "tests/support/vm.h"

static struct vt_test_vm *vm;

static void the_rules_hold_in_the_guest(void **state)
{
    vt_test_vm_run_cases(vm, "%s", vt_test_build_path("tests/enumeration/rules_test"));
}

static void vulkaninfo_completes_without_x(void **state)
{
    vt_check_vulkaninfo(vt_test_vm_run(vm, "env -u DISPLAY vulkaninfo"), false);
}

static void vulkaninfo_completes_with_x(void **state)
{
    /* The server writes its number once it takes connections. */
    struct vt_test_process *server =
        vt_test_vm_spawn(vm, "Xvfb :77 -displayfd 1 -noreset -screen 0 320x240x24");
    vt_test_wait_for_text(server, "77\n");
    vt_check_vulkaninfo(vt_test_vm_run(vm, "DISPLAY=:77 vulkaninfo"), true);
    vt_test_stop(server);
}

int main(void)
{
    const struct CMUnitTest cases[] = {
        cmocka_unit_test(the_rules_hold_in_the_guest),
        cmocka_unit_test(vulkaninfo_completes_without_x),
        cmocka_unit_test(vulkaninfo_completes_with_x),
    };
    vm = vt_test_vm_start(NULL, VT_ARGS("--monitors", "2"), NULL);
    int failures = cmocka_run_group_tests(cases, NULL, NULL);
    vt_test_vm_stop(vm);
    return failures;
}
