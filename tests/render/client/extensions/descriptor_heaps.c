/* VK_EXT_descriptor_heap. */
#include "tests/render/client/support/hasher.h"

#ifdef VK_EXT_descriptor_heap

#define HEAP_EXTENSIONS "VK_KHR_maintenance5", "VK_EXT_descriptor_heap"
#define SLOT_SIZE 256u /* a multiple of any descriptor's size */
#define SLOT_COUNT 4u
#define FILLER 0xa5

static const uint32_t sample_comp[] = {
#include "sample.comp.inc"
};

struct heap {
    struct vt_buffer buffer;
    VkBindHeapInfoEXT binding;
};

static VkPhysicalDeviceDescriptorHeapPropertiesEXT limits_of(const struct vt_gpu *gpu)
{
    VkPhysicalDeviceDescriptorHeapPropertiesEXT limits = {
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_DESCRIPTOR_HEAP_PROPERTIES_EXT};
    vkGetPhysicalDeviceProperties2(
        gpu->physical,
        &(VkPhysicalDeviceProperties2){VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PROPERTIES_2, &limits});
    return limits;
}

static void heap_init(struct heap *heap, const struct vt_gpu *gpu, VkDeviceSize reserved)
{
    const VkDeviceSize slots = (VkDeviceSize)SLOT_COUNT * SLOT_SIZE;
    vt_buffer_init(&heap->buffer, gpu, slots + reserved,
                   VK_BUFFER_USAGE_DESCRIPTOR_HEAP_BIT_EXT | VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT,
                   VT_MAPPED);
    heap->binding = (VkBindHeapInfoEXT){VK_STRUCTURE_TYPE_BIND_HEAP_INFO_EXT,
                                        NULL,
                                        {buffer_address(gpu, &heap->buffer), heap->buffer.size},
                                        slots,
                                        reserved};
}

static VkHostAddressRangeEXT slot_of(const struct heap *heap, size_t slot)
{
    return (VkHostAddressRangeEXT){(char *)heap->buffer.data + slot * SLOT_SIZE, SLOT_SIZE};
}

static void write_buffer(const struct vt_gpu *gpu, const struct vt_buffer *buffer, VkHostAddressRangeEXT slot)
{
    const VkDeviceAddressRangeEXT range = {buffer_address(gpu, buffer), buffer->size};
    const VkResourceDescriptorInfoEXT info = {VK_STRUCTURE_TYPE_RESOURCE_DESCRIPTOR_INFO_EXT,
                                              NULL,
                                              VK_DESCRIPTOR_TYPE_STORAGE_BUFFER,
                                              {.pAddressRange = &range}};
    VT_CHECK(VT_DEVICE_CALL(gpu, vkWriteResourceDescriptorsEXT, gpu->device, 1, &info, &slot));
}

static VkDescriptorSetAndBindingMappingEXT map_binding(uint32_t binding, VkDescriptorMappingSourceEXT source,
                                                       VkDescriptorMappingSourceDataEXT data)
{
    return (VkDescriptorSetAndBindingMappingEXT){VK_STRUCTURE_TYPE_DESCRIPTOR_SET_AND_BINDING_MAPPING_EXT,
                                                 NULL,
                                                 0,
                                                 binding,
                                                 1,
                                                 VK_SPIRV_RESOURCE_TYPE_ALL_EXT,
                                                 source,
                                                 data};
}

static VkPipeline create_pipeline(const struct vt_gpu *gpu, VkPipelineShaderStageCreateInfo stage,
                                  const VkDescriptorSetAndBindingMappingEXT *mappings, uint32_t count)
{
    const VkShaderDescriptorSetAndBindingMappingInfoEXT mapping = {
        VK_STRUCTURE_TYPE_SHADER_DESCRIPTOR_SET_AND_BINDING_MAPPING_INFO_EXT, NULL, count, mappings};
    const VkPipelineCreateFlags2CreateInfo flags = {VK_STRUCTURE_TYPE_PIPELINE_CREATE_FLAGS_2_CREATE_INFO,
                                                    NULL, VK_PIPELINE_CREATE_2_DESCRIPTOR_HEAP_BIT_EXT};
    stage.pNext = &mapping;
    const VkComputePipelineCreateInfo info = {VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_CREATE_INFO, &flags, 0,
                                              stage};
    VkPipeline pipeline = VK_NULL_HANDLE;
    VT_CHECK(vkCreateComputePipelines(gpu->device, VK_NULL_HANDLE, 1, &info, NULL, &pipeline));
    return pipeline;
}

