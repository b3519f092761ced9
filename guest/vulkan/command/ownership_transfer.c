/* Barriers that pass a shared image to or from a queue family outside the device. They copy its shadow image,
 * and leave a note for the submission, which keeps OpenGL's copy of a dma-buf in step. */
#include "guest/vulkan/core/object.h"
#include "guest/vulkan/feedback/record.h"
#include "guest/vulkan/resource/formats.h"
#include "guest/vulkan/resource/shared_image.h"

static bool is_external(uint32_t family)
{
    return family == VK_QUEUE_FAMILY_EXTERNAL || family == VK_QUEUE_FAMILY_FOREIGN_EXT;
}

/* It also orders the copy after all before it, and all later commands and the CPU after the copy. */
static void change_layout(VkCommandBuffer commands, VkImage image, VkImageLayout from, VkImageLayout to,
                          VkPipelineStageFlags until)
{
    const VkAccessFlags all = VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT;
    const VkMemoryBarrier memory = {VK_STRUCTURE_TYPE_MEMORY_BARRIER, NULL, VK_ACCESS_MEMORY_WRITE_BIT, all};
    const VkImageMemoryBarrier change = {VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER,
                                         NULL,
                                         VK_ACCESS_MEMORY_WRITE_BIT,
                                         all,
                                         from,
                                         to,
                                         VK_QUEUE_FAMILY_IGNORED,
                                         VK_QUEUE_FAMILY_IGNORED,
                                         image,
                                         {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1}};
    vt_wire_CmdPipelineBarrier(commands, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, until, 0, 1, &memory, 0, NULL, 1,
                               &change);
}

/* The image is in `layout` before and after. */
static void copy_shadow(const struct vt_command_buffer *buffer, VkImage image,
                        const struct vt_shared_image *shared, VkImageLayout layout, bool is_release)
{
    VkCommandBuffer commands = (VkCommandBuffer)buffer;
    uint32_t texel = vt_format_texel_size(vt_slot_of(buffer->base.context, image)->as.image.format);
    const VkBufferImageCopy region = {shared->layout.offset, (uint32_t)(shared->layout.rowPitch / texel),
                                      .imageSubresource = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1},
                                      .imageExtent = {shared->extent.width, shared->extent.height, 1}};
    change_layout(commands, image, layout, VK_IMAGE_LAYOUT_GENERAL, VK_PIPELINE_STAGE_TRANSFER_BIT);
    if (is_release)
        vt_wire_CmdCopyImageToBuffer(commands, image, VK_IMAGE_LAYOUT_GENERAL, shared->rows, 1, &region);
    else
        vt_wire_CmdCopyBufferToImage(commands, shared->rows, image, VK_IMAGE_LAYOUT_GENERAL, 1, &region);
    change_layout(commands, image, VK_IMAGE_LAYOUT_GENERAL, layout,
                  VK_PIPELINE_STAGE_ALL_COMMANDS_BIT | VK_PIPELINE_STAGE_HOST_BIT);
}

/* `layout` is the one on the device's side of the barrier. */
static void transfer(VkCommandBuffer commands, VkImage image, VkImageLayout layout, bool is_release)
{
    struct vt_command_buffer *buffer = (struct vt_command_buffer *)commands;
    const struct vt_shared_image *shared = vt_shared_image_of(buffer->device, image);
    /* Giving back the pixels of an image that was only read could undo its owner's next frame. */
    if (!shared || (is_release && !shared->is_writable))
        return;
    if (shared->rows && layout != VK_IMAGE_LAYOUT_UNDEFINED && layout != VK_IMAGE_LAYOUT_PREINITIALIZED)
        copy_shadow(buffer, image, shared, layout, is_release);
    if (shared->resource)
        vt_write(&buffer->transfers, &(struct vt_transfer){shared->resource, is_release},
                 sizeof(struct vt_transfer));
}

/* Both versions of an image's barrier name their members alike. */
#define RELEASE_ALL(commands, barriers, count)                                                               \
    for (uint32_t i = 0; i < (count); i++) {                                                                 \
        if (is_external((barriers)[i].dstQueueFamilyIndex) &&                                                \
            !is_external((barriers)[i].srcQueueFamilyIndex))                                                 \
            transfer(commands, (barriers)[i].image, (barriers)[i].oldLayout, true);                          \
    }
#define ACQUIRE_ALL(commands, barriers, count)                                                               \
    for (uint32_t i = 0; i < (count); i++) {                                                                 \
        if (is_external((barriers)[i].srcQueueFamilyIndex) &&                                                \
            !is_external((barriers)[i].dstQueueFamilyIndex))                                                 \
            transfer(commands, (barriers)[i].image, (barriers)[i].newLayout, false);                         \
    }

VKAPI_ATTR void VKAPI_CALL vt_CmdPipelineBarrier(
    VkCommandBuffer commandBuffer, VkPipelineStageFlags srcStageMask, VkPipelineStageFlags dstStageMask,
    VkDependencyFlags dependencyFlags, uint32_t memoryBarrierCount, const VkMemoryBarrier *pMemoryBarriers,
    uint32_t bufferMemoryBarrierCount, const VkBufferMemoryBarrier *pBufferMemoryBarriers,
    uint32_t imageMemoryBarrierCount, const VkImageMemoryBarrier *pImageMemoryBarriers)
{
    vt_feedback_flush(commandBuffer);
    RELEASE_ALL(commandBuffer, pImageMemoryBarriers, imageMemoryBarrierCount)
    vt_wire_CmdPipelineBarrier(commandBuffer, srcStageMask, dstStageMask, dependencyFlags, memoryBarrierCount,
                               pMemoryBarriers, bufferMemoryBarrierCount, pBufferMemoryBarriers,
                               imageMemoryBarrierCount, pImageMemoryBarriers);
    ACQUIRE_ALL(commandBuffer, pImageMemoryBarriers, imageMemoryBarrierCount)
}

VKAPI_ATTR void VKAPI_CALL vt_CmdPipelineBarrier2(VkCommandBuffer commandBuffer,
                                                  const VkDependencyInfo *pDependencyInfo)
{
    vt_feedback_flush(commandBuffer);
    RELEASE_ALL(commandBuffer, pDependencyInfo->pImageMemoryBarriers,
                pDependencyInfo->imageMemoryBarrierCount)
    vt_wire_CmdPipelineBarrier2(commandBuffer, pDependencyInfo);
    ACQUIRE_ALL(commandBuffer, pDependencyInfo->pImageMemoryBarriers,
                pDependencyInfo->imageMemoryBarrierCount)
}

VKAPI_ATTR void VKAPI_CALL vt_CmdWaitEvents2(VkCommandBuffer commandBuffer, uint32_t eventCount,
                                             const VkEvent *pEvents, const VkDependencyInfo *pDependencyInfos)
{
    vt_feedback_flush(commandBuffer);
    for (const VkDependencyInfo *info = pDependencyInfos; info < pDependencyInfos + eventCount; info++)
        RELEASE_ALL(commandBuffer, info->pImageMemoryBarriers, info->imageMemoryBarrierCount)
    vt_wire_CmdWaitEvents2(commandBuffer, eventCount, pEvents, pDependencyInfos);
    for (const VkDependencyInfo *info = pDependencyInfos; info < pDependencyInfos + eventCount; info++)
        ACQUIRE_ALL(commandBuffer, info->pImageMemoryBarriers, info->imageMemoryBarrierCount)
}
