/* Fills in the long descriptions of render passes and pipelines with a test's usual values. */
#include "tests/support/vulkan/pipelines.h"

VkShaderModule vt_gpu_create_shader(const struct vt_gpu *gpu, struct vt_spirv code)
{
    const VkShaderModuleCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO,
        .codeSize = code.size,
        .pCode = code.words,
    };
    VkShaderModule module = VK_NULL_HANDLE;
    VT_CHECK(vkCreateShaderModule(gpu->device, &info, NULL, &module));
    return module;
}

VkPipelineShaderStageCreateInfo vt_shader_stage(VkShaderStageFlagBits stage, VkShaderModule module)
{
    return (VkPipelineShaderStageCreateInfo){
        .sType = VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO,
        .stage = stage,
        .module = module,
        .pName = "main",
    };
}

VkPipelineLayout vt_gpu_create_layout(const struct vt_gpu *gpu, VkDescriptorSetLayout set, uint32_t push_size)
{
    const VkPipelineLayoutCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO,
        .setLayoutCount = set ? 1 : 0,
        .pSetLayouts = &set,
        .pushConstantRangeCount = push_size ? 1 : 0,
        .pPushConstantRanges = &(const VkPushConstantRange){VK_SHADER_STAGE_ALL, 0, push_size},
    };
    VkPipelineLayout layout = VK_NULL_HANDLE;
    VT_CHECK(vkCreatePipelineLayout(gpu->device, &info, NULL, &layout));
    return layout;
}

VkPipeline vt_gpu_create_compute(const struct vt_gpu *gpu, VkPipelineLayout layout, struct vt_spirv code)
{
    const VkComputePipelineCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_CREATE_INFO,
        .stage = vt_shader_stage(VK_SHADER_STAGE_COMPUTE_BIT, vt_gpu_create_shader(gpu, code)),
        .layout = layout,
    };
    VkPipeline pipeline = VK_NULL_HANDLE;
    VT_CHECK(vkCreateComputePipelines(gpu->device, VK_NULL_HANDLE, 1, &info, NULL, &pipeline));
    vkDestroyShaderModule(gpu->device, info.stage.module, NULL);
    return pipeline;
}

static VkAttachmentDescription describe_attachment(VkFormat format)
{
    return (VkAttachmentDescription){
        .format = format,
        .samples = VK_SAMPLE_COUNT_1_BIT,
        .loadOp = VK_ATTACHMENT_LOAD_OP_CLEAR,
        .storeOp = VK_ATTACHMENT_STORE_OP_STORE,
        .stencilLoadOp = VK_ATTACHMENT_LOAD_OP_DONT_CARE,
        .stencilStoreOp = VK_ATTACHMENT_STORE_OP_DONT_CARE,
        .initialLayout = VK_IMAGE_LAYOUT_GENERAL,
        .finalLayout = VK_IMAGE_LAYOUT_GENERAL,
    };
}

VkRenderPass vt_gpu_create_pass(const struct vt_gpu *gpu, VkFormat color, VkFormat depth)
{
    bool has_depth = depth != VK_FORMAT_UNDEFINED;
    const VkAttachmentDescription attachments[] = {describe_attachment(color), describe_attachment(depth)};
    const VkAttachmentReference references[] = {{0, VK_IMAGE_LAYOUT_GENERAL}, {1, VK_IMAGE_LAYOUT_GENERAL}};
    const VkSubpassDescription subpass = {
        .colorAttachmentCount = 1,
        .pColorAttachments = &references[0],
        .pDepthStencilAttachment = has_depth ? &references[1] : NULL,
    };
    const VkRenderPassCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_RENDER_PASS_CREATE_INFO,
        .attachmentCount = has_depth ? 2 : 1,
        .pAttachments = attachments,
        .subpassCount = 1,
        .pSubpasses = &subpass,
    };
    VkRenderPass pass = VK_NULL_HANDLE;
    VT_CHECK(vkCreateRenderPass(gpu->device, &info, NULL, &pass));
    return pass;
}

