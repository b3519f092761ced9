/* Makes the self-test's device and resources, and runs its commands. */
#include "host/selftest/fixture.h"

#include <errno.h>
#include <stdio.h>

static const char *const instance_extensions[] = {VK_KHR_SURFACE_EXTENSION_NAME,
                                                  VK_KHR_DISPLAY_EXTENSION_NAME};
static const char *const device_extensions[] = {
    VK_KHR_SWAPCHAIN_EXTENSION_NAME, VK_KHR_PRESENT_ID_EXTENSION_NAME, VK_KHR_PRESENT_WAIT_EXTENSION_NAME};

bool vt_fixture_note(struct vt_fixture *fixture, const char *command, VkResult result)
{
    if (result == VK_SUCCESS || result == VK_INCOMPLETE || result == VK_SUBOPTIMAL_KHR)
        return true;
    return vt_fail(fixture->error, EIO, "%s returns VkResult %d", command, result);
}

static void describe_driver(struct vt_fixture *fixture)
{
    struct vt_self_test_outcome *outcome = fixture->outcome;
    VkPhysicalDeviceDriverProperties maker = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_DRIVER_PROPERTIES};
    VkPhysicalDeviceProperties2 all = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PROPERTIES_2, &maker};
    VT_FIXTURE_PROC(fixture, vkGetPhysicalDeviceProperties2)(fixture->driver.physical, &all);
    VT_FIXTURE_PROC(fixture, vkGetPhysicalDeviceMemoryProperties)(fixture->driver.physical, &outcome->memory);
    snprintf(outcome->driver, sizeof(outcome->driver), "%.200s, %.200s, device %04x:%04x", maker.driverName,
             maker.driverInfo, all.properties.vendorID, all.properties.deviceID);
}

static bool create_device(struct vt_fixture *fixture, bool presents)
{
    VkPhysicalDevicePresentIdFeaturesKHR ids = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PRESENT_ID_FEATURES_KHR,
                                                NULL, VK_TRUE};
    const VkPhysicalDevicePresentWaitFeaturesKHR waits = {
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PRESENT_WAIT_FEATURES_KHR, &ids, VK_TRUE};
    const float priority = 1;
    const VkDeviceQueueCreateInfo queue = {
        VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO, NULL, 0, fixture->family, 1, &priority};
    const VkDeviceCreateInfo info = {VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO,
                                     presents ? &waits : NULL,
                                     0,
                                     1,
                                     &queue,
                                     .enabledExtensionCount = presents ? VT_COUNT(device_extensions) : 0,
                                     .ppEnabledExtensionNames = device_extensions};
    return VT_FIXTURE_TRY(fixture, vkCreateDevice, fixture->driver.physical, &info, NULL, &fixture->device);
}

bool vt_fixture_start(struct vt_fixture *fixture)
{
    const struct vt_config *config = fixture->config;
    bool enabled[VT_COUNT(instance_extensions)];
    const struct vt_driver_request as_client = {
        &(const struct vt_config){.gpus = {NULL}}, .extensions = instance_extensions,
        .extension_count = VT_COUNT(instance_extensions), .enabled = enabled, .is_client = true};
    const struct vt_driver_request as_worker = {config};
    if (!vt_driver_init(&fixture->driver, config ? &as_worker : &as_client, fixture->error))
        return false;
    describe_driver(fixture);
    fixture->family = vt_driver_find_family(&fixture->driver, VK_QUEUE_GRAPHICS_BIT);
    if (!create_device(fixture, !config))
        return false;
    VT_FIXTURE_PROC(fixture, vkGetDeviceQueue)(fixture->device, fixture->family, 0, &fixture->queue);

    const VkCommandPoolCreateInfo pool = {VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO, NULL,
                                          VK_COMMAND_POOL_CREATE_RESET_COMMAND_BUFFER_BIT, fixture->family};
    VkCommandBufferAllocateInfo commands = {VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO,
                                            .commandBufferCount = 1};
    return VT_FIXTURE_TRY(fixture, vkCreateCommandPool, fixture->device, &pool, NULL,
                          &commands.commandPool) &&
           VT_FIXTURE_TRY(fixture, vkAllocateCommandBuffers, fixture->device, &commands, &fixture->commands);
}

/* The first type that has these flags; for mapping, a cached one if there is one. Else VK_MAX_MEMORY_TYPES.
 */
