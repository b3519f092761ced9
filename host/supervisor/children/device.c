/* Keeps a device process running. The VM's connections pass from one to the next in a socket pair, which the
 * supervisor holds open and never reads. */
#include "host/supervisor/children/device.h"

#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "host/common/log.h"
#include "host/common/sanitizer.h"
#include "host/supervisor/system/fd_store.h"

#define GRACE (1000 * VT_MS)
#define SANITIZER_GRACE (20000 * VT_MS)
/* A guest that can crash the device process gets few guesses at its address layout. */
#define DEATH_PERIOD (60000 * VT_MS)

uint64_t vt_grace(void)
{
    return vt_sanitizer_is_present() ? SANITIZER_GRACE : GRACE;
}

static void let_go(int *fd)
{
    if (*fd >= 0)
        close(*fd);
    *fd = -1;
}

static bool start_device(struct vt_device_child *self, struct vt_error *error)
{
    struct vt_device_start *start = &self->start;
    if (!vt_pool_init(&self->pool, self->spawner, self->findings, self->worker_rendezvous, &start->supervisor,
                      error))
        return false;
    const struct vt_job job = {
        .role = VT_ROLE_DEVICE,
        .findings = *self->findings,
        .device = *start,
        .fd_count = 10,
        .fds = {start->vhost_listener, start->vhost_fd, start->input_listener, start->local_listener,
                start->display_rendezvous, start->vnc_rendezvous, start->handover[0], start->handover[1],
                start->supervisor.requests, start->supervisor.events},
    };
    pid_t pid = vt_spawn(self->spawner, &job, error);
    self->pid = VT_MAX(pid, 0);
    let_go(&start->vhost_listener);
    let_go(&start->vhost_fd);
    let_go(&start->supervisor.requests);
    let_go(&start->supervisor.events);
    return pid > 0;
}

bool vt_device_child_init(struct vt_device_child *self, const struct vt_spawner *spawner,
                          const struct vt_findings *findings, const struct vt_device_start *start,
                          int worker_rendezvous, struct vt_error *error)
{
    self->spawner = spawner;
    self->findings = findings;
    self->start = *start;
    self->worker_rendezvous = worker_rendezvous;
    self->start.handover[0] = self->start.handover[1] = -1;
    if (spawner->config->serves_vm && !vt_fd_store_open_pair(self->start.handover))
        return vt_fail_errno(error);
    return start_device(self, error);
}

/* The device process returns when its link closes, and each worker when the device process has gone. */
void vt_device_child_close(struct vt_device_child *self)
{
    if (!self->spawner)
        return;
    self->is_due = false;
    vt_pool_close(&self->pool);
    let_go(&self->start.handover[0]);
    let_go(&self->start.handover[1]);
}

void vt_device_child_fini(struct vt_device_child *self)
{
    vt_pool_fini(&self->pool);
}

static bool dies_too_often(struct vt_device_child *self)
{
    memmove(self->deaths + 1, self->deaths, sizeof(self->deaths) - sizeof(*self->deaths));
    self->deaths[0] = vt_now();
    uint64_t earliest = self->deaths[VT_DEVICE_MAX_DEATHS - 1];
    return earliest && self->deaths[0] - earliest < DEATH_PERIOD;
}

/* One that exits has said why itself. */
bool vt_device_child_note_end(struct vt_device_child *self, int status)
{
    self->pid = 0;
    if (!WIFSIGNALED(status))
        return false;
    const struct vt_ending ending = vt_describe_ending(status);
    if (dies_too_often(self)) {
        vt_log_lift_limit();
        vt_log("the device process %s, and has died %d times in a minute; start vitrine-host and its clients "
               "again",
               ending.text, VT_DEVICE_MAX_DEATHS);
        return false;
    }
    vt_log("the device process %s; starting another. Running programs lose the device%s", ending.text,
           self->spawner->config->serves_vm ? ", and the guest's screen may need a reboot" : "");
    vt_pool_close(&self->pool);
    self->is_due = true;
    self->kill_at = vt_deadline(vt_grace());
    return true;
}

bool vt_device_child_tend(struct vt_device_child *self, uint64_t *next, struct vt_error *error)
{
    /* The next one gives the guest its pages back, so no worker may be left that could write them. */
    if (self->is_due && !vt_pool_is_empty(&self->pool)) {
        if (self->kill_at <= vt_now()) {
            vt_pool_kill_all(&self->pool);
            self->kill_at = UINT64_MAX;
        }
        *next = self->kill_at;
        return true;
    }
    if (self->is_due) {
        self->is_due = false;
        vt_pool_fini(&self->pool);
        if (!start_device(self, error))
            return false;
    }
    *next = vt_pool_tend(&self->pool);
    return true;
}
