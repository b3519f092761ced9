/* The life of command buffers, and commands whose arguments are more than plain values. */
#include "tests/render/client/support/hasher.h"

static const uint32_t feedback_vert[] = {
#include "feedback.vert.inc"
};

static void secondary_in_a_render_pass(const struct vt_gpu *gpu)
{
    struct vt_canvas canvas;
    vt_canvas_init(&canvas, gpu);
    VkCommandBuffer layers[2];
    for (uint32_t i = 0; i < VT_COUNT(layers); i++) {
        const VkCommandBufferInheritanceInfo inheritance = {
            .renderPass = canvas.pass,
            .framebuffer = i == 0 ? canvas.framebuffer : VK_NULL_HANDLE,
        };
        layers[i] = begin_secondary(gpu, VK_COMMAND_BUFFER_USAGE_RENDER_PASS_CONTINUE_BIT, inheritance);
        vt_canvas_draw(&canvas, layers[i], canvas.pipeline, CANVAS_COLOR + i);
        VT_CHECK(vkEndCommandBuffer(layers[i]));
    }
    /* Each serves two primaries, and whichever comes last is on top. */
    for (uint32_t top = 0; top < 2; top++) {
        VkCommandBuffer commands = vt_gpu_begin(gpu);
        vt_canvas_begin_pass(&canvas, commands, VK_SUBPASS_CONTENTS_SECONDARY_COMMAND_BUFFERS);
        vkCmdExecuteCommands(commands, 2, (VkCommandBuffer[]){layers[1 - top], layers[top]});
        finish_canvas(&canvas, commands, CANVAS_COLOR + top);
    }
    vkFreeCommandBuffers(gpu->device, gpu->pool, VT_COUNT(layers), layers);
    vt_canvas_fini(&canvas);
}

static void secondary_in_dynamic_rendering(const struct vt_gpu *gpu)
{
    struct vt_canvas canvas;
    vt_canvas_init(&canvas, gpu);
    describe_canvas_rendering(&canvas);
    VkPipeline pipeline = vt_graphics_create(&canvas.graphics, gpu);
    const VkCommandBufferInheritanceRenderingInfo rendering = {
        .sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_INHERITANCE_RENDERING_INFO,
        .colorAttachmentCount = 1,
        .pColorAttachmentFormats = &canvas.image.format,
        .rasterizationSamples = VK_SAMPLE_COUNT_1_BIT,
    };
    VkCommandBuffer secondary = begin_secondary(gpu, VK_COMMAND_BUFFER_USAGE_RENDER_PASS_CONTINUE_BIT,
                                                (VkCommandBufferInheritanceInfo){.pNext = &rendering});
    vt_canvas_draw(&canvas, secondary, pipeline, CANVAS_COLOR);
    VT_CHECK(vkEndCommandBuffer(secondary));

    VkCommandBuffer commands = vt_gpu_begin(gpu);
    begin_canvas_rendering(&canvas, commands, VK_RENDERING_CONTENTS_SECONDARY_COMMAND_BUFFERS_BIT);
    vkCmdExecuteCommands(commands, 1, &secondary);
    vkCmdEndRendering(commands);
    VT_CHECK(vt_canvas_finish(&canvas, commands, CANVAS_COLOR));
    vkDestroyPipeline(gpu->device, pipeline, NULL);
    vt_canvas_fini(&canvas);
}

static void record_word(VkCommandBuffer commands, const struct vt_buffer *buffer, uint32_t index)
{
    const VkCommandBufferBeginInfo begin = {VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO};
    VT_CHECK(vkBeginCommandBuffer(commands, &begin));
    vkCmdFillBuffer(commands, buffer->handle, index * sizeof(uint32_t), sizeof(uint32_t), 1);
    vt_cmd_barrier(commands);
}

