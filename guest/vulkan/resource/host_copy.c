/* Host image copies. The application's memory is not the host's to see, so it travels packed in a command
 * or its reply, one layer at a time. */
#include "guest/vulkan/resource/host_copy.h"

#include "guest/common/out_array.h"
#include "guest/vulkan/core/object.h"
#include "protocol/codec/texels.h"

#ifdef VK_EXT_host_image_copy

/* One region, in either direction. */
struct host_copy {
    VkDevice device;
    VkImage image;
    bool is_upload;
    VtImageRegion region;
    char *memory;
    uint32_t layer_count;
    VkExtent3D spacing; /* of the rows and slices in `memory` */
};

static VkResult transfer(const struct host_copy *copy, void *data, size_t size)
{
    return copy->is_upload ? vt_wire_CopyMemoryToImage(copy->device, copy->image, &copy->region, size, data)
                           : vt_wire_CopyImageToMemory(copy->device, copy->image, &copy->region, size, data);
}

static void move_rows(const struct host_copy *copy, char *packed, const struct vt_texels *tight,
                      const struct vt_texels *loose)
{
    for (uint64_t slice = 0; slice < tight->slices; slice++) {
        for (uint64_t row = 0; row < tight->rows; row++, packed += tight->row_size) {
            char *spaced = copy->memory + (slice * loose->rows + row) * loose->row_size;
            memcpy(copy->is_upload ? packed : spaced, copy->is_upload ? spaced : packed,
                   (size_t)tight->row_size);
        }
    }
}

/* Also moves `memory` on to the next layer. */
static VkResult copy_layer(struct host_copy *copy, VkFormat format)
{
    VkImageAspectFlags aspect = copy->region.subresource.aspectMask;
    struct vt_texels tight = vt_texels_measure(format, aspect, copy->region.extent);
    struct vt_texels loose = vt_texels_measure(format, aspect, copy->spacing);
    if (copy->region.flags & VK_HOST_IMAGE_COPY_MEMCPY_EXT)
        tight.size = loose.size =
            vt_memcpy_size(vt_GetImageSubresourceLayout2EXT, copy->device, copy->image, &copy->region);

    const VkAllocationCallbacks *alloc = vt_object_allocator(copy->device, NULL);
    bool is_tight = tight.size == loose.size;
    char *packed = is_tight ? copy->memory
                            : vt_realloc(alloc, NULL, (size_t)tight.size, VK_SYSTEM_ALLOCATION_SCOPE_COMMAND);
    if (!packed || !tight.size || !loose.size) {
        vt_free(alloc, is_tight ? NULL : packed);
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    }
    if (!is_tight && copy->is_upload)
        move_rows(copy, packed, &tight, &loose);
    VkResult result = transfer(copy, packed, (size_t)tight.size);
    if (!is_tight && !copy->is_upload)
        move_rows(copy, packed, &tight, &loose);
    vt_free(alloc, is_tight ? NULL : packed);
    copy->memory += loose.size;
    return result;
}

static VkResult copy_region(struct host_copy copy)
{
    const struct vt_slot *slot = vt_slot_of(vt_context_of(copy.device), copy.image);
    uint32_t *layer = &copy.region.subresource.arrayLayer;
    uint32_t end = copy.layer_count == VK_REMAINING_ARRAY_LAYERS ? slot->as.image.layer_count
                                                                 : *layer + copy.layer_count;
    copy.spacing.width = VT_MAX(copy.spacing.width, copy.region.extent.width);
    copy.spacing.height = VT_MAX(copy.spacing.height, copy.region.extent.height);
    VkResult result = VK_SUCCESS;
    for (; *layer < end && result == VK_SUCCESS; ++*layer)
        result = copy_layer(&copy, slot->as.image.format);
    return result;
}

