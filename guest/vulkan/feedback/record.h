/* Records the commands that write feedback. A write must come after the change that it tells of, and before
 * anything from which the program could conclude that the change has happened. Only a dependency lets it
 * conclude that, so writes gather until the next one: a barrier, an event, a render pass's start or end, or
 * the end of the command buffer. No write can stand inside a render pass; there a dependency leaves the slots
 * to the host. */
#pragma once

#include "guest/vulkan/core/command_buffer.h"
#include "guest/vulkan/feedback/feedback.h"

/* After the command that makes the change. */
void vt_feedback_record_op(VkCommandBuffer commands, struct vt_feedback_op op);
void vt_feedback_record_pending(struct vt_command_buffer *buffer);

/* Before a command that makes a dependency. */
static inline void vt_feedback_flush(VkCommandBuffer commands)
{
    struct vt_command_buffer *buffer = (struct vt_command_buffer *)commands;
    buffer->feedback.has_dependency = true;
    if (VT_UNLIKELY(buffer->feedback.has_pending))
        vt_feedback_record_pending(buffer);
}

/* For vkCmdExecuteCommands, before it is recorded. */
void vt_feedback_record_secondary(struct vt_command_buffer *outer, const struct vt_command_buffer *inner);

/* For each view mask that a render pass may have: a query in one takes a slot for each view. */
void vt_feedback_note_views(VkDevice device, uint32_t view_mask);
