/* Mapped memory is coherent, pooled and private to its context; device-only memory takes no guest RAM. */
#include <unistd.h>

#include "tests/render/client/support/client.h"

#define PAGE_WORDS (VT_PAGE_SIZE / sizeof(uint32_t))
#define SMALL_ALLOCATIONS 4000u
#define SECRET 0x5ec2e75eu

static void copy_buffer(VkCommandBuffer commands, VkBuffer from, VkDeviceSize from_offset, VkBuffer to,
                        VkDeviceSize to_offset, VkDeviceSize size)
{
    vkCmdCopyBuffer(commands, from, to, 1, &(const VkBufferCopy){from_offset, to_offset, size});
}

/* The guest's RAM in a VM. On a local socket the host shares the RAM, so it is this process's address space.
 */
static int64_t memory_in_use(void)
{
    if (vt_test_in_vm() && !getenv("VITRINE_SOCKET"))
        return -(int64_t)read_proc_size("/proc/meminfo", "MemAvailable");
    return (int64_t)read_proc_size("/proc/self/status", "VmSize");
}

/* The CPU numbers each page, and the GPU gathers those numbers, so a page that the host mapped at the wrong
 * place shows. Then the GPU fills every page, and the CPU looks at both ends of each. Nothing is flushed. */
void check_coherence(const struct vt_gpu *gpu, VkDeviceSize size)
{
    const uint32_t pages = size / VT_PAGE_SIZE;
    struct vt_buffer buffer;
    struct vt_buffer numbers;
    const int64_t before = memory_in_use();
    vt_buffer_init(&buffer, gpu, size, 0, VT_MAPPED);
    /* The measure by which device-only memory is found to take nothing does see this. */
    if (size >= 512 * MIB)
        assert_true(memory_in_use() - before > (int64_t)size / 2);
    vt_buffer_init(&numbers, gpu, pages * sizeof(uint32_t), 0, VT_MAPPED);
    uint32_t *words = buffer.data;
    VkBufferCopy *regions = calloc(pages, sizeof(*regions));
    assert_non_null(regions);
    for (uint32_t page = 0; page < pages; page++) {
        words[page * PAGE_WORDS] = ~page;
        regions[page] =
            (VkBufferCopy){(VkDeviceSize)page * VT_PAGE_SIZE, page * sizeof(uint32_t), sizeof(uint32_t)};
    }
    VkCommandBuffer commands = vt_gpu_begin(gpu);
    vkCmdCopyBuffer(commands, buffer.handle, numbers.handle, pages, regions);
    free(regions);
    vt_cmd_barrier(commands);
    vkCmdFillBuffer(commands, buffer.handle, 0, VK_WHOLE_SIZE, 0xf111ed00);
    vt_gpu_run(gpu, commands);

    const uint32_t *gathered = numbers.data;
    for (uint32_t page = 0; page < pages; page++) {
        assert_int_equal(gathered[page], ~page);
        assert_int_equal(words[page * PAGE_WORDS], 0xf111ed00);
        assert_int_equal(words[(page + 1) * PAGE_WORDS - 1], 0xf111ed00);
    }
    vt_buffer_fini(&numbers, gpu);
    vt_buffer_fini(&buffer, gpu);
}

void check_word_passes_through(const struct vt_gpu *gpu, VkBuffer buffer, VkDeviceSize offset)
{
    struct vt_buffer ends;
    vt_buffer_init_from(&ends, gpu, (const uint32_t[]){0x600d, 0}, sizeof(uint32_t[2]), 0);
    VkCommandBuffer commands = vt_gpu_begin(gpu);
    copy_buffer(commands, ends.handle, 0, buffer, offset, 4);
    vt_cmd_barrier(commands);
    copy_buffer(commands, buffer, offset, ends.handle, 4, 4);
    vt_gpu_run(gpu, commands);
    assert_words(ends.data, 2, 0x600d);
    vt_buffer_fini(&ends, gpu);
}

static void a_512_mib_buffer_is_coherent(const struct vt_gpu *gpu)
{
    check_coherence(gpu, 512 * MIB);
}

static void a_small_buffer_is_coherent(const struct vt_gpu *gpu)
{
    check_coherence(gpu, 3 * MIB + VT_PAGE_SIZE);
}

