/* The values that unfinished submissions will give a timeline semaphore. Each queue signals in order, so it
 * has a list of its own, and no call walks one. */
#pragma once

#include "guest/common/fifo.h"
#include "guest/vulkan/core/point.h"

/* Zeroed, there are none. */
struct vt_pending_values {
    struct vt_value_list *lists;
    uint32_t list_count;
};

/* False without memory. */
bool vt_pending_values_add(struct vt_pending_values *pending, struct vt_point point, uint64_t value);
void vt_pending_values_fini(struct vt_pending_values *pending);

/* Drops those that have been given or overtaken, and returns what `reached` has risen to. */
uint64_t vt_pending_values_advance(struct vt_pending_values *pending, uint64_t reached);
/* The lowest of all, or of those at exposed points; UINT64_MAX if there is none. */
uint64_t vt_pending_values_lowest(const struct vt_pending_values *pending, bool must_be_exposed);
/* Exposes each point that could end a wait for `value`. Returns whether there is one. */
bool vt_pending_values_expose(const struct vt_pending_values *pending, uint64_t value);
void vt_pending_values_visit(const struct vt_pending_values *pending,
                             void (*visit)(void *data, struct vt_point point, uint64_t value), void *data);
