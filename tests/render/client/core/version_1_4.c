/* The commands that Vulkan 1.4 added. Each case names the extension that they came from. */
#include "tests/render/client/support/gather.h"
#include "tests/render/client/support/hasher.h"

#ifdef VK_VERSION_1_4

static void map_memory_2(const struct vt_gpu *gpu)
{
    struct vt_buffer buffer;
    vt_buffer_init_from(&buffer, gpu, (const uint32_t[]){1, 2, 3}, sizeof(uint32_t[3]), 0);
    const VkMemoryUnmapInfo unmap = {VK_STRUCTURE_TYPE_MEMORY_UNMAP_INFO, .memory = buffer.memory};
    VT_CHECK(VT_DEVICE_CALL(gpu, vkUnmapMemory2, gpu->device, &unmap));
    const VkMemoryMapInfo map = {VK_STRUCTURE_TYPE_MEMORY_MAP_INFO, NULL, 0, buffer.memory, 8, VK_WHOLE_SIZE};
    VT_CHECK(VT_DEVICE_CALL(gpu, vkMapMemory2, gpu->device, &map, &buffer.data));
    assert_marker(&buffer, 3);
    vt_buffer_fini(&buffer, gpu);
}

/* The usage stands in the chain alone, where a cache of requirements must look for it. */
static void maintenance_5_buffers(const struct vt_gpu *gpu)
{
    const VkBufferUsageFlags2CreateInfo usage = {VK_STRUCTURE_TYPE_BUFFER_USAGE_FLAGS_2_CREATE_INFO, NULL,
                                                 VK_BUFFER_USAGE_2_INDEX_BUFFER_BIT};
    const VkBufferCreateInfo info = {VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, &usage, 0, 8};
    struct vt_buffer indices;
    vt_buffer_init_from(&indices, gpu, (const uint8_t[256]){9, 9, 0, 1, 2, 3}, 256, 0);
    VkBuffer alias = VK_NULL_HANDLE;
    VT_CHECK(vkCreateBuffer(gpu->device, &info, NULL, &alias));
    VT_CHECK(vkBindBufferMemory(gpu->device, alias, indices.memory, 0));

    struct vt_canvas canvas;
    vt_canvas_init(&canvas, gpu);
    VkCommandBuffer commands = begin_canvas(&canvas, canvas.pipeline);
    VT_DEVICE_CALL(gpu, vkCmdBindIndexBuffer2, commands, alias, 2, 4, VK_INDEX_TYPE_UINT8);
    vkCmdDrawIndexed(commands, 4, 1, 0, 0, 0);
    finish_canvas(&canvas, commands, CANVAS_COLOR);
    vt_canvas_fini(&canvas);
    vkDestroyBuffer(gpu->device, alias, NULL);
    vt_buffer_fini(&indices, gpu);
}

static void maintenance_5_queries(const struct vt_gpu *gpu)
{
    const VkRenderingAreaInfo area = {VK_STRUCTURE_TYPE_RENDERING_AREA_INFO, NULL, 0, 1,
                                      &(const VkFormat){VK_FORMAT_R8G8B8A8_UNORM}};
    VkExtent2D granularity = {0};
    VT_DEVICE_CALL(gpu, vkGetRenderingAreaGranularity, gpu->device, &area, &granularity);
    assert_true(granularity.width > 0 && granularity.height > 0);
    reference_match("granularity", &granularity, sizeof(granularity));

    VkImageCreateInfo info = vt_image_describe((VkExtent2D){33, 7}, VK_FORMAT_R8G8B8A8_UNORM, 0);
    info.tiling = VK_IMAGE_TILING_LINEAR;
    const VkImageSubresource2 part = {
        VK_STRUCTURE_TYPE_IMAGE_SUBRESOURCE_2, NULL, {VK_IMAGE_ASPECT_COLOR_BIT}};
    const VkDeviceImageSubresourceInfo query = {VK_STRUCTURE_TYPE_DEVICE_IMAGE_SUBRESOURCE_INFO, NULL, &info,
                                                &part};
    VkSubresourceLayout2 planned = {VK_STRUCTURE_TYPE_SUBRESOURCE_LAYOUT_2};
    VkSubresourceLayout2 actual = planned;
    VT_DEVICE_CALL(gpu, vkGetDeviceImageSubresourceLayout, gpu->device, &query, &planned);
    VkImage image = VK_NULL_HANDLE;
    VT_CHECK(vkCreateImage(gpu->device, &info, NULL, &image));
    VT_DEVICE_CALL(gpu, vkGetImageSubresourceLayout2, gpu->device, image, &part, &actual);
    assert_true(actual.subresourceLayout.rowPitch >= sizeof(uint32_t[33]));
    assert_int_equal(planned.subresourceLayout.rowPitch, actual.subresourceLayout.rowPitch);
    vkDestroyImage(gpu->device, image, NULL);
}

