/* Starts the host's processes in order, watches them, and ends them. It loads no driver, and parses nothing
 * that a guest wrote. */
#include "host/supervisor/supervisor.h"

#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "host/common/log.h"
#include "host/common/paths.h"
#include "host/driver/udmabuf.h"
#include "host/supervisor/children/command.h"
#include "host/supervisor/children/device.h"
#include "host/supervisor/children/display.h"
#include "host/supervisor/children/probe.h"
#include "host/supervisor/children/vnc.h"
#include "host/supervisor/system/hardware.h"
#include "host/supervisor/system/listener.h"

#define SIGNAL_STATUS(signal) (128 + (signal))

struct supervisor {
    const struct vt_options *options;
    struct vt_spawner spawner;
    struct vt_findings findings;
    struct vt_device_child device;
    struct vt_display_child display;
    struct vt_vnc_child vnc;
    struct vt_listener vhost;
    struct vt_listener input;
    struct vt_listener local;
    char private_socket[PATH_MAX];
    bool fd_listens; /* of --fd */
    struct vt_manifests manifests;

    pid_t command;  /* 0 when there is none */
    bool announced; /* the sockets have their names, and COMMAND has started */
    bool stopping;
    uint64_t kill_at; /* when stopping: the end of the grace */
    bool failed;
    int command_status;
};

/* All that can be found wrong without starting anything. */
static bool check_request(struct supervisor *self)
{
    const struct vt_options *options = self->options;
    if ((options->fd >= 0 && !vt_listener_check_inherited(options->fd, &self->fd_listens)) ||
        (options->socket_path && !vt_listener_check(options->socket_path)) ||
        (options->input_fd >= 0 && !vt_listener_check_input(options->input_fd)) ||
        (options->input_path && !vt_listener_check(options->input_path)) ||
        (options->local_path && !vt_listener_check(options->local_path)))
        return false;
    if (options->command && !vt_command_find_manifests(&self->manifests)) {
        vt_log("cannot find vitrine_icd.json, which a command needs; install vitrine-guest, or build with "
               "-Dguest=true");
        return false;
    }
    return true;
}

/* A VM starts all the same, without the GPUs that do not work. */
static bool drop_unusable_gpus(struct supervisor *self)
{
    struct vt_findings *findings = &self->findings;
    const struct vt_config *config = &self->options->config;
    uint32_t kept = 0;
    for (uint32_t i = 1; i <= findings->further_count; i++) {
        const struct vt_probe *probe = &findings->gpus[i];
        if (probe->import != VT_IMPORT_NONE)
            findings->gpus[++kept] = *probe;
        else if (config->serves_vm)
            vt_log("the guest does without --gpu %s: %s", config->gpus[i], probe->problem);
        else
            vt_log("%s", probe->problem);
    }
    bool has_all = kept == findings->further_count;
    findings->further_count = kept;
    return has_all || config->serves_vm;
}

/* Returns false if the host has nothing to offer. */
static bool report_shortcomings(const struct supervisor *self)
{
    const struct vt_config *config = &self->options->config;
    const struct vt_probe *probe = self->findings.gpus;
    if (!probe->has_gpu && !config->serves_vm) {
        vt_log("%s", probe->problem);
        return false;
    }
    if (!probe->has_gpu)
        vt_log("the guest gets its console but no Vulkan: %s", probe->problem);
    else if (probe->import == VT_IMPORT_NONE)
        vt_log("%s", probe->problem);

    struct vt_error error;
    if (!vt_hardware_check_use(config, probe, &error))
        vt_log("%s", error.text);
    if (probe->import == VT_IMPORT_UDMABUF && !vt_udmabuf_check_limits(&error))
        vt_log("%s", error.text);
    if (config->sandbox && !vt_sandbox_has_seccomp(&self->spawner.sandbox, &error))
        vt_log("%s", error.text);
    if (config->sandbox && !vt_sandbox_has_landlock(&self->spawner.sandbox, &error))
        vt_log("%s", error.text);
    return true;
}

