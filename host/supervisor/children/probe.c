/* Tries the host's driver in a confined child. */
#include "host/supervisor/children/probe.h"

#include <poll.h>
#include <stdio.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "host/ipc/socket.h"
#include "protocol/util/util.h"

/* Enough for a GPU to wake up, or for an emulated CPU to load LLVM. */
#define PATIENCE_SECONDS 120

/* Returns 0 once `socket` is readable, or else a signal: SIGALRM stands for the end of our patience. */
static int wait_for_answer(const struct vt_signals *signals, int socket)
{
    uint64_t deadline = vt_deadline(VT_MS * 1000 * PATIENCE_SECONDS);
    for (;;) {
        struct pollfd fds[] = {{.fd = socket, .events = POLLIN}, {.fd = signals->fd, .events = POLLIN}};
        if (!poll(fds, VT_COUNT(fds), vt_poll_timeout(deadline)))
            return SIGALRM;
        for (struct signalfd_siginfo info; vt_signals_next(signals, &info);) {
            if (info.ssi_signo != SIGCHLD)
                return (int)info.ssi_signo;
        }
        if (fds[0].revents)
            return 0;
    }
}

static void blame_driver(struct vt_probe *probe, const char *what, bool sandbox)
{
    *probe = (struct vt_probe){0};
    snprintf(probe->problem, sizeof(probe->problem),
             "the trial of the host's Vulkan driver %s; see whether vulkaninfo runs%s", what,
             sandbox ? ", and whether --no-sandbox helps" : "");
}

static int collect(const struct vt_spawner *spawner, pid_t pid, int socket, struct vt_probe *probe)
{
    int signal = wait_for_answer(&spawner->signals, socket);
    bool answered = !signal && vt_ipc_receive(socket, probe, sizeof(*probe), NULL, NULL) == VT_IPC_OK;
    /* A child whose socket has closed is dying already, and keeps the status that it has. */
    int status = 0;
    kill(pid, SIGKILL);
    waitpid(pid, &status, 0);

    if (!answered)
        blame_driver(probe, signal ? "did not finish" : vt_describe_ending(status).text,
                     spawner->config->sandbox);
    probe->gpu.name[sizeof(probe->gpu.name) - 1] = '\0';
    probe->problem[sizeof(probe->problem) - 1] = '\0';
    return signal == SIGALRM ? 0 : signal;
}

static int probe_in_child(const struct vt_spawner *spawner, uint32_t gpu, struct vt_probe *probe)
{
    int ends[2] = {-1, -1};
    pid_t pid = -1;
    struct vt_error error;
    if (vt_ipc_pair(ends)) {
        const struct vt_job job = {
            .role = VT_ROLE_PROBE,
            .probe = {.gpu = gpu, .socket = ends[1]},
            .fd_count = 1,
            .fds = {ends[1]},
        };
        pid = vt_spawn(spawner, &job, &error);
    } else {
        vt_fail_errno(&error);
    }
    *probe = (struct vt_probe){0};
    if (pid < 0)
        snprintf(probe->problem, sizeof(probe->problem),
                 "cannot start a process: %s; check this user's limits on processes and files", error.text);
    close(ends[1]);
    int signal = pid < 0 ? 0 : collect(spawner, pid, ends[0], probe);
    close(ends[0]);
    return signal;
}

static void refuse_twin(struct vt_probe *probe, const struct vt_probe *first, const char *choice)
{
    for (const struct vt_probe *other = first; other < probe && probe->has_gpu; other++) {
        if (memcmp(&other->gpu, &probe->gpu, offsetof(struct vt_gpu_identity, name)) != 0)
            continue;
        *probe = (struct vt_probe){0};
        snprintf(probe->problem, sizeof(probe->problem),
                 "--gpu %.32s names %.96s again; tell GPUs of one model apart by their indices", choice,
                 other->gpu.name);
    }
}

int vt_probe_gpus(const struct vt_spawner *spawner, struct vt_findings *findings)
{
    const char *const *choices = spawner->config->gpus;
    *findings = (struct vt_findings){0};
    int signal = probe_in_child(spawner, 0, findings->gpus);
    for (uint32_t i = 1; i < VT_MAX_GPUS && choices[i] && !signal; i++) {
        findings->further_count = i;
        signal = probe_in_child(spawner, i, &findings->gpus[i]);
        refuse_twin(&findings->gpus[i], findings->gpus, choices[i]);
    }
    return signal;
}