static void maintenance_5_pipeline_flags(const struct vt_gpu *gpu)
{
    struct hasher hasher;
    hasher_init(&hasher, gpu);
    const VkPipelineCreateFlags2CreateInfo flags = {VK_STRUCTURE_TYPE_PIPELINE_CREATE_FLAGS_2_CREATE_INFO,
                                                    NULL, VK_PIPELINE_CREATE_2_DISABLE_OPTIMIZATION_BIT};
    hasher.info.pNext = &flags;
    hasher_check_pipeline(&hasher, hasher_create_pipeline(&hasher, VK_NULL_HANDLE));
    hasher_fini(&hasher);
}

static void maintenance_6_binding(const struct vt_gpu *gpu)
{
    struct hasher hasher;
    hasher_init(&hasher, gpu);
    VkPipeline pipeline = hasher_create_pipeline(&hasher, VK_NULL_HANDLE);
    const uint32_t seed = 66;
    const VkBindDescriptorSetsInfo sets = {VK_STRUCTURE_TYPE_BIND_DESCRIPTOR_SETS_INFO,
                                           NULL,
                                           VK_SHADER_STAGE_COMPUTE_BIT,
                                           hasher.layout,
                                           0,
                                           1,
                                           &hasher.descriptors.set};
    const VkPushConstantsInfo constants = {VK_STRUCTURE_TYPE_PUSH_CONSTANTS_INFO,
                                           NULL,
                                           hasher.layout,
                                           VK_SHADER_STAGE_ALL,
                                           0,
                                           sizeof(seed),
                                           &seed};
    VkCommandBuffer commands = hasher_begin(&hasher, 0);
    VT_DEVICE_CALL(gpu, vkCmdBindDescriptorSets2, commands, &sets);
    VT_DEVICE_CALL(gpu, vkCmdPushConstants2, commands, &constants);
    vkCmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_COMPUTE, pipeline);
    vkCmdDispatch(commands, HASHER_GROUPS, 1, 1);
    hasher_finish(&hasher, commands, seed);
    vkDestroyPipeline(gpu->device, pipeline, NULL);
    hasher_fini(&hasher);
}

static void maintenance_6_pushing(const struct vt_gpu *gpu)
{
    struct gather gather;
    gather_init_pushed(&gather, gpu, (struct gather_options){0});
    const VkPushDescriptorSetInfo writes = {VK_STRUCTURE_TYPE_PUSH_DESCRIPTOR_SET_INFO,
                                            NULL,
                                            VK_SHADER_STAGE_COMPUTE_BIT,
                                            gather.layout,
                                            0,
                                            GATHER_BINDINGS,
                                            gather.writes};
    VkCommandBuffer commands = gather_begin(&gather);
    VT_DEVICE_CALL(gpu, vkCmdPushDescriptorSet2, commands, &writes);
    gather_finish(&gather, commands);

    VkDescriptorUpdateTemplate template = gather_create_template(&gather);
    const VkPushDescriptorSetWithTemplateInfo data = {
        VK_STRUCTURE_TYPE_PUSH_DESCRIPTOR_SET_WITH_TEMPLATE_INFO,
        NULL,
        template,
        gather.layout,
        0,
        &gather.data};
    commands = gather_begin(&gather);
    VT_DEVICE_CALL(gpu, vkCmdPushDescriptorSetWithTemplate2, commands, &data);
    gather_finish(&gather, commands);
    vkDestroyDescriptorUpdateTemplate(gpu->device, template, NULL);
    gather_fini(&gather);
}

