/* What the host makes of machines whose GPU it cannot use, and of their kernels. */
#include <errno.h>

#include "tests/hardware/machines.h"
#include "tests/supervisor/hosts.h"

#define NO_VARIABLES "VK_DRIVER_FILES", "VK_ICD_FILENAMES"

static struct vt_test_process *run_on(const char *const *devices, const char *const *command,
                                      const char *const *env)
{
    const char *const *script = VT_ARGS(vt_test_source_path("tests/hardware/machine.sh"), vt_test_temp_dir());
    const char *const *argv =
        vt_test_join(vt_test_join(script, devices), vt_test_join(VT_ARGS("--"), command));
    return vt_test_run(argv, vt_test_join(vt_test_host_env(NULL), env));
}

/* With `cause` NULL, there must be no warning. */
static void assert_warning(const char *const *devices, const char *const *flags, const char *const *env,
                           const char *cause)
{
    struct vt_test_process *check =
        run_on(devices, vt_host_argv(vt_test_join(flags, VT_ARGS("--check", "--local=unused"))), env);
    struct vt_test_process *host =
        run_on(devices, vt_host_argv(vt_test_join(flags, VT_ARGS("--", "true"))), env);
    vt_test_assert_status(check, 0);
    vt_test_assert_status(host, 0);
    const char *lead = "Vulkan renders in software, and not on the GPU";
    assert_int_equal(vt_test_count_text(vt_test_out(check), vt_test_format("WARN  driver         %s", lead)),
                     !!cause);
    assert_int_equal(vt_test_count_text(vt_test_err(host), lead), !!cause);
    if (!cause)
        return;
    vt_test_assert_contains(vt_test_out(check), cause);
    vt_test_assert_contains(vt_test_err(host), cause);
}

static void a_gpu_that_goes_unused_is_told_with_the_cause(void **state)
{
    const char *const *usable = VT_ARGS("card=amdgpu", "node=open");
    assert_warning(VT_ARGS("card="), NULL, NULL, "0000:03:00.0: no kernel driver has taken it");
    assert_warning(VT_ARGS("card=amdgpu", "node=absent"), NULL, NULL,
                   "renderD128 of amdgpu: there is no /dev/dri/renderD128; give this container");
    assert_warning(VT_ARGS("card=amdgpu", "node=forbidden"), NULL, NULL,
                   "does not open (Permission denied); add this user to the group render");
    assert_warning(usable, VT_ARGS("--gpu=llvmpipe"), NULL, "--gpu chooses so");
    assert_warning(usable, NULL, NULL, "VK_DRIVER_FILES narrows the drivers");
    assert_warning(usable, NULL, VT_ARGS(NO_VARIABLES),
                   "no Vulkan driver takes it; install mesa-vulkan-drivers");
    assert_warning(VT_ARGS("card=nvidia"), NULL, VT_ARGS(NO_VARIABLES), "install nvidia-vulkan-icd");
}

static void software_is_no_news_without_a_gpu_to_use(void **state)
{
    assert_warning(NULL, NULL, NULL, NULL);
    assert_warning(VT_ARGS("card=vfio-pci"), NULL, NULL, NULL);
    assert_warning(VT_ARGS("card=virtio-pci", "node=open"), NULL, NULL, NULL);
}

static void an_unreadable_render_node_is_told_and_passed_over(void **state)
{
    const char *const *flags = VT_ARGS("--render-node=/dev/dri/renderD128", "--",
                                       vt_test_build_path("tests/supervisor/client"), "render");
    struct vt_test_process *host =
        run_on(VT_ARGS("card=amdgpu", "node=forbidden"), vt_host_argv(flags), NULL);
    vt_test_assert_status(host, 0);
    vt_test_assert_contains(vt_test_err(host),
                            "cannot open --render-node /dev/dri/renderD128 (Permission denied)");
}

static void threads_can_be_named_only_beside_nvidias_driver(void **state)
{
    const char *const *command = VT_ARGS(vt_test_build_path("tests/hardware/name_thread"));
    vt_test_assert_status(run_on(VT_ARGS("nvidia"), command, NULL), 0);
    vt_test_assert_status(run_on(NULL, command, NULL), EACCES);
}

static void larger_pages_are_refused_by_name(void **state)
{
    for (unsigned kib = 16; kib <= 64; kib *= 4) {
        const char *const *env =
            vt_test_join(modelled_kernel_env(), VT_ARGS(vt_test_format("VT_TEST_PAGE_SIZE=%u", kib << 10)));
        const char *cause = vt_test_format("the host's kernel has pages of %u KiB", kib);
        struct vt_test_process *host = vt_host_launch(VT_ARGS("--check", "--local=unused"), env);
        vt_test_assert_status(host, 1);
        vt_test_assert_contains(vt_test_out(host), vt_test_format("FAIL  memory import  %s", cause));
    }
}

/* The first client has the spare, and the second a worker that starts after the device has been hidden. */
static void udmabuf_outlasts_a_device_cgroup(void **state)
{
    const char *sign = vt_test_temp_path("confined");
    const char *const *env =
        vt_test_join(profile_env("nvk"), VT_ARGS(vt_test_format("VT_TEST_CGROUP=%s", sign)));
    struct vt_test_host *host = vt_test_host_start(NULL, discrete_flags(), env);
    vt_test_write_file(sign, "");
    run_through(host, VT_ARGS("memory:a_small_buffer_is_coherent"));
    run_through(host, VT_ARGS("memory:a_small_buffer_is_coherent"));
    vt_test_host_stop(host);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_gpu_that_goes_unused_is_told_with_the_cause),
        cmocka_unit_test(software_is_no_news_without_a_gpu_to_use),
        cmocka_unit_test(an_unreadable_render_node_is_told_and_passed_over),
        cmocka_unit_test(threads_can_be_named_only_beside_nvidias_driver),
        cmocka_unit_test(larger_pages_are_refused_by_name),
        cmocka_unit_test(udmabuf_outlasts_a_device_cgroup),
    };
    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
