/* The commands on semaphores, apart from submission. */
#include "host/worker/semaphore.h"

#include <stdlib.h>

#include "host/worker/call.h"

void vt_run_CreateSemaphore(struct vt_call *call, struct vt_args_CreateSemaphore *args)
{
    struct vt_semaphore *semaphore = malloc(sizeof(*semaphore));
    args->result = VK_ERROR_OUT_OF_HOST_MEMORY;
    if (semaphore)
        vt_call_driver(call, args);
    if (!semaphore || args->result != VK_SUCCESS) {
        free(semaphore);
        return;
    }
    const VkSemaphoreTypeCreateInfo *type =
        vt_find_struct(args->pCreateInfo->pNext, VK_STRUCTURE_TYPE_SEMAPHORE_TYPE_CREATE_INFO);
    *semaphore =
        (struct vt_semaphore){*args->pSemaphore, call->device, 1,
                              .is_timeline = type && type->semaphoreType == VK_SEMAPHORE_TYPE_TIMELINE};
    *args->pSemaphore = (VkSemaphore)(uintptr_t)semaphore;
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

/* The guest sends this only for values that have been reached, and the main ring must not stall on others. */
void vt_run_WaitSemaphores(struct vt_call *call, struct vt_args_WaitSemaphores *args)
{
    VkSemaphore *semaphores = (VkSemaphore *)args->pWaitInfo->pSemaphores;
    for (uint32_t i = 0; i < args->pWaitInfo->semaphoreCount; i++)
        semaphores[i] = vt_semaphore_of(semaphores[i])->handle;
    args->timeout = VT_MIN(args->timeout, 1000 * VT_MS);
    vt_call_driver(call, args);
}
