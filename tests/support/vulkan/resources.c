/* Creates a test's buffers and images, and moves texels in and out of them. */
#include "tests/support/vulkan/resources.h"

#include <string.h>

static bool find_type(const struct vt_gpu *gpu, uint32_t type_bits, VkMemoryPropertyFlags with,
                      VkMemoryPropertyFlags without, uint32_t *type)
{
    for (*type = 0; *type < gpu->memory.memoryTypeCount; (*type)++) {
        VkMemoryPropertyFlags flags = gpu->memory.memoryTypes[*type].propertyFlags;
        if ((type_bits >> *type & 1) && (flags & (with | without)) == with)
            return true;
    }
    return false;
}

uint32_t vt_gpu_memory_type(const struct vt_gpu *gpu, uint32_t type_bits, enum vt_placement placement)
{
    const VkMemoryPropertyFlags visible = VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT;
    const VkMemoryPropertyFlags local = VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT;
    uint32_t type = 0;
    bool found =
        placement == VT_MAPPED
            ? find_type(gpu, type_bits, visible | VK_MEMORY_PROPERTY_HOST_COHERENT_BIT, 0, &type)
            : find_type(gpu, type_bits, local, visible, &type) || find_type(gpu, type_bits, local, 0, &type);
    if (!found)
        fail_msg("no %s memory type among 0x%x", placement == VT_MAPPED ? "mappable" : "device", type_bits);
    return type;
}

VkResult vt_gpu_try_allocate(const struct vt_gpu *gpu, VkDeviceSize size, uint32_t type, const void *chain,
                             VkDeviceMemory *memory)
{
    const VkMemoryAllocateInfo info = {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, chain, size, type};
    return vkAllocateMemory(gpu->device, &info, NULL, memory);
}

static VkDeviceMemory allocate_for(const struct vt_gpu *gpu, const VkMemoryRequirements *needs,
                                   enum vt_placement placement, const void *chain)
{
    VkDeviceMemory memory = VK_NULL_HANDLE;
    uint32_t type = vt_gpu_memory_type(gpu, needs->memoryTypeBits, placement);
    VT_CHECK(vt_gpu_try_allocate(gpu, needs->size, type, chain, &memory));
    return memory;
}

VkBuffer vt_gpu_create_buffer(const struct vt_gpu *gpu, VkDeviceSize size, VkBufferUsageFlags usage)
{
    const VkBufferCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
        .size = size,
        .usage = usage | VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT,
    };
    VkBuffer buffer = VK_NULL_HANDLE;
    VT_CHECK(vkCreateBuffer(gpu->device, &info, NULL, &buffer));
    return buffer;
}

void vt_buffer_init(struct vt_buffer *buffer, const struct vt_gpu *gpu, VkDeviceSize size,
                    VkBufferUsageFlags usage, enum vt_placement placement)
{
    static const VkMemoryAllocateFlagsInfo addressable = {
        .sType = VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_FLAGS_INFO,
        .flags = VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT,
    };
    *buffer = (struct vt_buffer){.handle = vt_gpu_create_buffer(gpu, size, usage), .size = size};
    VkMemoryRequirements needs;
    vkGetBufferMemoryRequirements(gpu->device, buffer->handle, &needs);
    buffer->memory = allocate_for(gpu, &needs, placement,
                                  usage & VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT ? &addressable : NULL);
    VT_CHECK(vkBindBufferMemory(gpu->device, buffer->handle, buffer->memory, 0));
    if (placement == VT_MAPPED)
        VT_CHECK(vkMapMemory(gpu->device, buffer->memory, 0, VK_WHOLE_SIZE, 0, &buffer->data));
}

void vt_buffer_init_from(struct vt_buffer *buffer, const struct vt_gpu *gpu, const void *data, size_t size,
                         VkBufferUsageFlags usage)
{
    vt_buffer_init(buffer, gpu, size, usage, VT_MAPPED);
    memcpy(buffer->data, data, size);
}

void vt_buffer_fini(struct vt_buffer *buffer, const struct vt_gpu *gpu)
{
    vkDestroyBuffer(gpu->device, buffer->handle, NULL);
    vkFreeMemory(gpu->device, buffer->memory, NULL);
}

