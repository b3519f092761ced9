/* Records the commands that write feedback. */
#include "guest/vulkan/feedback/record.h"

#include "guest/vulkan/core/object.h"

static struct vt_feedback_op *ops_of(const struct vt_command_buffer *buffer, size_t *count)
{
    *count = buffer->feedback.ops.size / sizeof(struct vt_feedback_op);
    return (struct vt_feedback_op *)buffer->feedback.ops.data;
}

static void append(struct vt_command_buffer *buffer, struct vt_feedback_op op)
{
    size_t count;
    struct vt_feedback_op *ops = ops_of(buffer, &count);
    struct vt_feedback_op *last = count ? &ops[count - 1] : NULL;
    if (op.is_pending && !buffer->feedback.has_pending)
        buffer->feedback.first_pending = count;
    buffer->feedback.has_pending |= op.is_pending;
    buffer->feedback.has_pending_result |= op.is_pending && op.state == VT_FEEDBACK_SET;
    if (last && last->id == op.id && last->state == op.state && last->is_pending == op.is_pending &&
        last->first + last->count == op.first)
        last->count += op.count;
    else
        vt_write(&buffer->feedback.ops, &op, sizeof(op));
}

void vt_feedback_record_op(VkCommandBuffer commands, struct vt_feedback_op op)
{
    struct vt_command_buffer *buffer = (struct vt_command_buffer *)commands;
    struct vt_device *device = (struct vt_device *)buffer->device;
    const struct vt_feedback_source *source = op.id ? vt_feedback_find(device, op.id) : NULL;
    if (!source || !op.count || !vt_range_fits(op.first, op.count, source->slot_count))
        return;
    const uint32_t views = buffer->feedback.is_in_pass ? atomic_load(&device->most_views) : 0;
    if (views > 1)
        op.count = VT_MIN(VT_MAX(op.count, views), source->slot_count - op.first);
    op.is_pending = source->feedback && buffer->feedback.can_write && views <= 1;
    if (!op.is_pending)
        op.state = VT_FEEDBACK_UNKNOWN;
    append(buffer, op);
}

static void record_barrier(struct vt_command_buffer *buffer, VkPipelineStageFlags from,
                           VkPipelineStageFlags to)
{
    const VkMemoryBarrier barrier = {VK_STRUCTURE_TYPE_MEMORY_BARRIER, NULL, VK_ACCESS_MEMORY_WRITE_BIT,
                                     VK_ACCESS_TRANSFER_WRITE_BIT | VK_ACCESS_HOST_READ_BIT};
    vt_wire_CmdPipelineBarrier((VkCommandBuffer)buffer, from, to | VK_PIPELINE_STAGE_HOST_BIT, 0, 1, &barrier,
                               0, NULL, 0, NULL);
}

/* The writes of one step need no order among themselves. A query that has been reset is never ended before
 * its reset's step, for a reset flushes the results that are pending. */
enum write_step {
    RESET_QUERIES,
    COPY_RESULTS,
    WRITE_STATES,
    STEPS,
};

static bool has_step(const struct vt_feedback_source *source, const struct vt_feedback_op *op,
                     enum write_step step)
{
    if (!source->result_words)
        return step == WRITE_STATES;
    return (step == RESET_QUERIES) == (op->state == VT_FEEDBACK_RESET);
}

/* A copy does not wait for its query, since a reset that overtook it would hang the GPU. */
static void record_write(struct vt_command_buffer *buffer, const struct vt_feedback_source *source,
                         const struct vt_feedback_op *op, enum write_step step)
{
    VkCommandBuffer commands = (VkCommandBuffer)buffer;
    const struct vt_feedback *feedback = source->feedback;
    const struct vt_feedback_range *range = &feedback->range;
    const VkDeviceSize stride = source->result_words * sizeof(uint64_t);
    if (step == COPY_RESULTS)
        vt_wire_CmdCopyQueryPoolResults(commands, VT_HANDLE(VkQueryPool, op->id), op->first, op->count,
                                        range->buffer,
                                        range->offset + feedback->results_offset + op->first * stride, stride,
                                        VK_QUERY_RESULT_64_BIT | VK_QUERY_RESULT_WITH_AVAILABILITY_BIT);
    else
        vt_wire_CmdFillBuffer(commands, range->buffer, range->offset + op->first * sizeof(uint32_t),
                              op->count * sizeof(uint32_t), op->state);
}

/* The lock keeps the objects alive. A reset of queries waits for no earlier work, and so neither does its
 * feedback. */
static void record_writes(struct vt_command_buffer *buffer, const struct vt_feedback_op *ops, size_t count)
{
    struct vt_device *device = (struct vt_device *)buffer->device;
    VkPipelineStageFlags earlier = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT;
    bool has_written = false;
    vt_feedback_lock(device);
    for (enum write_step step = 0; step < STEPS; step++) {
        bool needs_barrier = step != RESET_QUERIES;
        for (const struct vt_feedback_op *op = ops; op < ops + count; op++) {
            const struct vt_feedback_source *source =
                op->is_pending ? vt_feedback_find(device, op->id) : NULL;
            if (!source || !has_step(source, op, step))
                continue;
            if (needs_barrier) {
                record_barrier(buffer, earlier, VK_PIPELINE_STAGE_TRANSFER_BIT);
                earlier = VK_PIPELINE_STAGE_TRANSFER_BIT;
            }
            needs_barrier = false;
            has_written = true;
            record_write(buffer, source, op, step);
        }
    }
    vt_feedback_unlock(device);
    if (has_written)
        record_barrier(buffer, VK_PIPELINE_STAGE_TRANSFER_BIT, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT);
}

void vt_feedback_record_pending(struct vt_command_buffer *buffer)
{
    size_t count;
    struct vt_feedback_op *ops = ops_of(buffer, &count);
    const size_t first = buffer->feedback.first_pending;
    if (!buffer->feedback.is_in_pass && first < count)
        record_writes(buffer, ops + first, count - first);
    for (size_t i = first; i < count; i++) {
        if (ops[i].is_pending && buffer->feedback.is_in_pass)
            ops[i].state = VT_FEEDBACK_UNKNOWN;
        ops[i].is_pending = false;
    }
    buffer->feedback.has_pending = buffer->feedback.has_pending_result = false;
}

/* One that continues a render pass leaves its pending writes to the buffer that ends the pass. */
void vt_feedback_record_secondary(struct vt_command_buffer *outer, const struct vt_command_buffer *inner)
{
    if (!inner->feedback.continues_pass || inner->feedback.has_dependency)
        vt_feedback_flush((VkCommandBuffer)outer);
    size_t count;
    const struct vt_feedback_op *ops = ops_of(inner, &count);
    for (size_t i = 0; i < count; i++)
        append(outer, ops[i]);
    outer->feedback.is_in_pass |= inner->feedback.is_in_pass && !inner->feedback.continues_pass;
}

void vt_feedback_note_views(VkDevice device, uint32_t view_mask)
{
    _Atomic uint32_t *most = &((struct vt_device *)device)->most_views;
    const uint32_t count = (uint32_t)__builtin_popcount(view_mask);
    uint32_t known = atomic_load_explicit(most, memory_order_relaxed);
    while (count > known && !atomic_compare_exchange_weak(most, &known, count))
        continue;
}
