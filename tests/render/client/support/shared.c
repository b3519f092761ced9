/* Making, exporting and importing the objects that pass between processes. */
#include "tests/render/client/support/partner.h"

#define USAGE (VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT | VK_IMAGE_USAGE_SAMPLED_BIT)
#define GENERAL VK_IMAGE_LAYOUT_GENERAL

static void assert_is_offered(const struct vt_gpu *gpu, const VkImageCreateInfo *info,
                              VkExternalMemoryHandleTypeFlagBits type)
{
    const VkPhysicalDeviceExternalImageFormatInfo external = {
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_EXTERNAL_IMAGE_FORMAT_INFO, NULL, type};
    const VkPhysicalDeviceImageFormatInfo2 question = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_IMAGE_FORMAT_INFO_2,
                                                       &external,
                                                       info->format,
                                                       info->imageType,
                                                       info->tiling,
                                                       info->usage};
    VkImageFormatProperties2 answer = {VK_STRUCTURE_TYPE_IMAGE_FORMAT_PROPERTIES_2};
    VT_CHECK(vkGetPhysicalDeviceImageFormatProperties2(gpu->physical, &question, &answer));
}

VkResult try_create_shared(const struct vt_gpu *gpu, const struct terms *terms, uint64_t modifier,
                           VkImage *image)
{
    const VkImageDrmFormatModifierExplicitCreateInfoEXT named = {
        VK_STRUCTURE_TYPE_IMAGE_DRM_FORMAT_MODIFIER_EXPLICIT_CREATE_INFO_EXT, NULL, modifier, 1,
        &(VkSubresourceLayout){terms->offset, .rowPitch = terms->pitch}};
    const VkImageDrmFormatModifierListCreateInfoEXT list = {
        VK_STRUCTURE_TYPE_IMAGE_DRM_FORMAT_MODIFIER_LIST_CREATE_INFO_EXT, NULL, 1, &modifier};
    VkExternalMemoryImageCreateInfo external = {VK_STRUCTURE_TYPE_EXTERNAL_MEMORY_IMAGE_CREATE_INFO, NULL,
                                                terms->memory_type};
    if (terms->tiling == VK_IMAGE_TILING_DRM_FORMAT_MODIFIER_EXT)
        external.pNext = terms->pitch ? (const void *)&named : &list;
    VkImageCreateInfo info =
        vt_image_describe((VkExtent2D){SHARED_WIDTH, SHARED_HEIGHT}, VK_FORMAT_B8G8R8A8_UNORM, USAGE);
    info.pNext = &external;
    info.tiling = terms->tiling;
    if (terms->tiling != VK_IMAGE_TILING_DRM_FORMAT_MODIFIER_EXT)
        assert_is_offered(gpu, &info, terms->memory_type);
    return vkCreateImage(gpu->device, &info, NULL, image);
}

void shared_image_init(struct shared_image *image, const struct vt_gpu *gpu, const struct terms *terms,
                       int fd)
{
    image->outside = terms->memory_type == DMA_BUF ? VK_QUEUE_FAMILY_FOREIGN_EXT : VK_QUEUE_FAMILY_EXTERNAL;
    VT_CHECK(try_create_shared(gpu, terms, 0, &image->handle));
    VkMemoryRequirements needs;
    vkGetImageMemoryRequirements(gpu->device, image->handle, &needs);
    const VkMemoryDedicatedAllocateInfo dedicated = {VK_STRUCTURE_TYPE_MEMORY_DEDICATED_ALLOCATE_INFO, NULL,
                                                     image->handle};
    const VkExportMemoryAllocateInfo export = {VK_STRUCTURE_TYPE_EXPORT_MEMORY_ALLOCATE_INFO, &dedicated,
                                               terms->memory_type};
    const VkImportMemoryFdInfoKHR import = {VK_STRUCTURE_TYPE_IMPORT_MEMORY_FD_INFO_KHR, &dedicated,
                                            terms->memory_type, fd};
    VT_CHECK(vt_gpu_try_allocate(gpu, needs.size, (uint32_t)__builtin_ctz(needs.memoryTypeBits),
                                 fd < 0 ? (const void *)&export : &import, &image->memory));
    VT_CHECK(vkBindImageMemory(gpu->device, image->handle, image->memory, 0));
}

void shared_image_fini(struct shared_image *image, const struct vt_gpu *gpu)
{
    vkDestroyImage(gpu->device, image->handle, NULL);
    vkFreeMemory(gpu->device, image->memory, NULL);
}

int export_memory(const struct vt_gpu *gpu, VkDeviceMemory memory, VkExternalMemoryHandleTypeFlagBits type)
{
    const VkMemoryGetFdInfoKHR info = {VK_STRUCTURE_TYPE_MEMORY_GET_FD_INFO_KHR, NULL, memory, type};
    int fd;
    VT_CHECK(VT_DEVICE_CALL(gpu, vkGetMemoryFdKHR, gpu->device, &info, &fd));
    return fd;
}

VkResult try_import_memory(const struct vt_gpu *gpu, VkExternalMemoryHandleTypeFlagBits type, int fd,
                           VkDeviceSize size, VkDeviceMemory *memory)
{
    const VkImportMemoryFdInfoKHR import = {VK_STRUCTURE_TYPE_IMPORT_MEMORY_FD_INFO_KHR, NULL, type, fd};
    return vt_gpu_try_allocate(gpu, size, vt_gpu_memory_type(gpu, UINT32_MAX, VT_MAPPED), &import, memory);
}

