/* The device's side of a split virtqueue. The guest may change any of it at any time, so each field is read
 * once, and a chain is copied before it is used. */
#pragma once

#include <linux/virtio_ring.h>

#include "host/common/guest_memory.h"

#define VT_MAX_QUEUE_SIZE 32768u
/* This bounds what a guest can have the host hold. Further chains wait in the ring. */
#define VT_MAX_IN_FLIGHT 1024u
/* The specification bounds a chain by the queue's size, but Linux puts each page of a long command in an
 * indirect descriptor of its own: 4,096 for the backing of 4 GiB. */
#define VT_MAX_READABLE 8192u
#define VT_MAX_WRITABLE 8u /* further ones are left unused */

struct vt_segment {
    uint64_t address;
    uint32_t size;
};

/* Where the answer to a chain goes. */
struct vt_answer_space {
    uint16_t head;
    uint32_t count;
    struct vt_segment segments[VT_MAX_WRITABLE];
};

struct vt_chain {
    uint16_t head;
    bool is_inherited; /* an earlier device process took it, and never answered */
    uint64_t size;     /* of the readable part */
    uint32_t count;
    struct vt_segment segments[VT_MAX_READABLE];
};

/* Which chains await their answers, in memory that outlasts the process. It is right after every store. */
struct vt_virtqueue_record {
    /* While an answer is being given. It has been given once the used index is another. */
    _Atomic bool is_pushing;
    uint16_t pushed_head;
    uint16_t used_index;
    _Atomic bool in_flight[VT_MAX_QUEUE_SIZE];
};

/* Zeroed, it is as after a reset. The front end sets the first group, and then calls vt_virtqueue_map. */
struct vt_virtqueue {
    uint32_t size;
    uint64_t descriptors_address; /* in QEMU's address space */
    uint64_t available_address;
    uint64_t used_address;
    bool has_event_index;
    uint16_t next_available;
    struct vt_virtqueue_record *record; /* or NULL */
    bool is_inherited;                  /* the next mapping finds out where the last process was */

    uint32_t inherited_end; /* the chains in flight with a lower head have yet to be taken again */
    const struct vt_memory *memory;
    const struct vring_desc *descriptors; /* NULL while it is not mapped */
    struct vring_avail *available;
    struct vring_used *used;
    uint16_t next_used;
    uint16_t last_notified;
    struct vring_used_elem last_answer; /* with a length of 0 if there was none */
    uint16_t last_answer_index;
    bool fault; /* nothing more is taken from the queue, for the reason in `error` */
    struct vt_error error;
    uint32_t in_flight_count;
    struct vt_answer_space in_flight[VT_MAX_IN_FLIGHT];
    uint16_t places[VT_MAX_QUEUE_SIZE]; /* by head: 1 more than its index in `in_flight`, or 0 */
};

bool vt_virtqueue_has_valid_size(const struct vt_virtqueue *queue);
/* Finds the rings in `memory`. Call it again whenever that or the first group changes. */
bool vt_virtqueue_map(struct vt_virtqueue *queue, const struct vt_memory *memory);
void vt_virtqueue_unmap(struct vt_virtqueue *queue);
/* Forgets its position, its fault and the chains in flight. */
void vt_virtqueue_reset(struct vt_virtqueue *queue);
/* Gives it a fault, which lasts until a reset. */
void vt_virtqueue_break(struct vt_virtqueue *queue, int code, const char *cause);

/* The rest need a mapped queue. */

/* Whether the latest answer is still in the ring. No driver writes there, but each starts on zeros. */
bool vt_virtqueue_holds_last_answer(const struct vt_virtqueue *queue);
/* Whether VT_MAX_IN_FLIGHT chains await their answers. No kick tells of those that are offered meanwhile. */
bool vt_virtqueue_is_full(const struct vt_virtqueue *queue);
/* False if it is empty, in which case the guest will kick, or if it is full or has a fault. */
bool vt_virtqueue_pop(struct vt_virtqueue *queue, struct vt_chain *chain);
/* Copies the first `size` bytes of the readable part. False, with a fault, if they are not all in memory. */
bool vt_virtqueue_read(struct vt_virtqueue *queue, const struct vt_chain *chain, void *out, size_t size);
/* Writes as much of the answer as there is room for, and gives the chain back. */
void vt_virtqueue_push(struct vt_virtqueue *queue, uint16_t head, const void *answer, size_t size);
/* Whether the guest wants an interrupt for what has been pushed since the last call. */
bool vt_virtqueue_should_notify(struct vt_virtqueue *queue);
