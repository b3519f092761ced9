/* The device process's side of a worker: what it maps, and its end. */
#pragma once

#include "host/device/core/context.h"

struct vt_worker_link {
    LIST_ENTRY(vt_worker_link) link;
    struct vt_device *device;
    uint64_t id;                /* the supervisor's */
    struct vt_context *context; /* NULL once that is destroyed */
    bool serves_vm;
    bool killed_by_reset;
    bool is_paused;
    bool has_stopped;       /* the supervisor has confirmed the pause */
    struct vt_watch socket; /* closed to dismiss it */
    struct vt_watch
        wake; /* a VM's worker writes this eventfd when it has rung one of the guest's doorbells */
    struct vt_timer deadline;
    LIST_HEAD(, vt_worker_mapping) mappings;
};

/* Gives the context a worker that maps its page, or else ends the context. */
void vt_worker_link_start(struct vt_context *context, uint32_t version);
/* Has the worker map it, or refuse the ticket. Returns whether it was asked to map it. */
bool vt_worker_link_register(struct vt_worker_link *worker, struct vt_resource *resource, uint32_t ticket);
void vt_worker_link_refuse(struct vt_worker_link *worker, uint32_t ticket, int error, const char *text);

/* Ends the context of each worker that has not released `resource`, and holds `request` until all of those
 * are reaped. */
void vt_worker_link_take_back(struct vt_resource *resource, struct vt_request *request);
/* Asks it to exit, and has it killed if it does not. */
void vt_worker_link_dismiss(struct vt_worker_link *worker);
/* A pause does not count against a dismissed worker's time. */
void vt_worker_link_pause(struct vt_worker_link *worker);
void vt_worker_link_resume(struct vt_worker_link *worker);
/* Kills all of the VM's workers at once, for its memory is about to be another boot's. */
void vt_worker_link_kill_for_reset(struct vt_device *device);
/* It has been reaped, or this process is ending, in which case `end` is NULL. */
void vt_worker_link_destroy(struct vt_worker_link *worker, const struct vt_child_event *end);

/* Before either is freed. */
void vt_worker_link_forget_resource(struct vt_resource *resource);
void vt_worker_link_forget_context(const struct vt_context *context);
