/* Cuts host-visible allocations from larger resources, since those are slow to make. Thread-safe. */
#pragma once

#include "guest/transport/transport.h"
#include "protocol/util/util.h"

struct vt_physical_device;

/* Pages of one block. The caller owns the structure, which the block links to until it is given back. */
struct vt_range {
    struct vt_block *block;
    const struct vt_shmem *shmem;
    size_t offset;
    size_t size;
    struct vt_range *previous; /* by offset */
    struct vt_range *next;
    bool is_cached;
};

struct vt_suballocator;

/* NULL without memory. */
struct vt_suballocator *vt_suballocator_create(struct vt_physical_device *physical);
/* The blocks' pages stay until vt_shared_resources_fini. NULL is ignored. */
void vt_suballocator_destroy(struct vt_suballocator *suballocator);
/* Drops all blocks in the same way, for a child of fork() that goes on with a new worker. */
void vt_suballocator_forget(struct vt_suballocator *suballocator);

/* Gives zeroed pages, or fails with one of Vulkan's two out-of-memory results. */
VkResult vt_suballocator_alloc(struct vt_suballocator *suballocator, VkDeviceSize size,
                               struct vt_range *range);
/* Only once the host has been told to free the memory over it. */
void vt_suballocator_free(struct vt_suballocator *suballocator, struct vt_range *range);

/* Says whether the program has freed the range, and only a memory cache holds it. */
void vt_suballocator_set_cached(struct vt_suballocator *suballocator, struct vt_range *range, bool is_cached);
/* The bytes of the blocks that have no other ranges than those. */
size_t vt_suballocator_idle(const struct vt_suballocator *suballocator);
