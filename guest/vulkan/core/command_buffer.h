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
    struct vt_writer effects;   /* struct vt_effect */
    uint32_t family;            /* of its pool; VK_QUEUE_FAMILY_IGNORED if that is protected */
    bool is_secondary;
    bool waits_for_events;
    bool suspends_rendering; /* so no command may follow its last */
};

static inline struct vt_recording *vt_recording_of(VkCommandBuffer commands)
{
    return &((struct vt_command_buffer *)commands)->recording;
}