/* Each gets a word from the CPU, which the GPU copies to the end of the next. */
static void four_thousand_small_allocations(const struct vt_gpu *gpu)
{
    struct vt_buffer *buffers = vt_test_alloc(SMALL_ALLOCATIONS * sizeof(*buffers));
    const size_t mappings = vt_test_count_mappings(getpid());
    for (uint32_t i = 0; i < SMALL_ALLOCATIONS; i++) {
        vt_buffer_init(&buffers[i], gpu, 8 + 4 * (i % 300), 0, VT_MAPPED);
        assert_int_equal((uintptr_t)buffers[i].data % gpu->properties.limits.minMemoryMapAlignment, 0);
        *(uint32_t *)buffers[i].data = i;
    }
    if (!vt_gpu_is_native())
        assert_true(vt_test_count_mappings(getpid()) < mappings + SMALL_ALLOCATIONS / 20);

    VkCommandBuffer commands = vt_gpu_begin(gpu);
    for (uint32_t i = 1; i < SMALL_ALLOCATIONS; i++)
        copy_buffer(commands, buffers[i - 1].handle, 0, buffers[i].handle, buffers[i].size - 4, 4);
    vt_gpu_run(gpu, commands);
    for (uint32_t i = 0; i < SMALL_ALLOCATIONS; i++) {
        assert_marker(&buffers[i], i);
        if (i > 0)
            assert_words((const char *)buffers[i].data + buffers[i].size - 4, 1, i - 1);
        vt_buffer_fini(&buffers[i], gpu);
    }
}

static void a_1_gib_device_allocation_takes_no_guest_ram(const struct vt_gpu *gpu)
{
    struct vt_buffer ends;
    vt_buffer_init(&ends, gpu, 8, 0, VT_MAPPED);
    const int64_t before = memory_in_use();
    struct vt_buffer buffer;
    vt_buffer_init(&buffer, gpu, 1024 * MIB, 0, VT_DEVICE_ONLY);
    VkCommandBuffer commands = vt_gpu_begin(gpu);
    vkCmdFillBuffer(commands, buffer.handle, 0, VK_WHOLE_SIZE, 0xde71ce);
    vt_cmd_barrier(commands);
    copy_buffer(commands, buffer.handle, 0, ends.handle, 0, 4);
    copy_buffer(commands, buffer.handle, buffer.size - 4, ends.handle, 4, 4);
    vt_gpu_run(gpu, commands);
    assert_words(ends.data, 2, 0xde71ce);

    const int64_t growth = memory_in_use() - before;
    print_message("the guest's memory in use grew by %lld KiB\n", (long long)growth / 1024);
    if (!vt_gpu_is_native())
        assert_true(growth < (int64_t)(16 * MIB));
    vt_buffer_fini(&buffer, gpu);
    vt_buffer_fini(&ends, gpu);
}

/* Offsets count from the start of an allocation, wherever in a pool that lies. */
static void offsets_within_an_allocation(const struct vt_gpu *gpu)
{
    struct vt_buffer neighbour;
    vt_buffer_init_from(&neighbour, gpu, &(const uint32_t){5}, 4, 0);
    const VkBuffer buffers[] = {vt_gpu_create_buffer(gpu, 256, 0), vt_gpu_create_buffer(gpu, 256, 0)};
    VkMemoryRequirements needs;
    vkGetBufferMemoryRequirements(gpu->device, buffers[0], &needs);
    VkDeviceMemory memory = VK_NULL_HANDLE;
    VT_CHECK(vt_gpu_try_allocate(gpu, 16 * KIB, vt_gpu_memory_type(gpu, needs.memoryTypeBits, VT_MAPPED),
                                 NULL, &memory));
    VT_CHECK(vkBindBufferMemory(gpu->device, buffers[0], memory, 4 * KIB));
    const VkBindBufferMemoryInfo bind = {VK_STRUCTURE_TYPE_BIND_BUFFER_MEMORY_INFO, NULL, buffers[1], memory,
                                         8 * KIB};
    VT_CHECK(vkBindBufferMemory2(gpu->device, 1, &bind));

    void *data = NULL;
    VT_CHECK(vkMapMemory(gpu->device, memory, 4 * KIB + 16, 4, 0, &data));
    *(uint32_t *)data = 99;
    vkUnmapMemory(gpu->device, memory);
    VT_CHECK(vkMapMemory(gpu->device, memory, 0, VK_WHOLE_SIZE, 0, &data));
    const VkMappedMemoryRange range = {VK_STRUCTURE_TYPE_MAPPED_MEMORY_RANGE, NULL, memory, 4 * KIB,
                                       VK_WHOLE_SIZE};
    VT_CHECK(vkFlushMappedMemoryRanges(gpu->device, 1, &range));
    VkCommandBuffer commands = vt_gpu_begin(gpu);
    copy_buffer(commands, buffers[0], 16, buffers[1], 32, 4);
    vt_gpu_run(gpu, commands);
    VT_CHECK(vkInvalidateMappedMemoryRanges(gpu->device, 1, &range));
    assert_words((const char *)data + 8 * KIB + 32, 1, 99);
    assert_marker(&neighbour, 5);

    vkDestroyBuffer(gpu->device, buffers[0], NULL);
    vkDestroyBuffer(gpu->device, buffers[1], NULL);
    vkFreeMemory(gpu->device, memory, NULL);
    vt_buffer_fini(&neighbour, gpu);
}

