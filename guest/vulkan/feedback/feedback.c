/* Reads feedback, and knows when it may be believed. */
#include "guest/vulkan/feedback/feedback.h"

#include "guest/common/fifo.h"
#include "guest/vulkan/core/object.h"

/* A copy follows its query at once, but the batch that shows it done may wait for the program. */
#define COPY_PATIENCE (250 * VT_MS)

struct vt_device_feedback {
    pthread_mutex_t lock; /* guards all but `buffers` */
    struct vt_feedback_buffers buffers;
    uint64_t finished;            /* all batches up to this one have */
    struct vt_fifo unfinished;    /* struct vt_point, of the later ones */
    struct vt_feedback *released; /* those that the GPU may still write, the oldest first */
    struct vt_feedback *last_released;
};

void vt_feedback_lock(struct vt_device *device)
{
    pthread_mutex_lock(&device->feedback->lock);
}

/* ---- With the lock held ---- */

static uint64_t advance(struct vt_device_feedback *all)
{
    while (all->unfinished.count && vt_point_has_passed(*(struct vt_point *)vt_fifo_at(
                                        &all->unfinished, 0, sizeof(struct vt_point)))) {
        vt_fifo_pop(&all->unfinished);
        all->finished++;
    }
    return all->finished;
}

static void destroy(struct vt_device *device, struct vt_feedback *feedback)
{
    if (feedback->pool)
        vt_wire_DestroyQueryPool((VkDevice)device, feedback->pool, NULL);
    vt_feedback_range_fini(device, &device->feedback->buffers, &feedback->range);
    vt_free(&device->alloc, feedback);
}

static void destroy_released(struct vt_device *device, uint64_t finished)
{
    struct vt_device_feedback *all = device->feedback;
    while (all->released && all->released->last_batch <= finished) {
        struct vt_feedback *oldest = all->released;
        all->released = oldest->next;
        destroy(device, oldest);
    }
}

static _Atomic uint32_t *state_of(const struct vt_feedback *feedback, uint32_t index)
{
    return (_Atomic uint32_t *)feedback->range.data + index;
}

static uint64_t *result_of(const struct vt_feedback_source *source, uint32_t index)
{
    const struct vt_feedback *feedback = source->feedback;
    uint64_t *results = (uint64_t *)((char *)feedback->range.data + feedback->results_offset);
    return results + (size_t)index * source->result_words;
}

/* Clearing a word is right whatever the GPU writes meanwhile. */
static bool is_believed(struct vt_device *device, struct vt_feedback *feedback, uint32_t index)
{
    struct vt_feedback_slot *slot = &feedback->slots[index];
    if (slot->stale_until && slot->stale_until <= advance(device->feedback)) {
        atomic_store(state_of(feedback, index), VT_FEEDBACK_UNKNOWN);
        slot->stale_until = 0;
    }
    return !slot->stale_until;
}

/* A child of fork() must not write its parent's pages. A bad range ends the context on the host. */
static struct vt_feedback *usable_feedback(struct vt_device *device, const struct vt_feedback_source *source,
                                           uint32_t first, uint32_t count)
{
    if (vt_context_is_lost(device->base.context) || !vt_range_fits(first, count, source->slot_count))
        return NULL;
    return source->feedback;
}

struct vt_feedback_source *vt_feedback_find(struct vt_device *device, uint64_t id)
{
    const struct vt_slot *slot = vt_slot_of(device->base.context, id);
    return slot->generation == id >> 32 ? slot->state : NULL;
}

void vt_feedback_write(struct vt_device *device, struct vt_feedback_source *source, uint32_t first,
                       uint32_t count, enum vt_feedback_state state)
{
    struct vt_feedback *feedback = usable_feedback(device, source, first, count);
    source->host_changes++;
    for (uint32_t index = first; feedback && index < first + count; index++) {
        if (is_believed(device, feedback, index))
            atomic_store(state_of(feedback, index), state);
    }
}