VkFramebuffer vt_gpu_create_framebuffer(const struct vt_gpu *gpu, VkRenderPass pass,
                                        const struct vt_image *color, const struct vt_image *depth)
{
    const VkImageView views[] = {color->view, depth ? depth->view : VK_NULL_HANDLE};
    const VkFramebufferCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_FRAMEBUFFER_CREATE_INFO,
        .renderPass = pass,
        .attachmentCount = depth ? 2 : 1,
        .pAttachments = views,
        .width = color->extent.width,
        .height = color->extent.height,
        .layers = 1,
    };
    VkFramebuffer framebuffer = VK_NULL_HANDLE;
    VT_CHECK(vkCreateFramebuffer(gpu->device, &info, NULL, &framebuffer));
    return framebuffer;
}

void vt_graphics_init(struct vt_graphics *graphics, const struct vt_gpu *gpu, struct vt_spirv vertex,
                      struct vt_spirv fragment, VkExtent2D extent)
{
    *graphics = (struct vt_graphics){
        .info = {.sType = VK_STRUCTURE_TYPE_GRAPHICS_PIPELINE_CREATE_INFO,
                 .stageCount = VT_COUNT(graphics->stages),
                 .pStages = graphics->stages,
                 .pVertexInputState = &graphics->vertex_input,
                 .pInputAssemblyState = &graphics->assembly,
                 .pViewportState = &graphics->viewports,
                 .pRasterizationState = &graphics->raster,
                 .pMultisampleState = &graphics->multisample,
                 .pDepthStencilState = &graphics->depth,
                 .pColorBlendState = &graphics->blend,
                 .pDynamicState = &graphics->dynamic},
        .stages = {vt_shader_stage(VK_SHADER_STAGE_VERTEX_BIT, vt_gpu_create_shader(gpu, vertex)),
                   vt_shader_stage(VK_SHADER_STAGE_FRAGMENT_BIT, vt_gpu_create_shader(gpu, fragment))},
        .vertex_input = {.sType = VK_STRUCTURE_TYPE_PIPELINE_VERTEX_INPUT_STATE_CREATE_INFO},
        .assembly = {.sType = VK_STRUCTURE_TYPE_PIPELINE_INPUT_ASSEMBLY_STATE_CREATE_INFO,
                     .topology = VK_PRIMITIVE_TOPOLOGY_TRIANGLE_STRIP},
        .viewport = {.width = (float)extent.width, .height = (float)extent.height, .maxDepth = 1.0F},
        .scissor = {.extent = extent},
        .viewports = {.sType = VK_STRUCTURE_TYPE_PIPELINE_VIEWPORT_STATE_CREATE_INFO,
                      .viewportCount = 1,
                      .pViewports = &graphics->viewport,
                      .scissorCount = 1,
                      .pScissors = &graphics->scissor},
        .raster = {.sType = VK_STRUCTURE_TYPE_PIPELINE_RASTERIZATION_STATE_CREATE_INFO, .lineWidth = 1.0F},
        .multisample = {.sType = VK_STRUCTURE_TYPE_PIPELINE_MULTISAMPLE_STATE_CREATE_INFO,
                        .rasterizationSamples = VK_SAMPLE_COUNT_1_BIT},
        .depth = {.sType = VK_STRUCTURE_TYPE_PIPELINE_DEPTH_STENCIL_STATE_CREATE_INFO},
        .blend_attachment = {.colorWriteMask = VK_COLOR_COMPONENT_R_BIT | VK_COLOR_COMPONENT_G_BIT |
                                               VK_COLOR_COMPONENT_B_BIT | VK_COLOR_COMPONENT_A_BIT},
        .blend = {.sType = VK_STRUCTURE_TYPE_PIPELINE_COLOR_BLEND_STATE_CREATE_INFO,
                  .attachmentCount = 1,
                  .pAttachments = &graphics->blend_attachment},
        .dynamic = {.sType = VK_STRUCTURE_TYPE_PIPELINE_DYNAMIC_STATE_CREATE_INFO},
    };
}

