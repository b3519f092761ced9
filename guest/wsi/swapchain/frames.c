/* A swapchain's frames, and the commands with which the host's GPU fills them from its images. */
#include "guest/vulkan/core/entrypoints.h"
#include "guest/vulkan/memory/memory.h"
#include "guest/wsi/swapchain/swapchain.h"
#include "protocol/util/rect.h"

static const VkImageSubresourceLayers whole_layer = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1};
static const VkImageSubresourceRange whole_image = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1};

/* ---- Formats ---- */

static bool guest_swaps_faster(const struct vt_swapchain *chain, VkFormat format)
{
    return (chain->device->physical->quirks & VT_QUIRK_SWAP_ON_CPU) &&
           (format == VK_FORMAT_R8G8B8A8_UNORM || format == VK_FORMAT_R8G8B8A8_SRGB);
}

/* The target's format that loses the least, and of those the smallest; or UNDEFINED. */
static VkFormat choose_deep_format(const struct vt_swapchain *chain, const struct vt_format *format)
{
    VkFormat best = VK_FORMAT_UNDEFINED;
    uint32_t best_score = 0;
    for (uint32_t i = 0; format->depth > 8 && i < chain->target.deep_count; i++) {
        VkFormat candidate = chain->target.deep_formats[i];
        uint32_t depth = vt_format_find(candidate)->depth;
        uint32_t score =
            1 + (depth >= format->depth) + (depth == format->depth) + (candidate == format->format);
        if (score > best_score &&
            (candidate == format->format ||
             vt_format_has_features(chain->device->physical, candidate, VK_FORMAT_FEATURE_BLIT_DST_BIT))) {
            best = candidate;
            best_score = score;
        }
    }
    return best;
}

static VkFormat choose_plain_format(const struct vt_swapchain *chain, const struct vt_format *format)
{
    const struct vt_frame_target *target = &chain->target;
    bool is_copied = vt_packing_fits(target->packing, format->format);
    if (target->takes_dma_bufs)
        is_copied |= target->takes_xbgr && vt_packing_fits(VT_PACKING_XBGR8888, format->format);
    else
        is_copied |= guest_swaps_faster(chain, format->format);
    return is_copied ? format->format : format->frame_format;
}

static void tell_of_loss(const struct vt_swapchain *chain, const struct vt_format *format)
{
    static atomic_flag has_told = ATOMIC_FLAG_INIT;
    uint32_t depth = vt_format_find(chain->frame_format)->depth;
    if (depth < format->depth && !atomic_flag_test_and_set(&has_told))
        vt_tell("a swapchain of %u bits a channel is shown with %u, since its window or display has no more",
                format->depth, depth);
}

void vt_swapchain_choose_format(struct vt_swapchain *chain)
{
    const struct vt_format *format = vt_format_find(chain->info.imageFormat);
    VkFormat own = chain->target.takes_any_format && vt_frame_texel_size(format->format)
                       ? format->format
                       : choose_deep_format(chain, format);
    chain->frame_format = own ? own : choose_plain_format(chain, format);
    if (own)
        chain->repacking = (struct vt_repacking){VT_REPACK_NOTHING, vt_frame_texel_size(own)};
    else
        vt_repacking_init(&chain->repacking, chain->frame_format, chain->target.packing);
    tell_of_loss(chain, format);
}

/* ---- Copies ---- */

static void record_barrier(VkCommandBuffer commands, VkPipelineStageFlags from, VkPipelineStageFlags to,
                           VkAccessFlags access)
{
    const VkMemoryBarrier barrier = {
        .sType = VK_STRUCTURE_TYPE_MEMORY_BARRIER,
        .srcAccessMask = VK_ACCESS_MEMORY_WRITE_BIT,
        .dstAccessMask = access,
    };
    VT_ENTRY(CmdPipelineBarrier)(commands, from, to, 0, 1, &barrier, 0, NULL, 0, NULL);
}

static VkResult keep_converted(struct vt_swapchain *chain, struct vt_swapchain_image *image)
{
    const VkImageCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
        .imageType = VK_IMAGE_TYPE_2D,
        .format = chain->frame_format,
        .extent = {chain->extent.width, chain->extent.height, 1},
        .mipLevels = 1,
        .arrayLayers = 1,
        .samples = VK_SAMPLE_COUNT_1_BIT,
        .usage = VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT,
    };
    if (image->converted.handle)
        return VK_SUCCESS;
    if (!vt_format_has_features(chain->device->physical, info.format, VK_FORMAT_FEATURE_BLIT_DST_BIT))
        return VK_ERROR_OUT_OF_DATE_KHR;
    VkResult result = vt_bound_image_init(&image->converted, chain, &info);
    if (result != VK_SUCCESS)
        vt_bound_image_fini(&image->converted, chain);
    return result;
}

