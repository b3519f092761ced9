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

void vt_lineage_init(struct vt_lineage *lineage)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, watch_forks);
    atomic_store(&lineage->depth, atomic_load(&vt_fork_depth));
}

void vt_context_leave_parent(struct vt_context *context)
{
    struct vt_lineage *lineage = &context->lineage;
    pthread_mutex_lock(&leaving_lock);
    if (vt_lineage_has_forked(lineage) && !lineage->is_leaving) {
        lineage->is_leaving = true;
        vt_transport_abandon(context->transport);
        lineage->is_inherited = !lineage->reopen || !lineage->reopen(lineage->owner);
        if (lineage->is_inherited)
            atomic_store(&context->is_lost, true);
        lineage->is_leaving = false;
        vt_lineage_init(lineage);
    }
    pthread_mutex_unlock(&leaving_lock);
}

void vt_context_explain_inheritance(struct vt_context *context)
{
    struct vt_lineage *lineage = &context->lineage;
    if (vt_context_is_lost(context) && lineage->is_inherited &&
        !atomic_exchange(&lineage->is_explained, true))
        vt_tell(
            "the device is lost: it belongs to the process from which this one was forked; create devices "
            "after fork(), or use a new instance");
}
