/* The shared pages behind host-visible memory. Resources are slow to make, so allocations are cut from
 * larger ones, and empty ones are kept for a while. Pages never pass from one context to another. */
#pragma once

#include "guest/transport/transport.h"
#include "protocol/util/util.h"

/* Pages of one block. The caller owns the structure, which the block links to until it is given back. */
struct vt_range {
    struct vt_block *block;
    const struct vt_shmem *shmem;
    size_t offset;
    size_t size;
    struct vt_range *previous; /* by offset */
    struct vt_range *next;
};

struct vt_suballocator;

/* NULL without memory. */
struct vt_suballocator *vt_suballocator_create(VkInstance instance);
/* For the end of the context: it does not ask the host to let go first. NULL is ignored. */
void vt_suballocator_destroy(struct vt_suballocator *suballocator);
/* Drops all blocks in the same way, for a child of fork() that goes on with a new worker. */
void vt_suballocator_forget(struct vt_suballocator *suballocator);

/* Both give zeroed pages, and fail with one of Vulkan's two out-of-memory results. */
VkResult vt_suballocator_alloc(struct vt_suballocator *suballocator, VkDeviceSize size,
                               struct vt_range *range);
/* The range is all of a frame of its own. */
VkResult vt_suballocator_alloc_frame(struct vt_suballocator *suballocator, uint32_t width, uint32_t height,
                                     struct vt_range *range);
/* Only once the host has been told to free the memory over it. */
void vt_suballocator_free(struct vt_suballocator *suballocator, struct vt_range *range);

bool vt_suballocator_has(struct vt_suballocator *suballocator, uint32_t resource);
/* The bytes of all empty blocks. */
size_t vt_suballocator_idle(struct vt_suballocator *suballocator);
/* Releases all empty blocks. */
void vt_suballocator_trim(struct vt_suballocator *suballocator);
