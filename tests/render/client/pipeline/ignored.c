/* Pointers and handles that the specification says are ignored, set to an unmapped page or to garbage.
 * The host's drivers read some of them, so these cases do not all pass natively. */
#include "tests/render/client/support/gather.h"
#include "tests/render/client/support/hasher.h"

static const struct gather_options poisoned = {.block_type = VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK,
                                               .poisoned = true};
static const struct gather_options immutable = {
    .block_type = VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER, .immutable_sampler = true, .poisoned = true};

static void ignored_in_descriptor_writes(const struct vt_gpu *gpu)
{
    gather_by_writes(gpu, poisoned);
}

static void ignored_in_update_templates(const struct vt_gpu *gpu)
{
    gather_by_template(gpu, poisoned);
}

static void ignored_in_push_descriptors(const struct vt_gpu *gpu)
{
    gather_by_push(gpu, poisoned);
    gather_by_push_template(gpu, poisoned);
}

static void ignored_beside_immutable_samplers(const struct vt_gpu *gpu)
{
    gather_by_writes(gpu, immutable);
    gather_by_template(gpu, immutable);
}

static void ignored_beside_pushed_immutable_samplers(const struct vt_gpu *gpu)
{
    gather_by_push(gpu, immutable);
    gather_by_push_template(gpu, immutable);
}

static void ignored_immutable_samplers(const struct vt_gpu *gpu)
{
    const VkDescriptorSetLayoutBinding bindings[] = {
        {0, VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE, 3, VK_SHADER_STAGE_ALL, unmapped_page()},
        {1, VK_DESCRIPTOR_TYPE_SAMPLER, 0, VK_SHADER_STAGE_ALL, unmapped_page()},
    };
    const VkDescriptorSetLayoutCreateInfo info = {VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO, NULL,
                                                  0, VT_COUNT(bindings), bindings};
    VkDescriptorSetLayoutSupport support = {VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_SUPPORT};
    vkGetDescriptorSetLayoutSupport(gpu->device, &info, &support);
    assert_int_equal(support.supported, VK_TRUE);
}

/* Makes a pipeline of the canvas's description, and draws with it after `set_state`, which may be NULL. */
static void draw_and_fini(struct vt_canvas *canvas,
                          void (*set_state)(const struct vt_canvas *, VkCommandBuffer), uint32_t color)
{
    VkPipeline pipeline = vt_graphics_create(&canvas->graphics, canvas->gpu);
    VkCommandBuffer commands = begin_canvas(canvas, pipeline);
    if (set_state)
        set_state(canvas, commands);
    vkCmdDraw(commands, 4, 1, 0, 0);
    finish_canvas(canvas, commands, color);
    vkDestroyPipeline(canvas->gpu->device, pipeline, NULL);
    vt_canvas_fini(canvas);
}

/* There are no tessellation shaders, no depth attachment, no base pipeline and no dynamic rendering. */
static void ignored_state_of_absent_stages(const struct vt_gpu *gpu)
{
    struct vt_canvas canvas;
    vt_canvas_init(&canvas, gpu);
    const VkPipelineRenderingCreateInfo formats = {VK_STRUCTURE_TYPE_PIPELINE_RENDERING_CREATE_INFO, NULL, 0,
                                                   3, unmapped_page()};
    canvas.graphics.info.pNext = &formats;
    canvas.graphics.info.pTessellationState = unmapped_page();
    canvas.graphics.info.pDepthStencilState = unmapped_page();
    canvas.graphics.info.basePipelineHandle = GARBAGE_HANDLE;
    draw_and_fini(&canvas, NULL, CANVAS_COLOR);

    struct hasher hasher;
    hasher_init(&hasher, gpu);
    hasher.info.basePipelineHandle = GARBAGE_HANDLE;
    hasher_check_pipeline(&hasher, hasher_create_pipeline(&hasher, VK_NULL_HANDLE));
    hasher_fini(&hasher);
}

static void ignored_state_without_rasterization(const struct vt_gpu *gpu)
{
    struct vt_canvas canvas;
    vt_canvas_init(&canvas, gpu);
    canvas.graphics.raster.rasterizerDiscardEnable = VK_TRUE;
    canvas.graphics.info.stageCount = 1;
    canvas.graphics.info.pViewportState = unmapped_page();
    canvas.graphics.info.pMultisampleState = unmapped_page();
    canvas.graphics.info.pDepthStencilState = unmapped_page();
    canvas.graphics.info.pColorBlendState = unmapped_page();
    draw_and_fini(&canvas, NULL, 0);
}

