/* qemu/run as its users meet it: the report, a command's streams and status, shares, and every way to end. */
#include <dirent.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "tests/support/servers.h"
#include "tests/support/vm.h"

#define LAUNCHER_FAILED 125
#define MAX_FAMILY 64

static struct vt_test_process *launch(const char *const *arguments, const char *const *env, int input)
{
    return vt_test_start_with_input(vt_test_join(vt_test_vm_launcher(), arguments),
                                    vt_test_join(vt_test_host_env(NULL), env), input);
}

static void reports_the_host_drivers_answers(void **state)
{
    const char *screenshot = vt_test_temp_path("console.png");
    struct vt_test_process *run = launch(VT_ARGS("--screenshot", screenshot), NULL, -1);
    vt_test_assert_status(run, 0);

    const char *report = vt_test_out(run);
    vt_test_assert_contains(report, "Vitrine");
    vt_test_assert_contains(report, "llvmpipe");
    vt_test_assert_contains(report, "B8G8R8A8_SRGB");
    /* Lavapipe has headless surfaces from Debian 13 on. Before that, only the private Xvfb gives it one. */
    bool had_xvfb = strstr(vt_test_err(run), "private Xvfb");
    vt_test_assert_contains(report, had_xvfb ? "unmapped window" : "headless surface");
    assert_null(strstr(report, "format properties"));

    const uint32_t console_grey = 0xaaaaaa;
    assert_true(vt_test_image_count(vt_test_image_read_png(screenshot), console_grey) > 100);
}

/* Bytes of every value, with many that could begin the mark at the end of a stream. */
static const char *write_noise(size_t size)
{
    uint8_t *noise = vt_test_alloc(size);
    for (size_t i = 0; i < size; i++)
        noise[i] = i % 3 == 0 || i == size - 1 ? 0xff : (uint8_t)(i * 2654435761u >> 13);
    const char *path = vt_test_temp_path("noise");
    int fd = open(path, O_WRONLY | O_CREAT | O_CLOEXEC, 0600);
    assert_int_equal(write(fd, noise, size), size);
    close(fd);
    return path;
}

static void carries_streams_status_and_shares(void **state)
{
    const size_t size = 1 << 20;
    const char *noise = write_noise(size);
    const char *share = vt_test_format("%s/a b,c", vt_test_temp_dir());
    const char *private = vt_test_temp_path("unshared");
    vt_test_assert_status(vt_test_start(VT_ARGS("mkdir", share), NULL), 0);

    const char *script = "cat; echo \"$3\" >/dev/stderr; env >\"$1/env\"; pwd >\"$1/pwd\"; "
                         "echo lost >\"$2\" || exit 1; sleep 1000 & exit 42";
    int input = open(noise, O_RDONLY | O_CLOEXEC);
    struct vt_test_process *run =
        launch(VT_ARGS("--share", share, "--", "sh", "-c", script, "sh", share, private, "it's $a \"word\""),
               VT_ARGS("VK_LOADER_DRIVERS_SELECT=*lvp*"), input);
    close(input);
    vt_test_assert_status(run, 42);

    const char *output = vt_test_out(run);
    assert_int_equal(run->out.size, size);
    assert_memory_equal(output, vt_test_read_file(noise, NULL), size);
    vt_test_assert_contains(vt_test_err(run), "\nit's $a \"word\"\n");
    assert_null(strstr(vt_test_err(run), "[    "));

    char here[4096];
    assert_string_equal(vt_test_read_file(vt_test_format("%s/pwd", share), NULL),
                        vt_test_format("%s\n", getcwd(here, sizeof(here))));
    assert_int_not_equal(access(private, F_OK), 0);

    const char *env = vt_test_read_file(vt_test_format("%s/env", share), NULL);
    vt_test_assert_contains(env, vt_test_format("VK_DRIVER_FILES=%s\n", vt_test_icd_manifest()));
    vt_test_assert_contains(env, vt_test_format("VK_ICD_FILENAMES=%s\n", vt_test_icd_manifest()));
    assert_null(strstr(env, "lvp"));
    assert_null(strstr(env, "DISPLAY"));
}

