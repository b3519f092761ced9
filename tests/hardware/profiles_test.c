/* The rendering tests on lavapipe, with the memory types, queues and import rules of each kind of GPU. */
#include "tests/hardware/machines.h"

struct expectation {
    const char *profile;
    const char *import;
    bool has_descriptor_buffers;
};

static void check_profile(void **state)
{
    const struct expectation *gpu = *state;
    static const char *reference;
    if (!reference)
        reference = record_reference(NULL, vt_test_temp_dir(), VT_ARGS(CORE_GROUPS));
    const char *const *env = vt_test_join(vt_test_host_env(NULL), profile_env(gpu->profile));
    struct vt_test_process *check = vt_test_run(
        vt_test_join(VT_ARGS(vt_test_host_program(), "--check", "--local=unused"), discrete_flags()), env);
    vt_test_assert_contains(vt_test_out(check), vt_test_format("ok    memory import  %s", gpu->import));

    struct vt_test_host *host = vt_test_host_start(NULL, discrete_flags(), env);
    run_through(host, VT_ARGS(reference, CORE_GROUPS, "hardware", "guarded-memory", "sharing", "steady"));
    const char *info = vt_test_out(vt_test_run(VT_ARGS("vulkaninfo"), host->env));
    vt_test_assert_contains(info, "Vitrine (llvmpipe");
    assert_int_equal(strstr(info, "VK_EXT_descriptor_buffer") != NULL, gpu->has_descriptor_buffers);
    vt_test_host_stop(host);
}

int main(int argc, char **argv)
{
    static struct expectation gpus[] = {
        {"radv", "udmabuf", false},        {"amdvlk", "host-pointer", true},
        {"anv-arc", "host-pointer", true}, {"anv-integrated", "host-pointer", true},
        {"nvk", "udmabuf", true},          {"nvidia", "host-pointer", true},
    };
    struct CMUnitTest tests[VT_COUNT(gpus)];
    for (size_t i = 0; i < VT_COUNT(gpus); i++)
        tests[i] = (struct CMUnitTest){gpus[i].profile, check_profile, .initial_state = &gpus[i]};
    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
