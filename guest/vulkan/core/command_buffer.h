/* VkCommandBuffer, which gathers commands until they are sent. */
#pragma once

#include "guest/vulkan/core/dispatchable.h"

/* A dma-buf that a command buffer takes from an outside queue family, or gives to one. */
struct vt_transfer {
    uint32_t resource;
    bool is_release;
};

struct vt_command_buffer {
    struct vt_object base;
    struct vt_recording recording;
    VkDevice device;
    struct vt_writer transfers; /* struct vt_transfer */
    bool is_secondary;

    /* See feedback/record.h. */
    struct vt_recorded_feedback {
        struct vt_writer ops; /* struct vt_feedback_op */
        bool can_write;       /* its queue family has the commands, and it is not protected */
        bool has_pending;
        bool has_pending_result; /* and not only resets */
        size_t first_pending;
        bool has_dependency;
        bool is_in_pass; /* a suspended one counts */
        bool suspends_pass;
        bool continues_pass; /* it is a secondary buffer inside one */
    } feedback;
};

static inline struct vt_recording *vt_recording_of(VkCommandBuffer commands)
{
    return &((struct vt_command_buffer *)commands)->recording;
}
