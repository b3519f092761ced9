/* Extensions that Debian 13's lavapipe has and Debian 12's lacks. */
#include "tests/render/client/support/hasher.h"

static const uint32_t square_mesh[] = {
#include "square.mesh.inc"
};

/* A mesh pipeline has no vertex input, so those pointers are ignored. */
static void mesh_shaders(const struct vt_gpu *gpu)
{
    struct vt_canvas canvas;
    vt_canvas_init(&canvas, gpu);
    vkDestroyShaderModule(gpu->device, canvas.graphics.stages[0].module, NULL);
    canvas.graphics.stages[0] =
        vt_shader_stage(VK_SHADER_STAGE_MESH_BIT_EXT, vt_gpu_create_shader(gpu, VT_SPIRV(square_mesh)));
    canvas.graphics.info.pVertexInputState = vt_gpu_is_native() ? NULL : unmapped_page();
    canvas.graphics.info.pInputAssemblyState = vt_gpu_is_native() ? NULL : unmapped_page();
    VkPipeline pipeline = vt_graphics_create(&canvas.graphics, gpu);
    VkCommandBuffer commands = begin_canvas(&canvas, pipeline);
    VT_DEVICE_CALL(gpu, vkCmdDrawMeshTasksEXT, commands, 1, 1, 1);
    finish_canvas(&canvas, commands, CANVAS_COLOR);
    vkDestroyPipeline(gpu->device, pipeline, NULL);
    vt_canvas_fini(&canvas);
}

/* A software driver's descriptor holds the buffer's address, and all else must be as it is natively. There
 * are more ranges than the guest keeps forms for, each at three addresses. */
static void match_buffer_descriptors(const struct vt_gpu *gpu, const struct vt_buffer *buffer,
                                     VkDescriptorType type, size_t size)
{
    const size_t count = 3 * (size_t)700;
    const VkDeviceAddress start = buffer_address(gpu, buffer);
    char *all = vt_test_alloc(count * size);
    char *descriptor = (char *)unmapped_page() - size;
    for (size_t i = 0; i < count; i++) {
        const VkDescriptorAddressInfoEXT range = {VK_STRUCTURE_TYPE_DESCRIPTOR_ADDRESS_INFO_EXT, NULL,
                                                  start + 256 * (i % 3), 4 + i / 3};
        const VkDescriptorGetInfoEXT info = {
            VK_STRUCTURE_TYPE_DESCRIPTOR_GET_INFO_EXT, NULL, type, {.pStorageBuffer = &range}};
        memset(descriptor, 0, size);
        VT_DEVICE_CALL(gpu, vkGetDescriptorEXT, gpu->device, &info, size, descriptor);
        void *address = memmem(descriptor, size, &range.address, sizeof(range.address));
        assert_non_null(address);
        memset(address, 0, sizeof(range.address));
        memcpy(all + i * size, descriptor, size);
    }
    reference_match(vt_test_format("descriptors-%d", type), all, count * size);
}

/* Binding descriptor buffers and running a shader with them is left to ffmpeg and Zink. */
static void descriptor_buffers(const struct vt_gpu *gpu)
{
    VkPhysicalDeviceDescriptorBufferPropertiesEXT limits = {
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_DESCRIPTOR_BUFFER_PROPERTIES_EXT};
    VkPhysicalDeviceProperties2 properties = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PROPERTIES_2, &limits};
    vkGetPhysicalDeviceProperties2(gpu->physical, &properties);
    const size_t size = limits.storageBufferDescriptorSize;
    const VkDescriptorSetLayoutBinding bindings[] = {
        {0, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, 3, VK_SHADER_STAGE_ALL},
        {1, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, 1, VK_SHADER_STAGE_ALL}};
    VkDescriptorSetLayout layout = vt_gpu_create_set_layout(
        gpu, VK_DESCRIPTOR_SET_LAYOUT_CREATE_DESCRIPTOR_BUFFER_BIT_EXT, bindings, VT_COUNT(bindings));
    VkDeviceSize measures[2] = {0};
    VT_DEVICE_CALL(gpu, vkGetDescriptorSetLayoutSizeEXT, gpu->device, layout, &measures[0]);
    VT_DEVICE_CALL(gpu, vkGetDescriptorSetLayoutBindingOffsetEXT, gpu->device, layout, 1, &measures[1]);
    assert_true(measures[0] >= 4 * size && measures[1] + size <= measures[0]);
    reference_match("descriptor-layout", measures, sizeof(measures));

    struct vt_buffer buffer;
    vt_buffer_init(&buffer, gpu, 4 * KIB,
                   VK_BUFFER_USAGE_STORAGE_BUFFER_BIT | VK_BUFFER_USAGE_UNIFORM_BUFFER_BIT |
                       VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT,
                   VT_MAPPED);
    match_buffer_descriptors(gpu, &buffer, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, size);
    match_buffer_descriptors(gpu, &buffer, VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER,
                             limits.uniformBufferDescriptorSize);
    vt_buffer_fini(&buffer, gpu);
    vkDestroyDescriptorSetLayout(gpu->device, layout, NULL);
}

