/* What becomes of a context in a child of fork(). */
#include "guest/wire/fork.h"

#include "guest/wire/context.h"

_Atomic uint32_t vt_fork_depth;

/* Reopening sends commands, each of which finds that the context is still the parent's. */
static pthread_mutex_t leaving_lock = PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP;

static void note_fork(void)
{
    atomic_fetch_add(&vt_fork_depth, 1);
}

/* The C library drops the handler when the loader unloads the driver. */
static void watch_forks(void)
{
    pthread_atfork(NULL, NULL, note_fork);
}

void vt_fork_state_init(struct vt_fork_state *fork)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, watch_forks);
    atomic_store(&fork->depth, atomic_load(&vt_fork_depth));
}

void vt_context_leave_parent(struct vt_context *context)
{
    struct vt_fork_state *fork = &context->fork;
    pthread_mutex_lock(&leaving_lock);
    if (vt_fork_state_has_forked(fork) && !fork->is_leaving) {
        fork->is_leaving = true;
        vt_transport_abandon(context->transport);
        fork->is_inherited = !fork->reopen || !fork->reopen(fork->owner);
        if (fork->is_inherited)
            atomic_store(&context->is_lost, true);
        fork->is_leaving = false;
        vt_fork_state_init(fork);
    }
    pthread_mutex_unlock(&leaving_lock);
}

void vt_context_explain_inheritance(struct vt_context *context)
{
    struct vt_fork_state *fork = &context->fork;
    if (vt_context_is_lost(context) && fork->is_inherited && !atomic_exchange(&fork->is_explained, true))
        vt_tell(
            "the device is lost: it belongs to the process from which this one was forked; create devices "
            "after fork(), or use a new instance");
}
