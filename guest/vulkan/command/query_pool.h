/* A query pool's state. Once a program reads a pool again and again, each primary command buffer ends by
 * copying the results of its queries into mapped memory, where the guest finds them. */
#pragma once

#include "guest/vulkan/command/effects.h"

struct vt_query_copies {
    VkBuffer buffer;
    VkDeviceMemory memory;
    const uint64_t *words; /* for each query, its values and then its availability */
    uint32_t families;     /* a bit for each whose queues can copy results */
    struct vt_query {
        bool is_copied; /* by its latest cause */
        struct vt_cause cause;
    } queries[];
};

struct vt_query_pool {
    VkAllocationCallbacks alloc;
    uint32_t query_count;
    uint32_t value_count; /* in each result */
    _Atomic uint32_t read_count;
    _Atomic(struct vt_query_copies *) copies; /* or NULL */
};

/* Counts a read, and returns the pool's copies if it has or gets any. */
struct vt_query_copies *vt_query_pool_note_read(VkDevice device, struct vt_query_pool *pool);