/* By a constant offset, a pushed index, and a pushed address that needs no descriptor. */
static void a_buffer_is_reached_in_each_way(const struct vt_gpu *gpu)
{
    struct hasher hasher;
    struct heap heap;
    hasher_init(&hasher, gpu);
    heap_init(&heap, gpu, limits_of(gpu).minResourceHeapReservedRange);
    write_buffer(gpu, &hasher.words, slot_of(&heap, 3));
    const struct {
        uint32_t seed, index;
        VkDeviceAddress address;
    } pushed = {77, 2, buffer_address(gpu, &hasher.words)};
    const VkPushDataInfoEXT push = {VK_STRUCTURE_TYPE_PUSH_DATA_INFO_EXT, NULL, 0, {&pushed, sizeof(pushed)}};
    const VkDescriptorSetAndBindingMappingEXT ways[] = {
        map_binding(0, VK_DESCRIPTOR_MAPPING_SOURCE_HEAP_WITH_CONSTANT_OFFSET_EXT,
                    (VkDescriptorMappingSourceDataEXT){.constantOffset = {3 * SLOT_SIZE}}),
        map_binding(0, VK_DESCRIPTOR_MAPPING_SOURCE_HEAP_WITH_PUSH_INDEX_EXT,
                    (VkDescriptorMappingSourceDataEXT){.pushIndex = {SLOT_SIZE, 4, SLOT_SIZE}}),
        map_binding(0, VK_DESCRIPTOR_MAPPING_SOURCE_PUSH_ADDRESS_EXT,
                    (VkDescriptorMappingSourceDataEXT){.pushAddressOffset = 8}),
    };
    for (size_t i = 0; i < VT_COUNT(ways); i++) {
        VkPipeline pipeline = create_pipeline(gpu, hasher.info.stage, &ways[i], 1);
        VkCommandBuffer commands = hasher_begin(&hasher, 0);
        vkCmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_COMPUTE, pipeline);
        VT_DEVICE_CALL(gpu, vkCmdBindResourceHeapEXT, commands, &heap.binding);
        VT_DEVICE_CALL(gpu, vkCmdPushDataEXT, commands, &push);
        vkCmdDispatch(commands, HASHER_GROUPS, 1, 1);
        hasher_finish(&hasher, commands, pushed.seed);
        vkDestroyPipeline(gpu->device, pipeline, NULL);
    }
    vt_buffer_fini(&heap.buffer, gpu);
    hasher_fini(&hasher);
}

static void a_descriptor_leaves_the_rest_of_its_range_alone(const struct vt_gpu *gpu)
{
    struct vt_buffer buffer;
    vt_buffer_init(&buffer, gpu, KIB,
                   VK_BUFFER_USAGE_STORAGE_BUFFER_BIT | VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT, VT_MAPPED);
    const size_t size = VT_INSTANCE_PROC(gpu, vkGetPhysicalDeviceDescriptorSizeEXT)(
        gpu->physical, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER);
    assert_in_range(size, 1, limits_of(gpu).bufferDescriptorSize);
    reference_match("heap-descriptor-size", &(uint64_t){size}, sizeof(uint64_t));

    _Alignas(SLOT_SIZE) uint8_t room[2 * SLOT_SIZE];
    memset(room, FILLER, sizeof(room));
    write_buffer(gpu, &buffer, (VkHostAddressRangeEXT){room, sizeof(room)});
    for (size_t i = size; i < sizeof(room); i++)
        assert_int_equal(room[i], FILLER);
    char *exact = memset((char *)unmapped_page() - size, FILLER, size);
    write_buffer(gpu, &buffer, (VkHostAddressRangeEXT){exact, size});
    assert_memory_equal(exact, room, size);
    vt_buffer_fini(&buffer, gpu);
}

