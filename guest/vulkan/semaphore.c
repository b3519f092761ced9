/* Semaphores. The host has the real ones, for its queues to wait on. Every signal passes through the guest,
 * though, so it knows a timeline's value from the points that have passed, without asking. */
#include "guest/vulkan/external.h"
#include "guest/vulkan/flag.h"
#include "guest/vulkan/object.h"
#include "guest/vulkan/payload.h"
#include "guest/vulkan/sync.h"

struct timeline_step {
    struct vt_point point;
    uint64_t value;
};

/* A timeline semaphore's state, guarded by its device's lock. A binary one has none. */
struct timeline {
    uint64_t value;
    uint64_t settled;            /* the value that the host's driver is known to have too */
    uint64_t promised;           /* the highest that a submission signals */
    struct timeline_step *steps; /* in the order of submission */
    uint32_t count;
    uint32_t capacity;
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

static uint64_t read_value(struct vt_device *device, VkSemaphore semaphore)
{
    pthread_mutex_lock(&device->lock);
    uint64_t value = advance(vt_state_of(device, semaphore));
    pthread_mutex_unlock(&device->lock);
    return value;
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
        timeline->steps[timeline->count++] = (struct timeline_step){point, value};
    pthread_mutex_unlock(&device->lock);
    return has_room;
}

static struct vt_payloads **payloads_of(struct vt_device *device, VkSemaphore semaphore)
{
    return &vt_slot_of(device->base.context, semaphore)->as.semaphore_payloads;
}

void vt_semaphore_signal(struct vt_device *device, VkSemaphore semaphore)
{
    struct vt_payloads *payloads = *payloads_of(device, semaphore);
    if (vt_payloads_follow(payloads, (struct vt_point){0}))
        return;
    if (payloads)
        payloads->signal = (struct vt_point){0};
    vt_wire_PassSemaphore((VkDevice)device, semaphore);
}

/* What a wait does to the payload in effect. */
static void consume(struct vt_payloads *payloads, const struct vt_payload *active)
{
    if (active->kind == VT_PAYLOAD_FLAG)
        vt_flag_clear(active->flag);
    vt_payloads_drop_temporary(payloads);
}

void vt_semaphore_await_outside(struct vt_device *device, VkSemaphore semaphore)
{
    struct vt_payloads *payloads = *payloads_of(device, semaphore);
    const struct vt_payload *active = vt_payloads_active(payloads);
    if (!active || vt_payload_await_submitted(device, active) == VK_ERROR_DEVICE_LOST)
        return;
    consume(payloads, active);
    vt_wire_PassSemaphore((VkDevice)device, semaphore);
}

void vt_semaphore_signal_outside(struct vt_device *device, VkSemaphore semaphore, struct vt_point point)
{
    struct vt_payloads *payloads = *payloads_of(device, semaphore);
    if (vt_payloads_follow(payloads, point))
        vt_wire_RenewSemaphore((VkDevice)device, semaphore);
    else if (payloads)
        payloads->signal = point;
}

VKAPI_ATTR VkResult VKAPI_CALL
vt_ImportSemaphoreFdKHR(VkDevice device, const VkImportSemaphoreFdInfoKHR *pImportSemaphoreFdInfo)
{
    struct vt_device *self = (struct vt_device *)device;
    const VkImportSemaphoreFdInfoKHR *info = pImportSemaphoreFdInfo;
    if (!(info->handleType & vt_external_semaphore_types(self->physical)) ||
        vt_semaphore_is_timeline(self, info->semaphore))
        return VK_ERROR_INVALID_EXTERNAL_HANDLE;
    return vt_payloads_import(self, payloads_of(self, info->semaphore),
                              info->handleType == VK_EXTERNAL_SEMAPHORE_HANDLE_TYPE_OPAQUE_FD_BIT,
                              info->flags & VK_SEMAPHORE_IMPORT_TEMPORARY_BIT, info->fd);
}

VKAPI_ATTR VkResult VKAPI_CALL vt_GetSemaphoreFdKHR(VkDevice device,
                                                    const VkSemaphoreGetFdInfoKHR *pGetFdInfo, int *pFd)
{
    struct vt_device *self = (struct vt_device *)device;
    struct vt_payloads *payloads = *payloads_of(self, pGetFdInfo->semaphore);
    if (!payloads || pGetFdInfo->handleType != VK_EXTERNAL_SEMAPHORE_HANDLE_TYPE_SYNC_FD_BIT)
        return vt_payloads_export_opaque(payloads, pFd);
    VkResult result = vt_payloads_export_file(self, payloads, payloads->signal, pFd);
    const struct vt_payload *active = vt_payloads_active(payloads);
    if (result == VK_SUCCESS && active)
        consume(payloads, active);
    else if (result == VK_SUCCESS)
        vt_wire_RenewSemaphore(device, pGetFdInfo->semaphore);
    return result;
}

static VkResult create_exportable(struct vt_device *device, const VkSemaphoreCreateInfo *info,
                                  VkExternalSemaphoreHandleTypeFlags types, VkSemaphore *semaphore)
{
    struct vt_payloads *payloads =
        vt_payloads_create(device, types & VK_EXTERNAL_SEMAPHORE_HANDLE_TYPE_OPAQUE_FD_BIT, false);
    VkResult result = payloads ? vt_wire_CreateSemaphore((VkDevice)device, info, NULL, semaphore)
                               : VK_ERROR_OUT_OF_HOST_MEMORY;
    if (result == VK_SUCCESS)
        *payloads_of(device, *semaphore) = payloads;
    else
        vt_payloads_destroy(device, payloads);
    return result;
}

VKAPI_ATTR VkResult VKAPI_CALL vt_CreateSemaphore(VkDevice device, const VkSemaphoreCreateInfo *pCreateInfo,
                                                  const VkAllocationCallbacks *pAllocator,
                                                  VkSemaphore *pSemaphore)
{
    struct vt_device *self = (struct vt_device *)device;
    const VkExportSemaphoreCreateInfo *export =
        vt_find_struct(pCreateInfo->pNext, VK_STRUCTURE_TYPE_EXPORT_SEMAPHORE_CREATE_INFO);
    if (vt_external_check(self->physical, pCreateInfo->pNext) != VK_SUCCESS)
        return VK_ERROR_INVALID_EXTERNAL_HANDLE;
    if (export && export->handleTypes)
        return create_exportable(self, pCreateInfo, export->handleTypes, pSemaphore);

    const VkSemaphoreTypeCreateInfo *type =
        vt_find_struct(pCreateInfo->pNext, VK_STRUCTURE_TYPE_SEMAPHORE_TYPE_CREATE_INFO);
    struct timeline *timeline = NULL;
    if (type && type->semaphoreType == VK_SEMAPHORE_TYPE_TIMELINE) {
        timeline = vt_state_create(device, pAllocator, sizeof(*timeline));
        if (!timeline)
            return VK_ERROR_OUT_OF_HOST_MEMORY;
        timeline->value = timeline->settled = type->initialValue;
    }
    VkResult result = vt_wire_CreateSemaphore(device, pCreateInfo, NULL, pSemaphore);
    return vt_state_attach(device, pAllocator, timeline, result, pSemaphore);
}

VKAPI_ATTR void VKAPI_CALL vt_DestroySemaphore(VkDevice device, VkSemaphore semaphore,
                                               const VkAllocationCallbacks *pAllocator)
{
    struct vt_device *self = (struct vt_device *)device;
    struct timeline *timeline = semaphore ? vt_state_of(device, semaphore) : NULL;
    if (timeline) {
        pthread_mutex_lock(&self->lock);
        settle(self, semaphore, timeline);
        pthread_mutex_unlock(&self->lock);
        vt_free(&self->alloc, timeline->steps);
    }
    if (semaphore)
        vt_payloads_destroy(self, *payloads_of(self, semaphore));
    vt_state_destroy(device, pAllocator, VT_ID(semaphore));
    vt_wire_DestroySemaphore(device, semaphore, NULL);
}

VKAPI_ATTR VkResult VKAPI_CALL vt_GetSemaphoreCounterValue(VkDevice device, VkSemaphore semaphore,
                                                           uint64_t *pValue)
{
    *pValue = read_value((struct vt_device *)device, semaphore);
    return vt_device_catch_up((struct vt_device *)device, vt_context_check(vt_context_of(device)));
}

VKAPI_ATTR VkResult VKAPI_CALL vt_SignalSemaphore(VkDevice device, const VkSemaphoreSignalInfo *pSignalInfo)
{
    struct vt_device *self = (struct vt_device *)device;
    struct timeline *timeline = vt_state_of(device, pSignalInfo->semaphore);
    vt_device_catch_up(self, VK_SUCCESS);
    /* The host hears of it first: a thread that sees the new value may go on to signal a higher one. */
    pthread_mutex_lock(&self->lock);
    settle(self, pSignalInfo->semaphore, timeline);
    VkResult result = vt_wire_SignalSemaphore(device, pSignalInfo);
    timeline->value = timeline->settled = VT_MAX(timeline->value, pSignalInfo->value);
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
    return vt_device_catch_up(
        wait.device, vt_context_wait(vt_context_of(device),
                                     &(struct vt_wait){have_values, &wait, &wait.device->spin}, timeout));
}
