/* The worker's limits through the real loader, at each limit and past it, with the host capped in memory and
 * time. tests/device/ has those of the device process. */
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

#include "host/common/sanitizer.h"
#include "protocol/codec/join.h"
#include "tests/supervisor/hosts.h"
#include "tests/support/vulkan/canvas.h"

#define MIB (UINT64_C(1) << 20)
#define MEMORY_CAP_MIB 1536
#define CPU_CAP_SECONDS 30

static void cap(pid_t pid, int resource, rlim_t value)
{
    assert_int_equal(prlimit(pid, resource, &(struct rlimit){value, value}, NULL), 0);
}

/* Workers inherit the supervisor's caps. A sanitizer's shadow memory would count, so it keeps its own cap. */
static struct vt_test_host *start_capped_host(const char *const *flags)
{
    const char *inherited = getenv("ASAN_OPTIONS");
    const char *options =
        vt_test_format("ASAN_OPTIONS=%s:hard_rss_limit_mb=%d", inherited ? inherited : "", MEMORY_CAP_MIB);
    /* Each of lavapipe's threads has a stack, and there is one for each core. */
    struct vt_test_host *host = vt_test_host_start(NULL, flags, VT_ARGS(options, "LP_NUM_THREADS=2"));
    const pid_t pids[] = {host->process->pid, vt_host_await_only(host->process, "vitrine-worker", 0)};
    for (size_t i = 0; i < VT_COUNT(pids); i++) {
        cap(pids[i], RLIMIT_CPU, CPU_CAP_SECONDS);
        if (!vt_sanitizer_is_present())
            cap(pids[i], RLIMIT_DATA, MEMORY_CAP_MIB * MIB);
    }
    vt_test_set_env(host->env);
    return host;
}

/* The host still serves, no worker has met a cap, and the log is just `lines` lines that name the flag. */
static void stop_host(struct vt_test_host *host, const char *flag, size_t lines)
{
    struct vt_gpu gpu;
    vt_gpu_init_instance(&gpu, NULL);
    vt_gpu_fini(&gpu);
    vt_test_host_stop(host);
    const char *log = vt_test_err(host->process);
    if (vt_test_count_text(log, flag) != lines || vt_test_count_text(log, "\n") != lines)
        VT_TEST_FAIL("the log should be %zu lines that name %s, but is:\n%s", lines, flag, log);
}

/* Creation need not wait for the host, so a call that does comes after it. */
static VkResult reach_host(const struct vt_gpu *gpu)
{
    VkFence fence = vt_gpu_create_fence(gpu, 0);
    VkResult result = vt_gpu_submit(gpu, VK_NULL_HANDLE, fence);
    if (result == VK_SUCCESS)
        result = vkWaitForFences(gpu->device, 1, &fence, VK_TRUE, VT_GPU_TIMEOUT);
    vkDestroyFence(gpu->device, fence, NULL);
    return result;
}

static VkResult allocate(const struct vt_gpu *gpu, VkDeviceSize size, VkDeviceMemory *memory)
{
    return vt_gpu_try_allocate(gpu, size, vt_gpu_memory_type(gpu, ~0u, VT_DEVICE_ONLY), NULL, memory);
}

static void objects_are_limited_across_contexts(void **state)
{
    /* A context begins with its physical device, device, queue and command pool. */
    enum {
        AT_START = 4,
        /* The second then holds 77, and leaves 19. */
        ROOM = 77 - AT_START
    };
    struct vt_test_host *host = start_capped_host(VT_ARGS("--max-objects=100"));
    pid_t second_worker = vt_host_await_only(host->process, "vitrine-worker", 0);
    struct vt_gpu first;
    struct vt_gpu second;
    vt_gpu_init(&second, NULL);
    vt_gpu_init(&first, NULL);
    VT_CHECK(reach_host(&first));

    VkBuffer buffers[ROOM + 1];
    for (size_t i = 0; i < ROOM; i++)
        buffers[i] = vt_gpu_create_buffer(&second, 16, VK_BUFFER_USAGE_TRANSFER_SRC_BIT);
    VT_CHECK(reach_host(&second));

    /* A call with an answer is refused, and its context lives on. The other has room still. */
    VkDeviceMemory memory;
    VT_EXPECT(VK_ERROR_OUT_OF_DEVICE_MEMORY, allocate(&second, MIB, &memory));
    VT_CHECK(reach_host(&second));
    VkBuffer own = vt_gpu_create_buffer(&first, 16, VK_BUFFER_USAGE_TRANSFER_SRC_BIT);
    VT_CHECK(reach_host(&first));
    vkDestroyBuffer(first.device, own, NULL);

    /* One without can only end its context, whose objects then count no more. */
    buffers[ROOM] = vt_gpu_create_buffer(&second, 16, VK_BUFFER_USAGE_TRANSFER_SRC_BIT);
    VT_EXPECT(VK_ERROR_DEVICE_LOST, reach_host(&second));
    for (size_t i = 0; i < VT_COUNT(buffers); i++)
        vkDestroyBuffer(second.device, buffers[i], NULL);
    vt_gpu_fini(&second);
    /* The supervisor refunds a worker as it reaps it, and so before it hands out another. */
    VT_TEST_WAIT_UNTIL(!vt_path_exists(vt_test_format("/proc/%d", second_worker)));
    vt_gpu_init_instance(&second, NULL);
    vt_gpu_fini(&second);
    for (size_t i = 0; i < ROOM; i++)
        buffers[i] = vt_gpu_create_buffer(&first, 16, VK_BUFFER_USAGE_TRANSFER_SRC_BIT);
    VT_CHECK(reach_host(&first));
    vt_gpu_fini(&first);
    stop_host(host, "--max-objects 100", 2);
}