static void memory_budgets(const struct vt_gpu *gpu)
{
    VkPhysicalDeviceMemoryBudgetPropertiesEXT budget = {
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MEMORY_BUDGET_PROPERTIES_EXT};
    VkPhysicalDeviceMemoryProperties2 memory = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MEMORY_PROPERTIES_2,
                                                &budget};
    vkGetPhysicalDeviceMemoryProperties2(gpu->physical, &memory);
    for (uint32_t heap = 0; heap < VK_MAX_MEMORY_HEAPS; heap++) {
        if (heap < gpu->memory.memoryHeapCount)
            assert_in_range(budget.heapBudget[heap], 1, gpu->memory.memoryHeaps[heap].size);
        else
            assert_int_equal(budget.heapBudget[heap], 0);
    }
}

/* Mapped memory is a part of a pool on the host, and has no priority of its own there. */
static void memory_priorities(const struct vt_gpu *gpu)
{
    const VkMemoryPriorityAllocateInfoEXT priority = {VK_STRUCTURE_TYPE_MEMORY_PRIORITY_ALLOCATE_INFO_EXT,
                                                      NULL, 0.75F};
    for (uint32_t type = 0; type < gpu->memory.memoryTypeCount; type++) {
        VkDeviceMemory memory = VK_NULL_HANDLE;
        VT_CHECK(vt_gpu_try_allocate(gpu, 4 * KIB, type, &priority, &memory));
        VT_DEVICE_CALL(gpu, vkSetDeviceMemoryPriorityEXT, gpu->device, memory, 0.5F);
        vkFreeMemory(gpu->device, memory, NULL);
    }
    check_device_renders(gpu);
}

/* Whichever memory type the requirements allow must work, in the second page of two. */
static void sparse_buffers(const struct vt_gpu *gpu)
{
    const VkBufferCreateInfo info = {
        VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, NULL,
        VK_BUFFER_CREATE_SPARSE_BINDING_BIT | VK_BUFFER_CREATE_SPARSE_RESIDENCY_BIT, 128 * KIB,
        VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT};
    VkFence fence = vt_gpu_create_fence(gpu, 0);
    for (uint32_t type = 0; type < gpu->memory.memoryTypeCount; type++) {
        struct vt_buffer buffer = {VK_NULL_HANDLE};
        VT_CHECK(vkCreateBuffer(gpu->device, &info, NULL, &buffer.handle));
        VkMemoryRequirements needs;
        vkGetBufferMemoryRequirements(gpu->device, buffer.handle, &needs);
        assert_int_not_equal(needs.memoryTypeBits, 0);
        if (needs.memoryTypeBits >> type & 1) {
            VT_CHECK(vt_gpu_try_allocate(gpu, 64 * KIB, type, NULL, &buffer.memory));
            const VkSparseMemoryBind page = {64 * KIB, 64 * KIB, buffer.memory};
            const VkSparseBufferMemoryBindInfo pages = {buffer.handle, 1, &page};
            const VkBindSparseInfo bind = {VK_STRUCTURE_TYPE_BIND_SPARSE_INFO, NULL, 0, NULL, 1, &pages};
            VT_CHECK(vkQueueBindSparse(gpu->queue, 1, &bind, fence));
            vt_gpu_await_fence(gpu, fence);
            check_word_passes_through(gpu, buffer.handle, page.resourceOffset);
        }
        vt_buffer_fini(&buffer, gpu);
    }
    vkDestroyFence(gpu->device, fence, NULL);
}

