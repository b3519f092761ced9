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

static void the_random_program_loses_the_device_for_a_set(void **state)
{
    /* Other faults may come first. */
    for (uint32_t seed = 1; seed <= 200; seed++) {
        const char *log = fail_through_release(
            async_command("random", VT_ARGS(vt_test_format("--seed=%u", seed), "--seeds=1000")));
        if (strstr(log, "the device is lost: vkAllocateDescriptorSets"))
            return;
    }
    fail_msg("no seed has lost the device for a set");
}

static void the_random_program_gets_a_wrong_answer(void **state)
{
    for (uint32_t seed = 1; seed <= 200; seed++) {
        const char *log = fail_through_release(async_command(
            "random", VT_ARGS(vt_test_format("--seed=%u", seed), "--seeds=1000", "--no-failures")));
        if (strstr(log, "wrong answer"))
            return;
    }
    fail_msg("no seed has got a wrong answer");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_sequence_fails),
        cmocka_unit_test(the_random_program_loses_the_device_for_a_set),
        cmocka_unit_test(the_random_program_gets_a_wrong_answer),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
