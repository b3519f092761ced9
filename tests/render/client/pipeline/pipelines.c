/* Pipeline caches, libraries, batches and feedback. */
#include "tests/render/client/support/hasher.h"

VkPipelineCache create_cache(const struct vt_gpu *gpu, const void *data, size_t size)
{
    const VkPipelineCacheCreateInfo info = {VK_STRUCTURE_TYPE_PIPELINE_CACHE_CREATE_INFO, NULL, 0, size,
                                            data};
    VkPipelineCache cache = VK_NULL_HANDLE;
    VT_CHECK(vkCreatePipelineCache(gpu->device, &info, NULL, &cache));
    return cache;
}

static void pipeline_caches(const struct vt_gpu *gpu)
{
    struct hasher hasher;
    hasher_init(&hasher, gpu);
    VkPipelineCache first = create_cache(gpu, NULL, 0);
    hasher_check_pipeline(&hasher, hasher_create_pipeline(&hasher, first));

    size_t size = 0;
    VT_CHECK(vkGetPipelineCacheData(gpu->device, first, &size, NULL));
    assert_true(size >= sizeof(VkPipelineCacheHeaderVersionOne));
    uint8_t *data = vt_test_alloc(size + 100);
    memset(data, 0x77, size + 100);
    /* Neither host driver copes with room to spare, so only Vitrine is given some. */
    size_t capacity = vt_gpu_is_native() ? size : size + 100;
    VT_CHECK(vkGetPipelineCacheData(gpu->device, first, &capacity, data));
    /* Mesa 26.2 counts only 20 bytes of its header as written. */
    assert_in_range(capacity, vt_gpu_is_native() ? 20 : sizeof(VkPipelineCacheHeaderVersionOne), size);
    assert_int_equal(data[size], 0x77);
    size = capacity;

    /* An application compares these before it uses a cache from its disk. */
    VkPipelineCacheHeaderVersionOne header = {sizeof(header), VK_PIPELINE_CACHE_HEADER_VERSION_ONE,
                                              gpu->properties.vendorID, gpu->properties.deviceID};
    memcpy(header.pipelineCacheUUID, gpu->properties.pipelineCacheUUID, VK_UUID_SIZE);
    assert_memory_equal(data, &header, VT_MIN(size, sizeof(header)));

    uint8_t too_small[8];
    capacity = sizeof(too_small);
    VT_EXPECT(VK_INCOMPLETE, vkGetPipelineCacheData(gpu->device, first, &capacity, too_small));
    assert_int_equal(capacity, 0);

    VkPipelineCache second = create_cache(gpu, data, size);
    VT_CHECK(vkMergePipelineCaches(gpu->device, second, 1, &first));
    vkDestroyPipelineCache(gpu->device, first, NULL);
    hasher_check_pipeline(&hasher, hasher_create_pipeline(&hasher, second));
    vkDestroyPipelineCache(gpu->device, second, NULL);
    hasher_fini(&hasher);
}

static void pipelines_in_one_call(const struct vt_gpu *gpu)
{
    struct hasher hasher;
    hasher_init(&hasher, gpu);
    const uint32_t multipliers[] = {5, 11, 17};
    VkSpecializationInfo specializations[VT_COUNT(multipliers)];
    VkComputePipelineCreateInfo infos[VT_COUNT(multipliers)];
    for (size_t i = 0; i < VT_COUNT(multipliers); i++) {
        specializations[i] = hasher.specialization;
        specializations[i].pData = &multipliers[i];
        infos[i] = hasher.info;
        infos[i].stage.pSpecializationInfo = &specializations[i];
        infos[i].flags =
            i == 0 ? VK_PIPELINE_CREATE_ALLOW_DERIVATIVES_BIT : VK_PIPELINE_CREATE_DERIVATIVE_BIT;
    }
    VkPipeline pipelines[VT_COUNT(multipliers)];
    VT_CHECK(vkCreateComputePipelines(gpu->device, VK_NULL_HANDLE, VT_COUNT(infos), infos, NULL, pipelines));
    for (size_t i = 0; i < VT_COUNT(multipliers); i++) {
        hasher.multiplier = multipliers[i];
        hasher_check_pipeline(&hasher, pipelines[i]);
    }
    hasher_fini(&hasher);
}

