/* The messages between the device process and a worker. The device process closes its end to end the
 * context: the worker then lets the GPU finish, and exits. */
#pragma once

#include <stdint.h>

#include "host/driver/import.h"
#include "protocol/abi/context.h"

#define VT_PROGRAM_NAME_SIZE 32u

enum vt_worker_message_type {
    /* To the worker. A resource's descriptors are a memfd that holds `run_count` vt_page_run, neighbours
     * merged, and then the files that they name. */

    /* First, once: the resource that begins with the context page. One more descriptor may follow, as
     * `has_wake_fd` says: an eventfd, which the worker writes where it would otherwise wake a futex of the
     * guest's, since a VM's threads sleep in the device process's held waits. */
    VT_WORKER_HELLO,
    VT_WORKER_REGISTER, /* map a resource, and answer `ticket` in the context page */
    VT_WORKER_REFUSE,   /* answer `ticket` with `error` and `text` */

    /* To the device process. Sent before the guest learns of it, so the socket holds it by the time that a
     * well-behaved guest drops the resource. */
    VT_WORKER_RELEASED, /* the worker does not map `resource`: it was released, or could not be mapped */
    VT_WORKER_GIVES_UP, /* it cannot map the context page, for the reason in `text`, and exits */
};

struct vt_worker_message {
    uint32_t type;
    uint32_t resource; /* the id that the guest knows */
    uint32_t ticket;
    uint32_t run_count;
    uint32_t version; /* HELLO: the wire version that both sides speak */
    uint32_t has_wake_fd;
    uint32_t error;
    char text[VT_REASON_SIZE]; /* HELLO: the program, for the log */
};
