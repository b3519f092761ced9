/* Object ids. Indices are used again, so that the host's table stays as small as the live objects. But a
 * new object has to wait for the destruction of the one that had its index, so each thread keeps to its own.
 */
#include "guest/wire/ids.h"

/* With this many free, a thread that has none takes over another's. */
#define MOST_FREE 1024u

static uint64_t id_of(struct vt_ids *ids, uint32_t index)
{
    return (uint64_t)vt_id_slot(ids, index)->generation << 32 | index;
}

void vt_ids_init(struct vt_ids *ids, const VkAllocationCallbacks *alloc,
                 const struct vt_thread_numbers *threads)
{
    pthread_mutex_init(&ids->lock, NULL);
    ids->alloc = alloc;
    ids->threads = threads;
}

void vt_ids_fini(struct vt_ids *ids)
{
    for (uint32_t i = 0; i < VT_ID_CHUNK && ids->chunks[i]; i++)
        vt_free(ids->alloc, ids->chunks[i]);
    pthread_mutex_destroy(&ids->lock);
}

static uint32_t take_new_index(struct vt_ids *ids)
{
    uint32_t index = ids->highest + 1;
    if (index / VT_ID_CHUNK == VT_ID_CHUNK)
        return 0;
    struct vt_slot **chunk = &ids->chunks[index / VT_ID_CHUNK];
    if (!*chunk)
        *chunk =
            vt_realloc(ids->alloc, NULL, VT_ID_CHUNK * sizeof(**chunk), VK_SYSTEM_ALLOCATION_SCOPE_INSTANCE);
    if (!*chunk)
        return 0;
    vt_id_slot(ids, index)->generation = 0;
    return ids->highest = index;
}

/* With the lock held. */
static struct vt_free_indices *own_list(struct vt_ids *ids)
{
    const uint32_t thread = vt_thread_number(ids->threads);
    for (struct vt_free_indices *list = ids->free; list < ids->free + VT_FREE_LISTS; list++) {
        if (list->thread == thread)
            return list;
    }
    ids->latest_list = ids->latest_list % (VT_FREE_LISTS - 1) + 1;
    ids->free[ids->latest_list].thread = thread;
    return &ids->free[ids->latest_list];
}

static VT_NOINLINE void take_longest_list(struct vt_ids *ids, struct vt_free_indices *own)
{
    struct vt_free_indices *longest = ids->free;
    for (struct vt_free_indices *other = ids->free; other < ids->free + VT_FREE_LISTS; other++) {
        if (other->count > longest->count)
            longest = other;
    }
    *own = (struct vt_free_indices){own->thread, longest->first, longest->count};
    longest->first = longest->count = 0;
}

uint64_t vt_id_create(struct vt_ids *ids)
{
    pthread_mutex_lock(&ids->lock);
    struct vt_free_indices *own = own_list(ids);
    if (!own->count && ids->free_count >= MOST_FREE)
        take_longest_list(ids, own);
    uint32_t index = own->first;
    if (index) {
        own->first = vt_id_slot(ids, index)->next;
        own->count--;
        ids->free_count--;
    } else {
        index = take_new_index(ids);
    }
    pthread_mutex_unlock(&ids->lock);
    if (!index)
        return 0;
    struct vt_slot *slot = vt_id_slot(ids, index);
    *slot = (struct vt_slot){.generation = slot->generation + 1};
    return id_of(ids, index);
}

static void free_chain(struct vt_ids *ids, uint32_t first, struct vt_slot *last, uint32_t count)
{
    pthread_mutex_lock(&ids->lock);
    struct vt_free_indices *own = own_list(ids);
    last->next = own->first;
    own->first = first;
    own->count += count;
    ids->free_count += count;
    pthread_mutex_unlock(&ids->lock);
}

void vt_id_destroy(struct vt_ids *ids, uint64_t id)
{
    if (!id)
        return;
    struct vt_slot *slot = vt_id_slot(ids, id);
    if (slot->previous) {
        struct vt_slot *previous = vt_id_slot(ids, slot->previous);
        *(previous->first_child == (uint32_t)id ? &previous->first_child : &previous->next) = slot->next;
        if (slot->next)
            vt_id_slot(ids, slot->next)->previous = slot->previous;
    }
    free_chain(ids, (uint32_t)id, slot, 1);
}

void vt_id_destroy_children(struct vt_ids *ids, uint64_t parent)
{
    struct vt_slot *pool = vt_id_slot(ids, parent);
    if (!pool->first_child)
        return;
    struct vt_slot *last = vt_id_slot(ids, pool->first_child);
    uint32_t count = 1;
    for (; last->next; count++)
        last = vt_id_slot(ids, last->next);
    free_chain(ids, pool->first_child, last, count);
    pool->first_child = 0;
}

void vt_id_adopt(struct vt_ids *ids, uint64_t parent, uint64_t child)
{
    struct vt_slot *pool = vt_id_slot(ids, parent);
    struct vt_slot *slot = vt_id_slot(ids, child);
    slot->previous = (uint32_t)parent;
    slot->next = pool->first_child;
    if (slot->next)
        vt_id_slot(ids, slot->next)->previous = (uint32_t)child;
    pool->first_child = (uint32_t)child;
}

uint64_t vt_id_first_child(struct vt_ids *ids, uint64_t parent)
{
    uint32_t index = vt_id_slot(ids, parent)->first_child;
    return index ? id_of(ids, index) : 0;
}
