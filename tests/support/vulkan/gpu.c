/* Creates the instance and device of a test, and runs its one-shot command buffers. */
#include "tests/support/vulkan/gpu.h"

#include <stdlib.h>
#include <string.h>

static const struct vt_gpu_options default_options;

void vt_expect_result(VkResult expected, VkResult result, const char *call, const char *file, int line)
{
    if (result == expected)
        return;
    print_error("%s:%d: %s returned VkResult %d, not %d\n", file, line, call, result, expected);
    _fail(file, line);
}

bool vt_gpu_is_native(void)
{
    const char *native = getenv("VT_TEST_NATIVE");
    return native && strcmp(native, "1") == 0;
}

static uint32_t count_names(const char *const *names)
{
    uint32_t count = 0;
    while (names && names[count])
        count++;
    return count;
}

static void choose_device(struct vt_gpu *gpu)
{
    VkPhysicalDevice devices[64];
    uint32_t count = VT_COUNT(devices);
    VkResult result = vkEnumeratePhysicalDevices(gpu->instance, &count, devices);
    const char *name = getenv("VT_TEST_DEVICE");
    for (uint32_t i = 0; result >= 0 && i < count; i++) {
        gpu->physical = devices[i];
        vkGetPhysicalDeviceProperties(gpu->physical, &gpu->properties);
        if (!name || strcmp(gpu->properties.deviceName, name) == 0)
            return;
    }
    fail_msg("there is no Vulkan device%s%s (VkResult %d)", name ? " named " : "", name ? name : "", result);
}

void vt_gpu_init_instance(struct vt_gpu *gpu, const struct vt_gpu_options *options)
{
    options = options ? options : &default_options;
    *gpu = (struct vt_gpu){.allocator = options->allocator};
    const VkApplicationInfo application = {
        .sType = VK_STRUCTURE_TYPE_APPLICATION_INFO,
        .pApplicationName = "vitrine-test",
        .pEngineName = options->engine,
        .apiVersion = options->api_version ? options->api_version : VK_API_VERSION_1_3,
    };
    const VkInstanceCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO,
        .pApplicationInfo = &application,
        .enabledExtensionCount = count_names(options->instance_extensions),
        .ppEnabledExtensionNames = options->instance_extensions,
    };
    VT_CHECK(vkCreateInstance(&info, gpu->allocator, &gpu->instance));

    choose_device(gpu);
    vkGetPhysicalDeviceMemoryProperties(gpu->physical, &gpu->memory);

    bool is_vitrine = strncmp(gpu->properties.deviceName, "Vitrine", strlen("Vitrine")) == 0;
    if (is_vitrine == vt_gpu_is_native())
        fail_msg("the device is \"%s\", but this run is meant for %s", gpu->properties.deviceName,
                 is_vitrine ? "the host's driver" : "Vitrine");
}

static uint32_t find_family(const struct vt_gpu *gpu)
{
    const VkQueueFlags wanted = VK_QUEUE_GRAPHICS_BIT | VK_QUEUE_COMPUTE_BIT;
    VkQueueFamilyProperties families[16];
    uint32_t count = VT_COUNT(families);
    vkGetPhysicalDeviceQueueFamilyProperties(gpu->physical, &count, families);
    for (uint32_t i = 0; i < count; i++) {
        if ((families[i].queueFlags & wanted) == wanted)
            return i;
    }
    fail_msg("no queue family of %s does graphics and compute", gpu->properties.deviceName);
    return 0;
}

void vt_gpu_init_device(struct vt_gpu *gpu, const struct vt_gpu_options *options)
{
    options = options ? options : &default_options;
    VkPhysicalDeviceVulkan13Features features13 = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_3_FEATURES};
    VkPhysicalDeviceVulkan12Features features12 = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_2_FEATURES,
                                                   &features13};
    VkPhysicalDeviceVulkan11Features features11 = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_1_FEATURES,
                                                   &features12};
    VkPhysicalDeviceFeatures2 features = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_FEATURES_2, &features11};
    if (options->all_core_features) {
        vkGetPhysicalDeviceFeatures2(gpu->physical, &features);
        features.features.robustBufferAccess = VK_FALSE;
        features13.robustImageAccess = VK_FALSE;
        features13.pNext = (void *)options->features;
    }

    gpu->family = find_family(gpu);
    const VkDeviceQueueCreateInfo queue = {
        .sType = VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO,
        .queueFamilyIndex = gpu->family,
        .queueCount = 1,
        .pQueuePriorities = &(const float){1.0F},
    };
    const VkDeviceCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO,
        .pNext = options->all_core_features ? &features : options->features,
        .queueCreateInfoCount = 1,
        .pQueueCreateInfos = &queue,
        .enabledExtensionCount = count_names(options->device_extensions),
        .ppEnabledExtensionNames = options->device_extensions,
    };
    VT_CHECK(vkCreateDevice(gpu->physical, &info, gpu->allocator, &gpu->device));
    vkGetDeviceQueue(gpu->device, gpu->family, 0, &gpu->queue);
    gpu->pool = vt_gpu_create_pool(gpu);
}

void vt_gpu_init(struct vt_gpu *gpu, const struct vt_gpu_options *options)
{
    vt_gpu_init_instance(gpu, options);
    vt_gpu_init_device(gpu, options);
}

void vt_gpu_fini_device(struct vt_gpu *gpu)
{
    if (!gpu->device)
        return;
    vkDeviceWaitIdle(gpu->device);
    vkDestroyCommandPool(gpu->device, gpu->pool, NULL);
    vkDestroyDevice(gpu->device, gpu->allocator);
    gpu->device = VK_NULL_HANDLE;
}

