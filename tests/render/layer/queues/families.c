/* The profile's queue families, all of which are the driver's first. */
#include "tests/render/layer/queues/queue.h"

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
    if (family >= count_families() || index >= describe_family(family).queueCount)
        layer_abort("invalid usage: there is no queue %u in family %u", index, family);
    for (uint32_t earlier = 0; earlier < family; earlier++)
        index += profile()->families[earlier].count;
    pthread_mutex_lock(&queues_lock);
    *handle = (VkQueue)&device_of(device)->queues[index];
    pthread_mutex_unlock(&queues_lock);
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
