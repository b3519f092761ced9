/* Timeline semaphores. Every signal passes through the guest, so it knows a timeline's value from the points
 * that have passed, and asks only about a signal that is exposed (point.h). One that is shared also has a
 * shared counter: the signal thread raises that for this device's signals, and a thread of the timeline's own
 * relays the others' to the host. */
#include "guest/vulkan/sync/timeline.h"

#include <fcntl.h>
#include <unistd.h>

#include "guest/common/thread.h"
#include "guest/vulkan/core/object.h"
#include "guest/vulkan/external/shared_counter.h"
#include "guest/vulkan/sync/pending_values.h"

/* How often the relay looks for a signaller that has died. */
#define RELAY_PERIOD (500 * VT_MS)

/* Guarded by its device's lock. */
struct timeline {
    uint64_t value;
    uint64_t settled; /* the value that the host's driver is known to have too */
    uint64_t awaited; /* the highest that a batch waits for */
    struct vt_pending_values pending;

    /* Once it has been exported or imported. */
    struct vt_shared_counter *counter;
    struct vt_device *device;
    VkSemaphore handle;
    pthread_t relay;
    _Atomic bool is_stopping;
};

struct semaphore_wait {
    struct vt_device *device;
    const VkSemaphoreWaitInfo *info;
};

static uint64_t advance(struct timeline *timeline)
{
    timeline->value = vt_pending_values_advance(&timeline->pending, timeline->value);
    return timeline->value;
}

/* A driver may finish a submission's fence a moment before it has noted the submission's timeline values, as
 * Mesa's emulated timelines do. Signalling or destroying the semaphore in that moment would corrupt it, so
 * the host first waits for the value that the guest has seen. With the lock held. */
static void settle(struct vt_device *device, VkSemaphore semaphore, struct timeline *timeline)
{
    if (advance(timeline) == timeline->settled)
        return;
    timeline->settled = timeline->value;
    const VkSemaphoreWaitInfo info = {
        VK_STRUCTURE_TYPE_SEMAPHORE_WAIT_INFO, NULL, 0, 1, &semaphore, &timeline->settled};
    vt_wire_WaitSemaphores((VkDevice)device, &info, UINT64_MAX);
}

/* With the lock held. The host hears of it first: a thread that sees the value may signal a higher one. */
static VkResult signal_on_host(struct vt_device *device, VkSemaphore semaphore, struct timeline *timeline,
                               uint64_t value)
{
    settle(device, semaphore, timeline);
    const VkSemaphoreSignalInfo info = {VK_STRUCTURE_TYPE_SEMAPHORE_SIGNAL_INFO, NULL, semaphore, value};
    VkResult result = vt_wire_SignalSemaphore((VkDevice)device, &info);
    timeline->value = timeline->settled = VT_MAX(timeline->value, value);
    return result;
}

/* Takes up what others have signalled. The driver must not be taken past a signal that it has yet to make. */
static void pull(struct timeline *timeline)
{
    pthread_mutex_lock(&timeline->device->lock);
    uint64_t value = vt_shared_counter_read(timeline->counter);
    advance(timeline);
    const uint64_t own = vt_pending_values_lowest(&timeline->pending, false);
    if (own != UINT64_MAX)
        value = VT_MIN(value, own - 1);
    bool has_risen = value > timeline->value;
    if (has_risen)
        signal_on_host(timeline->device, timeline->handle, timeline, value);
    pthread_mutex_unlock(&timeline->device->lock);
    if (has_risen)
        vt_context_wake_sleepers(timeline->device->base.context);
}

/* For a caller that may have heard of a signal before the relay has. */
static void refresh(struct vt_device *device, VkSemaphore semaphore)
{
    if (!atomic_load_explicit(&device->has_external_objects, memory_order_relaxed))
        return;
    struct timeline *timeline = vt_state_of(device, semaphore);
    pthread_mutex_lock(&device->lock);
    bool is_shared = timeline->counter;
    pthread_mutex_unlock(&device->lock);
    if (is_shared)
        pull(timeline);
}

static void *run_relay(void *data)
{
    struct timeline *timeline = data;
    pthread_setname_np(pthread_self(), "vitrine-relay");
    while (!atomic_load(&timeline->is_stopping)) {
        uint64_t seen = vt_shared_counter_read(timeline->counter);
        pull(timeline);
        vt_shared_counter_wait_past(timeline->counter, seen, RELAY_PERIOD);
    }
    return NULL;
}

