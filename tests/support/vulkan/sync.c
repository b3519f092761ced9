/* Creates, signals and awaits semaphores, and submits batches that use them. */
#include "tests/support/vulkan/sync.h"

void vt_gpu_await_fence(const struct vt_gpu *gpu, VkFence fence)
{
    VT_CHECK(vkWaitForFences(gpu->device, 1, &fence, VK_TRUE, VT_GPU_TIMEOUT));
    VT_CHECK(vkResetFences(gpu->device, 1, &fence));
}

VkSemaphore vt_gpu_create_semaphore(const struct vt_gpu *gpu)
{
    const VkSemaphoreCreateInfo info = {VK_STRUCTURE_TYPE_SEMAPHORE_CREATE_INFO};
    VkSemaphore semaphore = VK_NULL_HANDLE;
    VT_CHECK(vkCreateSemaphore(gpu->device, &info, NULL, &semaphore));
    return semaphore;
}

VkSemaphore vt_gpu_create_timeline(const struct vt_gpu *gpu, uint64_t value)
{
    const VkSemaphoreTypeCreateInfo type = {
        .sType = VK_STRUCTURE_TYPE_SEMAPHORE_TYPE_CREATE_INFO,
        .semaphoreType = VK_SEMAPHORE_TYPE_TIMELINE,
        .initialValue = value,
    };
    const VkSemaphoreCreateInfo info = {VK_STRUCTURE_TYPE_SEMAPHORE_CREATE_INFO, &type};
    VkSemaphore timeline = VK_NULL_HANDLE;
    VT_CHECK(vkCreateSemaphore(gpu->device, &info, NULL, &timeline));
    return timeline;
}

VkResult vt_gpu_wait_timeline(const struct vt_gpu *gpu, VkSemaphore timeline, uint64_t value,
                              uint64_t timeout)
{
    const VkSemaphoreWaitInfo info = {VK_STRUCTURE_TYPE_SEMAPHORE_WAIT_INFO, NULL, 0, 1, &timeline, &value};
    return vkWaitSemaphores(gpu->device, &info, timeout);
}

void vt_gpu_signal_timeline(const struct vt_gpu *gpu, VkSemaphore timeline, uint64_t value)
{
    const VkSemaphoreSignalInfo info = {VK_STRUCTURE_TYPE_SEMAPHORE_SIGNAL_INFO, NULL, timeline, value};
    VT_CHECK(vkSignalSemaphore(gpu->device, &info));
}

uint64_t vt_gpu_read_timeline(const struct vt_gpu *gpu, VkSemaphore timeline)
{
    uint64_t value = 0;
    VT_CHECK(vkGetSemaphoreCounterValue(gpu->device, timeline, &value));
    return value;
}

void vt_submit_batch(VkQueue queue, struct vt_batch batch)
{
    const VkTimelineSemaphoreSubmitInfo values = {
        .sType = VK_STRUCTURE_TYPE_TIMELINE_SEMAPHORE_SUBMIT_INFO,
        .waitSemaphoreValueCount = batch.wait ? 1 : 0,
        .pWaitSemaphoreValues = &batch.wait_value,
        .signalSemaphoreValueCount = batch.signal ? 1 : 0,
        .pSignalSemaphoreValues = &batch.signal_value,
    };
    const VkSubmitInfo submit = {
        .sType = VK_STRUCTURE_TYPE_SUBMIT_INFO,
        .pNext = &values,
        .waitSemaphoreCount = values.waitSemaphoreValueCount,
        .pWaitSemaphores = &batch.wait,
        .pWaitDstStageMask = &(const VkPipelineStageFlags){VK_PIPELINE_STAGE_ALL_COMMANDS_BIT},
        .commandBufferCount = batch.commands ? 1 : 0,
        .pCommandBuffers = &batch.commands,
        .signalSemaphoreCount = values.signalSemaphoreValueCount,
        .pSignalSemaphores = &batch.signal,
    };
    VT_CHECK(vkQueueSubmit(queue, 1, &submit, batch.fence));
}
