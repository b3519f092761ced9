/* What becomes of a context in a child of fork(). Its rings and resources are still the parent's, so the
 * child must not touch them, not even to clean up at its exit. */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

struct vt_context;

/* How many forks lie between this process and the one that loaded the driver. */
extern _Atomic uint32_t vt_fork_depth;

struct vt_fork_state {
    _Atomic uint32_t depth; /* of the process that the context belongs to */
    bool is_leaving;
    bool is_inherited; /* lost for that reason */
    _Atomic bool is_explained;
    /* If set, it may give the child a worker of its own with vt_context_reconnect, and returns whether it
     * has. */
    bool (*reopen)(void *owner);
    void *owner;
};

void vt_fork_state_init(struct vt_fork_state *fork);

static inline bool vt_fork_state_has_forked(const struct vt_fork_state *fork)
{
    return atomic_load_explicit(&fork->depth, memory_order_acquire) !=
           atomic_load_explicit(&vt_fork_depth, memory_order_relaxed);
}

/* Lets go of the parent's worker. Unless the context can be reopened it is lost, without a word. */
void vt_context_leave_parent(struct vt_context *context);
/* Says that word, once, when a child turns out to want more than to clean up. */
void vt_context_explain_inheritance(struct vt_context *context);