static bool open_sockets(struct supervisor *self)
{
    const struct vt_options *options = self->options;
    const char *local = options->local_path;
    if (!local && options->command) {
        if (!self->spawner.scratch.path[0]) {
            vt_log(
                "cannot make a temporary folder for the command's socket; set TMPDIR, or give --local PATH");
            return false;
        }
        vt_path_format(self->private_socket, "%s/socket", self->spawner.scratch.path);
        local = self->private_socket;
    }
    if (options->input_fd >= 0) {
        self->input.fd = options->input_fd;
        fcntl(self->input.fd, F_SETFD, FD_CLOEXEC);
    }
    return (!options->socket_path || vt_listener_init(&self->vhost, options->socket_path, SOCK_STREAM)) &&
           (!options->input_path || vt_listener_init(&self->input, options->input_path, SOCK_STREAM)) &&
           (!local || vt_listener_init(&self->local, local, SOCK_SEQPACKET));
}

static bool fail_to_start(const struct vt_error *error)
{
    vt_log("cannot start a process: %s; check this user's limits on processes and files", error->text);
    return false;
}

static bool start_display(struct supervisor *self)
{
    struct vt_error error;
    if (!vt_log_limit_rate((uint32_t)self->options->config.limits.log_rate))
        vt_fail_errno(&error);
    else if (vt_display_child_init(&self->display, &self->spawner, &error))
        return true;
    return fail_to_start(&error);
}

static bool start_serving(struct supervisor *self)
{
    const struct vt_options *options = self->options;
    const struct vt_device_start start = {
        .vhost_listener = self->fd_listens ? options->fd : self->vhost.fd,
        .vhost_fd = self->fd_listens ? -1 : options->fd,
        .input_listener = self->input.fd,
        .local_listener = self->local.fd,
        .display_rendezvous = self->display.device_rendezvous[VT_RENDEZVOUS_CLIENT],
        .vnc_rendezvous = self->vnc.rendezvous[VT_VNC_END_DEVICE],
    };
    self->vhost.fd = -1;
    struct vt_error error;
    if (!vt_device_child_init(&self->device, &self->spawner, &self->findings, &start,
                              self->display.worker_rendezvous[VT_RENDEZVOUS_CLIENT], &error))
        return fail_to_start(&error);
    return true;
}

static bool announce(struct supervisor *self)
{
    self->announced = true;
    /* Scripts wait for the GPU's socket alone. */
    if (!vt_vnc_child_publish(&self->vnc) || (self->input.path && !vt_listener_publish(&self->input)) ||
        (self->vhost.path && !vt_listener_publish(&self->vhost)) ||
        (self->local.path && !vt_listener_publish(&self->local)))
        return false;
    if (!self->options->command)
        return true;
    pid_t pid = vt_command_start(self->options, &self->manifests, self->local.path, &self->spawner);
    self->command = VT_MAX(pid, 0);
    return pid > 0;
}

static void stop(struct supervisor *self, bool failed)
{
    self->failed |= failed;
    if (self->stopping)
        return;
    self->stopping = true;
    self->kill_at = vt_deadline(vt_grace());
    vt_listener_fini(&self->vhost);
    vt_listener_fini(&self->input);
    vt_listener_fini(&self->local);
    vt_vnc_child_close(&self->vnc);
    vt_device_child_close(&self->device);
    if (self->display.pid)
        kill(self->display.pid, SIGTERM);
}

static void kill_children(struct supervisor *self)
{
    self->kill_at = UINT64_MAX;
    vt_pool_kill_all(&self->device.pool);
    if (self->display.pid)
        kill(self->display.pid, SIGKILL);
    if (self->vnc.pid)
        kill(self->vnc.pid, SIGKILL);
    if (self->device.pid)
        kill(self->device.pid, SIGKILL);
}

static void note_device_end(struct supervisor *self, int status)
{
    if (!self->stopping) {
        if (!vt_device_child_note_end(&self->device, status))
            stop(self, status != 0);
        return;
    }
    self->device.pid = 0;
    bool is_killed = WIFSIGNALED(status) && (WTERMSIG(status) == SIGKILL || WTERMSIG(status) == SIGTERM);
    if (WIFSIGNALED(status) && !is_killed)
        vt_log("the device process %s at its end", vt_describe_ending(status).text);
    self->failed |= status && !is_killed;
}

static void reap(struct supervisor *self)
{
    int status;
    for (pid_t pid; (pid = waitpid(-1, &status, WNOHANG)) > 0;) {
        if (pid == self->command) {
            self->command = 0;
            self->command_status =
                WIFSIGNALED(status) ? SIGNAL_STATUS(WTERMSIG(status)) : WEXITSTATUS(status);
            stop(self, false);
        } else if (pid == self->device.pid) {
            note_device_end(self, status);
        } else if (pid == self->vnc.pid) {
            if (!vt_vnc_child_note_end(&self->vnc, status))
                stop(self, true);
        } else if (pid != self->display.pid) {
            vt_pool_note_end(&self->device.pool, pid, status);
        } else if (self->stopping) {
            self->display.pid = 0;
        } else if (!vt_display_child_note_end(&self->display, status)) {
            stop(self, true);
        }
    }
}

