/* Work whose output is known, and is also compared byte for byte with that of the host's driver. */
#include "tests/render/client/support/hasher.h"

#define SIZE 64u
#define NEAR_EDGE 32u   /* the near square covers the pixels before this, both ways */
#define SLANTED_TOP 48u /* the slanted triangle lies in the rows from here down */
#define TEXELS 4u

static const uint32_t scene_vert[] = {
#include "scene.vert.inc"
};
static const uint32_t scene_frag[] = {
#include "scene.frag.inc"
};

/* The far square is drawn last, so that only the depth test keeps it behind the other two shapes. */
static const struct vertex {
    float position[3];
    float coordinate[2];
} vertices[] = {
    {{-1, -1, 0.25F}, {0, 0}},
    {{0, -1, 0.25F}, {1, 0}},
    {{-1, 0, 0.25F}, {0, 1}},
    {{0, 0, 0.25F}, {1, 1}},
    {{-0.9F, 0.57F, 0.1F}, {0.1F, 0.3F}},
    {{0.83F, 0.71F, 0.3F}, {3.7F, 0.9F}},
    {{-0.2F, 0.98F, 0.6F}, {1.3F, 2.9F}},
    {{-1, -1, 0.75F}, {0, 0}},
    {{1, -1, 0.75F}, {1, 0}},
    {{-1, 1, 0.75F}, {0, 1}},
    {{1, 1, 0.75F}, {1, 1}},
};
static const uint16_t indices[] = {0, 1, 2, 2, 1, 3, 4, 5, 6, 7, 8, 9, 9, 8, 10};

struct scene {
    struct vt_image texture;
    struct vt_image color;
    struct vt_image depth;
    struct vt_buffer vertices;
    struct vt_buffer indices;
    VkSampler sampler;
    struct lone_set descriptors;
    struct vt_graphics graphics;
    VkPipeline pipeline;
};

static uint32_t texel(uint32_t x, uint32_t y)
{
    return 0xff000000 | (x * 60 + 10) | (y * 60 + 20) << 8 | (x * y * 20) << 16;
}

static void scene_init_resources(struct scene *scene, const struct vt_gpu *gpu)
{
    const VkExtent2D extent = {SIZE, SIZE};
    uint32_t texels[TEXELS * TEXELS];
    for (uint32_t i = 0; i < VT_COUNT(texels); i++)
        texels[i] = texel(i % TEXELS, i / TEXELS);
    vt_image_init(&scene->texture, gpu, (VkExtent2D){TEXELS, TEXELS}, VK_FORMAT_R8G8B8A8_UNORM,
                  VK_IMAGE_USAGE_SAMPLED_BIT);
    vt_image_write(&scene->texture, gpu, texels);
    vt_image_init(&scene->color, gpu, extent, VK_FORMAT_R8G8B8A8_UNORM, VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT);
    vt_image_init(&scene->depth, gpu, extent, VK_FORMAT_D32_SFLOAT,
                  VK_IMAGE_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT);
    vt_buffer_init_from(&scene->vertices, gpu, vertices, sizeof(vertices), VK_BUFFER_USAGE_VERTEX_BUFFER_BIT);
    vt_buffer_init_from(&scene->indices, gpu, indices, sizeof(indices), VK_BUFFER_USAGE_INDEX_BUFFER_BIT);
    scene->sampler = vt_gpu_create_sampler(gpu, VK_SAMPLER_ADDRESS_MODE_REPEAT);
    const VkDescriptorImageInfo image = {scene->sampler, scene->texture.view, VK_IMAGE_LAYOUT_GENERAL};
    lone_set_init(&scene->descriptors, gpu,
                  (VkWriteDescriptorSet){.descriptorType = VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER,
                                         .pImageInfo = &image});
}

/* The pipeline is for `pass`, or else for `rendering`. */
static void scene_init(struct scene *scene, const struct vt_gpu *gpu, VkRenderPass pass,
                       const VkPipelineRenderingCreateInfo *rendering)
{
    static const VkVertexInputBindingDescription binding = {.stride = sizeof(struct vertex)};
    static const VkVertexInputAttributeDescription attributes[] = {
        {0, 0, VK_FORMAT_R32G32B32_SFLOAT, offsetof(struct vertex, position)},
        {1, 0, VK_FORMAT_R32G32_SFLOAT, offsetof(struct vertex, coordinate)},
    };
    scene_init_resources(scene, gpu);
    struct vt_graphics *graphics = &scene->graphics;
    vt_graphics_init(graphics, gpu, VT_SPIRV(scene_vert), VT_SPIRV(scene_frag), scene->color.extent);
    graphics->info.pNext = rendering;
    graphics->info.renderPass = pass;
    graphics->info.layout = vt_gpu_create_layout(gpu, scene->descriptors.layout, 0);
    graphics->vertex_input.vertexBindingDescriptionCount = 1;
    graphics->vertex_input.pVertexBindingDescriptions = &binding;
    graphics->vertex_input.vertexAttributeDescriptionCount = VT_COUNT(attributes);
    graphics->vertex_input.pVertexAttributeDescriptions = attributes;
    graphics->assembly.topology = VK_PRIMITIVE_TOPOLOGY_TRIANGLE_LIST;
    graphics->depth.depthTestEnable = VK_TRUE;
    graphics->depth.depthWriteEnable = VK_TRUE;
    graphics->depth.depthCompareOp = VK_COMPARE_OP_LESS;
    scene->pipeline = vt_graphics_create(graphics, gpu);
}

