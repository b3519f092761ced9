/* Leads each role from its job to its process's entry points. */
#include "host/supervisor/launch/job.h"

#include <stdlib.h>
#include <unistd.h>

#include "host/common/log.h"
#include "host/ipc/socket.h"

const char *const vt_desktop_variables[VT_DESKTOP_KINDS] = {"WAYLAND_DISPLAY", "DISPLAY"};

static const struct {
    const char *name;
    enum vt_profile profile;
} roles[] = {
    [VT_ROLE_DEVICE] = {"device", VT_PROFILE_DEVICE}, [VT_ROLE_DISPLAY] = {"display", VT_PROFILE_DISPLAY},
    [VT_ROLE_PROBE] = {"probe", VT_PROFILE_WORKER},   [VT_ROLE_VIRGL] = {"virgl", VT_PROFILE_VIRGL},
    [VT_ROLE_VNC] = {"vnc", VT_PROFILE_VNC},          [VT_ROLE_WORKER] = {"worker", VT_PROFILE_WORKER},
};

const char *vt_role_name(enum vt_role role)
{
    return roles[role].name;
}

enum vt_profile vt_role_profile(enum vt_role role)
{
    return roles[role].profile;
}

static void prepare_display(struct vt_display_start *start, const struct vt_config *config)
{
    for (size_t i = 0; i < start->lost_desktops; i++)
        unsetenv(vt_desktop_variables[i]);
    start->config = config;
    start->desktop = vt_desktop_connect();
}

static void prepare_worker(struct vt_job *job, const struct vt_config *config)
{
    static struct vt_quota quota;
    static struct vt_account account;
    account = (struct vt_account){&quota, job->worker_pages.row};
    job->worker.config = config;
    job->worker.findings = &job->findings;
    job->worker.account = &account;
    job->worker.pause_page = vt_pause_page_join(job->worker_pages.pause_page);
    if (job->worker.pause_page &&
        vt_quota_join(&quota, &config->limits, job->worker_pages.rows, job->worker_pages.quota))
        return;
    vt_log("cannot share memory with the supervisor (%m); check this user's limits on memory");
    _exit(EXIT_FAILURE);
}

void vt_job_prepare(struct vt_job *job, const struct vt_config *config, const struct vt_sandbox *sandbox)
{
    switch (job->role) {
    case VT_ROLE_DEVICE:
        job->device.config = config;
        job->device.no_vulkan = job->findings.gpus->has_gpu ? NULL : job->findings.gpus->problem;
        break;
    case VT_ROLE_DISPLAY:
        prepare_display(&job->display, config);
        break;
    case VT_ROLE_PROBE:
        job->probe.config = config;
        break;
    case VT_ROLE_VIRGL:
        job->virgl.config = config;
        break;
    case VT_ROLE_VNC:
        job->vnc.config = config;
        job->vnc.sandbox = sandbox;
        vt_vnc_prepare(&job->vnc);
        break;
    case VT_ROLE_WORKER:
        prepare_worker(job, config);
        break;
    }
}

/* A client gives the device process a second to greet it, so the sockets get their names only now. */
static int run_device(const struct vt_device_start *start)
{
    const struct vt_supervisor_request ready = {.verb = VT_SUPERVISOR_READY};
    vt_ipc_send(start->supervisor.requests, &ready, sizeof(ready), NULL, 0);
    return vt_device_main(start);
}

static int run_probe(const struct vt_config *config, uint32_t gpu, int socket)
{
    struct vt_probe probe = {0};
    vt_probe_run(config, gpu, &probe);
    return vt_ipc_send(socket, &probe, sizeof(probe), NULL, 0) != VT_IPC_OK;
}

int vt_job_run(const struct vt_job *job)
{
    switch (job->role) {
    case VT_ROLE_DEVICE:
        return run_device(&job->device);
    case VT_ROLE_DISPLAY:
        return vt_display_main(&job->display);
    case VT_ROLE_PROBE:
        return run_probe(job->probe.config, job->probe.gpu, job->probe.socket);
    case VT_ROLE_VIRGL:
        return vt_virgl_main(&job->virgl);
    case VT_ROLE_VNC:
        return vt_vnc_main(&job->vnc);
    case VT_ROLE_WORKER:
        return vt_worker_main(&job->worker);
    }
    return EXIT_FAILURE;
}