/* The way in which vkcube loads its texture: written by the CPU before the image's first use. */
static void a_preinitialized_linear_image(const struct vt_gpu *gpu)
{
    struct vt_image image = {.extent = {5, 3}, .aspect = VK_IMAGE_ASPECT_COLOR_BIT};
    VkImageCreateInfo info = vt_image_describe(image.extent, VK_FORMAT_R8G8B8A8_UNORM, 0);
    info.tiling = VK_IMAGE_TILING_LINEAR;
    info.initialLayout = VK_IMAGE_LAYOUT_PREINITIALIZED;
    VT_CHECK(vkCreateImage(gpu->device, &info, NULL, &image.handle));
    VkMemoryRequirements needs;
    vkGetImageMemoryRequirements(gpu->device, image.handle, &needs);
    const VkMemoryDedicatedAllocateInfo dedicated = {VK_STRUCTURE_TYPE_MEMORY_DEDICATED_ALLOCATE_INFO, NULL,
                                                     image.handle};
    VT_CHECK(vt_gpu_try_allocate(gpu, needs.size, vt_gpu_memory_type(gpu, needs.memoryTypeBits, VT_MAPPED),
                                 &dedicated, &image.memory));
    const VkBindImageMemoryInfo bind = {VK_STRUCTURE_TYPE_BIND_IMAGE_MEMORY_INFO, NULL, image.handle,
                                        image.memory};
    VT_CHECK(vkBindImageMemory2(gpu->device, 1, &bind));

    VkSubresourceLayout layout;
    vkGetImageSubresourceLayout(gpu->device, image.handle, &(const VkImageSubresource){image.aspect},
                                &layout);
    void *data = NULL;
    VT_CHECK(vkMapMemory(gpu->device, image.memory, 0, VK_WHOLE_SIZE, 0, &data));
    const uint32_t written[3][5] = {{1, 2, 3, 4, 5}, {6, 7, 8, 9, 10}, {11, 12, 13, 14, 15}};
    for (size_t y = 0; y < VT_COUNT(written); y++)
        memcpy((char *)data + layout.offset + y * layout.rowPitch, written[y], sizeof(written[y]));

    VkCommandBuffer commands = vt_gpu_begin(gpu);
    vt_cmd_transition(commands, image.handle, image.aspect, info.initialLayout, VK_IMAGE_LAYOUT_GENERAL);
    vt_gpu_run(gpu, commands);
    uint32_t read[3][5];
    vt_image_read(&image, gpu, read);
    assert_memory_equal(read, written, sizeof(written));
    vt_image_fini(&image, gpu);
}

