/* Runs the parts of --self-test, each in a child that has a deadline: --check, the program of host/selftest/
 * on the driver itself, and the same as the command of a whole host. */
#include "host/supervisor/self_test.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "host/common/log.h"
#include "host/common/paths.h"
#include "host/common/sanitizer.h"
#include "host/supervisor/check.h"
#include "host/supervisor/children/spawn.h"
#include "host/supervisor/supervisor.h"

/* In seconds. Together they stay under a minute. */
#define CHECK_PATIENCE 15
#define NATIVE_PATIENCE 15
#define THROUGH_PATIENCE 25
#define SANITIZER_FACTOR 10

static struct vt_self_test_runs *runs; /* shared with the children */
static int log_file;

static int run_native(const struct vt_options *options)
{
    dup2(STDERR_FILENO, STDOUT_FILENO);
    vt_self_test_run(&options->config, &runs->native.outcome);
    return EXIT_SUCCESS;
}

static int run_client(void)
{
    prctl(PR_SET_PDEATHSIG, (long)SIGKILL);
    vt_self_test_run(NULL, &runs->through.outcome);
    return EXIT_SUCCESS;
}

static int run_through(const struct vt_options *options)
{
    dup2(log_file, STDOUT_FILENO);
    dup2(log_file, STDERR_FILENO);
    return vt_supervise(options);
}

/* Returns whether the child succeeded. `ending` receives how it ended. */
static bool run_child(int (*run)(const struct vt_options *), const struct vt_options *options,
                      uint64_t seconds, char ending[64])
{
    fflush(NULL);
    pid_t pid = fork();
    if (!pid) {
        prctl(PR_SET_PDEATHSIG, (long)SIGKILL);
        int status = run(options);
        fflush(NULL);
        _exit(status);
    }
    if (pid < 0) {
        snprintf(ending, 64, "could not start (%m)");
        return false;
    }
    seconds *= vt_sanitizer_is_present() ? SANITIZER_FACTOR : 1;
    int status = 0;
    for (uint64_t deadline = vt_deadline(seconds * 1000 * VT_MS); !waitpid(pid, &status, WNOHANG);
         usleep(10000)) {
        if (vt_now() < deadline)
            continue;
        /* It is not waited for, since a GPU that hangs can keep it in the kernel. */
        kill(pid, SIGKILL);
        snprintf(ending, 64, "did not finish in %u s", (unsigned)seconds);
        return false;
    }
    snprintf(ending, 64, "%s", vt_describe_ending(status).text);
    return !status;
}

static bool run_check(const struct vt_options *options)
{
    char ending[64];
    bool has_passed = run_child(vt_check, options, CHECK_PATIENCE, ending);
    if (!has_passed)
        vt_check_print(VT_VERDICT_FAIL, "check", "it %s", ending);
    return has_passed;
}

int vt_self_test(const struct vt_options *given)
{
    struct vt_options options = *given;
    options.command = (char *[]){"the self-test", NULL};
    options.routine = run_client;
    struct vt_config *config = &options.config;
    bool has_desktop = *vt_getenv_or("WAYLAND_DISPLAY", "") || *vt_getenv_or("DISPLAY", "");
    if (has_desktop && !config->window_count && !config->host_displays)
        config->windows[config->window_count++] =
            (struct vt_window_size){VT_SELF_TEST_SIDE, VT_SELF_TEST_SIDE};

    runs = mmap(NULL, sizeof(*runs), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    log_file = memfd_create("vitrine-log", MFD_CLOEXEC);
    if (runs == MAP_FAILED || log_file < 0) {
        vt_log("cannot start the self-test: %m; free some memory");
        return EXIT_FAILURE;
    }
    signal(SIGCHLD, SIG_DFL);
    vt_self_test_describe_machine();
    bool has_passed = run_check(&options);
    run_child(run_native, &options, NATIVE_PATIENCE, runs->native.ending);
    has_passed &= run_child(run_through, &options, THROUGH_PATIENCE, runs->through.ending);
    (void)!pread(log_file, runs->log, sizeof(runs->log) - 1, 0);
    has_passed &= vt_self_test_judge(runs, config);
    puts(has_passed ? "The self-test passed."
                    : "The self-test FAILED. Please paste all of this into a bug report.");
    return has_passed && !fflush(stdout) ? EXIT_SUCCESS : EXIT_FAILURE;
}