/* The result of each binding is written through a pointer in the input. */
static void maintenance_6_bind_status(const struct vt_gpu *gpu)
{
    struct vt_buffer owner;
    vt_buffer_init(&owner, gpu, 256, 0, VT_MAPPED);
    VkResult result = VK_ERROR_UNKNOWN;
    const VkBindMemoryStatus status = {VK_STRUCTURE_TYPE_BIND_MEMORY_STATUS, NULL, &result};
    const VkBindBufferMemoryInfo bind = {VK_STRUCTURE_TYPE_BIND_BUFFER_MEMORY_INFO, &status,
                                         vt_gpu_create_buffer(gpu, 256, 0), owner.memory};
    VT_CHECK(vkBindBufferMemory2(gpu->device, 1, &bind));
    VT_CHECK(result);
    vkDestroyBuffer(gpu->device, bind.buffer, NULL);
    vt_buffer_fini(&owner, gpu);
}

static void local_read_and_line_stipple(const struct vt_gpu *gpu)
{
    struct vt_canvas canvas;
    vt_canvas_init(&canvas, gpu);
    describe_canvas_rendering(&canvas);
    VkPipeline pipeline = vt_graphics_create(&canvas.graphics, gpu);
    const uint32_t first = 0;
    const VkRenderingAttachmentLocationInfo locations = {VK_STRUCTURE_TYPE_RENDERING_ATTACHMENT_LOCATION_INFO,
                                                         NULL, 1, &first};
    const VkRenderingInputAttachmentIndexInfo inputs = {
        VK_STRUCTURE_TYPE_RENDERING_INPUT_ATTACHMENT_INDEX_INFO, NULL, 1, &first};
    VkCommandBuffer commands = vt_gpu_begin(gpu);
    VT_DEVICE_CALL(gpu, vkCmdSetLineStipple, commands, 1, 0xf0f0);
    begin_canvas_rendering(&canvas, commands, 0);
    VT_DEVICE_CALL(gpu, vkCmdSetRenderingAttachmentLocations, commands, &locations);
    VT_DEVICE_CALL(gpu, vkCmdSetRenderingInputAttachmentIndices, commands, &inputs);
    vt_canvas_draw(&canvas, commands, pipeline, CANVAS_COLOR);
    vkCmdEndRendering(commands);
    VT_CHECK(vt_canvas_finish(&canvas, commands, CANVAS_COLOR));
    vkDestroyPipeline(gpu->device, pipeline, NULL);
    vt_canvas_fini(&canvas);
}

#define MAX_LAYOUTS 64

static uint32_t count_layout(const VkImageLayout *layouts, uint32_t count, VkImageLayout layout)
{
    uint32_t found = 0;
    for (uint32_t i = 0; i < count; i++)
        found += layouts[i] == layout;
    return found;
}

static void check_layouts(const VkImageLayout *layouts, uint32_t count)
{
    for (uint32_t i = 0; i < count; i++)
        assert_int_equal(count_layout(layouts, count, layouts[i]), 1);
    assert_int_equal(count_layout(layouts, count, VK_IMAGE_LAYOUT_GENERAL), 1);
    assert_int_equal(count_layout(layouts, count, VK_IMAGE_LAYOUT_PRESENT_SRC_KHR), 1);
}

