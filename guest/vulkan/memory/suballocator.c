/* The shared pages behind host-visible memory. */
#include "guest/vulkan/memory/suballocator.h"

#include "guest/vulkan/core/dispatchable.h"
#include "guest/vulkan/core/entrypoints.h"

#define MIB ((size_t)1 << 20)
/* Blocks grow with the total, so that a small program pays for a small one. */
#define SMALLEST_BLOCK (1 * MIB)
#define LARGEST_SHARED_BLOCK (16 * MIB)
#define MAX_IDLE (64 * MIB)

struct vt_block {
    struct vt_block *next;
    struct vt_shmem shmem;
    size_t used;
    size_t fresh;         /* from this offset on, nothing was ever handed out */
    struct vt_range ends; /* of the circular list of ranges; it is empty, at offset 0 */
};

struct vt_suballocator {
    VkInstance instance;
    pthread_mutex_t lock;
    struct vt_block *blocks;
    size_t size; /* of all blocks */
    size_t idle; /* of the empty ones */
};

struct vt_suballocator *vt_suballocator_create(VkInstance instance)
{
    struct vt_suballocator *suballocator = vt_zalloc(&vt_context_of(instance)->alloc, sizeof(*suballocator),
                                                     VK_SYSTEM_ALLOCATION_SCOPE_INSTANCE);
    if (suballocator)
        *suballocator = (struct vt_suballocator){instance, PTHREAD_MUTEX_INITIALIZER};
    return suballocator;
}

static void destroy_block(struct vt_context *context, struct vt_block *block)
{
    vt_transport_destroy_shmem(context->transport, &block->shmem);
    vt_free(&context->alloc, block);
}

void vt_suballocator_forget(struct vt_suballocator *suballocator)
{
    for (struct vt_block *block = suballocator->blocks, *next; block; block = next) {
        next = block->next;
        destroy_block(vt_context_of(suballocator->instance), block);
    }
    *suballocator = (struct vt_suballocator){suballocator->instance, PTHREAD_MUTEX_INITIALIZER};
}

void vt_suballocator_destroy(struct vt_suballocator *suballocator)
{
    if (!suballocator)
        return;
    vt_suballocator_forget(suballocator);
    vt_free(&vt_context_of(suballocator->instance)->alloc, suballocator);
}

/* Releases empty frames, and other empty blocks until `keep` bytes of them are left at most.
 * One that the GPU may still be writing stays until the next time. */
static void release_idle(struct vt_suballocator *suballocator, size_t keep)
{
    for (struct vt_block **link = &suballocator->blocks; *link;) {
        struct vt_block *block = *link;
        if (block->used || (suballocator->idle <= keep && !block->shmem.width) ||
            vt_wire_ReleaseResource(suballocator->instance, block->shmem.id) == VK_NOT_READY) {
            link = &block->next;
            continue;
        }
        *link = block->next;
        suballocator->size -= block->shmem.size;
        suballocator->idle -= block->shmem.size;
        destroy_block(vt_context_of(suballocator->instance), block);
    }
}

bool vt_suballocator_has(struct vt_suballocator *suballocator, uint32_t resource)
{
    pthread_mutex_lock(&suballocator->lock);
    const struct vt_block *block = suballocator->blocks;
    while (block && block->shmem.id != resource)
        block = block->next;
    pthread_mutex_unlock(&suballocator->lock);
    return block != NULL;
}

size_t vt_suballocator_idle(struct vt_suballocator *suballocator)
{
    pthread_mutex_lock(&suballocator->lock);
    size_t idle = suballocator->idle;
    pthread_mutex_unlock(&suballocator->lock);
    return idle;
}

void vt_suballocator_trim(struct vt_suballocator *suballocator)
{
    pthread_mutex_lock(&suballocator->lock);
    release_idle(suballocator, 0);
    pthread_mutex_unlock(&suballocator->lock);
}

/* The search runs from the end, where there is room as long as nothing was freed. */
static bool cut(struct vt_suballocator *suballocator, struct vt_block *block, size_t size,
                struct vt_range *range)
{
    if (size > block->shmem.size - block->used)
        return false;
    size_t limit = block->shmem.size;
    struct vt_range *before = block->ends.previous;
    for (; limit - (before->offset + before->size) < size; before = before->previous) {
        if (before == &block->ends)
            return false;
        limit = before->offset;
    }
    *range =
        (struct vt_range){block, &block->shmem, before->offset + before->size, size, before, before->next};
    range->previous->next = range->next->previous = range;
    suballocator->idle -= block->used ? 0 : block->shmem.size;
    block->used += size;
    return true;
}

