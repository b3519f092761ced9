/* A device of the host's GPU that paints pictures into a swapchain's images. */
#include "host/display/painter.h"

#include "host/display/fit.h"
#include "protocol/frame.h"
#include "protocol/rect.h"

static const VkImageSubresourceRange whole_image = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1};
static const VkImageSubresourceLayers only_layer = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1};

static VkResult create_device(struct vt_painter *painter, uint32_t family)
{
    VkDevice device;
    VkResult result = vt_wsi_driver_create_device(painter->driver, family, &device);
    if (result != VK_SUCCESS)
        return result;
    painter->device = device;
    painter->driver->GetDeviceQueue(device, family, 0, &painter->queue);
    return VK_SUCCESS;
}

VkResult vt_painter_init(struct vt_painter *painter, const struct vt_wsi_driver *driver, VkSurfaceKHR surface)
{
    *painter = (struct vt_painter){.driver = driver};
    VkCommandPoolCreateInfo pool = {
        .sType = VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO,
        .flags = VK_COMMAND_POOL_CREATE_RESET_COMMAND_BUFFER_BIT,
    };
    if (!vt_wsi_driver_find_queue(driver, surface, &pool.queueFamilyIndex))
        return VK_ERROR_SURFACE_LOST_KHR;
    VkResult result = create_device(painter, pool.queueFamilyIndex);
    if (result == VK_SUCCESS)
        result = driver->CreateCommandPool(painter->device, &pool, NULL, &painter->pool);
    const VkCommandBufferAllocateInfo commands = {
        .sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO,
        .commandPool = painter->pool,
        .commandBufferCount = 1,
    };
    if (result == VK_SUCCESS)
        result = driver->AllocateCommandBuffers(painter->device, &commands, &painter->commands);
    const VkFenceCreateInfo fence = {.sType = VK_STRUCTURE_TYPE_FENCE_CREATE_INFO};
    if (result == VK_SUCCESS)
        result = driver->CreateFence(painter->device, &fence, NULL, &painter->done);
    return result;
}

/* Vulkan promises every buffer a coherent type, and every image a device-local one. */
VkResult vt_painter_allocate(const struct vt_painter *painter, const VkMemoryRequirements *needs,
                             VkMemoryPropertyFlags flags, VkDeviceMemory *memory)
{
    VkPhysicalDeviceMemoryProperties types;
    painter->driver->GetPhysicalDeviceMemoryProperties(painter->driver->base.physical, &types);
    for (uint32_t i = 0; i < types.memoryTypeCount; i++) {
        const VkMemoryAllocateInfo info = {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, NULL, needs->size, i};
        if ((needs->memoryTypeBits & (1u << i)) && (types.memoryTypes[i].propertyFlags & flags) == flags)
            return painter->driver->AllocateMemory(painter->device, &info, NULL, memory);
    }
    return VK_ERROR_OUT_OF_DEVICE_MEMORY;
}

static void drop_scratch(struct vt_painter *painter)
{
    painter->driver->DestroyImage(painter->device, painter->scratch, NULL);
    painter->driver->FreeMemory(painter->device, painter->scratch_memory, NULL);
    painter->scratch = VK_NULL_HANDLE;
    painter->scratch_memory = VK_NULL_HANDLE;
}

static bool is_srgb(VkFormat format)
{
    return format == VK_FORMAT_B8G8R8A8_SRGB || format == VK_FORMAT_R8G8B8A8_SRGB ||
           format == VK_FORMAT_A8B8G8R8_SRGB_PACK32;
}

/* The picture's bytes are final, so a blit must decode from sRGB exactly if it then encodes to it. */
static VkFormat source_format(VkFormat picture, VkFormat target)
{
    return is_srgb(picture) != is_srgb(target) && vt_format_twin(picture) ? vt_format_twin(picture) : picture;
}

static bool has_features(const struct vt_painter *painter, VkFormat format, VkFormatFeatureFlags features)
{
    VkFormatProperties properties;
    painter->driver->GetPhysicalDeviceFormatProperties(painter->driver->base.physical, format, &properties);
    uint32_t vendor = painter->driver->base.properties.vendorID;
    return (vt_format_real_features(vendor, format, &properties) & features) == features;
}

static VkResult keep_scratch(struct vt_painter *painter, VkFormat format, VkExtent2D size)
{
    const struct vt_wsi_driver *driver = painter->driver;
    if (painter->scratch && painter->scratch_format == format &&
        vt_extent_is_same(painter->scratch_size, size))
        return VK_SUCCESS;
    drop_scratch(painter);
    if (VT_MAX(size.width, size.height) > driver->base.properties.limits.maxImageDimension2D)
        return VK_ERROR_OUT_OF_DEVICE_MEMORY;
    if (!has_features(painter, format, VK_FORMAT_FEATURE_BLIT_SRC_BIT | VK_FORMAT_FEATURE_TRANSFER_DST_BIT))
        return VK_ERROR_FORMAT_NOT_SUPPORTED;
    painter->scratch_format = format;
    painter->scratch_size = size;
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
    VkResult result = driver->CreateImage(painter->device, &info, NULL, &painter->scratch);
    if (result != VK_SUCCESS)
        return result;
    VkMemoryRequirements needs;
    driver->GetImageMemoryRequirements(painter->device, painter->scratch, &needs);
    result =
        vt_painter_allocate(painter, &needs, VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT, &painter->scratch_memory);
    if (result == VK_SUCCESS)
        result = driver->BindImageMemory(painter->device, painter->scratch, painter->scratch_memory, 0);
    return result;
}

