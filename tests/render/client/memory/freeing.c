/* Mappable memory that a program has freed goes back, also while the GPU is busy, and with no further call.
 */
#include <stdio.h>

#include "tests/render/client/support/client.h"

#define MAX_KEPT (64 * MIB)

/* The bytes that this process shares with the host. */
static uint64_t shared_size(void)
{
    FILE *maps = fopen("/proc/self/maps", "re");
    assert_non_null(maps);
    uint64_t size = 0;
    for (char line[512]; fgets(line, sizeof(line), maps);) {
        char *rest;
        uint64_t start = strtoull(line, &rest, 16);
        if (strstr(line, "/memfd:vitrine") || strstr(line, "/dev/dri/render"))
            size += strtoull(rest + 1, NULL, 16) - start;
    }
    fclose(maps);
    return size;
}

static VkDeviceMemory allocate(const struct vt_gpu *gpu, VkDeviceSize size, const void *chain)
{
    VkDeviceMemory memory;
    VT_CHECK(vt_gpu_try_allocate(gpu, size, vt_gpu_memory_type(gpu, UINT32_MAX, VT_MAPPED), chain, &memory));
    return memory;
}

/* The submission lasts until end_frame. */
static VkSemaphore begin_frame(const struct vt_gpu *gpu)
{
    VkSemaphore timeline = vt_gpu_create_timeline(gpu, 0);
    vt_submit_batch(gpu->queue, (struct vt_batch){.wait = timeline, .wait_value = 1});
    return timeline;
}

/* Fails unless all but `most` bytes then go back while the program does nothing. */
static void end_frame(const struct vt_gpu *gpu, VkSemaphore timeline, uint64_t most)
{
    vt_gpu_signal_timeline(gpu, timeline, 1);
    VT_TEST_WAIT_UNTIL(shared_size() <= most);
    VT_CHECK(vkQueueWaitIdle(gpu->queue));
    vkDestroySemaphore(gpu->device, timeline, NULL);
}

static void free_during_a_frame(const struct vt_gpu *gpu, uint32_t count, VkDeviceSize size,
                                const void *chain, uint64_t kept)
{
    const uint64_t before = shared_size();
    VkDeviceMemory *held = vt_test_alloc(count * sizeof(*held));
    for (uint32_t i = 0; i < count; i++)
        held[i] = allocate(gpu, size, chain);
    VkSemaphore frame = begin_frame(gpu);
    for (uint32_t i = 0; i < count; i++)
        vkFreeMemory(gpu->device, held[i], NULL);
    /* The host cannot know that the frame does not write it. */
    assert_true(shared_size() >= count * size);
    end_frame(gpu, frame, before + kept);
}

static void blocks_freed_during_a_frame_go_back(const struct vt_gpu *gpu)
{
    free_during_a_frame(gpu, 24, 17 * MIB, NULL, MAX_KEPT);
}

static void exported_memory_freed_during_a_frame_goes_back(const struct vt_gpu *gpu)
{
    const VkExportMemoryAllocateInfo export = {VK_STRUCTURE_TYPE_EXPORT_MEMORY_ALLOCATE_INFO, NULL,
                                               VK_EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_FD_BIT};
    free_during_a_frame(gpu, 100, 64 * KIB, &export, 0);
}

static void a_large_block_is_reused_only_for_its_like(const struct vt_gpu *gpu)
{
    const uint64_t before = shared_size();
    VkDeviceMemory large = allocate(gpu, 200 * MIB, NULL);
    const uint64_t loaded = shared_size();
    VkSemaphore frame = begin_frame(gpu);
    vkFreeMemory(gpu->device, large, NULL);
    large = allocate(gpu, 190 * MIB, NULL);
    assert_true(shared_size() <= loaded);
    vkFreeMemory(gpu->device, large, NULL);
    VkDeviceMemory small = allocate(gpu, 30 * MIB, NULL);
    end_frame(gpu, frame, before + 30 * MIB);
    vkFreeMemory(gpu->device, small, NULL);
}

/* The last ones to be freed are those that the device caches, and they lie in different blocks. */
static void cached_allocations_keep_few_blocks(const struct vt_gpu *gpu)
{
    enum {
        COUNT = 256,
        STRIDE = 16
    };
    const uint64_t before = shared_size();
    VkDeviceMemory held[COUNT];
    for (uint32_t i = 0; i < COUNT; i++)
        held[i] = allocate(gpu, MIB, NULL);
    for (uint32_t first = 0; first < STRIDE; first++) {
        for (uint32_t i = first; i < COUNT; i += STRIDE)
            vkFreeMemory(gpu->device, held[i], NULL);
    }
    VT_TEST_WAIT_UNTIL(shared_size() <= before + MAX_KEPT);
}

/* An allocation that fails waits for what was freed, but the frame here waits for this thread. */
static void a_refusal_does_not_wait_for_ever(const struct vt_gpu *gpu)
{
    const uint64_t before = shared_size();
    VkDeviceMemory memory = allocate(gpu, 100 * MIB, NULL);
    VkSemaphore frame = begin_frame(gpu);
    vkFreeMemory(gpu->device, memory, NULL);
    VT_EXPECT(VK_ERROR_OUT_OF_DEVICE_MEMORY,
              vt_gpu_try_allocate(gpu, UINT64_C(1) << 48, vt_gpu_memory_type(gpu, UINT32_MAX, VT_MAPPED),
                                  NULL, &memory));
    end_frame(gpu, frame, before);
}

const struct render_case freeing_cases[] = {
    RENDER_CASE(cached_allocations_keep_few_blocks, NULL),
    RENDER_CASE(blocks_freed_during_a_frame_go_back, NULL),
    RENDER_CASE(exported_memory_freed_during_a_frame_goes_back, "VK_KHR_external_memory_fd"),
    RENDER_CASE(a_large_block_is_reused_only_for_its_like, NULL),
    RENDER_CASE(a_refusal_does_not_wait_for_ever, NULL),
    {NULL},
};