static struct vt_block *create_block(struct vt_suballocator *suballocator)
{
    return vt_zalloc(&vt_context_of(suballocator->instance)->alloc, sizeof(struct vt_block),
                     VK_SYSTEM_ALLOCATION_SCOPE_INSTANCE);
}

/* Takes over a new block, if it got its resource, and cuts its first range. */
static VkResult add_block(struct vt_suballocator *suballocator, struct vt_block *block, bool has_shmem,
                          size_t size, struct vt_range *range)
{
    if (!has_shmem) {
        vt_free(&vt_context_of(suballocator->instance)->alloc, block);
        return block ? VK_ERROR_OUT_OF_DEVICE_MEMORY : VK_ERROR_OUT_OF_HOST_MEMORY;
    }
    block->ends.previous = block->ends.next = &block->ends;
    block->next = suballocator->blocks;
    suballocator->blocks = block;
    suballocator->size += block->shmem.size;
    suballocator->idle += block->shmem.size;
    cut(suballocator, block, size ? size : block->shmem.size, range);
    return VK_SUCCESS;
}

static VkResult grow(struct vt_suballocator *suballocator, size_t size, struct vt_range *range)
{
    struct vt_context *context = vt_context_of(suballocator->instance);
    struct vt_block *block = create_block(suballocator);
    size_t usual =
        VT_MIN(VT_MAX(vt_align(suballocator->size / 2, MIB), SMALLEST_BLOCK), LARGEST_SHARED_BLOCK);
    bool has_shmem = block && vt_context_create_shmem(context, VT_MAX(size, usual), &block->shmem);
    /* Near a limit, our own slack must not be what makes an allocation fail. */
    if (block && !has_shmem && (suballocator->idle || usual > size)) {
        release_idle(suballocator, 0);
        has_shmem = vt_context_create_shmem(context, size, &block->shmem);
    }
    return add_block(suballocator, block, has_shmem, size, range);
}

/* Returns how many of its bytes, from the start, have been used before. */
static size_t mark_used(const struct vt_range *range)
{
    size_t fresh = range->block->fresh;
    range->block->fresh = VT_MAX(fresh, range->offset + range->size);
    return fresh > range->offset ? VT_MIN(fresh - range->offset, range->size) : 0;
}

VkResult vt_suballocator_alloc(struct vt_suballocator *suballocator, VkDeviceSize size,
                               struct vt_range *range)
{
    if (size > SIZE_MAX / 2 || vt_context_is_lost(vt_context_of(suballocator->instance)))
        return VK_ERROR_OUT_OF_DEVICE_MEMORY;
    size_t pages = (size_t)vt_align(VT_MAX(size, 1), VT_PAGE_SIZE);
    pthread_mutex_lock(&suballocator->lock);
    struct vt_block *block = suballocator->blocks;
    while (block && (block->shmem.width || !cut(suballocator, block, pages, range)))
        block = block->next;
    VkResult result = block ? VK_SUCCESS : grow(suballocator, pages, range);
    size_t stale = result == VK_SUCCESS ? mark_used(range) : 0;
    if (suballocator->idle > MAX_IDLE)
        release_idle(suballocator, MAX_IDLE);
    pthread_mutex_unlock(&suballocator->lock);
    /* Kernels clear what their drivers allocate, and programs that know the driver's id count on it. */
    if (stale)
        memset((char *)range->shmem->data + range->offset, 0, stale);
    return result;
}

VkResult vt_suballocator_alloc_frame(struct vt_suballocator *suballocator, uint32_t width, uint32_t height,
                                     struct vt_range *range)
{
    struct vt_context *context = vt_context_of(suballocator->instance);
    struct vt_block *block = create_block(suballocator);
    bool has_shmem = block && !vt_transport_create_frame(context->transport, width, height, &block->shmem) &&
                     vt_context_register(context, &block->shmem);
    pthread_mutex_lock(&suballocator->lock);
    VkResult result = add_block(suballocator, block, has_shmem, 0, range);
    pthread_mutex_unlock(&suballocator->lock);
    return result;
}

void vt_suballocator_free(struct vt_suballocator *suballocator, struct vt_range *range)
{
    struct vt_block *block = range->block;
    pthread_mutex_lock(&suballocator->lock);
    range->previous->next = range->next;
    range->next->previous = range->previous;
    block->used -= range->size;
    if (!block->used) {
        suballocator->idle += block->shmem.size;
        release_idle(suballocator, MAX_IDLE);
    }
    pthread_mutex_unlock(&suballocator->lock);
}
