/* Render passes and graphics pipelines, where a driver indexes one array by another's count, or a table of
 * its own by the guest's numbers. */
#include "host/worker/core/call.h"

#define LIMITS(call) (&(call)->worker->driver.properties.limits)

void vt_run_CreateRenderPass(struct vt_call *call, struct vt_args_CreateRenderPass *args)
{
    call->created[0]->as.render_pass.attachment_count = args->pCreateInfo->attachmentCount;
    vt_call_driver(call, args);
}

void vt_run_CreateRenderPass2(struct vt_call *call, struct vt_args_CreateRenderPass2 *args)
{
    call->created[0]->as.render_pass.attachment_count = args->pCreateInfo->attachmentCount;
    vt_call_driver(call, args);
}

static bool agrees_with_pass(struct vt_call *call, uint32_t attachment_count)
{
    if (attachment_count == vt_call_object(call, VT_HANDLE_RenderPass)->as.render_pass.attachment_count)
        return true;
    vt_call_fail(call, "attachmentCount disagrees with the render pass");
    return false;
}

void vt_run_CreateFramebuffer(struct vt_call *call, struct vt_args_CreateFramebuffer *args)
{
    const VkFramebufferCreateInfo *info = args->pCreateInfo;
    call->created[0]->as.framebuffer.attachment_count = info->attachmentCount;
    call->created[0]->as.framebuffer.is_imageless = info->flags & VK_FRAMEBUFFER_CREATE_IMAGELESS_BIT;
    if (agrees_with_pass(call, info->attachmentCount))
        vt_call_driver(call, args);
}

static void begin_pass(struct vt_call *call, void *args, VkRenderPassBeginInfo *info)
{
    const struct vt_object *framebuffer = vt_call_object(call, VT_HANDLE_Framebuffer);
    uint32_t count = framebuffer->as.framebuffer.attachment_count;
    const VkRenderPassAttachmentBeginInfo *views =
        vt_find_struct(info->pNext, VK_STRUCTURE_TYPE_RENDER_PASS_ATTACHMENT_BEGIN_INFO);
    uint32_t view_count = views ? views->attachmentCount : 0;
    /* An attachment that is not cleared needs no clear value, so those are padded rather than refused. */
    if (agrees_with_pass(call, count) &&
        (!(view_count || framebuffer->as.framebuffer.is_imageless) || agrees_with_pass(call, view_count)) &&
        vt_call_pad(call, &info->pClearValues, &(uint32_t){info->clearValueCount}, count,
                    sizeof(VkClearValue)))
        vt_call_driver(call, args);
}

void vt_run_CmdBeginRenderPass(struct vt_call *call, struct vt_args_CmdBeginRenderPass *args)
{
    begin_pass(call, args, (VkRenderPassBeginInfo *)args->pRenderPassBegin);
}

void vt_run_CmdBeginRenderPass2(struct vt_call *call, struct vt_args_CmdBeginRenderPass2 *args)
{
    begin_pass(call, args, (VkRenderPassBeginInfo *)args->pRenderPassBegin);
}

/* Both versions of the descriptions name their members alike. */
#define VERTEX_INPUT_FITS(limits, input)                                                                     \
    ({                                                                                                       \
        bool fits = true;                                                                                    \
        for (uint32_t n = 0; n < (input)->vertexBindingDescriptionCount; n++)                                \
            fits &= (input)->pVertexBindingDescriptions[n].binding < (limits)->maxVertexInputBindings;       \
        for (uint32_t n = 0; n < (input)->vertexAttributeDescriptionCount; n++)                              \
            fits &= (input)->pVertexAttributeDescriptions[n].binding < (limits)->maxVertexInputBindings &&   \
                    (input)->pVertexAttributeDescriptions[n].location < (limits)->maxVertexInputAttributes;  \
        fits;                                                                                                \
    })

void vt_run_CmdSetVertexInputEXT(struct vt_call *call, struct vt_args_CmdSetVertexInputEXT *args)
{
    if (VERTEX_INPUT_FITS(LIMITS(call), args))
        vt_call_driver(call, args);
    else
        vt_call_fail(call, "a binding or a location is past the device's limit");
}

static uint32_t count_in_extension(const VkBaseInStructure *item)
{
    switch (item->sType) {
    case VK_STRUCTURE_TYPE_PIPELINE_VIEWPORT_W_SCALING_STATE_CREATE_INFO_NV:
        return ((const VkPipelineViewportWScalingStateCreateInfoNV *)item)->viewportCount;
    case VK_STRUCTURE_TYPE_PIPELINE_VIEWPORT_SWIZZLE_STATE_CREATE_INFO_NV:
        return ((const VkPipelineViewportSwizzleStateCreateInfoNV *)item)->viewportCount;
    case VK_STRUCTURE_TYPE_PIPELINE_VIEWPORT_EXCLUSIVE_SCISSOR_STATE_CREATE_INFO_NV:
        return ((const VkPipelineViewportExclusiveScissorStateCreateInfoNV *)item)->exclusiveScissorCount;
    case VK_STRUCTURE_TYPE_PIPELINE_VIEWPORT_SHADING_RATE_IMAGE_STATE_CREATE_INFO_NV:
        return ((const VkPipelineViewportShadingRateImageStateCreateInfoNV *)item)->viewportCount;
    default:
        return 0;
    }
}

/* The length of the longest of its arrays. */
static uint32_t count_viewports(const VkPipelineViewportStateCreateInfo *state)
{
    uint32_t count = VT_MAX(state->viewportCount, state->scissorCount);
    VT_FOREACH_STRUCT (item, state->pNext)
        count = VT_MAX(count, count_in_extension(item));
    return count;
}

static bool prepare_pipeline(struct vt_call *call, const VkGraphicsPipelineCreateInfo *info)
{
    const VkPhysicalDeviceLimits *limits = LIMITS(call);
    const VkPipelineViewportStateCreateInfo *viewports = info->pViewportState;
    const VkPipelineColorBlendStateCreateInfo *blend = info->pColorBlendState;
    if ((info->pVertexInputState && !VERTEX_INPUT_FITS(limits, info->pVertexInputState)) ||
        (viewports && count_viewports(viewports) > limits->maxViewports) ||
        (blend && blend->attachmentCount > limits->maxColorAttachments)) {
        vt_call_fail(call, "its vertex input, viewports or attachments are past the device's limits");
        return false;
    }
    VkPipelineColorWriteCreateInfoEXT *writes =
        blend ? vt_find_struct(blend->pNext, VK_STRUCTURE_TYPE_PIPELINE_COLOR_WRITE_CREATE_INFO_EXT) : NULL;
    return !writes || vt_call_pad(call, &writes->pColorWriteEnables, &(uint32_t){writes->attachmentCount},
                                  blend->attachmentCount, sizeof(VkBool32));
}

void vt_run_CreateGraphicsPipelines(struct vt_call *call, struct vt_args_CreateGraphicsPipelines *args)
{
    for (uint32_t i = 0; i < args->createInfoCount; i++) {
        if (!prepare_pipeline(call, &args->pCreateInfos[i]))
            return;
    }
    vt_call_driver(call, args);
}