static void query_properties(const struct vt_gpu *gpu, void *chain)
{
    VkPhysicalDeviceProperties2 properties = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PROPERTIES_2, chain};
    vkGetPhysicalDeviceProperties2(gpu->physical, &properties);
}

static void host_copy_layouts(const struct vt_gpu *gpu)
{
    VkImageLayout lists[2][MAX_LAYOUTS] = {0};
    VkPhysicalDeviceHostImageCopyProperties copy = {
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_HOST_IMAGE_COPY_PROPERTIES};
    query_properties(gpu, &copy);
    const uint32_t counts[] = {copy.copySrcLayoutCount, copy.copyDstLayoutCount};
    copy = (VkPhysicalDeviceHostImageCopyProperties){copy.sType, NULL,        MAX_LAYOUTS,
                                                     lists[0],   MAX_LAYOUTS, lists[1]};
    query_properties(gpu, &copy);
    assert_int_equal(copy.copySrcLayoutCount, counts[0]);
    assert_int_equal(copy.copyDstLayoutCount, counts[1]);
    check_layouts(lists[0], counts[0]);
    check_layouts(lists[1], counts[1]);
    if (render_options.reference)
        reference_match("host-copy-layouts", lists, sizeof(lists));

    /* The core's structure has the same lists, and a short array gets their beginning. */
    VkImageLayout again[2][MAX_LAYOUTS] = {0};
    VkPhysicalDeviceVulkan14Properties core = {
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_4_PROPERTIES, .copySrcLayoutCount = counts[0] - 1,
        .pCopySrcLayouts = again[0], .copyDstLayoutCount = counts[1], .pCopyDstLayouts = again[1]};
    if (gpu->properties.apiVersion < VK_API_VERSION_1_4)
        return;
    query_properties(gpu, &core);
    assert_int_equal(core.copySrcLayoutCount, counts[0] - 1);
    lists[0][counts[0] - 1] = VK_IMAGE_LAYOUT_UNDEFINED;
    assert_memory_equal(again, lists, sizeof(lists));
}

