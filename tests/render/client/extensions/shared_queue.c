/* VK_KHR_internally_synchronized_queues. */
#include "tests/render/client/support/client.h"

#ifdef VK_KHR_internally_synchronized_queues

#define THREAD_COUNT 4
#define ROUNDS 200u

static void *fill_again_and_again(void *shared)
{
    struct vt_gpu gpu = *(const struct vt_gpu *)shared;
    struct vt_buffer marker;
    gpu.pool = vt_gpu_create_pool(&gpu);
    vt_buffer_init(&marker, &gpu, 4, 0, VT_MAPPED);
    for (uint32_t round = 1; round <= ROUNDS; round++) {
        VkCommandBuffer commands = vt_gpu_begin(&gpu);
        vkCmdFillBuffer(commands, marker.handle, 0, marker.size, round);
        vt_cmd_barrier(commands);
        VT_CHECK(vkEndCommandBuffer(commands));
        VT_CHECK(vt_gpu_submit(&gpu, commands, VK_NULL_HANDLE));
        if (round % 2)
            VT_CHECK(vkQueueWaitIdle(gpu.queue));
        else
            vt_gpu_run(&gpu, vt_gpu_begin(&gpu));
        assert_marker(&marker, round);
    }
    vt_buffer_fini(&marker, &gpu);
    vkDestroyCommandPool(gpu.device, gpu.pool, NULL);
    return NULL;
}

static void threads_share_a_queue_without_a_lock(const struct vt_gpu *owner)
{
    const VkPhysicalDeviceInternallySynchronizedQueuesFeaturesKHR features = {
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_INTERNALLY_SYNCHRONIZED_QUEUES_FEATURES_KHR, NULL, VK_TRUE};
    const VkDeviceQueueCreateInfo queue = {VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO,
                                           NULL,
                                           VK_DEVICE_QUEUE_CREATE_INTERNALLY_SYNCHRONIZED_BIT_KHR,
                                           owner->family,
                                           1,
                                           &(const float){1}};
    const VkDeviceCreateInfo info = {VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO,
                                     &features,
                                     0,
                                     1,
                                     &queue,
                                     .enabledExtensionCount = 1,
                                     .ppEnabledExtensionNames =
                                         VT_NAMES("VK_KHR_internally_synchronized_queues")};
    struct vt_gpu gpu = *owner;
    VT_CHECK(vkCreateDevice(gpu.physical, &info, NULL, &gpu.device));
    vkGetDeviceQueue2(
        gpu.device,
        &(VkDeviceQueueInfo2){VK_STRUCTURE_TYPE_DEVICE_QUEUE_INFO_2, NULL, queue.flags, gpu.family},
        &gpu.queue);
    pthread_t threads[THREAD_COUNT];
    for (size_t i = 0; i < THREAD_COUNT; i++)
        assert_int_equal(pthread_create(&threads[i], NULL, fill_again_and_again, &gpu), 0);
    for (size_t i = 0; i < THREAD_COUNT; i++)
        pthread_join(threads[i], NULL);
    vkDestroyDevice(gpu.device, NULL);
}

#endif

const struct render_case shared_queue_cases[] = {
#ifdef VK_KHR_internally_synchronized_queues
    RENDER_CASE(threads_share_a_queue_without_a_lock, "VK_KHR_internally_synchronized_queues"),
#endif
    {NULL},
};