/* Each plane has requirements and memory of its own. */
static void disjoint_planes(const struct vt_gpu *gpu)
{
    VkImageCreateInfo info = vt_image_describe((VkExtent2D){4, 4}, VK_FORMAT_G8_B8R8_2PLANE_420_UNORM, 0);
    info.flags = VK_IMAGE_CREATE_DISJOINT_BIT;
    VkImage image = VK_NULL_HANDLE;
    VT_CHECK(vkCreateImage(gpu->device, &info, NULL, &image));
    VkBindImagePlaneMemoryInfo planes[2];
    VkBindImageMemoryInfo binds[2];
    VkBufferImageCopy regions[2];
    for (uint32_t i = 0; i < 2; i++) {
        const VkImageAspectFlagBits aspect = VK_IMAGE_ASPECT_PLANE_0_BIT << i;
        const VkImagePlaneMemoryRequirementsInfo plane = {
            VK_STRUCTURE_TYPE_IMAGE_PLANE_MEMORY_REQUIREMENTS_INFO, NULL, aspect};
        const VkImageMemoryRequirementsInfo2 query = {VK_STRUCTURE_TYPE_IMAGE_MEMORY_REQUIREMENTS_INFO_2,
                                                      &plane, image};
        VkMemoryRequirements2 needs = {VK_STRUCTURE_TYPE_MEMORY_REQUIREMENTS_2};
        vkGetImageMemoryRequirements2(gpu->device, &query, &needs);
        planes[i] =
            (VkBindImagePlaneMemoryInfo){VK_STRUCTURE_TYPE_BIND_IMAGE_PLANE_MEMORY_INFO, NULL, aspect};
        binds[i] = (VkBindImageMemoryInfo){VK_STRUCTURE_TYPE_BIND_IMAGE_MEMORY_INFO, &planes[i], image};
        const uint32_t type =
            vt_gpu_memory_type(gpu, needs.memoryRequirements.memoryTypeBits, VT_DEVICE_ONLY);
        VT_CHECK(vt_gpu_try_allocate(gpu, needs.memoryRequirements.size, type, NULL, &binds[i].memory));
        regions[i] = (VkBufferImageCopy){UINT64_C(16) * i, 0, 0, {aspect, 0, 0, 1}, {0}, {4 >> i, 4 >> i, 1}};
    }
    VT_CHECK(vkBindImageMemory2(gpu->device, 2, binds));

    static const char samples[] = "sixteen of luma,8 chroma";
    struct vt_buffer source;
    struct vt_buffer target;
    vt_buffer_init_from(&source, gpu, samples, strlen(samples), 0);
    vt_buffer_init(&target, gpu, source.size, 0, VT_MAPPED);
    VkCommandBuffer commands = vt_gpu_begin(gpu);
    vt_cmd_transition(commands, image, VK_IMAGE_ASPECT_COLOR_BIT, VK_IMAGE_LAYOUT_UNDEFINED,
                      VK_IMAGE_LAYOUT_GENERAL);
    vkCmdCopyBufferToImage(commands, source.handle, image, VK_IMAGE_LAYOUT_GENERAL, 2, regions);
    vt_cmd_barrier(commands);
    vkCmdCopyImageToBuffer(commands, image, VK_IMAGE_LAYOUT_GENERAL, target.handle, 2, regions);
    vt_gpu_run(gpu, commands);
    assert_memory_equal(target.data, samples, target.size);

    vt_buffer_fini(&target, gpu);
    vt_buffer_fini(&source, gpu);
    vkDestroyImage(gpu->device, image, NULL);
    vkFreeMemory(gpu->device, binds[0].memory, NULL);
    vkFreeMemory(gpu->device, binds[1].memory, NULL);
}

#ifdef VK_EXT_shader_object

static void run_shader_object(struct hasher *hasher, VkShaderEXT shader)
{
    const VkShaderStageFlagBits stage = VK_SHADER_STAGE_COMPUTE_BIT;
    VkCommandBuffer commands = hasher_begin(hasher, 4);
    VT_DEVICE_CALL(hasher->gpu, vkCmdBindShadersEXT, commands, 1, &stage, &shader);
    vkCmdDispatch(commands, HASHER_GROUPS, 1, 1);
    hasher_finish(hasher, commands, 4);
    VT_DEVICE_CALL(hasher->gpu, vkDestroyShaderEXT, hasher->gpu->device, shader, NULL);
}

