/* Keeps a VNC process running, and the sockets that outlive it. */
#include "host/supervisor/children/vnc.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/un.h>
#include <sys/wait.h>
#include <unistd.h>

#include "host/common/log.h"
#include "host/common/paths.h"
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
    memcpy(job.vnc_folder, self->folder, sizeof(job.vnc_folder));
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
    vt_path_format(self->folder, "%s/vnc", spawner->scratch.path);
    if (!spawner->scratch.path[0] || mkdir(self->folder, S_IRWXU)) {
        vt_log("cannot make a temporary folder for VNC; set TMPDIR to one that you can write");
        return false;
    }
    vt_sandbox_grant(&spawner->sandbox, VT_FOR(VT_PROFILE_VNC), VT_ACCESS_SOCKETS, self->folder);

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

/* The sealed process can open no path, so `file` is one of the sockets that it made as it started. */
static void connect_for_process(const struct vt_vnc_child *self, int file)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    snprintf(address.sun_path, sizeof(address.sun_path), "/proc/self/fd/%d", file);
    int32_t result = 0;
    int connection = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (connection < 0 || connect(connection, (const struct sockaddr *)&address, sizeof(address)))
        result = errno;
    vt_ipc_send(self->requests, &result, sizeof(result), &connection, result ? 0 : 1);
    if (connection >= 0)
        close(connection);
}

void vt_vnc_child_serve(struct vt_vnc_child *self)
{
    uint32_t request;
    int file;
    size_t fd_count = 1;
    enum vt_ipc_status status = vt_ipc_receive(self->requests, &request, sizeof(request), &file, &fd_count);
    if (status == VT_IPC_CLOSED)
        hang_up(self);
    if (status != VT_IPC_OK)
        return;
    if (request == VT_VNC_READY)
        self->has_served = true;
    else if (fd_count)
        connect_for_process(self, file);
    vt_ipc_close_all(&file, fd_count);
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