static void enable_rasterization(const struct vt_canvas *canvas, VkCommandBuffer commands)
{
    vkCmdSetRasterizerDiscardEnable(commands, VK_FALSE);
}

/* The reverse: the same pointers count when discarding is only a default for dynamic state. */
static void state_counts_when_discard_is_dynamic(const struct vt_gpu *gpu)
{
    struct vt_canvas canvas;
    vt_canvas_init(&canvas, gpu);
    canvas.graphics.raster.rasterizerDiscardEnable = VK_TRUE;
    set_dynamic_states(&canvas.graphics, &(const VkDynamicState){VK_DYNAMIC_STATE_RASTERIZER_DISCARD_ENABLE},
                       1);
    draw_and_fini(&canvas, enable_rasterization, CANVAS_COLOR);
}

static void ignored_state_without_attachments(const struct vt_gpu *gpu)
{
    struct vt_canvas canvas;
    vt_canvas_init(&canvas, gpu);
    describe_canvas_rendering(&canvas);
    canvas.graphics.info.pDepthStencilState = unmapped_page();
    VkPipeline pipeline = vt_graphics_create(&canvas.graphics, gpu);
    VkCommandBuffer commands = vt_gpu_begin(gpu);
    begin_canvas_rendering(&canvas, commands, 0);
    vt_canvas_draw(&canvas, commands, pipeline, CANVAS_COLOR);
    vkCmdEndRendering(commands);
    VT_CHECK(vt_canvas_finish(&canvas, commands, CANVAS_COLOR));
    vkDestroyPipeline(gpu->device, pipeline, NULL);

    /* No colour attachment either, first with dynamic rendering and then in a render pass. */
    canvas.graphics.info.pNext = NULL;
    canvas.graphics.info.pColorBlendState = unmapped_page();
    vkDestroyPipeline(gpu->device, vt_graphics_create(&canvas.graphics, gpu), NULL);
    const VkRenderPassCreateInfo2 empty = {
        .sType = VK_STRUCTURE_TYPE_RENDER_PASS_CREATE_INFO_2,
        .subpassCount = 1,
        .pSubpasses = &(const VkSubpassDescription2){VK_STRUCTURE_TYPE_SUBPASS_DESCRIPTION_2},
    };
    VT_CHECK(vkCreateRenderPass2(gpu->device, &empty, NULL, &canvas.graphics.info.renderPass));
    vkDestroyPipeline(gpu->device, vt_graphics_create(&canvas.graphics, gpu), NULL);
    vkDestroyRenderPass(gpu->device, canvas.graphics.info.renderPass, NULL);
    vt_canvas_fini(&canvas);
}

static void set_viewport(const struct vt_canvas *canvas, VkCommandBuffer commands)
{
    vkCmdSetViewport(commands, 0, 1, &canvas->graphics.viewport);
    vkCmdSetScissor(commands, 0, 1, &canvas->graphics.scissor);
}

static void set_counted_viewport(const struct vt_canvas *canvas, VkCommandBuffer commands)
{
    vkCmdSetViewportWithCount(commands, 1, &canvas->graphics.viewport);
    vkCmdSetScissorWithCount(commands, 1, &canvas->graphics.scissor);
}

static void ignored_dynamic_viewports(const struct vt_gpu *gpu)
{
    static const VkDynamicState states[2][2] = {
        {VK_DYNAMIC_STATE_VIEWPORT, VK_DYNAMIC_STATE_SCISSOR},
        {VK_DYNAMIC_STATE_VIEWPORT_WITH_COUNT, VK_DYNAMIC_STATE_SCISSOR_WITH_COUNT},
    };
    for (uint32_t counted = 0; counted < 2; counted++) {
        struct vt_canvas canvas;
        vt_canvas_init(&canvas, gpu);
        set_dynamic_states(&canvas.graphics, states[counted], 2);
        canvas.graphics.viewports.viewportCount = counted ? 0 : 1;
        canvas.graphics.viewports.scissorCount = counted ? 0 : 1;
        canvas.graphics.viewports.pViewports = unmapped_page();
        canvas.graphics.viewports.pScissors = unmapped_page();
        draw_and_fini(&canvas, counted ? set_counted_viewport : set_viewport, CANVAS_COLOR);
    }
}

