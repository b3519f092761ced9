/* Commands that name memory by its address. */
#include "tests/render/client/support/hasher.h"

#define ADDRESSED VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT
#define INDIRECT (ADDRESSED | VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT)

#ifdef VK_KHR_device_address_commands

#define COMMANDS "VK_KHR_device_address_commands"
#define ANY_USAGE VK_ADDRESS_COMMAND_UNKNOWN_STORAGE_BUFFER_USAGE_BIT_KHR

static void memory_is_filled_updated_and_copied(const struct vt_gpu *gpu)
{
    struct vt_buffer words;
    struct vt_image image;
    vt_buffer_init(&words, gpu, sizeof(uint32_t[12]), ADDRESSED, VT_MAPPED);
    vt_image_init(&image, gpu, (VkExtent2D){2, 2}, VK_FORMAT_R8G8B8A8_UNORM, 0);
    const VkDeviceAddress start = buffer_address(gpu, &words);
    const VkDeviceMemoryCopyKHR copy = {
        VK_STRUCTURE_TYPE_DEVICE_MEMORY_COPY_KHR, NULL, {start, 16}, 0, {start + 16, 16}};
    VkDeviceMemoryImageCopyKHR region = {VK_STRUCTURE_TYPE_DEVICE_MEMORY_IMAGE_COPY_KHR,
                                         NULL,
                                         copy.dstRange,
                                         .imageSubresource = {image.aspect, 0, 0, 1},
                                         .imageLayout = VK_IMAGE_LAYOUT_GENERAL,
                                         .imageExtent = {2, 2, 1}};
    const VkCopyDeviceMemoryImageInfoKHR picture = {VK_STRUCTURE_TYPE_COPY_DEVICE_MEMORY_IMAGE_INFO_KHR, NULL,
                                                    image.handle, 1, &region};

    VkCommandBuffer commands = vt_gpu_begin(gpu);
    VT_DEVICE_CALL(gpu, vkCmdFillMemoryKHR, commands, &(VkDeviceAddressRangeKHR){start, 8}, 0, 7);
    VT_DEVICE_CALL(gpu, vkCmdUpdateMemoryKHR, commands, &(VkDeviceAddressRangeKHR){start + 8, 8}, 0, 8,
                   (uint32_t[]){8, 9});
    vt_cmd_barrier(commands);
    VT_DEVICE_CALL(
        gpu, vkCmdCopyMemoryKHR, commands,
        &(VkCopyDeviceMemoryInfoKHR){VK_STRUCTURE_TYPE_COPY_DEVICE_MEMORY_INFO_KHR, NULL, 1, &copy});
    vt_cmd_barrier(commands);
    VT_DEVICE_CALL(gpu, vkCmdCopyMemoryToImageKHR, commands, &picture);
    vt_cmd_barrier(commands);
    region.addressRange.address += 16;
    VT_DEVICE_CALL(gpu, vkCmdCopyImageToMemoryKHR, commands, &picture);
    vt_gpu_run(gpu, commands);
    assert_memory_equal(words.data, ((uint32_t[]){7, 7, 8, 9, 7, 7, 8, 9, 7, 7, 8, 9}), words.size);
    vt_image_fini(&image, gpu);
    vt_buffer_fini(&words, gpu);
}

