/* A map from ids to pointers, by open addressing. */
#include "host/common/table.h"

#include <stdlib.h>
#include <sys/random.h>

#define FIRST_CAPACITY 16u

static uint32_t home_of(const struct vt_table *table, uint32_t id)
{
    return (uint32_t)(id * table->multiplier >> (64 - __builtin_ctz(table->capacity)));
}

/* The slot that holds `id`, or else the free one where it belongs. */
static uint32_t locate(const struct vt_table *table, uint32_t id)
{
    uint32_t index = home_of(table, id);
    while (table->slots[index].id && table->slots[index].id != id)
        index = (index + 1) & (table->capacity - 1);
    return index;
}

void vt_table_fini(struct vt_table *table)
{
    free(table->slots);
    *table = (struct vt_table){0};
}

void *vt_table_find(const struct vt_table *table, uint32_t id)
{
    return table->count ? table->slots[locate(table, id)].value : NULL;
}

static bool grow(struct vt_table *table)
{
    struct vt_table grown = {
        .capacity = table->capacity ? 2 * table->capacity : FIRST_CAPACITY,
        .count = table->count,
        .multiplier = UINT64_C(0x9e3779b97f4a7c15),
    };
    /* A secret multiplier keeps a guest from choosing ids that collide. In a small table they cost nothing.
     */
    if (table->capacity && getrandom(&grown.multiplier, sizeof(grown.multiplier), GRND_NONBLOCK) > 0)
        grown.multiplier |= 1;
    grown.slots = calloc(grown.capacity, sizeof(*grown.slots));
    if (!grown.slots)
        return false;
    for (uint32_t i = 0; i < table->capacity; i++) {
        if (table->slots[i].id)
            grown.slots[locate(&grown, table->slots[i].id)] = table->slots[i];
    }
    free(table->slots);
    *table = grown;
    return true;
}

bool vt_table_add(struct vt_table *table, uint32_t id, void *value)
{
    if (table->count >= table->capacity / 2 && !grow(table))
        return false;
    table->slots[locate(table, id)] = (struct vt_table_slot){id, value};
    table->count++;
    return true;
}

bool vt_table_remove(struct vt_table *table, uint32_t id)
{
    if (!vt_table_find(table, id))
        return false;
    uint32_t mask = table->capacity - 1;
    uint32_t gap = locate(table, id);
    /* Each later entry of the run moves into the gap, unless that would put it before its home. */
    for (uint32_t next = (gap + 1) & mask; table->slots[next].id; next = (next + 1) & mask) {
        if (((next - home_of(table, table->slots[next].id)) & mask) >= ((next - gap) & mask)) {
            table->slots[gap] = table->slots[next];
            gap = next;
        }
    }
    table->slots[gap] = (struct vt_table_slot){0};
    table->count--;
    return true;
}

void *vt_table_next(const struct vt_table *table, uint32_t *cursor)
{
    while (*cursor < table->capacity) {
        void *value = table->slots[(*cursor)++].value;
        if (value)
            return value;
    }
    return NULL;
}
