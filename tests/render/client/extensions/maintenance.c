/* Small extensions that have come since Vulkan 1.4. */
#include "tests/render/client/support/hasher.h"

#ifdef VK_KHR_maintenance9

static void a_device_may_have_no_queue(const struct vt_gpu *shared)
{
    const VkPhysicalDeviceMaintenance9FeaturesKHR features = {
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MAINTENANCE_9_FEATURES_KHR, NULL, VK_TRUE};
    const VkDeviceCreateInfo info = {VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO, &features,
                                     .enabledExtensionCount = 1,
                                     .ppEnabledExtensionNames = VT_NAMES("VK_KHR_maintenance9")};
    struct vt_gpu gpu = *shared;
    VT_CHECK(vkCreateDevice(gpu.physical, &info, NULL, &gpu.device));
    vkDestroyShaderModule(gpu.device, vt_gpu_create_shader(&gpu, hasher_shader()), NULL);
    vkDestroyPipelineCache(gpu.device, create_cache(&gpu, NULL, 0), NULL);
    VT_CHECK(vkDeviceWaitIdle(gpu.device));
    vkDestroyDevice(gpu.device, NULL);
}

/* The second takes the place of one whose query had a result. */
static void a_query_pool_is_born_reset(const struct vt_gpu *gpu)
{
    const VkQueryPoolCreateInfo info = {VK_STRUCTURE_TYPE_QUERY_POOL_CREATE_INFO, NULL,
                                        VK_QUERY_POOL_CREATE_RESET_BIT_KHR, VK_QUERY_TYPE_TIMESTAMP, 1};
    for (int i = 0; i < 2; i++) {
        VkQueryPool pool = VK_NULL_HANDLE;
        uint64_t time = 0;
        VT_CHECK(vkCreateQueryPool(gpu->device, &info, NULL, &pool));
        VT_EXPECT(VK_NOT_READY,
                  vkGetQueryPoolResults(gpu->device, pool, 0, 1, 8, &time, 8, VK_QUERY_RESULT_64_BIT));
        VkCommandBuffer commands = vt_gpu_begin(gpu);
        vkCmdWriteTimestamp(commands, VK_PIPELINE_STAGE_BOTTOM_OF_PIPE_BIT, pool, 0);
        vt_gpu_run(gpu, commands);
        VT_CHECK(vkGetQueryPoolResults(gpu->device, pool, 0, 1, 8, &time, 8, VK_QUERY_RESULT_64_BIT));
        assert_int_not_equal(time, 0);
        vkDestroyQueryPool(gpu->device, pool, NULL);
    }
}

#endif

#ifdef VK_KHR_maintenance10

/* The query's feedback has to wait for the pass's end. */
static void rendering_ends_with_a_structure(const struct vt_gpu *gpu)
{
    struct vt_canvas canvas;
    vt_canvas_init(&canvas, gpu);
    describe_canvas_rendering(&canvas);
    VkPipeline pipeline = vt_graphics_create(&canvas.graphics, gpu);
    VkQueryPool pool = create_query_pool(gpu, VK_QUERY_TYPE_OCCLUSION, 1);
    VkCommandBuffer commands = vt_gpu_begin(gpu);
    begin_canvas_rendering(&canvas, commands, 0);
    vkCmdBeginQuery(commands, pool, 0, VK_QUERY_CONTROL_PRECISE_BIT);
    vt_canvas_draw(&canvas, commands, pipeline, CANVAS_COLOR);
    vkCmdEndQuery(commands, pool, 0);
    VT_DEVICE_CALL(gpu, vkCmdEndRendering2KHR, commands,
                   &(VkRenderingEndInfoKHR){VK_STRUCTURE_TYPE_RENDERING_END_INFO_KHR});
    VT_CHECK(vt_canvas_finish(&canvas, commands, CANVAS_COLOR));
    uint32_t samples = 0;
    VT_CHECK(vkGetQueryPoolResults(gpu->device, pool, 0, 1, 4, &samples, 4, 0));
    assert_int_equal(samples, VT_CANVAS_PIXELS / 4);
    vkDestroyQueryPool(gpu->device, pool, NULL);
    vkDestroyPipeline(gpu->device, pipeline, NULL);
    vt_canvas_fini(&canvas);
}

#endif

#ifdef VK_KHR_maintenance11

