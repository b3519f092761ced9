/* Object ids, which the guest chooses. A non-dispatchable handle is its object's id: an index in the low
 * half, and in the high half a generation that tells a stale id from the next use of the index. */
#pragma once

#include <pthread.h>
#include <stdatomic.h>

#include "guest/common/alloc.h"
#include "guest/wire/threads/number.h"
#include "protocol/util/util.h"

#define VT_ID(handle) ((uint64_t)(handle))
#define VT_HANDLE(type, id) ((type)(id))

#define VT_ID_CHUNK 4096u

/* What is small enough to keep in an object's slot, by the object's type. */
union vt_slot_details {
    _Atomic uint64_t fence; /* its state, which only vulkan/sync/fence.c reads */
    VkDeviceSize buffer_size;
    uint64_t set_load; /* see vulkan/pipeline/descriptor.c */
    struct {
        struct vt_payloads *payloads; /* if it is exported or imported */
        uint64_t signal;              /* a packed point: of its latest signal on the host, or 0 */
    } binary_semaphore;
    struct {
        VkFormat format;
        uint32_t layer_count : 31;
        uint32_t has_shadow : 1; /* see vulkan/resource/shared_image.h */
    } image;
    bool pipeline_discards; /* a graphics pipeline turns rasterization off for good */
    bool sampler_converts;  /* from YCbCr, for which a descriptor may count as several */
};

/* What the guest keeps about one object. `state` and `as` start as zero. */
struct vt_slot {
    uint32_t generation;
    uint32_t first_child; /* indices; a pool's children are guarded by the application's lock on it */
    uint32_t previous;    /* the sibling before it, or else its parent */
    uint32_t next;
    void *state; /* allocated by its type's file */
    union vt_slot_details as;
};

#define VT_FREE_LISTS 32u

/* The indices that one thread has freed. */
struct vt_free_indices {
    uint32_t thread;
    uint32_t first;
    uint32_t count;
};

struct vt_ids {
    pthread_mutex_t lock;
    const VkAllocationCallbacks *alloc;
    uint32_t highest;
    uint32_t free_count;
    const struct vt_thread_numbers *threads;
    uint32_t latest_list; /* that was given to another thread */
    struct vt_free_indices free[VT_FREE_LISTS];
    struct vt_slot *chunks[VT_ID_CHUNK];
};

/* `ids` starts as zero. */
void vt_ids_init(struct vt_ids *ids, const VkAllocationCallbacks *alloc,
                 const struct vt_thread_numbers *threads);
void vt_ids_fini(struct vt_ids *ids);

/* 0 if memory has run out. */
uint64_t vt_id_create(struct vt_ids *ids);
/* Only once the host has been told, since the index is used again at once. 0 is ignored. */
void vt_id_destroy(struct vt_ids *ids, uint64_t id);

/* Makes an object a pool's child until its id is destroyed. */
void vt_id_adopt(struct vt_ids *ids, uint64_t parent, uint64_t child);
/* Destroys the ids of all its children, which have no state. */
void vt_id_destroy_children(struct vt_ids *ids, uint64_t parent);
/* One of the pool's children, or 0. */
uint64_t vt_id_first_child(struct vt_ids *ids, uint64_t parent);

/* Slots never move, so this takes no lock. */
static inline struct vt_slot *vt_id_slot(struct vt_ids *ids, uint64_t id)
{
    return &ids->chunks[(uint32_t)id / VT_ID_CHUNK][id % VT_ID_CHUNK];
}
