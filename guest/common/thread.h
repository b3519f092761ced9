/* The driver's own threads. */
#pragma once

#include <pthread.h>
#include <signal.h>
#include <stdbool.h>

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
