/* Timeline semaphores. Every signal passes through the guest, so it knows a timeline's value from the points
 * that have passed, without asking. One that is shared also has a shared counter: the signal thread raises
 * that for this device's signals, and a thread of the timeline's own relays the others' to the host. */
#include "guest/vulkan/sync/timeline.h"

#include <fcntl.h>
#include <unistd.h>

#include "guest/common/thread.h"
#include "guest/vulkan/core/object.h"
#include "guest/vulkan/external/shared_counter.h"

/* How often the relay looks for a signaller that has died. */
#define RELAY_PERIOD (500 * VT_MS)

struct timeline_step {
    struct vt_point point;
    uint64_t value;
    bool is_signal;
};

/* Guarded by its device's lock. */
struct timeline {
    uint64_t value;
    uint64_t settled;            /* the value that the host's driver is known to have too */
    uint64_t promised;           /* the highest that a submission signals */
    struct timeline_step *steps; /* in the order of submission */
    uint32_t count;
    uint32_t capacity;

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
    uint32_t kept = 0;
    for (uint32_t i = 0; i < timeline->count; i++) {
        const struct timeline_step step = timeline->steps[i];
        if (vt_point_has_passed(step.point))
            timeline->value = VT_MAX(timeline->value, step.value);
        else if (step.value > timeline->value)
            timeline->steps[kept++] = step;
    }
    timeline->count = kept;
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
    for (uint32_t i = 0; i < timeline->count; i++) {
        if (timeline->steps[i].is_signal)
            value = VT_MIN(value, timeline->steps[i].value - 1);
    }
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

/* With the lock held. */
static void start_exporting(struct vt_device *device, VkSemaphore semaphore, struct timeline *timeline)
{
    struct vt_shared_counter *counter = vt_shared_counter_create(advance(timeline));
    if (counter && !share(device, semaphore, counter))
        vt_shared_counter_put(counter);
    for (uint32_t i = 0; timeline->counter && i < timeline->count; i++) {
        if (timeline->steps[i].is_signal)
            vt_signal_thread_raise(&timeline->steps[i].point, timeline->counter, timeline->steps[i].value);
    }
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
    *timeline = (struct timeline){.steps = timeline->steps, .capacity = timeline->capacity};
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
    vt_free(&device->alloc, timeline->steps);
}

static uint64_t read_value(struct vt_device *device, VkSemaphore semaphore)
{
    pthread_mutex_lock(&device->lock);
    uint64_t value = advance(vt_state_of(device, semaphore));
    pthread_mutex_unlock(&device->lock);
    return value;
}

bool vt_semaphore_is_timeline(struct vt_device *device, VkSemaphore semaphore)
{
    return vt_state_of(device, semaphore) != NULL;
}

static bool make_room(struct vt_device *device, struct timeline *timeline)
{
    if (timeline->count < timeline->capacity)
        return true;
    advance(timeline);
    if (timeline->count < timeline->capacity / 2)
        return true;
    uint32_t capacity = VT_MAX(8, 2 * timeline->capacity);
    struct timeline_step *steps = vt_realloc(&device->alloc, timeline->steps, capacity * sizeof(*steps),
                                             VK_SYSTEM_ALLOCATION_SCOPE_DEVICE);
    if (steps) {
        timeline->steps = steps;
        timeline->capacity = capacity;
    }
    return timeline->count < timeline->capacity;
}

bool vt_semaphore_follow(VkSemaphore semaphore, uint64_t value, struct vt_point point, bool is_signal)
{
    struct vt_device *device = point.queue->device;
    struct timeline *timeline = vt_state_of(device, semaphore);
    pthread_mutex_lock(&device->lock);
    if (is_signal)
        timeline->promised = VT_MAX(timeline->promised, value);
    else if (value > VT_MAX(timeline->promised, timeline->value))
        point.queue->gated = point.serial;
    bool has_room = make_room(device, timeline);
    if (has_room)
        timeline->steps[timeline->count++] = (struct timeline_step){point, value, is_signal};
    if (is_signal && timeline->counter)
        vt_signal_thread_raise(&point, timeline->counter, value);
    pthread_mutex_unlock(&device->lock);
    return has_room;
}

VKAPI_ATTR VkResult VKAPI_CALL vt_GetSemaphoreCounterValue(VkDevice device, VkSemaphore semaphore,
                                                           uint64_t *pValue)
{
    refresh((struct vt_device *)device, semaphore);
    *pValue = read_value((struct vt_device *)device, semaphore);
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
    return vt_device_catch_up(
        wait.device, vt_context_wait(vt_context_of(device),
                                     &(struct vt_wait){have_values, &wait, &wait.device->spin}, timeout));
}
