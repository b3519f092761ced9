/* Keeps a display process running. */
#include "host/supervisor/children/display.h"

#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#include "host/common/log.h"
#include "host/ipc/socket.h"

/* From one start to the next, so that a process which fails at once does not spin. */
#define RESTART_INTERVAL (900 * VT_MS)

static bool start_display(struct vt_display_child *self, int ready_fd, struct vt_error *error)
{
    const struct vt_display_start start = {
        .worker_rendezvous = self->worker_rendezvous[VT_RENDEZVOUS_DISPLAY],
        .device_rendezvous = self->device_rendezvous[VT_RENDEZVOUS_DISPLAY],
        .restarted = self->started_at != 0,
        .ready_fd = ready_fd,
        .lost_desktops = self->lost_desktops,
    };
    const struct vt_job job = {
        .role = VT_ROLE_DISPLAY,
        .display = start,
        .fd_count = 3,
        .fds = {start.worker_rendezvous, start.device_rendezvous, ready_fd},
    };
    self->started_at = vt_now();
    pid_t pid = vt_spawn(self->spawner, &job, error);
    self->pid = VT_MAX(pid, 0);
    return pid > 0;
}

bool vt_display_child_init(struct vt_display_child *self, const struct vt_spawner *spawner,
                           struct vt_error *error)
{
    int ready[2] = {-1, -1};
    *self = (struct vt_display_child){
        .spawner = spawner, .ready = -1, .has_served = !spawner->config->window_count};
    if (!vt_ipc_pair(self->worker_rendezvous) || !vt_ipc_pair(self->device_rendezvous) ||
        (!self->has_served && !vt_ipc_pair(ready)))
        return vt_fail_errno(error);
    if (!start_display(self, ready[1], error))
        return false;
    self->ready = ready[0];
    if (ready[1] >= 0)
        close(ready[1]);
    return true;
}

void vt_display_child_note_ready(struct vt_display_child *self)
{
    char byte;
    self->has_served = read(self->ready, &byte, 1) == 1;
    close(self->ready);
    self->ready = -1;
}

/* A driver that crashes on a probe surface would do so again, and leave every guest waiting. */
static void give_up_a_desktop(struct vt_display_child *self, int signal)
{
    bool is_crash = signal == SIGSEGV || signal == SIGBUS || signal == SIGILL || signal == SIGABRT;
    while (is_crash && !self->spawner->config->window_count && self->lost_desktops < VT_DESKTOP_KINDS) {
        const char *variable = vt_desktop_variables[self->lost_desktops++];
        if (getenv(variable)) {
            vt_log(
                "going on without %s, in case the host's driver crashes there; see whether vulkaninfo runs",
                variable);
            return;
        }
    }
}

bool vt_display_child_note_end(struct vt_display_child *self, int status)
{
    self->pid = 0;
    if (self->ready >= 0)
        vt_display_child_note_ready(self);
    if (WIFEXITED(status) && WEXITSTATUS(status) == VT_DISPLAY_EXIT_UNUSABLE)
        return false;
    if (!self->has_served) {
        vt_log("the display process %s before it opened a window; see whether vkcube runs on this desktop",
               vt_describe_ending(status).text);
        return false;
    }
    /* One that exits has said why itself. */
    if (WIFSIGNALED(status)) {
        vt_log("the display process %s; starting another", vt_describe_ending(status).text);
        give_up_a_desktop(self, WTERMSIG(status));
    }
    return true;
}

uint64_t vt_display_child_tend(struct vt_display_child *self)
{
    struct vt_error error;
    if (!self->pid && self->started_at + RESTART_INTERVAL <= vt_now())
        start_display(self, -1, &error);
    return self->pid ? UINT64_MAX : self->started_at + RESTART_INTERVAL;
}
