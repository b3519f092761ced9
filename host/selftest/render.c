/* Draws a triangle with a texture that is linear and mapped, as vkcube's is, and reads the picture back. */
#include "host/selftest/fixture.h"

#define SIDE VT_SELF_TEST_SIDE
#define TEXTURE_SIDE 60u /* so that most drivers pad its rows */
#define FORMAT VK_FORMAT_R8G8B8A8_UNORM
#define GENERAL VK_IMAGE_LAYOUT_GENERAL
#define SAMPLED VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER

static const uint32_t vertex_code[] = {
#include "host/selftest/scene.vert.inc"
};
static const uint32_t fragment_code[] = {
#include "host/selftest/scene.frag.inc"
};

struct scene {
    VkImage texture;
    VkDescriptorImageInfo sampled;
    VkDescriptorSetLayout set_layout;
    VkDescriptorSet set;
    VkRenderPass pass;
    VkFramebuffer framebuffer;
    VkPipelineLayout layout;
    VkPipeline pipeline;
};

static VkImageCreateInfo describe_image(uint32_t side, VkImageUsageFlags usage)
{
    return (VkImageCreateInfo){VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
                               NULL,
                               0,
                               VK_IMAGE_TYPE_2D,
                               FORMAT,
                               {side, side, 1},
                               1,
                               1,
                               VK_SAMPLE_COUNT_1_BIT,
                               .usage = usage};
}

static bool create_view(struct vt_fixture *fixture, VkImage image, VkImageView *view)
{
    const VkImageViewCreateInfo info = {VK_STRUCTURE_TYPE_IMAGE_VIEW_CREATE_INFO,
                                        NULL,
                                        0,
                                        image,
                                        VK_IMAGE_VIEW_TYPE_2D,
                                        FORMAT,
                                        .subresourceRange = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1}};
    return VT_FIXTURE_TRY(fixture, vkCreateImageView, fixture->device, &info, NULL, view);
}

static bool create_texture(struct vt_fixture *fixture, struct scene *scene)
{
    VkImageCreateInfo info = describe_image(TEXTURE_SIDE, VK_IMAGE_USAGE_SAMPLED_BIT);
    info.tiling = VK_IMAGE_TILING_LINEAR;
    info.initialLayout = VK_IMAGE_LAYOUT_PREINITIALIZED;
    void *data;
    scene->texture = vt_fixture_create_image(fixture, &info, &data);
    if (!scene->texture)
        return false;
    VkSubresourceLayout layout;
    VT_FIXTURE_PROC(fixture, vkGetImageSubresourceLayout)
    (fixture->device, scene->texture, &(VkImageSubresource){VK_IMAGE_ASPECT_COLOR_BIT}, &layout);
    for (uint32_t y = 0; y < TEXTURE_SIDE; y++) {
        uint32_t *row = (uint32_t *)((char *)data + layout.offset + y * layout.rowPitch);
        for (uint32_t x = 0; x < TEXTURE_SIDE; x++)
            row[x] = 4 * x | 4 * y << 8 | ((x / 6 + y / 6) % 2 ? 0xff0000 : 0x400000);
    }
    const VkSamplerCreateInfo sampler = {VK_STRUCTURE_TYPE_SAMPLER_CREATE_INFO};
    scene->sampled.imageLayout = GENERAL;
    return create_view(fixture, scene->texture, &scene->sampled.imageView) &&
           VT_FIXTURE_TRY(fixture, vkCreateSampler, fixture->device, &sampler, NULL, &scene->sampled.sampler);
}

static bool create_set(struct vt_fixture *fixture, struct scene *scene)
{
    const VkDescriptorSetLayoutBinding binding = {0, SAMPLED, 1, VK_SHADER_STAGE_FRAGMENT_BIT};
    const VkDescriptorSetLayoutCreateInfo layout = {VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO, NULL,
                                                    0, 1, &binding};
    const VkDescriptorPoolCreateInfo pool = {
        VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_CREATE_INFO, NULL, 0, 1, 1, &(VkDescriptorPoolSize){SAMPLED, 1}};
    VkDescriptorSetAllocateInfo set = {VK_STRUCTURE_TYPE_DESCRIPTOR_SET_ALLOCATE_INFO,
                                       .descriptorSetCount = 1, .pSetLayouts = &scene->set_layout};
    if (!VT_FIXTURE_TRY(fixture, vkCreateDescriptorSetLayout, fixture->device, &layout, NULL,
                        &scene->set_layout) ||
        !VT_FIXTURE_TRY(fixture, vkCreateDescriptorPool, fixture->device, &pool, NULL, &set.descriptorPool) ||
        !VT_FIXTURE_TRY(fixture, vkAllocateDescriptorSets, fixture->device, &set, &scene->set))
        return false;
    const VkWriteDescriptorSet write = {
        VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET, NULL, scene->set, 0, 0, 1, SAMPLED, &scene->sampled};
    VT_FIXTURE_PROC(fixture, vkUpdateDescriptorSets)(fixture->device, 1, &write, 0, NULL);
    return true;
}