/* The driver writes through pointers in what is otherwise input. */
static void creation_feedback(const struct vt_gpu *gpu)
{
    struct hasher hasher;
    hasher_init(&hasher, gpu);
    const VkPipelineCreationFeedbackFlags unwritten = 0x70000000;
    VkPipelineCreationFeedback whole = {unwritten};
    VkPipelineCreationFeedback stage = {unwritten};
    const VkPipelineCreationFeedbackCreateInfo feedback = {
        VK_STRUCTURE_TYPE_PIPELINE_CREATION_FEEDBACK_CREATE_INFO, NULL, &whole, 1, &stage};
    hasher.info.pNext = &feedback;
    hasher_check_pipeline(&hasher, hasher_create_pipeline(&hasher, VK_NULL_HANDLE));
    assert_int_equal(whole.flags & unwritten, 0);
    assert_int_equal(stage.flags & unwritten, 0);

    hasher_fini(&hasher);
}

/* A driver may compile all the same. If it does not, the pipeline is null and the next one is still made. */
static void compile_required(const struct vt_gpu *gpu)
{
    struct hasher hasher;
    hasher_init(&hasher, gpu);
    hasher.multiplier = (uint32_t)vt_now();
    VkComputePipelineCreateInfo infos[] = {hasher.info, hasher.info};
    infos[0].flags = VK_PIPELINE_CREATE_FAIL_ON_PIPELINE_COMPILE_REQUIRED_BIT;
    VkPipeline pipelines[] = {GARBAGE_HANDLE, GARBAGE_HANDLE};
    VkResult result = vkCreateComputePipelines(gpu->device, VK_NULL_HANDLE, 2, infos, NULL, pipelines);
    assert_int_equal(result, pipelines[0] ? VK_SUCCESS : VK_PIPELINE_COMPILE_REQUIRED);
    reference_match("compile-required", &result, sizeof(result));
    vkDestroyPipeline(gpu->device, pipelines[0], NULL);
    hasher_check_pipeline(&hasher, pipelines[1]);
    hasher_fini(&hasher);
}

static void a_pipeline_outlives_its_ingredients(const struct vt_gpu *gpu)
{
    struct vt_canvas canvas;
    vt_canvas_init(&canvas, gpu);
    struct vt_graphics graphics;
    vt_graphics_init(&graphics, gpu, vt_canvas_vertex_shader(), vt_canvas_fragment_shader(),
                     canvas.image.extent);
    graphics.info.layout = vt_gpu_create_layout(gpu, VK_NULL_HANDLE, sizeof(uint32_t));
    graphics.info.renderPass = vt_gpu_create_pass(gpu, canvas.image.format, VK_FORMAT_UNDEFINED);
    VkPipeline pipeline = vt_graphics_create(&graphics, gpu);
    vkDestroyRenderPass(gpu->device, graphics.info.renderPass, NULL);
    vkDestroyPipelineLayout(gpu->device, graphics.info.layout, NULL);
    vt_graphics_fini(&graphics, gpu);
    check_canvas_pipeline(&canvas, pipeline);
    vt_canvas_fini(&canvas);
}

