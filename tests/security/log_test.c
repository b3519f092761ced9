/* The log's relay: what a child can do with its standard descriptors, and what a bad log does to the host. */
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tests/supervisor/hosts.h"
#include "tests/support/vulkan/canvas.h"

#define POWERLESS "terminal 0, read 0, truncated 0, \\x1b[6n."

static const char *const *talker_env(const char *what)
{
    const char *manifest = vt_test_temp_path("icd.json");
    vt_test_write_file(manifest, vt_test_format("{\"file_format_version\": \"1.0.0\", \"ICD\": "
                                                "{\"api_version\": \"1.3.0\", \"library_path\": \"%s\"}}",
                                                vt_test_build_path("tests/security/libtalker.so")));
    return vt_test_join(vt_test_host_env(vt_test_format("%s:%s", vt_test_lavapipe(), manifest)),
                        VT_ARGS(vt_test_format("VT_TALK=%s", what)));
}

/* All three standard descriptors are `path`, open for reading and writing as a terminal's are. */
static struct vt_test_process *start_host_on(const char *path, const char *const *flags, const char *talk)
{
    const char *const *shell = VT_ARGS("sh", "-c", "exec \"$@\" <>\"$0\" >&0 2>&0", path);
    return vt_test_start(vt_test_join(shell, vt_host_argv(flags)), talker_env(talk));
}

/* Adds what `fd`, which does not block, has to `*text`, and returns whether that holds `part`. */
static bool has_said(int fd, const char **text, const char *part)
{
    char piece[4096];
    for (ssize_t size; (size = read(fd, piece, sizeof(piece))) > 0;)
        *text = vt_test_format("%s%.*s", *text, (int)size, piece);
    return strstr(*text, part);
}