/* With the lock held. Takes over the shared counter if it succeeds. */
static bool share(struct vt_device *device, VkSemaphore semaphore, struct vt_shared_counter *counter)
{
    struct timeline *timeline = vt_state_of(device, semaphore);
    timeline->counter = counter;
    timeline->device = device;
    timeline->handle = semaphore;
    atomic_store(&timeline->is_stopping, false);
    atomic_store(&device->has_external_objects, true);
    if (!vt_thread_start(&timeline->relay, run_relay, timeline))
        timeline->counter = NULL;
    return timeline->counter;
}

static void unshare_timeline(struct timeline *timeline)
{
    if (!timeline->counter)
        return;
    if (!vt_device_is_inherited(timeline->device)) {
        atomic_store(&timeline->is_stopping, true);
        vt_shared_counter_raise(timeline->counter, 0);
        pthread_join(timeline->relay, NULL);
    }
    vt_shared_counter_put(timeline->counter);
    timeline->counter = NULL;
}

static void promise(void *counter, struct vt_point point, uint64_t value)
{
    vt_signal_thread_raise(&point, counter, value);
}

/* With the lock held. */
static void start_exporting(struct vt_device *device, VkSemaphore semaphore, struct timeline *timeline)
{
    struct vt_shared_counter *counter = vt_shared_counter_create(advance(timeline));
    if (counter && !share(device, semaphore, counter))
        vt_shared_counter_put(counter);
    if (timeline->counter)
        vt_pending_values_visit(&timeline->pending, promise, timeline->counter);
}

VkResult vt_timeline_export(struct vt_device *device, VkSemaphore semaphore, int *fd)
{
    struct timeline *timeline = vt_state_of(device, semaphore);
    pthread_mutex_lock(&device->lock);
    if (!timeline->counter)
        start_exporting(device, semaphore, timeline);
    *fd = timeline->counter ? vt_shared_counter_export(timeline->counter) : -1;
    pthread_mutex_unlock(&device->lock);
    return *fd < 0 ? VK_ERROR_TOO_MANY_OBJECTS : VK_SUCCESS;
}

VkResult vt_timeline_import(struct vt_device *device, VkSemaphore semaphore, int fd)
{
    /* A failure must leave `fd` open. */
    int copy = fcntl(fd, F_DUPFD_CLOEXEC, 0);
    struct vt_shared_counter *counter = vt_shared_counter_import(copy);
    if (!counter) {
        if (copy >= 0)
            close(copy);
        return VK_ERROR_INVALID_EXTERNAL_HANDLE;
    }
    struct timeline *timeline = vt_state_of(device, semaphore);
    unshare_timeline(timeline);
    pthread_mutex_lock(&device->lock);
    /* The imported value may be the lower one. */
    settle(device, semaphore, timeline);
    vt_wire_RenewSemaphore((VkDevice)device, semaphore);
    vt_pending_values_fini(&timeline->pending);
    *timeline = (struct timeline){0};
    bool is_shared = share(device, semaphore, counter);
    pthread_mutex_unlock(&device->lock);
    if (is_shared)
        close(fd);
    else
        vt_shared_counter_put(counter);
    return is_shared ? VK_SUCCESS : VK_ERROR_OUT_OF_HOST_MEMORY;
}

VkResult vt_timeline_create(VkDevice device, const VkSemaphoreCreateInfo *info, uint64_t value,
                            const VkAllocationCallbacks *alloc, VkSemaphore *semaphore)
{
    struct timeline *timeline = vt_state_create(device, alloc, sizeof(*timeline));
    if (!timeline)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    timeline->value = timeline->settled = value;
    VkResult result = vt_wire_CreateSemaphore(device, info, NULL, semaphore);
    return vt_state_attach(device, alloc, timeline, result, semaphore);
}

void vt_timeline_fini(struct vt_device *device, VkSemaphore semaphore)
{
    struct timeline *timeline = vt_state_of(device, semaphore);
    unshare_timeline(timeline);
    pthread_mutex_lock(&device->lock);
    settle(device, semaphore, timeline);
    pthread_mutex_unlock(&device->lock);
    vt_pending_values_fini(&timeline->pending);
}

static uint64_t read_value(struct vt_device *device, VkSemaphore semaphore)
{
    pthread_mutex_lock(&device->lock);
    uint64_t value = advance(vt_state_of(device, semaphore));
    pthread_mutex_unlock(&device->lock);
    return value;
}

void vt_timeline_follow_wait(VkSemaphore semaphore, uint64_t value, struct vt_point point)
{
    struct vt_device *device = point.queue->device;
    struct timeline *timeline = vt_state_of(device, semaphore);
    pthread_mutex_lock(&device->lock);
    timeline->awaited = VT_MAX(timeline->awaited, value);
    if (value > advance(timeline) && !vt_pending_values_expose(&timeline->pending, value))
        point.queue->gated = point.serial;
    pthread_mutex_unlock(&device->lock);
}