static void set_vertex_input(const struct vt_canvas *canvas, VkCommandBuffer commands)
{
    VT_DEVICE_CALL(canvas->gpu, vkCmdSetVertexInputEXT, commands, 0, unmapped_page(), 0, unmapped_page());
}

static void ignored_dynamic_vertex_input(const struct vt_gpu *gpu)
{
    struct vt_canvas canvas;
    vt_canvas_init(&canvas, gpu);
    set_dynamic_states(&canvas.graphics, &(const VkDynamicState){VK_DYNAMIC_STATE_VERTEX_INPUT_EXT}, 1);
    canvas.graphics.info.pVertexInputState = unmapped_page();
    draw_and_fini(&canvas, set_vertex_input, CANVAS_COLOR);
}

static void set_blending(const struct vt_canvas *canvas, VkCommandBuffer commands)
{
    const struct vt_gpu *gpu = canvas->gpu;
    const VkColorComponentFlags mask = VK_COLOR_COMPONENT_G_BIT | VK_COLOR_COMPONENT_A_BIT;
    VT_DEVICE_CALL(gpu, vkCmdSetColorBlendEnableEXT, commands, 0, 1, &(const VkBool32){VK_FALSE});
    VT_DEVICE_CALL(gpu, vkCmdSetColorBlendEquationEXT, commands, 0, 1, &(const VkColorBlendEquationEXT){0});
    VT_DEVICE_CALL(gpu, vkCmdSetColorWriteMaskEXT, commands, 0, 1, &mask);
    VT_DEVICE_CALL(gpu, vkCmdSetSampleMaskEXT, commands, VK_SAMPLE_COUNT_1_BIT, &(const VkSampleMask){1});
}

static void ignored_dynamic_blending(const struct vt_gpu *gpu)
{
    static const VkDynamicState states[] = {
        VK_DYNAMIC_STATE_COLOR_BLEND_ENABLE_EXT,
        VK_DYNAMIC_STATE_COLOR_BLEND_EQUATION_EXT,
        VK_DYNAMIC_STATE_COLOR_WRITE_MASK_EXT,
        VK_DYNAMIC_STATE_SAMPLE_MASK_EXT,
    };
    struct vt_canvas canvas;
    vt_canvas_init(&canvas, gpu);
    set_dynamic_states(&canvas.graphics, states, VT_COUNT(states));
    canvas.graphics.blend.pAttachments = unmapped_page();
    canvas.graphics.multisample.pSampleMask = unmapped_page();
    draw_and_fini(&canvas, set_blending, CANVAS_COLOR & 0xff00ff00);
}

static void ignored_state_outside_a_library(const struct vt_gpu *gpu)
{
    check_pipeline_libraries(gpu, unmapped_page());
}

static void ignored_inheritance(const struct vt_gpu *gpu)
{
    struct vt_buffer buffer;
    vt_buffer_init(&buffer, gpu, 4, 0, VT_MAPPED);
    const VkCommandBufferInheritanceInfo outside_a_pass = {.renderPass = GARBAGE_HANDLE,
                                                           .framebuffer = GARBAGE_HANDLE};
    VkCommandBuffer secondary = begin_secondary(gpu, 0, outside_a_pass);
    vkCmdFillBuffer(secondary, buffer.handle, 0, VK_WHOLE_SIZE, 31);
    VT_CHECK(vkEndCommandBuffer(secondary));

    const VkCommandBufferBeginInfo begin = {VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO, NULL, 0,
                                            unmapped_page()};
    VkCommandBuffer primary = vt_gpu_allocate_commands(gpu, VK_COMMAND_BUFFER_LEVEL_PRIMARY);
    VT_CHECK(vkBeginCommandBuffer(primary, &begin));
    vkCmdExecuteCommands(primary, 1, &secondary);
    vt_gpu_run(gpu, primary);
    assert_marker(&buffer, 31);
    vt_buffer_fini(&buffer, gpu);
}

