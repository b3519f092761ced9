/* The messages between the device process and the supervisor: children, their pauses and their ends. */
#pragma once

#include <stdint.h>

enum vt_child_kind {
    VT_CHILD_WORKER, /* runs vt_worker_main */
    VT_CHILD_VIRGL,  /* runs vt_virgl_main */
    VT_CHILD_KINDS,
};

/* The device process's ends. No request has a reply, so a burst of starts holds up no client that runs. */
struct vt_supervisor_link {
    int requests;  /* blocking; carries vt_supervisor_request */
    int events;    /* non-blocking; carries vt_child_event */
    uint32_t room; /* for more children; each start takes one, and its end gives that back */
    uint64_t started[VT_CHILD_KINDS];
};

/* The device process chooses ids. It numbers each kind from 1, so a spare has its id before it is asked for.
 * The log shows the number. */
#define VT_CHILD_KIND_SHIFT 63

static inline uint64_t vt_child_id(enum vt_child_kind kind, uint64_t number)
{
    return (uint64_t)kind << VT_CHILD_KIND_SHIFT | number;
}

static inline enum vt_child_kind vt_child_kind_of(uint64_t id)
{
    return (enum vt_child_kind)(id >> VT_CHILD_KIND_SHIFT);
}

static inline uint64_t vt_child_number(uint64_t id)
{
    return id & ~(UINT64_C(1) << VT_CHILD_KIND_SHIFT);
}

enum vt_supervisor_verb {
    VT_SUPERVISOR_START,  /* the child `id`; its end of a socket comes with this */
    VT_SUPERVISOR_KILL,   /* the child `id` */
    VT_SUPERVISOR_PAUSE,  /* stop the child `id`; a vt_child_event follows, unless it is resumed first */
    VT_SUPERVISOR_RESUME, /* the child `id`, unless it has been killed */
    VT_SUPERVISOR_READY,  /* the device process has been executed and confined; `id` is 0 */
};

struct vt_supervisor_request {
    uint64_t verb;
    uint64_t id;
    uint64_t pause; /* the device process's number for it, from 1 */
};

/* A child has ended, has stopped, or is slow to start. */
struct vt_child_event {
    uint64_t id;
    int32_t signal; /* that killed it, which the supervisor has logged unless asked to kill; or 0 */
    int32_t status; /* otherwise, its exit status */
    uint64_t pause; /* 0 for an end; otherwise all of its threads have stopped for that pause */
    int64_t error;  /* the errno for which it ended before it ran, or 0 */
    /* Unless 0, nothing has ended or stopped: the workers from `id` to this one are waiting for their turn
     * or for a processor. */
    uint64_t last_busy;
};

/* The first message to a spare worker. Its socket to the device process comes with this. */
struct vt_spare_message {
    uint64_t id;
};
