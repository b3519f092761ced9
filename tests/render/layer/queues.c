/* The profile's independent queues over the driver's one. A batch is held back until everything that it waits
 * for has been handed to the driver, so the driver's queue never blocks, and a held batch delays only its
 * own. */
#include <pthread.h>
#include <stdlib.h>

#include "tests/render/layer/layer.h"

#define MAX_DEVICES 64u
#define MAX_SEMAPHORES 256u
#define MAX_ITEMS 8u /* of each kind in a batch */

struct held_batch {
    struct held_batch *later;
    VkFence fence;
    uint32_t wait_count;
    uint32_t command_count;
    uint32_t signal_count;
    VkSemaphore waits[MAX_ITEMS];
    uint64_t wait_values[MAX_ITEMS];
    VkCommandBuffer commands[MAX_ITEMS];
    VkSemaphore signals[MAX_ITEMS];
    uint64_t signal_values[MAX_ITEMS];
};

struct queue {
    void *loader_data;
    VkDevice device;
    VkQueue real;
    struct held_batch *first;
};

struct promise {
    VkSemaphore semaphore;
    bool timeline;
    uint64_t value; /* what it will reach; for a binary semaphore, 1 while a signal has no waiter */
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t progress = PTHREAD_COND_INITIALIZER;
static struct queue queues[MAX_DEVICES][PROFILE_MAX_QUEUES];
static struct promise promises[MAX_SEMAPHORES];

/* The layer's tables are sized for the tests. */
static void require(bool condition)
{
    if (!condition)
        abort();
}

static uint32_t count_families(void)
{
    uint32_t count = 0;
    while (profile()->families[count].count)
        count++;
    return count;
}

static VkQueueFamilyProperties describe_family(uint32_t family)
{
    const struct profile_family *own = &profile()->families[family];
    return (VkQueueFamilyProperties){own->flags, own->count, 64, {1, 1, 1}};
}

void layer_adjust_device(VkDeviceCreateInfo *info)
{
    static const float priority = 1;
    static const VkDeviceQueueCreateInfo queue = {
        VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO, NULL, 0, 0, 1, &priority};
    info->queueCreateInfoCount = 1;
    info->pQueueCreateInfos = &queue;
}

void layer_GetPhysicalDeviceQueueFamilyProperties(VkPhysicalDevice physical, uint32_t *count,
                                                  VkQueueFamilyProperties *families)
{
    *count = families ? VT_MIN(*count, count_families()) : count_families();
    for (uint32_t i = 0; families && i < *count; i++)
        families[i] = describe_family(i);
}

void layer_GetPhysicalDeviceQueueFamilyProperties2(VkPhysicalDevice physical, uint32_t *count,
                                                   VkQueueFamilyProperties2 *families)
{
    *count = families ? VT_MIN(*count, count_families()) : count_families();
    for (uint32_t i = 0; families && i < *count; i++)
        families[i].queueFamilyProperties = describe_family(i);
}

void layer_GetDeviceQueue(VkDevice device, uint32_t family, uint32_t index, VkQueue *handle)
{
    require(family < count_families() && index < describe_family(family).queueCount);
    pthread_mutex_lock(&lock);
    size_t slot = 0;
    while (queues[slot]->device && queues[slot]->device != device)
        require(++slot < MAX_DEVICES);
    queues[slot]->device = device;
    for (uint32_t earlier = 0; earlier < family; earlier++)
        index += profile()->families[earlier].count;
    struct queue *queue = &queues[slot][index];
    queue->device = device;
    queue->loader_data = *(void **)device;
    next.GetDeviceQueue(device, 0, 0, &queue->real);
    *(void **)queue->real = queue->loader_data;
    *handle = (VkQueue)queue;
    pthread_mutex_unlock(&lock);
}

void layer_GetDeviceQueue2(VkDevice device, const VkDeviceQueueInfo2 *info, VkQueue *handle)
{
    layer_GetDeviceQueue(device, info->queueFamilyIndex, info->queueIndex, handle);
}

VkResult layer_CreateCommandPool(VkDevice device, const VkCommandPoolCreateInfo *info,
                                 const VkAllocationCallbacks *allocator, VkCommandPool *pool)
{
    VkCommandPoolCreateInfo narrowed = *info;
    narrowed.queueFamilyIndex = 0;
    return next.CreateCommandPool(device, &narrowed, allocator, pool);
}

static struct promise *find_promise(VkSemaphore semaphore)
{
    size_t slot = 0;
    while (promises[slot].semaphore != semaphore)
        require(++slot < MAX_SEMAPHORES);
    return &promises[slot];
}

VkResult layer_CreateSemaphore(VkDevice device, const VkSemaphoreCreateInfo *info,
                               const VkAllocationCallbacks *allocator, VkSemaphore *semaphore)
{
    VkResult result = next.CreateSemaphore(device, info, allocator, semaphore);
    if (result != VK_SUCCESS)
        return result;
    const VkSemaphoreTypeCreateInfo *type =
        vt_find_struct(info->pNext, VK_STRUCTURE_TYPE_SEMAPHORE_TYPE_CREATE_INFO);
    bool timeline = type && type->semaphoreType == VK_SEMAPHORE_TYPE_TIMELINE;
    pthread_mutex_lock(&lock);
    *find_promise(VK_NULL_HANDLE) = (struct promise){*semaphore, timeline, timeline ? type->initialValue : 0};
    pthread_mutex_unlock(&lock);
    return VK_SUCCESS;
}

void layer_DestroySemaphore(VkDevice device, VkSemaphore semaphore, const VkAllocationCallbacks *allocator)
{
    pthread_mutex_lock(&lock);
    find_promise(semaphore)->semaphore = VK_NULL_HANDLE;
    pthread_mutex_unlock(&lock);
    next.DestroySemaphore(device, semaphore, allocator);
}

static bool is_ready(const struct held_batch *batch)
{
    for (uint32_t i = 0; i < batch->wait_count; i++) {
        const struct promise *promise = find_promise(batch->waits[i]);
        if (promise->value < (promise->timeline ? batch->wait_values[i] : 1))
            return false;
    }
    return true;
}

static void hand_over(VkQueue real, const struct held_batch *batch)
{
    VkPipelineStageFlags stages[MAX_ITEMS];
    for (uint32_t i = 0; i < batch->wait_count; i++) {
        struct promise *promise = find_promise(batch->waits[i]);
        promise->value = promise->timeline ? promise->value : 0;
        stages[i] = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT;
    }
    for (uint32_t i = 0; i < batch->signal_count; i++) {
        struct promise *promise = find_promise(batch->signals[i]);
        promise->value = promise->timeline ? batch->signal_values[i] : 1;
    }
    const VkTimelineSemaphoreSubmitInfo values = {VK_STRUCTURE_TYPE_TIMELINE_SEMAPHORE_SUBMIT_INFO,
                                                  NULL,
                                                  batch->wait_count,
                                                  batch->wait_values,
                                                  batch->signal_count,
                                                  batch->signal_values};
    const VkSubmitInfo submit = {
        VK_STRUCTURE_TYPE_SUBMIT_INFO, &values,         batch->wait_count,   batch->waits,  stages,
        batch->command_count,          batch->commands, batch->signal_count, batch->signals};
    require(next.QueueSubmit(real, 1, &submit, batch->fence) == VK_SUCCESS);
}

/* Called with the lock held. */
static void hand_over_ready_batches(void)
{
    for (bool moved = true; moved;) {
        moved = false;
        for (size_t i = 0; i < (size_t)MAX_DEVICES * PROFILE_MAX_QUEUES; i++) {
            struct queue *queue = &queues[i / PROFILE_MAX_QUEUES][i % PROFILE_MAX_QUEUES];
            struct held_batch *batch = queue->first;
            if (!batch || !is_ready(batch))
                continue;
            hand_over(queue->real, batch);
            queue->first = batch->later;
            free(batch);
            moved = true;
        }
    }
    pthread_cond_broadcast(&progress);
}

static void hold(VkQueue handle, const struct held_batch *batch)
{
    pthread_mutex_lock(&lock);
    struct held_batch **end = &((struct queue *)handle)->first;
    while (*end)
        end = &(*end)->later;
    *end = malloc(sizeof(**end));
    require(*end != NULL);
    **end = *batch;
    hand_over_ready_batches();
    pthread_mutex_unlock(&lock);
}

static struct held_batch size_batch(uint32_t waits, uint32_t commands, uint32_t signals)
{
    require(waits <= MAX_ITEMS && commands <= MAX_ITEMS && signals <= MAX_ITEMS);
    return (struct held_batch){.wait_count = waits, .command_count = commands, .signal_count = signals};
}

VkResult layer_QueueSubmit(VkQueue queue, uint32_t count, const VkSubmitInfo *submits, VkFence fence)
{
    for (const VkSubmitInfo *submit = submits; count > 0; submit++, count--) {
        const VkTimelineSemaphoreSubmitInfo *values =
            vt_find_struct(submit->pNext, VK_STRUCTURE_TYPE_TIMELINE_SEMAPHORE_SUBMIT_INFO);
        struct held_batch batch =
            size_batch(submit->waitSemaphoreCount, submit->commandBufferCount, submit->signalSemaphoreCount);
        for (uint32_t i = 0; i < batch.wait_count; i++) {
            batch.waits[i] = submit->pWaitSemaphores[i];
            batch.wait_values[i] =
                values && values->waitSemaphoreValueCount ? values->pWaitSemaphoreValues[i] : 0;
        }
        for (uint32_t i = 0; i < batch.command_count; i++)
            batch.commands[i] = submit->pCommandBuffers[i];
        for (uint32_t i = 0; i < batch.signal_count; i++) {
            batch.signals[i] = submit->pSignalSemaphores[i];
            batch.signal_values[i] =
                values && values->signalSemaphoreValueCount ? values->pSignalSemaphoreValues[i] : 0;
        }
        hold(queue, &batch);
    }
    if (fence)
        hold(queue, &(const struct held_batch){.fence = fence});
    return VK_SUCCESS;
}

VkResult layer_QueueSubmit2(VkQueue queue, uint32_t count, const VkSubmitInfo2 *submits, VkFence fence)
{
    for (const VkSubmitInfo2 *submit = submits; count > 0; submit++, count--) {
        struct held_batch batch = size_batch(submit->waitSemaphoreInfoCount, submit->commandBufferInfoCount,
                                             submit->signalSemaphoreInfoCount);
        for (uint32_t i = 0; i < batch.wait_count; i++) {
            batch.waits[i] = submit->pWaitSemaphoreInfos[i].semaphore;
            batch.wait_values[i] = submit->pWaitSemaphoreInfos[i].value;
        }
        for (uint32_t i = 0; i < batch.command_count; i++)
            batch.commands[i] = submit->pCommandBufferInfos[i].commandBuffer;
        for (uint32_t i = 0; i < batch.signal_count; i++) {
            batch.signals[i] = submit->pSignalSemaphoreInfos[i].semaphore;
            batch.signal_values[i] = submit->pSignalSemaphoreInfos[i].value;
        }
        hold(queue, &batch);
    }
    return layer_QueueSubmit(queue, 0, NULL, fence);
}

VkResult layer_SignalSemaphore(VkDevice device, const VkSemaphoreSignalInfo *info)
{
    pthread_mutex_lock(&lock);
    VkResult result = next.SignalSemaphore(device, info);
    struct promise *promise = find_promise(info->semaphore);
    promise->value = VT_MAX(promise->value, info->value);
    hand_over_ready_batches();
    pthread_mutex_unlock(&lock);
    return result;
}

VkResult layer_AcquireNextImageKHR(VkDevice device, VkSwapchainKHR swapchain, uint64_t timeout,
                                   VkSemaphore semaphore, VkFence fence, uint32_t *index)
{
    VkResult result = next.AcquireNextImageKHR(device, swapchain, timeout, semaphore, fence, index);
    pthread_mutex_lock(&lock);
    if (semaphore && (result == VK_SUCCESS || result == VK_SUBOPTIMAL_KHR))
        find_promise(semaphore)->value = 1;
    pthread_mutex_unlock(&lock);
    return result;
}

VkResult layer_QueuePresentKHR(VkQueue handle, const VkPresentInfoKHR *info)
{
    const struct queue *queue = (const void *)handle;
    pthread_mutex_lock(&lock);
    while (queue->first)
        pthread_cond_wait(&progress, &lock);
    for (uint32_t i = 0; i < info->waitSemaphoreCount; i++)
        find_promise(info->pWaitSemaphores[i])->value = 0;
    VkResult result = next.QueuePresentKHR(queue->real, info);
    pthread_mutex_unlock(&lock);
    return result;
}

VkResult layer_QueueWaitIdle(VkQueue handle)
{
    const struct queue *queue = (const void *)handle;
    pthread_mutex_lock(&lock);
    while (queue->first)
        pthread_cond_wait(&progress, &lock);
    VkResult result = next.QueueWaitIdle(queue->real);
    pthread_mutex_unlock(&lock);
    return result;
}

VkResult layer_DeviceWaitIdle(VkDevice device)
{
    VkResult result = VK_SUCCESS;
    for (uint32_t family = 0; family < count_families(); family++) {
        for (uint32_t i = 0; i < profile()->families[family].count && result == VK_SUCCESS; i++) {
            VkQueue queue = VK_NULL_HANDLE;
            layer_GetDeviceQueue(device, family, i, &queue);
            result = layer_QueueWaitIdle(queue);
        }
    }
    return result;
}