static void draws_take_indices_and_counts_from_addresses(const struct vt_gpu *gpu)
{
    const struct {
        uint32_t indices[4];
        VkDrawIndexedIndirectCommand draw;
        uint32_t count;
    } contents = {{4, 5, 6, 7}, {4, 1}, 1};
    struct vt_canvas canvas;
    struct vt_buffer buffer;
    vt_canvas_init(&canvas, gpu);
    vt_buffer_init_from(&buffer, gpu, &contents, sizeof(contents),
                        INDIRECT | VK_BUFFER_USAGE_INDEX_BUFFER_BIT);
    const VkDeviceAddress start = buffer_address(gpu, &buffer);
    const VkBindIndexBuffer3InfoKHR indices = {VK_STRUCTURE_TYPE_BIND_INDEX_BUFFER_3_INFO_KHR,
                                               NULL,
                                               {start, sizeof(contents.indices)},
                                               ANY_USAGE,
                                               VK_INDEX_TYPE_UINT32};
    const VkDrawIndirect2InfoKHR draw = {VK_STRUCTURE_TYPE_DRAW_INDIRECT_2_INFO_KHR,
                                         NULL,
                                         {start + 16, sizeof(contents.draw), sizeof(contents.draw)},
                                         ANY_USAGE,
                                         1};
    const VkDrawIndirectCount2InfoKHR counted = {VK_STRUCTURE_TYPE_DRAW_INDIRECT_COUNT_2_INFO_KHR,
                                                 NULL,
                                                 draw.addressRange,
                                                 ANY_USAGE,
                                                 {start + 36, 4},
                                                 ANY_USAGE,
                                                 1};
    for (int way = 0; way < 4; way++) {
        VkCommandBuffer commands = begin_canvas(&canvas, canvas.pipeline);
        VT_DEVICE_CALL(gpu, vkCmdBindIndexBuffer3KHR, commands, &indices);
        if (way == 0)
            VT_DEVICE_CALL(gpu, vkCmdDrawIndirect2KHR, commands, &draw);
        else if (way == 1)
            VT_DEVICE_CALL(gpu, vkCmdDrawIndexedIndirect2KHR, commands, &draw);
        else if (way == 2)
            VT_DEVICE_CALL(gpu, vkCmdDrawIndirectCount2KHR, commands, &counted);
        else
            VT_DEVICE_CALL(gpu, vkCmdDrawIndexedIndirectCount2KHR, commands, &counted);
        finish_canvas(&canvas, commands, CANVAS_COLOR);
    }
    vt_buffer_fini(&buffer, gpu);
    vt_canvas_fini(&canvas);
}

static void a_dispatch_and_its_timestamp_go_by_address(const struct vt_gpu *gpu)
{
    const uint32_t contents[8] = {HASHER_GROUPS, 1, 1};
    struct hasher hasher;
    struct vt_buffer buffer;
    hasher_init(&hasher, gpu);
    vt_buffer_init_from(&buffer, gpu, contents, sizeof(contents), INDIRECT);
    const VkDeviceAddress start = buffer_address(gpu, &buffer);
    VkPipeline pipeline = hasher_create_pipeline(&hasher, VK_NULL_HANDLE);
    VkQueryPool pool = create_query_pool(gpu, VK_QUERY_TYPE_TIMESTAMP, 1);
    const VkQueryResultFlags flags = VK_QUERY_RESULT_64_BIT | VK_QUERY_RESULT_WAIT_BIT;

    VkCommandBuffer commands = hasher_begin(&hasher, 5);
    vkCmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_COMPUTE, pipeline);
    VT_DEVICE_CALL(
        gpu, vkCmdDispatchIndirect2KHR, commands,
        &(VkDispatchIndirect2InfoKHR){VK_STRUCTURE_TYPE_DISPATCH_INDIRECT_2_INFO_KHR, NULL, {start, 12}});
    vkCmdWriteTimestamp(commands, VK_PIPELINE_STAGE_BOTTOM_OF_PIPE_BIT, pool, 0);
    VT_DEVICE_CALL(gpu, vkCmdCopyQueryPoolResultsToMemoryKHR, commands, pool, 0, 1,
                   &(VkStridedDeviceAddressRangeKHR){start + 16, 8, 8}, 0, flags);
    hasher_finish(&hasher, commands, 5);
    uint64_t time = 0;
    VT_CHECK(vkGetQueryPoolResults(gpu->device, pool, 0, 1, sizeof(time), &time, sizeof(time), flags));
    assert_int_not_equal(time, 0);
    assert_memory_equal((char *)buffer.data + 16, &time, sizeof(time));

    vkDestroyQueryPool(gpu->device, pool, NULL);
    vkDestroyPipeline(gpu->device, pipeline, NULL);
    vt_buffer_fini(&buffer, gpu);
    hasher_fini(&hasher);
}

#endif

#ifdef VK_KHR_copy_memory_indirect

