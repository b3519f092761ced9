/* Vitrine on queues that are independent and run late. */
#include "tests/async/runs.h"

static void check_through(struct vt_test_host *host, const char *const *command)
{
    struct vt_test_process *client = run_to_end(command, host->env);
    if (client->status != 0)
        vt_test_show(host->process);
    vt_test_assert_status(client, 0);
    vt_test_host_stop(host);
}

static void check_sequence(void **state)
{
    check_through(start_layered_host(NULL), async_command("sequences", VT_ARGS(*state)));
}

static void the_random_program_passes_on_the_layer(void **state)
{
    check_through(start_layered_host(NULL), random_command());
}

static void the_random_program_passes_on_lavapipe(void **state)
{
    check_through(vt_test_host_start(NULL, NULL, NULL), random_command());
}

static void the_rendering_tests_pass(void **state)
{
    const char *reference = record_reference(NULL, vt_test_temp_dir(), VT_ARGS(CORE_GROUPS));
    struct vt_test_host *host = start_layered_host(NULL);
    run_through(host, VT_ARGS(reference, CORE_GROUPS, "layered", "guarded-memory", "threads", "sharing",
                              "steady", "feedback"));
    vt_test_host_stop(host);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_random_program_passes_on_the_layer),
        cmocka_unit_test(the_random_program_passes_on_lavapipe),
        cmocka_unit_test(the_rendering_tests_pass),
    };
    struct CMUnitTest sequence_tests[SEQUENCE_COUNT];
    for (size_t i = 0; i < SEQUENCE_COUNT; i++)
        sequence_tests[i] = (struct CMUnitTest){sequences[i].name, check_sequence,
                                                .initial_state = (void *)sequences[i].name};
    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    const int failures = cmocka_run_group_tests(sequence_tests, NULL, NULL);
    return failures + cmocka_run_group_tests(tests, NULL, NULL);
}
