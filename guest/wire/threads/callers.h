/* The threads that wait for a reply on one ring. Replies to one thread number come in the order of the
 * requests, but may overtake those to another. So the threads take turns to read, and pass the turn to a
 * reply's owner. */
#pragma once

#include <pthread.h>
#include <semaphore.h>
#include <stdbool.h>
#include <stdint.h>

/* On its thread's stack. It starts as zero, but for the thread's number. */
struct vt_caller {
    uint32_t thread;
    bool has_size; /* its reply is next on the ring, and the length has been read */
    uint32_t size;
    struct vt_caller *next;
    sem_t turn;
};

struct vt_callers {
    pthread_mutex_t lock;
    struct vt_caller *first;
};

/* In the order of the requests. */
void vt_callers_add(struct vt_callers *callers, struct vt_caller *caller);
/* Returns when it is the caller's turn to read. */
void vt_caller_await_turn(struct vt_caller *caller);
/* The caller has read the length of a reply to that number. If it is another's, the turn goes to that one.
 * False if nobody waits for it. */
bool vt_callers_announce(struct vt_callers *callers, struct vt_caller *caller, uint32_t thread,
                         uint32_t size);
/* Ends the caller's turn. */
void vt_callers_remove(struct vt_callers *callers, struct vt_caller *caller);
