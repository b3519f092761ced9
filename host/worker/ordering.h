/* Which earlier commands of other lanes a command of the main ring must wait for. */
#pragma once

#include "host/worker/core/worker.h"
#include "protocol/codec/codec.h"

#define VT_MAX_LANES 32u

/* Stands for these lanes' commands that end at or before a position on the ring. */
struct vt_mark {
    uint64_t position;
    uint32_t lanes; /* a bit for each */
};

/* A command's place on the ring, and how far all lanes had come at some earlier time. */
struct vt_turn {
    uint32_t lane;
    uint64_t position;
    const uint64_t *progress; /* for each lane, the position of its first unfinished command, or UINT64_MAX */
};

/* NULL if memory has run out. */
struct vt_ordering *vt_ordering_create(struct vt_worker *worker);
void vt_ordering_destroy(struct vt_ordering *ordering);

/* Returns what the command must wait for; no lanes if that has all finished. Commands come in the ring's
 * order, and only those that have finished may be left out. Others may be running meanwhile. */
struct vt_mark vt_ordering_add(struct vt_ordering *ordering, const struct vt_turn *turn,
                               const struct vt_header *header, const uint8_t *payload);