/* Runs the commands, which must set that word and no other. */
static void expect_word(const struct vt_gpu *gpu, VkCommandBuffer commands, const struct vt_buffer *buffer,
                        uint32_t index)
{
    uint32_t *words = buffer->data;
    VT_CHECK(vt_gpu_submit(gpu, commands, VK_NULL_HANDLE));
    VT_CHECK(vkQueueWaitIdle(gpu->queue));
    assert_int_equal(words[index], 1);
    words[index] = 0;
    assert_words(words, buffer->size / sizeof(uint32_t), 0);
}

static void command_buffers_are_reused(const struct vt_gpu *gpu)
{
    struct vt_buffer buffer;
    vt_buffer_init_from(&buffer, gpu, (const uint32_t[8]){0}, sizeof(uint32_t[8]), 0);
    VkCommandBuffer commands = vt_gpu_allocate_commands(gpu, VK_COMMAND_BUFFER_LEVEL_PRIMARY);
    record_word(commands, &buffer, 0);
    VT_CHECK(vkEndCommandBuffer(commands));
    expect_word(gpu, commands, &buffer, 0);
    expect_word(gpu, commands, &buffer, 0);

    /* Beginning again resets it, and so does a reset of it or of its pool in the middle of recording. */
    record_word(commands, &buffer, 1);
    VT_CHECK(vkEndCommandBuffer(commands));
    expect_word(gpu, commands, &buffer, 1);
    record_word(commands, &buffer, 2);
    /* Enough that some of it has been sent already. */
    for (uint32_t i = 0; i < 2000; i++)
        vt_cmd_barrier(commands);
    VT_CHECK(vkResetCommandBuffer(commands, VK_COMMAND_BUFFER_RESET_RELEASE_RESOURCES_BIT));
    record_word(commands, &buffer, 3);
    VT_CHECK(vkResetCommandPool(gpu->device, gpu->pool, VK_COMMAND_POOL_RESET_RELEASE_RESOURCES_BIT));
    vkTrimCommandPool(gpu->device, gpu->pool, 0);
    record_word(commands, &buffer, 4);
    VT_CHECK(vkEndCommandBuffer(commands));
    expect_word(gpu, commands, &buffer, 4);

    vkFreeCommandBuffers(gpu->device, gpu->pool, 2, (VkCommandBuffer[]){VK_NULL_HANDLE, commands});
    vt_buffer_fini(&buffer, gpu);
}

/* An application may destroy what a command buffer names, if it never submits that command buffer. */
static void abandoned_commands_name_dead_objects(const struct vt_gpu *gpu)
{
    struct vt_gpu own = *gpu;
    own.pool = vt_gpu_create_pool(gpu);
    struct vt_buffer buffer;
    vt_buffer_init(&buffer, gpu, 64, 0, VT_DEVICE_ONLY);
    VkCommandBuffer ended = record_fill(&own, buffer.handle, 1);
    VkCommandBuffer open = vt_gpu_begin(&own);
    vkCmdFillBuffer(open, buffer.handle, 0, VK_WHOLE_SIZE, 1);
    vt_buffer_fini(&buffer, gpu);
    VT_CHECK(vkResetCommandBuffer(ended, 0));
    vkDestroyCommandPool(gpu->device, own.pool, NULL);
    check_device_renders(gpu);
}

/* Only recording needs a pipeline layout. */
static void a_layout_is_destroyed_before_submission(const struct vt_gpu *gpu)
{
    struct vt_canvas canvas;
    vt_canvas_init(&canvas, gpu);
    VkPipelineLayout layout = vt_gpu_create_layout(gpu, VK_NULL_HANDLE, sizeof(uint32_t));
    VkCommandBuffer draw = begin_canvas(&canvas, canvas.pipeline);
    vkCmdPushConstants(draw, layout, VK_SHADER_STAGE_ALL, 0, sizeof(uint32_t), &(const uint32_t){0xff123456});
    vkCmdDraw(draw, 4, 1, 0, 0);
    vkCmdEndRenderPass(draw);
    VT_CHECK(vkEndCommandBuffer(draw));
    vkDestroyPipelineLayout(gpu->device, layout, NULL);
    VT_CHECK(vt_gpu_submit(gpu, draw, VK_NULL_HANDLE));
    VT_CHECK(vt_canvas_finish(&canvas, vt_gpu_begin(gpu), 0xff123456));
    vt_canvas_fini(&canvas);
}

