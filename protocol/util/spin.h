/* The short wait before a thread goes to sleep, which costs less than the sleep if news comes soon. */
#pragma once

#include <stdatomic.h>

#include "protocol/util/util.h"

/* What one place that waits has learnt of its waits. Threads may share it, and it starts as zero. */
struct vt_spin {
    _Atomic uint32_t long_waits;
};

/* Polls `is_ready` for up to `longest` nanoseconds; briefly on crowded cores, and once after long waits.
 * `*start` is for vt_spin_learn. */
bool vt_spin_until(struct vt_spin *spin, uint64_t longest, bool (*is_ready)(void *), void *data,
                   uint64_t *start);

/* Call it when a wait that had to sleep is over, with the same `longest`. */
void vt_spin_learn(struct vt_spin *spin, uint64_t longest, uint64_t start);
