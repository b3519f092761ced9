/* The state of a worker: one guest's context, on the host's driver. */
#pragma once

#include <pthread.h>

#include "host/driver/loader.h"
#include "host/worker/core/mappings.h"
#include "host/worker/core/memory_types.h"
#include "host/worker/core/objects.h"
#include "host/worker/core/start.h"
#include "protocol/abi/display.h"
#include "protocol/util/heaps.h"

/* One that was put to the display process before the guest asked it. Any ring may take the socket. */
struct vt_early_question {
    bool is_put;
    uint32_t generation; /* of the displays; written before the socket */
    _Atomic int socket;  /* on which the answer comes, or -1 */
};

struct vt_worker {
    struct vt_worker_start start;
    const struct vt_mapping *first_resource; /* which begins with `page` */
    struct vt_context_page *page;
    struct vt_memory page_alias;
    char program[VT_PROGRAM_NAME_SIZE]; /* for the log */
    int wake_fd;                        /* wakes a VM's sleepers; -1 on the local socket */
    int ending_fd;                      /* an eventfd that tells the control thread of is_ending */
    _Atomic bool is_ending;
    _Atomic uint32_t unfinished;   /* submissions that the GPU may still be running */
    _Atomic uint64_t backlog_size; /* in bytes, of all queues */
    _Atomic uint64_t submission_count;
    struct vt_mappings mappings;
    struct vt_early_question early[VT_SURFACE_KINDS];

    /* Set by vtOpen, which comes before any side ring. */
    bool is_open;
    const struct vt_probe *probe; /* of its GPU, which is the first until vtChooseGpu */
    struct vt_driver driver;
    uint32_t api_version;
    VkExtensionProperties *extensions; /* the driver's that are forwarded */
    uint32_t extension_count;
    uint32_t max_feedback_buffers; /* limits of extensions, or 0 */
    uint32_t max_discard_rectangles;
    uint32_t max_descriptor_buffers;
    uint32_t max_border_colors;
    uint64_t max_push_data;
    struct vt_memory_types types;
    bool narrows_external; /* the driver gives external resources no video memory */
    struct vt_heaps heaps;
    PFN_vkVoidFunction procs[VT_OPCODE_LIMIT]; /* of the physical device */
    PFN_vkGetPhysicalDeviceExternalBufferProperties get_external_buffer_properties;

    /* Only commands that ordering.c keeps apart use these. */
    struct vt_logical_device *devices;
    bool taken_slots[VT_MAX_QUEUES];
    uint32_t side_ring_count;

    struct vt_objects objects;
};

/* NULL if it cannot be had. */
struct vt_worker *vt_worker_new(const struct vt_worker_start *start);
/* A worker process ends with _exit() instead, whatever its threads are doing. No ring may be served. */
void vt_worker_free(struct vt_worker *worker);

/* Replaces worker->driver, without finishing it. The probe's findings hold for its GPU alone, so no other
 * will do. `application` may be NULL. */
bool vt_worker_load_driver(struct vt_worker *worker, const VkApplicationInfo *application,
                           struct vt_error *error);

/* Ends the context, from any thread. The first cause is logged, and the guest is told it. */
void vt_worker_fail(struct vt_worker *worker, const char *format, ...) VT_PRINTF(2, 3);

/* Logs why memory was refused, and leaves the reason for the guest, whose context goes on. */
void vt_worker_decline(struct vt_worker *worker, const char *format, ...) VT_PRINTF(2, 3);

/* After publishing news: wakes the guest's threads that sleep on the doorbell. */
void vt_worker_ring(struct vt_worker *worker, struct vt_doorbell *doorbell);

/* Fills in the driver's functions for the commands of one level that `extensions` or the version bring. */
void vt_worker_load_procs(const struct vt_worker *worker, PFN_vkVoidFunction *procs, enum vt_level level,
                          const VkExtensionProperties *extensions, uint32_t extension_count, VkDevice device);