/* The last row ends at the edge of a page, as a copy must not touch the padding after it. */
static void host_image_copies(const struct vt_gpu *gpu)
{
    enum {
        WIDTH = 3,
        HEIGHT = 2,
        ROW = 5,
        SPAN = ROW + WIDTH
    };
    const VkExtent2D extent = {WIDTH, HEIGHT};
    struct vt_image images[2];
    for (size_t i = 0; i < VT_COUNT(images); i++)
        vt_image_init(&images[i], gpu, extent, VK_FORMAT_R32_UINT,
                      VK_IMAGE_USAGE_HOST_TRANSFER_BIT | VK_IMAGE_USAGE_SAMPLED_BIT);
    const VkHostImageLayoutTransitionInfo transition = {VK_STRUCTURE_TYPE_HOST_IMAGE_LAYOUT_TRANSITION_INFO,
                                                        NULL,
                                                        images[0].handle,
                                                        VK_IMAGE_LAYOUT_UNDEFINED,
                                                        VK_IMAGE_LAYOUT_GENERAL,
                                                        {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1}};
    VT_CHECK(VT_DEVICE_CALL(gpu, vkTransitionImageLayoutEXT, gpu->device, 1, &transition));

    uint32_t *rows = (uint32_t *)unmapped_page() - SPAN;
    memcpy(rows, (const uint32_t[SPAN]){1, 2, 3, 77, 77, 4, 5, 6}, sizeof(uint32_t[SPAN]));
    const VkBufferImageCopy whole = vt_image_region(&images[0]);
    const VkMemoryToImageCopy in = {VK_STRUCTURE_TYPE_MEMORY_TO_IMAGE_COPY,
                                    NULL,
                                    rows,
                                    ROW,
                                    0,
                                    whole.imageSubresource,
                                    whole.imageOffset,
                                    whole.imageExtent};
    const VkCopyMemoryToImageInfo upload = {VK_STRUCTURE_TYPE_COPY_MEMORY_TO_IMAGE_INFO,
                                            NULL,
                                            0,
                                            images[0].handle,
                                            VK_IMAGE_LAYOUT_GENERAL,
                                            1,
                                            &in};
    VT_CHECK(VT_DEVICE_CALL(gpu, vkCopyMemoryToImageEXT, gpu->device, &upload));

    const VkImageCopy2 across = {VK_STRUCTURE_TYPE_IMAGE_COPY_2,
                                 NULL,
                                 whole.imageSubresource,
                                 whole.imageOffset,
                                 whole.imageSubresource,
                                 whole.imageOffset,
                                 whole.imageExtent};
    const VkCopyImageToImageInfo copy = {VK_STRUCTURE_TYPE_COPY_IMAGE_TO_IMAGE_INFO,
                                         NULL,
                                         0,
                                         images[0].handle,
                                         VK_IMAGE_LAYOUT_GENERAL,
                                         images[1].handle,
                                         VK_IMAGE_LAYOUT_GENERAL,
                                         1,
                                         &across};
    VT_CHECK(VT_DEVICE_CALL(gpu, vkCopyImageToImageEXT, gpu->device, &copy));
    uint32_t texels[WIDTH * HEIGHT];
    vt_image_read(&images[1], gpu, texels);
    assert_memory_equal(texels, ((const uint32_t[]){1, 2, 3, 4, 5, 6}), sizeof(texels));

    memcpy(rows, (const uint32_t[SPAN]){0, 0, 0, 88, 88, 0, 0, 0}, sizeof(uint32_t[SPAN]));
    const VkImageToMemoryCopy out = {VK_STRUCTURE_TYPE_IMAGE_TO_MEMORY_COPY,
                                     NULL,
                                     rows,
                                     ROW,
                                     0,
                                     whole.imageSubresource,
                                     whole.imageOffset,
                                     whole.imageExtent};
    const VkCopyImageToMemoryInfo download = {VK_STRUCTURE_TYPE_COPY_IMAGE_TO_MEMORY_INFO,
                                              NULL,
                                              0,
                                              images[1].handle,
                                              VK_IMAGE_LAYOUT_GENERAL,
                                              1,
                                              &out};
    VT_CHECK(VT_DEVICE_CALL(gpu, vkCopyImageToMemoryEXT, gpu->device, &download));
    assert_memory_equal(rows, ((const uint32_t[]){1, 2, 3, 88, 88, 4, 5, 6}), sizeof(uint32_t[SPAN]));
    for (size_t i = 0; i < VT_COUNT(images); i++)
        vt_image_fini(&images[i], gpu);
}

#endif

const struct render_case version_1_4_cases[] = {
#ifdef VK_VERSION_1_4
    RENDER_CASE(map_memory_2, "VK_KHR_map_memory2"),
    RENDER_CASE(maintenance_5_buffers, "VK_KHR_maintenance5", "VK_KHR_index_type_uint8"),
    RENDER_CASE(maintenance_5_queries, "VK_KHR_maintenance5"),
    RENDER_CASE(maintenance_5_pipeline_flags, "VK_KHR_maintenance5"),
    RENDER_CASE(maintenance_6_binding, "VK_KHR_maintenance6"),
    RENDER_CASE(maintenance_6_pushing, "VK_KHR_maintenance6", "VK_KHR_push_descriptor"),
    RENDER_CASE(maintenance_6_bind_status, "VK_KHR_maintenance6"),
    RENDER_CASE(local_read_and_line_stipple, "VK_KHR_dynamic_rendering_local_read",
                "VK_KHR_line_rasterization"),
    RENDER_CASE(host_image_copies, "VK_EXT_host_image_copy"),
    RENDER_CASE(host_copy_layouts, "VK_EXT_host_image_copy"),
#endif
    {NULL},
};