static void queue_families_tell_their_best_transfers(const struct vt_gpu *gpu)
{
    VkQueueFamilyOwnershipTransferPropertiesKHR ownership = {
        VK_STRUCTURE_TYPE_QUEUE_FAMILY_OWNERSHIP_TRANSFER_PROPERTIES_KHR, NULL, 0xdead};
    VkQueueFamilyOptimalImageTransferGranularityPropertiesKHR granularity = {
        VK_STRUCTURE_TYPE_QUEUE_FAMILY_OPTIMAL_IMAGE_TRANSFER_GRANULARITY_PROPERTIES_KHR, &ownership};
    VkQueueFamilyProperties2 family = {VK_STRUCTURE_TYPE_QUEUE_FAMILY_PROPERTIES_2, &granularity};
    vkGetPhysicalDeviceQueueFamilyProperties2(gpu->physical, &(uint32_t){1}, &family);
    reference_match("ownership-transfers", &ownership.optimalImageTransferToQueueFamilies, sizeof(uint32_t));
    reference_match("transfer-granularity", &granularity.optimalImageTransferGranularity, sizeof(VkExtent3D));
    assert_int_not_equal(ownership.optimalImageTransferToQueueFamilies, 0xdead);
}

#endif

#ifdef VK_KHR_unified_image_layouts

static void an_attachment_takes_a_feedback_structure(const struct vt_gpu *gpu)
{
    struct vt_canvas canvas;
    vt_canvas_init(&canvas, gpu);
    describe_canvas_rendering(&canvas);
    VkPipeline pipeline = vt_graphics_create(&canvas.graphics, gpu);
    const VkAttachmentFeedbackLoopInfoEXT loop = {VK_STRUCTURE_TYPE_ATTACHMENT_FEEDBACK_LOOP_INFO_EXT};
    const VkRenderingAttachmentInfo color = {VK_STRUCTURE_TYPE_RENDERING_ATTACHMENT_INFO, &loop,
                                             canvas.image.view, VK_IMAGE_LAYOUT_GENERAL,
                                             .loadOp = VK_ATTACHMENT_LOAD_OP_CLEAR};
    VkCommandBuffer commands = vt_gpu_begin(gpu);
    vkCmdBeginRendering(commands,
                        &(VkRenderingInfo){VK_STRUCTURE_TYPE_RENDERING_INFO,
                                           .renderArea.extent = canvas.image.extent, .layerCount = 1,
                                           .colorAttachmentCount = 1, .pColorAttachments = &color});
    vt_canvas_draw(&canvas, commands, pipeline, CANVAS_COLOR);
    vkCmdEndRendering(commands);
    VT_CHECK(vt_canvas_finish(&canvas, commands, CANVAS_COLOR));
    vkDestroyPipeline(gpu->device, pipeline, NULL);
    vt_canvas_fini(&canvas);
}

#endif

#ifdef VK_EXT_zero_initialize_device_memory

/* The GPU reads each allocation and then soils it, for the next to find. */
static void memory_that_was_in_use_comes_back_as_zeros(const struct vt_gpu *gpu)
{
    const VkMemoryAllocateFlagsInfo zeroed = {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_FLAGS_INFO, NULL,
                                              VK_MEMORY_ALLOCATE_ZERO_INITIALIZE_BIT_EXT};
    struct vt_buffer copy;
    vt_buffer_init(&copy, gpu, 64 * KIB, 0, VT_MAPPED);
    for (uint32_t round = 0; round < 4 * gpu->memory.memoryTypeCount; round++) {
        const bool is_zeroed = round % 4;
        struct vt_buffer buffer = {vt_gpu_create_buffer(gpu, copy.size, 0)};
        VT_CHECK(vt_gpu_try_allocate(gpu, copy.size, round / 4, is_zeroed ? &zeroed : NULL, &buffer.memory));
        VT_CHECK(vkBindBufferMemory(gpu->device, buffer.handle, buffer.memory, 0));
        VkCommandBuffer commands = vt_gpu_begin(gpu);
        vkCmdCopyBuffer(commands, buffer.handle, copy.handle, 1, &(VkBufferCopy){0, 0, copy.size});
        vt_cmd_barrier(commands);
        vkCmdFillBuffer(commands, buffer.handle, 0, VK_WHOLE_SIZE, 0xd1127);
        vt_gpu_run(gpu, commands);
        if (is_zeroed)
            assert_words(copy.data, copy.size / 4, 0);
        vt_buffer_fini(&buffer, gpu);
    }
    vt_buffer_fini(&copy, gpu);
}

#endif

#ifdef VK_EXT_primitive_restart_index

