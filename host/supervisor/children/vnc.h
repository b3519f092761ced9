/* Keeps a VNC process running, and the sockets that outlive it. Without VNC, each call does nothing. */
#pragma once

#include "host/supervisor/children/spawn.h"
#include "host/supervisor/system/listener.h"

enum vt_vnc_end {
    VT_VNC_END_DEVICE,
    VT_VNC_END_SERVER,
};

struct vt_vnc_child {
    const struct vt_spawner *spawner; /* NULL without VNC, and once closed */
    struct vt_listener listeners[VT_VNC_TRANSPORT_COUNT];
    int rendezvous[2];
    pid_t pid;           /* or 0 */
    int requests;        /* or -1 */
    uint64_t next_start; /* a vt_now() */
    bool has_served;     /* false until a process has been ready once */
};

void vt_vnc_child_init(struct vt_vnc_child *self);
/* Listens, and starts the first process. Failure has logged one line, as it has in the next. */
bool vt_vnc_child_start(struct vt_vnc_child *self, struct vt_spawner *spawner,
                        const struct vt_options *options);
/* Gives the Unix sockets their names. */
bool vt_vnc_child_publish(struct vt_vnc_child *self);
/* Stops listening, and tells the process to end. */
void vt_vnc_child_close(struct vt_vnc_child *self);

/* For when `requests` is readable. */
void vt_vnc_child_serve(struct vt_vnc_child *self);
/* For when it has been reaped. Returns false if vitrine-host cannot go on, and the cause is in the log. */
bool vt_vnc_child_note_end(struct vt_vnc_child *self, int status);
/* Starts another if it is time. Returns the vt_now() at which to call again, or UINT64_MAX. */
uint64_t vt_vnc_child_tend(struct vt_vnc_child *self);