static void indirect_work(const struct vt_gpu *gpu)
{
    const struct arguments {
        VkDispatchIndirectCommand dispatch;
        VkDrawIndirectCommand draw;
    } arguments = {{HASHER_GROUPS, 1, 1}, {4, 1, 0, 0}};
    struct vt_buffer buffer;
    vt_buffer_init_from(&buffer, gpu, &arguments, sizeof(arguments), VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT);

    struct hasher hasher;
    hasher_init(&hasher, gpu);
    VkPipeline pipeline = hasher_create_pipeline(&hasher, VK_NULL_HANDLE);
    VkCommandBuffer commands = hasher_begin(&hasher, 9);
    vkCmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_COMPUTE, pipeline);
    vkCmdDispatchIndirect(commands, buffer.handle, offsetof(struct arguments, dispatch));
    hasher_finish(&hasher, commands, 9);
    vkDestroyPipeline(gpu->device, pipeline, NULL);
    hasher_fini(&hasher);

    struct vt_canvas canvas;
    vt_canvas_init(&canvas, gpu);
    commands = begin_canvas(&canvas, canvas.pipeline);
    vkCmdDrawIndirect(commands, buffer.handle, offsetof(struct arguments, draw), 1, 0);
    finish_canvas(&canvas, commands, CANVAS_COLOR);
    vt_canvas_fini(&canvas);
    vt_buffer_fini(&buffer, gpu);
}

/* Each draw is one triangle of the square. The application's rows are wider than Vulkan's. */
static void multi_draw(const struct vt_gpu *gpu)
{
    const struct row {
        VkMultiDrawInfoEXT plain;
        VkMultiDrawIndexedInfoEXT indexed;
    } rows[] = {{{0, 3}, {0, 3, 0}}, {{1, 3}, {0, 3, 1}}};
    struct vt_canvas canvas;
    vt_canvas_init(&canvas, gpu);
    VkCommandBuffer commands = begin_canvas(&canvas, canvas.pipeline);
    VT_DEVICE_CALL(gpu, vkCmdDrawMultiEXT, commands, 2, &rows[0].plain, 1, 0, sizeof(struct row));
    finish_canvas(&canvas, commands, CANVAS_COLOR);

    struct vt_buffer indices;
    vt_buffer_init_from(&indices, gpu, (const uint32_t[]){0, 1, 2}, sizeof(uint32_t[3]),
                        VK_BUFFER_USAGE_INDEX_BUFFER_BIT);
    commands = begin_canvas(&canvas, canvas.pipeline);
    vkCmdBindIndexBuffer(commands, indices.handle, 0, VK_INDEX_TYPE_UINT32);
    VT_DEVICE_CALL(gpu, vkCmdDrawMultiIndexedEXT, commands, 2, &rows[0].indexed, 1, 0, sizeof(struct row),
                   NULL);
    finish_canvas(&canvas, commands, CANVAS_COLOR);
    vt_buffer_fini(&indices, gpu);
    vt_canvas_fini(&canvas);
}

