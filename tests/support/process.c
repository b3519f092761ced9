/* Starts, watches and stops a test's child processes. */
#include "tests/support/process.h"

#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/support/cleanup.h"

#define STOP_SECONDS 20

void vt_test_set_env(const char *const *env)
{
    for (; env && *env; env++) {
        if (strchr(*env, '='))
            putenv((char *)vt_test_format("%s", *env));
        else
            unsetenv(*env);
    }
}

/* A program that was built without AddressSanitizer can load a sanitized ICD only after the runtime. Its own
 * leaks are not ours to report. */
static void prepare_for_sanitizer(const char *const *argv)
{
    Dl_info runtime;
    const void *symbol = dlsym(RTLD_DEFAULT, "__asan_init");
    if (!symbol || !dladdr(symbol, &runtime) || !strstr(runtime.dli_fname, ".so"))
        return;
    setenv("LD_PRELOAD", runtime.dli_fname, 1);

    const char *program = argv[0];
    for (; *argv; argv++) {
        if (strcmp(*argv, "--") == 0 && argv[1])
            program = argv[1];
    }
    if (strncmp(program, VT_BUILD_DIR, strlen(VT_BUILD_DIR)) != 0)
        setenv("LSAN_OPTIONS", "detect_leaks=0", 1);
}

static void redirect(int fd, const char *path, int flags)
{
    int file = open(path, flags, 0600);
    if (file < 0 || dup2(file, fd) < 0)
        _exit(126);
    if (file != fd)
        close(file);
}

static _Noreturn void become(const struct vt_test_process *process, const char *const *argv,
                             const char *const *env, int input)
{
    setpgid(0, 0);
    if (input < 0)
        redirect(STDIN_FILENO, "/dev/null", O_RDONLY);
    else
        dup2(input, STDIN_FILENO);
    redirect(STDOUT_FILENO, process->out.path, O_WRONLY | O_APPEND | O_CREAT);
    redirect(STDERR_FILENO, process->err.path, O_WRONLY | O_APPEND | O_CREAT);

    /* A shell starts its background jobs with SIGINT ignored, and that would be inherited. */
    signal(SIGINT, SIG_DFL);
    signal(SIGPIPE, SIG_DFL);
    prepare_for_sanitizer(argv);
    vt_test_set_env(env);
    execvp(argv[0], (char *const *)argv);
    dprintf(STDERR_FILENO, "cannot run %s: %s\n", argv[0], strerror(errno));
    _exit(127);
}

static bool reap_child(struct vt_test_process *process)
{
    int status;
    if (waitpid(process->pid, &status, WNOHANG) != process->pid)
        return false;
    process->status = WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
    if (kill(-process->pid, 0) != 0)
        vt_test_cleanup_remove(process->pid);
    return true;
}

static void signal_child(struct vt_test_process *process, int signal)
{
    kill(process->pid, signal);
}

struct vt_test_process *vt_test_start_with_input(const char *const *argv, const char *const *env, int input)
{
    struct vt_test_process *process = vt_test_alloc(sizeof(*process));
    process->name = vt_test_format("%s", argv[0]);
    process->out.path = vt_test_temp_path("out");
    process->err.path = vt_test_temp_path("err");
    process->reap = reap_child;
    process->signal = signal_child;

    process->pid = fork();
    if (process->pid < 0)
        VT_TEST_FAIL("cannot start %s: %s", argv[0], strerror(errno));
    if (process->pid == 0)
        become(process, argv, env, input);
    setpgid(process->pid, process->pid);
    vt_test_cleanup_add(process->pid);
    return process;
}

struct vt_test_process *vt_test_start(const char *const *argv, const char *const *env)
{
    return vt_test_start_with_input(argv, env, -1);
}

struct vt_test_process *vt_test_run(const char *const *argv, const char *const *env)
{
    struct vt_test_process *process = vt_test_start(argv, env);
    vt_test_wait(process, VT_TEST_TIMEOUT);
    return process;
}

bool vt_test_has_ended(struct vt_test_process *process)
{
    if (!process->ended)
        process->ended = process->reap(process);
    return process->ended;
}

int vt_test_wait(struct vt_test_process *process, double seconds)
{
    if (!VT_TEST_HOLDS_WITHIN(seconds, vt_test_has_ended(process))) {
        vt_test_stop(process);
        vt_test_show(process);
        VT_TEST_FAIL("%s did not end within %g s", process->name, seconds);
    }
    return process->status;
}

void vt_test_assert_status(struct vt_test_process *process, int status)
{
    if (vt_test_wait(process, VT_TEST_TIMEOUT) != status) {
        vt_test_show(process);
        VT_TEST_FAIL("%s ended with status %d, not %d", process->name, process->status, status);
    }
}

static bool has_written(struct vt_test_process *process, const char *text)
{
    return strstr(vt_test_out(process), text) || strstr(vt_test_err(process), text);
}

void vt_test_wait_for_text(struct vt_test_process *process, const char *text)
{
    (void)VT_TEST_HOLDS_WITHIN(VT_TEST_TIMEOUT, has_written(process, text) || vt_test_has_ended(process));
    if (!has_written(process, text)) {
        vt_test_show(process);
        VT_TEST_FAIL("%s did not print \"%s\"", process->name, text);
    }
}

void vt_test_signal(struct vt_test_process *process, int signal)
{
    if (!vt_test_has_ended(process))
        process->signal(process, signal);
}

int vt_test_stop(struct vt_test_process *process)
{
    vt_test_signal(process, SIGTERM);
    vt_test_signal(process, SIGCONT);
    if (!VT_TEST_HOLDS_WITHIN(STOP_SECONDS, vt_test_has_ended(process))) {
        vt_test_signal(process, SIGKILL);
        VT_TEST_WAIT_UNTIL(vt_test_has_ended(process));
    }
    if (process->pid && vt_test_cleanup_remove(process->pid))
        kill(-process->pid, SIGKILL);
    return process->status;
}

static const char *read_capture(struct vt_test_capture *capture)
{
    int fd = open(capture->path, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return "";
    struct stat file;
    if (fstat(fd, &file) == 0 && (size_t)file.st_size > capture->size) {
        char *text = realloc(capture->text, file.st_size + 1);
        if (!text)
            abort();
        ssize_t got = pread(fd, text + capture->size, file.st_size - capture->size, (off_t)capture->size);
        capture->size += VT_MAX(got, 0);
        capture->text = text;
        text[capture->size] = '\0';
    }
    close(fd);
    return capture->text ? capture->text : "";
}

const char *vt_test_out(struct vt_test_process *process)
{
    return read_capture(&process->out);
}

const char *vt_test_err(struct vt_test_process *process)
{
    return read_capture(&process->err);
}

void vt_test_show(struct vt_test_process *process)
{
    fflush(stdout);
    fprintf(stderr, "--- output of %s\n%s", process->name, vt_test_out(process));
    fprintf(stderr, "--- errors of %s\n%s---\n", process->name, vt_test_err(process));
}

void vt_test_adopt_cases(struct vt_test_process *process, double seconds)
{
    int status = vt_test_wait(process, seconds);
    /* tests/run counts the cases that it sees on standard output. */
    fputs(vt_test_out(process), stdout);
    fflush(stdout);
    fputs(vt_test_err(process), stderr);
    if (status != 0)
        VT_TEST_FAIL("%s ended with status %d", process->name, status);
    if (!strstr(vt_test_out(process), "[       OK ]"))
        VT_TEST_FAIL("%s ran no case", process->name);
}