void vt_gpu_fini(struct vt_gpu *gpu)
{
    vt_gpu_fini_device(gpu);
    vkDestroyInstance(gpu->instance, gpu->allocator);
    gpu->instance = VK_NULL_HANDLE;
}

VkExtensionProperties *vt_gpu_list_extensions(const struct vt_gpu *gpu, uint32_t *count)
{
    VT_CHECK(vkEnumerateDeviceExtensionProperties(gpu->physical, NULL, count, NULL));
    VkExtensionProperties *list = calloc(*count + 1, sizeof(*list));
    assert_non_null(list);
    VT_CHECK(vkEnumerateDeviceExtensionProperties(gpu->physical, NULL, count, list));
    return list;
}

bool vt_gpu_has_extension(const struct vt_gpu *gpu, const char *name)
{
    uint32_t count = 0;
    VkExtensionProperties *list = vt_gpu_list_extensions(gpu, &count);
    bool found = false;
    for (uint32_t i = 0; i < count && !found; i++)
        found = strcmp(list[i].extensionName, name) == 0;
    free(list);
    return found;
}

static PFN_vkVoidFunction require_proc(PFN_vkVoidFunction proc, const char *name)
{
    if (!proc)
        fail_msg("%s does not resolve", name);
    return proc;
}

PFN_vkVoidFunction vt_gpu_instance_proc(const struct vt_gpu *gpu, const char *name)
{
    return require_proc(vkGetInstanceProcAddr(gpu->instance, name), name);
}

PFN_vkVoidFunction vt_gpu_device_proc(const struct vt_gpu *gpu, const char *name)
{
    return require_proc(vkGetDeviceProcAddr(gpu->device, name), name);
}

VkCommandPool vt_gpu_create_pool(const struct vt_gpu *gpu)
{
    const VkCommandPoolCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO,
        .flags = VK_COMMAND_POOL_CREATE_RESET_COMMAND_BUFFER_BIT,
        .queueFamilyIndex = gpu->family,
    };
    VkCommandPool pool = VK_NULL_HANDLE;
    VT_CHECK(vkCreateCommandPool(gpu->device, &info, NULL, &pool));
    return pool;
}

VkFence vt_gpu_create_fence(const struct vt_gpu *gpu, VkFenceCreateFlags flags)
{
    const VkFenceCreateInfo info = {.sType = VK_STRUCTURE_TYPE_FENCE_CREATE_INFO, .flags = flags};
    VkFence fence = VK_NULL_HANDLE;
    VT_CHECK(vkCreateFence(gpu->device, &info, NULL, &fence));
    return fence;
}

VkCommandBuffer vt_gpu_allocate_commands(const struct vt_gpu *gpu, VkCommandBufferLevel level)
{
    const VkCommandBufferAllocateInfo info = {
        .sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO,
        .commandPool = gpu->pool,
        .level = level,
        .commandBufferCount = 1,
    };
    VkCommandBuffer commands = VK_NULL_HANDLE;
    VT_CHECK(vkAllocateCommandBuffers(gpu->device, &info, &commands));
    return commands;
}

VkCommandBuffer vt_gpu_begin(const struct vt_gpu *gpu)
{
    VkCommandBuffer commands = vt_gpu_allocate_commands(gpu, VK_COMMAND_BUFFER_LEVEL_PRIMARY);
    const VkCommandBufferBeginInfo begin = {VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO};
    VT_CHECK(vkBeginCommandBuffer(commands, &begin));
    return commands;
}

VkResult vt_gpu_submit(const struct vt_gpu *gpu, VkCommandBuffer commands, VkFence fence)
{
    const VkSubmitInfo submit = {
        .sType = VK_STRUCTURE_TYPE_SUBMIT_INFO,
        .commandBufferCount = commands ? 1 : 0,
        .pCommandBuffers = &commands,
    };
    if (gpu->queue_lock)
        pthread_mutex_lock(gpu->queue_lock);
    VkResult result = vkQueueSubmit(gpu->queue, 1, &submit, fence);
    if (gpu->queue_lock)
        pthread_mutex_unlock(gpu->queue_lock);
    return result;
}

VkResult vt_gpu_try_run(const struct vt_gpu *gpu, VkCommandBuffer commands)
{
    vt_cmd_barrier(commands);
    VkFence fence = vt_gpu_create_fence(gpu, 0);
    VkResult result = vkEndCommandBuffer(commands);
    if (result == VK_SUCCESS)
        result = vt_gpu_submit(gpu, commands, fence);
    if (result == VK_SUCCESS)
        result = vkWaitForFences(gpu->device, 1, &fence, VK_TRUE, VT_GPU_TIMEOUT);
    vkDestroyFence(gpu->device, fence, NULL);
    vkFreeCommandBuffers(gpu->device, gpu->pool, 1, &commands);
    return result;
}

void vt_gpu_run(const struct vt_gpu *gpu, VkCommandBuffer commands)
{
    VT_CHECK(vt_gpu_try_run(gpu, commands));
}

void vt_cmd_barrier(VkCommandBuffer commands)
{
    const VkMemoryBarrier barrier = {
        .sType = VK_STRUCTURE_TYPE_MEMORY_BARRIER,
        .srcAccessMask = VK_ACCESS_MEMORY_WRITE_BIT,
        .dstAccessMask = VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT | VK_ACCESS_HOST_READ_BIT,
    };
    vkCmdPipelineBarrier(commands, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT,
                         VK_PIPELINE_STAGE_ALL_COMMANDS_BIT | VK_PIPELINE_STAGE_HOST_BIT, 0, 1, &barrier, 0,
                         NULL, 0, NULL);
}
