/* Stalling and killing the processes of a host that the test started. */
#include "tests/support/wsi/stall.h"

#include <glob.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>

/* Whether the file's first line has `text`. A process may end at any time, so it may be missing. */
static bool line_has(const char *path, const char *text)
{
    char line[256] = "";
    FILE *file = fopen(path, "re");
    if (!file)
        return false;
    bool found = fgets(line, sizeof(line), file) && strstr(line, text);
    fclose(file);
    return found;
}

static bool every_thread_has_stopped(pid_t pid)
{
    glob_t threads = {0};
    bool stopped = true;
    glob(vt_test_format("/proc/%d/task/*/stat", pid), 0, NULL, &threads);
    for (size_t i = 0; i < threads.gl_pathc; i++)
        stopped &= line_has(threads.gl_pathv[i], ") T ");
    globfree(&threads);
    return stopped;
}

void vt_signal_host(const struct vt_test_host *host, const char *name, int signal)
{
    pid_t pids[64];
    size_t count = vt_test_descendants(host->process->pid, pids, VT_COUNT(pids));
    for (size_t i = 0; i < count && i < VT_COUNT(pids); i++) {
        if (!line_has(vt_test_format("/proc/%d/comm", pids[i]), name))
            continue;
        kill(pids[i], signal);
        if (signal == SIGSTOP)
            VT_TEST_WAIT_UNTIL(every_thread_has_stopped(pids[i]) || !vt_test_is_alive(pids[i]));
    }
}
