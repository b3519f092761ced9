/* A swapchain's images, their frames, and the commands with which the host's GPU fills a frame. */
#include "guest/vulkan/entrypoints.h"
#include "guest/vulkan/memory.h"
#include "guest/wsi/exports.h"
#include "guest/wsi/swapchain.h"

static const VkImageSubresourceLayers whole_layer = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1};

static void *duplicate(struct vt_swapchain *chain, const void *array, size_t size)
{
    void *copy = vt_zalloc(&chain->alloc, size, VK_SYSTEM_ALLOCATION_SCOPE_OBJECT);
    return copy && size ? memcpy(copy, array, size) : copy;
}

/* The description outlives this call, since an application may later create images that alias ours. */
static VkResult describe_images(struct vt_swapchain *chain, const VkSwapchainCreateInfoKHR *info)
{
    VkImageCreateInfo *image = &chain->image_info;
    *image = (VkImageCreateInfo){
        .sType = VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
        .flags = VK_IMAGE_CREATE_ALIAS_BIT,
        .imageType = VK_IMAGE_TYPE_2D,
        .format = info->imageFormat,
        .extent = {info->imageExtent.width, info->imageExtent.height, 1},
        .mipLevels = 1,
        .arrayLayers = 1,
        .samples = VK_SAMPLE_COUNT_1_BIT,
        .tiling = VK_IMAGE_TILING_OPTIMAL,
        .usage = info->imageUsage | VK_IMAGE_USAGE_TRANSFER_SRC_BIT,
        .sharingMode = info->imageSharingMode,
    };

    if (info->imageSharingMode == VK_SHARING_MODE_CONCURRENT) {
        image->queueFamilyIndexCount = info->queueFamilyIndexCount;
        image->pQueueFamilyIndices =
            duplicate(chain, info->pQueueFamilyIndices, info->queueFamilyIndexCount * sizeof(uint32_t));
        if (!image->pQueueFamilyIndices)
            return VK_ERROR_OUT_OF_HOST_MEMORY;
    }

    if (!(info->flags & VK_SWAPCHAIN_CREATE_MUTABLE_FORMAT_BIT_KHR))
        return VK_SUCCESS;
    image->flags |= VK_IMAGE_CREATE_MUTABLE_FORMAT_BIT | VK_IMAGE_CREATE_EXTENDED_USAGE_BIT;

    const VkImageFormatListCreateInfo *list =
        vt_find_struct(info->pNext, VK_STRUCTURE_TYPE_IMAGE_FORMAT_LIST_CREATE_INFO);
    if (!list)
        return VK_SUCCESS;
    chain->view_formats = (VkImageFormatListCreateInfo){
        .sType = list->sType,
        .viewFormatCount = list->viewFormatCount,
        .pViewFormats = duplicate(chain, list->pViewFormats, list->viewFormatCount * sizeof(VkFormat)),
    };
    image->pNext = &chain->view_formats;
    return chain->view_formats.pViewFormats ? VK_SUCCESS : VK_ERROR_OUT_OF_HOST_MEMORY;
}

/* Prefers a type that takes no guest pages, and then a device-local one. */
static uint32_t choose_memory_type(const VkPhysicalDeviceMemoryProperties *memory, uint32_t type_bits)
{
    uint32_t best = 0;
    int best_score = -1;
    for (uint32_t i = 0; i < memory->memoryTypeCount; i++) {
        VkMemoryPropertyFlags flags = memory->memoryTypes[i].propertyFlags;
        int score = 2 * !(flags & VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT) +
                    !!(flags & VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT);
        if (type_bits & 1u << i && score > best_score) {
            best = i;
            best_score = score;
        }
    }
    return best;
}

static VkResult create_image(struct vt_swapchain *chain, const VkImageCreateInfo *info,
                             struct vt_bound_image *image)
{
    VkDevice device = (VkDevice)chain->device;
    VkImage handle;
    VkResult result = VT_ENTRY(CreateImage)(device, info, &chain->alloc, &handle);
    if (result != VK_SUCCESS)
        return result;
    image->handle = handle;