static void transform_feedback(const struct vt_gpu *gpu)
{
    struct vt_canvas canvas;
    vt_canvas_init(&canvas, gpu);
    struct vt_graphics graphics;
    vt_graphics_init(&graphics, gpu, VT_SPIRV(feedback_vert), vt_canvas_fragment_shader(),
                     canvas.image.extent);
    graphics.info.layout = canvas.layout;
    graphics.info.renderPass = canvas.pass;
    graphics.assembly.topology = VK_PRIMITIVE_TOPOLOGY_POINT_LIST;
    graphics.raster.rasterizerDiscardEnable = VK_TRUE;
    graphics.info.stageCount = 1;
    VkPipeline pipeline = vt_graphics_create(&graphics, gpu);

    const uint32_t expected[] = {100, 101, 102, 103, 104, 0};
    struct vt_buffer captured;
    struct vt_buffer counter;
    vt_buffer_init_from(&captured, gpu, (const uint32_t[6]){0}, sizeof(expected),
                        VK_BUFFER_USAGE_TRANSFORM_FEEDBACK_BUFFER_BIT_EXT);
    vt_buffer_init(&counter, gpu, 4, VK_BUFFER_USAGE_TRANSFORM_FEEDBACK_COUNTER_BUFFER_BIT_EXT, VT_MAPPED);
    const VkDeviceSize start = 0;
    VkCommandBuffer commands = begin_canvas(&canvas, pipeline);
    VT_DEVICE_CALL(gpu, vkCmdBindTransformFeedbackBuffersEXT, commands, 0, 1, &captured.handle, &start,
                   &captured.size);
    VT_DEVICE_CALL(gpu, vkCmdBeginTransformFeedbackEXT, commands, 0, 0, NULL, NULL);
    vkCmdDraw(commands, 5, 1, 0, 0);
    VT_DEVICE_CALL(gpu, vkCmdEndTransformFeedbackEXT, commands, 0, 1, &counter.handle, &start);
    finish_canvas(&canvas, commands, 0);
    assert_memory_equal(captured.data, expected, sizeof(expected));
    assert_marker(&counter, sizeof(uint32_t[5]));

    vt_buffer_fini(&counter, gpu);
    vt_buffer_fini(&captured, gpu);
    vkDestroyPipeline(gpu->device, pipeline, NULL);
    vt_graphics_fini(&graphics, gpu);
    vt_canvas_fini(&canvas);
}

static void conditional_rendering(const struct vt_gpu *gpu)
{
    struct vt_canvas canvas;
    vt_canvas_init(&canvas, gpu);
    struct vt_buffer conditions;
    vt_buffer_init_from(&conditions, gpu, (const uint32_t[]){0, 1}, sizeof(uint32_t[2]),
                        VK_BUFFER_USAGE_CONDITIONAL_RENDERING_BIT_EXT);
    for (uint32_t drawn = 0; drawn < 2; drawn++) {
        const VkConditionalRenderingBeginInfoEXT begin = {
            VK_STRUCTURE_TYPE_CONDITIONAL_RENDERING_BEGIN_INFO_EXT, NULL, conditions.handle,
            drawn * sizeof(uint32_t)};
        VkCommandBuffer commands = begin_canvas(&canvas, canvas.pipeline);
        VT_DEVICE_CALL(gpu, vkCmdBeginConditionalRenderingEXT, commands, &begin);
        vkCmdDraw(commands, 4, 1, 0, 0);
        VT_DEVICE_CALL(gpu, vkCmdEndConditionalRenderingEXT, commands);
        finish_canvas(&canvas, commands, drawn ? CANVAS_COLOR : 0);
    }
    vt_buffer_fini(&conditions, gpu);
    vt_canvas_fini(&canvas);
}

