/* The programs of this folder find the faults of release 6658803, which VITRINE_TEST_HOST and
 * VITRINE_TEST_ICD must name. So a change to them or to the layer that hides a fault shows here. */
#include "tests/async/runs.h"

/* Returns what the client and the host have printed. */
static const char *fail_through_release(const char *const *command)
{
    struct vt_test_host *host = start_layered_host(NULL);
    struct vt_test_process *client = run_to_end(command, host->env);
    vt_test_assert_status(client, 1);
    vt_test_host_stop(host);
    return vt_test_format("%s%s", vt_test_err(client), vt_test_err(host->process));
}

static void each_sequence_fails(void **state)
{
    for (size_t i = 0; i < SEQUENCE_COUNT; i++) {
        const char *log = fail_through_release(async_command("sequences", VT_ARGS(sequences[i].name)));
        vt_test_assert_contains(log, sequences[i].fault);
    }
}

/* A run ends at its first fault, which may be another. */
static void assert_random_program_finds(const char *fault, const char *const *options)
{
    for (uint32_t seed = 1; seed <= 200; seed++) {
        const char *const *seeds = VT_ARGS(vt_test_format("--seed=%u", seed), "--seeds=1000");
        if (strstr(fail_through_release(async_command("random", vt_test_join(seeds, options))), fault))
            return;
    }
    fail_msg("no seed has ended with \"%s\"", fault);
}

static void the_random_program_finds_each_kind_of_fault(void **state)
{
    assert_random_program_finds("the device is lost: vkAllocateDescriptorSets", NULL);
    for (const char *const *fault = VT_ARGS("wrong answer: query pool", "wrong answer: timeline",
                                            "second signal", "QueryPool while a pending command");
         *fault; fault++)
        assert_random_program_finds(*fault, VT_ARGS("--no-failures"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_sequence_fails),
        cmocka_unit_test(the_random_program_finds_each_kind_of_fault),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
