/* VK_KHR_pipeline_binary. These run no shader. */
#include "tests/render/client/support/hasher.h"

#ifdef VK_KHR_pipeline_binary

#define BINARY_EXTENSIONS "VK_KHR_maintenance5", "VK_KHR_pipeline_binary"
#define MAX_BINARIES 8u

struct binaries {
    uint32_t count;
    VkPipelineBinaryKHR handles[MAX_BINARIES];
    VkPipelineBinaryKeyKHR keys[MAX_BINARIES];
    VkPipelineBinaryDataKHR data[MAX_BINARIES];
};

static const VkPipelineCreateFlags2CreateInfoKHR capture = {
    VK_STRUCTURE_TYPE_PIPELINE_CREATE_FLAGS_2_CREATE_INFO_KHR, NULL,
    VK_PIPELINE_CREATE_2_CAPTURE_DATA_BIT_KHR};

static VkPipelineBinaryKeyKHR key_of(const struct vt_gpu *gpu, void *pipeline_info)
{
    const VkPipelineCreateInfoKHR info = {VK_STRUCTURE_TYPE_PIPELINE_CREATE_INFO_KHR, pipeline_info};
    VkPipelineBinaryKeyKHR key = {VK_STRUCTURE_TYPE_PIPELINE_BINARY_KEY_KHR};
    VT_CHECK(VT_DEVICE_CALL(gpu, vkGetPipelineKeyKHR, gpu->device, pipeline_info ? &info : NULL, &key));
    assert_in_range(key.keySize, 1, VK_MAX_PIPELINE_BINARY_KEY_SIZE_KHR);
    return key;
}

static void keys_are_the_drivers(const struct vt_gpu *gpu)
{
    struct hasher hasher;
    hasher_init(&hasher, gpu);
    const VkPipelineBinaryKeyKHR global = key_of(gpu, NULL), first = key_of(gpu, &hasher.info);
    hasher.multiplier++;
    const VkPipelineBinaryKeyKHR second = key_of(gpu, &hasher.info);
    assert_memory_not_equal(first.key, second.key, first.keySize);
    reference_match("global-key", global.key, global.keySize);
    reference_match("pipeline-key", first.key, first.keySize);
    hasher_fini(&hasher);
}

static void read_binary(const struct vt_gpu *gpu, struct binaries *all, uint32_t i)
{
    const VkPipelineBinaryDataInfoKHR info = {VK_STRUCTURE_TYPE_PIPELINE_BINARY_DATA_INFO_KHR, NULL,
                                              all->handles[i]};
    const PFN_vkGetPipelineBinaryDataKHR get = VT_DEVICE_PROC(gpu, vkGetPipelineBinaryDataKHR);
    VkPipelineBinaryDataKHR *data = &all->data[i];
    all->keys[i] = (VkPipelineBinaryKeyKHR){VK_STRUCTURE_TYPE_PIPELINE_BINARY_KEY_KHR};
    VT_CHECK(get(gpu->device, &info, &all->keys[i], &data->dataSize, NULL));
    data->pData = vt_test_alloc(data->dataSize);
    size_t size = data->dataSize - 1;
    VT_EXPECT(VK_ERROR_NOT_ENOUGH_SPACE_KHR, get(gpu->device, &info, &all->keys[i], &size, data->pData));
    assert_int_equal(size, data->dataSize);
    VT_CHECK(get(gpu->device, &info, &all->keys[i], &size, data->pData));
}

static void create_binaries(const struct vt_gpu *gpu, VkPipelineBinaryCreateInfoKHR info,
                            struct binaries *all)
{
    VkPipelineBinaryHandlesInfoKHR handles = {VK_STRUCTURE_TYPE_PIPELINE_BINARY_HANDLES_INFO_KHR};
    info.sType = VK_STRUCTURE_TYPE_PIPELINE_BINARY_CREATE_INFO_KHR;
    VT_CHECK(VT_DEVICE_CALL(gpu, vkCreatePipelineBinariesKHR, gpu->device, &info, NULL, &handles));
    all->count = handles.pipelineBinaryCount;
    assert_in_range(all->count, 1, MAX_BINARIES);
    handles.pPipelineBinaries = all->handles;
    VT_CHECK(VT_DEVICE_CALL(gpu, vkCreatePipelineBinariesKHR, gpu->device, &info, NULL, &handles));
    for (uint32_t i = 0; i < all->count; i++)
        read_binary(gpu, all, i);
}

