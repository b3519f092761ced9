/* The page at the start of a context's first resource, through which the host reports to the guest. */
#pragma once

#include <stdatomic.h>
#include <stdint.h>

#include "protocol/util/error.h"

/* The wire versions that this build speaks. */
#define VT_WIRE_VERSION_MIN 1u
#define VT_WIRE_VERSION_MAX 1u

#define VT_MAX_GPUS 8u
#define VT_MAX_SCANOUTS 16u
#define VT_MAX_QUEUES 256u /* in all of a context's devices */
#define VT_HEARTBEAT_MS 100u

enum vt_context_state {
    VT_CONTEXT_STARTING = 0, /* fresh pages are zero */
    VT_CONTEXT_READY = 1,
    VT_CONTEXT_LOST = 2, /* refused or ended, for `reason`; final */
};

/* What a thread on one side sleeps on until the other side has news. The sleeper reads `count`, sets
 * `sleeping`, checks its condition, and sleeps while `count` is unchanged. The other side publishes
 * its news and then, if it finds `sleeping` set, clears it, raises `count` and wakes all sleepers. */
struct vt_doorbell {
    _Atomic uint32_t count;
    _Atomic uint32_t sleeping;
};

/* The guest can change every byte at any time, so the host only writes here, doorbells aside. */
struct vt_context_page {
    /* Written by the worker; by the device process when there is no worker or it has ended. */
    _Atomic uint32_t state;              /* enum vt_context_state; stored after `reason` */
    uint32_t version;                    /* the wire version in use; valid once READY */
    _Atomic uint32_t heartbeat;          /* changes every VT_HEARTBEAT_MS, unless the host stalls */
    _Atomic uint32_t display_generation; /* the device process raises it after each display change */
    _Atomic uint32_t register_ticket;    /* the last registration answered; stored after its error */
    uint32_t register_error;             /* 0, or a Linux errno */
    _Atomic uint32_t life; /* a robust futex: Linux marks it when the worker ends, however it does */
    uint32_t further_gpus; /* how many vtChooseGpu can name beside the first; valid once READY */
    uint32_t reserved0[8];

    struct vt_doorbell news; /* rung after a change to `state`, `register_ticket` or `completed` */
    uint32_t reserved1[14];

    char reason[VT_REASON_SIZE];  /* why the context is LOST */
    char refusal[VT_REASON_SIZE]; /* why the latest registration or allocation failed */

    _Atomic uint32_t completed[VT_MAX_QUEUES]; /* each queue's last finished serial */
    uint32_t reserved2[608];
};

_Static_assert(sizeof(struct vt_context_page) == 4096, "the context page is one page");