VkPipeline vt_graphics_create(const struct vt_graphics *graphics, const struct vt_gpu *gpu)
{
    VkPipeline pipeline = VK_NULL_HANDLE;
    VT_CHECK(vkCreateGraphicsPipelines(gpu->device, VK_NULL_HANDLE, 1, &graphics->info, NULL, &pipeline));
    return pipeline;
}

void vt_graphics_fini(struct vt_graphics *graphics, const struct vt_gpu *gpu)
{
    for (size_t i = 0; i < VT_COUNT(graphics->stages); i++)
        vkDestroyShaderModule(gpu->device, graphics->stages[i].module, NULL);
}

VkDescriptorSetLayout vt_gpu_create_set_layout(const struct vt_gpu *gpu,
                                               VkDescriptorSetLayoutCreateFlags flags,
                                               const VkDescriptorSetLayoutBinding *bindings, uint32_t count)
{
    const VkDescriptorSetLayoutCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO,
        .flags = flags,
        .bindingCount = count,
        .pBindings = bindings,
    };
    VkDescriptorSetLayout layout = VK_NULL_HANDLE;
    VT_CHECK(vkCreateDescriptorSetLayout(gpu->device, &info, NULL, &layout));
    return layout;
}

VkDescriptorPool vt_gpu_create_descriptor_pool(const struct vt_gpu *gpu,
                                               const VkDescriptorSetLayoutBinding *bindings, uint32_t count,
                                               uint32_t sets)
{
    VkDescriptorPoolInlineUniformBlockCreateInfo blocks = {
        VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_INLINE_UNIFORM_BLOCK_CREATE_INFO};
    VkDescriptorPoolSize sizes[16];
    assert_in_range(count, 1, VT_COUNT(sizes));
    for (uint32_t i = 0; i < count; i++) {
        sizes[i] = (VkDescriptorPoolSize){bindings[i].descriptorType, bindings[i].descriptorCount * sets};
        if (sizes[i].type == VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK)
            blocks.maxInlineUniformBlockBindings += sets;
    }
    const VkDescriptorPoolCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_CREATE_INFO,
        .pNext = blocks.maxInlineUniformBlockBindings ? &blocks : NULL,
        .flags = VK_DESCRIPTOR_POOL_CREATE_FREE_DESCRIPTOR_SET_BIT,
        .maxSets = sets,
        .poolSizeCount = count,
        .pPoolSizes = sizes,
    };
    VkDescriptorPool pool = VK_NULL_HANDLE;
    VT_CHECK(vkCreateDescriptorPool(gpu->device, &info, NULL, &pool));
    return pool;
}

VkDescriptorSet vt_gpu_allocate_set(const struct vt_gpu *gpu, VkDescriptorPool pool,
                                    VkDescriptorSetLayout layout)
{
    const VkDescriptorSetAllocateInfo info = {VK_STRUCTURE_TYPE_DESCRIPTOR_SET_ALLOCATE_INFO, NULL, pool, 1,
                                              &layout};
    VkDescriptorSet set = VK_NULL_HANDLE;
    VT_CHECK(vkAllocateDescriptorSets(gpu->device, &info, &set));
    return set;
}

VkSampler vt_gpu_create_sampler(const struct vt_gpu *gpu, VkSamplerAddressMode mode)
{
    const VkSamplerCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_SAMPLER_CREATE_INFO,
        .addressModeU = mode,
        .addressModeV = mode,
    };
    VkSampler sampler = VK_NULL_HANDLE;
    VT_CHECK(vkCreateSampler(gpu->device, &info, NULL, &sampler));
    return sampler;
}
