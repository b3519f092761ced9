/* The commands on semaphores, apart from submission. */
#include "host/worker/queue/semaphore.h"

#include <stdlib.h>

#include "host/worker/core/call.h"

static VkResult create(struct vt_logical_device *device, const VkSemaphoreCreateInfo *info, VkSemaphore *out)
{
    VkSemaphore handle = VK_NULL_HANDLE;
    struct vt_semaphore *semaphore = malloc(sizeof(*semaphore));
    VkResult result = semaphore ? VT_DEVICE_PROC(device, CreateSemaphore)(device->handle, info, NULL, &handle)
                                : VK_ERROR_OUT_OF_HOST_MEMORY;
    if (result != VK_SUCCESS) {
        free(semaphore);
        return result;
    }
    const VkSemaphoreTypeCreateInfo *type =
        vt_find_struct(info->pNext, VK_STRUCTURE_TYPE_SEMAPHORE_TYPE_CREATE_INFO);
    *semaphore = (struct vt_semaphore){
        handle, device, 1, .is_timeline = type && type->semaphoreType == VK_SEMAPHORE_TYPE_TIMELINE};
    *out = (VkSemaphore)(uintptr_t)semaphore;
    return VK_SUCCESS;
}

void vt_run_CreateSemaphore(struct vt_call *call, struct vt_args_CreateSemaphore *args)
{
    args->result = create(call->device, args->pCreateInfo, args->pSemaphore);
}

/* No command unsignals a semaphore without a queue, so a new one takes its place. */
void vt_run_RenewSemaphore(struct vt_call *call, struct vt_args_RenewSemaphore *args)
{
    const VkSemaphoreTypeCreateInfo timeline = {VK_STRUCTURE_TYPE_SEMAPHORE_TYPE_CREATE_INFO, NULL,
                                                VK_SEMAPHORE_TYPE_TIMELINE};
    const VkSemaphoreCreateInfo info = {VK_STRUCTURE_TYPE_SEMAPHORE_CREATE_INFO,
                                        vt_semaphore_of(args->semaphore)->is_timeline ? &timeline : NULL};
    VkSemaphore fresh;
    if (create(call->device, &info, &fresh) != VK_SUCCESS) {
        vt_call_fail(call, "the host is out of memory");
    } else {
        vt_call_object(call, VT_HANDLE_Semaphore)->handle = (uint64_t)fresh;
        vt_semaphore_put(vt_semaphore_of(args->semaphore));
    }
}

void vt_semaphore_put(struct vt_semaphore *semaphore)
{
    if (atomic_fetch_sub(&semaphore->users, 1) != 1)
        return;
    VT_DEVICE_PROC(semaphore->device, DestroySemaphore)(semaphore->device->handle, semaphore->handle, NULL);
    free(semaphore);
}

void vt_run_DestroySemaphore(struct vt_call *call, struct vt_args_DestroySemaphore *args)
{
    vt_semaphore_put(vt_semaphore_of(args->semaphore));
}

void vt_run_PassSemaphore(struct vt_call *call, struct vt_args_PassSemaphore *args)
{
    vt_semaphore_of(args->semaphore)->is_passed = true;
}

void vt_run_SignalSemaphore(struct vt_call *call, struct vt_args_SignalSemaphore *args)
{
    VkSemaphoreSignalInfo *info = (VkSemaphoreSignalInfo *)args->pSignalInfo;
    info->semaphore = vt_semaphore_of(info->semaphore)->handle;
    vt_call_driver(call, args);
}

/* The guest waits only for values that have been reached, and the main ring must not stall on others. */
void vt_run_WaitSemaphores(struct vt_call *call, struct vt_args_WaitSemaphores *args)
{
    VkSemaphore *semaphores = (VkSemaphore *)args->pWaitInfo->pSemaphores;
    for (uint32_t i = 0; i < args->pWaitInfo->semaphoreCount; i++)
        semaphores[i] = vt_semaphore_of(semaphores[i])->handle;
    args->timeout = VT_MIN(args->timeout, 1000 * VT_MS);
    vt_call_driver(call, args);
}