static void device_memory_is_limited_across_contexts(void **state)
{
    struct vt_test_host *host = start_capped_host(VT_ARGS("--max-device-memory=64M"));
    struct vt_gpu first;
    struct vt_gpu second;
    vt_gpu_init(&first, NULL);
    vt_gpu_init(&second, NULL);
    VkDeviceMemory large;
    VkDeviceMemory small;
    VkDeviceMemory refused;
    VT_CHECK(allocate(&first, 48 * MIB, &large));
    VT_EXPECT(VK_ERROR_OUT_OF_DEVICE_MEMORY, allocate(&second, 13 * MIB, &refused));
    VT_CHECK(allocate(&second, 12 * MIB, &small));
    /* Each has to leave a quarter of what it holds. */
    VT_EXPECT(VK_ERROR_OUT_OF_DEVICE_MEMORY, allocate(&first, 4 * MIB, &refused));
    vt_test_assert_contains(vt_test_err(host->process), vt_test_format("process %d", getpid()));
    VT_EXPECT(VK_ERROR_OUT_OF_DEVICE_MEMORY, allocate(&first, 1024 * MIB, &refused));

    vkFreeMemory(first.device, large, NULL);
    VT_CHECK(allocate(&first, 40 * MIB, &large));
    vkFreeMemory(first.device, large, NULL);
    vkFreeMemory(second.device, small, NULL);
    vt_gpu_fini(&first);
    vt_gpu_fini(&second);
    stop_host(host, "--max-device-memory", 3);
}

/* Returns how many it has made. */
static uint32_t take_all_mappable(const struct vt_gpu *gpu, VkDeviceMemory *held, uint32_t most)
{
    const uint32_t type = vt_gpu_memory_type(gpu, ~0u, VT_MAPPED);
    uint32_t count = 0;
    while (count < most && vt_gpu_try_allocate(gpu, MIB, type, NULL, &held[count]) == VK_SUCCESS)
        count++;
    return count;
}

static void a_program_starts_after_another_has_taken_all_shared_memory(void **state)
{
    struct vt_test_host *host = start_capped_host(VT_ARGS("--max-shared-memory=64M"));
    struct vt_gpu greedy;
    struct vt_gpu later;
    VkDeviceMemory held[64];
    struct vt_gpu desktop;
    vt_gpu_init(&desktop, NULL);
    vt_gpu_init(&greedy, NULL);
    uint32_t count = take_all_mappable(&greedy, held, VT_COUNT(held));
    assert_in_range(count, 48, 51);
    vt_gpu_init(&later, NULL);
    VkDeviceMemory own[8];
    assert_int_equal(take_all_mappable(&later, own, VT_COUNT(own)), VT_COUNT(own));

    /* Neither empty blocks nor cached allocations stand in the way of a large one. */
    while (count)
        vkFreeMemory(greedy.device, held[--count], NULL);
    VT_CHECK(vt_gpu_try_allocate(&greedy, 40 * MIB, vt_gpu_memory_type(&greedy, ~0u, VT_MAPPED), NULL, held));
    vkFreeMemory(greedy.device, held[0], NULL);
    for (size_t i = 0; i < VT_COUNT(own); i++)
        vkFreeMemory(later.device, own[i], NULL);
    vt_gpu_fini(&later);
    vt_gpu_fini(&greedy);
    vt_gpu_fini(&desktop);
    vt_test_host_stop(host);
}

/* Sends one command that carries `size` bytes of data. */
static VkResult send_cache(const struct vt_gpu *gpu, size_t size)
{
    void *data = calloc(1, size);
    const VkPipelineCacheCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_PIPELINE_CACHE_CREATE_INFO, .initialDataSize = size, .pInitialData = data};
    VkPipelineCache cache = VK_NULL_HANDLE;
    if (vkCreatePipelineCache(gpu->device, &info, NULL, &cache) == VK_SUCCESS)
        vkDestroyPipelineCache(gpu->device, cache, NULL);
    free(data);
    return reach_host(gpu);
}

