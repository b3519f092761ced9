/* The driver's own threads. */
#pragma once

#include <errno.h>
#include <pthread.h>
#include <signal.h>
#include <stdbool.h>

#include "protocol/util/util.h"

/* The application's signals are not for such a thread, and a closed socket must not raise one. */
static inline bool vt_thread_start(pthread_t *thread, void *(*run)(void *), void *data)
{
    sigset_t all, saved;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &saved);
    int error = pthread_create(thread, NULL, run, data);
    pthread_sigmask(SIG_SETMASK, &saved, NULL);
    return !error;
}

static inline struct timespec vt_timespec_of(uint64_t time)
{
    return (struct timespec){.tv_sec = (time_t)(time / (1000 * VT_MS)),
                             .tv_nsec = (long)(time % (1000 * VT_MS))};
}

/* Its timed waits go by vt_now(). */
static inline void vt_cond_init_monotonic(pthread_cond_t *cond)
{
    pthread_condattr_t monotonic;
    pthread_condattr_init(&monotonic);
    pthread_condattr_setclock(&monotonic, CLOCK_MONOTONIC);
    pthread_cond_init(cond, &monotonic);
    pthread_condattr_destroy(&monotonic);
}

/* `time` is a vt_now(). */
static inline void vt_sleep_until(uint64_t time)
{
    const struct timespec until = vt_timespec_of(time);
    while (clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &until, NULL) == EINTR)
        continue;
}
