/* The memory requirements of buffers and images. Equal descriptions have equal requirements, so the host
 * describes each kind once, and creating another of that kind takes no round trip. */
#pragma once

#include "protocol/codec/commands.h"
#include "protocol/util/util.h"

struct vt_buffer_requirements {
    VtRequirements answer;
    bool is_sample; /* the answer is for a larger buffer of the same kind, so its size is not this one's */
};

static inline void vt_requirements_report(VtRequirements requirements, VkMemoryRequirements2 *out)
{
    out->memoryRequirements = requirements.memory;
    VkMemoryDedicatedRequirements *dedicated =
        vt_find_struct(out->pNext, VK_STRUCTURE_TYPE_MEMORY_DEDICATED_REQUIREMENTS);
    if (dedicated) {
        dedicated->prefersDedicatedAllocation = requirements.prefersDedicated;
        dedicated->requiresDedicatedAllocation = requirements.requiresDedicated;
    }
}
