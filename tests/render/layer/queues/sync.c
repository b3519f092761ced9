/* Fences and semaphores. The driver's objects only lend their handles. */
#include <inttypes.h>
#include <stdlib.h>

#include "tests/render/layer/notes.h"
#include "tests/render/layer/queues/queue.h"
#include "tests/render/layer/queues/seed.h"

struct host_wait {
    uint32_t count;
    const VkFence *fences; /* or else the next two */
    const VkSemaphore *semaphores;
    const uint64_t *values;
    bool wants_all;
};

static struct sync *sync_of(const void *handle)
{
    struct sync *sync = note_read(handle).state;
    if (!sync)
        layer_abort("invalid usage: the fence or semaphore %p has been destroyed", handle);
    return sync;
}

static void create(const void *handle, struct sync initial)
{
    struct sync *sync = layer_alloc(sizeof(*sync));
    *sync = initial;
    note_write(handle, (struct note){.state = sync});
}

static void destroy(VkDevice device, const void *handle, const char *command)
{
    if (!handle)
        return;
    struct sync *sync = sync_of(handle);
    check_unused(device, sync, command);
    note_write(handle, (struct note){0});
    free(sync);
}

struct operation sync_submit_wait(VkSemaphore semaphore, uint64_t value)
{
    struct sync *sync = sync_of(semaphore);
    if (sync->type == SYNC_BINARY) {
        if (sync->submitted_waits == sync->submitted_signals)
            layer_abort("invalid usage: a wait for a binary semaphore is submitted before its signal");
        value = ++sync->submitted_waits;
    }
    return (struct operation){.type = OPERATION_WAIT, .sync = sync, .value = value};
}

/* A kernel's binary semaphore holds only the latest signal that was submitted, so the wait would get the
 * wrong one, even if the second signal cannot run before it. */
struct operation sync_submit_signal(const void *fence_or_semaphore, uint64_t value)
{
    struct sync *sync = sync_of(fence_or_semaphore);
    if (sync->type == SYNC_BINARY && sync->submitted_signals > sync->submitted_waits)
        layer_abort(
            "invalid usage: a binary semaphore's second signal is submitted before the wait for its first");
    if (sync->type == SYNC_FENCE && sync->submitted_signals)
        layer_abort("invalid usage: a fence is submitted that is signalled or pending");
    if (sync->type != SYNC_TIMELINE)
        value = ++sync->submitted_signals;
    return (struct operation){.type = OPERATION_SIGNAL, .sync = sync, .value = value};
}

void sync_execute(const struct operation *operation)
{
    struct sync *sync = operation->sync;
    if (operation->type == OPERATION_WAIT) {
        sync->finished_waits++;
        return;
    }
    if (sync->type == SYNC_BINARY && operation->value != sync->finished_waits + 1)
        layer_abort("invalid usage: a binary semaphore is signalled again before its wait has run");
    if (operation->value <= sync->value)
        layer_abort("invalid usage: a timeline at %" PRIu64 " is signalled with %" PRIu64, sync->value,
                    operation->value);
    sync->value = operation->value;
    pthread_cond_broadcast(&queues_changed);
}

static bool is_satisfied(const struct host_wait *wait)
{
    for (uint32_t i = 0; i < wait->count; i++) {
        const bool is_reached = wait->fences ? sync_of(wait->fences[i])->value != 0
                                             : sync_of(wait->semaphores[i])->value >= wait->values[i];
        if (is_reached != wait->wants_all)
            return is_reached;
    }
    return wait->wants_all;
}

static VkResult wait_on_host(const struct host_wait *wait, uint64_t timeout)
{
    const uint64_t deadline = vt_deadline(timeout);
    pthread_mutex_lock(&queues_lock);
    bool has_succeeded = is_satisfied(wait);
    for (bool has_time = timeout > 0; has_time && !has_succeeded; has_succeeded = is_satisfied(wait))
        has_time = await_change(deadline);
    pthread_mutex_unlock(&queues_lock);
    /* So the waiters of different queues learn of their signals in any order. */
    if (has_succeeded && timeout)
        seed_delay_caller();
    return has_succeeded ? VK_SUCCESS : VK_TIMEOUT;
}

