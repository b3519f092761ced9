/* Devices, private data, device addresses and pNext chains. */
#include <unistd.h>

#include "tests/render/client/support/client.h"

static const uint32_t address_comp[] = {
#include "address.comp.inc"
};

/* Dispatchable or not, on either word size. */
#define OBJECT_HANDLE(handle) ((uint64_t)(uintptr_t)(handle))

static void several_devices(const struct vt_gpu *gpu)
{
    struct vt_gpu others[3] = {*gpu, *gpu};
    vt_gpu_init_device(&others[0], NULL);
    vt_gpu_init_device(&others[1], NULL);
    vt_gpu_init(&others[2], NULL);
    struct vt_canvas canvases[VT_COUNT(others)];
    for (size_t i = 0; i < VT_COUNT(others); i++)
        vt_canvas_init(&canvases[i], &others[i]);

    /* Each round has one device fewer. */
    for (uint32_t first = 0; first < VT_COUNT(others); first++) {
        for (uint32_t i = first; i < VT_COUNT(others); i++)
            VT_CHECK(vt_canvas_render(&canvases[i], CANVAS_COLOR + 16 * first + i));
        vt_canvas_fini(&canvases[first]);
        vt_gpu_fini_device(&others[first]);
    }
    vt_gpu_fini(&others[2]);
    check_device_renders(gpu);
}

static void device_groups(const struct vt_gpu *gpu)
{
    VkPhysicalDeviceGroupProperties group = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_GROUP_PROPERTIES};
    VT_CHECK(vkEnumeratePhysicalDeviceGroups(gpu->instance, &(uint32_t){1}, &group));
    assert_int_equal(group.physicalDeviceCount, 1);
    assert_ptr_equal(group.physicalDevices[0], gpu->physical);

    const VkDeviceGroupDeviceCreateInfo members = {VK_STRUCTURE_TYPE_DEVICE_GROUP_DEVICE_CREATE_INFO, NULL, 1,
                                                   group.physicalDevices};
    struct vt_gpu grouped = *gpu;
    vt_gpu_init_device(&grouped, &(struct vt_gpu_options){.features = &members});
    check_device_renders(&grouped);
    vt_gpu_fini_device(&grouped);
}

static void a_missing_feature_is_refused(const struct vt_gpu *gpu)
{
    VkPhysicalDeviceVulkan11Features protection = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_1_FEATURES,
                                                   .protectedMemory = VK_TRUE};
    const float priority = 1;
    const VkDeviceQueueCreateInfo queue = {
        VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO, NULL, 0, gpu->family, 1, &priority};
    VkDeviceCreateInfo info = {VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO, &protection, 0, 1, &queue};
    VkDevice device = VK_NULL_HANDLE;
    VT_EXPECT(VK_ERROR_FEATURE_NOT_PRESENT, vkCreateDevice(gpu->physical, &info, NULL, &device));
    check_device_renders(gpu);
}

static uint64_t get_private(const struct vt_gpu *gpu, VkObjectType type, uint64_t object,
                            VkPrivateDataSlot slot)
{
    uint64_t value = UINT64_MAX;
    vkGetPrivateData(gpu->device, type, object, slot, &value);
    return value;
}

VkPrivateDataSlot create_slot(const struct vt_gpu *gpu)
{
    const VkPrivateDataSlotCreateInfo info = {VK_STRUCTURE_TYPE_PRIVATE_DATA_SLOT_CREATE_INFO};
    VkPrivateDataSlot slot = VK_NULL_HANDLE;
    VT_CHECK(vkCreatePrivateDataSlot(gpu->device, &info, NULL, &slot));
    return slot;
}