/* A clear value is a union, and blend constants are an array that is passed by address. */
static void clears_and_blend_constants(const struct vt_gpu *gpu)
{
    struct vt_canvas canvas;
    vt_canvas_init(&canvas, gpu);
    VkPipelineColorBlendAttachmentState *blend = &canvas.graphics.blend_attachment;
    blend->blendEnable = VK_TRUE;
    blend->srcColorBlendFactor = VK_BLEND_FACTOR_CONSTANT_COLOR;
    blend->srcAlphaBlendFactor = VK_BLEND_FACTOR_CONSTANT_ALPHA;
    set_dynamic_states(&canvas.graphics, &(const VkDynamicState){VK_DYNAMIC_STATE_BLEND_CONSTANTS}, 1);
    VkPipeline pipeline = vt_graphics_create(&canvas.graphics, gpu);
    VkCommandBuffer commands = begin_canvas(&canvas, pipeline);
    vkCmdSetBlendConstants(commands, (const float[4]){0, 1, 0, 1});
    vkCmdDraw(commands, 4, 1, 0, 0);
    finish_canvas(&canvas, commands, CANVAS_COLOR & 0xff00ff00);

    const VkClearAttachment clear = {VK_IMAGE_ASPECT_COLOR_BIT, 0, {.color.float32 = {1, 0.2F, 0, 1}}};
    const VkClearRect square = {
        {{VT_CANVAS_SIZE / 4, VT_CANVAS_SIZE / 4}, {VT_CANVAS_SIZE / 2, VT_CANVAS_SIZE / 2}}, 0, 1};
    commands = begin_canvas(&canvas, canvas.pipeline);
    vkCmdClearAttachments(commands, 1, &clear, 1, &square);
    finish_canvas(&canvas, commands, 0xff0033ff);
    vkDestroyPipeline(gpu->device, pipeline, NULL);
    vt_canvas_fini(&canvas);
}

/* A blit holds arrays of structures within a structure. This one mirrors. */
static void blits(const struct vt_gpu *gpu)
{
    const VkExtent2D extent = {2, 2};
    struct vt_image source;
    struct vt_image target;
    vt_image_init(&source, gpu, extent, VK_FORMAT_R8G8B8A8_UNORM, 0);
    vt_image_init(&target, gpu, extent, VK_FORMAT_B8G8R8A8_UNORM, 0);
    vt_image_write(&source, gpu, (const uint32_t[]){1, 2, 3, 4});
    const VkImageSubresourceLayers level = vt_image_region(&source).imageSubresource;
    const VkImageBlit2 region = {VK_STRUCTURE_TYPE_IMAGE_BLIT_2, NULL,  level,
                                 {{0, 0, 0}, {2, 2, 1}},         level, {{2, 2, 0}, {0, 0, 1}}};
    const VkBlitImageInfo2 blit = {
        .sType = VK_STRUCTURE_TYPE_BLIT_IMAGE_INFO_2,
        .srcImage = source.handle,
        .srcImageLayout = VK_IMAGE_LAYOUT_GENERAL,
        .dstImage = target.handle,
        .dstImageLayout = VK_IMAGE_LAYOUT_GENERAL,
        .regionCount = 1,
        .pRegions = &region,
    };
    VkCommandBuffer commands = vt_gpu_begin(gpu);
    vkCmdBlitImage2(commands, &blit);
    vt_gpu_run(gpu, commands);
    const uint32_t expected[] = {4 << 16, 3 << 16, 2 << 16, 1 << 16};
    uint32_t texels[VT_COUNT(expected)];
    vt_image_read(&target, gpu, texels);
    assert_memory_equal(texels, expected, sizeof(expected));
    vt_image_fini(&target, gpu);
    vt_image_fini(&source, gpu);
}

const struct render_case commands_cases[] = {
    RENDER_CASE(secondary_in_a_render_pass, NULL),
    RENDER_CASE(secondary_in_dynamic_rendering, NULL),
    RENDER_CASE(command_buffers_are_reused, NULL),
    RENDER_CASE(abandoned_commands_name_dead_objects, NULL),
    RENDER_CASE(a_layout_is_destroyed_before_submission, NULL),
    RENDER_CASE(indirect_work, NULL),
    RENDER_CASE(multi_draw, "VK_EXT_multi_draw"),
    RENDER_CASE(transform_feedback, "VK_EXT_transform_feedback"),
    RENDER_CASE(conditional_rendering, "VK_EXT_conditional_rendering"),
    RENDER_CASE(clears_and_blend_constants, NULL),
    RENDER_CASE(blits, NULL),
    {NULL},
};