static void set_corners(VkOffset3D corners[2], VkRect2D area)
{
    corners[0] = (VkOffset3D){area.offset.x, area.offset.y, 0};
    corners[1] = (VkOffset3D){area.offset.x + area.extent.width, area.offset.y + area.extent.height, 1};
}

static void record_conversion(const struct vt_swapchain *chain, const struct vt_swapchain_image *image)
{
    const struct vt_placement *placement = &image->placement;
    const VkImageLayout layout = VK_IMAGE_LAYOUT_GENERAL;
    VkImage from = image->drawn.handle, to = image->converted.handle;
    const VkImageMemoryBarrier discard = {
        .sType = VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER,
        .dstAccessMask = VK_ACCESS_TRANSFER_WRITE_BIT,
        .oldLayout = VK_IMAGE_LAYOUT_UNDEFINED,
        .newLayout = layout,
        .srcQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED,
        .dstQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED,
        .image = to,
        .subresourceRange = whole_image,
    };
    const VkPipelineStageFlags transfer = VK_PIPELINE_STAGE_TRANSFER_BIT;
    VT_ENTRY(CmdPipelineBarrier)(image->copy, transfer, transfer, 0, 0, NULL, 0, NULL, 1, &discard);
    if (!vt_extent_is_same(placement->to.extent, chain->extent)) {
        const VkClearColorValue black = {.float32 = {0, 0, 0, 1}};
        VT_ENTRY(CmdClearColorImage)(image->copy, to, layout, &black, 1, &whole_image);
        record_barrier(image->copy, transfer, transfer, VK_ACCESS_TRANSFER_WRITE_BIT);
    }

    VkImageBlit blit = {.srcSubresource = whole_layer, .dstSubresource = whole_layer};
    set_corners(blit.srcOffsets, placement->from);
    set_corners(blit.dstOffsets, placement->to);
    bool is_smooth = !vt_extent_is_same(placement->from.extent, placement->to.extent) &&
                     vt_format_has_features(chain->device->physical, chain->info.imageFormat,
                                            VK_FORMAT_FEATURE_SAMPLED_IMAGE_FILTER_LINEAR_BIT);
    const VkFilter filter = is_smooth ? VK_FILTER_LINEAR : VK_FILTER_NEAREST;
    VT_ENTRY(CmdBlitImage)(image->copy, from, layout, to, layout, 1, &blit, filter);
    record_barrier(image->copy, transfer, transfer, VK_ACCESS_TRANSFER_READ_BIT);
}

/* The host knows PRESENT_SRC as GENERAL, so the application's image needs no transition. */
static void record_transfer(const struct vt_swapchain *chain, const struct vt_swapchain_image *image,
                            bool takes_blit)
{
    const struct vt_placement *placement = &image->placement;
    record_barrier(image->copy, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, VK_PIPELINE_STAGE_TRANSFER_BIT,
                   VK_ACCESS_TRANSFER_READ_BIT);
    VkImage source = takes_blit ? image->converted.handle : image->drawn.handle;
    VkBufferImageCopy region = {.imageSubresource = whole_layer,
                                .imageExtent = {chain->extent.width, chain->extent.height, 1}};
    if (takes_blit)
        record_conversion(chain, image);
    else
        region.imageOffset = (VkOffset3D){placement->from.offset.x, placement->from.offset.y, 0};
    VT_ENTRY(CmdCopyImageToBuffer)(image->copy, source, VK_IMAGE_LAYOUT_GENERAL, image->buffer, 1, &region);
}

static VkResult record_copy(struct vt_swapchain *chain, struct vt_swapchain_image *image)
{
    const VkCommandBufferAllocateInfo allocation = {
        .sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO,
        .commandPool = chain->pool,
        .commandBufferCount = 1,
    };
    const VkCommandBufferBeginInfo begin = {.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO};
    const struct vt_placement *placement = &image->placement;
    bool takes_blit = chain->frame_format != chain->info.imageFormat ||
                      !vt_extent_is_same(placement->to.extent, chain->extent) ||
                      !vt_extent_is_same(placement->from.extent, chain->extent);
    VkResult result = takes_blit ? keep_converted(chain, image) : VK_SUCCESS;
    if (result == VK_SUCCESS)
        result = VT_ENTRY(AllocateCommandBuffers)((VkDevice)chain->device, &allocation, &image->copy);
    if (result == VK_SUCCESS)
        result = VT_ENTRY(BeginCommandBuffer)(image->copy, &begin);
    if (result != VK_SUCCESS)
        return result;

    VkPipelineStageFlags writer = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT;
    if (!chain->in_place.width) {
        record_transfer(chain, image, takes_blit);
        writer = VK_PIPELINE_STAGE_TRANSFER_BIT;
    }
    record_barrier(image->copy, writer, VK_PIPELINE_STAGE_HOST_BIT, VK_ACCESS_HOST_READ_BIT);
    return VT_ENTRY(EndCommandBuffer)(image->copy);
}

