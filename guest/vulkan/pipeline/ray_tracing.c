/* Acceleration structures, whose arrays of pointers are flattened for the wire, and deferred operations. */
#include "guest/vulkan/core/object.h"

/* A flat copy of some builds, in one allocation. */
struct flat_builds {
    VkAccelerationStructureBuildGeometryInfoKHR *infos;
    VkAccelerationStructureBuildRangeInfoKHR *ranges;
    uint32_t range_count;
};

/* Its callers cannot report a failed allocation, so it does not depend on the application's allocator. */
static bool flatten(struct vt_context *context, struct flat_builds *builds, uint32_t count,
                    const VkAccelerationStructureBuildGeometryInfoKHR *infos,
                    const VkAccelerationStructureBuildRangeInfoKHR *const *ranges)
{
    size_t total = 0;
    for (uint32_t i = 0; i < count; i++)
        total += infos[i].geometryCount;
    VkAccelerationStructureGeometryKHR *geometries;
    *builds = (struct flat_builds){
        malloc(count * sizeof(*infos) + total * (sizeof(*geometries) + sizeof(**ranges)) + 1)};
    if (!builds->infos) {
        vt_context_lose(context, "the guest is out of memory");
        return false;
    }
    geometries = (VkAccelerationStructureGeometryKHR *)(builds->infos + count);
    builds->ranges = (VkAccelerationStructureBuildRangeInfoKHR *)(geometries + total);
    for (uint32_t i = 0; i < count; i++) {
        builds->infos[i] = infos[i];
        builds->infos[i].pGeometries = geometries;
        for (uint32_t g = 0; g < infos[i].geometryCount; g++) {
            *geometries++ = infos[i].pGeometries ? infos[i].pGeometries[g] : *infos[i].ppGeometries[g];
            if (ranges)
                builds->ranges[builds->range_count++] = ranges[i][g];
        }
    }
    return true;
}

VKAPI_ATTR void VKAPI_CALL
vt_CmdBuildAccelerationStructuresKHR(VkCommandBuffer commandBuffer, uint32_t infoCount,
                                     const VkAccelerationStructureBuildGeometryInfoKHR *pInfos,
                                     const VkAccelerationStructureBuildRangeInfoKHR *const *ppBuildRangeInfos)
{
    struct flat_builds builds;
    if (flatten(vt_context_of(commandBuffer), &builds, infoCount, pInfos, ppBuildRangeInfos))
        vt_wire_CmdBuildAccelerationStructures(commandBuffer, infoCount, builds.infos, builds.range_count,
                                               builds.ranges);
    free(builds.infos);
}

VKAPI_ATTR void VKAPI_CALL vt_GetAccelerationStructureBuildSizesKHR(
    VkDevice device, VkAccelerationStructureBuildTypeKHR buildType,
    const VkAccelerationStructureBuildGeometryInfoKHR *pBuildInfo, const uint32_t *pMaxPrimitiveCounts,
    VkAccelerationStructureBuildSizesInfoKHR *pSizeInfo)
{
    struct flat_builds builds;
    if (flatten(vt_context_of(device), &builds, 1, pBuildInfo, NULL))
        vt_wire_GetAccelerationStructureBuildSizesKHR(device, buildType, builds.infos, pMaxPrimitiveCounts,
                                                      pSizeInfo);
    free(builds.infos);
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
