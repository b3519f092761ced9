/* Feedback: the state of an event or a query, which the GPU writes to mapped memory right after it has
 * changed it (record.h). The guest reads that or else asks the host, and never predicts.
 *
 * A batch may change a slot without such a write: it was recorded before the object had feedback, or there
 * was no place for a write in time. And an answer from the host may be ahead of a write that is still to
 * come. In both cases the slot's word is not believed until those batches have finished, and is then cleared.
 *
 * Batches that touch events or queries are numbered from 1 in the order of their submission, on any queue. */
#pragma once

#include "guest/vulkan/core/point.h"
#include "guest/vulkan/feedback/buffer.h"

enum vt_feedback_state {
    VT_FEEDBACK_UNKNOWN, /* only the host can tell */
    VT_FEEDBACK_RESET,
    VT_FEEDBACK_SET, /* of a query: available */
};

/* An event's state, and the start of a query pool's. */
struct vt_feedback_source {
    uint32_t slot_count;
    uint32_t result_words;                  /* a query's values and its availability; 0 for an event */
    _Atomic(struct vt_feedback *) feedback; /* NULL until it is enabled */
    /* Guarded by the feedback lock. */
    uint64_t last_batch;
    uint64_t host_changes;
};

/* One word of state for each slot, and then the results. */
struct vt_feedback {
    struct vt_feedback_range range;
    size_t results_offset;
    /* Once its object has been destroyed. */
    struct vt_feedback *next;
    uint64_t last_batch;
    VkQueryPool pool;

    struct vt_feedback_slot {
        uint64_t last_batch;
        uint64_t last_write;  /* the last of those batches that writes its feedback */
        uint64_t stale_until; /* the batch before whose end its word is not believed, or 0 */
    } slots[];
};

/* What a command buffer does to some slots. */
struct vt_feedback_op {
    uint64_t id; /* of the event or the pool */
    uint32_t first;
    uint32_t count;
    enum vt_feedback_state state; /* that the GPU writes; UNKNOWN if it writes none */
    bool is_pending;              /* the write has yet to be recorded */
};

/* When the host was asked. */
struct vt_feedback_ticket {
    uint64_t finished;
    uint64_t host_changes;
};

/* False without memory. Either way, finishing follows, before the host's device is destroyed. */
bool vt_feedback_device_init(struct vt_device *device);
void vt_feedback_device_fini(struct vt_device *device);

/* Without memory the object stays as it was. */
void vt_feedback_enable(struct vt_device *device, struct vt_feedback_source *source);
/* For an object that is being destroyed: takes its state from its slot. Returns true if `pool`, which is null
 * for an event, is to be left on the host, for this destroys it once the GPU has written its feedback. */
bool vt_feedback_release(struct vt_device *device, uint64_t id, VkQueryPool pool);

/* `result` receives an available query's words. */
enum vt_feedback_state vt_feedback_read(struct vt_device *device, struct vt_feedback_source *source,
                                        uint32_t index, uint64_t *result);
/* Around a question to the host: the first before it, and the second with each answer that is used. */
struct vt_feedback_ticket vt_feedback_ask(struct vt_device *device, const struct vt_feedback_source *source);
void vt_feedback_learn(struct vt_device *device, struct vt_feedback_source *source,
                       struct vt_feedback_ticket ticket, uint32_t index, enum vt_feedback_state state,
                       const uint64_t *result);

/* The last batch that touches those slots, if it is unfinished; otherwise 0. */
uint64_t vt_feedback_unfinished_batch(struct vt_device *device, const struct vt_feedback_source *source,
                                      uint32_t first, uint32_t count);
/* As vt_context_wait. Batch 0 never finishes. */
VkResult vt_feedback_await_batch(struct vt_device *device, uint64_t batch, uint64_t timeout);

/* Before the processor resets queries. The program may know from the host that they have ended, while our
 * copy of their results is still to come. */
void vt_feedback_await_copies(struct vt_device *device, const struct vt_feedback_source *source,
                              uint32_t first, uint32_t count);

void vt_feedback_lock(struct vt_device *device);
void vt_feedback_unlock(struct vt_device *device);

/* ---- With the lock held ---- */

/* NULL if the object has been destroyed since a command named it. */
struct vt_feedback_source *vt_feedback_find(struct vt_device *device, uint64_t id);
/* For a change by the processor, whose command is sent before the lock is released. */
void vt_feedback_write(struct vt_device *device, struct vt_feedback_source *source, uint32_t first,
                       uint32_t count, enum vt_feedback_state state);
/* Before a command buffer is sent to a queue. False without memory. */
bool vt_feedback_follow(const struct vt_feedback_op *ops, size_t count, struct vt_point point);
