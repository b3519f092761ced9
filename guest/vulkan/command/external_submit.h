/* What a batch owes to those outside the device: the semaphores and the dma-bufs that it shares with them. */
#pragma once

#include "guest/vulkan/sync/sync.h"

/* Handles that lie `stride` bytes apart. */
struct vt_handles {
    const void *first;
    size_t stride;
    uint32_t count;
};

static inline const void *vt_handles_at(struct vt_handles handles, uint32_t index)
{
    return (const char *)handles.first + index * handles.stride;
}

struct vt_batch_parts {
    struct vt_handles waits;
    struct vt_handles commands;
    struct vt_handles signals;
    struct vt_handles wait_values; /* a program may give fewer than it has semaphores, or none */
    struct vt_handles signal_values;
};

/* Before the batch is sent: waits for what it needs of them. */
void vt_external_submit_begin(struct vt_device *device, const struct vt_batch_parts *batch);
/* After it. Neither KMS nor OpenGL waits for the host's rendering, so a batch that releases a dma-buf is
 * waited for. */
void vt_external_submit_end(const struct vt_batch_parts *batch, struct vt_point point);
