/* What must hold on the memory types and queues of any real GPU. Of what a GPU executes, these need only a
 * fill. */
#include "tests/render/client/support/hasher.h"

#define MAX_FAMILIES 8u
#define MAX_QUEUES 16u /* of a family */

static const struct {
    const char *extension;
    VkBufferUsageFlags usage;
} usages[] = {
    {NULL, 0x1ff | VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT}, /* all of Vulkan 1.3's */
    {"VK_EXT_conditional_rendering", VK_BUFFER_USAGE_CONDITIONAL_RENDERING_BIT_EXT},
    {"VK_EXT_transform_feedback", VK_BUFFER_USAGE_TRANSFORM_FEEDBACK_BUFFER_BIT_EXT |
                                      VK_BUFFER_USAGE_TRANSFORM_FEEDBACK_COUNTER_BUFFER_BIT_EXT},
    {"VK_EXT_descriptor_buffer", VK_BUFFER_USAGE_RESOURCE_DESCRIPTOR_BUFFER_BIT_EXT},
    {"VK_EXT_descriptor_buffer", VK_BUFFER_USAGE_SAMPLER_DESCRIPTOR_BUFFER_BIT_EXT},
    {"VK_KHR_acceleration_structure", VK_BUFFER_USAGE_ACCELERATION_STRUCTURE_BUILD_INPUT_READ_ONLY_BIT_KHR |
                                          VK_BUFFER_USAGE_ACCELERATION_STRUCTURE_STORAGE_BIT_KHR},
    {"VK_KHR_ray_tracing_pipeline", VK_BUFFER_USAGE_SHADER_BINDING_TABLE_BIT_KHR},
};

static void buffers_of_every_extension_can_be_mapped(const struct vt_gpu *gpu)
{
    for (size_t i = 0; i < VT_COUNT(usages); i++) {
        if (usages[i].extension && !vt_gpu_has_extension(gpu, usages[i].extension))
            continue;
        for (enum vt_placement placement = VT_MAPPED; placement <= VT_DEVICE_ONLY; placement++) {
            struct vt_buffer buffer;
            vt_buffer_init(&buffer, gpu, 64 * KIB, usages[i].usage, placement);
            assert_true((buffer.data != NULL) == (placement == VT_MAPPED));
            vt_buffer_fini(&buffer, gpu);
        }
    }
}

static void check_image(const struct vt_gpu *gpu, const VkImageCreateInfo *info, enum vt_placement placement)
{
    VkImage image;
    VkDeviceMemory memory;
    VkMemoryRequirements needs;
    VT_CHECK(vkCreateImage(gpu->device, info, NULL, &image));
    vkGetImageMemoryRequirements(gpu->device, image, &needs);
    VT_CHECK(vt_gpu_try_allocate(gpu, needs.size, vt_gpu_memory_type(gpu, needs.memoryTypeBits, placement),
                                 NULL, &memory));
    VT_CHECK(vkBindImageMemory(gpu->device, image, memory, 0));
    vkDestroyImage(gpu->device, image, NULL);
    vkFreeMemory(gpu->device, memory, NULL);
}

static void images_of_every_format_have_their_memory(const struct vt_gpu *gpu)
{
    uint32_t counts[2] = {0};
    for (VkFormat format = VK_FORMAT_R4G4_UNORM_PACK8; format <= VK_FORMAT_BC7_SRGB_BLOCK; format++) {
        for (VkImageTiling tiling = VK_IMAGE_TILING_OPTIMAL; tiling <= VK_IMAGE_TILING_LINEAR; tiling++) {
            VkImageCreateInfo info =
                vt_image_describe((VkExtent2D){64, 64}, format, VK_IMAGE_USAGE_SAMPLED_BIT);
            VkImageFormatProperties limits;
            info.tiling = tiling;
            if (vkGetPhysicalDeviceImageFormatProperties(gpu->physical, format, info.imageType, tiling,
                                                         info.usage, 0, &limits) != VK_SUCCESS)
                continue;
            check_image(gpu, &info, VT_DEVICE_ONLY);
            if (tiling == VK_IMAGE_TILING_LINEAR)
                check_image(gpu, &info, VT_MAPPED);
            counts[tiling]++;
        }
    }
    assert_true(counts[VK_IMAGE_TILING_OPTIMAL] > 50 && counts[VK_IMAGE_TILING_LINEAR] > 50);
}

