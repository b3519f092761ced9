/* The real RADV as the host's driver, in the sandbox, under Mesa's DRM shim. */
#include "tests/hardware/machines.h"
#include "tests/supervisor/hosts.h"

#include <vulkan/vulkan_core.h>

static struct vt_test_process *launch(const char *const *flags, const char *const *env)
{
    const char *const *both =
        vt_test_driver_env(vt_test_format("%s:%s", vt_test_lavapipe(), radv_manifest()));
    struct vt_test_process *host = vt_host_launch(vt_test_join(VT_ARGS(STAND_IN_FLAGS), flags),
                                                  vt_test_join(vt_test_join(both, radv_env("navi21")), env));
    vt_test_wait(host, RUN_TIMEOUT);
    return host;
}

static const char *check(const char *const *flags, const char *const *env, int status)
{
    struct vt_test_process *host = launch(vt_test_join(VT_ARGS("--check", "--local=unused"), flags), env);
    vt_test_assert_status(host, status);
    return vt_test_out(host);
}

static void check_chip(const char *chip, const char *name)
{
    const char *reference = vt_test_format("--reference=%s", vt_test_temp_dir());
    run_natively(radv_manifest(), VT_ARGS(reference, "capabilities", "binaries"), radv_env(chip));
    struct vt_test_host *host = vt_test_host_start(radv_manifest(), VT_ARGS(STAND_IN_FLAGS), radv_env(chip));
    pid_t worker = vt_host_await_only(host->process, "vitrine-worker", 0);
    VT_TEST_WAIT_UNTIL(strstr(vt_process_file(worker, "maps"), "libvulkan_radeon"));
    assert_int_equal(vt_process_status(worker, "Seccomp", 10), 2);

    run_through(host, VT_ARGS(reference, "capabilities", "entry-points", "hardware", "compiler",
                              "memory:memory_requirements", "steady:a_pool_is_filled_past_its_end",
                              "memory:memory_types_are_in_order", "features", "binaries", "shared-queue"));
    run_through(host, VT_ARGS(reference, "--complete", "first-addresses"));
#ifdef VK_EXT_device_generated_commands
    run_through(host, VT_ARGS(reference, "generated:a_sequence_is_preprocessed_and_submitted"));
#endif
    struct vt_test_process *info = vt_test_run(VT_ARGS("vulkaninfo"), host->env);
    vt_test_assert_status(info, 0);
    vt_test_assert_contains(vt_test_out(info), name);
    assert_null(strstr(vt_test_out(info), "VK_EXT_descriptor_buffer"));
    vt_test_host_stop(host);
    assert_null(strstr(vt_test_err(host->process), "vitrine-host"));
}

static void as_navi_21(void **state)
{
    check_chip("navi21", "(RADV NAVI21))");
}

static void as_renoir(void **state)
{
    check_chip("renoir", "(RADV RENOIR))");
}

static void a_gpu_that_writes_nothing_fails_the_probe(void **state)
{
    struct vt_test_process *host =
        vt_host_launch(VT_ARGS("--check", "--local=unused"),
                       vt_test_join(vt_test_driver_env(radv_manifest()), radv_env("navi21")));
    vt_test_assert_status(host, 1);
    vt_test_assert_contains(vt_test_out(host),
                            "host pointer: the processor misses the GPU's writes, in round 1;");
}

static void caches_that_are_not_snooped_fail_the_probe(void **state)
{
    vt_test_assert_contains(check(NULL, NULL, 0), "ok    memory import  udmabuf");
    vt_test_assert_contains(check(NULL, VT_ARGS("VT_TEST_CACHES=stale"), 1),
                            "udmabuf: the processor misses the GPU's writes, in round 11");
    vt_test_assert_contains(check(NULL, VT_ARGS("VT_TEST_CACHES=dirty"), 1),
                            "udmabuf: the GPU misses the processor's writes, in round 11");
}

static void the_usual_limits_of_udmabuf_are_told(void **state)
{
    const char *warning =
        "udmabuf's limits fail allocations of over 64 MiB, and scattered ones of over 4 MiB";
    vt_test_assert_contains(check(NULL, VT_ARGS(USUAL_UDMABUF), 0),
                            vt_test_format("WARN  memory import  %s", warning));
    vt_test_assert_contains(vt_test_err(launch(VT_ARGS("--", "true"), VT_ARGS(USUAL_UDMABUF))), warning);
    assert_null(strstr(check(NULL, NULL, 0), "WARN"));
}

static void assert_choice(const char *const *flags, const char *name)
{
    struct vt_test_process *host =
        launch(vt_test_join(VT_ARGS("--check"), flags), VT_ARGS("AMDGPU_GPU_ID=renoir", "VT_TEST_RIVAL=1"));
    const char *line = strstr(vt_test_out(host), "ok    driver ");
    assert_non_null(line);
    vt_test_assert_contains(vt_test_format("%.*s", (int)strcspn(line, "\n"), line), name);
}

static void the_render_node_chooses_the_gpu(void **state)
{
    assert_choice(NULL, "llvmpipe");
    assert_choice(VT_ARGS("--render-node=/dev/null"), "llvmpipe");
    assert_choice(VT_ARGS("--render-node=/dev/dri/renderD128"), "(RADV RENOIR)");
    assert_choice(VT_ARGS("--render-node=/dev/dri/renderD128", "--no-virgl"), "(RADV RENOIR)");
    assert_choice(VT_ARGS("--render-node=/dev/dri/renderD128", "--gpu=llvmpipe"), "llvmpipe");
}

static void a_gpu_that_is_hidden_later_is_named_and_not_replaced(void **state)
{
    const char *sign = vt_test_temp_path("confined");
    const char *script = vt_test_format("vulkaninfo --summary && touch %s && ! vulkaninfo --summary", sign);
    struct vt_test_process *host =
        launch(VT_ARGS("--", "sh", "-c", script), VT_ARGS(vt_test_format("VT_TEST_CGROUP=%s", sign)));
    vt_test_assert_status(host, 0);
    vt_test_assert_contains(vt_test_out(host), "RADV NAVI21");
    assert_null(strstr(vt_test_out(host), "llvmpipe"));
    vt_test_assert_contains(vt_test_err(host), "the host can no longer open AMD Radeon RX 6800");
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(as_navi_21),
        cmocka_unit_test(as_renoir),
        cmocka_unit_test(a_gpu_that_writes_nothing_fails_the_probe),
        cmocka_unit_test(caches_that_are_not_snooped_fail_the_probe),
        cmocka_unit_test(the_usual_limits_of_udmabuf_are_told),
        cmocka_unit_test(the_render_node_chooses_the_gpu),
        cmocka_unit_test(a_gpu_that_is_hidden_later_is_named_and_not_replaced),
    };
    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
