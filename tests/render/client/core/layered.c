/* What only a host under VK_LAYER_VITRINE_discrete can show: several queues, failures and slow compiles. */
#include "tests/render/client/support/hasher.h"
#include "tests/render/client/support/sleeper.h"
#include "tests/render/layer/orders.h"

static bool give_order(const struct vt_gpu *gpu, enum order order)
{
    static uint32_t serial;
    return order_send(gpu->device, order, ++serial);
}

/* One device, seen through each of its queues. */
static void init_queues(struct vt_gpu views[DISCRETE_QUEUES], const struct vt_gpu *gpu)
{
    uint32_t families = 0;
    vkGetPhysicalDeviceQueueFamilyProperties(gpu->physical, &families, NULL);
    assert_int_equal(families, DISCRETE_FAMILIES);

    const float priorities[] = {1, 0.5F};
    const VkDeviceQueueCreateInfo queues[] = {
        {VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO, NULL, 0, 1, 1, priorities},
        {VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO, NULL, 0, 0, 2, priorities},
    };
    VkPhysicalDeviceTimelineSemaphoreFeatures timelines = {
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_TIMELINE_SEMAPHORE_FEATURES, NULL, VK_TRUE};
    const VkDeviceCreateInfo info = {VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO, &timelines, 0, VT_COUNT(queues),
                                     queues};
    VkDevice device = VK_NULL_HANDLE;
    VT_CHECK(vkCreateDevice(gpu->physical, &info, NULL, &device));
    for (uint32_t i = 0; i < DISCRETE_QUEUES; i++) {
        views[i] = *gpu;
        views[i].device = device;
        views[i].family = i / 2;
        const VkDeviceQueueInfo2 which = {VK_STRUCTURE_TYPE_DEVICE_QUEUE_INFO_2, NULL, 0, i / 2, i % 2};
        vkGetDeviceQueue2(device, &which, &views[i].queue);
        views[i].pool = vt_gpu_create_pool(&views[i]);
        assert_true(i == 0 || views[i].queue != views[i - 1].queue);
    }
}

static void fini_queues(struct vt_gpu views[DISCRETE_QUEUES])
{
    VT_CHECK(vkDeviceWaitIdle(views->device));
    for (uint32_t i = 1; i < DISCRETE_QUEUES; i++)
        vkDestroyCommandPool(views->device, views[i].pool, NULL);
    vt_gpu_fini_device(views);
}

static void a_blocked_queue_holds_up_no_other(const struct vt_gpu *gpu)
{
    struct vt_gpu views[DISCRETE_QUEUES];
    init_queues(views, gpu);
    VkSemaphore gate = vt_gpu_create_timeline(views, 0);
    VkFence fence = vt_gpu_create_fence(views, 0);
    vt_submit_batch(views[0].queue, (struct vt_batch){.wait = gate, .wait_value = 1, .fence = fence});

    check_device_renders(&views[1]);
    VT_CHECK(vkQueueWaitIdle(views[1].queue));
    struct hasher hasher;
    hasher_init(&hasher, &views[2]);
    hasher_check_pipeline(&hasher, hasher_create_pipeline(&hasher, VK_NULL_HANDLE));
    hasher_fini(&hasher);
    VT_EXPECT(VK_NOT_READY, vkGetFenceStatus(views->device, fence));

    vt_submit_batch(views[2].queue, (struct vt_batch){.signal = gate, .signal_value = 1});
    vt_gpu_await_fence(views, fence);
    VT_CHECK(vkDeviceWaitIdle(views->device));
    vkDestroyFence(views->device, fence, NULL);
    vkDestroySemaphore(views->device, gate, NULL);
    fini_queues(views);
}

/* Step i runs on queue i. Those on the timeline are submitted last first. */
static void semaphores_order_work_across_queues(const struct vt_gpu *gpu)
{
    struct vt_gpu views[DISCRETE_QUEUES];
    init_queues(views, gpu);
    struct vt_buffer marker;
    vt_buffer_init(&marker, views, 4, 0, VT_MAPPED);
    VkSemaphore timeline = vt_gpu_create_timeline(views, 0);
    for (uint32_t i = DISCRETE_QUEUES; i > 0; i--) {
        VkCommandBuffer commands = record_fill(&views[i - 1], marker.handle, i);
        vt_submit_batch(views[i - 1].queue, (struct vt_batch){timeline, i, commands, timeline, i + 1});
    }
    assert_int_equal(vt_gpu_read_timeline(views, timeline), 0);
    vt_gpu_signal_timeline(views, timeline, 1);
    VT_CHECK(vt_gpu_wait_timeline(views, timeline, DISCRETE_QUEUES + 1, VT_GPU_TIMEOUT));
    assert_marker(&marker, DISCRETE_QUEUES);

    VkSemaphore binary = vt_gpu_create_semaphore(views);
    vt_submit_batch(views[2].queue, (struct vt_batch){.commands = record_fill(&views[2], marker.handle, 8),
                                                      .signal = binary});
    vt_submit_batch(views[0].queue,
                    (struct vt_batch){.wait = binary, .commands = record_fill(views, marker.handle, 9)});
    VT_CHECK(vkDeviceWaitIdle(views->device));
    assert_marker(&marker, 9);

    vkDestroySemaphore(views->device, binary, NULL);
    vkDestroySemaphore(views->device, timeline, NULL);
    vt_buffer_fini(&marker, views);
    fini_queues(views);
}

struct compile {
    struct hasher hasher;
    VkPipeline pipeline;
};

static VkResult compile_hasher(void *data)
{
    struct compile *compile = data;
    return vkCreateComputePipelines(compile->hasher.gpu->device, VK_NULL_HANDLE, 1, &compile->hasher.info,
                                    NULL, &compile->pipeline);
}

