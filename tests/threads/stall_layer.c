/* Keeps a thread waiting before its call reaches the driver. */
#include "tests/threads/stall_layer.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "tests/render/layer/dispatch.h"

#define LONGEST_HOLD (60000 * VT_MS)
/* The worker needs two looks to notice a stall. Together the stalls take no more than half the time. */
#define STALL_MS 4u
#define ONE_IN 4u

#define COMMANDS(X)                                                                                          \
    X(BeginCommandBuffer)                                                                                    \
    X(BindBufferMemory2)                                                                                     \
    X(CreateBuffer)                                                                                          \
    X(CreateImageView)                                                                                       \
    X(CreateSampler) X(DestroyBuffer) X(EndCommandBuffer) X(QueueSubmit) X(SetEvent) X(UpdateDescriptorSets)

COMMANDS(DECLARE_HOOK)
static struct {
    COMMANDS(DECLARE_NEXT)
} next;
const struct hook layer_hooks[] = {COMMANDS(DESCRIBE_HOOK){NULL}};

/* All accesses are relaxed, so that they hide no race from ThreadSanitizer. */
#define LOAD(variable) atomic_load_explicit(&(variable), memory_order_relaxed)
#define SWAP(variable, value) atomic_exchange_explicit(&(variable), value, memory_order_relaxed)
#define COUNT(variable) atomic_fetch_add_explicit(&(variable), 1, memory_order_relaxed)

static _Atomic uint32_t holds, releases;
static _Atomic uint64_t next_stall;
static _Atomic bool is_stalled, is_overtaken;

void layer_adjust_device(VkDeviceCreateInfo *info)
{
}

static void hold(void)
{
    const uint32_t earlier = COUNT(holds);
    for (const uint64_t deadline = vt_deadline(LONGEST_HOLD); LOAD(releases) <= earlier; usleep(1000)) {
        if (vt_now() > deadline)
            layer_abort("a held thread has held up the one that was to release it");
    }
}

static void stall(void)
{
    if (LOAD(is_stalled) && !SWAP(is_overtaken, true))
        fputs(OVERTAKEN "\n", stderr);
    const uint64_t now = vt_now();
    if (now < LOAD(next_stall) || now / 1000 % ONE_IN || !getenv(STALLS_VARIABLE))
        return;
    SWAP(next_stall, now + VT_MS * 2 * STALL_MS);
    SWAP(is_stalled, true);
    usleep(STALL_MS * 1000);
    SWAP(is_stalled, false);
}

VkResult layer_CreateSampler(VkDevice device, const VkSamplerCreateInfo *info,
                             const VkAllocationCallbacks *allocator, VkSampler *sampler)
{
    if (info->maxLod == LOD_HOLDS)
        hold();
    else if (info->maxLod == LOD_RELEASES)
        COUNT(releases);
    stall();
    return next.CreateSampler(device, info, allocator, sampler);
}

VkResult layer_BeginCommandBuffer(VkCommandBuffer commands, const VkCommandBufferBeginInfo *info)
{
    stall();
    return next.BeginCommandBuffer(commands, info);
}

VkResult layer_BindBufferMemory2(VkDevice device, uint32_t count, const VkBindBufferMemoryInfo *infos)
{
    stall();
    return next.BindBufferMemory2(device, count, infos);
}

VkResult layer_CreateBuffer(VkDevice device, const VkBufferCreateInfo *info,
                            const VkAllocationCallbacks *allocator, VkBuffer *buffer)
{
    stall();
    return next.CreateBuffer(device, info, allocator, buffer);
}

VkResult layer_CreateImageView(VkDevice device, const VkImageViewCreateInfo *info,
                               const VkAllocationCallbacks *allocator, VkImageView *view)
{
    stall();
    return next.CreateImageView(device, info, allocator, view);
}

void layer_DestroyBuffer(VkDevice device, VkBuffer buffer, const VkAllocationCallbacks *allocator)
{
    stall();
    next.DestroyBuffer(device, buffer, allocator);
}

VkResult layer_EndCommandBuffer(VkCommandBuffer commands)
{
    stall();
    return next.EndCommandBuffer(commands);
}

VkResult layer_QueueSubmit(VkQueue queue, uint32_t count, const VkSubmitInfo *batches, VkFence fence)
{
    stall();
    return next.QueueSubmit(queue, count, batches, fence);
}

VkResult layer_SetEvent(VkDevice device, VkEvent event)
{
    stall();
    return next.SetEvent(device, event);
}

void layer_UpdateDescriptorSets(VkDevice device, uint32_t write_count, const VkWriteDescriptorSet *writes,
                                uint32_t copy_count, const VkCopyDescriptorSet *copies)
{
    stall();
    next.UpdateDescriptorSets(device, write_count, writes, copy_count, copies);
}