static void scene_fini(struct scene *scene, const struct vt_gpu *gpu)
{
    vkDestroyPipeline(gpu->device, scene->pipeline, NULL);
    vkDestroyPipelineLayout(gpu->device, scene->graphics.info.layout, NULL);
    vt_graphics_fini(&scene->graphics, gpu);
    lone_set_fini(&scene->descriptors, gpu);
    vkDestroySampler(gpu->device, scene->sampler, NULL);
    vt_buffer_fini(&scene->indices, gpu);
    vt_buffer_fini(&scene->vertices, gpu);
    vt_image_fini(&scene->depth, gpu);
    vt_image_fini(&scene->color, gpu);
    vt_image_fini(&scene->texture, gpu);
}

static void scene_draw(const struct scene *scene, VkCommandBuffer commands)
{
    vkCmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_GRAPHICS, scene->pipeline);
    vkCmdBindDescriptorSets(commands, VK_PIPELINE_BIND_POINT_GRAPHICS, scene->graphics.info.layout, 0, 1,
                            &scene->descriptors.set, 0, NULL);
    vkCmdBindVertexBuffers(commands, 0, 1, &scene->vertices.handle, &(const VkDeviceSize){0});
    vkCmdBindIndexBuffer(commands, scene->indices.handle, 0, VK_INDEX_TYPE_UINT16);
    vkCmdDrawIndexed(commands, VT_COUNT(indices), 1, 0, 0, 0);
}

static void scene_check(const struct scene *scene, const struct vt_gpu *gpu, const char *name)
{
    struct {
        uint32_t colors[SIZE][SIZE];
        float depths[SIZE][SIZE];
    } output;
    vt_image_read(&scene->color, gpu, output.colors);
    vt_image_read(&scene->depth, gpu, output.depths);

    uint32_t slanted = 0;
    for (uint32_t i = 0; i < SIZE * SIZE; i++) {
        uint32_t x = i % SIZE;
        uint32_t y = i / SIZE;
        if (y >= SLANTED_TOP && output.depths[y][x] < 0.7F) {
            slanted++;
            continue;
        }
        bool near = x < NEAR_EDGE && y < NEAR_EDGE;
        uint32_t scale = (near ? NEAR_EDGE : SIZE) / TEXELS;
        assert_int_equal(output.colors[y][x], texel(x / scale, y / scale));
        assert_float_equal(output.depths[y][x], near ? 0.25F : 0.75F, 1e-6F);
    }
    /* Its area is 313 pixels. Which pixels those are, and their depths, is for each driver to say. */
    assert_in_range(slanted, 303, 323);
    reference_match(name, &output, sizeof(output));
}

static void textured_depth_tested_draw(const struct vt_gpu *gpu)
{
    VkRenderPass pass = vt_gpu_create_pass(gpu, VK_FORMAT_R8G8B8A8_UNORM, VK_FORMAT_D32_SFLOAT);
    struct scene scene;
    scene_init(&scene, gpu, pass, NULL);
    const VkClearValue clears[] = {{.color.float32 = {1, 0, 1, 1}}, {.depthStencil.depth = 1}};
    const VkRenderPassBeginInfo begin = {
        .sType = VK_STRUCTURE_TYPE_RENDER_PASS_BEGIN_INFO,
        .renderPass = pass,
        .framebuffer = vt_gpu_create_framebuffer(gpu, pass, &scene.color, &scene.depth),
        .renderArea = {.extent = scene.color.extent},
        .clearValueCount = VT_COUNT(clears),
        .pClearValues = clears,
    };
    VkCommandBuffer commands = vt_gpu_begin(gpu);
    vkCmdBeginRenderPass(commands, &begin, VK_SUBPASS_CONTENTS_INLINE);
    scene_draw(&scene, commands);
    vkCmdEndRenderPass(commands);
    vt_gpu_run(gpu, commands);
    scene_check(&scene, gpu, "draw");

    vkDestroyFramebuffer(gpu->device, begin.framebuffer, NULL);
    vkDestroyRenderPass(gpu->device, pass, NULL);
    scene_fini(&scene, gpu);
}

