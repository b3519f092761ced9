/* A map from the 32-bit ids that a guest chooses to pointers. A zeroed table is empty. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct vt_table {
    struct vt_table_slot {
        uint32_t id; /* 0 in a free slot */
        void *value;
    } * slots;
    uint32_t capacity; /* 0, or a power of two */
    uint32_t count;
    uint64_t multiplier;
};

void vt_table_fini(struct vt_table *table);
void *vt_table_find(const struct vt_table *table, uint32_t id);
/* `id` is not 0 and not in the table. Returns false without memory. */
bool vt_table_add(struct vt_table *table, uint32_t id, void *value);
/* Returns whether it was there. */
bool vt_table_remove(struct vt_table *table, uint32_t id);
/* The values in turn, from `*cursor` 0 until it gives NULL. The table must not change meanwhile. */
void *vt_table_next(const struct vt_table *table, uint32_t *cursor);
