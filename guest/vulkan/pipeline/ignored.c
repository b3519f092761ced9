/* Which pointers and handles the specification tells a driver to ignore, and the state that decides it:
 * what each subpass uses, and whether a pipeline library discards its primitives. */
#include "guest/vulkan/pipeline/ignored.h"

#include "guest/vulkan/core/object.h"
#include "guest/vulkan/feedback/record.h"

enum subpass_use {
    USES_COLOR = 1,
    USES_DEPTH_STENCIL = 2,
};

#define VERTEX_INPUT VK_GRAPHICS_PIPELINE_LIBRARY_VERTEX_INPUT_INTERFACE_BIT_EXT
#define PRE_RASTERIZATION VK_GRAPHICS_PIPELINE_LIBRARY_PRE_RASTERIZATION_SHADERS_BIT_EXT
#define FRAGMENT_SHADER VK_GRAPHICS_PIPELINE_LIBRARY_FRAGMENT_SHADER_BIT_EXT
#define FRAGMENT_OUTPUT VK_GRAPHICS_PIPELINE_LIBRARY_FRAGMENT_OUTPUT_INTERFACE_BIT_EXT

static const struct {
    VkDynamicState state;
    uint32_t ignored;
} replaced_by_dynamic_state[] = {
    {VK_DYNAMIC_STATE_VIEWPORT, VT_IGNORE_VIEWPORTS},
    {VK_DYNAMIC_STATE_VIEWPORT_WITH_COUNT, VT_IGNORE_VIEWPORTS},
    {VK_DYNAMIC_STATE_SCISSOR, VT_IGNORE_SCISSORS},
    {VK_DYNAMIC_STATE_SCISSOR_WITH_COUNT, VT_IGNORE_SCISSORS},
    {VK_DYNAMIC_STATE_VERTEX_INPUT_EXT, VT_IGNORE_VERTEX_INPUT},
    {VK_DYNAMIC_STATE_SAMPLE_MASK_EXT, VT_IGNORE_SAMPLE_MASK},
    {VK_DYNAMIC_STATE_COLOR_WRITE_ENABLE_EXT, VT_IGNORE_COLOR_WRITES},
    {VK_DYNAMIC_STATE_DISCARD_RECTANGLE_EXT, VT_IGNORE_DISCARD_RECTANGLES},
    {VK_DYNAMIC_STATE_SAMPLE_LOCATIONS_EXT, VT_IGNORE_SAMPLE_LOCATIONS},
    {VK_DYNAMIC_STATE_VIEWPORT_W_SCALING_NV, VT_IGNORE_W_SCALINGS},
    {VK_DYNAMIC_STATE_VIEWPORT_SWIZZLE_NV, VT_IGNORE_SWIZZLES},
    {VK_DYNAMIC_STATE_EXCLUSIVE_SCISSOR_NV, VT_IGNORE_EXCLUSIVE_SCISSORS},
    {VK_DYNAMIC_STATE_VIEWPORT_SHADING_RATE_PALETTE_NV, VT_IGNORE_RATE_PALETTES},
    {VK_DYNAMIC_STATE_COVERAGE_MODULATION_TABLE_NV, VT_IGNORE_COVERAGE_TABLE},
#ifdef VK_EXT_depth_clamp_control
    {VK_DYNAMIC_STATE_DEPTH_CLAMP_RANGE_EXT, VT_IGNORE_DEPTH_CLAMP_RANGE},
#endif
};

static bool is_dynamic(const VkGraphicsPipelineCreateInfo *info, VkDynamicState state)
{
    for (uint32_t i = 0; info->pDynamicState && i < info->pDynamicState->dynamicStateCount; i++) {
        if (info->pDynamicState->pDynamicStates[i] == state)
            return true;
    }
    return false;
}

static const VkPipelineLibraryCreateInfoKHR *find_libraries(const VkGraphicsPipelineCreateInfo *info)
{
    return vt_find_struct(info->pNext, VK_STRUCTURE_TYPE_PIPELINE_LIBRARY_CREATE_INFO_KHR);
}

static uint64_t find_flags(VkPipelineCreateFlags flags, const void *chain)
{
#ifdef VK_KHR_maintenance5
    const VkPipelineCreateFlags2CreateInfoKHR *flags2 =
        vt_find_struct(chain, VK_STRUCTURE_TYPE_PIPELINE_CREATE_FLAGS_2_CREATE_INFO_KHR);
    if (flags2)
        return flags2->flags;
#endif
    return flags;
}

/* The descriptions of all kinds of pipeline begin alike. */
static uint32_t ignored_as_base(const VkComputePipelineCreateInfo *info)
{
    return find_flags(info->flags, info->pNext) & VK_PIPELINE_CREATE_DERIVATIVE_BIT ? 0
                                                                                    : VT_IGNORE_BASE_PIPELINE;
}

