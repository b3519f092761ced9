/* What the host makes of machines whose GPU it cannot use, and of their kernels. */
#include <errno.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/utsname.h>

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

static const char *check_as(const char *profile, const char *const *devices)
{
    const char *const *flags = vt_test_join(discrete_flags(), VT_ARGS("--check", "--local=unused"));
    struct vt_test_process *check = run_on(devices, vt_host_argv(flags), profile_env(profile));
    vt_test_assert_status(check, 0);
    return vt_test_out(check);
}

static void nvidias_driver_is_told_to_need_its_modeset_device(void **state)
{
    const char *report = check_as("nvidia", VT_ARGS("nvidia"));
    vt_test_assert_contains(report, "WARN  driver         there is no /dev/nvidia-modeset");
    vt_test_assert_contains(report, "run nvidia-modprobe -m");
    vt_test_assert_contains(check_as("nvidia", VT_ARGS("nvidia", "modeset=forbidden")),
                            "WARN  driver         /dev/nvidia-modeset does not open (Permission denied)");
    assert_null(strstr(check_as("nvidia", VT_ARGS("nvidia", "modeset=open")), "modeset"));
    assert_null(strstr(check_as("anv-integrated", VT_ARGS("nvidia")), "modeset"));
}

static void write_qemu(const char *folder, const char *name, const char *version, const char *device)
{
    const char *path = vt_test_format("%s/%s", folder, name);
    vt_test_write_file(
        path, vt_test_format("#!/bin/sh\necho 'QEMU emulator version %s (test)'\necho 'name \"%s\"'\n",
                             version, device));
    assert_int_equal(chmod(path, 0700), 0);
}

/* The script needs its own PATH, so `path` is set after it. */
static const char *check_for_a_vm(const char *const *devices, const char *path, int status)
{
    const char *const *command =
        vt_test_join(VT_ARGS("env", vt_test_format("PATH=%s", path)), vt_host_argv(VT_ARGS("--check")));
    struct vt_test_process *check = run_on(devices, command, NULL);
    vt_test_assert_status(check, status);
    return vt_test_out(check);
}

static void qemu_is_found_under_red_hats_names(void **state)
{
    const char *path = vt_test_temp_dir();
    const char *libexec = vt_test_temp_dir();
    const char *const *devices = vt_test_join(VT_ARGS(vt_test_format("libexec=%s", libexec)), NULL);
    write_qemu(libexec, "qemu-kvm", "10.0.0", "virtio-gpu-pci");
    vt_test_assert_contains(check_for_a_vm(devices, path, 1),
                            "FAIL  QEMU           10.0.0 (/usr/libexec/qemu-kvm) has no vhost-user-gpu-pci");

    /* Of several, the first that has the device counts. */
    struct utsname system;
    uname(&system);
    write_qemu(path, vt_test_format("qemu-system-%s", system.machine), "10.1.0", "virtio-gpu-pci");
    write_qemu(libexec, "qemu-kvm", "10.2.0", "vhost-user-gpu-pci");
    const char *report = check_for_a_vm(devices, path, 0);
    vt_test_assert_contains(report, "ok    QEMU           10.2.0, ");
    vt_test_assert_contains(report, "(/usr/libexec/qemu-kvm)");
    write_qemu(path, "qemu-kvm", "10.3.0", "vhost-user-gpu-pci");
    vt_test_assert_contains(check_for_a_vm(devices, path, 0), "ok    QEMU           10.3.0, ");
}

static void advice_on_huge_pages_fits_the_kernel(void **state)
{
    const char *never = "shmem=always within_size advise [never] deny force";
    const char *advise = "shmem=always within_size [advise] never deny force";
    const char *path = vt_test_temp_dir();
    write_qemu(path, "qemu-kvm", "10.0.0", "vhost-user-gpu-pci");

    const char *report = check_for_a_vm(VT_ARGS(never, "reserved=0"), path, 0);
    vt_test_assert_contains(report, "note  huge pages     guest RAM gets none");
    vt_test_assert_contains(report, "write advise to /sys/kernel/mm/transparent_hugepage/shmem_enabled\n");
    assert_null(strstr(report, "hugetlb"));

    report = check_for_a_vm(VT_ARGS("reserved=8", "udmabuf"), path, 0);
    vt_test_assert_contains(report, "boot a kernel with transparent ones, or reserve some");
    assert_int_equal(vt_test_count_text(report, "huge pages"), 1);

    report = check_for_a_vm(VT_ARGS(advise, "reserved=8"), path, 0);
    vt_test_assert_contains(report, "ok    huge pages");
    vt_test_assert_contains(report, "on hugetlbfs has Vulkan only through /dev/udmabuf");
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
        cmocka_unit_test(nvidias_driver_is_told_to_need_its_modeset_device),
        cmocka_unit_test(qemu_is_found_under_red_hats_names),
        cmocka_unit_test(advice_on_huge_pages_fits_the_kernel),
        cmocka_unit_test(larger_pages_are_refused_by_name),
        cmocka_unit_test(udmabuf_outlasts_a_device_cgroup),
    };
    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