VkSemaphore create_exportable(const struct vt_gpu *gpu, VkExternalSemaphoreHandleTypeFlagBits type)
{
    const VkExportSemaphoreCreateInfo export = {VK_STRUCTURE_TYPE_EXPORT_SEMAPHORE_CREATE_INFO, NULL, type};
    const VkSemaphoreCreateInfo info = {VK_STRUCTURE_TYPE_SEMAPHORE_CREATE_INFO, &export};
    VkSemaphore semaphore;
    VT_CHECK(vkCreateSemaphore(gpu->device, &info, NULL, &semaphore));
    return semaphore;
}

int export_semaphore(const struct vt_gpu *gpu, VkSemaphore semaphore,
                     VkExternalSemaphoreHandleTypeFlagBits type)
{
    const VkSemaphoreGetFdInfoKHR info = {VK_STRUCTURE_TYPE_SEMAPHORE_GET_FD_INFO_KHR, NULL, semaphore, type};
    int fd;
    VT_CHECK(VT_DEVICE_CALL(gpu, vkGetSemaphoreFdKHR, gpu->device, &info, &fd));
    return fd;
}

VkResult try_import_semaphore(const struct vt_gpu *gpu, VkSemaphore semaphore,
                              VkExternalSemaphoreHandleTypeFlagBits type, int fd)
{
    const VkImportSemaphoreFdInfoKHR info = {VK_STRUCTURE_TYPE_IMPORT_SEMAPHORE_FD_INFO_KHR,
                                             NULL,
                                             semaphore,
                                             type == SYNC_FILE ? VK_SEMAPHORE_IMPORT_TEMPORARY_BIT : 0,
                                             type,
                                             fd};
    return VT_DEVICE_CALL(gpu, vkImportSemaphoreFdKHR, gpu->device, &info);
}

VkFence create_exportable_fence(const struct vt_gpu *gpu, VkExternalFenceHandleTypeFlagBits type)
{
    const VkExportFenceCreateInfo export = {VK_STRUCTURE_TYPE_EXPORT_FENCE_CREATE_INFO, NULL, type};
    const VkFenceCreateInfo info = {VK_STRUCTURE_TYPE_FENCE_CREATE_INFO, &export};
    VkFence fence;
    VT_CHECK(vkCreateFence(gpu->device, &info, NULL, &fence));
    return fence;
}

int export_fence(const struct vt_gpu *gpu, VkFence fence, VkExternalFenceHandleTypeFlagBits type)
{
    const VkFenceGetFdInfoKHR info = {VK_STRUCTURE_TYPE_FENCE_GET_FD_INFO_KHR, NULL, fence, type};
    int fd;
    VT_CHECK(VT_DEVICE_CALL(gpu, vkGetFenceFdKHR, gpu->device, &info, &fd));
    return fd;
}

VkResult try_import_fence(const struct vt_gpu *gpu, VkFence fence, VkExternalFenceHandleTypeFlagBits type,
                          int fd)
{
    bool is_file = type == VK_EXTERNAL_FENCE_HANDLE_TYPE_SYNC_FD_BIT;
    const VkImportFenceFdInfoKHR info = {VK_STRUCTURE_TYPE_IMPORT_FENCE_FD_INFO_KHR,  NULL, fence,
                                         is_file ? VK_FENCE_IMPORT_TEMPORARY_BIT : 0, type, fd};
    return VT_DEVICE_CALL(gpu, vkImportFenceFdKHR, gpu->device, &info);
}

uint32_t picture_texel(uint32_t picture, uint32_t index)
{
    return (picture * SHARED_TEXELS + index) * 2654435761u;
}

static void hand_over(VkCommandBuffer commands, VkImage image, VkImageLayout layout, uint32_t from,
                      uint32_t to)
{
    const VkAccessFlags all = VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT;
    const VkImageMemoryBarrier barrier = {
        VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER, NULL, all, all, layout, GENERAL, from, to, image,
        {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1}};
    vkCmdPipelineBarrier(commands, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, 0,
                         0, NULL, 0, NULL, 1, &barrier);
}

void take_turn(const struct vt_gpu *gpu, const struct shared_image *image, uint32_t expected,
               VkSemaphore wait, VkSemaphore signal)
{
    struct vt_buffer found, next;
    vt_buffer_init(&found, gpu, SHARED_TEXELS * sizeof(uint32_t), 0, VT_MAPPED);
    vt_buffer_init(&next, gpu, SHARED_TEXELS * sizeof(uint32_t), 0, VT_MAPPED);
    for (uint32_t i = 0; i < SHARED_TEXELS; i++)
        ((uint32_t *)next.data)[i] = picture_texel(expected + 1, i);

    const VkBufferImageCopy all = {.imageSubresource = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1},
                                   .imageExtent = {SHARED_WIDTH, SHARED_HEIGHT, 1}};
    VkCommandBuffer commands = vt_gpu_begin(gpu);
    hand_over(commands, image->handle, expected ? GENERAL : VK_IMAGE_LAYOUT_UNDEFINED, image->outside,
              gpu->family);
    vkCmdCopyImageToBuffer(commands, image->handle, GENERAL, found.handle, 1, &all);
    vt_cmd_barrier(commands);
    vkCmdCopyBufferToImage(commands, next.handle, image->handle, GENERAL, 1, &all);
    hand_over(commands, image->handle, GENERAL, gpu->family, image->outside);
    VT_CHECK(vkEndCommandBuffer(commands));
    vt_submit_batch(gpu->queue, (struct vt_batch){.wait = wait, .commands = commands, .signal = signal});
    VT_CHECK(vkQueueWaitIdle(gpu->queue));

    for (uint32_t i = 0; expected && i < SHARED_TEXELS; i++)
        assert_int_equal(((uint32_t *)found.data)[i], picture_texel(expected, i));
    vkFreeCommandBuffers(gpu->device, gpu->pool, 1, &commands);
    vt_buffer_fini(&found, gpu);
    vt_buffer_fini(&next, gpu);
}