/* The parts of a pipeline that this structure itself defines. */
static VkGraphicsPipelineLibraryFlagsEXT find_parts(const VkGraphicsPipelineCreateInfo *info)
{
    const VkGraphicsPipelineLibraryCreateInfoEXT *parts =
        vt_find_struct(info->pNext, VK_STRUCTURE_TYPE_GRAPHICS_PIPELINE_LIBRARY_CREATE_INFO_EXT);
    if (parts)
        return parts->flags;
    uint64_t flags = find_flags(info->flags, info->pNext);
    const VkPipelineLibraryCreateInfoKHR *libraries = find_libraries(info);
    if ((flags & VK_PIPELINE_CREATE_LIBRARY_BIT_KHR) || (libraries && libraries->libraryCount))
        return 0;
    return VERTEX_INPUT | PRE_RASTERIZATION | FRAGMENT_SHADER | FRAGMENT_OUTPUT;
}

bool vt_pipeline_discards(struct vt_context *context, const VkGraphicsPipelineCreateInfo *info)
{
    if (find_parts(info) & PRE_RASTERIZATION)
        return !is_dynamic(info, VK_DYNAMIC_STATE_RASTERIZER_DISCARD_ENABLE) && info->pRasterizationState &&
               info->pRasterizationState->rasterizerDiscardEnable;
    const VkPipelineLibraryCreateInfoKHR *libraries = find_libraries(info);
    for (uint32_t i = 0; libraries && i < libraries->libraryCount; i++) {
        if (vt_slot_of(context, libraries->pLibraries[i])->as.pipeline_discards)
            return true;
    }
    return false;
}

static uint32_t find_attachment_use(struct vt_context *context, const VkGraphicsPipelineCreateInfo *info,
                                    VkGraphicsPipelineLibraryFlagsEXT parts)
{
    if (info->renderPass)
        return ((const uint8_t *)vt_slot_of(context, info->renderPass)->state)[info->subpass];
    /* A fragment shader on its own cannot know the formats, and always has depth and stencil state. */
    if (!(parts & FRAGMENT_OUTPUT))
        return USES_DEPTH_STENCIL;
    const VkPipelineRenderingCreateInfo *formats =
        vt_find_struct(info->pNext, VK_STRUCTURE_TYPE_PIPELINE_RENDERING_CREATE_INFO);
    if (!formats)
        return 0;
    return (formats->colorAttachmentCount ? USES_COLOR : 0) |
           (formats->depthAttachmentFormat || formats->stencilAttachmentFormat ? USES_DEPTH_STENCIL : 0);
}

static uint32_t ignored_as_dynamic(const VkGraphicsPipelineCreateInfo *info)
{
    uint32_t ignored = 0;
    for (size_t i = 0; i < VT_COUNT(replaced_by_dynamic_state); i++) {
        if (is_dynamic(info, replaced_by_dynamic_state[i].state))
            ignored |= replaced_by_dynamic_state[i].ignored;
    }
    if (is_dynamic(info, VK_DYNAMIC_STATE_COLOR_BLEND_ENABLE_EXT) &&
        is_dynamic(info, VK_DYNAMIC_STATE_COLOR_BLEND_EQUATION_EXT) &&
        is_dynamic(info, VK_DYNAMIC_STATE_COLOR_WRITE_MASK_EXT))
        ignored |= VT_IGNORE_BLEND_ATTACHMENTS;
    return ignored;
}

static uint32_t ignored_in_pipeline(struct vt_context *context, const VkGraphicsPipelineCreateInfo *info)
{
    VkGraphicsPipelineLibraryFlagsEXT parts = find_parts(info);
    uint32_t ignored = ignored_as_dynamic(info);
    if (!(parts & (PRE_RASTERIZATION | FRAGMENT_SHADER)))
        ignored |= VT_IGNORE_STAGES;
    if (!(parts & FRAGMENT_OUTPUT) || info->renderPass)
        ignored |= VT_IGNORE_COLOR_FORMATS;

    VkShaderStageFlags stages = 0;
    for (uint32_t i = 0; (parts & PRE_RASTERIZATION) && i < info->stageCount; i++)
        stages |= info->pStages[i].stage;
    if (!(parts & VERTEX_INPUT) || (stages & VK_SHADER_STAGE_MESH_BIT_EXT))
        ignored |= VT_IGNORE_VERTEX_INPUT | VT_IGNORE_INPUT_ASSEMBLY;
    if (!(stages & VK_SHADER_STAGE_TESSELLATION_CONTROL_BIT))
        ignored |= VT_IGNORE_TESSELLATION;
    if (!(parts & PRE_RASTERIZATION))
        ignored |= VT_IGNORE_RASTERIZATION | VT_IGNORE_VIEWPORT_STATE;

    if (vt_pipeline_discards(context, info)) {
        ignored |= VT_IGNORE_VIEWPORT_STATE;
        parts &= ~(VkGraphicsPipelineLibraryFlagsEXT)(FRAGMENT_SHADER | FRAGMENT_OUTPUT);
    }
    if (!(parts & (FRAGMENT_SHADER | FRAGMENT_OUTPUT)))
        return ignored | VT_IGNORE_MULTISAMPLE | VT_IGNORE_DEPTH_STENCIL | VT_IGNORE_COLOR_BLEND;
    uint32_t use = find_attachment_use(context, info, parts);
    if (!(parts & FRAGMENT_SHADER) || !(use & USES_DEPTH_STENCIL))
        ignored |= VT_IGNORE_DEPTH_STENCIL;
    if (!(parts & FRAGMENT_OUTPUT) || !(use & USES_COLOR))
        ignored |= VT_IGNORE_COLOR_BLEND;
    return ignored;
}