static void a_sparse_linear_image_takes_mappable_memory(const struct vt_gpu *gpu)
{
    VkPhysicalDeviceFeatures features;
    vkGetPhysicalDeviceFeatures(gpu->physical, &features);
    if (!features.sparseBinding) {
        print_message("this does not apply: the device has no sparse binding\n");
        return;
    }
    struct vt_image image = {.extent = {300, 200}, .aspect = VK_IMAGE_ASPECT_COLOR_BIT};
    VkImageCreateInfo info = vt_image_describe(image.extent, VK_FORMAT_R8G8B8A8_UNORM, 0);
    info.tiling = VK_IMAGE_TILING_LINEAR;
    info.flags = VK_IMAGE_CREATE_SPARSE_BINDING_BIT;
    VT_CHECK(vkCreateImage(gpu->device, &info, NULL, &image.handle));
    VkMemoryRequirements needs;
    vkGetImageMemoryRequirements(gpu->device, image.handle, &needs);
    VT_CHECK(vt_gpu_try_allocate(gpu, needs.size, vt_gpu_memory_type(gpu, needs.memoryTypeBits, VT_MAPPED),
                                 NULL, &image.memory));
    const VkSparseImageOpaqueMemoryBindInfo whole = {image.handle, 1,
                                                     &(VkSparseMemoryBind){0, needs.size, image.memory}};
    const VkBindSparseInfo bind = {VK_STRUCTURE_TYPE_BIND_SPARSE_INFO, .imageOpaqueBindCount = 1,
                                   .pImageOpaqueBinds = &whole};
    VT_CHECK(vkQueueBindSparse(gpu->queue, 1, &bind, VK_NULL_HANDLE));
    VT_CHECK(vkQueueWaitIdle(gpu->queue));
    VkCommandBuffer commands = vt_gpu_begin(gpu);
    vt_cmd_transition(commands, image.handle, image.aspect, VK_IMAGE_LAYOUT_UNDEFINED,
                      VK_IMAGE_LAYOUT_GENERAL);
    vt_gpu_run(gpu, commands);

    static uint32_t written[200][300], read[200][300];
    for (uint32_t i = 0; i < 200 * 300; i++)
        written[i / 300][i % 300] = i + 1;
    vt_image_write(&image, gpu, written);
    vt_image_read(&image, gpu, read);
    assert_memory_equal(read, written, sizeof(written));
    vt_image_fini(&image, gpu);
}

/* Whatever is cached, the three ways to ask agree, and sizes and alignments serve the host's driver. */
static void memory_requirements(const struct vt_gpu *gpu)
{
    static const VkDeviceSize sizes[] = {1, 63, 64, 4097, 1, 1000001, 255, 4097};
    static const VkBufferUsageFlags usages[] = {VK_BUFFER_USAGE_VERTEX_BUFFER_BIT,
                                                VK_BUFFER_USAGE_UNIFORM_BUFFER_BIT,
                                                VK_BUFFER_USAGE_STORAGE_TEXEL_BUFFER_BIT};
    for (size_t i = 0; i < VT_COUNT(sizes) * VT_COUNT(usages); i++) {
        const VkBufferCreateInfo info = {VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, NULL, 0,
                                         sizes[i % VT_COUNT(sizes)], usages[i % VT_COUNT(usages)]};
        VkBufferMemoryRequirementsInfo2 of_buffer = {VK_STRUCTURE_TYPE_BUFFER_MEMORY_REQUIREMENTS_INFO_2};
        const VkDeviceBufferMemoryRequirements of_info = {VK_STRUCTURE_TYPE_DEVICE_BUFFER_MEMORY_REQUIREMENTS,
                                                          NULL, &info};
        VT_CHECK(vkCreateBuffer(gpu->device, &info, NULL, &of_buffer.buffer));
        VkMemoryDedicatedRequirements dedicated = {VK_STRUCTURE_TYPE_MEMORY_DEDICATED_REQUIREMENTS, NULL, 9,
                                                   9};
        VkMemoryRequirements2 answers[3] = {{VK_STRUCTURE_TYPE_MEMORY_REQUIREMENTS_2},
                                            {VK_STRUCTURE_TYPE_MEMORY_REQUIREMENTS_2, &dedicated},
                                            {VK_STRUCTURE_TYPE_MEMORY_REQUIREMENTS_2}};
        const VkMemoryRequirements *first = &answers[0].memoryRequirements;
        vkGetBufferMemoryRequirements(gpu->device, of_buffer.buffer, &answers[0].memoryRequirements);
        vkGetBufferMemoryRequirements2(gpu->device, &of_buffer, &answers[1]);
        vkGetDeviceBufferMemoryRequirements(gpu->device, &of_info, &answers[2]);
        for (size_t j = 1; j < VT_COUNT(answers); j++) {
            assert_int_equal(answers[j].memoryRequirements.size, first->size);
            assert_int_equal(answers[j].memoryRequirements.alignment, first->alignment);
            assert_int_equal(answers[j].memoryRequirements.memoryTypeBits, first->memoryTypeBits);
        }
        assert_true(first->size >= info.size);
        assert_in_range(first->memoryTypeBits, 1, (UINT64_C(1) << gpu->memory.memoryTypeCount) - 1);
        assert_int_equal(dedicated.requiresDedicatedAllocation, VK_FALSE);
        if (info.usage == VK_BUFFER_USAGE_UNIFORM_BUFFER_BIT)
            assert_int_equal(first->alignment % gpu->properties.limits.minUniformBufferOffsetAlignment, 0);
        vkDestroyBuffer(gpu->device, of_buffer.buffer, NULL);
    }
}