static void transition(const struct vt_painter *painter, VkImage image, VkImageLayout from, VkImageLayout to)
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
    painter->driver->CmdPipelineBarrier(painter->commands, VK_PIPELINE_STAGE_TRANSFER_BIT,
                                        VK_PIPELINE_STAGE_TRANSFER_BIT, 0, 0, NULL, 0, NULL, 1, &barrier);
}

static void record_copy(const struct vt_painter *painter, VkBuffer buffer, VkImage image, VkRect2D area)
{
    const VkBufferImageCopy region = {
        .imageSubresource = only_layer,
        .imageOffset = {area.offset.x, area.offset.y},
        .imageExtent = {area.extent.width, area.extent.height, 1},
    };
    painter->driver->CmdCopyBufferToImage(painter->commands, buffer, image,
                                          VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL, 1, &region);
}

static void record_upload(const struct vt_painter *painter, const struct vt_paint_source *source,
                          VkImage image)
{
    record_copy(painter, source->picture, image, (VkRect2D){.extent = source->size});
    if (!source->patch_area.extent.width)
        return;
    transition(painter, image, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL);
    record_copy(painter, source->patch, image, source->patch_area);
}

static void record_clear(const struct vt_painter *painter, VkImage image)
{
    const VkClearColorValue black = {.float32 = {0, 0, 0, 1}};
    painter->driver->CmdClearColorImage(painter->commands, image, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL,
                                        &black, 1, &whole_image);
    transition(painter, image, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL);
}

static void record_blit(const struct vt_painter *painter, const struct vt_paint_source *source,
                        const struct vt_paint_target *target)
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
        has_features(painter, painter->scratch_format, VK_FORMAT_FEATURE_SAMPLED_IMAGE_FILTER_LINEAR_BIT);
    transition(painter, painter->scratch, VK_IMAGE_LAYOUT_UNDEFINED, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL);
    record_upload(painter, source, painter->scratch);
    transition(painter, painter->scratch, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL,
               VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL);
    if (fitted.width != target->extent.width || fitted.height != target->extent.height)
        record_clear(painter, target->image);
    painter->driver->CmdBlitImage(painter->commands, painter->scratch, VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL,
                                  target->image, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL, 1, &blit,
                                  is_smooth ? VK_FILTER_LINEAR : VK_FILTER_NEAREST);
}

static VkResult record(struct vt_painter *painter, const struct vt_paint_source *source,
                       const struct vt_paint_target *target)
{
    const VkCommandBufferBeginInfo begin = {
        .sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO,
        .flags = VK_COMMAND_BUFFER_USAGE_ONE_TIME_SUBMIT_BIT,
    };
    VkFormat format = source_format(source->format, target->format);
    bool is_copy = format == target->format && vt_extent_is_same(source->size, target->extent);
    VkResult result = source->picture && !is_copy ? keep_scratch(painter, format, source->size) : VK_SUCCESS;
    if (result == VK_SUCCESS)
        result = painter->driver->BeginCommandBuffer(painter->commands, &begin);
    if (result != VK_SUCCESS)
        return result;
    transition(painter, target->image, VK_IMAGE_LAYOUT_UNDEFINED, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL);
    if (!source->picture)
        record_clear(painter, target->image);
    else if (is_copy)
        record_upload(painter, source, target->image);
    else
        record_blit(painter, source, target);
    transition(painter, target->image, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL, VK_IMAGE_LAYOUT_PRESENT_SRC_KHR);
    return painter->driver->EndCommandBuffer(painter->commands);
}

VkResult vt_painter_paint(struct vt_painter *painter, const struct vt_paint_source *source,
                          const struct vt_paint_target *target)
{
    const struct vt_wsi_driver *driver = painter->driver;
    const VkPipelineStageFlags stage = VK_PIPELINE_STAGE_TRANSFER_BIT;
    const VkSubmitInfo submit = {
        .sType = VK_STRUCTURE_TYPE_SUBMIT_INFO,
        .waitSemaphoreCount = 1,
        .pWaitSemaphores = &target->acquired,
        .pWaitDstStageMask = &stage,
        .commandBufferCount = 1,
        .pCommandBuffers = &painter->commands,
        .signalSemaphoreCount = 1,
        .pSignalSemaphores = &target->painted,
    };
    VkResult result = record(painter, source, target);
    if (result == VK_SUCCESS)
        result = driver->QueueSubmit(painter->queue, 1, &submit, painter->done);
    if (result == VK_SUCCESS)
        result = driver->WaitForFences(painter->device, 1, &painter->done, VK_TRUE, UINT64_MAX);
    if (result == VK_SUCCESS)
        result = driver->ResetFences(painter->device, 1, &painter->done);
    return result;
}

void vt_painter_fini(struct vt_painter *painter)
{
    if (!painter->device)
        return;
    const struct vt_wsi_driver *driver = painter->driver;
    driver->DeviceWaitIdle(painter->device);
    drop_scratch(painter);
    driver->DestroyFence(painter->device, painter->done, NULL);
    driver->DestroyCommandPool(painter->device, painter->pool, NULL);
    driver->DestroyDevice(painter->device, NULL);
    *painter = (struct vt_painter){0};
}
