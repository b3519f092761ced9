/* What VITRINE_DEBUG=stats prints, when an instance is destroyed or else when its program exits. */
#pragma once

#include <sys/queue.h>
#include <sys/types.h>

#include "guest/common/debug.h"
#include "protocol/codec/commands.h"

/* Stands for a wait until the worker has mapped a resource. No command has this opcode. */
#define VT_TRIP_REGISTER 0

struct vt_stats {
    struct vt_debug *debug;
    pid_t owner; /* a child of fork() leaves the printing to its parent */
    LIST_ENTRY(vt_stats) link;
    _Atomic uint64_t round_trips[VT_OPCODE_LIMIT];
};

/* `stats` starts as zero, and must not move. */
void vt_stats_init(struct vt_stats *stats, struct vt_debug *debug);
void vt_stats_fini(struct vt_stats *stats);

static inline void vt_stats_count_round_trip(struct vt_stats *stats, uint32_t opcode)
{
    vt_debug_count(stats->debug, VT_COUNT_ROUND_TRIPS, 1);
    if (VT_UNLIKELY(stats->debug->stats))
        atomic_fetch_add_explicit(&stats->round_trips[opcode], 1, memory_order_relaxed);
}