static void ignored_queue_family_lists(const struct vt_gpu *gpu)
{
    const VkBufferCreateInfo buffer_info = {
        .sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
        .size = 1234,
        .usage = VK_BUFFER_USAGE_TRANSFER_DST_BIT,
        .queueFamilyIndexCount = 5,
        .pQueueFamilyIndices = unmapped_page(),
    };
    VkBuffer buffer = VK_NULL_HANDLE;
    VT_CHECK(vkCreateBuffer(gpu->device, &buffer_info, NULL, &buffer));
    VkMemoryRequirements2 needs = {VK_STRUCTURE_TYPE_MEMORY_REQUIREMENTS_2};
    const VkDeviceBufferMemoryRequirements buffer_query = {
        VK_STRUCTURE_TYPE_DEVICE_BUFFER_MEMORY_REQUIREMENTS, NULL, &buffer_info};
    vkGetDeviceBufferMemoryRequirements(gpu->device, &buffer_query, &needs);
    assert_true(needs.memoryRequirements.size >= buffer_info.size);
    vkDestroyBuffer(gpu->device, buffer, NULL);

    VkImageCreateInfo image_info = vt_image_describe((VkExtent2D){100, 100}, VK_FORMAT_R32_UINT, 0);
    image_info.queueFamilyIndexCount = 5;
    image_info.pQueueFamilyIndices = unmapped_page();
    VkImage image = VK_NULL_HANDLE;
    VT_CHECK(vkCreateImage(gpu->device, &image_info, NULL, &image));
    const VkDeviceImageMemoryRequirements image_query = {VK_STRUCTURE_TYPE_DEVICE_IMAGE_MEMORY_REQUIREMENTS,
                                                         NULL, &image_info};
    vkGetDeviceImageMemoryRequirements(gpu->device, &image_query, &needs);
    assert_true(needs.memoryRequirements.size >= sizeof(uint32_t[100][100]));
    vkDestroyImage(gpu->device, image, NULL);
}

static void ignored_views_of_an_imageless_framebuffer(const struct vt_gpu *gpu)
{
    struct vt_canvas canvas;
    vt_canvas_init(&canvas, gpu);
    const VkFramebufferAttachmentImageInfo image = {
        .sType = VK_STRUCTURE_TYPE_FRAMEBUFFER_ATTACHMENT_IMAGE_INFO,
        .usage =
            vt_image_describe(canvas.image.extent, canvas.image.format, VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT)
                .usage,
        .width = VT_CANVAS_SIZE,
        .height = VT_CANVAS_SIZE,
        .layerCount = 1,
        .viewFormatCount = 1,
        .pViewFormats = &canvas.image.format,
    };
    const VkFramebufferAttachmentsCreateInfo images = {VK_STRUCTURE_TYPE_FRAMEBUFFER_ATTACHMENTS_CREATE_INFO,
                                                       NULL, 1, &image};
    const VkFramebufferCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_FRAMEBUFFER_CREATE_INFO,
        .pNext = &images,
        .flags = VK_FRAMEBUFFER_CREATE_IMAGELESS_BIT,
        .renderPass = canvas.pass,
        .attachmentCount = 1,
        .pAttachments = unmapped_page(),
        .width = VT_CANVAS_SIZE,
        .height = VT_CANVAS_SIZE,
        .layers = 1,
    };
    const VkRenderPassAttachmentBeginInfo views = {VK_STRUCTURE_TYPE_RENDER_PASS_ATTACHMENT_BEGIN_INFO, NULL,
                                                   1, &canvas.image.view};
    const VkClearValue black = {.color.uint32 = {0}};
    VkRenderPassBeginInfo begin = {VK_STRUCTURE_TYPE_RENDER_PASS_BEGIN_INFO,
                                   &views,
                                   canvas.pass,
                                   VK_NULL_HANDLE,
                                   canvas.graphics.scissor,
                                   1,
                                   &black};
    VT_CHECK(vkCreateFramebuffer(gpu->device, &info, NULL, &begin.framebuffer));

    VkCommandBuffer commands = vt_gpu_begin(gpu);
    vkCmdBeginRenderPass(commands, &begin, VK_SUBPASS_CONTENTS_INLINE);
    vt_canvas_draw(&canvas, commands, canvas.pipeline, CANVAS_COLOR);
    finish_canvas(&canvas, commands, CANVAS_COLOR);
    vkDestroyFramebuffer(gpu->device, begin.framebuffer, NULL);
    vt_canvas_fini(&canvas);
}

