/* The application's allocation callbacks: all that is taken is given back, and any one may fail. */
#include <malloc.h>

#include "tests/render/client/support/client.h"

struct budget {
    int live;
    int left; /* the allocation after this many fails, and that one alone */
};

static void *allocate(void *data, size_t size, size_t alignment, VkSystemAllocationScope scope)
{
    struct budget *budget = data;
    if (budget->left-- == 0)
        return NULL;
    budget->live++;
    return memalign(alignment, size);
}

static void release(void *data, void *block)
{
    struct budget *budget = data;
    budget->live -= block != NULL;
    free(block);
}

static void *reallocate(void *data, void *block, size_t size, size_t alignment, VkSystemAllocationScope scope)
{
    void *moved = size ? allocate(data, size, alignment, scope) : NULL;
    if (block && moved)
        memcpy(moved, block, VT_MIN(size, malloc_usable_size(block)));
    if (moved || !size)
        release(data, block);
    return moved;
}

static void allocations_are_balanced(const struct vt_gpu *gpu)
{
    struct budget budget = {.left = -1};
    const VkAllocationCallbacks callbacks = {&budget, allocate, reallocate, release};
    struct vt_gpu counted;
    vt_gpu_init(&counted, &(struct vt_gpu_options){.allocator = &callbacks});
    check_device_renders(&counted);
    assert_true(budget.live > 0);
    vt_gpu_fini(&counted);
    assert_int_equal(budget.live, 0);
}

/* A call may run out of host memory once, and must then work. */
#define RETRY(call)                                                                                          \
    VT_CHECK(({                                                                                              \
        VkResult first = (call);                                                                             \
        first == VK_ERROR_OUT_OF_HOST_MEMORY ? (call) : first;                                               \
    }))

static VkResult record(VkCommandBuffer commands, VkBuffer buffer)
{
    static const uint32_t words[16] = {17};
    const VkCommandBufferBeginInfo begin = {VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO};
    VkResult result = vkBeginCommandBuffer(commands, &begin);
    if (result != VK_SUCCESS)
        return result;
    for (uint32_t i = 0; i < 400; i++) {
        vkCmdUpdateBuffer(commands, buffer, 0, sizeof(words), words);
        vt_cmd_barrier(commands);
    }
    return vkEndCommandBuffer(commands);
}

static void make_objects(const struct vt_gpu *gpu)
{
    VkDevice device = gpu->device;
    const VkBufferCreateInfo buffer_info = {VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, NULL, 0, 64,
                                            VK_BUFFER_USAGE_TRANSFER_DST_BIT};
    struct vt_buffer buffer = {VK_NULL_HANDLE};
    RETRY(vkCreateBuffer(device, &buffer_info, NULL, &buffer.handle));
    RETRY(vt_gpu_try_allocate(gpu, 4 * KIB, vt_gpu_memory_type(gpu, UINT32_MAX, VT_MAPPED), NULL,
                              &buffer.memory));
    RETRY(vkBindBufferMemory(device, buffer.handle, buffer.memory, 0));
    RETRY(vkMapMemory(device, buffer.memory, 0, VK_WHOLE_SIZE, 0, &buffer.data));

    const VkImageCreateInfo image_info = vt_image_describe((VkExtent2D){8, 8}, VK_FORMAT_R32_UINT, 0);
    VkImage image = VK_NULL_HANDLE;
    RETRY(vkCreateImage(device, &image_info, NULL, &image));
    const VkCommandBufferAllocateInfo commands_info = {VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO, NULL,
                                                       gpu->pool, VK_COMMAND_BUFFER_LEVEL_PRIMARY, 1};
    VkCommandBuffer commands = VK_NULL_HANDLE;
    RETRY(vkAllocateCommandBuffers(device, &commands_info, &commands));
    RETRY(record(commands, buffer.handle));
    RETRY(vt_gpu_submit(gpu, commands, VK_NULL_HANDLE));
    VT_CHECK(vkQueueWaitIdle(gpu->queue));
    assert_marker(&buffer, 17);

    vkDestroyImage(device, image, NULL);
    vt_buffer_fini(&buffer, gpu);
}

/* Each round fails a later allocation, until the work is done without reaching it. */
static void any_allocation_may_fail(const struct vt_gpu *gpu)
{
    struct budget budget = {.left = -1};
    const VkAllocationCallbacks callbacks = {&budget, allocate, reallocate, release};
    const struct vt_gpu_options options = {.allocator = &callbacks};
    struct vt_gpu counted;
    vt_gpu_init_instance(&counted, &options);
    int round = 0;
    for (bool reached = true; reached; round++) {
        vt_gpu_init_device(&counted, &options);
        budget.left = round;
        make_objects(&counted);
        reached = budget.left < 0;
        budget.left = -1;
        vt_gpu_fini_device(&counted);
    }
    vt_gpu_fini(&counted);
    assert_true(round > 3);
    assert_int_equal(budget.live, 0);
}

static void a_reply_that_cannot_be_remembered_is_still_good(const struct vt_gpu *gpu)
{
    struct budget budget = {.left = -1};
    const VkAllocationCallbacks callbacks = {&budget, allocate, reallocate, release};
    struct vt_gpu counted;
    vt_gpu_init_instance(&counted, &(struct vt_gpu_options){.allocator = &callbacks});
    budget.left = 0;
    VkImageFormatProperties limits = {.maxMipLevels = 0};
    VT_CHECK(vkGetPhysicalDeviceImageFormatProperties(counted.physical, VK_FORMAT_R8_UNORM, VK_IMAGE_TYPE_2D,
                                                      VK_IMAGE_TILING_OPTIMAL, VK_IMAGE_USAGE_SAMPLED_BIT, 0,
                                                      &limits));
    assert_true(budget.left < 0 && limits.maxMipLevels > 0);
    vt_gpu_fini(&counted);
}

const struct render_case allocator_cases[] = {
    RENDER_CASE(a_reply_that_cannot_be_remembered_is_still_good, NULL),
    RENDER_CASE(allocations_are_balanced, NULL),
    RENDER_CASE(any_allocation_may_fail, NULL),
    {NULL},
};
