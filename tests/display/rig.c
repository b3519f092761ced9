/* A display process by itself, with the test in the place of both its clients. */
#include "tests/display/rig.h"

#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "host/display/main.h"
#include "host/ipc/socket.h"
#include "host/sandbox/sandbox.h"
#include "host/worker/commands/display_link.h"

static _Noreturn void become_display_process(const struct rig *rig)
{
    static const int caught_by_cmocka[] = {SIGBUS, SIGFPE, SIGILL, SIGSEGV, SIGSYS};
    for (size_t i = 0; i < VT_COUNT(caught_by_cmocka); i++)
        signal(caught_by_cmocka[i], SIG_DFL);
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    /* The validation layer writes to standard output. */
    int log = open(rig->log, O_WRONLY | O_APPEND);
    dup2(log, STDOUT_FILENO);
    dup2(log, STDERR_FILENO);
    setvbuf(stdout, NULL, _IONBF, 0);
    vt_test_set_env(rig->env);
    const struct vt_display_start start = {&rig->config,   vt_desktop_connect(), rig->workers[1],
                                           rig->device[1], rig->restarted,       -1};
    if (rig->config.sandbox) {
        static struct vt_sandbox sandbox;
        vt_sandbox_init(&sandbox, false);
        if (!vt_sandbox_enter(&sandbox, VT_PROFILE_DISPLAY))
            _exit(EXIT_FAILURE);
    }
    _exit(vt_display_main(&start));
}

void rig_restart(struct rig *rig)
{
    fflush(stdout);
    rig->pid = fork();
    assert_true(rig->pid >= 0);
    if (!rig->pid)
        become_display_process(rig);
    rig->restarted = true;
}

struct rig *rig_start(struct vt_config config, const char *manifest, const char *const *env)
{
    struct rig *rig = vt_test_alloc(sizeof(*rig));
    rig->config = config;
    /* Mesa's device-select layer complains of a missing runtime folder. */
    rig->env = vt_test_join(vt_test_host_env(manifest), vt_test_join(VT_ARGS("NODEVICE_SELECT=1"), env));
    rig->log = vt_test_temp_path("display.log");
    vt_test_write_file(rig->log, "");
    assert_true(vt_ipc_pair(rig->workers) && vt_ipc_pair(rig->device));
    rig_restart(rig);
    rig->link = vt_display_link_create(&rig->config, rig->device[0]);
    assert_non_null(rig->link);
    return rig;
}

int rig_await_exit(struct rig *rig)
{
    VT_TEST_WAIT_UNTIL(!vt_test_is_alive(rig->pid));
    int status;
    assert_int_equal(waitpid(rig->pid, &status, 0), rig->pid);
    rig->pid = 0;
    return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}

void rig_kill(struct rig *rig)
{
    assert_int_equal(kill(rig->pid, SIGKILL), 0);
    assert_int_equal(rig_await_exit(rig), 128 + SIGKILL);
}

void rig_stop(struct rig *rig, size_t lines)
{
    const char *log = vt_test_read_file(rig->log, NULL);
    if (vt_test_count_text(log, "\n") != lines)
        VT_TEST_FAIL("expected %zu lines in the log, but it has:\n%s", lines, log);
    if (rig->pid)
        rig_kill(rig);
    vt_display_link_destroy(rig->link);
    vt_ipc_close_all(rig->workers, 2);
    vt_ipc_close_all(rig->device, 2);
}

bool rig_pump(struct rig *rig)
{
    rig->changes += vt_display_link_dispatch(rig->link);
    return true;
}

struct answer rig_ask(const struct rig *rig, struct vt_display_request request)
{
    struct answer answer = {0};
    void *bytes = NULL;
    /* A loaded machine can make a healthy process look stalled. */
    VT_TEST_WAIT_UNTIL(vt_display_ask(rig->workers[0], &request, sizeof(request), &bytes, &answer.size) ||
                       !vt_test_is_alive(rig->pid));
    if (!bytes)
        VT_TEST_FAIL("the display process has ended:\n%s", vt_test_read_file(rig->log, NULL));
    answer.bytes = memcpy(vt_test_alloc(answer.size), bytes, answer.size);
    free(bytes);
    assert_true(vt_display_read(answer.bytes, answer.size, &answer.surface, sizeof(answer.surface)));
    return answer;
}
