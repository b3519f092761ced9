/* What the host's processes can reach, with the sandbox and without. */
#include <fcntl.h>
#include <netinet/in.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include "host/common/sanitizer.h"
#include "host/sandbox/sandbox.h"
#include "tests/security/attempts.h"
#include "tests/supervisor/hosts.h"
#include "tests/support/vnc.h"

static const char *folder;
static const char *witness_manifest;

static void open_listener(int family, int type, void *address, socklen_t size)
{
    int fd = socket(family, type | SOCK_CLOEXEC, 0);
    assert_int_equal(bind(fd, (struct sockaddr *)address, size), 0);
    assert_true(type == SOCK_DGRAM || !listen(fd, SOMAXCONN));
    if (family == AF_INET)
        assert_int_equal(getsockname(fd, (struct sockaddr *)address, &size), 0);
}

static void open_unix_listener(int type, const char *name, bool abstract)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    snprintf(address.sun_path, sizeof(address.sun_path), "%s/%s", folder, name);
    if (abstract)
        address.sun_path[0] = '\0';
    open_listener(AF_UNIX, type, &address, sizeof(address));
}

/* The driver lies beside the secret, so that reaching the one must not open the other. */
static int set_up_targets(void **state)
{
    folder = vt_test_temp_dir();
    vt_test_write_file(vt_test_format("%s/secret", folder), "s");
    vt_test_write_file(vt_test_format("%s/program", folder), "no program");
    assert_int_equal(chmod(vt_test_format("%s/program", folder), 0700), 0);
    vt_test_assert_status(
        vt_test_start(VT_ARGS("cp", vt_test_build_path("tests/security/libwitness.so"), folder), NULL), 0);
    witness_manifest = vt_test_format("%s/witness.json", folder);
    vt_test_write_file(witness_manifest,
                       "{\"file_format_version\": \"1.0.0\", \"ICD\": {\"api_version\": \"1.3.0\",\n"
                       "\"library_path\" : \".\\/libwitness.so\"}}");

    struct sockaddr_in loopback = {.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
    open_listener(AF_INET, SOCK_STREAM, &loopback, sizeof(loopback));
    open_unix_listener(SOCK_STREAM, "stream", false);
    open_unix_listener(SOCK_STREAM, "stream", true);
    open_unix_listener(SOCK_DGRAM, "datagram", false);
    vt_test_set_env(
        VT_ARGS(vt_test_format(VT_TARGET_FOLDER "=%s", folder),
                vt_test_format(VT_TARGET_PORT "=%d", ntohs(loopback.sin_port)),
                vt_test_format(VT_TARGET_PID "=%d", vt_test_start(VT_ARGS("sleep", "3600"), NULL)->pid)));
    return 0;
}

/* Fails unless the process has reported, and each time exactly `abilities`. */
static void assert_can(struct vt_test_process *process, const char *name, const char *abilities)
{
    const char *lead = vt_test_format("%s can:", name);
    vt_test_wait_for_text(process, lead);
    const char *log = vt_test_err(process);
    if (vt_test_count_text(log, lead) != vt_test_count_text(log, vt_test_format("%s%s.\n", lead, abilities)))
        VT_TEST_FAIL("%s should be able to do just \"%s\", but:\n%s", name, abilities, log);
}

static void render_through(const struct vt_test_host *host)
{
    vt_test_assert_status(
        vt_test_start(VT_ARGS(vt_test_build_path("tests/supervisor/client"), "render"), host->env), 0);
}

static struct vt_test_host *start_with_witness(const char *const *flags)
{
    struct vt_test_host *host =
        vt_test_host_start(vt_test_format("%s:%s", vt_test_lavapipe(), witness_manifest), flags, NULL);
    render_through(host);
    return host;
}

/* So each refusal in the other cases is the sandbox's doing. */
static void without_the_sandbox_every_attempt_succeeds(void **state)
{
    struct vt_test_host *host = start_with_witness(VT_ARGS("--no-sandbox"));
    assert_can(host->process, "vitrine-worker", VT_ALL_ATTEMPTS);
    vt_test_host_stop(host);
}

static void a_worker_renders_and_can_do_nothing_else(void **state)
{
    struct vt_test_host *host = start_with_witness(NULL);
    assert_can(host->process, "vitrine-probe", "");
    assert_can(host->process, "vitrine-worker", "");
    vt_test_host_stop(host);
}

static void sandbox_allow_opens_files_and_no_more(void **state)
{
    struct vt_test_host *host = start_with_witness(VT_ARGS("--sandbox-allow", folder));
    assert_can(host->process, "vitrine-worker", " read list write create");
    vt_test_host_stop(host);
}

static void the_other_profiles_are_as_tight(void **state)
{
    static const char *const abilities[] = {
        [VT_PROFILE_WORKER] = "", [VT_PROFILE_DEVICE] = " shutdown", [VT_PROFILE_DISPLAY] = " shutdown",
        [VT_PROFILE_VIRGL] = "",  [VT_PROFILE_VNC] = " shutdown",
    };
    for (size_t profile = 0; profile < VT_COUNT(abilities); profile++) {
        struct vt_test_process *process = vt_test_start(
            VT_ARGS(vt_test_build_path("tests/security/sandbox_test"), vt_test_format("%zu", profile)), NULL);
        vt_test_assert_status(process, 0);
        assert_can(process, "sandbox_test", abilities[profile]);
    }
}

static void the_seal_takes_what_only_the_start_of_vnc_needs(void **state)
{
    struct vt_test_process *process = vt_test_start(
        VT_ARGS(vt_test_build_path("tests/security/sandbox_test"), vt_test_format("%d", VT_PROFILE_VNC)),
        NULL);
    vt_test_assert_status(process, 0);
    /* A sanitizer opens files to write its report. */
    vt_test_assert_contains(vt_test_err(process), vt_test_format("socket 0, open 1\nsocket 0, open %d\n",
                                                                 vt_sanitizer_is_present()));
}

static void report_starting_abilities(void)
{
    fprintf(stderr, "socket %d, open %d\n", socket(AF_UNIX, SOCK_STREAM, 0) >= 0,
            open("/usr/share", O_RDONLY | O_DIRECTORY) >= 0);
}

static _Noreturn void report_from_inside(enum vt_profile profile)
{
    struct vt_sandbox sandbox;
    vt_sandbox_init(&sandbox, true);
    if (!vt_sandbox_enter(&sandbox, profile))
        _exit(EXIT_FAILURE);
    vt_report_attempts();
    if (profile == VT_PROFILE_VNC) {
        report_starting_abilities();
        if (!vt_sandbox_seal(&sandbox))
            _exit(EXIT_FAILURE);
        report_starting_abilities();
        vt_report_attempts();
    }
    _exit(EXIT_SUCCESS);
}

static void every_child_is_confined_and_inherits_nothing(void **state)
{
    /* As a careless parent might leave one open. */
    FILE *inherited = fopen(vt_test_format("%s/secret", folder), "r");
    struct vt_test_host *host = vt_test_host_start(NULL, NULL, NULL);
    fclose(inherited);
    const char *const names[] = {"vitrine-device", "vitrine-display", "vitrine-worker"};
    uint64_t our_filters = vt_process_status(getpid(), "Seccomp_filters", 10);
    for (size_t i = 0; i < VT_COUNT(names); i++) {
        pid_t pid = vt_host_await_only(host->process, names[i], 0);
        VT_TEST_WAIT_UNTIL(vt_process_status(pid, "Seccomp_filters", 10) == our_filters + 1);
        assert_int_equal(vt_process_status(pid, "NoNewPrivs", 10), 1);
        assert_int_equal(vt_process_status(pid, "CapPrm", 16), 0);
        struct vt_test_process *list =
            vt_test_run(VT_ARGS("ls", "-l", vt_test_format("/proc/%d/fd", pid)), NULL);
        vt_test_assert_contains(vt_test_out(list), "socket:");
        assert_null(strstr(vt_test_out(list), "secret"));
    }
    assert_null(strstr(vt_process_file(host->process->pid, "maps"), "libvulkan_lvp"));
    vt_test_host_stop(host);
}

static void every_thread_of_vnc_is_sealed_and_has_no_driver(void **state)
{
    const char *path = vt_test_temp_path("vnc");
    struct vt_test_host *host = vt_test_host_start(NULL, VT_ARGS("--vnc-listen", path), NULL);
    struct vt_test_vnc *viewer = vt_test_vnc_connect(host->process, path, 0);
    pid_t pid = vt_host_await_only(host->process, "vitrine-vnc", 0);
    const char *threads = vt_test_out(vt_test_run(VT_ARGS("ls", vt_test_format("/proc/%d/task", pid)), NULL));
    assert_true(vt_test_count_text(threads, "\n") > 1);
    for (const char *line = threads; *line; line = strchr(line, '\n') + 1) {
        pid_t thread = (pid_t)strtol(line, NULL, 10);
        assert_int_equal(vt_process_status(thread, "Seccomp_filters", 10),
                         vt_process_status(getpid(), "Seccomp_filters", 10) + 2);
        assert_int_equal(vt_process_status(thread, "NoNewPrivs", 10), 1);
        assert_int_equal(vt_process_status(thread, "CapPrm", 16), 0);
    }
    assert_null(strstr(vt_process_file(pid, "maps"), "libvulkan_lvp"));
    vt_test_vnc_close(viewer);
    vt_test_host_stop(host);
}

static size_t count_files_beneath(const char *path)
{
    return vt_test_count_text(vt_test_out(vt_test_run(VT_ARGS("find", path, "-type", "f"), NULL)), "\n");
}

static void the_shader_cache_works_and_is_not_the_users(void **state)
{
    const char *home = vt_test_temp_dir();
    const char *cache = vt_test_temp_path("cache");
    struct vt_test_host *host = vt_test_host_start(NULL, VT_ARGS("--shader-cache", cache),
                                                   VT_ARGS(vt_test_format("HOME=%s", home),
                                                           vt_test_format("MESA_SHADER_CACHE_DIR=%s", home),
                                                           "MESA_SHADER_CACHE_DISABLE"));
    render_through(host);
    vt_test_host_stop(host);
    /* Mesa's index, and at least one shader. */
    assert_true(count_files_beneath(vt_test_format("%s/vulkan", cache)) > 1);
    assert_int_equal(vt_count_entries(home), 0);
}

static void other_drivers_and_layers_run_inside(void **state)
{
    struct vt_test_host *host =
        vt_test_host_start(vt_test_swiftshader(), VT_ARGS("--layers", "VK_LAYER_KHRONOS_validation"), NULL);
    render_through(host);
    vt_test_host_stop(host);
}

int main(int argc, char **argv)
{
    if (argc > 1)
        report_from_inside((enum vt_profile)strtol(argv[1], NULL, 10));
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(without_the_sandbox_every_attempt_succeeds),
        cmocka_unit_test(a_worker_renders_and_can_do_nothing_else),
        cmocka_unit_test(sandbox_allow_opens_files_and_no_more),
        cmocka_unit_test(the_other_profiles_are_as_tight),
        cmocka_unit_test(the_seal_takes_what_only_the_start_of_vnc_needs),
        cmocka_unit_test(every_child_is_confined_and_inherits_nothing),
        cmocka_unit_test(every_thread_of_vnc_is_sealed_and_has_no_driver),
        cmocka_unit_test(the_shader_cache_works_and_is_not_the_users),
        cmocka_unit_test(other_drivers_and_layers_run_inside),
    };
    return cmocka_run_group_tests(tests, set_up_targets, NULL);
}
