/* Keeps a VNC process running, and the sockets that outlive it. */
#include "host/supervisor/children/vnc.h"

#include <fcntl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "host/common/log.h"
#include "host/ipc/socket.h"

/* From one start to the next, so that a process which fails at once does not spin. */
#define RESTART_INTERVAL (900 * VT_MS)
/* After one has given up, as over a password file that has gone: that takes a person to mend. */
#define REPAIR_INTERVAL (5000 * VT_MS)

static bool start_process(struct vt_vnc_child *self, struct vt_error *error)
{
    int ends[2];
    self->next_start = vt_deadline(RESTART_INTERVAL);
    if (!vt_ipc_pair(ends))
        return vt_fail_errno(error);
    const struct vt_vnc_start start = {
        .listeners = {self->listeners[VT_VNC_TRANSPORT_RFB].fd,
                      self->listeners[VT_VNC_TRANSPORT_WEBSOCKET].fd},
        .rendezvous = self->rendezvous[VT_VNC_END_SERVER],
        .supervisor = ends[1],
    };
    struct vt_job job = {
        .role = VT_ROLE_VNC,
        .vnc = start,
        .fd_count = 4,
        .fds = {start.listeners[VT_VNC_TRANSPORT_RFB], start.listeners[VT_VNC_TRANSPORT_WEBSOCKET],
                start.rendezvous, start.supervisor},
    };
    pid_t pid = vt_spawn(self->spawner, &job, error);
    close(ends[1]);
    if (pid < 0) {
        close(ends[0]);
        return false;
    }
    fcntl(ends[0], F_SETFL, O_NONBLOCK);
    self->requests = ends[0];
    self->pid = pid;
    return true;
}

void vt_vnc_child_init(struct vt_vnc_child *self)
{
    *self = (struct vt_vnc_child){.rendezvous = {-1, -1}, .requests = -1, .has_served = true};
    for (size_t i = 0; i < VT_VNC_TRANSPORT_COUNT; i++)
        self->listeners[i].fd = -1;
}

bool vt_vnc_child_start(struct vt_vnc_child *self, struct vt_spawner *spawner,
                        const struct vt_options *options)
{
    if (!options->config.vnc.enabled)
        return true;
    self->spawner = spawner;
    self->has_served = false;
    for (size_t i = 0; i < VT_VNC_TRANSPORT_COUNT; i++) {
        const struct vt_address *address = &options->vnc_addresses[i];
        if (address->text && !vt_listener_init_at(&self->listeners[i], address))
            return false;
    }
    struct vt_error error;
    if (!vt_ipc_pair(self->rendezvous))
        vt_fail_errno(&error);
    else if (start_process(self, &error))
        return true;
    vt_log("cannot start the VNC process: %s; check this user's limits on processes and files", error.text);
    return false;
}

bool vt_vnc_child_publish(struct vt_vnc_child *self)
{
    for (size_t i = 0; i < VT_VNC_TRANSPORT_COUNT; i++) {
        if (self->listeners[i].path && !vt_listener_publish(&self->listeners[i]))
            return false;
    }
    return true;
}

static void hang_up(struct vt_vnc_child *self)
{
    if (self->requests >= 0)
        close(self->requests);
    self->requests = -1;
}

void vt_vnc_child_close(struct vt_vnc_child *self)
{
    self->spawner = NULL;
    for (size_t i = 0; i < VT_VNC_TRANSPORT_COUNT; i++)
        vt_listener_fini(&self->listeners[i]);
    if (self->pid)
        kill(self->pid, SIGTERM);
    hang_up(self);
}

void vt_vnc_child_serve(struct vt_vnc_child *self)
{
    char ready;
    self->has_served |= read(self->requests, &ready, sizeof(ready)) > 0;
    hang_up(self);
}

bool vt_vnc_child_note_end(struct vt_vnc_child *self, int status)
{
    self->pid = 0;
    hang_up(self);
    if (!self->spawner)
        return true;
    /* One that exits has said why itself. */
    if (WIFSIGNALED(status))
        vt_log("the VNC process %s; %s", vt_describe_ending(status).text,
               self->has_served ? "starting another, to which its viewers can connect"
                                : "see whether it starts with --no-sandbox");
    else
        self->next_start = vt_deadline(REPAIR_INTERVAL);
    return self->has_served;
}

uint64_t vt_vnc_child_tend(struct vt_vnc_child *self)
{
    struct vt_error error;
    if (self->spawner && !self->pid && self->next_start <= vt_now())
        start_process(self, &error);
    return self->spawner && !self->pid ? self->next_start : UINT64_MAX;
}
