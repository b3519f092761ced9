/* Programs that bend the specification in ways that lavapipe bears. */
#include "tests/render/client/support/hasher.h"
#include "tests/render/client/support/sleeper.h"

struct doomed_layout {
    const struct vt_gpu *gpu;
    VkPipelineLayout handle;
};

static void *destroy_layout(void *data)
{
    const struct doomed_layout *layout = data;
    vkDestroyPipelineLayout(layout->gpu->device, layout->handle, NULL);
    return NULL;
}

/* The lengths run from what fits a first small buffer to several batches. */
static void a_layout_is_destroyed_while_recording(const struct vt_gpu *gpu)
{
    struct vt_buffer marker;
    vt_buffer_init(&marker, gpu, 4, 0, VT_MAPPED);
    for (uint32_t count = 1; count < 4000; count *= 3) {
        struct doomed_layout layout = {gpu, vt_gpu_create_layout(gpu, VK_NULL_HANDLE, 4)};
        VkCommandBuffer commands = vt_gpu_begin(gpu);
        for (uint32_t i = 0; i < count; i++)
            vkCmdPushConstants(commands, layout.handle, VK_SHADER_STAGE_ALL, 0, 4, &i);

        /* The other thread sends what this one has recorded, while this one goes on. */
        pthread_t thread;
        assert_int_equal(pthread_create(&thread, NULL, destroy_layout, &layout), 0);
        for (uint32_t i = 0; i <= count; i++)
            vkCmdFillBuffer(commands, marker.handle, 0, 4, i);
        assert_int_equal(pthread_join(thread, NULL), 0);
        vt_gpu_run(gpu, commands);
        assert_marker(&marker, count);
    }
    vt_buffer_fini(&marker, gpu);
}

static void a_recording_is_abandoned_with_its_objects(const struct vt_gpu *gpu)
{
    struct hasher hasher;
    hasher_init(&hasher, gpu);
    VkCommandBuffer commands = hasher_begin(&hasher, 1);
    VT_CHECK(vkResetDescriptorPool(gpu->device, hasher.descriptors.pool, 0));
    vkCmdFillBuffer(commands, hasher.words.handle, 0, 4, 0);
    hasher_fini(&hasher);
    VT_CHECK(vkEndCommandBuffer(commands));

    /* What was recorded before a reset must not turn up after it. */
    struct vt_buffer marker;
    vt_buffer_init(&marker, gpu, 4, 0, VT_MAPPED);
    commands = vt_gpu_begin(gpu);
    vkCmdFillBuffer(commands, marker.handle, 0, 4, 1);
    VT_CHECK(vkResetCommandBuffer(commands, 0));
    vt_buffer_fini(&marker, gpu);
    check_device_renders(gpu);
}

struct blocked_submission {
    const struct vt_gpu *gpu;
    VkSemaphore binary;
};

/* The semaphore goes at once, as many a program's does after presenting. Not on lavapipe itself, which keeps
 * it. */
static VkResult submit_behind(void *data)
{
    const struct blocked_submission *blocked = data;
    vt_submit_batch(blocked->gpu->queue, (struct vt_batch){.wait = blocked->binary});
    if (!vt_gpu_is_native())
        vkDestroySemaphore(blocked->gpu->device, blocked->binary, NULL);
    return vkQueueWaitIdle(blocked->gpu->queue);
}

/* lavapipe keeps a caller in vkQueueSubmit until its binary semaphores' signals are under way. */
static void check_block_stalls_no_one(const struct vt_gpu *gpu, VkSemaphore gate, VkEvent event)
{
    struct blocked_submission blocked = {gpu, vt_gpu_create_semaphore(gpu)};
    VkCommandBuffer commands = vt_gpu_begin(gpu);
    if (event)
        vkCmdWaitEvents(commands, 1, &event, VK_PIPELINE_STAGE_HOST_BIT, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT,
                        0, NULL, 0, NULL, 0, NULL);
    VT_CHECK(vkEndCommandBuffer(commands));
    vt_submit_batch(gpu->queue, (struct vt_batch){gate, 1, commands, blocked.binary});
    struct sleeper *sleeper = sleeper_start(submit_behind, &blocked);

    struct vt_buffer buffer;
    vt_buffer_init(&buffer, gpu, 4, 0, VT_MAPPED);
    vt_buffer_fini(&buffer, gpu);
    assert_false(sleeper_has_returned(sleeper));
    if (event)
        VT_CHECK(vkSetEvent(gpu->device, event));
    else
        vt_gpu_signal_timeline(gpu, gate, 1);
    VT_CHECK(sleeper_join(sleeper));
    if (vt_gpu_is_native())
        vkDestroySemaphore(gpu->device, blocked.binary, NULL);
}

static void a_blocked_submission_stalls_no_signal(const struct vt_gpu *gpu)
{
    VkSemaphore gate = vt_gpu_create_timeline(gpu, 0);
    check_block_stalls_no_one(gpu, gate, VK_NULL_HANDLE);
    vkDestroySemaphore(gpu->device, gate, NULL);
}

static void a_blocked_submission_stalls_no_event(const struct vt_gpu *gpu)
{
    VkEvent event = create_event(gpu);
    check_block_stalls_no_one(gpu, VK_NULL_HANDLE, event);
    vkDestroyEvent(gpu->device, event, NULL);
}

const struct render_case bends_cases[] = {
    RENDER_CASE(a_layout_is_destroyed_while_recording, NULL),
    RENDER_CASE(a_recording_is_abandoned_with_its_objects, NULL),
    RENDER_CASE(a_blocked_submission_stalls_no_signal, NULL),
    RENDER_CASE(a_blocked_submission_stalls_no_event, NULL),
    {NULL},
};
