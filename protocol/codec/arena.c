/* The memory of one decoded command. */
#include "protocol/codec/arena.h"

#include <stdlib.h>

/* AddressSanitizer sees an overrun only if each piece is an allocation of its own. */
#if defined(__has_feature)
#if __has_feature(address_sanitizer)
#define VT_SEPARATE_PIECES
#endif
#endif
#if defined(__SANITIZE_ADDRESS__) || defined(VT_SEPARATE_PIECES)
#define BLOCK_SIZE 0
#else
#define BLOCK_SIZE (256 * (size_t)1024)
#endif

struct vt_arena_extra {
    struct vt_arena_extra *next;
    _Alignas(VT_ARENA_ALIGNMENT) char data[];
};

void vt_arena_init(struct vt_arena *arena, uint64_t limit)
{
    *arena = (struct vt_arena){.block = BLOCK_SIZE ? malloc(BLOCK_SIZE + VT_ARENA_SLACK) : NULL,
                               .limit = VT_MIN(limit, SIZE_MAX / 2)};
    arena->block_size = arena->block ? BLOCK_SIZE : 0;
}

void vt_arena_fini(struct vt_arena *arena)
{
    vt_arena_free_extras(arena);
    free(arena->block);
}

void *vt_arena_take_extra(struct vt_arena *arena, uint64_t size)
{
    /* Empty pieces cost memory too. */
    const uint64_t overhead = 32;
    if (!vt_range_fits(arena->extra_size + overhead, size, arena->limit))
        return NULL;
    struct vt_arena_extra *extra = calloc(1, sizeof(*extra) + (size_t)size);
    if (!extra)
        return NULL;
    extra->next = arena->extras;
    arena->extras = extra;
    arena->extra_size += overhead + size;
    return extra->data;
}

void vt_arena_free_extras(struct vt_arena *arena)
{
    while (arena->extras) {
        struct vt_arena_extra *extra = arena->extras;
        arena->extras = extra->next;
        free(extra);
    }
    arena->extra_size = 0;
}
