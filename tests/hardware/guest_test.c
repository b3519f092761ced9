/* A real guest on a host that imports as RADV does: only through udmabuf, which kernel.c models. */
#include "tests/hardware/machines.h"
#include "tests/support/vm.h"

static struct vt_test_vm *boot(const char *const *env)
{
    const char *const *options = vt_test_join(VT_ARGS("--memory", "640M"), discrete_flags());
    return vt_test_vm_start(NULL, options, vt_test_join(profile_env("radv"), env));
}

static void run_in(struct vt_test_vm *vm, const char *const *groups)
{
    vt_test_vm_run_cases(vm, "%s", as_shell_words(client_command(groups)));
}

static void the_usual_limits_refuse_a_scattered_frame_by_name(void **state)
{
    struct vt_test_vm *vm = boot(VT_ARGS(USUAL_UDMABUF));
    run_in(vm, VT_ARGS("scattered:a_scattered_frame_is_refused"));
    vt_test_assert_contains(vt_test_err(vm->process), "runs of pages are over udmabuf's list_limit of 1024");
    vt_test_vm_stop(vm);
}

static void the_shipped_limits_take_scattered_memory_and_shared_images(void **state)
{
    struct vt_test_vm *vm = boot(NULL);
    run_in(vm, VT_ARGS("scattered:scattered_memory_is_coherent"));
    run_in(vm, VT_ARGS("--complete", "hardware", "sharing", "dma-bufs"));
    vt_test_vm_stop(vm);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_usual_limits_refuse_a_scattered_frame_by_name),
        cmocka_unit_test(the_shipped_limits_take_scattered_memory_and_shared_images),
    };
    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
