/* Semaphores. The host has the real ones, for its queues to wait on. */
#include "guest/vulkan/core/object.h"
#include "guest/vulkan/external/handle_types.h"
#include "guest/vulkan/external/payload.h"
#include "guest/vulkan/external/shared_counter.h"
#include "guest/vulkan/sync/timeline.h"

static struct vt_payloads **payloads_of(struct vt_device *device, VkSemaphore semaphore)
{
    return &vt_slot_of(device->base.context, semaphore)->as.binary_semaphore.payloads;
}

static uint64_t *signal_of(struct vt_device *device, VkSemaphore semaphore)
{
    return &vt_slot_of(device->base.context, semaphore)->as.binary_semaphore.signal;
}

static bool is_timeline(struct vt_device *device, VkSemaphore semaphore)
{
    return vt_state_of(device, semaphore) != NULL;
}

void vt_semaphore_follow_wait(VkSemaphore semaphore, uint64_t value, struct vt_point point, bool is_own)
{
    struct vt_device *device = point.queue->device;
    if (is_timeline(device, semaphore)) {
        vt_timeline_follow_wait(semaphore, value, point);
        return;
    }
    const struct vt_point signal = vt_point_unpack(device, *signal_of(device, semaphore));
    if (!is_own || signal.queue != point.queue)
        vt_point_expose(signal);
}

bool vt_semaphore_follow_signal(VkSemaphore semaphore, uint64_t value, struct vt_point point)
{
    struct vt_device *device = point.queue->device;
    if (is_timeline(device, semaphore)) {
        vt_timeline_follow_signal(semaphore, value, point);
        return true;
    }
    *signal_of(device, semaphore) = vt_point_pack(point);
    return false;
}

void vt_semaphore_signal(struct vt_device *device, VkSemaphore semaphore)
{
    struct vt_payloads *payloads = *payloads_of(device, semaphore);
    if (vt_payloads_follow(payloads, (struct vt_point){0}))
        return;
    *signal_of(device, semaphore) = 0;
    vt_wire_PassSemaphore((VkDevice)device, semaphore);
}

/* What a wait does to the payload in effect. */
static void consume(struct vt_payloads *payloads, const struct vt_payload *active)
{
    if (active->kind == VT_PAYLOAD_COUNTER)
        vt_shared_counter_clear(active->counter);
    vt_payloads_drop_temporary(payloads);
}

void vt_semaphore_await_external(struct vt_device *device, VkSemaphore semaphore)
{
    struct vt_payloads *payloads = *payloads_of(device, semaphore);
    const struct vt_payload *active = vt_payloads_active(payloads);
    if (!active || vt_payload_await_submitted(device, active) == VK_ERROR_DEVICE_LOST)
        return;
    consume(payloads, active);
    vt_wire_PassSemaphore((VkDevice)device, semaphore);
}

void vt_semaphore_signal_external(struct vt_device *device, VkSemaphore semaphore, struct vt_point point)
{
    struct vt_payloads *payloads = *payloads_of(device, semaphore);
    if (vt_payloads_follow(payloads, point))
        vt_wire_RenewSemaphore((VkDevice)device, semaphore);
}

VKAPI_ATTR VkResult VKAPI_CALL
vt_ImportSemaphoreFdKHR(VkDevice device, const VkImportSemaphoreFdInfoKHR *pImportSemaphoreFdInfo)
{
    struct vt_device *self = (struct vt_device *)device;
    const VkImportSemaphoreFdInfoKHR *info = pImportSemaphoreFdInfo;
    const bool has_values = is_timeline(self, info->semaphore);
    if (!(info->handleType & vt_external_semaphore_types(self->physical, has_values)))
        return VK_ERROR_INVALID_EXTERNAL_HANDLE;
    if (has_values)
        return vt_timeline_import(self, info->semaphore, info->fd);
    return vt_payloads_import(self, payloads_of(self, info->semaphore),
                              info->handleType == VK_EXTERNAL_SEMAPHORE_HANDLE_TYPE_OPAQUE_FD_BIT,
                              info->flags & VK_SEMAPHORE_IMPORT_TEMPORARY_BIT, info->fd);
}

VKAPI_ATTR VkResult VKAPI_CALL vt_GetSemaphoreFdKHR(VkDevice device,
                                                    const VkSemaphoreGetFdInfoKHR *pGetFdInfo, int *pFd)
{
    struct vt_device *self = (struct vt_device *)device;
    if (is_timeline(self, pGetFdInfo->semaphore) &&
        (pGetFdInfo->handleType & vt_external_semaphore_types(self->physical, true)))
        return vt_timeline_export(self, pGetFdInfo->semaphore, pFd);
    struct vt_payloads *payloads = *payloads_of(self, pGetFdInfo->semaphore);
    if (!payloads || pGetFdInfo->handleType != VK_EXTERNAL_SEMAPHORE_HANDLE_TYPE_SYNC_FD_BIT)
        return vt_payloads_export_opaque(payloads, pFd);
    const struct vt_point signal = vt_point_unpack(self, *signal_of(self, pGetFdInfo->semaphore));
    VkResult result = vt_payloads_export_file(self, payloads, signal, pFd);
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
    const VkSemaphoreTypeCreateInfo *type =
        vt_find_struct(pCreateInfo->pNext, VK_STRUCTURE_TYPE_SEMAPHORE_TYPE_CREATE_INFO);
    if (type && type->semaphoreType == VK_SEMAPHORE_TYPE_TIMELINE)
        return vt_timeline_create(device, pCreateInfo, type->initialValue, pAllocator, pSemaphore);
    if (export && export->handleTypes)
        return create_exportable(self, pCreateInfo, export->handleTypes, pSemaphore);
    return vt_wire_CreateSemaphore(device, pCreateInfo, NULL, pSemaphore);
}

VKAPI_ATTR void VKAPI_CALL vt_DestroySemaphore(VkDevice device, VkSemaphore semaphore,
                                               const VkAllocationCallbacks *pAllocator)
{
    struct vt_device *self = (struct vt_device *)device;
    if (semaphore && is_timeline(self, semaphore))
        vt_timeline_fini(self, semaphore);
    if (semaphore)
        vt_payloads_destroy(self, *payloads_of(self, semaphore));
    vt_state_destroy(device, pAllocator, VT_ID(semaphore));
    vt_wire_DestroySemaphore(device, semaphore, NULL);
}
