/* The supervisor takes its signals from a descriptor. */
#include "host/supervisor/system/signals.h"

#include <limits.h>
#include <unistd.h>

#include "protocol/util/util.h"

bool vt_signals_init(struct vt_signals *signals)
{
    static const int endings[] = {SIGTERM, SIGINT, SIGHUP, SIGQUIT, SIGUSR1, SIGUSR2};
    sigset_t watched;
    sigemptyset(&watched);
    for (size_t i = 0; i < VT_COUNT(endings); i++) {
        struct sigaction action;
        if (!sigaction(endings[i], NULL, &action) && action.sa_handler != SIG_IGN)
            sigaddset(&watched, endings[i]);
    }
    /* Were it ignored, the kernel would reap the children unseen. */
    signal(SIGCHLD, SIG_DFL);
    sigaddset(&watched, SIGCHLD);
    signals->fd = signalfd(-1, &watched, SFD_NONBLOCK | SFD_CLOEXEC);

    /* A log that nobody reads any more is no reason to die. */
    sigaddset(&watched, SIGPIPE);
    return signals->fd >= 0 && !sigprocmask(SIG_BLOCK, &watched, &signals->original_mask);
}

bool vt_signals_next(const struct vt_signals *signals, struct signalfd_siginfo *info)
{
    return read(signals->fd, info, sizeof(*info)) == sizeof(*info);
}

int vt_poll_timeout(uint64_t deadline)
{
    if (deadline == UINT64_MAX)
        return -1;
    uint64_t now = vt_now();
    return deadline <= now ? 0 : (int)VT_MIN((deadline - now) / VT_MS + 1, (uint64_t)INT_MAX);
}
