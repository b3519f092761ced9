/* A device of the host's GPU that paints pictures into a swapchain's images. */
#include "host/display/present/blitter.h"

#include "host/display/window/fit.h"
#include "protocol/abi/frame.h"
#include "protocol/util/rect.h"

static const VkImageSubresourceRange whole_image = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1};
static const VkImageSubresourceLayers only_layer = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1};

static VkResult create_device(struct vt_blitter *blitter, uint32_t family)
{
    VkDevice device;
    VkResult result = vt_wsi_driver_create_device(blitter->driver, family, &device);
    if (result != VK_SUCCESS)
        return result;
    blitter->device = device;
    blitter->driver->GetDeviceQueue(device, family, 0, &blitter->queue);
    return VK_SUCCESS;
}

VkResult vt_blitter_init(struct vt_blitter *blitter, const struct vt_wsi_driver *driver, VkSurfaceKHR surface)
{
    *blitter = (struct vt_blitter){.driver = driver};
    VkCommandPoolCreateInfo pool = {
        .sType = VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO,
        .flags = VK_COMMAND_POOL_CREATE_RESET_COMMAND_BUFFER_BIT,
    };
    VkResult result = vt_wsi_driver_find_queue(driver, surface, &pool.queueFamilyIndex);
    if (result == VT_NO_QUEUE_PRESENTS)
        return VK_ERROR_SURFACE_LOST_KHR;
    if (result == VK_SUCCESS)
        result = create_device(blitter, pool.queueFamilyIndex);
    if (result == VK_SUCCESS)
        result = driver->CreateCommandPool(blitter->device, &pool, NULL, &blitter->pool);
    const VkCommandBufferAllocateInfo commands = {
        .sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO,
        .commandPool = blitter->pool,
        .commandBufferCount = 1,
    };
    if (result == VK_SUCCESS)
        result = driver->AllocateCommandBuffers(blitter->device, &commands, &blitter->commands);
    const VkFenceCreateInfo fence = {.sType = VK_STRUCTURE_TYPE_FENCE_CREATE_INFO};
    if (result == VK_SUCCESS)
        result = driver->CreateFence(blitter->device, &fence, NULL, &blitter->done);
    return result;
}

/* Vulkan promises every buffer a coherent type, and every image a device-local one. */
VkResult vt_blitter_allocate(const struct vt_blitter *blitter, const VkMemoryRequirements *needs,
                             VkMemoryPropertyFlags flags, VkDeviceMemory *memory)
{
    VkPhysicalDeviceMemoryProperties types;
    blitter->driver->GetPhysicalDeviceMemoryProperties(blitter->driver->base.physical, &types);
    for (uint32_t i = 0; i < types.memoryTypeCount; i++) {
        const VkMemoryAllocateInfo info = {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, NULL, needs->size, i};
        if ((needs->memoryTypeBits & (1u << i)) && (types.memoryTypes[i].propertyFlags & flags) == flags)
            return blitter->driver->AllocateMemory(blitter->device, &info, NULL, memory);
    }
    return VK_ERROR_OUT_OF_DEVICE_MEMORY;
}

static void drop_scratch(struct vt_blitter *blitter)
{
    blitter->driver->DestroyImage(blitter->device, blitter->scratch, NULL);
    blitter->driver->FreeMemory(blitter->device, blitter->scratch_memory, NULL);
    blitter->scratch = VK_NULL_HANDLE;
    blitter->scratch_memory = VK_NULL_HANDLE;
}

static bool is_srgb(VkFormat format)
{
    return format == VK_FORMAT_B8G8R8A8_SRGB || format == VK_FORMAT_R8G8B8A8_SRGB ||
           format == VK_FORMAT_A8B8G8R8_SRGB_PACK32;
}

/* The picture's bytes are final, so a blit must decode from sRGB exactly if it then encodes to it. */
static VkFormat source_format(VkFormat picture, VkFormat target)
{
    return is_srgb(picture) != is_srgb(target) && vt_format_toggle_srgb(picture)
               ? vt_format_toggle_srgb(picture)
               : picture;
}

