/* Swapchain images that are their own frames. A software driver draws on any memory alike, and a copy would
 * take it as long as a simple frame does. A GPU is better off with its own memory and tiling. */
#include "guest/vulkan/core/entrypoints.h"
#include "guest/vulkan/memory/memory.h"
#include "guest/wsi/swapchain/swapchain.h"

#define TEXEL_SIZE 4u /* a resource's */

static bool is_shown_as_drawn(const struct vt_swapchain *chain)
{
    return chain->platform->show && !chain->is_scaled && chain->frame_format == chain->info.imageFormat &&
           chain->repacking.way == VT_REPACK_NOTHING && chain->repacking.size == TEXEL_SIZE;
}

/* The application counts on all that an optimal image of the format can do. */
static bool linear_is_as_good(const struct vt_swapchain *chain)
{
    VkPhysicalDevice physical = (VkPhysicalDevice)chain->device->physical;
    const VkImageCreateInfo *info = &chain->image_info;
    VkFormatProperties features = {0};
    VT_ENTRY(GetPhysicalDeviceFormatProperties)(physical, info->format, &features);
    if (features.optimalTilingFeatures & ~features.linearTilingFeatures ||
        info->flags & VK_IMAGE_CREATE_MULTISAMPLED_RENDER_TO_SINGLE_SAMPLED_BIT_EXT)
        return false;
    VkImageFormatProperties limits = {0};
    VkResult result = VT_ENTRY(GetPhysicalDeviceImageFormatProperties)(
        physical, info->format, info->imageType, VK_IMAGE_TILING_LINEAR, info->usage, info->flags, &limits);
    return result == VK_SUCCESS && info->extent.width <= limits.maxExtent.width &&
           info->extent.height <= limits.maxExtent.height;
}

/* The size of the resource that holds an image, with the driver's padding; zero if none can. */
static VkExtent2D measure(const struct vt_swapchain *chain, VkImage image)
{
    VkDevice device = (VkDevice)chain->device;
    VkMemoryRequirements needs = {0};
    VkSubresourceLayout rows = {0};
    VT_ENTRY(GetImageMemoryRequirements)(device, image, &needs);
    VT_ENTRY(GetImageSubresourceLayout)
    (device, image, &(VkImageSubresource){VK_IMAGE_ASPECT_COLOR_BIT}, &rows);
    uint64_t limit = chain->device->physical->properties.limits.maxImageDimension2D;
    uint64_t width = rows.rowPitch / TEXEL_SIZE;
    if (rows.offset || rows.rowPitch % TEXEL_SIZE || width < chain->extent.width || width > limit ||
        vt_memory_choose_visible_type(device, needs.memoryTypeBits) == VK_MAX_MEMORY_TYPES)
        return (VkExtent2D){0};
    uint64_t height = chain->extent.height;
    if (needs.size > vt_align(rows.rowPitch * height, VT_PAGE_SIZE))
        height = (needs.size + rows.rowPitch - 1) / rows.rowPitch;
    return height <= limit ? (VkExtent2D){(uint32_t)width, (uint32_t)height} : (VkExtent2D){0};
}

void vt_in_place_choose(struct vt_swapchain *chain)
{
    if (!(chain->device->physical->quirks & VT_QUIRK_DRAW_IN_PLACE) || !is_shown_as_drawn(chain) ||
        !linear_is_as_good(chain))
        return;
    VkImageCreateInfo info = chain->image_info;
    info.tiling = VK_IMAGE_TILING_LINEAR;
    VkImage sample;
    if (VT_ENTRY(CreateImage)((VkDevice)chain->device, &info, &chain->alloc, &sample) != VK_SUCCESS)
        return;
    const VkExtent2D padded = measure(chain, sample);
    VT_ENTRY(DestroyImage)((VkDevice)chain->device, sample, &chain->alloc);
    /* Whoever imports a dma-buf takes its resource for the picture. */
    if (!padded.width || (chain->target.takes_dma_bufs && !vt_extent_is_same(padded, chain->extent)))
        return;
    chain->image_info = info;
    chain->in_place = padded;
}

VkResult vt_in_place_init_image(struct vt_swapchain *chain, struct vt_swapchain_image *image)
{
    VkDevice device = (VkDevice)chain->device;
    VkImage handle;
    VkResult result = VT_ENTRY(CreateImage)(device, &chain->image_info, &chain->alloc, &handle);
    if (result != VK_SUCCESS)
        return result;
    image->drawn.handle = handle;

    VkMemoryRequirements needs = {0};
    VT_ENTRY(GetImageMemoryRequirements)(device, handle, &needs);
    VkDeviceMemory memory;
    const struct vt_shmem *frame;
    result = vt_memory_create_frame(chain->device, chain->in_place.width, chain->in_place.height, needs.size,
                                    needs.memoryTypeBits, &chain->alloc, &memory, &frame);
    if (result != VK_SUCCESS)
        return result;
    image->drawn.memory = memory;
    vt_pixels_init(&image->pixels, frame, chain->extent, chain->in_place.width, &chain->repacking);
    return VT_ENTRY(BindImageMemory)(device, handle, memory, 0);
}