static void waits_for_a_command_that_closed_its_output(void **state)
{
    vt_test_assert_status(launch(VT_ARGS("--", "sh", "-c", "exec >&- 2>&-; sleep 1; kill -9 $$"), NULL, -1),
                          128 + SIGKILL);
}

static bool is_empty(const char *path)
{
    DIR *folder = opendir(path);
    size_t entries = 0;
    while (folder && readdir(folder))
        entries++;
    if (folder)
        closedir(folder);
    return entries == 2;
}

static size_t count_alive(const pid_t *pids, size_t count)
{
    size_t alive = 0;
    for (size_t i = 0; i < count; i++)
        alive += vt_test_is_alive(pids[i]);
    return alive;
}

static void ctrl_c_leaves_nothing(void **state)
{
    const char *scratch = vt_test_temp_dir();
    struct vt_test_process *run = launch(VT_ARGS("--", "sh", "-c", "echo running; sleep 1000"),
                                         VT_ARGS(vt_test_format("TMPDIR=%s", scratch)), -1);
    vt_test_wait_for_text(run, "running\n");
    assert_true(vt_test_find_descendant(run->pid, "qemu-system"));
    assert_true(vt_test_find_descendant(run->pid, "vitrine-host"));
    assert_false(is_empty(scratch));
    pid_t family[MAX_FAMILY];
    size_t count = vt_test_descendants(run->pid, family, MAX_FAMILY);

    /* A terminal signals the whole group. */
    kill(-run->pid, SIGINT);
    vt_test_assert_status(run, 128 + SIGINT);
    assert_int_equal(count_alive(family, count), 0);
    assert_true(is_empty(scratch));
}

static void sigkill_leaves_no_process(void **state)
{
    struct vt_test_process *run =
        launch(VT_ARGS("--", "sleep", "1000"), VT_ARGS(vt_test_format("TMPDIR=%s", vt_test_temp_dir())), -1);
    VT_TEST_WAIT_UNTIL(vt_test_find_descendant(run->pid, "qemu-system"));
    pid_t family[MAX_FAMILY];
    size_t count = vt_test_descendants(run->pid, family, MAX_FAMILY);
    vt_test_signal(run, SIGKILL);
    VT_TEST_WAIT_UNTIL(count_alive(family, count) == 0);
}

static void explains_each_failure(void **state)
{
    const struct {
        const char *const *arguments;
        const char *reason;
    } cases[] = {
        {VT_ARGS("--memory", "lots"), "--memory takes a size"},
        {VT_ARGS("--monitors=17"), "from 1 to 16"},
        {VT_ARGS("--kernel", "5.10"), "6.1 or 6.12"},
        {VT_ARGS("--share", "/nonexistent"), "a folder that exists"},
        {VT_ARGS("--screenshot", "/nonexistent/a.png"), "a folder that you can write to"},
        {VT_ARGS("--share"), "needs a value"},
        {VT_ARGS("vkcube"), "put -- before the command"},
        {VT_ARGS("--frobnicate"), "unknown option '--frobnicate'"},
        {VT_ARGS("--qemu-arg", "-frobnicate"), "-frobnicate: invalid option"},
    };
    for (size_t i = 0; i < VT_COUNT(cases); i++) {
        struct vt_test_process *run = launch(cases[i].arguments, NULL, -1);
        vt_test_assert_status(run, LAUNCHER_FAILED);
        vt_test_assert_contains(vt_test_err(run), cases[i].reason);
        assert_null(strstr(vt_test_err(run), "Traceback"));
        assert_string_equal(vt_test_out(run), "");
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(reports_the_host_drivers_answers),
        cmocka_unit_test(carries_streams_status_and_shares),
        cmocka_unit_test(waits_for_a_command_that_closed_its_output),
        cmocka_unit_test(ctrl_c_leaves_nothing),
        cmocka_unit_test(sigkill_leaves_no_process),
        cmocka_unit_test(explains_each_failure),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