static bool has_features(const struct vt_blitter *blitter, VkFormat format, VkFormatFeatureFlags features)
{
    VkFormatProperties properties;
    blitter->driver->GetPhysicalDeviceFormatProperties(blitter->driver->base.physical, format, &properties);
    return (vt_format_real_features(blitter->driver->base.quirks, format, &properties) & features) ==
           features;
}

static VkResult keep_scratch(struct vt_blitter *blitter, VkFormat format, VkExtent2D size)
{
    const struct vt_wsi_driver *driver = blitter->driver;
    if (blitter->scratch && blitter->scratch_format == format &&
        vt_extent_is_same(blitter->scratch_size, size))
        return VK_SUCCESS;
    drop_scratch(blitter);
    if (VT_MAX(size.width, size.height) > driver->base.properties.limits.maxImageDimension2D)
        return VK_ERROR_OUT_OF_DEVICE_MEMORY;
    if (!has_features(blitter, format, VK_FORMAT_FEATURE_BLIT_SRC_BIT | VK_FORMAT_FEATURE_TRANSFER_DST_BIT))
        return VK_ERROR_FORMAT_NOT_SUPPORTED;
    blitter->scratch_format = format;
    blitter->scratch_size = size;
    const VkImageCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
        .imageType = VK_IMAGE_TYPE_2D,
        .format = format,
        .extent = {size.width, size.height, 1},
        .mipLevels = 1,
        .arrayLayers = 1,
        .samples = VK_SAMPLE_COUNT_1_BIT,
        .usage = VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT,
    };
    VkResult result = driver->CreateImage(blitter->device, &info, NULL, &blitter->scratch);
    if (result != VK_SUCCESS)
        return result;
    VkMemoryRequirements needs;
    driver->GetImageMemoryRequirements(blitter->device, blitter->scratch, &needs);
    result =
        vt_blitter_allocate(blitter, &needs, VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT, &blitter->scratch_memory);
    if (result == VK_SUCCESS)
        result = driver->BindImageMemory(blitter->device, blitter->scratch, blitter->scratch_memory, 0);
    return result;
}

static void transition(const struct vt_blitter *blitter, VkImage image, VkImageLayout from, VkImageLayout to)
{
    const VkImageMemoryBarrier barrier = {
        .sType = VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER,
        .srcAccessMask = VK_ACCESS_TRANSFER_WRITE_BIT,
        .dstAccessMask = VK_ACCESS_TRANSFER_READ_BIT | VK_ACCESS_TRANSFER_WRITE_BIT,
        .oldLayout = from,
        .newLayout = to,
        .srcQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED,
        .dstQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED,
        .image = image,
        .subresourceRange = whole_image,
    };
    blitter->driver->CmdPipelineBarrier(blitter->commands, VK_PIPELINE_STAGE_TRANSFER_BIT,
                                        VK_PIPELINE_STAGE_TRANSFER_BIT, 0, 0, NULL, 0, NULL, 1, &barrier);
}

static void record_copy(const struct vt_blitter *blitter, VkBuffer buffer, VkImage image, VkRect2D area)
{
    const VkBufferImageCopy region = {
        .imageSubresource = only_layer,
        .imageOffset = {area.offset.x, area.offset.y},
        .imageExtent = {area.extent.width, area.extent.height, 1},
    };
    blitter->driver->CmdCopyBufferToImage(blitter->commands, buffer, image,
                                          VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL, 1, &region);
}

static void record_upload(const struct vt_blitter *blitter, const struct vt_blit_source *source,
                          VkImage image)
{
    record_copy(blitter, source->picture, image, (VkRect2D){.extent = source->size});
    if (!source->patch_area.extent.width)
        return;
    transition(blitter, image, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL);
    record_copy(blitter, source->patch, image, source->patch_area);
}

static void record_clear(const struct vt_blitter *blitter, VkImage image)
{
    const VkClearColorValue black = {.float32 = {0, 0, 0, 1}};
    blitter->driver->CmdClearColorImage(blitter->commands, image, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL,
                                        &black, 1, &whole_image);
    transition(blitter, image, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL);
}

