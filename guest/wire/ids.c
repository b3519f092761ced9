/* Object ids. Indices are used again, so that the host's table stays as small as the live objects. */
#include "guest/wire/ids.h"

static uint64_t id_of(struct vt_ids *ids, uint32_t index)
{
    return (uint64_t)vt_id_slot(ids, index)->generation << 32 | index;
}

void vt_ids_init(struct vt_ids *ids, const VkAllocationCallbacks *alloc)
{
    pthread_mutex_init(&ids->lock, NULL);
    ids->alloc = alloc;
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

uint64_t vt_id_create(struct vt_ids *ids)
{
    pthread_mutex_lock(&ids->lock);
    uint32_t index = ids->first_free;
    if (index)
        ids->first_free = vt_id_slot(ids, index)->next;
    else
        index = take_new_index(ids);
    pthread_mutex_unlock(&ids->lock);
    if (!index)
        return 0;
    struct vt_slot *slot = vt_id_slot(ids, index);
    *slot = (struct vt_slot){.generation = slot->generation + 1};
    return id_of(ids, index);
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
    pthread_mutex_lock(&ids->lock);
    slot->next = ids->first_free;
    ids->first_free = (uint32_t)id;
    pthread_mutex_unlock(&ids->lock);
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
