/* In a VM, mappable memory is the guest's RAM, and its heap and budget say so. */
#include <sys/mman.h>

#include "tests/render/client/support/client.h"

#define STEP (32 * MIB)
#define OWN_SIZE (64 * MIB)

static VkPhysicalDeviceMemoryBudgetPropertiesEXT read_budget(const struct vt_gpu *gpu)
{
    VkPhysicalDeviceMemoryBudgetPropertiesEXT budget = {
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MEMORY_BUDGET_PROPERTIES_EXT};
    vkGetPhysicalDeviceMemoryProperties2(
        gpu->physical,
        &(VkPhysicalDeviceMemoryProperties2){VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MEMORY_PROPERTIES_2, &budget});
    return budget;
}

/* The control group's limit, which the caller gives, or else the guest's RAM. */
static uint64_t ram_size(void)
{
    const char *limit = getenv("VT_TEST_RAM");
    return limit ? strtoull(limit, NULL, 10) : read_proc_size("/proc/meminfo", "MemTotal");
}

static void the_mappable_heap_is_within_the_guests_ram(const struct vt_gpu *gpu)
{
    const VkMemoryType *types = gpu->memory.memoryTypes;
    uint32_t mapped = types[vt_gpu_memory_type(gpu, UINT32_MAX, VT_MAPPED)].heapIndex;
    assert_int_not_equal(mapped, types[vt_gpu_memory_type(gpu, UINT32_MAX, VT_DEVICE_ONLY)].heapIndex);
    assert_in_range(gpu->memory.memoryHeaps[mapped].size, ram_size() / 2, ram_size());
}

static void the_budget_follows_the_allocations(const struct vt_gpu *gpu)
{
    uint32_t heap = gpu->memory.memoryTypes[vt_gpu_memory_type(gpu, UINT32_MAX, VT_MAPPED)].heapIndex;
    VkDeviceSize before = read_budget(gpu).heapUsage[heap];
    struct vt_buffer buffer;
    vt_buffer_init(&buffer, gpu, STEP, 0, VT_MAPPED);
    assert_int_equal(read_budget(gpu).heapUsage[heap], before + STEP);
    assert_in_range(read_budget(gpu).heapBudget[heap], before + STEP, gpu->memory.memoryHeaps[heap].size);
    vt_buffer_fini(&buffer, gpu);
    assert_int_equal(read_budget(gpu).heapUsage[heap], before);
}

/* This process has the most memory of its own, and so would be the kernel's victim. */
static void taking_all_gives_an_error_and_kills_nobody(const struct vt_gpu *gpu)
{
    void *own =
        mmap(NULL, OWN_SIZE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_POPULATE, -1, 0);
    assert_true(own != MAP_FAILED);
    const uint32_t type = vt_gpu_memory_type(gpu, UINT32_MAX, VT_MAPPED);
    VkDeviceMemory held[1024];
    uint32_t count = 0;
    VkResult result = VK_SUCCESS;
    while (count < VT_COUNT(held) &&
           (result = vt_gpu_try_allocate(gpu, STEP, type, NULL, &held[count])) == VK_SUCCESS)
        count++;
    VT_EXPECT(VK_ERROR_OUT_OF_DEVICE_MEMORY, result);
    assert_in_range(count * STEP, ram_size() / 4, ram_size());
    while (count)
        vkFreeMemory(gpu->device, held[--count], NULL);
    munmap(own, OWN_SIZE);
    check_device_renders(gpu);
}

/* Linux has the pages back only some time after the free, and the host lets go only after the GPU's work. */
static void most_of_the_heap_can_be_freed_and_had_again(const struct vt_gpu *gpu)
{
    const uint32_t type = vt_gpu_memory_type(gpu, UINT32_MAX, VT_MAPPED);
    const VkDeviceSize size = gpu->memory.memoryHeaps[gpu->memory.memoryTypes[type].heapIndex].size / 10 * 7;
    struct vt_buffer target;
    vt_buffer_init(&target, gpu, STEP, 0, VT_DEVICE_ONLY);
    static const uint32_t piece_counts[] = {1, 1, 2, 1};
    for (size_t round = 0; round < VT_COUNT(piece_counts); round++) {
        VkDeviceMemory pieces[2];
        for (uint32_t i = 0; i < piece_counts[round]; i++)
            VT_CHECK(vt_gpu_try_allocate(gpu, size / piece_counts[round], type, NULL, &pieces[i]));
        if (round)
            VT_CHECK(vt_gpu_submit(gpu, record_fill(gpu, target.handle, 1), VK_NULL_HANDLE));
        for (uint32_t i = 0; i < piece_counts[round]; i++)
            vkFreeMemory(gpu->device, pieces[i], NULL);
    }
    VT_CHECK(vkQueueWaitIdle(gpu->queue));
    vt_buffer_fini(&target, gpu);
}

const struct render_case heaps_cases[] = {
    RENDER_CASE(the_mappable_heap_is_within_the_guests_ram, NULL),
    RENDER_CASE(the_budget_follows_the_allocations, "VK_EXT_memory_budget"),
    RENDER_CASE(taking_all_gives_an_error_and_kills_nobody, NULL),
    RENDER_CASE(most_of_the_heap_can_be_freed_and_had_again, NULL),
    {NULL},
};
