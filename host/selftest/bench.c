/* Makes the self-test's device and resources, and runs its commands. */
#include "host/selftest/bench.h"

#include <errno.h>
#include <stdio.h>

static const char *const instance_extensions[] = {VK_KHR_SURFACE_EXTENSION_NAME,
                                                  VK_KHR_DISPLAY_EXTENSION_NAME};
static const char *const device_extensions[] = {
    VK_KHR_SWAPCHAIN_EXTENSION_NAME, VK_KHR_PRESENT_ID_EXTENSION_NAME, VK_KHR_PRESENT_WAIT_EXTENSION_NAME};

bool vt_bench_note(struct vt_bench *bench, const char *command, VkResult result)
{
    if (result == VK_SUCCESS || result == VK_INCOMPLETE || result == VK_SUBOPTIMAL_KHR)
        return true;
    return vt_fail(bench->error, EIO, "%s returns VkResult %d", command, result);
}

static void describe_driver(struct vt_bench *bench)
{
    struct vt_self_test_outcome *outcome = bench->outcome;
    VkPhysicalDeviceDriverProperties maker = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_DRIVER_PROPERTIES};
    VkPhysicalDeviceProperties2 all = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PROPERTIES_2, &maker};
    VT_BENCH_PROC(bench, vkGetPhysicalDeviceProperties2)(bench->driver.physical, &all);
    VT_BENCH_PROC(bench, vkGetPhysicalDeviceMemoryProperties)(bench->driver.physical, &outcome->memory);
    snprintf(outcome->driver, sizeof(outcome->driver), "%.200s, %.200s, device %04x:%04x", maker.driverName,
             maker.driverInfo, all.properties.vendorID, all.properties.deviceID);
}

static bool create_device(struct vt_bench *bench, bool presents)
{
    VkPhysicalDevicePresentIdFeaturesKHR ids = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PRESENT_ID_FEATURES_KHR,
                                                NULL, VK_TRUE};
    const VkPhysicalDevicePresentWaitFeaturesKHR waits = {
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PRESENT_WAIT_FEATURES_KHR, &ids, VK_TRUE};
    const float priority = 1;
    const VkDeviceQueueCreateInfo queue = {
        VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO, NULL, 0, bench->family, 1, &priority};
    const VkDeviceCreateInfo info = {VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO,
                                     presents ? &waits : NULL,
                                     0,
                                     1,
                                     &queue,
                                     .enabledExtensionCount = presents ? VT_COUNT(device_extensions) : 0,
                                     .ppEnabledExtensionNames = device_extensions};
    return VT_BENCH_TRY(bench, vkCreateDevice, bench->driver.physical, &info, NULL, &bench->device);
}

bool vt_bench_start(struct vt_bench *bench)
{
    const struct vt_config *config = bench->config;
    bool enabled[VT_COUNT(instance_extensions)];
    const struct vt_driver_request as_client = {
        &(const struct vt_config){0}, .extensions = instance_extensions,
        .extension_count = VT_COUNT(instance_extensions), .enabled = enabled, .is_client = true};
    const struct vt_driver_request as_worker = {config};
    if (!vt_driver_init(&bench->driver, config ? &as_worker : &as_client, bench->error))
        return false;
    describe_driver(bench);
    bench->family = vt_driver_find_family(&bench->driver, VK_QUEUE_GRAPHICS_BIT);
    if (!create_device(bench, !config))
        return false;
    VT_BENCH_PROC(bench, vkGetDeviceQueue)(bench->device, bench->family, 0, &bench->queue);

    const VkCommandPoolCreateInfo pool = {VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO, NULL,
                                          VK_COMMAND_POOL_CREATE_RESET_COMMAND_BUFFER_BIT, bench->family};
    VkCommandBufferAllocateInfo commands = {VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO,
                                            .commandBufferCount = 1};
    return VT_BENCH_TRY(bench, vkCreateCommandPool, bench->device, &pool, NULL, &commands.commandPool) &&
           VT_BENCH_TRY(bench, vkAllocateCommandBuffers, bench->device, &commands, &bench->commands);
}

/* The first type that has these flags; for mapping, a cached one if there is one. Else VK_MAX_MEMORY_TYPES.
 */
static uint32_t choose_type(const struct vt_bench *bench, uint32_t type_bits, VkMemoryPropertyFlags wanted)
{
    const VkPhysicalDeviceMemoryProperties *memory = &bench->outcome->memory;
    uint32_t chosen = VK_MAX_MEMORY_TYPES;
    for (uint32_t type = 0; type < memory->memoryTypeCount; type++) {
        VkMemoryPropertyFlags flags = memory->memoryTypes[type].propertyFlags;
        if (!(type_bits & 1u << type) || (flags & wanted) != wanted)
            continue;
        if (wanted == VT_MAPPED_MEMORY && (flags & VK_MEMORY_PROPERTY_HOST_CACHED_BIT))
            return type;
        chosen = VT_MIN(chosen, type);
    }
    return chosen;
}