/* The structures of the two directions name their members alike. */
#define DESCRIBE(device, image, is_upload, flags, layout, it)                                                \
    (struct host_copy)                                                                                       \
    {                                                                                                        \
        device, image, is_upload,                                                                            \
            {flags,                                                                                          \
             layout,                                                                                         \
             {(it)->imageSubresource.aspectMask, (it)->imageSubresource.mipLevel,                            \
              (it)->imageSubresource.baseArrayLayer},                                                        \
             (it)->imageOffset,                                                                              \
             (it)->imageExtent},                                                                             \
            (char *)(it)->pHostPointer, (it)->imageSubresource.layerCount,                                   \
            {(it)->memoryRowLength, (it)->memoryImageHeight, (it)->imageExtent.depth},                       \
    }

VKAPI_ATTR VkResult VKAPI_CALL
vt_CopyMemoryToImageEXT(VkDevice device, const VkCopyMemoryToImageInfoEXT *pCopyMemoryToImageInfo)
{
    const VkCopyMemoryToImageInfoEXT *info = pCopyMemoryToImageInfo;
    VkResult result = VK_SUCCESS;
    for (uint32_t i = 0; i < info->regionCount && result == VK_SUCCESS; i++)
        result = copy_region(
            DESCRIBE(device, info->dstImage, true, info->flags, info->dstImageLayout, &info->pRegions[i]));
    return result;
}

VKAPI_ATTR VkResult VKAPI_CALL
vt_CopyImageToMemoryEXT(VkDevice device, const VkCopyImageToMemoryInfoEXT *pCopyImageToMemoryInfo)
{
    const VkCopyImageToMemoryInfoEXT *info = pCopyImageToMemoryInfo;
    VkResult result = VK_SUCCESS;
    for (uint32_t i = 0; i < info->regionCount && result == VK_SUCCESS; i++)
        result = copy_region(
            DESCRIBE(device, info->srcImage, false, info->flags, info->srcImageLayout, &info->pRegions[i]));
    return result;
}

/* Twice as many as Vulkan has. */
#define MAX_LAYOUTS 64

/* PRESENT_SRC is GENERAL on the wire, so it serves wherever that does, whatever the driver says of it. If the
 * driver lists it too, it comes here as a second GENERAL. Returns the new count, which may be one higher. */
static uint32_t add_present_layout(VkImageLayout *layouts, uint32_t count)
{
    bool has_general = false;
    for (uint32_t i = 0; i < count; i++) {
        if (layouts[i] != VK_IMAGE_LAYOUT_GENERAL)
            continue;
        if (has_general) {
            layouts[i] = VK_IMAGE_LAYOUT_PRESENT_SRC_KHR;
            return count;
        }
        has_general = true;
    }
    layouts[count] = VK_IMAGE_LAYOUT_PRESENT_SRC_KHR;
    return count + has_general;
}

static void list_layouts(VkPhysicalDevice physical, VkBool32 is_destination, uint32_t *count,
                         VkImageLayout *array)
{
    VkImageLayout layouts[MAX_LAYOUTS + 1];
    uint32_t total = MAX_LAYOUTS;
    vt_wire_GetCopyLayouts(physical, is_destination, &total, layouts);
    total = add_present_layout(layouts, total);
    uint32_t writable;
    vt_out_array(total, count, array, &writable);
    vt_copy(array, layouts, writable * sizeof(*array));
}

#define FILL_LAYOUTS(physical, properties)                                                                   \
    if (properties) {                                                                                        \
        list_layouts(physical, VK_FALSE, &(properties)->copySrcLayoutCount, (properties)->pCopySrcLayouts);  \
        list_layouts(physical, VK_TRUE, &(properties)->copyDstLayoutCount, (properties)->pCopyDstLayouts);   \
    }

#endif

void vt_host_copy_fill_properties(VkPhysicalDevice physical, void *chain)
{
#ifdef VK_EXT_host_image_copy
    if (!vt_host_knows((struct vt_physical_device *)physical, VT_OP_GetCopyLayouts))
        return;
    VkPhysicalDeviceHostImageCopyPropertiesEXT *copy =
        vt_find_struct(chain, VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_HOST_IMAGE_COPY_PROPERTIES_EXT);
    FILL_LAYOUTS(physical, copy)
#endif
#ifdef VK_VERSION_1_4
    VkPhysicalDeviceVulkan14Properties *core =
        vt_find_struct(chain, VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_4_PROPERTIES);
    FILL_LAYOUTS(physical, core)
#endif
}