static bool create_target(struct vt_fixture *fixture, struct scene *scene)
{
    const VkImageCreateInfo image =
        describe_image(SIDE, VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT | VK_IMAGE_USAGE_TRANSFER_SRC_BIT);
    const VkAttachmentDescription attachment = {0,
                                                FORMAT,
                                                VK_SAMPLE_COUNT_1_BIT,
                                                VK_ATTACHMENT_LOAD_OP_CLEAR,
                                                .initialLayout = GENERAL,
                                                .finalLayout = GENERAL};
    const VkSubpassDescription subpass = {.colorAttachmentCount = 1,
                                          .pColorAttachments = &(VkAttachmentReference){0, GENERAL}};
    const VkRenderPassCreateInfo pass = {
        VK_STRUCTURE_TYPE_RENDER_PASS_CREATE_INFO, NULL, 0, 1, &attachment, 1, &subpass};
    VkImageView view;
    fixture->picture = vt_fixture_create_image(fixture, &image, NULL);
    if (!create_view(fixture, fixture->picture, &view) ||
        !VT_FIXTURE_TRY(fixture, vkCreateRenderPass, fixture->device, &pass, NULL, &scene->pass))
        return false;
    const VkFramebufferCreateInfo framebuffer = {
        VK_STRUCTURE_TYPE_FRAMEBUFFER_CREATE_INFO, NULL, 0, scene->pass, 1, &view, SIDE, SIDE, 1};
    return VT_FIXTURE_TRY(fixture, vkCreateFramebuffer, fixture->device, &framebuffer, NULL,
                          &scene->framebuffer);
}

static bool create_stage(struct vt_fixture *fixture, VkShaderStageFlagBits kind, const uint32_t *code,
                         size_t size, VkPipelineShaderStageCreateInfo *stage)
{
    const VkShaderModuleCreateInfo module = {VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO, NULL, 0, size,
                                             code};
    *stage = (VkPipelineShaderStageCreateInfo){VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO,
                                               .stage = kind, .pName = "main"};
    return VT_FIXTURE_TRY(fixture, vkCreateShaderModule, fixture->device, &module, NULL, &stage->module);
}