static void devices_are_limited(void **state)
{
    struct vt_test_host *host = start_capped_host(VT_ARGS("--max-devices=1"));
    struct vt_gpu gpu;
    vt_gpu_init(&gpu, NULL);
    const VkDeviceQueueCreateInfo queue = {VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO, .queueCount = 1,
                                           .pQueuePriorities = &(float){1}};
    const VkDeviceCreateInfo info = {VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO, NULL, 0, 1, &queue};
    VT_EXPECT(VK_ERROR_TOO_MANY_OBJECTS, vkCreateDevice(gpu.physical, &info, NULL, &(VkDevice){NULL}));
    VT_CHECK(reach_host(&gpu));
    vt_gpu_fini(&gpu);
    stop_host(host, "--max-devices", 1);
}

static void heaps_are_within_the_limits(void **state)
{
    struct vt_test_host *host =
        start_capped_host(VT_ARGS("--max-device-memory=100M", "--max-shared-memory=200M"));
    struct vt_gpu gpu;
    vt_gpu_init(&gpu, NULL);
    const VkMemoryType *types = gpu.memory.memoryTypes;
    const VkMemoryHeap *heaps = gpu.memory.memoryHeaps;
    assert_int_equal(heaps[types[vt_gpu_memory_type(&gpu, ~0u, VT_DEVICE_ONLY)].heapIndex].size, 100 * MIB);
    assert_int_equal(heaps[types[vt_gpu_memory_type(&gpu, ~0u, VT_MAPPED)].heapIndex].size, 200 * MIB);
    vt_gpu_fini(&gpu);
    stop_host(host, "--max", 0);
}

static void command_size_is_limited(void **state)
{
    struct vt_test_host *host = start_capped_host(VT_ARGS("--max-command-size=4M"));
    struct vt_gpu gpu;

    /* The refusal tells how much the command holds beside its data. */
    vt_gpu_init(&gpu, NULL);
    VT_EXPECT(VK_ERROR_DEVICE_LOST, send_cache(&gpu, 64 * MIB));
    vt_gpu_fini(&gpu);
    const char *lead = "a command of ";
    vt_test_wait_for_text(host->process, lead);
    size_t overhead = strtoul(strstr(vt_test_err(host->process), lead) + strlen(lead), NULL, 10) - 64 * MIB;
    assert_in_range(overhead, 8, 128);

    vt_gpu_init(&gpu, NULL);
    VT_CHECK(send_cache(&gpu, 4 * MIB - overhead));
    VT_EXPECT(VK_ERROR_DEVICE_LOST, send_cache(&gpu, 4 * MIB - overhead + 1));
    vt_gpu_fini(&gpu);
    stop_host(host, "--max-command-size", 2);
}

/* Makes `calls` updates in a row, each of `writes` writes. */
static VkResult update_descriptors(uint32_t calls, uint32_t writes)
{
    struct vt_gpu gpu;
    vt_gpu_init(&gpu, NULL);
    const VkDescriptorSetLayoutBinding binding = {0, VK_DESCRIPTOR_TYPE_SAMPLER, 1, VK_SHADER_STAGE_ALL};
    VkDescriptorSetLayout layout = vt_gpu_create_set_layout(&gpu, 0, &binding, 1);
    VkDescriptorPool pool = vt_gpu_create_descriptor_pool(&gpu, &binding, 1, 1);
    const VkDescriptorImageInfo image = {vt_gpu_create_sampler(&gpu, VK_SAMPLER_ADDRESS_MODE_REPEAT)};
    const VkWriteDescriptorSet write = {
        VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET, .dstSet = vt_gpu_allocate_set(&gpu, pool, layout),
        .descriptorCount = 1, .descriptorType = binding.descriptorType, .pImageInfo = &image};
    VkWriteDescriptorSet *list = vt_test_alloc(writes * sizeof(*list));
    for (uint32_t i = 0; i < writes; i++)
        list[i] = write;
    for (uint32_t i = 0; i < calls; i++)
        vkUpdateDescriptorSets(gpu.device, writes, list, 0, NULL);
    VkResult result = reach_host(&gpu);
    vkDestroySampler(gpu.device, image.sampler, NULL);
    vkDestroyDescriptorPool(gpu.device, pool, NULL);
    vkDestroyDescriptorSetLayout(gpu.device, layout, NULL);
    vt_gpu_fini(&gpu);
    return result;
}

