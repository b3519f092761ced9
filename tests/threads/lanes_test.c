/* A program's threads overtake each other on the host, and no result changes. */
#include "tests/async/runs.h"
#include "tests/render/layer/orders.h"
#include "tests/threads/stall_layer.h"

static struct vt_test_host *start_host(const char *layers, const char *const *env)
{
    const char *path = vt_test_format("VK_LAYER_PATH=%s:%s", vt_test_build_path("tests/threads"),
                                      vt_test_build_path("tests/render/layer"));
    return vt_test_host_start(NULL, VT_ARGS("--layers", layers), vt_test_join(VT_ARGS(path), env));
}

static void a_held_thread_holds_up_no_other(void **state)
{
    struct vt_test_host *host = start_host(STALL_LAYER_NAME, NULL);
    struct vt_test_process *client = run_to_end(VT_ARGS(vt_test_build_path("tests/threads/held")), host->env);
    if (client->status != 0)
        vt_test_show(host->process);
    vt_test_adopt_cases(client, RUN_TIMEOUT);
    vt_test_host_stop(host);
}

/* `env` is for both sides. */
static struct vt_test_host *start_scattering(const char *layers, const char *const *env)
{
    struct vt_test_host *host = start_host(layers, vt_test_join(VT_ARGS(STALLS_VARIABLE "=1"), env));
    const char *const *icd = vt_test_driver_env(vt_test_build_path("tests/threads/scattering_icd.json"));
    host->env = vt_test_join(vt_test_join(host->env, icd), env);
    return host;
}

static void stop_scattering(struct vt_test_host *host)
{
    vt_test_assert_contains(vt_test_err(host->process), OVERTAKEN);
    vt_test_host_stop(host);
}

static void the_rendering_tests_pass_when_scattered(void **state)
{
    const char *reference = record_reference(NULL, vt_test_temp_dir(), VT_ARGS(CORE_GROUPS));
    struct vt_test_host *host = start_scattering(STALL_LAYER_NAME, NULL);
    run_through(host, VT_ARGS(reference, CORE_GROUPS, "threads", "bends", "feedback"));
    stop_scattering(host);
}

static void the_random_program_passes_when_scattered(void **state)
{
    struct vt_test_host *host =
        start_scattering(STALL_LAYER_NAME "," DISCRETE_LAYER_NAME,
                         VT_ARGS("VT_TEST_SEED=1", "VITRINE_QUIRKS=-submit_before_queries"));
    struct vt_test_process *client = run_to_end(random_command(), host->env);
    if (client->status != 0)
        vt_test_show(host->process);
    vt_test_assert_status(client, 0);
    stop_scattering(host);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_held_thread_holds_up_no_other),
        cmocka_unit_test(the_rendering_tests_pass_when_scattered),
        cmocka_unit_test(the_random_program_passes_when_scattered),
    };
    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