static void ignored_resolve_views(const struct vt_gpu *gpu)
{
    struct vt_canvas canvas;
    vt_canvas_init(&canvas, gpu);
    VT_CHECK(vt_canvas_render(&canvas, CANVAS_COLOR));
    const VkRenderingAttachmentInfo not_resolved = {
        .sType = VK_STRUCTURE_TYPE_RENDERING_ATTACHMENT_INFO,
        .imageView = canvas.image.view,
        .imageLayout = VK_IMAGE_LAYOUT_GENERAL,
        .resolveImageView = GARBAGE_HANDLE,
        .loadOp = VK_ATTACHMENT_LOAD_OP_CLEAR,
    };
    /* SwiftShader resolves even an attachment that has no view. */
    const bool any_mode = !strstr(gpu->properties.deviceName, "SwiftShader");
    const VkRenderingAttachmentInfo absent = {
        .sType = VK_STRUCTURE_TYPE_RENDERING_ATTACHMENT_INFO,
        .resolveMode = any_mode ? VK_RESOLVE_MODE_SAMPLE_ZERO_BIT : VK_RESOLVE_MODE_NONE,
        .resolveImageView = GARBAGE_HANDLE,
    };
    const VkRenderingInfo rendering = {
        VK_STRUCTURE_TYPE_RENDERING_INFO, NULL, 0, canvas.graphics.scissor, 1, 0, 1, &not_resolved, &absent};
    VkCommandBuffer commands = vt_gpu_begin(gpu);
    vkCmdBeginRendering(commands, &rendering);
    vkCmdEndRendering(commands);
    VT_CHECK(vt_canvas_finish(&canvas, commands, 0));
    vt_canvas_fini(&canvas);
}

static void ignored_empty_arrays(const struct vt_gpu *gpu)
{
    const void *page = unmapped_page();
    vkUpdateDescriptorSets(gpu->device, 0, page, 0, page);
    vkDestroyPipelineCache(gpu->device, create_cache(gpu, page, 0), NULL);
    VkCommandBuffer commands = vt_gpu_begin(gpu);
    vkCmdPipelineBarrier(commands, VK_PIPELINE_STAGE_TRANSFER_BIT, VK_PIPELINE_STAGE_TRANSFER_BIT, 0, 0, page,
                         0, page, 0, page);
    vt_gpu_run(gpu, commands);

    VkFence fence = vt_gpu_create_fence(gpu, 0);
    const VkSubmitInfo submit = {VK_STRUCTURE_TYPE_SUBMIT_INFO, NULL, 0, page, page, 0, page, 0, page};
    VT_CHECK(vkQueueSubmit(gpu->queue, 1, &submit, fence));
    vt_gpu_await_fence(gpu, fence);
    VT_CHECK(vkQueueSubmit(gpu->queue, 0, page, fence));
    vt_gpu_await_fence(gpu, fence);
    vkDestroyFence(gpu->device, fence, NULL);
}

const struct render_case ignored_cases[] = {
    RENDER_CASE(ignored_in_descriptor_writes, NULL),
    RENDER_CASE(ignored_in_update_templates, NULL),
    RENDER_CASE(ignored_in_push_descriptors, "VK_KHR_push_descriptor"),
    RENDER_CASE(ignored_beside_immutable_samplers, NULL),
    RENDER_CASE(ignored_beside_pushed_immutable_samplers, "VK_KHR_push_descriptor"),
    RENDER_CASE(ignored_immutable_samplers, NULL),
    RENDER_CASE(ignored_state_of_absent_stages, NULL),
    RENDER_CASE(ignored_state_without_rasterization, NULL),
    RENDER_CASE(state_counts_when_discard_is_dynamic, NULL),
    RENDER_CASE(ignored_state_without_attachments, NULL),
    RENDER_CASE(ignored_dynamic_viewports, NULL),
    RENDER_CASE(ignored_dynamic_vertex_input, "VK_EXT_vertex_input_dynamic_state"),
    RENDER_CASE(ignored_dynamic_blending, "VK_EXT_extended_dynamic_state3"),
    RENDER_CASE(ignored_state_outside_a_library, LIBRARY_EXTENSIONS),
    RENDER_CASE(ignored_inheritance, NULL),
    RENDER_CASE(ignored_queue_family_lists, NULL),
    RENDER_CASE(ignored_views_of_an_imageless_framebuffer, NULL),
    RENDER_CASE(ignored_resolve_views, NULL),
    RENDER_CASE(ignored_empty_arrays, NULL),
    {NULL},
};