/* Samples a new image of one texel. `sampler` is in a heap unless it is embedded. */
static void check_sampler(const struct vt_gpu *gpu, const VkSamplerCreateInfo *sampler, bool is_embedded,
                          uint32_t inside, uint32_t outside)
{
    const VkPhysicalDeviceDescriptorHeapPropertiesEXT limits = limits_of(gpu);
    struct heap resources, samplers;
    struct vt_image image;
    struct vt_buffer colors;
    heap_init(&resources, gpu, limits.minResourceHeapReservedRange);
    heap_init(&samplers, gpu, limits.minSamplerHeapReservedRangeWithEmbedded);
    vt_image_init(&image, gpu, (VkExtent2D){1, 1}, VK_FORMAT_R8G8B8A8_UNORM, VK_IMAGE_USAGE_SAMPLED_BIT);
    vt_image_write(&image, gpu, &inside);
    vt_buffer_init(&colors, gpu, 8,
                   VK_BUFFER_USAGE_STORAGE_BUFFER_BIT | VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT, VT_MAPPED);

    const VkImageViewCreateInfo view = {VK_STRUCTURE_TYPE_IMAGE_VIEW_CREATE_INFO,
                                        NULL,
                                        0,
                                        image.handle,
                                        VK_IMAGE_VIEW_TYPE_2D,
                                        image.format,
                                        .subresourceRange = {image.aspect, 0, 1, 0, 1}};
    const VkImageDescriptorInfoEXT picture = {VK_STRUCTURE_TYPE_IMAGE_DESCRIPTOR_INFO_EXT, NULL, &view,
                                              VK_IMAGE_LAYOUT_GENERAL};
    const VkResourceDescriptorInfoEXT resource = {VK_STRUCTURE_TYPE_RESOURCE_DESCRIPTOR_INFO_EXT,
                                                  NULL,
                                                  VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE,
                                                  {.pImage = &picture}};
    const VkHostAddressRangeEXT slots[] = {slot_of(&resources, 1), slot_of(&samplers, 2)};
    write_buffer(gpu, &colors, slot_of(&resources, 0));
    VT_CHECK(VT_DEVICE_CALL(gpu, vkWriteResourceDescriptorsEXT, gpu->device, 1, &resource, &slots[0]));
    if (!is_embedded)
        VT_CHECK(VT_DEVICE_CALL(gpu, vkWriteSamplerDescriptorsEXT, gpu->device, 1, sampler, &slots[1]));

    const VkDescriptorMappingSourceEXT constant = VK_DESCRIPTOR_MAPPING_SOURCE_HEAP_WITH_CONSTANT_OFFSET_EXT;
    const VkDescriptorSetAndBindingMappingEXT mappings[] = {
        map_binding(0, constant, (VkDescriptorMappingSourceDataEXT){.constantOffset = {0}}),
        map_binding(1, constant,
                    (VkDescriptorMappingSourceDataEXT){
                        .constantOffset = {SLOT_SIZE, 0, is_embedded ? sampler : NULL, 2 * SLOT_SIZE}}),
    };
    VkShaderModule module = vt_gpu_create_shader(gpu, VT_SPIRV(sample_comp));
    VkPipeline pipeline =
        create_pipeline(gpu, vt_shader_stage(VK_SHADER_STAGE_COMPUTE_BIT, module), mappings, 2);
    VkCommandBuffer commands = vt_gpu_begin(gpu);
    VT_DEVICE_CALL(gpu, vkCmdBindResourceHeapEXT, commands, &resources.binding);
    VT_DEVICE_CALL(gpu, vkCmdBindSamplerHeapEXT, commands, &samplers.binding);
    vkCmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_COMPUTE, pipeline);
    vkCmdDispatch(commands, 1, 1, 1);
    vt_gpu_run(gpu, commands);
    assert_memory_equal(colors.data, ((uint32_t[]){inside, outside}), colors.size);

    vkDestroyPipeline(gpu->device, pipeline, NULL);
    vkDestroyShaderModule(gpu->device, module, NULL);
    vt_buffer_fini(&colors, gpu);
    vt_image_fini(&image, gpu);
    vt_buffer_fini(&samplers.buffer, gpu);
    vt_buffer_fini(&resources.buffer, gpu);
}

