/* VkCommandBuffer, which gathers commands until they are sent. */
#pragma once

#include "guest/vulkan/dispatchable.h"

struct vt_command_buffer {
    struct vt_object base;
    struct vt_recording recording;
    bool is_secondary;
};

/* Appends a command to the command buffer that is its first argument. `args` is its struct vt_args_*. */
void vt_record(const struct vt_command *command, void *args);