/* Each pointer to state outside the part is `unused`. */
static VkPipeline create_library(const struct vt_canvas *canvas, VkGraphicsPipelineLibraryFlagsEXT part,
                                 const void *unused)
{
    const struct vt_graphics *all = &canvas->graphics;
    const bool input = part == VK_GRAPHICS_PIPELINE_LIBRARY_VERTEX_INPUT_INTERFACE_BIT_EXT;
    const bool vertex = part == VK_GRAPHICS_PIPELINE_LIBRARY_PRE_RASTERIZATION_SHADERS_BIT_EXT;
    const bool fragment = part == VK_GRAPHICS_PIPELINE_LIBRARY_FRAGMENT_SHADER_BIT_EXT;
    const bool output = part == VK_GRAPHICS_PIPELINE_LIBRARY_FRAGMENT_OUTPUT_INTERFACE_BIT_EXT;
    VkGraphicsPipelineLibraryCreateInfoEXT library = {
        VK_STRUCTURE_TYPE_GRAPHICS_PIPELINE_LIBRARY_CREATE_INFO_EXT, NULL, part};
    const VkGraphicsPipelineCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_GRAPHICS_PIPELINE_CREATE_INFO,
        .pNext = &library,
        .flags = VK_PIPELINE_CREATE_LIBRARY_BIT_KHR,
        .stageCount = vertex || fragment ? 1 : 0,
        .pStages = vertex || fragment ? &all->stages[fragment] : unused,
        .pVertexInputState = input ? &all->vertex_input : unused,
        .pInputAssemblyState = input ? &all->assembly : unused,
        .pTessellationState = unused,
        .pViewportState = vertex ? &all->viewports : unused,
        .pRasterizationState = vertex ? &all->raster : unused,
        .pMultisampleState = fragment || output ? &all->multisample : unused,
        .pDepthStencilState = fragment ? &all->depth : unused,
        .pColorBlendState = output ? &all->blend : unused,
        .layout = canvas->layout,
        .renderPass = canvas->pass,
    };
    VkPipeline pipeline = VK_NULL_HANDLE;
    VT_CHECK(vkCreateGraphicsPipelines(canvas->gpu->device, VK_NULL_HANDLE, 1, &info, NULL, &pipeline));
    return pipeline;
}

void check_pipeline_libraries(const struct vt_gpu *gpu, const void *unused)
{
    struct vt_canvas canvas;
    vt_canvas_init(&canvas, gpu);
    VkPipeline parts[4];
    for (uint32_t i = 0; i < VT_COUNT(parts); i++)
        parts[i] = create_library(&canvas, 1U << i, unused);

    const VkPipelineLibraryCreateInfoKHR libraries = {VK_STRUCTURE_TYPE_PIPELINE_LIBRARY_CREATE_INFO_KHR,
                                                      NULL, VT_COUNT(parts), parts};
    const VkGraphicsPipelineCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_GRAPHICS_PIPELINE_CREATE_INFO,
        .pNext = &libraries,
        .pStages = unused,
        .pVertexInputState = unused,
        .pInputAssemblyState = unused,
        .pTessellationState = unused,
        .pViewportState = unused,
        .pRasterizationState = unused,
        .pMultisampleState = unused,
        .pDepthStencilState = unused,
        .pColorBlendState = unused,
        .layout = canvas.layout,
    };
    VkPipeline linked = VK_NULL_HANDLE;
    VT_CHECK(vkCreateGraphicsPipelines(gpu->device, VK_NULL_HANDLE, 1, &info, NULL, &linked));
    check_canvas_pipeline(&canvas, linked);
    for (size_t i = 0; i < VT_COUNT(parts); i++)
        vkDestroyPipeline(gpu->device, parts[i], NULL);
    vt_canvas_fini(&canvas);
}

static void pipeline_libraries(const struct vt_gpu *gpu)
{
    check_pipeline_libraries(gpu, NULL);
}

static void shader_code_in_a_stage(const struct vt_gpu *gpu)
{
    struct vt_canvas canvas;
    vt_canvas_init(&canvas, gpu);
    const struct vt_spirv code = vt_canvas_fragment_shader();
    const VkShaderModuleCreateInfo module = {VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO, NULL, 0, code.size,
                                             code.words};
    VkPipelineShaderStageCreateInfo *stage = &canvas.graphics.stages[1];
    vkDestroyShaderModule(gpu->device, stage->module, NULL);
    stage->module = VK_NULL_HANDLE;
    stage->pNext = &module;
    check_canvas_pipeline(&canvas, vt_graphics_create(&canvas.graphics, gpu));
    vt_canvas_fini(&canvas);
}

const struct render_case pipelines_cases[] = {
    RENDER_CASE(pipeline_caches, NULL),
    RENDER_CASE(pipelines_in_one_call, NULL),
    RENDER_CASE(creation_feedback, NULL),
    RENDER_CASE(compile_required, NULL),
    RENDER_CASE(a_pipeline_outlives_its_ingredients, NULL),
    RENDER_CASE(pipeline_libraries, LIBRARY_EXTENSIONS),
    RENDER_CASE(shader_code_in_a_stage, LIBRARY_EXTENSIONS),
    {NULL},
};