static uint32_t ignored_at_begin(const struct vt_args_BeginCommandBuffer *args)
{
    if (!((const struct vt_command_buffer *)args->commandBuffer)->is_secondary)
        return VT_IGNORE_INHERITANCE;
    const VkCommandBufferInheritanceInfo *inherited = args->pBeginInfo->pInheritanceInfo;
    if (!inherited || !(args->pBeginInfo->flags & VK_COMMAND_BUFFER_USAGE_RENDER_PASS_CONTINUE_BIT))
        return VT_IGNORE_RENDER_PASS | VT_IGNORE_FRAMEBUFFER | VT_IGNORE_COLOR_FORMATS;
    return inherited->renderPass ? VT_IGNORE_COLOR_FORMATS : VT_IGNORE_FRAMEBUFFER;
}

uint32_t vt_find_ignored(void *context, const struct vt_layout *layout, const void *value)
{
    if (layout->stype == VK_STRUCTURE_TYPE_GRAPHICS_PIPELINE_CREATE_INFO)
        return ignored_in_pipeline(context, value) | ignored_as_base(value);
    if (layout->stype == VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_CREATE_INFO ||
        layout->stype == VK_STRUCTURE_TYPE_RAY_TRACING_PIPELINE_CREATE_INFO_KHR)
        return ignored_as_base(value);
    if (layout == vt_commands[VT_OP_BeginCommandBuffer].layout)
        return ignored_at_begin(value);
    return VT_IGNORE_TARGET_SET; /* the other scopes push descriptors */
}

/* Both versions of VkSubpassDescription name their members alike. */
#define NOTE_USES(uses, info)                                                                                \
    for (uint32_t s = 0; (uses) && s < (info)->subpassCount; s++) {                                          \
        const __typeof__(*(info)->pSubpasses) *subpass = &(info)->pSubpasses[s];                             \
        for (uint32_t c = 0; c < subpass->colorAttachmentCount; c++)                                         \
            (uses)[s] |= subpass->pColorAttachments[c].attachment != VK_ATTACHMENT_UNUSED ? USES_COLOR : 0;  \
        if (subpass->pDepthStencilAttachment &&                                                              \
            subpass->pDepthStencilAttachment->attachment != VK_ATTACHMENT_UNUSED)                            \
            (uses)[s] |= USES_DEPTH_STENCIL;                                                                 \
    }

VKAPI_ATTR VkResult VKAPI_CALL vt_CreateRenderPass(VkDevice device, const VkRenderPassCreateInfo *pCreateInfo,
                                                   const VkAllocationCallbacks *pAllocator,
                                                   VkRenderPass *pRenderPass)
{
    uint8_t *uses = vt_state_create(device, pAllocator, pCreateInfo->subpassCount);
    NOTE_USES(uses, pCreateInfo)
    const VkRenderPassMultiviewCreateInfo *views =
        vt_find_struct(pCreateInfo->pNext, VK_STRUCTURE_TYPE_RENDER_PASS_MULTIVIEW_CREATE_INFO);
    for (uint32_t i = 0; views && i < views->subpassCount; i++)
        vt_feedback_note_views(device, views->pViewMasks[i]);
    VkResult result =
        uses ? vt_wire_CreateRenderPass(device, pCreateInfo, NULL, pRenderPass) : VK_ERROR_OUT_OF_HOST_MEMORY;
    return vt_state_attach(device, pAllocator, uses, result, pRenderPass);
}

VKAPI_ATTR VkResult VKAPI_CALL vt_CreateRenderPass2(VkDevice device,
                                                    const VkRenderPassCreateInfo2 *pCreateInfo,
                                                    const VkAllocationCallbacks *pAllocator,
                                                    VkRenderPass *pRenderPass)
{
    uint8_t *uses = vt_state_create(device, pAllocator, pCreateInfo->subpassCount);
    NOTE_USES(uses, pCreateInfo)
    for (uint32_t i = 0; i < pCreateInfo->subpassCount; i++)
        vt_feedback_note_views(device, pCreateInfo->pSubpasses[i].viewMask);
    VkResult result = uses ? vt_wire_CreateRenderPass2(device, pCreateInfo, NULL, pRenderPass)
                           : VK_ERROR_OUT_OF_HOST_MEMORY;
    return vt_state_attach(device, pAllocator, uses, result, pRenderPass);
}

VKAPI_ATTR void VKAPI_CALL vt_DestroyRenderPass(VkDevice device, VkRenderPass renderPass,
                                                const VkAllocationCallbacks *pAllocator)
{
    vt_state_destroy(device, pAllocator, VT_ID(renderPass));
    vt_wire_DestroyRenderPass(device, renderPass, NULL);
}
