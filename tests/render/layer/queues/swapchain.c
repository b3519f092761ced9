/* Acquiring and presenting, where the layer's fences and semaphores meet the driver's. */
#include "tests/render/layer/queues/queue.h"

static void signal_now(const void *fence_or_semaphore)
{
    if (!fence_or_semaphore)
        return;
    pthread_mutex_lock(&queues_lock);
    const struct operation signal = sync_submit_signal(fence_or_semaphore, 0);
    sync_execute(&signal);
    pthread_mutex_unlock(&queues_lock);
}

VkResult layer_AcquireNextImageKHR(VkDevice device, VkSwapchainKHR swapchain, uint64_t timeout,
                                   VkSemaphore semaphore, VkFence fence, uint32_t *index)
{
    const VkFenceCreateInfo info = {VK_STRUCTURE_TYPE_FENCE_CREATE_INFO};
    VkFence acquired = VK_NULL_HANDLE;
    VkResult result = next.CreateFence(device, &info, NULL, &acquired);
    if (result != VK_SUCCESS)
        return result;
    result = next.AcquireNextImageKHR(device, swapchain, timeout, VK_NULL_HANDLE, acquired, index);
    if (result == VK_SUCCESS || result == VK_SUBOPTIMAL_KHR) {
        next.WaitForFences(device, 1, &acquired, VK_TRUE, UINT64_MAX);
        signal_now(semaphore);
        signal_now(fence);
    }
    next.DestroyFence(device, acquired, NULL);
    return result;
}

VkResult layer_AcquireNextImage2KHR(VkDevice device, const VkAcquireNextImageInfoKHR *info, uint32_t *index)
{
    return layer_AcquireNextImageKHR(device, info->swapchain, info->timeout, info->semaphore, info->fence,
                                     index);
}

VkResult layer_QueuePresentKHR(VkQueue handle, const VkPresentInfoKHR *info)
{
    if (vt_find_struct(info->pNext, VK_STRUCTURE_TYPE_SWAPCHAIN_PRESENT_FENCE_INFO_EXT))
        layer_abort("the layer has no present fences");
    struct queue *queue = (struct queue *)handle;
    pthread_mutex_lock(&queues_lock);
    for (uint32_t i = 0; i < info->waitSemaphoreCount; i++)
        queue_append(queue, sync_submit_wait(info->pWaitSemaphores[i], 0));
    queue_await_idle(queue);
    pthread_mutex_unlock(&queues_lock);

    VkPresentInfoKHR without_waits = *info;
    without_waits.waitSemaphoreCount = 0;
    pthread_mutex_lock(&queue->device->driver_lock);
    VkResult result = next.QueuePresentKHR(queue->device->driver_queue, &without_waits);
    pthread_mutex_unlock(&queue->device->driver_lock);
    return result;
}
