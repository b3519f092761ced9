/* Cuts host-visible allocations from blocks. An empty block goes back to shared_resource.c. */
#include "guest/vulkan/memory/suballocator.h"

#include <unistd.h>

#include "guest/vulkan/core/physical.h"
#include "guest/vulkan/memory/shared_resource.h"

#define MIB ((size_t)1 << 20)
/* Blocks grow with the total, so that a small program pays for a small one. */
#define SMALLEST_BLOCK (1 * MIB)
#define LARGEST_SHARED_BLOCK (16 * MIB)

struct vt_block {
    LIST_ENTRY(vt_block) link;
    struct vt_shared_resource *resource;
    size_t size;
    size_t used;
    size_t cached;        /* of `used` */
    size_t longest_gap;   /* none is longer */
    struct vt_range ends; /* of the circular list of ranges; it is empty, at offset 0 */
};

struct vt_suballocator {
    struct vt_physical_device *physical;
    pthread_mutex_t lock;
    LIST_HEAD(, vt_block) shared_blocks;
    /* Larger ones, with one range each: a small one in the rest would keep it all. */
    LIST_HEAD(, vt_block) dedicated_blocks;
    size_t size;         /* of all blocks */
    _Atomic size_t idle; /* changes under the lock */
};

static const VkAllocationCallbacks *allocator_of(const struct vt_suballocator *suballocator)
{
    return &suballocator->physical->base.context->alloc;
}

struct vt_suballocator *vt_suballocator_create(struct vt_physical_device *physical)
{
    struct vt_suballocator *suballocator =
        vt_zalloc(&physical->base.context->alloc, sizeof(*suballocator), VK_SYSTEM_ALLOCATION_SCOPE_INSTANCE);
    if (suballocator)
        *suballocator = (struct vt_suballocator){physical, PTHREAD_MUTEX_INITIALIZER};
    return suballocator;
}

void vt_suballocator_forget(struct vt_suballocator *suballocator)
{
    struct vt_block *const firsts[] = {LIST_FIRST(&suballocator->shared_blocks),
                                       LIST_FIRST(&suballocator->dedicated_blocks)};
    for (size_t i = 0; i < VT_COUNT(firsts); i++) {
        for (struct vt_block *block = firsts[i], *next; block; block = next) {
            next = LIST_NEXT(block, link);
            vt_free(allocator_of(suballocator), block);
        }
    }
    *suballocator = (struct vt_suballocator){suballocator->physical, PTHREAD_MUTEX_INITIALIZER};
}

void vt_suballocator_destroy(struct vt_suballocator *suballocator)
{
    if (!suballocator)
        return;
    vt_suballocator_forget(suballocator);
    vt_free(allocator_of(suballocator), suballocator);
}

size_t vt_suballocator_idle(const struct vt_suballocator *suballocator)
{
    return suballocator->idle;
}

static size_t idle_size(const struct vt_block *block)
{
    return block->used && block->used == block->cached ? block->size : 0;
}

static void set_use(struct vt_suballocator *suballocator, struct vt_block *block, size_t used, size_t cached)
{
    size_t before = idle_size(block);
    block->used = used;
    block->cached = cached;
    if (idle_size(block) != before)
        suballocator->idle += idle_size(block) - before;
}

/* The search runs from the end, where there is room as long as nothing was freed. */
static bool cut(struct vt_suballocator *suballocator, struct vt_block *block, size_t size,
                struct vt_range *range)
{
    if (size > VT_MIN(block->size - block->used, block->longest_gap))
        return false;
    size_t limit = block->size;
    size_t longest = 0;
    struct vt_range *before = block->ends.previous;
    for (; limit - (before->offset + before->size) < size; before = before->previous) {
        longest = VT_MAX(longest, limit - (before->offset + before->size));
        if (before == &block->ends) {
            block->longest_gap = longest;
            return false;
        }
        limit = before->offset;
    }
    *range = (struct vt_range){
        block, &block->resource->shmem, before->offset + before->size, size, before, before->next};
    range->previous->next = range->next->previous = range;
    set_use(suballocator, block, block->used + size, block->cached);
    return true;
}

