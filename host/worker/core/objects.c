/* A context's objects. */
#include "host/worker/core/objects.h"

#include <errno.h>
#include <stdlib.h>

_Static_assert(VT_HANDLE_TYPES < VT_OBJECT_BUSY, "a type fits the low byte of a state");

/* A guest uses indices again, but has objects of its own among them. */
#define SPARE_INDICES (UINT64_C(1) << 20)

void vt_objects_init(struct vt_objects *objects, uint64_t limit)
{
    const uint64_t most = (uint64_t)VT_OBJECT_CHUNK * VT_OBJECT_CHUNKS;
    /* Scattered ids would otherwise take more memory than the limit on objects allows for. */
    objects->index_limit = VT_MIN(VT_MIN(limit, most) + SPARE_INDICES, most);
}

void vt_objects_fini(struct vt_objects *objects)
{
    for (uint64_t i = 0; i * VT_OBJECT_CHUNK < objects->index_limit; i++)
        free(objects->chunks[i]);
}

bool vt_objects_fail(struct vt_objects *objects, uint64_t id, enum vt_handle_type wanted,
                     struct vt_error *error)
{
    struct vt_object *object = vt_objects_at(objects, id);
    uint32_t type = object ? object->state % VT_OBJECT_PIN : 0;
    if (!type || type == VT_OBJECT_BUSY)
        return vt_fail(error, ENOENT, "unknown, or already destroyed");
    if (type == wanted)
        return vt_fail(error, ESTALE, "stale: its object was destroyed");
    return vt_fail(error, EINVAL, "a %s", vt_handle_names[type]);
}

static bool make_place(struct vt_objects *objects, uint64_t id, struct vt_error *error)
{
    if (!(uint32_t)id || (uint32_t)id >= objects->index_limit)
        return vt_fail(error, ERANGE, "out of range");
    if (vt_objects_at(objects, id))
        return true;
    struct vt_object *chunk = calloc(VT_OBJECT_CHUNK, sizeof(*chunk));
    struct vt_object *none = NULL;
    if (!chunk)
        return vt_fail(error, ENOMEM, "more than the host has memory for");
    if (!atomic_compare_exchange_strong(&objects->chunks[(uint32_t)id / VT_OBJECT_CHUNK], &none, chunk))
        free(chunk);
    return true;
}

struct vt_object *vt_objects_reserve(struct vt_objects *objects, uint64_t id, struct vt_error *error)
{
    if (!make_place(objects, id, error))
        return NULL;
    struct vt_object *place = vt_objects_at(objects, id);
    uint32_t state = 0;
    if (!atomic_compare_exchange_strong(&place->state, &state, VT_OBJECT_BUSY)) {
        vt_fail(error, EEXIST, "already in use");
        return NULL;
    }
    place->generation = (uint32_t)(id >> 32);
    memset(&place->as, 0, sizeof(place->as));
    atomic_store_explicit(&place->parent, 0, memory_order_relaxed);
    place->first_child = 0;
    return place;
}

bool vt_object_pin(struct vt_object *object, enum vt_handle_type type)
{
    uint32_t state = object->state;
    while (state % VT_OBJECT_PIN == type && state < UINT32_MAX - VT_OBJECT_PIN) {
        if (atomic_compare_exchange_weak(&object->state, &state, state + VT_OBJECT_PIN))
            return true;
    }
    return false;
}

void vt_object_unpin(struct vt_object *object)
{
    atomic_fetch_sub(&object->state, VT_OBJECT_PIN);
}

bool vt_object_claim(struct vt_object *object, enum vt_handle_type type)
{
    uint32_t state = type;
    return atomic_compare_exchange_strong(&object->state, &state, VT_OBJECT_BUSY);
}

void vt_objects_remove(struct vt_objects *objects, struct vt_object *object, uint32_t *credit)
{
    if (object->first_child)
        vt_objects_remove_children(objects, object, credit);
    if (object->parent) {
        if (object->previous)
            vt_objects_at(objects, object->previous)->next = object->next;
        else
            vt_objects_at(objects, object->parent)->first_child = object->next;
        if (object->next)
            vt_objects_at(objects, object->next)->previous = object->previous;
    }
    atomic_store_explicit(&object->state, 0, memory_order_release);
    ++*credit;
}

void vt_objects_adopt(struct vt_objects *objects, uint32_t parent, uint32_t child)
{
    struct vt_object *pool = vt_objects_at(objects, parent);
    struct vt_object *object = vt_objects_at(objects, child);
    atomic_store_explicit(&object->parent, parent, memory_order_relaxed);
    object->previous = 0;
    object->next = pool->first_child;
    if (object->next)
        vt_objects_at(objects, object->next)->previous = child;
    pool->first_child = child;
}

void vt_objects_remove_children(struct vt_objects *objects, struct vt_object *parent, uint32_t *credit)
{
    while (parent->first_child)
        vt_objects_remove(objects, vt_objects_at(objects, parent->first_child), credit);
}

bool vt_objects_remove_all(struct vt_objects *objects, const struct vt_logical_device *device,
                           void (*release)(struct vt_object *object, enum vt_handle_type type),
                           uint32_t *credit)
{
    for (uint64_t i = 0; i * VT_OBJECT_CHUNK < objects->index_limit; i++) {
        struct vt_object *chunk = atomic_load_explicit(&objects->chunks[i], memory_order_acquire);
        for (struct vt_object *object = chunk; chunk && object < chunk + VT_OBJECT_CHUNK; object++) {
            enum vt_handle_type type = object->state % VT_OBJECT_PIN;
            if (!type || type == VT_OBJECT_BUSY || object->device != device)
                continue;
            if (!vt_object_claim(object, type))
                return false;
            release(object, type);
            vt_objects_remove(objects, object, credit);
        }
    }
    return true;
}
