/* async-mistakes NAME: makes one invalid call, for which the layer must end the process. */
#include <stdio.h>
#include <sys/resource.h>

#include "tests/async/store.h"

/* What a batch refers to that is held up by a timeline. */
static struct {
    VkSemaphore timeline;
    VkSemaphore binary; /* which it signals */
    VkFence fence;
    VkCommandBuffer commands;
    VkEvent event;
    VkQueryPool queries; /* only in a secondary buffer */
    struct vt_buffer marker;
    struct store store;
    VkDescriptorSet set;
} pending;

static void submit_pending_batch(const struct device *device)
{
    const struct vt_gpu *gpu = device->queues;
    pending.timeline = vt_gpu_create_timeline(gpu, 0);
    pending.binary = vt_gpu_create_semaphore(gpu);
    pending.fence = vt_gpu_create_fence(gpu, 0);
    pending.event = device_create_event(device);
    pending.queries = device_create_query_pool(device, VK_QUERY_TYPE_TIMESTAMP, 2);
    marker_init(&pending.marker, device);
    store_init(&pending.store, device, 1);
    VT_CHECK(store_allocate_set(&pending.store, &pending.marker, &pending.set));

    const VkCommandBufferInheritanceInfo inherited = {VK_STRUCTURE_TYPE_COMMAND_BUFFER_INHERITANCE_INFO};
    const VkCommandBufferBeginInfo begin = {VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO, NULL, 0, &inherited};
    VkCommandBuffer secondary = vt_gpu_allocate_commands(gpu, VK_COMMAND_BUFFER_LEVEL_SECONDARY);
    VT_CHECK(vkBeginCommandBuffer(secondary, &begin));
    vkCmdWriteTimestamp(secondary, VK_PIPELINE_STAGE_BOTTOM_OF_PIPE_BIT, pending.queries, 1);
    VT_CHECK(vkEndCommandBuffer(secondary));

    pending.commands = vt_gpu_begin(gpu);
    vkCmdFillBuffer(pending.commands, pending.marker.handle, 0, VK_WHOLE_SIZE, 1);
    cmd_set_and_wait(pending.commands, pending.event);
    store_record(&pending.store, pending.commands, pending.set, 2);
    vkCmdExecuteCommands(pending.commands, 1, &secondary);
    VT_CHECK(vkEndCommandBuffer(pending.commands));
    vt_submit_batch(gpu->queue, (struct vt_batch){pending.timeline, 1, pending.commands, pending.binary, 0,
                                                  pending.fence});
}

static void misuse_object(const struct vt_gpu *gpu, const char *name)
{
    VkDevice device = gpu->device;
    if (!strcmp(name, "vkDestroyBuffer"))
        vkDestroyBuffer(device, pending.marker.handle, NULL);
    if (!strcmp(name, "vkFreeMemory"))
        vkFreeMemory(device, pending.marker.memory, NULL);
    if (!strcmp(name, "vkDestroyEvent"))
        vkDestroyEvent(device, pending.event, NULL);
    if (!strcmp(name, "vkDestroyQueryPool"))
        vkDestroyQueryPool(device, pending.queries, NULL);
    if (!strcmp(name, "vkResetQueryPool"))
        vkResetQueryPool(device, pending.queries, 1, 1);
    if (!strcmp(name, "vkDestroySemaphore"))
        vkDestroySemaphore(device, pending.timeline, NULL);
    if (!strcmp(name, "vkDestroyFence"))
        vkDestroyFence(device, pending.fence, NULL);
    if (!strcmp(name, "vkResetFences"))
        vkResetFences(device, 1, &pending.fence);
    if (!strcmp(name, "vkDestroyPipeline"))
        vkDestroyPipeline(device, pending.store.pipeline, NULL);
    if (!strcmp(name, "vkResetDescriptorPool"))
        vkResetDescriptorPool(device, pending.store.pool, 0);
    if (!strcmp(name, "vkFreeCommandBuffers"))
        vkFreeCommandBuffers(device, gpu->pool, 1, &pending.commands);
    if (!strcmp(name, "vkResetCommandPool"))
        vkResetCommandPool(device, gpu->pool, 0);
}

static void misuse_semaphore(const struct vt_gpu *other, const char *name)
{
    if (!strcmp(name, "second signal"))
        vt_submit_batch(other->queue, (struct vt_batch){.signal = pending.binary});
    if (!strcmp(name, "before its signal"))
        vt_submit_batch(other->queue, (struct vt_batch){.wait = vt_gpu_create_semaphore(other)});
    if (!strcmp(name, "a timeline at"))
        vt_gpu_signal_timeline(other, pending.timeline, 0);
}

int main(int argc, char **argv)
{
    if (argc != 2) {
        fprintf(stderr, "usage: async-mistakes NAME, which is a part of the layer's message\n");
        return 2;
    }
    setrlimit(RLIMIT_CORE, &(const struct rlimit){0, 0});
    struct device device;
    device_init(&device);
    submit_pending_batch(&device);
    /* No command refers to this query. */
    vkResetQueryPool(device.handle, pending.queries, 0, 1);
    fprintf(stderr, "all was valid so far\n");
    misuse_object(&device.queues[0], argv[1]);
    misuse_semaphore(&device.queues[1], argv[1]);
    return 0;
}