static void drop_copy(struct vt_swapchain *chain, struct vt_swapchain_image *image)
{
    if (image->copy)
        VT_ENTRY(FreeCommandBuffers)((VkDevice)chain->device, chain->pool, 1, &image->copy);
    image->copy = VK_NULL_HANDLE;
}

VkResult vt_swapchain_place(struct vt_swapchain *chain, struct vt_swapchain_image *image,
                            const struct vt_placement *placement)
{
    if (!image->pixels.frame || (image->copy && !memcmp(&image->placement, placement, sizeof(*placement))))
        return VK_SUCCESS;
    drop_copy(chain, image);
    image->placement = *placement;
    VkResult result = record_copy(chain, image);
    if (result != VK_SUCCESS)
        drop_copy(chain, image);
    return result;
}

/* ---- Frames ---- */

/* A resource has 4 bytes a pixel, and KMS wants one that is no smaller than the mode. */
static VkExtent2D resource_extent(const struct vt_swapchain *chain)
{
    VkExtent2D extent = chain->extent;
    if (vt_frame_texel_size(chain->frame_format) > 4)
        *(extent.width < extent.height ? &extent.width : &extent.height) *= 2;
    return extent;
}

static VkResult create_frame(struct vt_swapchain *chain, struct vt_swapchain_image *image)
{
    VkDevice device = (VkDevice)chain->device;
    const VkBufferCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
        .size = (VkDeviceSize)vt_swapchain_frame_stride(chain) * chain->extent.height,
        .usage = VK_BUFFER_USAGE_TRANSFER_DST_BIT,
    };
    VkBuffer buffer;
    VkResult result = VT_ENTRY(CreateBuffer)(device, &info, &chain->alloc, &buffer);
    if (result != VK_SUCCESS)
        return result;
    image->buffer = buffer;

    VkMemoryRequirements needs = {0};
    VT_ENTRY(GetBufferMemoryRequirements)(device, buffer, &needs);
    VkDeviceMemory memory;
    const struct vt_shmem *frame;
    const VkExtent2D extent = resource_extent(chain);
    result = vt_memory_create_frame(chain->device, extent.width, extent.height, needs.size,
                                    needs.memoryTypeBits, &chain->alloc, &memory, &frame);
    if (result != VK_SUCCESS)
        return result;
    image->frame_memory = memory;
    vt_pixels_init(&image->pixels, frame, chain->extent, chain->extent.width, &chain->repacking);
    return VT_ENTRY(BindBufferMemory)(device, buffer, memory, 0);
}

static VkResult create_pool(struct vt_swapchain *chain)
{
    const VkCommandPoolCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO,
        .queueFamilyIndex = vt_swapchain_wsi(chain)->present_family,
    };
    bool has_queue = false;
    for (uint32_t i = 0; i < chain->device->queue_count; i++)
        has_queue |= chain->device->queues[i].family == info.queueFamilyIndex;
    if (!has_queue)
        return VK_ERROR_INITIALIZATION_FAILED;

    VkCommandPool pool;
    VkResult result = VT_ENTRY(CreateCommandPool)((VkDevice)chain->device, &info, &chain->alloc, &pool);
    if (result == VK_SUCCESS)
        chain->pool = pool;
    return result;
}

VkResult vt_swapchain_init_frames(struct vt_swapchain *chain)
{
    VkResult result = create_pool(chain);
    if (!chain->platform->show)
        return result;
    const struct vt_placement placement = vt_swapchain_placement(chain, NULL);
    for (uint32_t i = 0; i < chain->image_count && result == VK_SUCCESS; i++) {
        if (!chain->in_place.width)
            result = create_frame(chain, &chain->images[i]);
        if (result == VK_SUCCESS)
            result = vt_swapchain_place(chain, &chain->images[i], &placement);
    }
    return result;
}

void vt_swapchain_fini_frames(struct vt_swapchain *chain)
{
    VkDevice device = (VkDevice)chain->device;
    VT_ENTRY(DestroyCommandPool)(device, chain->pool, &chain->alloc);
    chain->pool = VK_NULL_HANDLE;
    for (uint32_t i = 0; i < chain->image_count; i++) {
        struct vt_swapchain_image *image = &chain->images[i];
        vt_pixels_fini(&image->pixels);
        vt_bound_image_fini(&image->converted, chain);
        VT_ENTRY(DestroyBuffer)(device, image->buffer, &chain->alloc);
        VT_ENTRY(FreeMemory)(device, image->frame_memory, &chain->alloc);
        image->pixels = (struct vt_pixels){0};
        image->buffer = VK_NULL_HANDLE;
        image->frame_memory = VK_NULL_HANDLE;
        image->copy = VK_NULL_HANDLE;
    }
}
