/* Contexts, and the resources attached to them. virtio-gpu gives them no type here, so a context is what its
 * first use makes it. */
#pragma once

#include "host/device/core/resource.h"
#include "host/ipc/worker.h"

enum vt_context_kind {
    VT_CONTEXT_UNDECLARED,
    VT_CONTEXT_VULKAN, /* it has sent a vt_device_command */
    VT_CONTEXT_VIRGL,
};

struct vt_context {
    struct vt_client *client;
    uint32_t id;
    enum vt_context_kind kind;
    bool counts;                        /* against --max-contexts */
    char program[VT_PROGRAM_NAME_SIZE]; /* as the guest's kernel or the socket names it; may be empty */
    LIST_HEAD(, vt_resource) owned;
    uint64_t held[VT_CHARGE_KINDS]; /* the charges of those */
    bool has_imported;              /* another context's resource, as a compositor does */
    struct vt_table attached;
    struct vt_table bridged;       /* those of them that a virgl context shares with Vulkan */
    struct vt_resource *page;      /* the resource that begins with the context page, from the hello on */
    struct vt_worker_link *worker; /* until the context ends */
    bool ended;
    char reason[VT_REASON_SIZE]; /* why it ended */
    /* What the page is to be told after a pause. */
    bool owes_end;
    bool owes_display_change;
};

struct vt_context *vt_context_create(struct vt_client *client, uint32_t id);
/* It has left its client's table. */
void vt_context_destroy(struct vt_context *context);
/* The request's context. Fails the request if there is none. */
struct vt_context *vt_context_find(struct vt_request *request);

/* For the log. */
const char *vt_context_program(const struct vt_context *context);

/* Tells the guest through the context page, and dismisses the worker. Only the first call has any effect.
 * The second of these logs the cause too. */
void vt_context_end(struct vt_context *context, const char *reason);
void vt_context_fail(struct vt_context *context, const char *format, ...) VT_PRINTF(2, 3);
/* Writes LOST and the reason to the context page of an ended context, unless the worker has done so. */
void vt_context_report_end(struct vt_context *context);
/* Raises the heartbeat for a worker that cannot yet, so that the guest does not take it for stalled. */
void vt_context_report_busy(struct vt_context *context);
void vt_context_report_display_change(struct vt_context *context);
/* Makes the reports that a pause has kept back. */
void vt_context_resume(struct vt_context *context);

/* Counts it against the limit and its program's share of that, or else ends it. */
bool vt_context_admit(struct vt_context *context);
/* Whether it is a living virgl context now. If not, the request has failed. */
bool vt_context_become_virgl(struct vt_context *context, struct vt_request *request);
/* Forwards one of the four CTX_ commands. `request` may be NULL. */
void vt_context_tell_virgl(const struct vt_context *context, struct vt_request *request, uint32_t type,
                           uint32_t resource);
void vt_context_detach(struct vt_context *context, const struct vt_resource *resource);

void vt_handle_context_create(struct vt_request *request);
void vt_handle_context_destroy(struct vt_request *request);
void vt_handle_context_attach(struct vt_request *request);
void vt_handle_context_detach(struct vt_request *request);
