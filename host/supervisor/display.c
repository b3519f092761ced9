/* Keeps a display process running. */
#include "host/supervisor/display.h"

#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#include "host/common/log.h"
#include "host/display/main.h"
#include "host/ipc/socket.h"

/* From one start to the next, so that a process which fails at once does not spin. */
#define RESTART_INTERVAL (900 * VT_MS)

/* In the order in which they are given up. */
static const char *const desktop_variables[] = {"WAYLAND_DISPLAY", "DISPLAY"};

static void connect_to_desktop(void *data)
{
    struct vt_display_start *start = data;
    for (size_t i = 0; i < start->lost_desktops; i++)
        unsetenv(desktop_variables[i]);
    start->desktop = vt_desktop_connect();
}

static int run_display(void *data)
{
    return vt_display_main(data);
}

static bool start_display(struct vt_display_keeper *keeper, int ready_fd, struct vt_error *error)
{
    struct vt_display_start start = {
        .config = keeper->spawner->config,
        .worker_lobby = keeper->worker_lobby[VT_LOBBY_DISPLAY],
        .device_lobby = keeper->device_lobby[VT_LOBBY_DISPLAY],
        .restarted = keeper->started_at != 0,
        .ready_fd = ready_fd,
        .lost_desktops = keeper->lost_desktops,
    };
    const struct vt_job job = {
        .role = "display",
        .profile = VT_PROFILE_DISPLAY,
        .prepare = connect_to_desktop,
        .run = run_display,
        .data = &start,
        .fd_count = 3,
        .fds = {start.worker_lobby, start.device_lobby, ready_fd},
    };
    keeper->started_at = vt_now();
    pid_t pid = vt_spawn(keeper->spawner, &job, error);
    keeper->pid = VT_MAX(pid, 0);
    return pid > 0;
}

bool vt_display_keeper_init(struct vt_display_keeper *keeper, const struct vt_spawner *spawner,
                            struct vt_error *error)
{
    int ready[2] = {-1, -1};
    *keeper = (struct vt_display_keeper){
        .spawner = spawner, .ready = -1, .has_served = !spawner->config->window_count};
    if (!vt_ipc_pair(keeper->worker_lobby) || !vt_ipc_pair(keeper->device_lobby) ||
        (!keeper->has_served && !vt_ipc_pair(ready)))
        return vt_fail_errno(error);
    if (!start_display(keeper, ready[1], error))
        return false;
    keeper->ready = ready[0];
    if (ready[1] >= 0)
        close(ready[1]);
    return true;
}

void vt_display_keeper_note_ready(struct vt_display_keeper *keeper)
{
    char byte;
    keeper->has_served = read(keeper->ready, &byte, 1) == 1;
    close(keeper->ready);
    keeper->ready = -1;
}

/* A driver that crashes on a probe surface would do so again, and leave every guest waiting. */
static void give_up_a_desktop(struct vt_display_keeper *keeper, int signal)
{
    bool is_crash = signal == SIGSEGV || signal == SIGBUS || signal == SIGILL || signal == SIGABRT;
    while (is_crash && !keeper->spawner->config->window_count &&
           keeper->lost_desktops < VT_COUNT(desktop_variables)) {
        const char *variable = desktop_variables[keeper->lost_desktops++];
        if (getenv(variable)) {
            vt_log(
                "going on without %s, in case the host's driver crashes there; see whether vulkaninfo runs",
                variable);
            return;
        }
    }
}

bool vt_display_keeper_note_end(struct vt_display_keeper *keeper, int status)
{
    keeper->pid = 0;
    if (keeper->ready >= 0)
        vt_display_keeper_note_ready(keeper);
    if (WIFEXITED(status) && WEXITSTATUS(status) == VT_DISPLAY_EXIT_UNUSABLE)
        return false;
    if (!keeper->has_served) {
        vt_log("the display process %s before it opened a window; see whether vkcube runs on this desktop",
               vt_describe_ending(status).text);
        return false;
    }
    /* One that exits has said why itself. */
    if (WIFSIGNALED(status)) {
        vt_log("the display process %s; starting another", vt_describe_ending(status).text);
        give_up_a_desktop(keeper, WTERMSIG(status));
    }
    return true;
}

uint64_t vt_display_keeper_tend(struct vt_display_keeper *keeper)
{
    struct vt_error error;
    if (!keeper->pid && keeper->started_at + RESTART_INTERVAL <= vt_now())
        start_display(keeper, -1, &error);
    return keeper->pid ? UINT64_MAX : keeper->started_at + RESTART_INTERVAL;
}
