/* A driver needs no temporary folder with room. With the argument "conda", this runs on conda-forge's
 * lavapipe, which keeps its memory in files. */
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "host/common/paths.h"
#include "tests/render/runs.h"
#include "tests/supervisor/hosts.h"

#define CONDA_PACKAGE "mesa-lavapipe=26.2"
#define INSTALL_SECONDS 1200

static const char *driver; /* NULL for Debian's lavapipe */

struct cramped_host {
    struct vt_test_process *process;
    const char *socket;
    const char *folder; /* its TMPDIR, as we reach it */
};

/* Its TMPDIR is a tmpfs with `options`, in namespaces of its own. The script `first` runs before it. */
static struct cramped_host start_cramped_host(const char *options, const char *first)
{
    const char *folder = vt_test_temp_dir();
    struct cramped_host host = {.socket = vt_test_temp_path("socket")};
    const char *script =
        vt_test_format("mount -t tmpfs -o %s none \"$TMPDIR\" || exit; %s; exec \"$@\"", options, first);
    host.process = vt_test_start(
        vt_test_join(VT_ARGS("unshare", "--map-root-user", "--mount", "sh", "-c", script, "sh"),
                     vt_host_argv(VT_ARGS("--local", host.socket))),
        vt_test_join(vt_test_host_env(driver),
                     VT_ARGS(vt_test_format("TMPDIR=%s", folder),
                             vt_test_format("XDG_RUNTIME_DIR=%s", folder), "MESA_SHADER_CACHE_DISABLE")));
    VT_TEST_WAIT_UNTIL(vt_path_exists(host.socket) || vt_test_has_ended(host.process));
    if (host.process->ended)
        VT_TEST_FAIL("the host has ended:\n%s", vt_test_err(host.process));
    host.folder = vt_test_format("/proc/%d/root%s", host.process->pid, folder);
    return host;
}

static void render(const struct cramped_host *host)
{
    const char *const *env = vt_test_join(vt_test_driver_env(vt_test_icd_manifest()),
                                          VT_ARGS(vt_test_format("VITRINE_SOCKET=%s", host->socket)));
    vt_test_assert_status(
        vt_test_start(VT_ARGS(vt_test_build_path("tests/supervisor/client"), "render"), env), 0);
}

/* Returns its log. */
static const char *stop(const struct cramped_host *host)
{
    assert_int_equal(vt_test_stop(host->process), 0);
    const char *log = vt_test_err(host->process);
    if (strstr(log, "killed by signal"))
        VT_TEST_FAIL("a process has crashed:\n%s", log);
    return log;
}

static void a_full_folder_costs_the_cache_until_there_is_room(void **state)
{
    const struct cramped_host host =
        start_cramped_host("size=16M", "head -c 16M /dev/zero >\"$TMPDIR/filler\"");
    render(&host);
    assert_int_equal(unlink(vt_test_format("%s/filler", host.folder)), 0);
    render(&host); /* takes a spare that may have found no room */
    render(&host);
    const char *const *find = VT_ARGS("find", host.folder, "-path", "*/vulkan/*", "-type", "f", "-not",
                                      "-name", "index", "-size", "+0");
    assert_string_not_equal(vt_test_out(vt_test_run(find, NULL)), "");
    vt_test_assert_contains(stop(&host), "goes on without a shader cache");
}

static void a_folder_that_fills_later_costs_no_worker(void **state)
{
    static const char page[4096];
    const struct cramped_host host = start_cramped_host("size=16M", ":");
    pid_t spare = vt_host_await_only(host.process, "vitrine-worker", 0);
    VT_TEST_WAIT_UNTIL(strstr(vt_process_file(spare, "maps"), "libvulkan_lvp"));
    int filler = open(vt_test_format("%s/filler", host.folder), O_WRONLY | O_CREAT | O_CLOEXEC, 0600);
    while (write(filler, page, sizeof(page)) > 0)
        continue;
    assert_int_equal(errno, ENOSPC);
    close(filler);
    render(&host);
    stop(&host);
}

/* There are inodes for the host's own folder, and none for the caches in it. */
static void a_folder_without_inodes_costs_the_cache(void **state)
{
    const struct cramped_host host = start_cramped_host("nr_inodes=3", ":");
    render(&host);
    vt_test_assert_contains(stop(&host), "going on without a shader cache");
}

static void the_rendering_tests_pass_in_the_sandbox(void **state)
{
    const char *reference = record_reference(driver, vt_test_temp_dir(), VT_ARGS("scenes", "memory"));
    struct vt_test_host *host = vt_test_host_start(driver, NULL, VT_ARGS("XDG_RUNTIME_DIR"));
    pid_t spare = vt_host_await_only(host->process, "vitrine-worker", 0);
    /* So this is a build that lacks memfd_create. */
    VT_TEST_WAIT_UNTIL(
        strstr(vt_test_out(vt_test_run(VT_ARGS("ls", "-l", vt_test_format("/proc/%d/fd", spare)), NULL)),
               "/memfd:mesa-shared"));
    run_through(host, VT_ARGS(reference, "scenes", "memory"));
    vt_test_host_stop(host);
}

static int install_conda_lavapipe(void **state)
{
    const char *cache = vt_getenv_or("XDG_CACHE_HOME", vt_test_format("%s/.cache", vt_getenv_or("HOME", "")));
    const char *prefix = vt_test_format("%s/vitrine/conda-lavapipe", cache);
    const char *sign = vt_test_format("%s/has-" CONDA_PACKAGE, prefix);
    if (!vt_path_exists(sign)) {
        vt_test_assert_status(vt_test_start(VT_ARGS("rm", "-rf", prefix), NULL), 0);
        struct vt_test_process *install =
            vt_test_start(VT_ARGS("micromamba", "create", "--yes", "--quiet", "--prefix", prefix,
                                  "--override-channels", "--channel", "conda-forge", CONDA_PACKAGE),
                          NULL);
        if (vt_test_wait(install, INSTALL_SECONDS))
            VT_TEST_FAIL("this test needs micromamba, and conda-forge within reach:\n%s",
                         vt_test_err(install));
        vt_test_write_file(sign, "");
    }
    driver = vt_test_format("%s/share/vulkan/icd.d/lvp_icd.x86_64.json", prefix);
    return 0;
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_full_folder_costs_the_cache_until_there_is_room),
        cmocka_unit_test(a_folder_that_fills_later_costs_no_worker),
        cmocka_unit_test(a_folder_without_inodes_costs_the_cache),
    };
    const struct CMUnitTest conda_tests[] = {
        cmocka_unit_test(the_rendering_tests_pass_in_the_sandbox),
        cmocka_unit_test(a_full_folder_costs_the_cache_until_there_is_room),
        cmocka_unit_test(a_folder_that_fills_later_costs_no_worker),
    };
    if (argc > 1)
        return cmocka_run_group_tests(conda_tests, install_conda_lavapipe, NULL);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