static void stop_for_signal(struct supervisor *self, int signal)
{
    /* A command that never ran has not succeeded. */
    if (self->options->command && !self->announced)
        self->command_status = SIGNAL_STATUS(signal);
    stop(self, false);
}

static void take_signals(struct supervisor *self)
{
    for (struct signalfd_siginfo info; vt_signals_next(&self->spawner.signals, &info);) {
        int signal = (int)info.ssi_signo;
        /* The terminal sends its keys' signals to COMMAND itself. */
        bool from_keyboard = info.ssi_code == SI_KERNEL && signal != SIGHUP;
        if (signal == SIGCHLD)
            continue;
        if (!self->command)
            stop_for_signal(self, signal);
        else if (!from_keyboard)
            kill(self->command, signal);
    }
    reap(self);
}

/* Does whatever is due, and returns when the next thing will be. */
static uint64_t tend(struct supervisor *self)
{
    uint64_t next = UINT64_MAX;
    struct vt_error error;
    if (!self->stopping && !vt_device_child_tend(&self->device, &next, &error)) {
        fail_to_start(&error);
        stop(self, true);
    }
    if (!self->stopping) {
        uint64_t for_display = vt_display_child_tend(&self->display);
        uint64_t for_vnc = vt_vnc_child_tend(&self->vnc);
        next = VT_MIN(next, for_display);
        next = VT_MIN(next, for_vnc);
        bool is_ready = self->device.pool.device_is_ready && self->display.has_served && self->vnc.has_served;
        if (!self->announced && is_ready && !announce(self))
            stop(self, true);
    }
    if (self->stopping && self->kill_at <= vt_now())
        kill_children(self);
    return self->stopping ? self->kill_at : next;
}

static void watch(struct supervisor *self)
{
    reap(self); /* the wait for the probe may have taken another child's SIGCHLD */
    while (self->device.pid || self->device.is_due || self->command || self->display.pid || self->vnc.pid ||
           !vt_pool_is_empty(&self->device.pool)) {
        int timeout = vt_poll_timeout(tend(self));
        bool serving = !self->stopping;
        struct pollfd fds[] = {
            {.fd = self->spawner.signals.fd, .events = POLLIN},
            {.fd = serving ? self->device.pool.requests : -1, .events = POLLIN},
            {.fd = serving ? self->display.ready : -1, .events = POLLIN},
            {.fd = serving && self->device.pool.is_behind ? self->device.pool.events : -1, .events = POLLOUT},
            {.fd = serving ? self->vnc.requests : -1, .events = POLLIN},
        };
        if (poll(fds, VT_COUNT(fds), timeout) <= 0)
            continue;
        if (fds[2].revents)
            vt_display_child_note_ready(&self->display);
        if (fds[4].revents)
            vt_vnc_child_serve(&self->vnc);
        if (fds[0].revents)
            take_signals(self);
        if (fds[1].revents && !self->stopping)
            vt_pool_serve(&self->device.pool);
    }
}

static bool start(struct supervisor *self)
{
    if (!check_request(self) || !vt_spawner_init(&self->spawner, self->options))
        return false;
    /* The display process loads its driver beside the probe, and not later beside the first application. */
    if (!start_display(self) || !vt_vnc_child_start(&self->vnc, &self->spawner, self->options))
        return false;
    int signal = vt_probe_gpus(&self->spawner, &self->findings);
    if (signal) {
        stop_for_signal(self, signal);
        return true;
    }
    return report_shortcomings(self) && drop_unusable_gpus(self) && open_sockets(self) && start_serving(self);
}

int vt_supervise(const struct vt_options *options)
{
    struct supervisor self = {.options = options, .vhost.fd = -1, .input.fd = -1, .local.fd = -1};
    vt_vnc_child_init(&self.vnc);
    if (!start(&self))
        stop(&self, true);
    watch(&self);
    vt_device_child_fini(&self.device);
    vt_spawner_fini(&self.spawner);
    if (self.command_status)
        return self.command_status;
    return self.failed ? EXIT_FAILURE : EXIT_SUCCESS;
}
