/* The worker's end of a ring. Commands are copied out of the shared pages before anything looks at them. */
#pragma once

#include "host/worker/core/call.h"
#include "protocol/abi/ring.h"
#include "protocol/util/spin.h"

/* Some of a ring's requests, in private memory. The last command may be cut short. */
struct vt_requests {
    uint8_t *data;
    size_t at; /* the next command */
    size_t end;
    uint64_t origin; /* the position of data[0] among all the ring's requests */
};

struct vt_served_ring {
    struct vt_worker *worker;
    struct vt_ring ring;
    struct vt_memory alias; /* of the page that has the doorbells, if that needs one */
    struct vt_spin spin;
    pthread_mutex_t reply_lock;
    struct vt_requests intake; /* what has been read */
    size_t capacity;           /* of the intake */
};

/* `self` starts as zero. */
bool vt_served_ring_init(struct vt_served_ring *self, struct vt_worker *worker,
                         const struct vt_mapping *mapping, uint64_t offset, uint32_t request_size);
void vt_served_ring_fini(struct vt_served_ring *self);

/* Waits until the guest has written more than `seen`, a copy of the requests' stream, has read. */
void vt_served_ring_await(struct vt_served_ring *self, struct vt_call *call, struct vt_stream seen);

/* Adds what has come to the intake, whose next command must be cut short. False if nothing has, or if the
 * context has ended. */
bool vt_served_ring_read(struct vt_served_ring *self);

/* Runs commands up to one that is cut short or switches threads, and answers them. Before each, `*progress`
 * gets its position. False if the context has ended. */
bool vt_served_ring_run(struct vt_served_ring *self, struct vt_call *call, struct vt_requests *requests,
                        uint32_t thread, _Atomic uint64_t *progress);

static inline uint64_t vt_requests_position(const struct vt_requests *requests)
{
    return requests->origin + requests->at;
}

/* The size of the next command with its header, or 0 if it is cut short. */
static VT_ALWAYS_INLINE size_t vt_requests_peek(const struct vt_requests *requests, struct vt_header *header)
{
    size_t left = requests->end - requests->at;
    if (left < sizeof(*header))
        return 0;
    memcpy(header, requests->data + requests->at, sizeof(*header));
    return header->length <= left - sizeof(*header) ? sizeof(*header) + header->length : 0;
}

/* Whether that command is a well-formed vtSwitchThread. Any other of its name fails when it is run. */
static VT_ALWAYS_INLINE bool vt_header_is_switch(const struct vt_header *header)
{
    return header->opcode == VT_OP_SwitchThread && header->length == sizeof(uint32_t);
}
