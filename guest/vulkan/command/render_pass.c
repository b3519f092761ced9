/* The commands that begin, advance and end a render pass, around which feedback has to be written. */
#include "guest/vulkan/core/entrypoints.h"
#include "guest/vulkan/feedback/record.h"

static void begin(VkCommandBuffer commands, bool suspends)
{
    struct vt_command_buffer *buffer = (struct vt_command_buffer *)commands;
    vt_feedback_flush(commands);
    buffer->feedback.is_in_pass = true;
    buffer->feedback.suspends_pass = suspends;
}

/* No command may stand between a suspended pass and the one that resumes it. */
static void end(VkCommandBuffer commands)
{
    struct vt_command_buffer *buffer = (struct vt_command_buffer *)commands;
    buffer->feedback.is_in_pass = buffer->feedback.suspends_pass;
    vt_feedback_flush(commands);
}

VKAPI_ATTR void VKAPI_CALL vt_CmdBeginRenderPass(VkCommandBuffer commandBuffer,
                                                 const VkRenderPassBeginInfo *pRenderPassBegin,
                                                 VkSubpassContents contents)
{
    begin(commandBuffer, false);
    vt_wire_CmdBeginRenderPass(commandBuffer, pRenderPassBegin, contents);
}

VKAPI_ATTR void VKAPI_CALL vt_CmdBeginRenderPass2(VkCommandBuffer commandBuffer,
                                                  const VkRenderPassBeginInfo *pRenderPassBegin,
                                                  const VkSubpassBeginInfo *pSubpassBeginInfo)
{
    begin(commandBuffer, false);
    vt_wire_CmdBeginRenderPass2(commandBuffer, pRenderPassBegin, pSubpassBeginInfo);
}

VKAPI_ATTR void VKAPI_CALL vt_CmdBeginRendering(VkCommandBuffer commandBuffer,
                                                const VkRenderingInfo *pRenderingInfo)
{
    vt_feedback_note_views(((struct vt_command_buffer *)commandBuffer)->device, pRenderingInfo->viewMask);
    begin(commandBuffer, pRenderingInfo->flags & VK_RENDERING_SUSPENDING_BIT);
    vt_wire_CmdBeginRendering(commandBuffer, pRenderingInfo);
}

VKAPI_ATTR void VKAPI_CALL vt_CmdNextSubpass(VkCommandBuffer commandBuffer, VkSubpassContents contents)
{
    vt_feedback_flush(commandBuffer);
    vt_wire_CmdNextSubpass(commandBuffer, contents);
}

VKAPI_ATTR void VKAPI_CALL vt_CmdNextSubpass2(VkCommandBuffer commandBuffer,
                                              const VkSubpassBeginInfo *pSubpassBeginInfo,
                                              const VkSubpassEndInfo *pSubpassEndInfo)
{
    vt_feedback_flush(commandBuffer);
    vt_wire_CmdNextSubpass2(commandBuffer, pSubpassBeginInfo, pSubpassEndInfo);
}

VKAPI_ATTR void VKAPI_CALL vt_CmdEndRenderPass(VkCommandBuffer commandBuffer)
{
    vt_wire_CmdEndRenderPass(commandBuffer);
    end(commandBuffer);
}

VKAPI_ATTR void VKAPI_CALL vt_CmdEndRenderPass2(VkCommandBuffer commandBuffer,
                                                const VkSubpassEndInfo *pSubpassEndInfo)
{
    vt_wire_CmdEndRenderPass2(commandBuffer, pSubpassEndInfo);
    end(commandBuffer);
}

VKAPI_ATTR void VKAPI_CALL vt_CmdEndRendering(VkCommandBuffer commandBuffer)
{
    vt_wire_CmdEndRendering(commandBuffer);
    end(commandBuffer);
}

#ifdef VK_EXT_fragment_density_map_offset
VKAPI_ATTR void VKAPI_CALL vt_CmdEndRendering2EXT(VkCommandBuffer commandBuffer,
                                                  const VkRenderingEndInfoEXT *pRenderingEndInfo)
{
    vt_wire_CmdEndRendering2EXT(commandBuffer, pRenderingEndInfo);
    end(commandBuffer);
}
#endif