static void mappable_memory_is_video_memory_only_where_all_is(const struct vt_gpu *gpu)
{
    bool is_unified = true;
    for (uint32_t i = 0; i < gpu->memory.memoryHeapCount; i++)
        is_unified &= (gpu->memory.memoryHeaps[i].flags & VK_MEMORY_HEAP_DEVICE_LOCAL_BIT) != 0;
    assert_true(!is_unified || gpu->properties.deviceType != VK_PHYSICAL_DEVICE_TYPE_DISCRETE_GPU);
    for (uint32_t i = 0; i < gpu->memory.memoryTypeCount; i++) {
        const VkMemoryType type = gpu->memory.memoryTypes[i];
        if (!(type.propertyFlags & VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT))
            continue;
        assert_int_equal(type.propertyFlags & VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT, is_unified);
        assert_int_equal(gpu->memory.memoryHeaps[type.heapIndex].flags & VK_MEMORY_HEAP_DEVICE_LOCAL_BIT,
                         is_unified);
    }
}

static void engines_get_descriptor_buffers_only_on_lavapipe(const struct vt_gpu *gpu)
{
    static const char *const engines[] = {"mesa zink", "DXVK", "vkd3d"};
    const char *name = "VK_EXT_descriptor_buffer";
    bool is_software = gpu->properties.deviceType == VK_PHYSICAL_DEVICE_TYPE_CPU;
    for (size_t i = 0; i < VT_COUNT(engines); i++) {
        struct vt_gpu other;
        vt_gpu_init_instance(&other, &(struct vt_gpu_options){.engine = engines[i]});
        assert_int_equal(vt_gpu_has_extension(&other, name), is_software && vt_gpu_has_extension(gpu, name));
        vt_gpu_fini(&other);
    }
}

static void a_hidden_extension_leaves_no_trace(const struct vt_gpu *gpu)
{
    VkPhysicalDeviceCoherentMemoryFeaturesAMD coherent = {
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_COHERENT_MEMORY_FEATURES_AMD};
    VkPhysicalDeviceDescriptorBufferFeaturesEXT descriptors = {
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_DESCRIPTOR_BUFFER_FEATURES_EXT, &coherent};
    vkGetPhysicalDeviceFeatures2(
        gpu->physical,
        &(VkPhysicalDeviceFeatures2){VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_FEATURES_2, &descriptors});
    assert_int_equal(descriptors.descriptorBuffer, vt_gpu_has_extension(gpu, "VK_EXT_descriptor_buffer"));
    assert_false(vt_gpu_has_extension(gpu, "VK_AMD_device_coherent_memory"));
    assert_false(coherent.deviceCoherentMemory);
    for (uint32_t i = 0; i < gpu->memory.memoryTypeCount; i++)
        assert_false(gpu->memory.memoryTypes[i].propertyFlags & VK_MEMORY_PROPERTY_DEVICE_COHERENT_BIT_AMD);
}

static size_t cache_size(const struct vt_gpu *gpu, VkPipelineCache cache)
{
    size_t size = 0;
    VT_CHECK(vkGetPipelineCacheData(gpu->device, cache, &size, NULL));
    return size;
}