/* Applications take the first type that has their flags, and the specification orders the types for that. */
static void memory_types_are_in_order(const struct vt_gpu *gpu)
{
    const VkMemoryType *types = gpu->memory.memoryTypes;
    for (uint32_t later = 0; later < gpu->memory.memoryTypeCount; later++) {
        const VkMemoryPropertyFlags flags = types[later].propertyFlags;
        assert_true(types[later].heapIndex < gpu->memory.memoryHeapCount);
        assert_int_equal(
            !(flags & VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT),
            !(gpu->memory.memoryHeaps[types[later].heapIndex].flags & VK_MEMORY_HEAP_DEVICE_LOCAL_BIT));
        for (uint32_t earlier = 0; earlier < later; earlier++)
            assert_false(flags != types[earlier].propertyFlags &&
                         (flags & types[earlier].propertyFlags) == flags);
    }
}

static void every_memory_type_works(const struct vt_gpu *gpu)
{
    for (uint32_t type = 0; type < gpu->memory.memoryTypeCount; type++) {
        struct vt_buffer buffer = {vt_gpu_create_buffer(gpu, 256, 0)};
        VkMemoryRequirements needs;
        vkGetBufferMemoryRequirements(gpu->device, buffer.handle, &needs);
        /* GPUs keep some types for images, or for descriptors. */
        if (!(needs.memoryTypeBits >> type & 1)) {
            assert_int_not_equal(gpu->properties.deviceType, VK_PHYSICAL_DEVICE_TYPE_CPU);
            vkDestroyBuffer(gpu->device, buffer.handle, NULL);
            continue;
        }
        VT_CHECK(vt_gpu_try_allocate(gpu, needs.size, type, NULL, &buffer.memory));
        VT_CHECK(vkBindBufferMemory(gpu->device, buffer.handle, buffer.memory, 0));
        check_word_passes_through(gpu, buffer.handle, 0);
        vt_buffer_fini(&buffer, gpu);
    }
}

/* The choice of memory comes after the buffer's creation, and after that of others like it. */
static void like_buffers_take_either_memory_dedicated_or_not(const struct vt_gpu *gpu)
{
    struct vt_buffer buffers[4] = {0};
    VkMemoryRequirements needs[VT_COUNT(buffers)];
    for (uint32_t i = 0; i < VT_COUNT(buffers); i++) {
        buffers[i].handle = vt_gpu_create_buffer(gpu, 4 << 4 * i, 0);
        vkGetBufferMemoryRequirements(gpu->device, buffers[i].handle, &needs[i]);
        assert_int_equal(needs[i].memoryTypeBits, needs[0].memoryTypeBits);
    }
    VkBindBufferMemoryInfo binds[VT_COUNT(buffers)];
    for (uint32_t i = 0; i < VT_COUNT(buffers); i++) {
        const VkMemoryDedicatedAllocateInfo dedicated = {VK_STRUCTURE_TYPE_MEMORY_DEDICATED_ALLOCATE_INFO,
                                                         .buffer = buffers[i].handle};
        uint32_t type = vt_gpu_memory_type(gpu, needs[i].memoryTypeBits, i % 2 ? VT_MAPPED : VT_DEVICE_ONLY);
        VT_CHECK(
            vt_gpu_try_allocate(gpu, needs[i].size, type, i < 2 ? &dedicated : NULL, &buffers[i].memory));
        binds[i] = (VkBindBufferMemoryInfo){VK_STRUCTURE_TYPE_BIND_BUFFER_MEMORY_INFO, NULL,
                                            buffers[i].handle, buffers[i].memory};
    }
    VT_CHECK(vkBindBufferMemory2(gpu->device, VT_COUNT(binds), binds));
    for (uint32_t i = 0; i < VT_COUNT(buffers); i += 2) {
        struct vt_buffer *mapped = &buffers[i + 1];
        VT_CHECK(vkMapMemory(gpu->device, mapped->memory, 0, VK_WHOLE_SIZE, 0, &mapped->data));
        VkCommandBuffer commands = vt_gpu_begin(gpu);
        vkCmdFillBuffer(commands, buffers[i].handle, 0, 4, 77 + i);
        vt_gpu_run(gpu, commands);
        commands = vt_gpu_begin(gpu);
        vkCmdCopyBuffer(commands, buffers[i].handle, mapped->handle, 1, &(VkBufferCopy){0, 0, 4});
        vt_gpu_run(gpu, commands);
        assert_marker(mapped, 77 + i);
    }
    for (uint32_t i = 0; i < VT_COUNT(buffers); i++)
        vt_buffer_fini(&buffers[i], gpu);
}