void vt_timeline_follow_signal(VkSemaphore semaphore, uint64_t value, struct vt_point point)
{
    struct vt_device *device = point.queue->device;
    struct timeline *timeline = vt_state_of(device, semaphore);
    pthread_mutex_lock(&device->lock);
    /* A wait that is not known to be over may be for this signal, however early it came. */
    if (timeline->awaited > advance(timeline))
        vt_point_expose(point);
    if (!vt_pending_values_add(&timeline->pending, point, value))
        vt_context_lose(device->base.context, "the guest is out of memory");
    if (timeline->counter)
        vt_signal_thread_raise(&point, timeline->counter, value);
    pthread_mutex_unlock(&device->lock);
}

static bool host_has_reached(struct vt_device *device, VkSemaphore semaphore, uint64_t value)
{
    const VkSemaphoreWaitInfo info = {VK_STRUCTURE_TYPE_SEMAPHORE_WAIT_INFO, NULL, 0, 1, &semaphore, &value};
    struct vt_args_WaitSemaphores args = {(VkDevice)device, &info, 0};
    vt_call_and_wait(&vt_commands[VT_OP_WaitSemaphores], &args);
    return args.result == VK_SUCCESS;
}

/* Takes up the exposed signals that the host's driver has made, until the value is `wanted`, and returns it.
 */
static uint64_t confirm_value(struct vt_device *device, VkSemaphore semaphore, uint64_t wanted)
{
    struct timeline *timeline = vt_state_of(device, semaphore);
    for (uint64_t confirmed = 0;;) {
        pthread_mutex_lock(&device->lock);
        timeline->value = VT_MAX(timeline->value, confirmed);
        if (confirmed && timeline->counter)
            vt_shared_counter_raise(timeline->counter, confirmed);
        const uint64_t value = advance(timeline);
        confirmed = vt_pending_values_lowest(&timeline->pending, true);
        pthread_mutex_unlock(&device->lock);
        if (value >= wanted || confirmed == UINT64_MAX || !host_has_reached(device, semaphore, confirmed))
            return value;
    }
}

VKAPI_ATTR VkResult VKAPI_CALL vt_GetSemaphoreCounterValue(VkDevice device, VkSemaphore semaphore,
                                                           uint64_t *pValue)
{
    refresh((struct vt_device *)device, semaphore);
    *pValue = confirm_value((struct vt_device *)device, semaphore, UINT64_MAX);
    return vt_device_catch_up((struct vt_device *)device, vt_context_check(vt_context_of(device)));
}

VKAPI_ATTR VkResult VKAPI_CALL vt_SignalSemaphore(VkDevice device, const VkSemaphoreSignalInfo *pSignalInfo)
{
    struct vt_device *self = (struct vt_device *)device;
    struct timeline *timeline = vt_state_of(device, pSignalInfo->semaphore);
    vt_device_catch_up(self, VK_SUCCESS);
    pthread_mutex_lock(&self->lock);
    VkResult result = signal_on_host(self, pSignalInfo->semaphore, timeline, pSignalInfo->value);
    if (timeline->counter && !vt_device_is_inherited(self))
        vt_shared_counter_raise(timeline->counter, pSignalInfo->value);
    pthread_mutex_unlock(&self->lock);
    vt_context_wake_sleepers(self->base.context);
    return result;
}

static bool have_values(void *data)
{
    const struct semaphore_wait *wait = data;
    const VkSemaphoreWaitInfo *info = wait->info;
    bool wants_all = !(info->flags & VK_SEMAPHORE_WAIT_ANY_BIT);
    for (uint32_t i = 0; i < info->semaphoreCount; i++) {
        if ((read_value(wait->device, info->pSemaphores[i]) >= info->pValues[i]) != wants_all)
            return !wants_all;
    }
    return wants_all;
}

VKAPI_ATTR VkResult VKAPI_CALL vt_WaitSemaphores(VkDevice device, const VkSemaphoreWaitInfo *pWaitInfo,
                                                 uint64_t timeout)
{
    struct semaphore_wait wait = {(struct vt_device *)device, pWaitInfo};
    for (uint32_t i = 0; i < pWaitInfo->semaphoreCount; i++)
        refresh(wait.device, pWaitInfo->pSemaphores[i]);
    const struct vt_wait for_values = {have_values, &wait, &wait.device->spin};
    VkResult result = vt_context_wait(vt_context_of(device), &for_values, timeout);
    if (result == VK_TIMEOUT) {
        for (uint32_t i = 0; i < pWaitInfo->semaphoreCount; i++)
            confirm_value(wait.device, pWaitInfo->pSemaphores[i], pWaitInfo->pValues[i]);
        result = vt_context_wait(vt_context_of(device), &for_values, 0);
    }
    return vt_device_catch_up(wait.device, result);
}