    VkMemoryRequirements needs = {0};
    VT_ENTRY(GetImageMemoryRequirements)(device, handle, &needs);
    const VkMemoryAllocateInfo allocation = {
        .sType = VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO,
        .allocationSize = needs.size,
        .memoryTypeIndex = choose_memory_type(&chain->device->physical->memory, needs.memoryTypeBits),
    };
    VkDeviceMemory memory;
    result = VT_ENTRY(AllocateMemory)(device, &allocation, &chain->alloc, &memory);
    if (result != VK_SUCCESS)
        return result;
    image->memory = memory;
    return VT_ENTRY(BindImageMemory)(device, handle, memory, 0);
}

static void destroy_image(struct vt_swapchain *chain, struct vt_bound_image *image)
{
    VT_ENTRY(DestroyImage)((VkDevice)chain->device, image->handle, &chain->alloc);
    VT_ENTRY(FreeMemory)((VkDevice)chain->device, image->memory, &chain->alloc);
}

static VkResult create_converted(struct vt_swapchain *chain, VkFormat format, struct vt_bound_image *image)
{
    const VkImageCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
        .imageType = VK_IMAGE_TYPE_2D,
        .format = format,
        .extent = chain->image_info.extent,
        .mipLevels = 1,
        .arrayLayers = 1,
        .samples = VK_SAMPLE_COUNT_1_BIT,
        .usage = VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT,
    };
    return create_image(chain, &info, image);
}

static VkResult create_frame(struct vt_swapchain *chain, struct vt_swapchain_image *image)
{
    VkDevice device = (VkDevice)chain->device;
    const VkBufferCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
        .size = (VkDeviceSize)4 * chain->extent.width * chain->extent.height,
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
    result = vt_memory_create_frame(chain->device, chain->extent.width, chain->extent.height, needs.size,
                                    needs.memoryTypeBits, &chain->alloc, &memory, &frame);
    if (result != VK_SUCCESS)
        return result;
    image->frame_memory = memory;
    vt_pixels_init(&image->pixels, frame, &chain->repacking);
    return VT_ENTRY(BindBufferMemory)(device, buffer, memory, 0);
}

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

static void record_conversion(const struct vt_swapchain *chain, const struct vt_swapchain_image *image)
{
    const VkImageMemoryBarrier discard = {
        .sType = VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER,
        .dstAccessMask = VK_ACCESS_TRANSFER_WRITE_BIT,
        .oldLayout = VK_IMAGE_LAYOUT_UNDEFINED,
        .newLayout = VK_IMAGE_LAYOUT_GENERAL,
        .srcQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED,
        .dstQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED,
        .image = image->converted.handle,
        .subresourceRange = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1},
    };
    const VkPipelineStageFlags transfer = VK_PIPELINE_STAGE_TRANSFER_BIT;
    VT_ENTRY(CmdPipelineBarrier)(image->copy, transfer, transfer, 0, 0, NULL, 0, NULL, 1, &discard);

    const VkOffset3D corner = {chain->extent.width, chain->extent.height, 1};
    const VkImageBlit blit = {whole_layer, {{0}, corner}, whole_layer, {{0}, corner}};
    const VkImageLayout layout = VK_IMAGE_LAYOUT_GENERAL;
    VkImage from = image->drawn.handle, to = image->converted.handle;
    VT_ENTRY(CmdBlitImage)(image->copy, from, layout, to, layout, 1, &blit, VK_FILTER_NEAREST);
    record_barrier(image->copy, transfer, transfer, VK_ACCESS_TRANSFER_READ_BIT);
}

/* The host knows PRESENT_SRC as GENERAL, so the application's image needs no transition. */
static VkResult record_copy(struct vt_swapchain *chain, struct vt_swapchain_image *image)
{
    const VkCommandBufferAllocateInfo allocation = {
        .sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO,
        .commandPool = chain->pool,
        .commandBufferCount = 1,
    };
    const VkCommandBufferBeginInfo begin = {.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO};
    VkResult result = VT_ENTRY(AllocateCommandBuffers)((VkDevice)chain->device, &allocation, &image->copy);
    if (result == VK_SUCCESS)
        result = VT_ENTRY(BeginCommandBuffer)(image->copy, &begin);
    if (result != VK_SUCCESS)
        return result;

    record_barrier(image->copy, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, VK_PIPELINE_STAGE_TRANSFER_BIT,
                   VK_ACCESS_TRANSFER_READ_BIT);
    VkImage source = image->drawn.handle;
    if (image->converted.handle) {
        record_conversion(chain, image);
        source = image->converted.handle;
    }
    const VkBufferImageCopy region = {.imageSubresource = whole_layer,
                                      .imageExtent = chain->image_info.extent};
    VT_ENTRY(CmdCopyImageToBuffer)(image->copy, source, VK_IMAGE_LAYOUT_GENERAL, image->buffer, 1, &region);
    record_barrier(image->copy, VK_PIPELINE_STAGE_TRANSFER_BIT, VK_PIPELINE_STAGE_HOST_BIT,
                   VK_ACCESS_HOST_READ_BIT);
    return VT_ENTRY(EndCommandBuffer)(image->copy);
}