static void freed_memory_is_given_back(const struct vt_gpu *gpu)
{
    const int64_t before = memory_in_use();
    for (uint32_t round = 0; round < 6; round++) {
        struct vt_buffer buffer;
        vt_buffer_init(&buffer, gpu, (24 + round) * MIB, 0, VT_MAPPED);
        vt_buffer_fini(&buffer, gpu);
    }
    assert_true(VT_TEST_HOLDS_WITHIN(10, memory_in_use() - before < (int64_t)(80 * MIB)));
}

static const VkDeviceSize secret_sizes[] = {256, 64 * KIB, 6 * MIB};

static void leave_secrets(const struct vt_gpu *gpu)
{
    for (size_t i = 0; i < 2 * VT_COUNT(secret_sizes); i++) {
        struct vt_buffer buffer;
        vt_buffer_init(&buffer, gpu, secret_sizes[i / 2], 0, i % 2 ? VT_MAPPED : VT_DEVICE_ONLY);
        VkCommandBuffer commands = vt_gpu_begin(gpu);
        vkCmdFillBuffer(commands, buffer.handle, 0, VK_WHOLE_SIZE, SECRET);
        vt_gpu_run(gpu, commands);
        vt_buffer_fini(&buffer, gpu);
    }
}

static void assert_no_secrets(const struct vt_gpu *gpu)
{
    struct vt_buffer mapped[VT_COUNT(secret_sizes)];
    for (size_t i = 0; i < VT_COUNT(secret_sizes); i++) {
        vt_buffer_init(&mapped[i], gpu, secret_sizes[i], 0, VT_MAPPED);
        assert_words(mapped[i].data, secret_sizes[i] / sizeof(uint32_t), 0);
    }
    for (size_t i = 0; i < VT_COUNT(secret_sizes); i++) {
        struct vt_buffer hidden;
        vt_buffer_init(&hidden, gpu, secret_sizes[i], 0, VT_DEVICE_ONLY);
        VkCommandBuffer commands = vt_gpu_begin(gpu);
        copy_buffer(commands, hidden.handle, 0, mapped[i].handle, 0, hidden.size);
        vt_gpu_run(gpu, commands);
        assert_null(memmem(mapped[i].data, hidden.size, &(const uint32_t){SECRET}, sizeof(uint32_t)));
        vt_buffer_fini(&hidden, gpu);
        vt_buffer_fini(&mapped[i], gpu);
    }
}

/* Each instance is a context. The first reader runs while the writer lives, and the second after its end. */
static void no_context_sees_anothers_memory(const struct vt_gpu *gpu)
{
    struct vt_gpu writer;
    vt_gpu_init(&writer, NULL);
    leave_secrets(&writer);
    for (int reading = 0; reading < 2; reading++) {
        struct vt_gpu reader;
        vt_gpu_init(&reader, NULL);
        assert_no_secrets(&reader);
        vt_gpu_fini(&reader);
        if (reading == 0)
            vt_gpu_fini(&writer);
    }
}

/* A neighbour keeps the block, and its own contents. */
static void reused_memory_reads_as_zero(const struct vt_gpu *gpu)
{
    struct vt_buffer neighbour, buffer;
    vt_buffer_init_from(&neighbour, gpu, &(const uint32_t){5}, 4, 0);
    for (VkDeviceSize size = 256; size < 8 * MIB; size *= 3) {
        vt_buffer_init(&buffer, gpu, size, 0, VT_MAPPED);
        assert_words(buffer.data, size / sizeof(uint32_t), 0);
        memset(buffer.data, 0xab, size);
        vt_buffer_fini(&buffer, gpu);
    }
    assert_marker(&neighbour, 5);
    vt_buffer_fini(&neighbour, gpu);
}

