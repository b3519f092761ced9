/* A context's objects, by the ids that its guest chose. Only the main ring removes objects, and never
 * while another of its commands names them, so it looks them up without a lock. A side ring pins those that
 * it uses, and a pinned object cannot be removed. */
#pragma once

#include <stdatomic.h>

#include "protocol/codec/commands.h"
#include "protocol/util/error.h"

#define VT_OBJECT_CHUNK 1024u
#define VT_OBJECT_CHUNKS 16384u

/* What the worker knows of an object beside its handle, by its type. It starts as zero. */
union vt_object_details {
    struct vt_allocation *memory;
    struct vt_queue *queue;
    VkBuffer external_twin; /* of a buffer, until it is bound; see commands/buffers.c */
    struct {
        VkFormat format;
        bool is_mappable; /* so imported memory may be bound to it */
    } image;
    struct {
        uint32_t query_count;
        uint32_t value_count; /* in each query's result */
    } query_pool;
    uint32_t execution_set_size;
    struct {
        uint32_t attachment_count;
    } render_pass;
    struct {
        uint32_t attachment_count;
        bool is_imageless; /* their views come when a render pass begins */
    } framebuffer;
};

struct vt_object {
    _Atomic uint32_t state; /* its vt_handle_type, plus VT_OBJECT_PIN for each pin; or 0, or VT_OBJECT_BUSY */
    uint32_t generation;
    uint64_t handle;
    /* ordering.c reads `device` and `parent` while commands run. */
    _Atomic(struct vt_logical_device *) device; /* that it belongs to, or is; NULL for the physical device */
    union vt_object_details as;
    _Atomic uint32_t parent; /* indices, for pools and their children */
    uint32_t first_child;
    uint32_t previous;
    uint32_t next;
};

#define VT_OBJECT_BUSY 0xffu /* it is being created or destroyed */
#define VT_OBJECT_PIN 0x100u

struct vt_objects {
    uint64_t index_limit;
    _Atomic(struct vt_object *) chunks[VT_OBJECT_CHUNKS];
};

/* `objects` starts as zero. */
void vt_objects_init(struct vt_objects *objects, uint64_t limit);
void vt_objects_fini(struct vt_objects *objects);

/* The place of an id, whatever is there now. NULL if it has none yet. */
static inline struct vt_object *vt_objects_at(struct vt_objects *objects, uint64_t id)
{
    uint32_t chunk = (uint32_t)id / VT_OBJECT_CHUNK;
    struct vt_object *first =
        chunk < VT_OBJECT_CHUNKS ? atomic_load_explicit(&objects->chunks[chunk], memory_order_acquire) : NULL;
    return first ? &first[id % VT_OBJECT_CHUNK] : NULL;
}

/* The errors of these two complete "id X is ...". */

/* Returns false, and tells why an id does not name a live object of the wanted type. */
bool vt_objects_fail(struct vt_objects *objects, uint64_t id, enum vt_handle_type wanted,
                     struct vt_error *error);
/* Takes a free place, as VT_OBJECT_BUSY. The caller has charged the account. */
struct vt_object *vt_objects_reserve(struct vt_objects *objects, uint64_t id, struct vt_error *error);

bool vt_object_pin(struct vt_object *object, enum vt_handle_type type);
void vt_object_unpin(struct vt_object *object);
/* Makes a live object VT_OBJECT_BUSY, unless it is pinned. */
bool vt_object_claim(struct vt_object *object, enum vt_handle_type type);

/* Each removal adds to `*credit`, which the caller refunds to the account. */

/* Frees a VT_OBJECT_BUSY place with its children. */
void vt_objects_remove(struct vt_objects *objects, struct vt_object *object, uint32_t *credit);

/* The rest is for the main ring. Children are never pinned, for no slow command takes one. */
void vt_objects_adopt(struct vt_objects *objects, uint32_t parent, uint32_t child);
void vt_objects_remove_children(struct vt_objects *objects, struct vt_object *parent, uint32_t *credit);

/* Claims and removes each live object of a device, after showing it to `release`. Fails on a pinned one. */
bool vt_objects_remove_all(struct vt_objects *objects, const struct vt_logical_device *device,
                           void (*release)(struct vt_object *object, enum vt_handle_type type),
                           uint32_t *credit);