VkResult layer_CreateFence(VkDevice device, const VkFenceCreateInfo *info,
                           const VkAllocationCallbacks *allocator, VkFence *fence)
{
    const uint64_t value = (info->flags & VK_FENCE_CREATE_SIGNALED_BIT) != 0;
    VkResult result = next.CreateFence(device, info, allocator, fence);
    if (result == VK_SUCCESS)
        create(*fence, (struct sync){SYNC_FENCE, value, .submitted_signals = value});
    return result;
}

void layer_DestroyFence(VkDevice device, VkFence fence, const VkAllocationCallbacks *allocator)
{
    destroy(device, fence, "vkDestroyFence");
    next.DestroyFence(device, fence, allocator);
}

VkResult layer_ResetFences(VkDevice device, uint32_t count, const VkFence *fences)
{
    pthread_mutex_lock(&queues_lock);
    for (uint32_t i = 0; i < count; i++) {
        struct sync *sync = sync_of(fences[i]);
        if (sync->value != sync->submitted_signals)
            layer_abort("invalid usage: vkResetFences of a pending fence");
        *sync = (struct sync){SYNC_FENCE};
    }
    pthread_mutex_unlock(&queues_lock);
    return VK_SUCCESS;
}

VkResult layer_WaitForFences(VkDevice device, uint32_t count, const VkFence *fences, VkBool32 wants_all,
                             uint64_t timeout)
{
    return wait_on_host(&(struct host_wait){count, fences, .wants_all = wants_all}, timeout);
}

VkResult layer_GetFenceStatus(VkDevice device, VkFence fence)
{
    VkResult result = layer_WaitForFences(device, 1, &fence, VK_TRUE, 0);
    return result == VK_SUCCESS ? VK_SUCCESS : VK_NOT_READY;
}

VkResult layer_CreateSemaphore(VkDevice device, const VkSemaphoreCreateInfo *info,
                               const VkAllocationCallbacks *allocator, VkSemaphore *semaphore)
{
    const VkSemaphoreTypeCreateInfo *type =
        vt_find_struct(info->pNext, VK_STRUCTURE_TYPE_SEMAPHORE_TYPE_CREATE_INFO);
    struct sync initial = {SYNC_BINARY};
    if (type && type->semaphoreType == VK_SEMAPHORE_TYPE_TIMELINE)
        initial = (struct sync){SYNC_TIMELINE, type->initialValue};
    VkResult result = next.CreateSemaphore(device, info, allocator, semaphore);
    if (result == VK_SUCCESS)
        create(*semaphore, initial);
    return result;
}

void layer_DestroySemaphore(VkDevice device, VkSemaphore semaphore, const VkAllocationCallbacks *allocator)
{
    destroy(device, semaphore, "vkDestroySemaphore");
    next.DestroySemaphore(device, semaphore, allocator);
}

VkResult layer_SignalSemaphore(VkDevice device, const VkSemaphoreSignalInfo *info)
{
    pthread_mutex_lock(&queues_lock);
    const struct operation signal = sync_submit_signal(info->semaphore, info->value);
    sync_execute(&signal);
    pthread_mutex_unlock(&queues_lock);
    return VK_SUCCESS;
}

VkResult layer_GetSemaphoreCounterValue(VkDevice device, VkSemaphore semaphore, uint64_t *value)
{
    pthread_mutex_lock(&queues_lock);
    *value = sync_of(semaphore)->value;
    pthread_mutex_unlock(&queues_lock);
    return VK_SUCCESS;
}

VkResult layer_WaitSemaphores(VkDevice device, const VkSemaphoreWaitInfo *info, uint64_t timeout)
{
    const struct host_wait wait = {info->semaphoreCount, NULL, info->pSemaphores, info->pValues,
                                   !(info->flags & VK_SEMAPHORE_WAIT_ANY_BIT)};
    return wait_on_host(&wait, timeout);
}