/* The compile ends only when this thread has compiled another pipeline and drawn with it. */
static void a_compile_stalls_no_one(const struct vt_gpu *gpu)
{
    struct compile compile;
    hasher_init(&compile.hasher, gpu);
    assert_true(give_order(gpu, ORDER_HOLD_COMPILES));
    struct sleeper *sleeper = sleeper_start(compile_hasher, &compile);
    VT_TEST_WAIT_UNTIL(give_order(gpu, ORDER_ASK_IF_COMPILING));
    check_device_renders(gpu);
    assert_false(sleeper_has_returned(sleeper));

    assert_true(give_order(gpu, ORDER_BEHAVE));
    VT_CHECK(sleeper_join(sleeper));
    hasher_check_pipeline(&compile.hasher, compile.pipeline);
    hasher_fini(&compile.hasher);
}

static void an_ignored_base_pipeline_is_destroyed_during_a_compile(const struct vt_gpu *gpu)
{
    struct compile compile;
    hasher_init(&compile.hasher, gpu);
    VkPipeline base = hasher_create_pipeline(&compile.hasher, VK_NULL_HANDLE);
    compile.hasher.info.basePipelineHandle = base;
    assert_true(give_order(gpu, ORDER_HOLD_COMPILES));
    struct sleeper *sleeper = sleeper_start(compile_hasher, &compile);
    VT_TEST_WAIT_UNTIL(give_order(gpu, ORDER_ASK_IF_COMPILING));
    vkDestroyPipeline(gpu->device, base, NULL);
    check_device_renders(gpu);

    assert_true(give_order(gpu, ORDER_BEHAVE));
    VT_CHECK(sleeper_join(sleeper));
    hasher_check_pipeline(&compile.hasher, compile.pipeline);
    hasher_fini(&compile.hasher);
}

static void host_failures_come_back_from_their_calls(const struct vt_gpu *gpu)
{
    struct compile compile = {.pipeline = GARBAGE_HANDLE};
    hasher_init(&compile.hasher, gpu);
    struct lone_set *descriptors = &compile.hasher.descriptors;
    const VkDescriptorSetLayoutBinding binding = {0, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, 1};
    const VkDescriptorSetAllocateInfo info = {VK_STRUCTURE_TYPE_DESCRIPTOR_SET_ALLOCATE_INFO, NULL,
                                              vt_gpu_create_descriptor_pool(gpu, &binding, 1, 1), 1,
                                              &descriptors->layout};
    /* A pool may refuse only once it is full. */
    vt_gpu_allocate_set(gpu, info.descriptorPool, *info.pSetLayouts);
    assert_true(give_order(gpu, ORDER_FAIL_ALLOCATIONS));

    /* Too large for a pool that exists already. */
    for (uint32_t type = 0; type < gpu->memory.memoryTypeCount; type++) {
        VkDeviceMemory memory = VK_NULL_HANDLE;
        VT_EXPECT(VK_ERROR_OUT_OF_DEVICE_MEMORY, vt_gpu_try_allocate(gpu, 70 * MIB, type, NULL, &memory));
    }
    VT_EXPECT(VK_ERROR_OUT_OF_DEVICE_MEMORY, compile_hasher(&compile));
    assert_true(compile.pipeline == VK_NULL_HANDLE);
    VkDescriptorSet set = GARBAGE_HANDLE;
    VT_EXPECT(VK_ERROR_OUT_OF_POOL_MEMORY, vkAllocateDescriptorSets(gpu->device, &info, &set));
    assert_true(set == VK_NULL_HANDLE);

    assert_true(give_order(gpu, ORDER_BEHAVE));
    VT_CHECK(vkAllocateDescriptorSets(gpu->device, &info, &set));
    VT_CHECK(compile_hasher(&compile));
    hasher_check_pipeline(&compile.hasher, compile.pipeline);
    vkDestroyDescriptorPool(gpu->device, info.descriptorPool, NULL);
    hasher_fini(&compile.hasher);
}

/* Each allocation is too large to share a pool, and so takes one of the worker's mappings or more. */
static void running_out_of_host_mappings(const struct vt_gpu *gpu)
{
    const uint32_t type = vt_gpu_memory_type(gpu, UINT32_MAX, VT_MAPPED);
    check_device_renders(gpu);
    assert_true(give_order(gpu, ORDER_HOARD_MAPPINGS));
    VkDeviceMemory held[2 * ORDER_SPARE_MAPPINGS];
    uint32_t count = 0;
    VkResult result = VK_SUCCESS;
    while (result == VK_SUCCESS && count < VT_COUNT(held)) {
        result = vt_gpu_try_allocate(gpu, 17 * MIB, type, NULL, &held[count]);
        count += result == VK_SUCCESS;
    }
    assert_true(give_order(gpu, ORDER_BEHAVE));
    print_message("%u allocations fitted\n", count);
    assert_true(result == VK_ERROR_OUT_OF_DEVICE_MEMORY || result == VK_ERROR_OUT_OF_HOST_MEMORY);

    check_coherence(gpu, 17 * MIB);
    while (count > 0)
        vkFreeMemory(gpu->device, held[--count], NULL);
}

const struct render_case layered_cases[] = {
    RENDER_CASE(a_blocked_queue_holds_up_no_other, NULL),
    RENDER_CASE(semaphores_order_work_across_queues, NULL),
    RENDER_CASE(a_compile_stalls_no_one, NULL),
    RENDER_CASE(an_ignored_base_pipeline_is_destroyed_during_a_compile, NULL),
    RENDER_CASE(host_failures_come_back_from_their_calls, NULL),
    {NULL},
};

const struct render_case mappings_cases[] = {
    RENDER_CASE(running_out_of_host_mappings, NULL),
    {NULL},
};