static void a_child_cannot_read_or_command_the_terminal(void **state)
{
    int keyboard = posix_openpt(O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    assert_int_equal(unlockpt(keyboard), 0);
    int terminal = open(ptsname(keyboard), O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    assert_int_equal(write(keyboard, "secret\n", 7), 7);
    assert_int_equal(poll(&(struct pollfd){.fd = terminal, .events = POLLIN}, 1, -1), 1);

    vt_test_assert_status(start_host_on(ptsname(keyboard), VT_ARGS("--", "true"), "meddle"), 0);
    const char *screen = "";
    VT_TEST_WAIT_UNTIL(has_said(keyboard, &screen, "[6n."));
    vt_test_assert_contains(screen, POWERLESS);
    const char *typed = "";
    assert_true(has_said(terminal, &typed, "secret\n"));
    close(terminal);
    close(keyboard);
}

static void a_child_cannot_truncate_the_log(void **state)
{
    const char *const *shell = VT_ARGS("sh", "-c", "echo earlier >&2; exec \"$@\"", "sh");
    struct vt_test_process *host =
        vt_test_start(vt_test_join(shell, vt_host_argv(VT_ARGS("--", "true"))), talker_env("meddle"));
    vt_test_assert_status(host, 0);
    vt_test_assert_contains(vt_test_err(host), "earlier\n" POWERLESS "\n");
}

/* The report is more than a socket holds, and the host ends as soon as the probe has. */
static void last_words_arrive_whole_and_before_the_verdict(void **state)
{
    struct vt_test_process *host = vt_host_launch(VT_ARGS("--", "true"), talker_env("die"));
    vt_test_assert_status(host, EXIT_FAILURE);
    const char *log = vt_test_err(host);
    for (int i = 0; i < 5000; i++) {
        const char *line = vt_test_format("line %d of a long report\n", i);
        assert_int_equal(strncmp(log, line, strlen(line)), 0);
        log += strlen(line);
    }
    assert_ptr_equal(strstr(log, "last words\nvitrine-host: "), log);
    vt_test_assert_contains(log, "was killed by signal 9");
}

static const char *const *await_socket(const char *socket)
{
    VT_TEST_WAIT_UNTIL(vt_path_exists(socket));
    return vt_test_join(vt_test_driver_env(vt_test_icd_manifest()),
                        VT_ARGS(vt_test_format("VITRINE_SOCKET=%s", socket)));
}

/* The death of a worker and of the display process each make the supervisor log. */
static void assert_host_does_its_job(const char *log)
{
    const char *socket = vt_test_temp_path("socket");
    struct vt_test_process *host = start_host_on(log, VT_ARGS("--local", socket), "flood");
    const char *const *env = await_socket(socket);
    const char *const names[] = {"vitrine-worker", "vitrine-display"};
    for (size_t i = 0; i < VT_COUNT(names); i++) {
        pid_t pid = vt_host_await_only(host, names[i], 0);
        kill(pid, SIGKILL);
        vt_host_await_only(host, names[i], pid);
    }
    vt_test_assert_status(
        vt_test_start(VT_ARGS(vt_test_build_path("tests/supervisor/client"), "render"), env), 0);
    assert_int_equal(vt_test_stop(host), 0);
    assert_false(vt_path_exists(socket));
}

/* A pipe that is full, and that nobody reads but the caller. */
static int open_stuck_log(const char *path)
{
    assert_int_equal(mkfifo(path, 0600), 0);
    int fd = open(path, O_RDWR | O_NONBLOCK | O_CLOEXEC);
    assert_true(fd >= 0);
    while (write(fd, "filler.\n", 8) > 0)
        continue;
    return fd;
}

static void a_flood_does_not_stop_the_host(void **state)
{
    assert_host_does_its_job("/dev/null");
}

static void a_stuck_log_does_not_stop_the_host(void **state)
{
    const char *path = vt_test_temp_path("log");
    int log = open_stuck_log(path);
    assert_host_does_its_job(path);
    close(log);
}

static void cause_a_line(const struct vt_gpu *gpu)
{
    VkDeviceMemory memory;
    uint32_t type = vt_gpu_memory_type(gpu, ~0u, VT_DEVICE_ONLY);
    VT_EXPECT(VK_ERROR_OUT_OF_DEVICE_MEMORY, vt_gpu_try_allocate(gpu, 2 << 20, type, NULL, &memory));
}

static void a_log_that_comes_back_is_told_what_it_missed(void **state)
{
    const char *path = vt_test_temp_path("log");
    const char *socket = vt_test_temp_path("socket");
    int log = open_stuck_log(path);
    struct vt_test_process *host = start_host_on(
        path, VT_ARGS("--local", socket, "--max-log-rate=1000000", "--max-device-memory=1M"), "");
    vt_test_set_env(await_socket(socket));
    struct vt_gpu gpu;
    vt_gpu_init(&gpu, NULL);
    /* A socket of the usual size holds some hundreds. */
    for (int i = 0; i < 3000; i++)
        cause_a_line(&gpu);

    const char *text = "";
    VT_TEST_WAIT_UNTIL((cause_a_line(&gpu), has_said(log, &text, "worker 1: the log has not taken ")));
    vt_gpu_fini(&gpu);
    assert_int_equal(vt_test_stop(host), 0);
    close(log);
}

static void the_relay_has_room_for_sockets_and_the_command_keeps_its_limit(void **state)
{
    const char *const *shell = VT_ARGS("sh", "-c", "ulimit -Sn 64; ulimit -Hn 512; exec \"$@\"", "sh");
    const char *script = "ulimit -Sn; grep -c 'open files  *512  *512' /proc/$PPID/limits";
    struct vt_test_process *host =
        vt_test_start(vt_test_join(shell, vt_host_argv(VT_ARGS("--", "sh", "-c", script))), talker_env(""));
    vt_test_assert_status(host, 0);
    assert_string_equal(vt_test_out(host), "64\n1\n");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_child_cannot_read_or_command_the_terminal),
        cmocka_unit_test(a_child_cannot_truncate_the_log),
        cmocka_unit_test(last_words_arrive_whole_and_before_the_verdict),
        cmocka_unit_test(a_flood_does_not_stop_the_host),
        cmocka_unit_test(a_stuck_log_does_not_stop_the_host),
        cmocka_unit_test(the_relay_has_room_for_sockets_and_the_command_keeps_its_limit),
        cmocka_unit_test(a_log_that_comes_back_is_told_what_it_missed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
