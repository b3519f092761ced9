/* The messages behind host/supervisor/link.h. */
#pragma once

#include <stdint.h>

enum vt_supervisor_verb {
    VT_SUPERVISOR_START, /* `argument` is an enum vt_child_kind; a vt_supervisor_reply follows */
    VT_SUPERVISOR_KILL,  /* `argument` is a child's id; no reply */
};

struct vt_supervisor_request {
    uint64_t verb;
    uint64_t argument;
};

/* Comes with the child's socket, unless `error` is set. */
struct vt_supervisor_reply {
    uint64_t id;
    int64_t error; /* 0, or an errno */
};
