/* VkCommandBuffer, which gathers commands until they are sent. */
#pragma once

#include "guest/vulkan/dispatchable.h"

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
};

/* Appends a command to the command buffer that is its first argument. `args` is its struct vt_args_*. */
void vt_record(const struct vt_command *command, void *args);