void vt_cmd_transition(VkCommandBuffer commands, VkImage image, VkImageAspectFlags aspect, VkImageLayout from,
                       VkImageLayout to)
{
    const VkImageMemoryBarrier barrier = {
        .sType = VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER,
        .srcAccessMask = VK_ACCESS_MEMORY_WRITE_BIT,
        .dstAccessMask = VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT,
        .oldLayout = from,
        .newLayout = to,
        .srcQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED,
        .dstQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED,
        .image = image,
        .subresourceRange = {aspect, 0, VK_REMAINING_MIP_LEVELS, 0, VK_REMAINING_ARRAY_LAYERS},
    };
    vkCmdPipelineBarrier(commands, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, 0,
                         0, NULL, 0, NULL, 1, &barrier);
}

VkImageCreateInfo vt_image_describe(VkExtent2D extent, VkFormat format, VkImageUsageFlags usage)
{
    return (VkImageCreateInfo){
        .sType = VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
        .imageType = VK_IMAGE_TYPE_2D,
        .format = format,
        .extent = {extent.width, extent.height, 1},
        .mipLevels = 1,
        .arrayLayers = 1,
        .samples = VK_SAMPLE_COUNT_1_BIT,
        .usage = usage | VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT,
    };
}

void vt_image_init(struct vt_image *image, const struct vt_gpu *gpu, VkExtent2D extent, VkFormat format,
                   VkImageUsageFlags usage)
{
    *image = (struct vt_image){
        .format = format,
        .extent = extent,
        .aspect = format == VK_FORMAT_D32_SFLOAT ? VK_IMAGE_ASPECT_DEPTH_BIT : VK_IMAGE_ASPECT_COLOR_BIT,
    };
    const VkImageCreateInfo info = vt_image_describe(extent, format, usage);
    VT_CHECK(vkCreateImage(gpu->device, &info, NULL, &image->handle));
    VkMemoryRequirements needs;
    vkGetImageMemoryRequirements(gpu->device, image->handle, &needs);
    image->memory = allocate_for(gpu, &needs, VT_DEVICE_ONLY, NULL);
    VT_CHECK(vkBindImageMemory(gpu->device, image->handle, image->memory, 0));

    const VkImageViewCreateInfo view = {
        .sType = VK_STRUCTURE_TYPE_IMAGE_VIEW_CREATE_INFO,
        .image = image->handle,
        .viewType = VK_IMAGE_VIEW_TYPE_2D,
        .format = format,
        .subresourceRange = {image->aspect, 0, 1, 0, 1},
    };
    /* An image that is only copied may have no view. */
    if (usage != 0)
        VT_CHECK(vkCreateImageView(gpu->device, &view, NULL, &image->view));

    VkCommandBuffer commands = vt_gpu_begin(gpu);
    vt_cmd_transition(commands, image->handle, image->aspect, VK_IMAGE_LAYOUT_UNDEFINED,
                      VK_IMAGE_LAYOUT_GENERAL);
    vt_gpu_run(gpu, commands);
}

void vt_image_fini(struct vt_image *image, const struct vt_gpu *gpu)
{
    vkDestroyImageView(gpu->device, image->view, NULL);
    vkDestroyImage(gpu->device, image->handle, NULL);
    vkFreeMemory(gpu->device, image->memory, NULL);
}

VkBufferImageCopy vt_image_region(const struct vt_image *image)
{
    return (VkBufferImageCopy){
        .imageSubresource = {image->aspect, 0, 0, 1},
        .imageExtent = {image->extent.width, image->extent.height, 1},
    };
}

static size_t image_size(const struct vt_image *image)
{
    return sizeof(uint32_t) * image->extent.width * image->extent.height;
}

void vt_image_write(const struct vt_image *image, const struct vt_gpu *gpu, const void *texels)
{
    struct vt_buffer staging;
    vt_buffer_init_from(&staging, gpu, texels, image_size(image), 0);
    const VkBufferImageCopy region = vt_image_region(image);
    VkCommandBuffer commands = vt_gpu_begin(gpu);
    vkCmdCopyBufferToImage(commands, staging.handle, image->handle, VK_IMAGE_LAYOUT_GENERAL, 1, &region);
    vt_gpu_run(gpu, commands);
    vt_buffer_fini(&staging, gpu);
}

void vt_image_read(const struct vt_image *image, const struct vt_gpu *gpu, void *texels)
{
    struct vt_buffer staging;
    vt_buffer_init(&staging, gpu, image_size(image), 0, VT_MAPPED);
    const VkBufferImageCopy region = vt_image_region(image);
    VkCommandBuffer commands = vt_gpu_begin(gpu);
    vkCmdCopyImageToBuffer(commands, image->handle, VK_IMAGE_LAYOUT_GENERAL, staging.handle, 1, &region);
    vt_gpu_run(gpu, commands);
    memcpy(texels, staging.data, image_size(image));
    vt_buffer_fini(&staging, gpu);
}
