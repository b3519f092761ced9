/* Keeps a VNC process running, and the sockets that outlive it. Without VNC, each call does nothing. */
#pragma once

#include "host/supervisor/listener.h"
#include "host/supervisor/spawn.h"

enum vt_vnc_end {
    VT_VNC_END_DEVICE,
    VT_VNC_END_SERVER,
};

struct vt_vnc_keeper {
    const struct vt_spawner *spawner; /* NULL without VNC, and once closed */
    struct vt_listener doors[VT_VNC_DOOR_COUNT];
    int lobby[2];
    char folder[PATH_MAX]; /* where neatvnc makes its sockets */
    pid_t pid;             /* or 0 */
    int requests;          /* or -1 */
    uint64_t next_start;   /* a vt_now() */
    bool has_served;       /* false until a process has been ready once */
};

void vt_vnc_keeper_init(struct vt_vnc_keeper *keeper);
/* Listens, and starts the first process. Failure has logged one line, as it has in the next. */
bool vt_vnc_keeper_start(struct vt_vnc_keeper *keeper, struct vt_spawner *spawner,
                         const struct vt_options *options);
/* Gives the Unix sockets their names. */
bool vt_vnc_keeper_publish(struct vt_vnc_keeper *keeper);
/* Stops listening, and tells the process to end. */
void vt_vnc_keeper_close(struct vt_vnc_keeper *keeper);

/* For when `requests` is readable. */
void vt_vnc_keeper_serve(struct vt_vnc_keeper *keeper);
/* For when it has been reaped. Returns false if vitrine-host cannot go on, and the cause is in the log. */
bool vt_vnc_keeper_note_end(struct vt_vnc_keeper *keeper, int status);
/* Starts another if it is time. Returns the vt_now() at which to call again, or UINT64_MAX. */
uint64_t vt_vnc_keeper_tend(struct vt_vnc_keeper *keeper);