static void record_blit(const struct vt_blitter *blitter, const struct vt_blit_source *source,
                        const struct vt_blit_target *target)
{
    VkRect2D area = vt_fit((struct vt_window_size){source->size.width, source->size.height},
                           (struct vt_window_size){target->extent.width, target->extent.height});
    VkExtent2D fitted = area.extent;
    int32_t left = area.offset.x;
    int32_t top = area.offset.y;
    const VkImageBlit blit = {
        .srcSubresource = only_layer,
        .srcOffsets[1] = {(int32_t)source->size.width, (int32_t)source->size.height, 1},
        .dstSubresource = only_layer,
        .dstOffsets = {{left, top, 0}, {left + (int32_t)fitted.width, top + (int32_t)fitted.height, 1}},
    };
    bool is_smooth =
        fitted.width != source->size.width &&
        has_features(blitter, blitter->scratch_format, VK_FORMAT_FEATURE_SAMPLED_IMAGE_FILTER_LINEAR_BIT);
    transition(blitter, blitter->scratch, VK_IMAGE_LAYOUT_UNDEFINED, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL);
    record_upload(blitter, source, blitter->scratch);
    transition(blitter, blitter->scratch, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL,
               VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL);
    if (fitted.width != target->extent.width || fitted.height != target->extent.height)
        record_clear(blitter, target->image);
    blitter->driver->CmdBlitImage(blitter->commands, blitter->scratch, VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL,
                                  target->image, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL, 1, &blit,
                                  is_smooth ? VK_FILTER_LINEAR : VK_FILTER_NEAREST);
}

static VkResult record(struct vt_blitter *blitter, const struct vt_blit_source *source,
                       const struct vt_blit_target *target)
{
    const VkCommandBufferBeginInfo begin = {
        .sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO,
        .flags = VK_COMMAND_BUFFER_USAGE_ONE_TIME_SUBMIT_BIT,
    };
    VkFormat format = source_format(source->format, target->format);
    bool is_copy = format == target->format && vt_extent_is_same(source->size, target->extent);
    VkResult result = source->picture && !is_copy ? keep_scratch(blitter, format, source->size) : VK_SUCCESS;
    if (result == VK_SUCCESS)
        result = blitter->driver->BeginCommandBuffer(blitter->commands, &begin);
    if (result != VK_SUCCESS)
        return result;
    transition(blitter, target->image, VK_IMAGE_LAYOUT_UNDEFINED, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL);
    if (!source->picture)
        record_clear(blitter, target->image);
    else if (is_copy)
        record_upload(blitter, source, target->image);
    else
        record_blit(blitter, source, target);
    transition(blitter, target->image, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL, VK_IMAGE_LAYOUT_PRESENT_SRC_KHR);
    return blitter->driver->EndCommandBuffer(blitter->commands);
}

VkResult vt_blitter_blit(struct vt_blitter *blitter, const struct vt_blit_source *source,
                         const struct vt_blit_target *target)
{
    const struct vt_wsi_driver *driver = blitter->driver;
    const VkPipelineStageFlags stage = VK_PIPELINE_STAGE_TRANSFER_BIT;
    const VkSubmitInfo submit = {
        .sType = VK_STRUCTURE_TYPE_SUBMIT_INFO,
        .waitSemaphoreCount = 1,
        .pWaitSemaphores = &target->acquired,
        .pWaitDstStageMask = &stage,
        .commandBufferCount = 1,
        .pCommandBuffers = &blitter->commands,
        .signalSemaphoreCount = 1,
        .pSignalSemaphores = &target->painted,
    };
    VkResult result = record(blitter, source, target);
    if (result == VK_SUCCESS)
        result = driver->QueueSubmit(blitter->queue, 1, &submit, blitter->done);
    if (result == VK_SUCCESS)
        result = driver->WaitForFences(blitter->device, 1, &blitter->done, VK_TRUE, UINT64_MAX);
    if (result == VK_SUCCESS)
        result = driver->ResetFences(blitter->device, 1, &blitter->done);
    return result;
}

void vt_blitter_fini(struct vt_blitter *blitter)
{
    if (!blitter->device)
        return;
    const struct vt_wsi_driver *driver = blitter->driver;
    driver->DeviceWaitIdle(blitter->device);
    drop_scratch(blitter);
    driver->DestroyFence(blitter->device, blitter->done, NULL);
    driver->DestroyCommandPool(blitter->device, blitter->pool, NULL);
    driver->DestroyDevice(blitter->device, NULL);
    *blitter = (struct vt_blitter){0};
}
