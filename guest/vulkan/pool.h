/* The shared pages behind host-visible memory. Resources are slow to make, so allocations are cut from
 * larger ones, and empty ones are kept for a while. Pages never pass from one context to another. */
#pragma once

#include <pthread.h>

#include "guest/transport/transport.h"
#include "protocol/util.h"

/* Pages of one block. The caller owns the structure, which the block links to until it is given back. */
struct vt_range {
    struct vt_block *block;
    const struct vt_shmem *shmem;
    size_t offset;
    size_t size;
    struct vt_range *previous; /* by offset */
    struct vt_range *next;
};

struct vt_pool {
    VkInstance instance;
    pthread_mutex_t lock;
    struct vt_block *blocks;
    size_t size; /* of all blocks */
    size_t idle; /* of the empty ones */
};

void vt_pool_init(struct vt_pool *pool, VkInstance instance);
/* For the end of the context: it does not ask the host to let go first. */
void vt_pool_fini(struct vt_pool *pool);

/* Both give zeroed pages, and fail with one of Vulkan's two out-of-memory results. */
VkResult vt_pool_take(struct vt_pool *pool, VkDeviceSize size, struct vt_range *range);
/* The range is all of a frame of its own. */
VkResult vt_pool_take_frame(struct vt_pool *pool, uint32_t width, uint32_t height, struct vt_range *range);
/* Only once the host has been told to free the memory over it. */
void vt_pool_give(struct vt_pool *pool, struct vt_range *range);

bool vt_pool_has(struct vt_pool *pool, uint32_t resource);
/* The bytes of all empty blocks. */
size_t vt_pool_idle(struct vt_pool *pool);
/* Releases all empty blocks. */
void vt_pool_trim(struct vt_pool *pool);