static bool allocate(struct vt_bench *bench, const VkMemoryRequirements *needs, VkDeviceMemory *memory,
                     void **data)
{
    const VkMemoryAllocateInfo info = {
        VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, NULL, needs->size,
        choose_type(bench, needs->memoryTypeBits,
                    data ? VT_MAPPED_MEMORY : VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT)};
    if (info.memoryTypeIndex == VK_MAX_MEMORY_TYPES)
        return vt_fail(bench->error, ENOTSUP, "none of the memory types %#x is %s", needs->memoryTypeBits,
                       data ? "mappable" : "device-local");
    return VT_BENCH_TRY(bench, vkAllocateMemory, bench->device, &info, NULL, memory) &&
           (!data || VT_BENCH_TRY(bench, vkMapMemory, bench->device, *memory, 0, VK_WHOLE_SIZE, 0, data));
}

VkBuffer vt_bench_create_buffer(struct vt_bench *bench, VkDeviceSize size, void **data)
{
    const VkBufferCreateInfo info = {VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, NULL, 0, size,
                                     VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT};
    VkBuffer buffer;
    VkDeviceMemory memory = VK_NULL_HANDLE;
    VkMemoryRequirements needs;
    if (!VT_BENCH_TRY(bench, vkCreateBuffer, bench->device, &info, NULL, &buffer))
        return VK_NULL_HANDLE;
    VT_BENCH_PROC(bench, vkGetBufferMemoryRequirements)(bench->device, buffer, &needs);
    bool is_bound = allocate(bench, &needs, &memory, data) &&
                    VT_BENCH_TRY(bench, vkBindBufferMemory, bench->device, buffer, memory, 0);
    return is_bound ? buffer : VK_NULL_HANDLE;
}

VkImage vt_bench_create_image(struct vt_bench *bench, const VkImageCreateInfo *info, void **data)
{
    VkImage image;
    VkDeviceMemory memory = VK_NULL_HANDLE;
    VkMemoryRequirements needs;
    if (!VT_BENCH_TRY(bench, vkCreateImage, bench->device, info, NULL, &image))
        return VK_NULL_HANDLE;
    VT_BENCH_PROC(bench, vkGetImageMemoryRequirements)(bench->device, image, &needs);
    bool is_bound = allocate(bench, &needs, &memory, data) &&
                    VT_BENCH_TRY(bench, vkBindImageMemory, bench->device, image, memory, 0);
    return is_bound ? image : VK_NULL_HANDLE;
}

bool vt_bench_begin(struct vt_bench *bench)
{
    const VkCommandBufferBeginInfo info = {VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO};
    return VT_BENCH_TRY(bench, vkBeginCommandBuffer, bench->commands, &info);
}

void vt_bench_barrier(struct vt_bench *bench, VkImage image, VkImageLayout from, VkImageLayout to)
{
    const VkAccessFlags before = VK_ACCESS_MEMORY_WRITE_BIT;
    const VkAccessFlags after =
        VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT | VK_ACCESS_HOST_READ_BIT;
    const VkMemoryBarrier memory = {VK_STRUCTURE_TYPE_MEMORY_BARRIER, NULL, before, after};
    const VkImageMemoryBarrier change = {VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER,
                                         NULL,
                                         before,
                                         after,
                                         from,
                                         to,
                                         .image = image,
                                         .subresourceRange = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1}};
    VT_BENCH_PROC(bench, vkCmdPipelineBarrier)
    (bench->commands, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT,
     VK_PIPELINE_STAGE_ALL_COMMANDS_BIT | VK_PIPELINE_STAGE_HOST_BIT, 0, 1, &memory, 0, NULL, image ? 1 : 0,
     &change);
}

bool vt_bench_finish(struct vt_bench *bench)
{
    const VkSubmitInfo batch = {VK_STRUCTURE_TYPE_SUBMIT_INFO, .commandBufferCount = 1,
                                .pCommandBuffers = &bench->commands};
    vt_bench_barrier(bench, VK_NULL_HANDLE, 0, 0);
    return VT_BENCH_TRY(bench, vkEndCommandBuffer, bench->commands) &&
           VT_BENCH_TRY(bench, vkQueueSubmit, bench->queue, 1, &batch, VK_NULL_HANDLE) &&
           VT_BENCH_TRY(bench, vkQueueWaitIdle, bench->queue);
}