static void follow_op(struct vt_device *device, const struct vt_feedback_op *op, uint64_t batch)
{
    struct vt_feedback_source *source = vt_feedback_find(device, op->id);
    if (!source)
        return;
    source->last_batch = batch;
    struct vt_feedback *feedback = usable_feedback(device, source, op->first, op->count);
    for (uint32_t index = op->first; feedback && index < op->first + op->count; index++) {
        /* Cleared later, it would lose what this batch writes. */
        is_believed(device, feedback, index);
        feedback->slots[index].last_batch = batch;
        if (op->state == VT_FEEDBACK_UNKNOWN)
            feedback->slots[index].stale_until = batch;
        else
            feedback->slots[index].last_write = batch;
    }
}

bool vt_feedback_follow(const struct vt_feedback_op *ops, size_t count, struct vt_point point)
{
    struct vt_device *device = point.queue->device;
    struct vt_device_feedback *all = device->feedback;
    destroy_released(device, advance(all));
    struct vt_point *noted = vt_fifo_push(&all->unfinished, sizeof(*noted));
    if (!noted)
        return false;
    *noted = point;
    for (size_t i = 0; i < count; i++)
        follow_op(device, &ops[i], all->finished + all->unfinished.count);
    return true;
}

/* ---- Without it ---- */

void vt_feedback_unlock(struct vt_device *device)
{
    pthread_mutex_unlock(&device->feedback->lock);
}

bool vt_feedback_device_init(struct vt_device *device)
{
    struct vt_device_feedback *all =
        vt_zalloc(&device->alloc, sizeof(*all), VK_SYSTEM_ALLOCATION_SCOPE_DEVICE);
    if (all)
        *all = (struct vt_device_feedback){PTHREAD_MUTEX_INITIALIZER, {PTHREAD_MUTEX_INITIALIZER}};
    device->feedback = all;
    return all != NULL;
}

void vt_feedback_device_fini(struct vt_device *device)
{
    struct vt_device_feedback *all = device->feedback;
    if (!all)
        return;
    destroy_released(device, UINT64_MAX);
    vt_feedback_buffers_fini(device, &all->buffers);
    vt_fifo_fini(&all->unfinished);
    pthread_mutex_destroy(&all->lock);
    vt_free(&device->alloc, all);
    device->feedback = NULL;
}

void vt_feedback_enable(struct vt_device *device, struct vt_feedback_source *source)
{
    const size_t count = source->slot_count;
    const size_t results_offset = (size_t)vt_align(count * sizeof(uint32_t), sizeof(uint64_t));
    const size_t size = results_offset + count * source->result_words * sizeof(uint64_t);
    struct vt_feedback_buffers *buffers = &device->feedback->buffers;
    struct vt_feedback *feedback =
        vt_zalloc(&device->alloc, sizeof(*feedback) + count * sizeof(feedback->slots[0]),
                  VK_SYSTEM_ALLOCATION_SCOPE_DEVICE);
    if (!feedback || !vt_feedback_range_init(device, buffers, size, &feedback->range)) {
        vt_free(&device->alloc, feedback);
        return;
    }
    feedback->results_offset = results_offset;
    vt_feedback_lock(device);
    for (size_t i = 0; i < count; i++)
        feedback->slots[i] = (struct vt_feedback_slot){source->last_batch, 0, source->last_batch};
    if (source->feedback)
        destroy(device, feedback);
    else
        source->feedback = feedback;
    vt_feedback_unlock(device);
}

/* The program may know from the host that its last command on the object has run, and ours come after that.
 */
bool vt_feedback_release(struct vt_device *device, uint64_t id, VkQueryPool pool)
{
    struct vt_device_feedback *all = device->feedback;
    vt_feedback_lock(device);
    const struct vt_feedback_source *source = vt_state_of(device, id);
    struct vt_feedback *feedback = source->feedback;
    vt_state_of(device, id) = NULL;
    if (feedback) {
        feedback->last_batch = source->last_batch;
        feedback->pool = pool;
    }
    const uint64_t finished = advance(all);
    if (feedback && feedback->last_batch <= finished) {
        destroy(device, feedback);
    } else if (feedback) {
        *(all->released ? &all->last_released->next : &all->released) = feedback;
        all->last_released = feedback;
    }
    destroy_released(device, finished);
    vt_feedback_unlock(device);
    return feedback != NULL;
}