/* As a vertex, 7 would draw a half of the square again. */
static void a_strip_restarts_at_a_chosen_index(const struct vt_gpu *gpu)
{
    static const uint32_t indices[] = {0, 1, 2, 7, 1, 2, 3};
    struct vt_canvas canvas;
    struct vt_buffer buffer;
    vt_canvas_init(&canvas, gpu);
    vt_buffer_init_from(&buffer, gpu, indices, sizeof(indices), VK_BUFFER_USAGE_INDEX_BUFFER_BIT);
    canvas.graphics.assembly.primitiveRestartEnable = VK_TRUE;
    VkPipeline pipeline = vt_graphics_create(&canvas.graphics, gpu);
    VkQueryPool pool = create_query_pool(gpu, VK_QUERY_TYPE_OCCLUSION, 1);
    VkCommandBuffer commands = begin_canvas(&canvas, pipeline);
    vkCmdBindIndexBuffer(commands, buffer.handle, 0, VK_INDEX_TYPE_UINT32);
    VT_DEVICE_CALL(gpu, vkCmdSetPrimitiveRestartIndexEXT, commands, 7);
    vkCmdBeginQuery(commands, pool, 0, VK_QUERY_CONTROL_PRECISE_BIT);
    vkCmdDrawIndexed(commands, VT_COUNT(indices), 1, 0, 0, 0);
    vkCmdEndQuery(commands, pool, 0);
    finish_canvas(&canvas, commands, CANVAS_COLOR);
    uint32_t samples = 0;
    VT_CHECK(vkGetQueryPoolResults(gpu->device, pool, 0, 1, 4, &samples, 4, 0));
    assert_int_equal(samples, VT_CANVAS_PIXELS / 4);
    vkDestroyQueryPool(gpu->device, pool, NULL);
    vkDestroyPipeline(gpu->device, pipeline, NULL);
    vt_buffer_fini(&buffer, gpu);
    vt_canvas_fini(&canvas);
}

#endif

#ifdef VK_KHR_robustness2

static void a_null_descriptor_drops_what_is_written(const struct vt_gpu *gpu)
{
    struct hasher hasher;
    hasher_init(&hasher, gpu);
    struct lone_set nothing;
    lone_set_init(&nothing, gpu,
                  (VkWriteDescriptorSet){.descriptorType = VK_DESCRIPTOR_TYPE_STORAGE_BUFFER,
                                         .pBufferInfo = &(VkDescriptorBufferInfo){.range = VK_WHOLE_SIZE}});
    VkPipeline pipeline = hasher_create_pipeline(&hasher, VK_NULL_HANDLE);
    VkCommandBuffer commands = hasher_begin(&hasher, 6);
    vkCmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_COMPUTE, pipeline);
    vkCmdDispatch(commands, HASHER_GROUPS, 1, 1);
    vkCmdBindDescriptorSets(commands, VK_PIPELINE_BIND_POINT_COMPUTE, hasher.layout, 0, 1, &nothing.set, 0,
                            NULL);
    vkCmdDispatch(commands, HASHER_GROUPS, 1, 1);
    hasher_finish(&hasher, commands, 6);
    vkDestroyPipeline(gpu->device, pipeline, NULL);
    lone_set_fini(&nothing, gpu);
    hasher_fini(&hasher);
}

#endif

const struct render_case maintenance_cases[] = {
#ifdef VK_KHR_maintenance9
    RENDER_CASE(a_device_may_have_no_queue, "VK_KHR_maintenance9"),
    RENDER_CASE(a_query_pool_is_born_reset, "VK_KHR_maintenance9"),
#endif
#ifdef VK_KHR_maintenance10
    RENDER_CASE(rendering_ends_with_a_structure, "VK_KHR_maintenance10"),
#endif
#ifdef VK_KHR_maintenance11
    RENDER_CASE(queue_families_tell_their_best_transfers, "VK_KHR_maintenance9", "VK_KHR_maintenance11"),
#endif
#ifdef VK_KHR_unified_image_layouts
    RENDER_CASE(an_attachment_takes_a_feedback_structure, "VK_KHR_unified_image_layouts",
                "VK_EXT_attachment_feedback_loop_layout"),
#endif
#ifdef VK_EXT_zero_initialize_device_memory
    RENDER_CASE(memory_that_was_in_use_comes_back_as_zeros, "VK_EXT_zero_initialize_device_memory"),
#endif
#ifdef VK_EXT_primitive_restart_index
    RENDER_CASE(a_strip_restarts_at_a_chosen_index, "VK_EXT_primitive_restart_index"),
#endif
#ifdef VK_KHR_robustness2
    RENDER_CASE(a_null_descriptor_drops_what_is_written, "VK_KHR_robustness2"),
#endif
    {NULL},
};