static bool create_pipeline(struct vt_fixture *fixture, struct scene *scene)
{
    const VkPipelineLayoutCreateInfo layout = {VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO, NULL, 0, 1,
                                               &scene->set_layout};
    VkPipelineShaderStageCreateInfo stages[2];
    if (!VT_FIXTURE_TRY(fixture, vkCreatePipelineLayout, fixture->device, &layout, NULL, &scene->layout) ||
        !create_stage(fixture, VK_SHADER_STAGE_VERTEX_BIT, vertex_code, sizeof(vertex_code), &stages[0]) ||
        !create_stage(fixture, VK_SHADER_STAGE_FRAGMENT_BIT, fragment_code, sizeof(fragment_code),
                      &stages[1]))
        return false;

    const VkPipelineVertexInputStateCreateInfo input = {
        VK_STRUCTURE_TYPE_PIPELINE_VERTEX_INPUT_STATE_CREATE_INFO};
    const VkPipelineInputAssemblyStateCreateInfo assembly = {
        VK_STRUCTURE_TYPE_PIPELINE_INPUT_ASSEMBLY_STATE_CREATE_INFO,
        .topology = VK_PRIMITIVE_TOPOLOGY_TRIANGLE_LIST};
    const VkViewport viewport = {0, 0, SIDE, SIDE, 0, 1};
    const VkRect2D scissor = {.extent = {SIDE, SIDE}};
    const VkPipelineViewportStateCreateInfo viewports = {
        VK_STRUCTURE_TYPE_PIPELINE_VIEWPORT_STATE_CREATE_INFO, NULL, 0, 1, &viewport, 1, &scissor};
    const VkPipelineRasterizationStateCreateInfo raster = {
        VK_STRUCTURE_TYPE_PIPELINE_RASTERIZATION_STATE_CREATE_INFO, .lineWidth = 1};
    const VkPipelineMultisampleStateCreateInfo samples = {
        VK_STRUCTURE_TYPE_PIPELINE_MULTISAMPLE_STATE_CREATE_INFO,
        .rasterizationSamples = VK_SAMPLE_COUNT_1_BIT};
    const VkPipelineColorBlendAttachmentState all_channels = {.colorWriteMask = 0xf};
    const VkPipelineColorBlendStateCreateInfo blend = {
        VK_STRUCTURE_TYPE_PIPELINE_COLOR_BLEND_STATE_CREATE_INFO, .attachmentCount = 1,
        .pAttachments = &all_channels};
    const VkGraphicsPipelineCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_GRAPHICS_PIPELINE_CREATE_INFO,
        .stageCount = VT_COUNT(stages),
        .pStages = stages,
        .pVertexInputState = &input,
        .pInputAssemblyState = &assembly,
        .pViewportState = &viewports,
        .pRasterizationState = &raster,
        .pMultisampleState = &samples,
        .pColorBlendState = &blend,
        .layout = scene->layout,
        .renderPass = scene->pass,
    };
    return VT_FIXTURE_TRY(fixture, vkCreateGraphicsPipelines, fixture->device, VK_NULL_HANDLE, 1, &info, NULL,
                          &scene->pipeline);
}

static void record(struct vt_fixture *fixture, const struct scene *scene, VkBuffer pixels)
{
    VkCommandBuffer commands = fixture->commands;
    const VkClearValue grey = {{{0.25F, 0.25F, 0.25F, 1}}};
    const VkRenderPassBeginInfo begin = {VK_STRUCTURE_TYPE_RENDER_PASS_BEGIN_INFO,
                                         NULL,
                                         scene->pass,
                                         scene->framebuffer,
                                         {.extent = {SIDE, SIDE}},
                                         1,
                                         &grey};
    const VkBufferImageCopy all = {.imageSubresource = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1},
                                   .imageExtent = {SIDE, SIDE, 1}};
    vt_fixture_barrier(fixture, scene->texture, VK_IMAGE_LAYOUT_PREINITIALIZED, GENERAL);
    vt_fixture_barrier(fixture, fixture->picture, VK_IMAGE_LAYOUT_UNDEFINED, GENERAL);
    VT_FIXTURE_PROC(fixture, vkCmdBeginRenderPass)(commands, &begin, VK_SUBPASS_CONTENTS_INLINE);
    VT_FIXTURE_PROC(fixture, vkCmdBindPipeline)(commands, VK_PIPELINE_BIND_POINT_GRAPHICS, scene->pipeline);
    VT_FIXTURE_PROC(fixture, vkCmdBindDescriptorSets)
    (commands, VK_PIPELINE_BIND_POINT_GRAPHICS, scene->layout, 0, 1, &scene->set, 0, NULL);
    VT_FIXTURE_PROC(fixture, vkCmdDraw)(commands, 3, 1, 0, 0);
    VT_FIXTURE_PROC(fixture, vkCmdEndRenderPass)(commands);
    vt_fixture_barrier(fixture, VK_NULL_HANDLE, 0, 0);
    VT_FIXTURE_PROC(fixture, vkCmdCopyImageToBuffer)(commands, fixture->picture, GENERAL, pixels, 1, &all);
}

bool vt_fixture_render(struct vt_fixture *fixture)
{
    struct scene scene = {0};
    void *data;
    VkBuffer pixels = vt_fixture_create_buffer(fixture, sizeof(fixture->outcome->pixels), &data);
    if (!pixels || !create_texture(fixture, &scene) || !create_set(fixture, &scene) ||
        !create_target(fixture, &scene) || !create_pipeline(fixture, &scene) || !vt_fixture_begin(fixture))
        return false;
    record(fixture, &scene, pixels);
    if (!vt_fixture_finish(fixture))
        return false;
    memcpy(fixture->outcome->pixels, data, sizeof(fixture->outcome->pixels));
    return true;
}
