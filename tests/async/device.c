/* Creates the device of device.h and its simpler objects. */
#include "tests/async/device.h"

#include <stdatomic.h>

#define MAX_FAMILIES 8u

/* Returns the number of families that it takes queues from. */
static uint32_t choose_queues(VkPhysicalDevice physical, VkDeviceQueueCreateInfo infos[MAX_QUEUES])
{
    static const float priorities[MAX_QUEUES];
    VkQueueFamilyProperties families[MAX_FAMILIES];
    uint32_t family_count = 0;
    vkGetPhysicalDeviceQueueFamilyProperties(physical, &family_count, NULL);
    family_count = VT_MIN(family_count, MAX_FAMILIES);
    vkGetPhysicalDeviceQueueFamilyProperties(physical, &family_count, families);
    uint32_t info_count = 0;
    uint32_t wanted = MAX_QUEUES;
    for (uint32_t i = 0; i < family_count && wanted; i++) {
        if (!(families[i].queueFlags & VK_QUEUE_COMPUTE_BIT))
            continue;
        const uint32_t count = VT_MIN(wanted, families[i].queueCount);
        infos[info_count++] = (VkDeviceQueueCreateInfo){
            VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO, NULL, 0, i, count, priorities};
        wanted -= count;
    }
    return info_count;
}

void device_init(struct device *device)
{
    struct vt_gpu gpu;
    vt_gpu_init_instance(&gpu, NULL);
    VkDeviceQueueCreateInfo queues[MAX_QUEUES];
    const uint32_t family_count = choose_queues(gpu.physical, queues);
    VkPhysicalDeviceVulkan13Features features13 = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_3_FEATURES,
                                                   .synchronization2 = VK_TRUE};
    const VkPhysicalDeviceVulkan12Features features12 = {
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_2_FEATURES, &features13, .hostQueryReset = VK_TRUE,
        .timelineSemaphore = VK_TRUE};
    const VkDeviceCreateInfo info = {VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO, &features12, 0, family_count,
                                     queues};
    VT_CHECK(vkCreateDevice(gpu.physical, &info, NULL, &gpu.device));

    *device = (struct device){gpu.device};
    for (uint32_t i = 0; i < family_count; i++) {
        gpu.family = queues[i].queueFamilyIndex;
        for (uint32_t index = 0; index < queues[i].queueCount; index++) {
            vkGetDeviceQueue(gpu.device, gpu.family, index, &gpu.queue);
            gpu.pool = vt_gpu_create_pool(&gpu);
            device->queues[device->queue_count++] = gpu;
        }
    }
}

void device_fini(struct device *device)
{
    VT_CHECK(vkDeviceWaitIdle(device->handle));
    for (uint32_t i = 1; i < device->queue_count; i++)
        vkDestroyCommandPool(device->handle, device->queues[i].pool, NULL);
    vt_gpu_fini(device->queues);
}

void device_give_order(const struct device *device, enum order order)
{
    static atomic_uint serial;
    order_send(device->handle, order, atomic_fetch_add(&serial, 1) + 1);
}

void device_seed_layer(const struct device *device, uint32_t seed)
{
    order_send(device->handle, ORDER_SEED, seed);
}

VkEvent device_create_event(const struct device *device)
{
    const VkEventCreateInfo info = {VK_STRUCTURE_TYPE_EVENT_CREATE_INFO};
    VkEvent event = VK_NULL_HANDLE;
    VT_CHECK(vkCreateEvent(device->handle, &info, NULL, &event));
    return event;
}

VkQueryPool device_create_query_pool(const struct device *device, VkQueryType type, uint32_t count)
{
    const VkQueryPoolCreateInfo info = {VK_STRUCTURE_TYPE_QUERY_POOL_CREATE_INFO, NULL, 0, type, count};
    VkQueryPool pool = VK_NULL_HANDLE;
    VT_CHECK(vkCreateQueryPool(device->handle, &info, NULL, &pool));
    vkResetQueryPool(device->handle, pool, 0, count);
    return pool;
}

void marker_init(struct vt_buffer *marker, const struct device *device)
{
    vt_buffer_init_from(marker, device->queues, &(const uint32_t){0}, sizeof(uint32_t),
                        VK_BUFFER_USAGE_STORAGE_BUFFER_BIT);
}

uint32_t marker_read(const struct vt_buffer *marker)
{
    return atomic_load((_Atomic uint32_t *)marker->data);
}

void cmd_set_and_wait(VkCommandBuffer commands, VkEvent event)
{
    const VkPipelineStageFlags all = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT;
    vkCmdSetEvent(commands, event, all);
    vkCmdWaitEvents(commands, 1, &event, all, all, 0, NULL, 0, NULL, 0, NULL);
}