static void private_data(const struct vt_gpu *gpu)
{
    struct vt_buffer buffer;
    vt_buffer_init(&buffer, gpu, 64, 0, VT_MAPPED);
    VkFence fence = vt_gpu_create_fence(gpu, 0);
    VkSemaphore timeline = vt_gpu_create_timeline(gpu, 0);
    VkCommandBuffer commands = vt_gpu_allocate_commands(gpu, VK_COMMAND_BUFFER_LEVEL_PRIMARY);
    const struct {
        VkObjectType type;
        uint64_t handle;
    } objects[] = {
        {VK_OBJECT_TYPE_DEVICE, OBJECT_HANDLE(gpu->device)},
        {VK_OBJECT_TYPE_QUEUE, OBJECT_HANDLE(gpu->queue)},
        {VK_OBJECT_TYPE_COMMAND_BUFFER, OBJECT_HANDLE(commands)},
        {VK_OBJECT_TYPE_BUFFER, (uint64_t)buffer.handle},
        {VK_OBJECT_TYPE_DEVICE_MEMORY, (uint64_t)buffer.memory},
        {VK_OBJECT_TYPE_FENCE, (uint64_t)fence},
        {VK_OBJECT_TYPE_SEMAPHORE, (uint64_t)timeline},
    };
    const uint64_t base = UINT64_C(0xabcd00000000);
    VkPrivateDataSlot slot = create_slot(gpu);
    VkPrivateDataSlot other = create_slot(gpu);
    for (size_t i = 0; i < VT_COUNT(objects); i++) {
        assert_int_equal(get_private(gpu, objects[i].type, objects[i].handle, slot), 0);
        VT_CHECK(vkSetPrivateData(gpu->device, objects[i].type, objects[i].handle, slot, base + i));
    }
    for (size_t i = 0; i < VT_COUNT(objects); i++) {
        assert_int_equal(get_private(gpu, objects[i].type, objects[i].handle, slot), base + i);
        assert_int_equal(get_private(gpu, objects[i].type, objects[i].handle, other), 0);
    }

    /* A new object or slot has no data, even if it has the handle of an old one. SwiftShader keeps it. */
    vt_buffer_fini(&buffer, gpu);
    vkDestroyFence(gpu->device, fence, NULL);
    vt_buffer_init(&buffer, gpu, 64, 0, VT_MAPPED);
    fence = vt_gpu_create_fence(gpu, 0);
    if (!vt_gpu_is_native()) {
        assert_int_equal(get_private(gpu, VK_OBJECT_TYPE_BUFFER, (uint64_t)buffer.handle, slot), 0);
        assert_int_equal(get_private(gpu, VK_OBJECT_TYPE_FENCE, (uint64_t)fence, slot), 0);
    }
    vkDestroyPrivateDataSlot(gpu->device, slot, NULL);
    slot = create_slot(gpu);
    assert_int_equal(get_private(gpu, objects[0].type, objects[0].handle, slot), 0);

    vkDestroyPrivateDataSlot(gpu->device, slot, NULL);
    vkDestroyPrivateDataSlot(gpu->device, other, NULL);
    vkDestroySemaphore(gpu->device, timeline, NULL);
    vkDestroyFence(gpu->device, fence, NULL);
    vt_buffer_fini(&buffer, gpu);
}

/* A word travels from mapped memory to device-only memory and back, by address alone. */
static void device_addresses(const struct vt_gpu *gpu)
{
    const VkBufferUsageFlags usage = VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT;
    struct vt_buffer source;
    struct vt_buffer middle;
    struct vt_buffer target;
    vt_buffer_init_from(&source, gpu, (const uint32_t[]){0, 40}, sizeof(uint32_t[2]), usage);
    vt_buffer_init(&middle, gpu, 4, usage, VT_DEVICE_ONLY);
    vt_buffer_init(&target, gpu, 4, usage, VT_MAPPED);
    const VkDeviceAddress route[] = {buffer_address(gpu, &source) + 4, buffer_address(gpu, &middle),
                                     buffer_address(gpu, &target)};
    VkPipelineLayout layout = vt_gpu_create_layout(gpu, VK_NULL_HANDLE, sizeof(VkDeviceAddress[2]));
    VkPipeline pipeline = vt_gpu_create_compute(gpu, layout, VT_SPIRV(address_comp));

    VkCommandBuffer commands = vt_gpu_begin(gpu);
    vkCmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_COMPUTE, pipeline);
    for (size_t step = 0; step < 2; step++) {
        vkCmdPushConstants(commands, layout, VK_SHADER_STAGE_ALL, 0, sizeof(VkDeviceAddress[2]),
                           &route[step]);
        vkCmdDispatch(commands, 1, 1, 1);
        vt_cmd_barrier(commands);
    }
    vt_gpu_run(gpu, commands);
    assert_marker(&target, 42);

    vkDestroyPipeline(gpu->device, pipeline, NULL);
    vkDestroyPipelineLayout(gpu->device, layout, NULL);
    vt_buffer_fini(&target, gpu);
    vt_buffer_fini(&middle, gpu);
    vt_buffer_fini(&source, gpu);
}

/* A driver passes over what it does not know, in input and in output. */
static void unknown_structures_are_skipped(const struct vt_gpu *gpu)
{
    const VkStructureType unknown_type = (VkStructureType)1000999999;
    VkPhysicalDeviceMaintenance3Properties known = {
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MAINTENANCE_3_PROPERTIES};
    struct {
        VkBaseOutStructure base;
        uint32_t payload;
    } unknown = {{unknown_type, (void *)&known}, 77};
    VkPhysicalDeviceProperties2 properties = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PROPERTIES_2, &unknown};
    vkGetPhysicalDeviceProperties2(gpu->physical, &properties);
    assert_true(known.maxMemoryAllocationSize >= 1024 * MIB);
    assert_ptr_equal(properties.pNext, &unknown);
    assert_ptr_equal(unknown.base.pNext, &known);
    assert_int_equal(unknown.payload, 77);

    VkSemaphoreTypeCreateInfo type = {VK_STRUCTURE_TYPE_SEMAPHORE_TYPE_CREATE_INFO, NULL,
                                      VK_SEMAPHORE_TYPE_TIMELINE, 9};
    unknown.base.pNext = (void *)&type;
    const VkSemaphoreCreateInfo info = {VK_STRUCTURE_TYPE_SEMAPHORE_CREATE_INFO, &unknown};
    VkSemaphore timeline = VK_NULL_HANDLE;
    VT_CHECK(vkCreateSemaphore(gpu->device, &info, NULL, &timeline));
    assert_int_equal(vt_gpu_read_timeline(gpu, timeline), 9);
    vkDestroySemaphore(gpu->device, timeline, NULL);
}