static void dynamic_rendering(const struct vt_gpu *gpu)
{
    const VkPipelineRenderingCreateInfo formats = {
        .sType = VK_STRUCTURE_TYPE_PIPELINE_RENDERING_CREATE_INFO,
        .colorAttachmentCount = 1,
        .pColorAttachmentFormats = &(const VkFormat){VK_FORMAT_R8G8B8A8_UNORM},
        .depthAttachmentFormat = VK_FORMAT_D32_SFLOAT,
    };
    struct scene scene;
    scene_init(&scene, gpu, VK_NULL_HANDLE, &formats);
    const VkRenderingAttachmentInfo color = {
        .sType = VK_STRUCTURE_TYPE_RENDERING_ATTACHMENT_INFO,
        .imageView = scene.color.view,
        .imageLayout = VK_IMAGE_LAYOUT_GENERAL,
        .loadOp = VK_ATTACHMENT_LOAD_OP_CLEAR,
    };
    VkRenderingAttachmentInfo depth = color;
    depth.imageView = scene.depth.view;
    depth.clearValue.depthStencil.depth = 1;
    const VkRenderingInfo rendering = {
        .sType = VK_STRUCTURE_TYPE_RENDERING_INFO,
        .renderArea = {.extent = scene.color.extent},
        .layerCount = 1,
        .colorAttachmentCount = 1,
        .pColorAttachments = &color,
        .pDepthAttachment = &depth,
    };
    VkCommandBuffer commands = vt_gpu_begin(gpu);
    vkCmdBeginRendering(commands, &rendering);
    scene_draw(&scene, commands);
    vkCmdEndRendering(commands);
    vt_gpu_run(gpu, commands);
    scene_check(&scene, gpu, "dynamic-rendering");
    scene_fini(&scene, gpu);
}

static void compute(const struct vt_gpu *gpu)
{
    struct hasher hasher;
    hasher_init(&hasher, gpu);
    hasher_check_pipeline(&hasher, hasher_create_pipeline(&hasher, VK_NULL_HANDLE));
    reference_match("compute", hasher.words.data, hasher.words.size);
    hasher_fini(&hasher);
}

/* Draws the canvas's square once within query 0 and twice within query 1. */
static void draw_in_queries(const struct vt_gpu *gpu, VkQueryPool pool, VkQueryControlFlags flags)
{
    struct vt_canvas canvas;
    vt_canvas_init(&canvas, gpu);
    VkCommandBuffer commands = vt_gpu_begin(gpu);
    vkCmdResetQueryPool(commands, pool, 0, 2);
    vt_canvas_begin_pass(&canvas, commands, VK_SUBPASS_CONTENTS_INLINE);
    for (uint32_t query = 0; query < 2; query++) {
        vkCmdBeginQuery(commands, pool, query, flags);
        for (uint32_t i = 0; i <= query; i++)
            vt_canvas_draw(&canvas, commands, canvas.pipeline, 0xffffffff);
        vkCmdEndQuery(commands, pool, query);
    }
    vkCmdEndRenderPass(commands);
    VT_CHECK(vt_canvas_finish(&canvas, commands, 0xffffffff));
    vt_canvas_fini(&canvas);
}

/* A row holds a count, its availability, which may be any number but zero, and a word of the application's.
 */
static void check_occlusion_rows(const uint64_t *rows)
{
    for (uint64_t draws = 1; draws <= 2; draws++, rows += 3) {
        assert_int_equal(rows[0], draws * VT_CANVAS_PIXELS / 4);
        assert_true(rows[1] != 0 && rows[1] != 7);
        assert_int_equal(rows[2], 7);
    }
}

