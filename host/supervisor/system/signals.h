/* The supervisor takes its signals from a descriptor. */
#pragma once

#include <signal.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/signalfd.h>

struct vt_signals {
    int fd; /* non-blocking */
    sigset_t original_mask;
};

/* Watches SIGCHLD, and the signals that would end the process unless it was started ignoring them. */
bool vt_signals_init(struct vt_signals *signals);
bool vt_signals_next(const struct vt_signals *signals, struct signalfd_siginfo *info);

/* What poll() takes, for a vt_now() deadline that may be UINT64_MAX. */
int vt_poll_timeout(uint64_t deadline);