/* A guest joins updates without knowing the limit, so no host may take a limit that refuses them. */
static void updates_are_not_refused_for_being_joined(void **state)
{
    const char *too_low = vt_test_format("--max-command-size=%u", VT_MAX_JOINED_SIZE - 1);
    struct vt_test_process *refusal =
        vt_test_run(VT_ARGS(vt_test_host_program(), too_low, "--", "true"), vt_test_host_env(NULL));
    vt_test_assert_contains(vt_test_err(refusal), "give a size from 4K");

    struct vt_test_host *host = start_capped_host(VT_ARGS("--max-command-size=4K"));
    VT_CHECK(update_descriptors(1000, 1));
    VT_CHECK(update_descriptors(100, 10));
    VT_EXPECT(VK_ERROR_DEVICE_LOST, update_descriptors(1, 1000));
    stop_host(host, "--max-command-size", 1);
}

/* Creates a device with a chain of `depth` structures, each of which asks for no feature. */
static VkResult create_device(const struct vt_gpu *gpu, size_t depth)
{
    static const VkStructureType types[] = {
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MULTIVIEW_FEATURES,
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_16BIT_STORAGE_FEATURES,
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_8BIT_STORAGE_FEATURES,
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VARIABLE_POINTERS_FEATURES,
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_HOST_QUERY_RESET_FEATURES,
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_SHADER_ATOMIC_INT64_FEATURES,
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_SHADER_FLOAT16_INT8_FEATURES,
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_SCALAR_BLOCK_LAYOUT_FEATURES,
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_IMAGELESS_FRAMEBUFFER_FEATURES,
    };
    VkPhysicalDeviceFeatures2 chain[VT_COUNT(types)] = {{0}}; /* each is large enough for any of those */
    for (size_t i = 0; i < depth; i++)
        chain[i] = (VkPhysicalDeviceFeatures2){types[i], i + 1 < depth ? &chain[i + 1] : NULL};
    const VkDeviceQueueCreateInfo queue = {.sType = VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO,
                                           .queueCount = 1,
                                           .pQueuePriorities = &(float){1}};
    const VkDeviceCreateInfo info = {.sType = VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO,
                                     .pNext = chain,
                                     .queueCreateInfoCount = 1,
                                     .pQueueCreateInfos = &queue};
    VkDevice device;
    VkResult result = vkCreateDevice(gpu->physical, &info, NULL, &device);
    if (result == VK_SUCCESS)
        vkDestroyDevice(device, NULL);
    return result;
}

static void chain_depth_is_limited(void **state)
{
    struct vt_test_host *host = start_capped_host(VT_ARGS("--max-chain-depth=8"));
    struct vt_gpu gpu;
    vt_gpu_init_instance(&gpu, NULL);
    VT_CHECK(create_device(&gpu, 8));
    VT_EXPECT(VK_ERROR_DEVICE_LOST, create_device(&gpu, 9));
    vt_gpu_fini(&gpu);
    stop_host(host, "--max-chain-depth 8", 1);
}

static void cause_log_lines(const struct vt_gpu *gpu, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        VkDeviceMemory memory;
        VT_EXPECT(VK_ERROR_OUT_OF_DEVICE_MEMORY, allocate(gpu, 2 * MIB, &memory));
    }
}

static void the_log_rate_is_limited_across_contexts(void **state)
{
    enum {
        RATE = 10,
        FLOOD = 200
    };
    struct vt_test_host *host = start_capped_host(VT_ARGS("--max-log-rate=10", "--max-device-memory=1M"));
    struct vt_gpu gpus[2];
    vt_gpu_init(&gpus[0], NULL);
    vt_gpu_init(&gpus[1], NULL);

    uint64_t start = vt_now();
    cause_log_lines(&gpus[0], RATE / 2);
    cause_log_lines(&gpus[1], RATE / 2);
    assert_int_equal(vt_test_count_text(vt_test_err(host->process), "\n"), RATE);
    assert_null(strstr(vt_test_err(host->process), "--max-log-rate"));

    for (size_t i = 0; i < FLOOD; i++)
        cause_log_lines(&gpus[i % 2], 1);
    size_t seconds = (vt_now() - start) / (999 * VT_MS) + 1;
    const char *log = vt_test_err(host->process);
    assert_in_range(vt_test_count_text(log, "--max-device-memory"), RATE, RATE * seconds);
    assert_in_range(vt_test_count_text(log, "--max-log-rate 10"), 1, seconds);
    vt_gpu_fini(&gpus[0]);
    vt_gpu_fini(&gpus[1]);
    vt_test_host_stop(host);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(objects_are_limited_across_contexts),
        cmocka_unit_test(device_memory_is_limited_across_contexts),
        cmocka_unit_test(a_program_starts_after_another_has_taken_all_shared_memory),
        cmocka_unit_test(devices_are_limited),
        cmocka_unit_test(heaps_are_within_the_limits),
        cmocka_unit_test(command_size_is_limited),
        cmocka_unit_test(updates_are_not_refused_for_being_joined),
        cmocka_unit_test(chain_depth_is_limited),
        cmocka_unit_test(the_log_rate_is_limited_across_contexts),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
