/* The virtio-gpu device as its front ends see it. A front end makes a client, and feeds it requests.
 * Everything here runs on the loop's thread. */
#pragma once

#include "host/common/config.h"
#include "host/common/guest_memory.h"
#include "host/common/loop.h"
#include "host/common/table.h"
#include "host/device/core/screens.h"
#include "host/device/links/supervisor_link.h"
#include "host/device/links/vnc_link.h"
#include "protocol/abi/device.h"

/* The longest command: RESOURCE_ATTACH_BACKING with 4 GiB in single pages, and a little more. */
#define VT_MAX_REQUEST_SIZE (17u << 20)

/* What all clients hold together. */
struct vt_usage {
    uint64_t contexts;      /* with a worker or in virglrenderer, against --max-contexts */
    uint64_t shared_memory; /* shared resources and other mapped ones, against --max-shared-memory */
    uint64_t pixel_memory;  /* the host's copies of pictures, against vt_device.pixel_limit */
    uint64_t virgl_memory;  /* an estimate, against --max-device-memory */
    uint64_t pieces;        /* of backings */
    uint64_t attachments;   /* of resources to contexts */
    uint64_t mappings;      /* of resources by workers */
};

struct vt_device {
    const struct vt_config *config;
    const char *no_vulkan;
    struct vt_loop *loop;
    struct vt_supervisor_link supervisor;
    struct vt_watch child_events;
    struct vt_usage usage;
    uint64_t pixel_limit;
    LIST_HEAD(, vt_client) clients;
    LIST_HEAD(, vt_worker_link) workers; /* until they are reaped */
    struct vt_input *input;              /* NULL unless config->takes_input */
    struct vt_screens screens;
    struct vt_vnc_link *vnc;     /* NULL unless config->vnc.enabled */
    struct vt_virgl_link *virgl; /* NULL without a VM, or with --no-virgl */

    uint64_t pause_count;
    struct vt_timer pause_deadline;

    /* The VM's front end may set this, to hear that vt_device_is_busy or _is_pausing may have turned false.
     */
    void (*on_idle)(void *data);
    void *on_idle_data;
};

struct vt_device_start;

/* The descriptors of `start` stay the caller's. Failure is logged, and leaves nothing to finish. */
bool vt_device_init(struct vt_device *device, struct vt_loop *loop, const struct vt_device_start *start);
/* Every client is finished first. */
void vt_device_fini(struct vt_device *device);

/* True until the capsets are known, and while a child that a reset killed may still write guest memory. */
bool vt_device_is_busy(const struct vt_device *device);
void vt_device_announce_idle(struct vt_device *device);
uint32_t vt_device_capset_count(const struct vt_device *device);
/* The VM's regions have been replaced. */
void vt_device_memory_changed(struct vt_device *device, const struct vt_memory *memory);

/* Adds to `*used` unless that would pass `limit`. */
static inline bool vt_usage_charge(uint64_t *used, uint64_t amount, uint64_t limit)
{
    if (!vt_range_fits(*used, amount, limit))
        return false;
    *used += amount;
    return true;
}

TAILQ_HEAD(vt_request_list, vt_request);

/* One command, from its arrival until its answer. */
struct vt_request {
    /* The front end fills these. */
    void *command; /* `size` bytes, which are freed as soon as the command has been taken up */
    size_t size;
    int fd;            /* the memfd of a local backing, or -1; the request owns it */
    uint32_t tag;      /* the front end's own */
    bool is_cursor;    /* it came on the cursor queue */
    bool is_inherited; /* an earlier device process died before it answered */

    /* The answer is `response` and then `body`. */
    struct virtio_gpu_ctrl_hdr response;
    void *body;
    size_t body_size;

    struct vt_client *client; /* NULL once a reset has abandoned it */
    TAILQ_ENTRY(vt_request) link;
    uint32_t type;
    unsigned holds; /* what has yet to happen before it may be answered */
    bool lazy;      /* its answer may wait for a later fence's */
    struct {
        const struct vt_resource *resource; /* NULL unless this is a held wait */
        uint32_t offset;
        uint32_t expected;
    } wait;
    /* For the one child, or the display query, that holds it. */
    TAILQ_ENTRY(vt_request) held_link;
    uint64_t query;
    uint32_t scanout;
};

/* A VM, or a connection to the local socket: a space of resource and context ids, with one fence timeline. */
struct vt_client {
    LIST_ENTRY(vt_client) link;
    struct vt_device *device;
    const struct vt_memory *memory; /* a VM's; NULL for a local client, whose resources bring their own */
    /* Takes the answer, and must not call back into the device. The request is freed afterwards. */
    void (*respond)(void *data, const struct vt_request *request);
    void *data;

    struct vt_table resources;
    struct vt_table contexts;
    struct vt_request_list fenced;
    struct vt_request_list unfenced;
    uint32_t unanswered;
    uint32_t lazy_count;
    bool is_paused;        /* see pause.h */
    bool has_lost_objects; /* with an earlier device process, so an unknown id is no fault of the guest's */
};

/* A local client has this context from the start, and no other. */
#define VT_LOCAL_CONTEXT 1u

bool vt_client_init(struct vt_client *client, struct vt_device *device, const struct vt_memory *memory,
                    void (*respond)(void *, const struct vt_request *), void *data);
/* Drops every context, resource and unanswered request. A VM's workers are killed at once. */
void vt_client_reset(struct vt_client *client);
void vt_client_fini(struct vt_client *client);

/* With room for a command of `size` bytes. NULL without memory. */
struct vt_request *vt_request_create(size_t size);
void vt_request_destroy(struct vt_request *request);
/* Takes the request, and answers it now or later. */
void vt_client_execute(struct vt_client *client, struct vt_request *request);
/* Answers every held wait whose fence no other request holds up. */
void vt_client_release_waits(struct vt_client *client);