/* A software driver takes milliseconds for a blit, several times what it takes to draw a simple frame. So
 * there the one other format that surfaces commonly list is copied as it is, and put right in the guest. */
static bool guest_swaps_faster(const struct vt_swapchain *chain, VkFormat format)
{
    return chain->device->physical->properties.deviceType == VK_PHYSICAL_DEVICE_TYPE_CPU &&
           (format == VK_FORMAT_R8G8B8A8_UNORM || format == VK_FORMAT_R8G8B8A8_SRGB);
}

static VkFormat choose_frame_format(const struct vt_swapchain *chain, const struct vt_format *format)
{
    const struct vt_frame_target *target = &chain->target;
    bool is_copied = vt_packing_fits(target->packing, format->format);
    if (target->takes_dma_bufs)
        is_copied |= target->takes_xbgr && vt_packing_fits(VT_PACKING_XBGR8888, format->format);
    else
        is_copied |= guest_swaps_faster(chain, format->format);
    return is_copied ? format->format : format->frame_format;
}

static VkResult init_image(struct vt_swapchain *chain, struct vt_swapchain_image *image)
{
    VkResult result = create_image(chain, &chain->image_info, &image->drawn);
    if (!chain->platform->show)
        return result;

    if (result == VK_SUCCESS && chain->frame_format != chain->image_info.format)
        result = create_converted(chain, chain->frame_format, &image->converted);
    if (result == VK_SUCCESS)
        result = create_frame(chain, image);
    return result == VK_SUCCESS ? record_copy(chain, image) : result;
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

VkResult vt_swapchain_init_images(struct vt_swapchain *chain, const VkSwapchainCreateInfoKHR *info)
{
    const struct vt_format *format = vt_format_find(info->imageFormat);
    if (!format)
        return VK_ERROR_INITIALIZATION_FAILED;
    chain->frame_format = choose_frame_format(chain, format);
    vt_repacking_init(&chain->repacking, chain->frame_format, chain->target.packing);

    VkResult result = describe_images(chain, info);
    if (result == VK_SUCCESS)
        result = create_pool(chain);
    for (uint32_t i = 0; i < chain->image_count && result == VK_SUCCESS; i++)
        result = init_image(chain, &chain->images[i]);
    return result;
}

void vt_swapchain_fini_images(struct vt_swapchain *chain)
{
    VkDevice device = (VkDevice)chain->device;
    VT_ENTRY(DestroyCommandPool)(device, chain->pool, &chain->alloc);
    for (uint32_t i = 0; i < chain->image_count; i++) {
        struct vt_swapchain_image *image = &chain->images[i];
        vt_pixels_fini(&image->pixels);
        destroy_image(chain, &image->drawn);
        destroy_image(chain, &image->converted);
        VT_ENTRY(DestroyBuffer)(device, image->buffer, &chain->alloc);
        VT_ENTRY(FreeMemory)(device, image->frame_memory, &chain->alloc);
    }
    vt_free(&chain->alloc, (void *)chain->image_info.pQueueFamilyIndices);
    vt_free(&chain->alloc, (void *)chain->view_formats.pViewFormats);
}

const VkImageCreateInfo *vt_swapchain_image_info(VkSwapchainKHR swapchain)
{
    const struct vt_swapchain *chain = VT_FROM_HANDLE(swapchain);
    return &chain->image_info;
}

VkDeviceMemory vt_swapchain_image_memory(VkSwapchainKHR swapchain, uint32_t index)
{
    const struct vt_swapchain *chain = VT_FROM_HANDLE(swapchain);
    return chain->images[index].drawn.memory;
}
