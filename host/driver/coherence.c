/* A driver may map imported pages uncached, and not snoop the processor's caches. One write to a cold page
 * then still arrives. So the processor and the GPU take many turns on the same lines, which the processor has
 * just written or read. */
#include "host/driver/coherence.h"

#include <errno.h>

#define ROUNDS 32u
#define PART_SIZE (VT_COHERENCE_SIZE / 3)
#define PART_WORDS (PART_SIZE / sizeof(uint32_t))

struct parts {
    uint32_t written[PART_WORDS]; /* by the processor */
    uint32_t copied[PART_WORDS];  /* by the GPU, from `written` */
    uint32_t filled[PART_WORDS];  /* by the GPU */
};

#define CALL(trial, name) VT_DRIVER_PROC((trial)->driver, name)

static bool run_on_gpu(const struct vt_coherence_trial *trial, VkCommandBuffer commands, uint32_t filling)
{
    const VkCommandBufferBeginInfo begin = {VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO};
    const VkBufferCopy copy = {offsetof(struct parts, written), offsetof(struct parts, copied), PART_SIZE};
    const VkMemoryBarrier to_host = {VK_STRUCTURE_TYPE_MEMORY_BARRIER, NULL, VK_ACCESS_TRANSFER_WRITE_BIT,
                                     VK_ACCESS_HOST_READ_BIT};
    const VkSubmitInfo batch = {VK_STRUCTURE_TYPE_SUBMIT_INFO, .commandBufferCount = 1,
                                .pCommandBuffers = &commands};
    VkQueue queue;
    CALL(trial, vkGetDeviceQueue)(trial->device, trial->family, 0, &queue);
    if (CALL(trial, vkBeginCommandBuffer)(commands, &begin) != VK_SUCCESS)
        return false;
    CALL(trial, vkCmdCopyBuffer)(commands, trial->buffer, trial->buffer, 1, &copy);
    CALL(trial, vkCmdFillBuffer)(commands, trial->buffer, offsetof(struct parts, filled), PART_SIZE, filling);
    CALL(trial, vkCmdPipelineBarrier)
    (commands, VK_PIPELINE_STAGE_TRANSFER_BIT, VK_PIPELINE_STAGE_HOST_BIT, 0, 1, &to_host, 0, NULL, 0, NULL);
    return CALL(trial, vkEndCommandBuffer)(commands) == VK_SUCCESS &&
           CALL(trial, vkQueueSubmit)(queue, 1, &batch, VK_NULL_HANDLE) == VK_SUCCESS &&
           CALL(trial, vkQueueWaitIdle)(queue) == VK_SUCCESS;
}

static bool play_round(const struct vt_coherence_trial *trial, VkCommandBuffer commands, uint32_t round,
                       struct vt_error *error)
{
    /* No two rounds of this process share a value, so nothing that an earlier one left can pass. */
    static uint32_t base;
    base += PART_WORDS;
    volatile struct parts *parts = trial->pages;
    for (uint32_t i = 0; i < PART_WORDS; i++)
        parts->written[i] = base + i;
    if (!run_on_gpu(trial, commands, ~base))
        return vt_fail(error, EIO, "the GPU fails to use the pages");
    for (uint32_t i = 0; i < PART_WORDS; i++) {
        if (parts->filled[i] != ~base)
            return vt_fail(error, ENOTSUP, "the processor misses the GPU's writes, in round %u", round);
    }
    for (uint32_t i = 0; i < PART_WORDS; i++) {
        if (parts->copied[i] != base + i)
            return vt_fail(error, ENOTSUP, "the GPU misses the processor's writes, in round %u", round);
    }
    return true;
}

bool vt_coherence_prove(const struct vt_coherence_trial *trial, struct vt_error *error)
{
    const VkCommandPoolCreateInfo pool_info = {VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO, NULL,
                                               VK_COMMAND_POOL_CREATE_RESET_COMMAND_BUFFER_BIT,
                                               trial->family};
    VkCommandBufferAllocateInfo allocation = {VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO,
                                              .commandBufferCount = 1};
    VkCommandBuffer commands;
    if (CALL(trial, vkCreateCommandPool)(trial->device, &pool_info, NULL, &allocation.commandPool) !=
        VK_SUCCESS)
        return vt_fail(error, ENOMEM, "the driver makes no command pool");
    bool holds = CALL(trial, vkAllocateCommandBuffers)(trial->device, &allocation, &commands) == VK_SUCCESS;
    if (!holds)
        vt_fail(error, ENOMEM, "the driver makes no command buffer");
    for (uint32_t round = 1; holds && round <= ROUNDS; round++)
        holds = play_round(trial, commands, round, error);
    CALL(trial, vkDestroyCommandPool)(trial->device, allocation.commandPool, NULL);
    return holds;
}