enum vt_feedback_state vt_feedback_read(struct vt_device *device, struct vt_feedback_source *source,
                                        uint32_t index, uint64_t *result)
{
    struct vt_feedback *feedback = usable_feedback(device, source, index, 1);
    if (!feedback)
        return VT_FEEDBACK_UNKNOWN;
    vt_feedback_lock(device);
    enum vt_feedback_state state = VT_FEEDBACK_UNKNOWN;
    if (is_believed(device, feedback, index))
        state = atomic_load(state_of(feedback, index));
    if (state == VT_FEEDBACK_SET && source->result_words) {
        memcpy(result, result_of(source, index), source->result_words * sizeof(*result));
        /* The copy does not wait for its query, and came too early. */
        if (!result[source->result_words - 1])
            state = VT_FEEDBACK_UNKNOWN;
    }
    vt_feedback_unlock(device);
    return state;
}

struct vt_feedback_ticket vt_feedback_ask(struct vt_device *device, const struct vt_feedback_source *source)
{
    vt_feedback_lock(device);
    const struct vt_feedback_ticket ticket = {advance(device->feedback), source->host_changes};
    vt_feedback_unlock(device);
    return ticket;
}

/* An answer is kept if nothing could change the slot while it was on its way. */
void vt_feedback_learn(struct vt_device *device, struct vt_feedback_source *source,
                       struct vt_feedback_ticket ticket, uint32_t index, enum vt_feedback_state state,
                       const uint64_t *result)
{
    struct vt_feedback *feedback = usable_feedback(device, source, index, 1);
    if (!feedback)
        return;
    vt_feedback_lock(device);
    struct vt_feedback_slot *slot = &feedback->slots[index];
    if (slot->last_batch > ticket.finished) {
        slot->stale_until = slot->last_batch;
    } else if (source->host_changes == ticket.host_changes) {
        vt_copy(result_of(source, index), result, source->result_words * sizeof(*result));
        atomic_store(state_of(feedback, index), state);
        slot->stale_until = 0;
    }
    vt_feedback_unlock(device);
}

uint64_t vt_feedback_unfinished_batch(struct vt_device *device, const struct vt_feedback_source *source,
                                      uint32_t first, uint32_t count)
{
    vt_feedback_lock(device);
    const struct vt_feedback *feedback = usable_feedback(device, source, first, count);
    uint64_t last = feedback ? 0 : source->last_batch;
    for (uint32_t i = 0; feedback && i < count; i++)
        last = VT_MAX(last, feedback->slots[first + i].last_batch);
    if (last <= advance(device->feedback))
        last = 0;
    vt_feedback_unlock(device);
    return last;
}

struct batch_wait {
    struct vt_device *device;
    uint64_t batch;
};

static bool has_finished(void *data)
{
    const struct batch_wait *wait = data;
    vt_feedback_lock(wait->device);
    const uint64_t finished = advance(wait->device->feedback);
    vt_feedback_unlock(wait->device);
    return wait->batch && wait->batch <= finished;
}

VkResult vt_feedback_await_batch(struct vt_device *device, uint64_t batch, uint64_t timeout)
{
    struct batch_wait wait = {device, batch};
    return vt_context_wait(device->base.context, &(struct vt_wait){has_finished, &wait, &device->spin},
                           timeout);
}

void vt_feedback_await_copies(struct vt_device *device, const struct vt_feedback_source *source,
                              uint32_t first, uint32_t count)
{
    const struct vt_feedback *feedback = usable_feedback(device, source, first, count);
    if (!feedback)
        return;
    uint64_t batch = 0;
    vt_feedback_lock(device);
    for (const struct vt_feedback_slot *slot = feedback->slots + first;
         slot < feedback->slots + first + count; slot++) {
        if (slot->stale_until)
            batch = VT_MAX(batch, slot->last_write);
    }
    vt_feedback_unlock(device);
    if (batch)
        vt_feedback_await_batch(device, batch, COPY_PATIENCE);
}
