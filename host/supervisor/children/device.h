/* Keeps a device process running, and a pool that is its own. */
#pragma once

#include "host/supervisor/children/pool.h"

/* It is given up at the fifth death within a minute. */
#define VT_DEVICE_MAX_DEATHS 5

struct vt_device_child {
    const struct vt_spawner *spawner;
    const struct vt_findings *findings;
    struct vt_device_start start;
    int worker_rendezvous;
    struct vt_pool pool;
    pid_t pid;                             /* 0 when there is none */
    bool is_due;                           /* it has died, and the next one waits for its workers' ends */
    uint64_t kill_at;                      /* meanwhile: the end of their grace */
    uint64_t deaths[VT_DEVICE_MAX_DEATHS]; /* their times, the latest first */
};

/* How long children get to let the GPU finish and exit by themselves; or to finish a sanitizer's report. */
uint64_t vt_grace(void);

/* Starts the first. `self` is zeroed, and needs vt_device_child_fini also after a failure. Of the descriptors
 * in `start` it takes the VM's, and the others must stay open. It fills in `handover` and `supervisor`. */
bool vt_device_child_init(struct vt_device_child *self, const struct vt_spawner *spawner,
                          const struct vt_findings *findings, const struct vt_device_start *start,
                          int worker_rendezvous, struct vt_error *error);
/* Has the device process return, and starts no other. Takes a zeroed one too. */
void vt_device_child_close(struct vt_device_child *self);
void vt_device_child_fini(struct vt_device_child *self);

/* Whether another will follow. A death is logged. */
bool vt_device_child_note_end(struct vt_device_child *self, int status);
/* Does whatever is due, and sets `next` to when the next thing will be. False if it cannot start a process.
 */
bool vt_device_child_tend(struct vt_device_child *self, uint64_t *next, struct vt_error *error);