static uint32_t choose_type(const struct vt_fixture *fixture, uint32_t type_bits,
                            VkMemoryPropertyFlags wanted)
{
    const VkPhysicalDeviceMemoryProperties *memory = &fixture->outcome->memory;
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

static bool allocate(struct vt_fixture *fixture, const VkMemoryRequirements *needs, VkDeviceMemory *memory,
                     void **data)
{
    const VkMemoryAllocateInfo info = {
        VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, NULL, needs->size,
        choose_type(fixture, needs->memoryTypeBits,
                    data ? VT_MAPPED_MEMORY : VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT)};
    if (info.memoryTypeIndex == VK_MAX_MEMORY_TYPES)
        return vt_fail(fixture->error, ENOTSUP, "none of the memory types %#x is %s", needs->memoryTypeBits,
                       data ? "mappable" : "device-local");
    return VT_FIXTURE_TRY(fixture, vkAllocateMemory, fixture->device, &info, NULL, memory) &&
           (!data ||
            VT_FIXTURE_TRY(fixture, vkMapMemory, fixture->device, *memory, 0, VK_WHOLE_SIZE, 0, data));
}

VkBuffer vt_fixture_create_buffer(struct vt_fixture *fixture, VkDeviceSize size, void **data)
{
    const VkBufferCreateInfo info = {VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, NULL, 0, size,
                                     VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT};
    VkBuffer buffer;
    VkDeviceMemory memory = VK_NULL_HANDLE;
    VkMemoryRequirements needs;
    if (!VT_FIXTURE_TRY(fixture, vkCreateBuffer, fixture->device, &info, NULL, &buffer))
        return VK_NULL_HANDLE;
    VT_FIXTURE_PROC(fixture, vkGetBufferMemoryRequirements)(fixture->device, buffer, &needs);
    bool is_bound = allocate(fixture, &needs, &memory, data) &&
                    VT_FIXTURE_TRY(fixture, vkBindBufferMemory, fixture->device, buffer, memory, 0);
    return is_bound ? buffer : VK_NULL_HANDLE;
}

VkImage vt_fixture_create_image(struct vt_fixture *fixture, const VkImageCreateInfo *info, void **data)
{
    VkImage image;
    VkDeviceMemory memory = VK_NULL_HANDLE;
    VkMemoryRequirements needs;
    if (!VT_FIXTURE_TRY(fixture, vkCreateImage, fixture->device, info, NULL, &image))
        return VK_NULL_HANDLE;
    VT_FIXTURE_PROC(fixture, vkGetImageMemoryRequirements)(fixture->device, image, &needs);
    bool is_bound = allocate(fixture, &needs, &memory, data) &&
                    VT_FIXTURE_TRY(fixture, vkBindImageMemory, fixture->device, image, memory, 0);
    return is_bound ? image : VK_NULL_HANDLE;
}

bool vt_fixture_begin(struct vt_fixture *fixture)
{
    const VkCommandBufferBeginInfo info = {VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO};
    return VT_FIXTURE_TRY(fixture, vkBeginCommandBuffer, fixture->commands, &info);
}

void vt_fixture_barrier(struct vt_fixture *fixture, VkImage image, VkImageLayout from, VkImageLayout to)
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
    VT_FIXTURE_PROC(fixture, vkCmdPipelineBarrier)
    (fixture->commands, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT,
     VK_PIPELINE_STAGE_ALL_COMMANDS_BIT | VK_PIPELINE_STAGE_HOST_BIT, 0, 1, &memory, 0, NULL, image ? 1 : 0,
     &change);
}

bool vt_fixture_finish(struct vt_fixture *fixture)
{
    const VkSubmitInfo batch = {VK_STRUCTURE_TYPE_SUBMIT_INFO, .commandBufferCount = 1,
                                .pCommandBuffers = &fixture->commands};
    vt_fixture_barrier(fixture, VK_NULL_HANDLE, 0, 0);
    return VT_FIXTURE_TRY(fixture, vkEndCommandBuffer, fixture->commands) &&
           VT_FIXTURE_TRY(fixture, vkQueueSubmit, fixture->queue, 1, &batch, VK_NULL_HANDLE) &&
           VT_FIXTURE_TRY(fixture, vkQueueWaitIdle, fixture->queue);
}