static VkResult find_resource(struct vt_suballocator *suballocator, size_t size,
                              struct vt_shared_resource **resource)
{
    struct vt_physical_device *physical = suballocator->physical;
    *resource = vt_shared_resource_reuse_block(physical, size, VT_MAX(size + size / 2, LARGEST_SHARED_BLOCK));
    if (*resource)
        return VK_SUCCESS;
    size_t usual =
        VT_MIN(VT_MAX(vt_align(suballocator->size / 2, MIB), SMALLEST_BLOCK), LARGEST_SHARED_BLOCK);
    VkResult result = vt_shared_resource_create_block(physical, VT_MAX(size, usual), resource);
    /* Near a limit, our own slack must not be what makes an allocation fail. */
    if (result == VK_ERROR_OUT_OF_DEVICE_MEMORY && usual > size)
        result = vt_shared_resource_create_block(physical, size, resource);
    return result;
}

static VkResult grow(struct vt_suballocator *suballocator, size_t size, struct vt_range *range)
{
    struct vt_block *block =
        vt_zalloc(allocator_of(suballocator), sizeof(*block), VK_SYSTEM_ALLOCATION_SCOPE_INSTANCE);
    if (!block)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    VkResult result = find_resource(suballocator, size, &block->resource);
    if (result != VK_SUCCESS) {
        vt_free(allocator_of(suballocator), block);
        return result;
    }
    block->size = block->longest_gap = block->resource->shmem.size;
    block->ends.previous = block->ends.next = &block->ends;
    if (block->size > LARGEST_SHARED_BLOCK)
        LIST_INSERT_HEAD(&suballocator->dedicated_blocks, block, link);
    else
        LIST_INSERT_HEAD(&suballocator->shared_blocks, block, link);
    suballocator->size += block->size;
    cut(suballocator, block, size, range);
    return VK_SUCCESS;
}

/* Returns how many of its bytes, from the start, have been used before. */
static size_t mark_used(const struct vt_range *range)
{
    struct vt_shared_resource *resource = range->block->resource;
    size_t fresh = resource->fresh;
    resource->fresh = VT_MAX(fresh, range->offset + range->size);
    return fresh > range->offset ? VT_MIN(fresh - range->offset, range->size) : 0;
}

VkResult vt_suballocator_alloc(struct vt_suballocator *suballocator, VkDeviceSize size,
                               struct vt_range *range)
{
    if (size > SIZE_MAX / 2 || vt_context_is_lost(suballocator->physical->base.context))
        return VK_ERROR_OUT_OF_DEVICE_MEMORY;
    /* The guest's own pages, so that a range can be mapped by itself. */
    size_t pages = (size_t)vt_align(VT_MAX(size, 1), (uint64_t)getpagesize());
    pthread_mutex_lock(&suballocator->lock);
    struct vt_block *block = LIST_FIRST(&suballocator->shared_blocks);
    while (block && !cut(suballocator, block, pages, range))
        block = LIST_NEXT(block, link);
    VkResult result = block ? VK_SUCCESS : grow(suballocator, pages, range);
    size_t stale = result == VK_SUCCESS ? mark_used(range) : 0;
    pthread_mutex_unlock(&suballocator->lock);
    /* Kernels clear what their drivers allocate, and programs that know the driver's id count on it. */
    if (stale)
        memset((char *)range->shmem->data + range->offset, 0, stale);
    return result;
}

void vt_suballocator_set_cached(struct vt_suballocator *suballocator, struct vt_range *range, bool is_cached)
{
    struct vt_block *block = range->block;
    pthread_mutex_lock(&suballocator->lock);
    range->is_cached = is_cached;
    set_use(suballocator, block, block->used,
            is_cached ? block->cached + range->size : block->cached - range->size);
    pthread_mutex_unlock(&suballocator->lock);
}

void vt_suballocator_free(struct vt_suballocator *suballocator, struct vt_range *range)
{
    struct vt_block *block = range->block;
    pthread_mutex_lock(&suballocator->lock);
    range->previous->next = range->next;
    range->next->previous = range->previous;
    size_t gap_end = range->next == &block->ends ? block->size : range->next->offset;
    block->longest_gap =
        VT_MAX(block->longest_gap, gap_end - (range->previous->offset + range->previous->size));
    set_use(suballocator, block, block->used - range->size,
            block->cached - (range->is_cached ? range->size : 0));
    bool is_empty = !block->used;
    if (is_empty) {
        LIST_REMOVE(block, link);
        suballocator->size -= block->size;
    }
    pthread_mutex_unlock(&suballocator->lock);
    if (is_empty) {
        vt_shared_resource_put(suballocator->physical, block->resource);
        vt_free(allocator_of(suballocator), block);
    }
}