static void the_gpu_reads_what_to_copy(const struct vt_gpu *gpu)
{
    struct copies {
        uint32_t source, target;
        VkCopyMemoryIndirectCommandKHR to_memory;
        VkCopyMemoryToImageIndirectCommandKHR to_image;
    };
    struct vt_buffer buffer;
    struct vt_image image;
    vt_buffer_init(&buffer, gpu, sizeof(struct copies), INDIRECT, VT_MAPPED);
    vt_image_init(&image, gpu, (VkExtent2D){1, 1}, VK_FORMAT_R8G8B8A8_UNORM, 0);
    const VkDeviceAddress start = buffer_address(gpu, &buffer);
    const VkImageSubresourceLayers layers = {image.aspect, 0, 0, 1};
    struct copies *copies = buffer.data;
    *copies = (struct copies){CANVAS_COLOR, 0, {start, start + 4, 4}, {start, 0, 0, layers, {0}, {1, 1, 1}}};
    const VkCopyMemoryIndirectInfoKHR to_memory = {
        VK_STRUCTURE_TYPE_COPY_MEMORY_INDIRECT_INFO_KHR,
        NULL,
        0,
        0,
        1,
        {start + offsetof(struct copies, to_memory), sizeof(copies->to_memory), sizeof(copies->to_memory)}};
    const VkCopyMemoryToImageIndirectInfoKHR to_image = {
        VK_STRUCTURE_TYPE_COPY_MEMORY_TO_IMAGE_INDIRECT_INFO_KHR,
        NULL,
        0,
        1,
        {start + offsetof(struct copies, to_image), sizeof(copies->to_image), sizeof(copies->to_image)},
        image.handle,
        VK_IMAGE_LAYOUT_GENERAL,
        &layers};

    VkCommandBuffer commands = vt_gpu_begin(gpu);
    VT_DEVICE_CALL(gpu, vkCmdCopyMemoryIndirectKHR, commands, &to_memory);
    VT_DEVICE_CALL(gpu, vkCmdCopyMemoryToImageIndirectKHR, commands, &to_image);
    vt_gpu_run(gpu, commands);
    uint32_t texel = 0;
    vt_image_read(&image, gpu, &texel);
    assert_int_equal(texel, CANVAS_COLOR);
    assert_int_equal(copies->target, CANVAS_COLOR);
    vt_image_fini(&image, gpu);
    vt_buffer_fini(&buffer, gpu);
}

#endif

/* It excludes the feature of Vulkan 1.2, so it needs a device of its own. Its memory has no flag. */
static void the_first_extension_for_addresses_works(const struct vt_gpu *shared)
{
    const VkPhysicalDeviceBufferDeviceAddressFeaturesEXT features = {
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_BUFFER_DEVICE_ADDRESS_FEATURES_EXT, NULL, VK_TRUE};
    struct vt_gpu gpu = *shared;
    vt_gpu_init_device(&gpu,
                       &(struct vt_gpu_options){.device_extensions = VT_NAMES("VK_EXT_buffer_device_address"),
                                                .features = &features});
    VkBuffer buffers[2];
    VkDeviceAddress addresses[2];
    VkDeviceMemory memory = VK_NULL_HANDLE;
    for (size_t i = 0; i < 2; i++) {
        VkMemoryRequirements needs;
        buffers[i] = vt_gpu_create_buffer(&gpu, KIB, ADDRESSED);
        vkGetBufferMemoryRequirements(gpu.device, buffers[i], &needs);
        if (!memory)
            VT_CHECK(vt_gpu_try_allocate(
                &gpu, 128 * KIB, vt_gpu_memory_type(&gpu, needs.memoryTypeBits, VT_MAPPED), NULL, &memory));
        VT_CHECK(vkBindBufferMemory(gpu.device, buffers[i], memory, i * 64 * KIB));
        addresses[i] = VT_DEVICE_CALL(
            &gpu, vkGetBufferDeviceAddressEXT, gpu.device,
            &(VkBufferDeviceAddressInfo){VK_STRUCTURE_TYPE_BUFFER_DEVICE_ADDRESS_INFO, NULL, buffers[i]});
        vkDestroyBuffer(gpu.device, buffers[i], NULL);
    }
    assert_int_equal(addresses[1] - addresses[0], 64 * KIB);
    vkFreeMemory(gpu.device, memory, NULL);
    vt_gpu_fini_device(&gpu);
}

const struct render_case addresses_cases[] = {
#ifdef VK_KHR_device_address_commands
    RENDER_CASE(memory_is_filled_updated_and_copied, COMMANDS),
    RENDER_CASE(draws_take_indices_and_counts_from_addresses, COMMANDS),
    RENDER_CASE(a_dispatch_and_its_timestamp_go_by_address, COMMANDS),
#endif
#ifdef VK_KHR_copy_memory_indirect
    RENDER_CASE(the_gpu_reads_what_to_copy, "VK_KHR_copy_memory_indirect"),
#endif
    {NULL},
};

const struct render_case first_addresses_cases[] = {
    /* That one excludes a core feature. */
    {"the_first_extension_for_addresses_works",
     the_first_extension_for_addresses_works,
     {"VK_EXT_buffer_device_address"},
     .makes_its_device = true},
    {NULL},
};