static void destroy_binaries(const struct vt_gpu *gpu, const struct binaries *all)
{
    for (uint32_t i = 0; i < all->count; i++)
        VT_DEVICE_CALL(gpu, vkDestroyPipelineBinaryKHR, gpu->device, all->handles[i], NULL);
}

/* Makes `loaded` from the bytes of a pipeline, which is destroyed. */
static VkPipelineBinaryInfoKHR save_and_load(const struct vt_gpu *gpu, VkPipeline pipeline,
                                             struct binaries *loaded)
{
    struct binaries saved;
    create_binaries(gpu, (VkPipelineBinaryCreateInfoKHR){.pipeline = pipeline}, &saved);
    const VkReleaseCapturedPipelineDataInfoKHR release = {
        VK_STRUCTURE_TYPE_RELEASE_CAPTURED_PIPELINE_DATA_INFO_KHR, NULL, pipeline};
    VT_CHECK(VT_DEVICE_CALL(gpu, vkReleaseCapturedPipelineDataKHR, gpu->device, &release, NULL));
    vkDestroyPipeline(gpu->device, pipeline, NULL);
    destroy_binaries(gpu, &saved);

    const VkPipelineBinaryKeysAndDataKHR bytes = {saved.count, saved.keys, saved.data};
    create_binaries(gpu, (VkPipelineBinaryCreateInfoKHR){.pKeysAndDataInfo = &bytes}, loaded);
    assert_int_equal(loaded->count, saved.count);
    for (uint32_t i = 0; i < saved.count; i++) {
        assert_int_equal(loaded->data[i].dataSize, saved.data[i].dataSize);
        assert_memory_equal(loaded->data[i].pData, saved.data[i].pData, saved.data[i].dataSize);
        assert_memory_equal(loaded->keys[i].key, saved.keys[i].key, saved.keys[i].keySize);
    }
    return (VkPipelineBinaryInfoKHR){VK_STRUCTURE_TYPE_PIPELINE_BINARY_INFO_KHR, NULL, loaded->count,
                                     loaded->handles};
}

static void a_compute_pipeline_comes_back_without_its_shader(const struct vt_gpu *gpu)
{
    struct hasher hasher;
    struct binaries binaries;
    hasher_init(&hasher, gpu);
    hasher.info.pNext = &capture;
    const VkPipelineBinaryInfoKHR source =
        save_and_load(gpu, hasher_create_pipeline(&hasher, VK_NULL_HANDLE), &binaries);
    VkComputePipelineCreateInfo info = hasher.info;
    info.pNext = &source;
    info.stage.module = VK_NULL_HANDLE;
    VkPipeline pipeline = VK_NULL_HANDLE;
    VT_CHECK(vkCreateComputePipelines(gpu->device, VK_NULL_HANDLE, 1, &info, NULL, &pipeline));
    vkDestroyPipeline(gpu->device, pipeline, NULL);
    destroy_binaries(gpu, &binaries);
    hasher_fini(&hasher);
}

static void a_graphics_pipeline_comes_back_without_its_shaders(const struct vt_gpu *gpu)
{
    struct vt_canvas canvas;
    struct binaries binaries;
    vt_canvas_init(&canvas, gpu);
    canvas.graphics.info.pNext = &capture;
    const VkPipelineBinaryInfoKHR source =
        save_and_load(gpu, vt_graphics_create(&canvas.graphics, gpu), &binaries);
    VkPipelineShaderStageCreateInfo stages[] = {canvas.graphics.stages[0], canvas.graphics.stages[1]};
    stages[0].module = stages[1].module = VK_NULL_HANDLE;
    canvas.graphics.info.pNext = &source;
    canvas.graphics.info.pStages = stages;
    vkDestroyPipeline(gpu->device, vt_graphics_create(&canvas.graphics, gpu), NULL);
    destroy_binaries(gpu, &binaries);
    vt_canvas_fini(&canvas);
}

#endif

const struct render_case binaries_cases[] = {
#ifdef VK_KHR_pipeline_binary
    RENDER_CASE(keys_are_the_drivers, BINARY_EXTENSIONS),
    RENDER_CASE(a_compute_pipeline_comes_back_without_its_shader, BINARY_EXTENSIONS),
    RENDER_CASE(a_graphics_pipeline_comes_back_without_its_shaders, BINARY_EXTENSIONS),
#endif
    {NULL},
};
