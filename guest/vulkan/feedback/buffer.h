/* The mapped buffers that the GPU writes feedback to. Small ranges share one. Any thread may call these. */
#pragma once

#include "guest/vulkan/core/device.h"

struct vt_feedback_range {
    struct vt_feedback_buffer *owner;
    VkBuffer buffer;
    VkDeviceSize offset;
    void *data;
};

struct vt_feedback_buffers {
    pthread_mutex_t lock;
    struct vt_feedback_buffer *current; /* the one that the next range is cut from, or NULL */
};

/* Whether queues of the family can both fill a buffer and copy query results. */
bool vt_family_writes_feedback(const struct vt_device *device, uint32_t family);

/* Zeroed bytes, aligned for 64-bit words. False without memory. */
bool vt_feedback_range_init(struct vt_device *device, struct vt_feedback_buffers *buffers, size_t size,
                            struct vt_feedback_range *range);
/* Only once no submission can write it. */
void vt_feedback_range_fini(struct vt_device *device, struct vt_feedback_buffers *buffers,
                            const struct vt_feedback_range *range);
void vt_feedback_buffers_fini(struct vt_device *device, struct vt_feedback_buffers *buffers);
