/* The children that the device process asks for, and the spare worker that waits for the next request. */
#pragma once

#include "host/ipc/quota.h"
#include "host/ipc/supervisor.h"
#include "host/supervisor/children/spawn.h"
#include "host/worker/main.h"

struct vt_pool {
    const struct vt_spawner *spawner;
    const struct vt_findings *findings;
    int display_rendezvous;
    int requests; /* the other ends of a vt_supervisor_link; -1 once the device process has gone */
    int events;
    bool device_is_ready;

    struct vt_quota quota;
    struct vt_pool_child *children; /* one for each row of the quota table */
    uint32_t rows_in_use;
    bool is_behind;       /* an event has found no room in `events` */
    uint64_t last_worker; /* the id that was asked for last */
    uint64_t next_watch;  /* when to look for busy workers, as a vt_now(); 0 while none is starting */

    struct vt_pool_child *spare; /* or NULL */
    int spare_socket;
    uint64_t spare_not_before; /* a vt_now(), after a spare has failed */
    uint64_t spare_backoff;
};

/* Fills `link` with the device process's ends, which the caller closes. */
bool vt_pool_init(struct vt_pool *pool, const struct vt_spawner *spawner, const struct vt_findings *findings,
                  int display_rendezvous, struct vt_supervisor_link *link, struct vt_error *error);
/* Takes a zeroed pool too. */
void vt_pool_fini(struct vt_pool *pool);

/* For when `requests` is readable. */
void vt_pool_serve(struct vt_pool *pool);
/* Accounts for a child that has been reaped, if it is one of the pool's. */
void vt_pool_note_end(struct vt_pool *pool, pid_t pid, int status);
/* Tells the device process of busy, stopped and ended children, and starts a spare if it is time. Returns
 * the vt_now() at which to call again, or UINT64_MAX. Call it after each SIGCHLD too, and while it
 * `is_behind`, when `events` is writable. */
uint64_t vt_pool_tend(struct vt_pool *pool);

/* Takes no more requests, and kills the spare and paused children. The others exit when the device process
 * has gone. */
void vt_pool_close(struct vt_pool *pool);
bool vt_pool_is_empty(const struct vt_pool *pool);
void vt_pool_kill_all(struct vt_pool *pool);
