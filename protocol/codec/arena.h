/* The memory of one decoded command: taken piece by piece, and given back at once. */
#pragma once

#include <string.h>

#include "protocol/util/util.h"

/* Vulkan asks this much of shader binaries. */
#define VT_ARENA_ALIGNMENT 16

/* A fixed size is cleared without a call, so the block has this much room past its end. */
#define VT_ARENA_SLACK 64

struct vt_arena {
    char *block; /* kept between commands */
    size_t block_size;
    size_t used;
    struct vt_arena_extra *extras; /* what did not fit the block */
    uint64_t extra_size;
    uint64_t limit; /* on extra_size */
};

/* Without memory for its block, it is only slower. */
void vt_arena_init(struct vt_arena *arena, uint64_t limit);
void vt_arena_fini(struct vt_arena *arena);

void *vt_arena_take_extra(struct vt_arena *arena, uint64_t size); /* cleared */
void vt_arena_free_extras(struct vt_arena *arena);

/* Room for `count` elements, not cleared and never NULL for a count of 0. NULL past the limit. */
static VT_ALWAYS_INLINE void *vt_arena_take(struct vt_arena *arena, uint64_t count, size_t size)
{
    uint64_t bytes;
    if (__builtin_mul_overflow(count, size, &bytes))
        return NULL;
    if (VT_UNLIKELY(bytes >= arena->block_size - arena->used))
        return vt_arena_take_extra(arena, bytes);
    void *room = arena->block + arena->used;
    arena->used += (size_t)vt_align(bytes, VT_ARENA_ALIGNMENT);
    return room;
}

/* The same, cleared. Extra pieces are clear already, and cost no memory until they are written. */
static VT_ALWAYS_INLINE void *vt_arena_zalloc(struct vt_arena *arena, uint64_t count, size_t size)
{
    size_t before = arena->used;
    void *room = vt_arena_take(arena, count, size);
    size_t taken = arena->used - before;
    if (taken && taken <= VT_ARENA_SLACK)
        memset(room, 0, VT_ARENA_SLACK);
    else if (taken)
        memset(room, 0, taken);
    return room;
}

/* Until the next reset, each piece is an allocation of its own, so that vt_arena_detach can take them along.
 */
static inline void vt_arena_skip_block(struct vt_arena *arena)
{
    arena->used = arena->block_size;
}

/* An arena that owns those pieces, and is good only for vt_arena_fini. */
static inline struct vt_arena vt_arena_detach(struct vt_arena *arena)
{
    const struct vt_arena detached = {.extras = arena->extras, .extra_size = arena->extra_size};
    arena->extras = NULL;
    arena->extra_size = 0;
    return detached;
}

static inline void vt_arena_reset(struct vt_arena *arena)
{
    arena->used = 0;
    if (VT_UNLIKELY(arena->extras))
        vt_arena_free_extras(arena);
}
