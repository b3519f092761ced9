/* The messages between the device process and the supervisor: children, their pauses and their ends. */
#pragma once

#include <stdint.h>

/* The device process's ends. */
struct vt_supervisor_link {
    int requests; /* blocking; carries vt_supervisor_request and vt_supervisor_reply */
    int events;   /* non-blocking; carries vt_child_event */
};

enum vt_child_kind {
    VT_CHILD_WORKER, /* runs vt_worker_main */
    VT_CHILD_VIRGL,  /* runs vt_virgl_main */
};

enum vt_supervisor_verb {
    VT_SUPERVISOR_START,  /* a child of `kind`; a vt_supervisor_reply follows */
    VT_SUPERVISOR_KILL,   /* the child `id`; no reply */
    VT_SUPERVISOR_PAUSE,  /* stop the child `id`; a vt_child_event follows, unless it is resumed first */
    VT_SUPERVISOR_RESUME, /* the child `id`, unless it has been killed; no reply */
};

struct vt_supervisor_request {
    uint32_t verb;
    uint32_t kind;
    uint64_t id;
    uint64_t pause; /* the device process's number for it, from 1 */
};

/* Comes with the child's socket, unless `error` is set. */
struct vt_supervisor_reply {
    uint64_t id;
    int64_t error; /* 0, or an errno */
};

/* A child has ended, or has stopped. */
struct vt_child_event {
    uint64_t id;
    int32_t signal; /* that killed it, which the supervisor has logged unless asked to kill; or 0 */
    int32_t status; /* otherwise, its exit status */
    uint64_t pause; /* 0 for an end; otherwise all of its threads have stopped for that pause */
};
