/* The messages between the device process and the supervisor: children, their end, and word that they have
 * ended. */
#pragma once

#include <stdint.h>

/* The device process's ends. */
struct vt_supervisor_link {
    int requests; /* blocking; carries vt_supervisor_request and vt_supervisor_reply */
    int events;   /* non-blocking; carries vt_child_end */
};

enum vt_child_kind {
    VT_CHILD_WORKER, /* runs vt_worker_main */
    VT_CHILD_VIRGL,  /* runs vt_virgl_main */
};

enum vt_supervisor_verb {
    VT_SUPERVISOR_START, /* a child of `kind`; a vt_supervisor_reply follows */
    VT_SUPERVISOR_KILL,  /* the child `id`; no reply */
};

struct vt_supervisor_request {
    uint32_t verb;
    uint32_t kind;
    uint64_t id;
};

/* Comes with the child's socket, unless `error` is set. */
struct vt_supervisor_reply {
    uint64_t id;
    int64_t error; /* 0, or an errno */
};

struct vt_child_end {
    uint64_t id;
    int32_t signal; /* that killed it, which the supervisor has logged unless asked to kill; or 0 */
    int32_t status; /* otherwise, its exit status */
};
