/* Keeps a display process running. */
#pragma once

#include "host/supervisor/children/spawn.h"

enum vt_rendezvous_end {
    VT_RENDEZVOUS_CLIENT,
    VT_RENDEZVOUS_DISPLAY,
};

struct vt_display_child {
    const struct vt_spawner *spawner;
    /* The supervisor keeps both ends, so requests wait in a rendezvous socket while the process is started
     * again. */
    int worker_rendezvous[2];
    int device_rendezvous[2];
    pid_t pid; /* or 0 */
    int ready; /* with --window, becomes readable when the first process is ready or dead; else -1 */
    uint64_t started_at; /* a vt_now(); 0 before the first start */
    uint32_t lost_desktops;
    bool has_served; /* false until the windows have opened once */
};

/* Starts the first one. */
bool vt_display_child_init(struct vt_display_child *self, const struct vt_spawner *spawner,
                           struct vt_error *error);

/* For when `ready` is readable. */
void vt_display_child_note_ready(struct vt_display_child *self);
/* For when it has been reaped. Returns false if vitrine-host cannot go on, and the cause is in the log. */
bool vt_display_child_note_end(struct vt_display_child *self, int status);
/* Starts another if it is time. Returns the vt_now() at which to call again, or UINT64_MAX. */
uint64_t vt_display_child_tend(struct vt_display_child *self);