static void calibrated_timestamps(const struct vt_gpu *gpu)
{
    VkTimeDomainEXT domains[8];
    uint32_t count = VT_COUNT(domains);
    VT_CHECK(VT_INSTANCE_PROC(gpu, vkGetPhysicalDeviceCalibrateableTimeDomainsEXT)(gpu->physical, &count,
                                                                                   domains));
    bool has_monotonic = false;
    for (uint32_t i = 0; i < count; i++)
        has_monotonic |= domains[i] == VK_TIME_DOMAIN_CLOCK_MONOTONIC_EXT;
    assert_true(has_monotonic);

    /* The clock must be the application's, which in a VM is not the host's. */
    const VkCalibratedTimestampInfoEXT clocks[] = {
        {VK_STRUCTURE_TYPE_CALIBRATED_TIMESTAMP_INFO_EXT, NULL, VK_TIME_DOMAIN_DEVICE_EXT},
        {VK_STRUCTURE_TYPE_CALIBRATED_TIMESTAMP_INFO_EXT, NULL, VK_TIME_DOMAIN_CLOCK_MONOTONIC_EXT},
    };
    uint64_t times[2] = {0};
    uint64_t deviation = 0;
    const uint64_t before = vt_now();
    VT_CHECK(VT_DEVICE_CALL(gpu, vkGetCalibratedTimestampsEXT, gpu->device, 2, clocks, times, &deviation));
    assert_true(times[0] > 0 && deviation > 0);
    assert_in_range(times[1], before, vt_now());
}

static uint64_t calibrate(const struct vt_gpu *gpu)
{
    const VkCalibratedTimestampInfoEXT clocks[] = {
        {VK_STRUCTURE_TYPE_CALIBRATED_TIMESTAMP_INFO_EXT, NULL, VK_TIME_DOMAIN_DEVICE_EXT},
        {VK_STRUCTURE_TYPE_CALIBRATED_TIMESTAMP_INFO_EXT, NULL, VK_TIME_DOMAIN_CLOCK_MONOTONIC_RAW_EXT},
    };
    uint64_t times[2];
    uint64_t deviation = 0;
    VT_CHECK(VT_DEVICE_CALL(gpu, vkGetCalibratedTimestampsEXT, gpu->device, 2, clocks, times, &deviation));
    return deviation;
}

static bool meets_bound_after_pauses(const struct vt_gpu *gpu, uint64_t bound)
{
    for (int i = 0; i < 4; i++) {
        usleep(2000); /* the worker falls asleep */
        if (calibrate(gpu) > bound)
            return false;
    }
    return true;
}

/* Tracy's loop. The specification promises it nothing, and lavapipe's own deviation is a matter of luck. */
static void a_profiler_meets_its_least_deviation_again(const struct vt_gpu *gpu)
{
    uint64_t least = UINT64_MAX;
    for (int i = 0; i < 200; i++) {
        uint64_t deviation = calibrate(gpu);
        least = VT_MIN(least, deviation);
    }
    if (!vt_gpu_is_native())
        VT_TEST_WAIT_UNTIL(meets_bound_after_pauses(gpu, least * 3 / 2));
}

const struct render_case objects_cases[] = {
    RENDER_CASE(several_devices, NULL),
    RENDER_CASE(device_groups, NULL),
    RENDER_CASE(a_missing_feature_is_refused, NULL),
    RENDER_CASE(private_data, NULL),
    RENDER_CASE(device_addresses, NULL),
    RENDER_CASE(unknown_structures_are_skipped, NULL),
    RENDER_CASE(calibrated_timestamps, "VK_EXT_calibrated_timestamps"),
    RENDER_CASE(a_profiler_meets_its_least_deviation_again, "VK_EXT_calibrated_timestamps"),
    {NULL},
};

/* A mistake that harms no driver. Its message shows that a validation layer is really at work. */
static void a_sampler_with_its_levels_reversed(const struct vt_gpu *gpu)
{
    const VkSamplerCreateInfo info = {VK_STRUCTURE_TYPE_SAMPLER_CREATE_INFO, .minLod = 2, .maxLod = 1};
    VkSampler sampler = VK_NULL_HANDLE;
    VT_CHECK(vkCreateSampler(gpu->device, &info, NULL, &sampler));
    vkDestroySampler(gpu->device, sampler, NULL);
}

const struct render_case mistake_cases[] = {
    RENDER_CASE(a_sampler_with_its_levels_reversed, NULL),
    {NULL},
};