/* Each image takes the place of the one before, whose descriptor must not be remembered for it. */
static void images_are_sampled(const struct vt_gpu *gpu)
{
    VkSamplerCreateInfo sampler = {VK_STRUCTURE_TYPE_SAMPLER_CREATE_INFO};
    for (uint32_t i = 0; i < 4; i++) {
        const bool has_border = i & 1;
        sampler.addressModeU =
            has_border ? VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_BORDER : VK_SAMPLER_ADDRESS_MODE_REPEAT;
        check_sampler(gpu, &sampler, i & 2, CANVAS_COLOR + i, has_border ? 0 : CANVAS_COLOR + i);
    }
}

static void a_border_colour_is_registered(const struct vt_gpu *gpu)
{
    const VkSamplerCustomBorderColorCreateInfoEXT color = {
        VK_STRUCTURE_TYPE_SAMPLER_CUSTOM_BORDER_COLOR_CREATE_INFO_EXT,
        NULL,
        {{1, 0, 1, 1}},
        VK_FORMAT_R8G8B8A8_UNORM};
    VkSamplerCustomBorderColorIndexCreateInfoEXT index = {
        VK_STRUCTURE_TYPE_SAMPLER_CUSTOM_BORDER_COLOR_INDEX_CREATE_INFO_EXT, &color};
    VT_CHECK(
        VT_DEVICE_CALL(gpu, vkRegisterCustomBorderColorEXT, gpu->device, &color, VK_FALSE, &index.index));
    const VkSamplerCreateInfo sampler = {VK_STRUCTURE_TYPE_SAMPLER_CREATE_INFO, &index,
                                         .addressModeU = VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_BORDER,
                                         .borderColor = VK_BORDER_COLOR_FLOAT_CUSTOM_EXT};
    check_sampler(gpu, &sampler, false, CANVAS_COLOR, 0xffff00ff);
    VT_DEVICE_CALL(gpu, vkUnregisterCustomBorderColorEXT, gpu->device, index.index);
}

static void direct3d_engines_get_no_heaps(const struct vt_gpu *gpu)
{
    static const char *const engines[] = {"DXVK", "vkd3d"};
    for (size_t i = 0; i < VT_COUNT(engines); i++) {
        struct vt_gpu other;
        vt_gpu_init_instance(&other, &(struct vt_gpu_options){.engine = engines[i]});
        VkPhysicalDeviceDescriptorHeapFeaturesEXT heaps = {
            VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_DESCRIPTOR_HEAP_FEATURES_EXT};
        vkGetPhysicalDeviceFeatures2(
            other.physical,
            &(VkPhysicalDeviceFeatures2){VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_FEATURES_2, &heaps});
        assert_int_equal(vt_gpu_has_extension(&other, "VK_EXT_descriptor_heap"), vt_gpu_is_native());
        assert_int_equal(heaps.descriptorHeap, vt_gpu_is_native());
        vt_gpu_fini(&other);
    }
}

#endif

const struct render_case descriptor_heaps_cases[] = {
#ifdef VK_EXT_descriptor_heap
    RENDER_CASE(a_buffer_is_reached_in_each_way, HEAP_EXTENSIONS),
    RENDER_CASE(a_descriptor_leaves_the_rest_of_its_range_alone, HEAP_EXTENSIONS),
    RENDER_CASE(images_are_sampled, HEAP_EXTENSIONS),
    RENDER_CASE(a_border_colour_is_registered, HEAP_EXTENSIONS, "VK_EXT_custom_border_color"),
    RENDER_CASE(direct3d_engines_get_no_heaps, HEAP_EXTENSIONS),
#endif
    {NULL},
};
