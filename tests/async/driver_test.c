/* The layer and the programs of this folder on the host's drivers, with no Vitrine: what passes here and
 * fails through Vitrine is Vitrine's fault. */
#include <signal.h>

#include "tests/async/runs.h"

static void check_layer_over(const char *manifest)
{
    const char *const *env = layer_env(manifest);
    vt_test_adopt_cases(vt_test_start(async_command("behaviours", NULL), env), RUN_TIMEOUT);
    vt_test_adopt_cases(vt_test_start(async_command("sequences", NULL), env), RUN_TIMEOUT);
    vt_test_assert_status(run_to_end(random_command(), env), 0);
}

static void on_the_layer_over_lavapipe(void **state)
{
    check_layer_over(vt_test_lavapipe());
}

static void on_the_layer_over_swiftshader(void **state)
{
    check_layer_over(vt_test_swiftshader());
}

static void the_random_program_passes_on_lavapipe_itself(void **state)
{
    vt_test_assert_status(run_to_end(random_command(), driver_env(NULL)), 0);
}

static void the_layer_names_each_mistake(void **state)
{
    const char *const *mistakes = VT_ARGS(
        "vkDestroyBuffer", "vkFreeMemory", "vkDestroyEvent", "vkDestroyQueryPool", "vkResetQueryPool",
        "vkDestroySemaphore", "vkDestroyFence", "vkResetFences", "vkDestroyPipeline", "vkResetDescriptorPool",
        "vkFreeCommandBuffers", "vkResetCommandPool", "second signal", "before its signal", "a timeline at");
    for (; *mistakes; mistakes++) {
        struct vt_test_process *program =
            run_to_end(async_command("mistakes", VT_ARGS(*mistakes)), layer_env(NULL));
        vt_test_assert_status(program, 128 + SIGABRT);
        vt_test_assert_contains(vt_test_err(program), "all was valid so far\ninvalid usage: ");
        vt_test_assert_contains(vt_test_err(program), *mistakes);
    }
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(on_the_layer_over_lavapipe),
        cmocka_unit_test(on_the_layer_over_swiftshader),
        cmocka_unit_test(the_random_program_passes_on_lavapipe_itself),
        cmocka_unit_test(the_layer_names_each_mistake),
    };
    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