/* A cache grows only if the driver has compiled something. */
static void pipelines_are_compiled(const struct vt_gpu *gpu)
{
    struct hasher hasher;
    struct vt_canvas canvas;
    hasher_init(&hasher, gpu);
    vt_canvas_init(&canvas, gpu);
    VkPipelineCache cache = create_cache(gpu, NULL, 0);
    const size_t empty = cache_size(gpu, cache);
    vkDestroyPipeline(gpu->device, hasher_create_pipeline(&hasher, cache), NULL);
    const size_t with_compute = cache_size(gpu, cache);
    assert_true(with_compute > empty);

    VkPipeline pipeline;
    canvas.graphics.blend_attachment.colorWriteMask = VK_COLOR_COMPONENT_R_BIT;
    VT_CHECK(vkCreateGraphicsPipelines(gpu->device, cache, 1, &canvas.graphics.info, NULL, &pipeline));
    assert_true(cache_size(gpu, cache) > with_compute);
    VkCommandBuffer commands = begin_canvas(&canvas, pipeline);
    vkCmdDraw(commands, 4, 1, 0, 0);
    vkCmdEndRenderPass(commands);
    vt_gpu_run(gpu, commands);

    vkDestroyPipeline(gpu->device, pipeline, NULL);
    vkDestroyPipelineCache(gpu->device, cache, NULL);
    vt_canvas_fini(&canvas);
    hasher_fini(&hasher);
}

static void fill_on(const struct vt_gpu *owner, uint32_t family, uint32_t index)
{
    struct vt_gpu gpu = *owner;
    struct vt_buffer marker;
    gpu.family = family;
    gpu.pool = vt_gpu_create_pool(&gpu);
    vkGetDeviceQueue(gpu.device, family, index, &gpu.queue);
    vt_buffer_init(&marker, &gpu, 4, 0, VT_MAPPED);
    VkCommandBuffer commands = vt_gpu_begin(&gpu);
    vkCmdFillBuffer(commands, marker.handle, 0, 4, family << 8 | (index + 1));
    vt_gpu_run(&gpu, commands);
    assert_marker(&marker, family << 8 | (index + 1));
    vt_buffer_fini(&marker, &gpu);
    vkDestroyCommandPool(gpu.device, gpu.pool, NULL);
}

static void all_queues_work_on_one_device(const struct vt_gpu *gpu)
{
    static const float priorities[MAX_QUEUES];
    VkQueueFamilyProperties families[MAX_FAMILIES];
    VkDeviceQueueCreateInfo queues[MAX_FAMILIES];
    uint32_t count = MAX_FAMILIES;
    vkGetPhysicalDeviceQueueFamilyProperties(gpu->physical, &count, families);
    for (uint32_t i = 0; i < count; i++) {
        assert_in_range(families[i].queueCount, 1, MAX_QUEUES);
        queues[i] = (VkDeviceQueueCreateInfo){
            VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO, NULL, 0, i, families[i].queueCount, priorities};
    }
    const VkDeviceCreateInfo info = {VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO, NULL, 0, count, queues};
    /* An engine and a video decoder beside it may each take every queue. */
    struct vt_gpu owners[] = {*gpu, *gpu, *gpu};
    for (size_t i = 0; i < VT_COUNT(owners); i++)
        VT_CHECK(vkCreateDevice(gpu->physical, &info, NULL, &owners[i].device));
    for (uint32_t family = 0; family < count; family++) {
        /* RADV has a family that only binds sparse memory. */
        const VkQueueFlags fills = VK_QUEUE_GRAPHICS_BIT | VK_QUEUE_COMPUTE_BIT | VK_QUEUE_TRANSFER_BIT;
        for (uint32_t index = 0; (families[family].queueFlags & fills) && index < families[family].queueCount;
             index++)
            fill_on(&owners[VT_COUNT(owners) - 1], family, index);
    }
    for (size_t i = 0; i < VT_COUNT(owners); i++)
        vkDestroyDevice(owners[i].device, NULL);
}

const struct render_case hardware_cases[] = {
    RENDER_CASE(buffers_of_every_extension_can_be_mapped, NULL),
    RENDER_CASE(images_of_every_format_have_their_memory, NULL),
    RENDER_CASE(mappable_memory_is_video_memory_only_where_all_is, NULL),
    RENDER_CASE(a_hidden_extension_leaves_no_trace, NULL),
    RENDER_CASE(engines_get_descriptor_buffers_only_on_lavapipe, NULL),
    RENDER_CASE(all_queues_work_on_one_device, NULL),
    {NULL},
};

const struct render_case compiler_cases[] = {
    RENDER_CASE(pipelines_are_compiled, NULL),
    {NULL},
};