/* One is made from SPIR-V, and another from the first one's binary. */
static void shader_objects(const struct vt_gpu *gpu)
{
    struct hasher hasher;
    hasher_init(&hasher, gpu);
    VkShaderCreateInfoEXT info = {
        .sType = VK_STRUCTURE_TYPE_SHADER_CREATE_INFO_EXT,
        .stage = VK_SHADER_STAGE_COMPUTE_BIT,
        .codeType = VK_SHADER_CODE_TYPE_SPIRV_EXT,
        .codeSize = hasher_shader().size,
        .pCode = hasher_shader().words,
        .pName = "main",
        .setLayoutCount = 1,
        .pSetLayouts = &hasher.descriptors.layout,
        .pushConstantRangeCount = 1,
        .pPushConstantRanges = &(const VkPushConstantRange){VK_SHADER_STAGE_ALL, 0, sizeof(uint32_t)},
        .pSpecializationInfo = &hasher.specialization,
    };
    VkShaderEXT shader = VK_NULL_HANDLE;
    VT_CHECK(VT_DEVICE_CALL(gpu, vkCreateShadersEXT, gpu->device, 1, &info, NULL, &shader));
    VT_CHECK(VT_DEVICE_CALL(gpu, vkGetShaderBinaryDataEXT, gpu->device, shader, &info.codeSize, NULL));
    void *binary = vt_test_alloc(info.codeSize);
    VT_CHECK(VT_DEVICE_CALL(gpu, vkGetShaderBinaryDataEXT, gpu->device, shader, &info.codeSize, binary));
    run_shader_object(&hasher, shader);

    info.codeType = VK_SHADER_CODE_TYPE_BINARY_EXT;
    info.pCode = binary;
    VT_CHECK(VT_DEVICE_CALL(gpu, vkCreateShadersEXT, gpu->device, 1, &info, NULL, &shader));
    run_shader_object(&hasher, shader);
    hasher_fini(&hasher);
}

#endif

#ifdef VK_EXT_nested_command_buffer

static void nested_command_buffers(const struct vt_gpu *gpu)
{
    struct vt_buffer marker;
    vt_buffer_init(&marker, gpu, 4, 0, VT_MAPPED);
    VkCommandBuffer inner = begin_secondary(gpu, 0, (VkCommandBufferInheritanceInfo){0});
    vkCmdFillBuffer(inner, marker.handle, 0, VK_WHOLE_SIZE, 21);
    VT_CHECK(vkEndCommandBuffer(inner));
    VkCommandBuffer outer = begin_secondary(gpu, 0, (VkCommandBufferInheritanceInfo){0});
    vkCmdExecuteCommands(outer, 1, &inner);
    VT_CHECK(vkEndCommandBuffer(outer));
    VkCommandBuffer primary = vt_gpu_begin(gpu);
    vkCmdExecuteCommands(primary, 1, &outer);
    vt_gpu_run(gpu, primary);
    assert_marker(&marker, 21);
    vt_buffer_fini(&marker, gpu);
}

#endif

const struct render_case recent_cases[] = {
    RENDER_CASE(mesh_shaders, "VK_EXT_mesh_shader"),
    RENDER_CASE(descriptor_buffers, "VK_EXT_descriptor_buffer"),

    /* These need features, which the host drivers that have the extension have too. */
    RENDER_CASE(disjoint_planes, "VK_KHR_maintenance7"),
    RENDER_CASE(sparse_buffers, "VK_KHR_maintenance7"),
    RENDER_CASE(memory_budgets, "VK_EXT_memory_budget"),
    RENDER_CASE(memory_priorities, "VK_EXT_memory_priority", "VK_EXT_pageable_device_local_memory"),
#ifdef VK_EXT_shader_object
    RENDER_CASE(shader_objects, "VK_EXT_shader_object"),
#endif
#ifdef VK_EXT_nested_command_buffer
    RENDER_CASE(nested_command_buffers, "VK_EXT_nested_command_buffer"),
#endif
    {NULL},
};
