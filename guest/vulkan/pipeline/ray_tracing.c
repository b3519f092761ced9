/* Builds of acceleration structures, whose ranges travel in one array, and deferred operations. */
#include "guest/vulkan/core/object.h"

/* It cannot report a failed allocation, so it does not depend on the application's allocator. */
VKAPI_ATTR void VKAPI_CALL
vt_CmdBuildAccelerationStructuresKHR(VkCommandBuffer commandBuffer, uint32_t infoCount,
                                     const VkAccelerationStructureBuildGeometryInfoKHR *pInfos,
                                     const VkAccelerationStructureBuildRangeInfoKHR *const *ppBuildRangeInfos)
{
    uint32_t count = 0;
    for (uint32_t i = 0; i < infoCount; i++)
        count += pInfos[i].geometryCount;
    VkAccelerationStructureBuildRangeInfoKHR *ranges = calloc((size_t)count + 1, sizeof(*ranges));
    if (!ranges) {
        vt_context_lose(vt_context_of(commandBuffer), "the guest is out of memory");
        return;
    }
    for (uint32_t i = 0, at = 0; i < infoCount; at += pInfos[i++].geometryCount) {
        if (ppBuildRangeInfos && ppBuildRangeInfos[i])
            memcpy(ranges + at, ppBuildRangeInfos[i], pInfos[i].geometryCount * sizeof(*ranges));
    }
    vt_wire_CmdBuildAccelerationStructures(commandBuffer, infoCount, pInfos, count, ranges);
    free(ranges);
}

/* A driver may finish every operation at once instead of deferring it, and this one does. */

VKAPI_ATTR VkResult VKAPI_CALL vt_CreateDeferredOperationKHR(VkDevice device,
                                                             const VkAllocationCallbacks *pAllocator,
                                                             VkDeferredOperationKHR *pDeferredOperation)
{
    return vt_local_create(device, pAllocator, 0, pDeferredOperation);
}

VKAPI_ATTR void VKAPI_CALL vt_DestroyDeferredOperationKHR(VkDevice device, VkDeferredOperationKHR operation,
                                                          const VkAllocationCallbacks *pAllocator)
{
    vt_local_destroy(device, pAllocator, VT_ID(operation));
}

VKAPI_ATTR uint32_t VKAPI_CALL vt_GetDeferredOperationMaxConcurrencyKHR(VkDevice device,
                                                                        VkDeferredOperationKHR operation)
{
    return 0;
}

VKAPI_ATTR VkResult VKAPI_CALL vt_GetDeferredOperationResultKHR(VkDevice device,
                                                                VkDeferredOperationKHR operation)
{
    return VK_SUCCESS;
}

VKAPI_ATTR VkResult VKAPI_CALL vt_DeferredOperationJoinKHR(VkDevice device, VkDeferredOperationKHR operation)
{
    return VK_SUCCESS;
}