static void an_export_that_cannot_be_made_is_refused(const struct vt_gpu *gpu)
{
    const VkResult refused = VK_ERROR_INVALID_EXTERNAL_HANDLE;
    VkExportSemaphoreCreateInfo semaphores = {VK_STRUCTURE_TYPE_EXPORT_SEMAPHORE_CREATE_INFO, NULL,
                                              VK_EXTERNAL_SEMAPHORE_HANDLE_TYPE_OPAQUE_WIN32_BIT};
    const VkSemaphoreCreateInfo semaphore_info = {VK_STRUCTURE_TYPE_SEMAPHORE_CREATE_INFO, &semaphores};
    VkSemaphore semaphore;
    VT_EXPECT(refused, vkCreateSemaphore(gpu->device, &semaphore_info, NULL, &semaphore));
    semaphores.handleTypes = 0;
    VT_CHECK(vkCreateSemaphore(gpu->device, &semaphore_info, NULL, &semaphore));
    vkDestroySemaphore(gpu->device, semaphore, NULL);

    const VkExportFenceCreateInfo fences = {VK_STRUCTURE_TYPE_EXPORT_FENCE_CREATE_INFO, NULL,
                                            VK_EXTERNAL_FENCE_HANDLE_TYPE_OPAQUE_WIN32_BIT};
    VT_EXPECT(refused,
              vkCreateFence(gpu->device, &(VkFenceCreateInfo){VK_STRUCTURE_TYPE_FENCE_CREATE_INFO, &fences},
                            NULL, &(VkFence){VK_NULL_HANDLE}));
    const VkExportMemoryAllocateInfo memory = {VK_STRUCTURE_TYPE_EXPORT_MEMORY_ALLOCATE_INFO, NULL,
                                               VK_EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_WIN32_BIT};
    for (uint32_t type = 0; type < gpu->memory.memoryTypeCount; type++)
        VT_EXPECT(refused, vt_gpu_try_allocate(gpu, 4, type, &memory, &(VkDeviceMemory){VK_NULL_HANDLE}));
}

static void an_impossible_allocation_fails_alone(const struct vt_gpu *gpu)
{
    static const VkDeviceSize sizes[] = {UINT64_C(1) << 48, UINT64_MAX - 100};
    for (uint32_t i = 0; i < gpu->memory.memoryTypeCount * VT_COUNT(sizes); i++) {
        VkDeviceMemory memory = VK_NULL_HANDLE;
        VT_EXPECT(VK_ERROR_OUT_OF_DEVICE_MEMORY,
                  vt_gpu_try_allocate(gpu, sizes[i % VT_COUNT(sizes)], i / VT_COUNT(sizes), NULL, &memory));
    }
    check_device_renders(gpu);
}

const struct render_case memory_cases[] = {
    RENDER_CASE(a_small_buffer_is_coherent, NULL),
    RENDER_CASE(offsets_within_an_allocation, NULL),
    RENDER_CASE(a_preinitialized_linear_image, NULL),
    RENDER_CASE(memory_requirements, NULL),
    RENDER_CASE(memory_types_are_in_order, NULL),
    RENDER_CASE(every_memory_type_works, NULL),
    RENDER_CASE(like_buffers_take_either_memory_dedicated_or_not, NULL),
    RENDER_CASE(four_thousand_small_allocations, NULL),
    {NULL},
};

const struct render_case bulk_memory_cases[] = {
    RENDER_CASE(a_1_gib_device_allocation_takes_no_guest_ram, NULL),
    RENDER_CASE(a_512_mib_buffer_is_coherent, NULL),
    RENDER_CASE(freed_memory_is_given_back, NULL),
    {NULL},
};

/* These hold of Vitrine, and need not hold of the host's driver. */
const struct render_case guarded_memory_cases[] = {
    RENDER_CASE(no_context_sees_anothers_memory, NULL),
    RENDER_CASE(reused_memory_reads_as_zero, NULL),
    RENDER_CASE(an_export_that_cannot_be_made_is_refused, NULL),
    RENDER_CASE(an_impossible_allocation_fails_alone, NULL),
    {NULL},
};

const struct render_case sparse_cases[] = {
    RENDER_CASE(a_sparse_linear_image_takes_mappable_memory, NULL),
    {NULL},
};
