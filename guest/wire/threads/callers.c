/* The threads that wait for a reply on one ring. */
#include "guest/wire/threads/callers.h"

void vt_callers_add(struct vt_callers *callers, struct vt_caller *caller)
{
    pthread_mutex_lock(&callers->lock);
    sem_init(&caller->turn, 0, !callers->first);
    struct vt_caller **link = &callers->first;
    while (*link)
        link = &(*link)->next;
    *link = caller;
    pthread_mutex_unlock(&callers->lock);
}

void vt_caller_await_turn(struct vt_caller *caller)
{
    while (sem_wait(&caller->turn))
        continue;
}

bool vt_callers_announce(struct vt_callers *callers, struct vt_caller *caller, uint32_t thread, uint32_t size)
{
    pthread_mutex_lock(&callers->lock);
    struct vt_caller *owner = callers->first;
    while (owner && owner->thread != thread)
        owner = owner->next;
    pthread_mutex_unlock(&callers->lock);
    if (!owner)
        return false;
    owner->has_size = true;
    owner->size = size;
    if (owner != caller) {
        sem_post(&owner->turn);
        vt_caller_await_turn(caller);
    }
    return true;
}

void vt_callers_remove(struct vt_callers *callers, struct vt_caller *caller)
{
    pthread_mutex_lock(&callers->lock);
    struct vt_caller **link = &callers->first;
    while (*link != caller)
        link = &(*link)->next;
    *link = caller->next;
    struct vt_caller *next = callers->first;
    pthread_mutex_unlock(&callers->lock);
    if (next)
        sem_post(&next->turn);
    sem_destroy(&caller->turn);
}
