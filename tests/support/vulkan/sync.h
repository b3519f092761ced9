/* Semaphores and submissions for tests. Failure is handled as gpu.h says. */
#pragma once

#include "tests/support/vulkan/gpu.h"

/* Waits for a fence, then resets it. */
void vt_gpu_await_fence(const struct vt_gpu *gpu, VkFence fence);
VkSemaphore vt_gpu_create_semaphore(const struct vt_gpu *gpu);
VkSemaphore vt_gpu_create_timeline(const struct vt_gpu *gpu, uint64_t value);
VkResult vt_gpu_wait_timeline(const struct vt_gpu *gpu, VkSemaphore timeline, uint64_t value,
                              uint64_t timeout);
void vt_gpu_signal_timeline(const struct vt_gpu *gpu, VkSemaphore timeline, uint64_t value);
uint64_t vt_gpu_read_timeline(const struct vt_gpu *gpu, VkSemaphore timeline);

/* One batch. Any handle may be null, and a binary semaphore's value is ignored. */
struct vt_batch {
    VkSemaphore wait;
    uint64_t wait_value;
    VkCommandBuffer commands;
    VkSemaphore signal;
    uint64_t signal_value;
    VkFence fence;
};

void vt_submit_batch(VkQueue queue, struct vt_batch batch);