static void occlusion_queries(const struct vt_gpu *gpu)
{
    const uint32_t square = VT_CANVAS_PIXELS / 4;
    VkQueryPool pool = create_query_pool(gpu, VK_QUERY_TYPE_OCCLUSION, 3);
    draw_in_queries(gpu, pool, VK_QUERY_CONTROL_PRECISE_BIT);

    /* The bytes between results belong to the application. */
    uint64_t wide[2][3] = {{7, 7, 7}, {7, 7, 7}};

    const VkQueryResultFlags flags =
        VK_QUERY_RESULT_64_BIT | VK_QUERY_RESULT_WAIT_BIT | VK_QUERY_RESULT_WITH_AVAILABILITY_BIT;
    VT_CHECK(vkGetQueryPoolResults(gpu->device, pool, 0, 2, sizeof(wide), wide, sizeof(wide[0]), flags));
    check_occlusion_rows((const uint64_t *)wide);
    reference_match("occlusion", wide, sizeof(wide));

    /* So does the place of a result that is not ready. */
    uint32_t narrow[3] = {7, 7, 7};
    const uint32_t expected_narrow[3] = {2 * square, 7, 7};
    VT_EXPECT(VK_NOT_READY,
              vkGetQueryPoolResults(gpu->device, pool, 1, 2, sizeof(narrow), narrow, sizeof(narrow[0]), 0));
    assert_memory_equal(narrow, expected_narrow, sizeof(narrow));

    struct vt_buffer copy;
    vt_buffer_init_from(&copy, gpu, (const uint64_t[6]){7, 7, 7, 7, 7, 7}, sizeof(wide), 0);
    VkCommandBuffer commands = vt_gpu_begin(gpu);
    vkCmdCopyQueryPoolResults(commands, pool, 0, 2, copy.handle, 0, sizeof(wide[0]), flags);
    vt_gpu_run(gpu, commands);
    check_occlusion_rows(copy.data);

    vkResetQueryPool(gpu->device, pool, 0, 1);
    VT_EXPECT(VK_NOT_READY,
              vkGetQueryPoolResults(gpu->device, pool, 0, 1, sizeof(narrow), narrow, sizeof(narrow[0]), 0));
    vt_buffer_fini(&copy, gpu);
    vkDestroyQueryPool(gpu->device, pool, NULL);
}

static void primitive_queries(const struct vt_gpu *gpu)
{
    VkQueryPool pool = create_query_pool(gpu, VK_QUERY_TYPE_PRIMITIVES_GENERATED_EXT, 2);
    draw_in_queries(gpu, pool, 0);
    uint32_t triangles[2] = {0};
    VT_CHECK(vkGetQueryPoolResults(gpu->device, pool, 0, 2, sizeof(triangles), triangles,
                                   sizeof(triangles[0]), VK_QUERY_RESULT_WAIT_BIT));
    assert_int_equal(triangles[0], 2);
    assert_int_equal(triangles[1], 4);
    vkDestroyQueryPool(gpu->device, pool, NULL);
}

static void statistics_queries(const struct vt_gpu *gpu)
{
    const VkQueryPoolCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_QUERY_POOL_CREATE_INFO,
        .queryType = VK_QUERY_TYPE_PIPELINE_STATISTICS,
        .queryCount = 2,
        .pipelineStatistics = VK_QUERY_PIPELINE_STATISTIC_INPUT_ASSEMBLY_VERTICES_BIT |
                              VK_QUERY_PIPELINE_STATISTIC_INPUT_ASSEMBLY_PRIMITIVES_BIT,
    };
    VkQueryPool pool = VK_NULL_HANDLE;
    VT_CHECK(vkCreateQueryPool(gpu->device, &info, NULL, &pool));
    draw_in_queries(gpu, pool, 0);
    uint32_t counts[2][3] = {{7, 7, 7}, {7, 7, 7}};
    const uint32_t expected[2][3] = {{4, 2, 7}, {8, 4, 7}};
    VT_CHECK(vkGetQueryPoolResults(gpu->device, pool, 0, 2, sizeof(counts), counts, sizeof(counts[0]),
                                   VK_QUERY_RESULT_WAIT_BIT));
    assert_memory_equal(counts, expected, sizeof(counts));
    reference_match("statistics", counts, sizeof(counts));
    vkDestroyQueryPool(gpu->device, pool, NULL);
}

static void timestamp_queries(const struct vt_gpu *gpu)
{
    VkQueryPool pool = create_query_pool(gpu, VK_QUERY_TYPE_TIMESTAMP, 2);
    for (uint32_t query = 0; query < 2; query++) {
        VkCommandBuffer commands = vt_gpu_begin(gpu);
        vkCmdWriteTimestamp2(commands, VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT, pool, query);
        vt_gpu_run(gpu, commands);
    }
    uint64_t times[2] = {0};
    VT_CHECK(vkGetQueryPoolResults(gpu->device, pool, 0, 2, sizeof(times), times, sizeof(times[0]),
                                   VK_QUERY_RESULT_64_BIT | VK_QUERY_RESULT_WAIT_BIT));
    assert_true(times[0] > 0 && times[1] > times[0]);
    vkDestroyQueryPool(gpu->device, pool, NULL);
}

const struct render_case scenes_cases[] = {
    RENDER_CASE(compute, NULL),
    RENDER_CASE(textured_depth_tested_draw, NULL),
    RENDER_CASE(dynamic_rendering, NULL),
    RENDER_CASE(occlusion_queries, NULL),
    RENDER_CASE(timestamp_queries, NULL),
    RENDER_CASE(primitive_queries, "VK_EXT_primitives_generated_query", "VK_EXT_transform_feedback"),
    /* It needs a feature, which the host drivers that have this extension have too. */
    RENDER_CASE(statistics_queries, "VK_EXT_transform_feedback"),
    {NULL},
};
