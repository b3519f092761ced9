/* VK_KHR_pipeline_binary, whose calls are taken apart into shapes that the wire has. */
#include "guest/vulkan/core/object.h"

#ifdef VK_KHR_pipeline_binary

static VtPipelineSource source_of(const VkPipelineCreateInfoKHR *info)
{
    const void *chain = info ? info->pNext : NULL;
    return (VtPipelineSource){vt_find_struct(chain, VK_STRUCTURE_TYPE_GRAPHICS_PIPELINE_CREATE_INFO),
                              vt_find_struct(chain, VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_CREATE_INFO),
                              vt_find_struct(chain, VK_STRUCTURE_TYPE_RAY_TRACING_PIPELINE_CREATE_INFO_KHR)};
}

VKAPI_ATTR VkResult VKAPI_CALL vt_GetPipelineKeyKHR(VkDevice device,
                                                    const VkPipelineCreateInfoKHR *pPipelineCreateInfo,
                                                    VkPipelineBinaryKeyKHR *pPipelineKey)
{
    const VtPipelineSource source = source_of(pPipelineCreateInfo);
    return vt_wire_GetPipelineKey(device, &source, pPipelineKey);
}

VKAPI_ATTR VkResult VKAPI_CALL vt_CreatePipelineBinariesKHR(VkDevice device,
                                                            const VkPipelineBinaryCreateInfoKHR *pCreateInfo,
                                                            const VkAllocationCallbacks *pAllocator,
                                                            VkPipelineBinaryHandlesInfoKHR *pBinaries)
{
    const VtPipelineSource source = source_of(pCreateInfo->pPipelineCreateInfo);
    VkPipelineBinaryKHR *handles = pBinaries->pPipelineBinaries;
    uint32_t total = 0;
    VkResult result = vt_wire_CountPipelineBinaries(device, pCreateInfo, &source, &total);
    pBinaries->pipelineBinaryCount = handles ? VT_MIN(pBinaries->pipelineBinaryCount, total) : total;
    if (result != VK_SUCCESS || !handles)
        return result;
    if (pBinaries->pipelineBinaryCount)
        result = vt_wire_CreatePipelineBinaries(device, pCreateInfo, &source, pBinaries->pipelineBinaryCount,
                                                handles);
    return result == VK_SUCCESS && pBinaries->pipelineBinaryCount < total ? VK_INCOMPLETE : result;
}

/* Unlike other lists, this one tells its whole size when the room is too small. */
VKAPI_ATTR VkResult VKAPI_CALL vt_GetPipelineBinaryDataKHR(VkDevice device,
                                                           const VkPipelineBinaryDataInfoKHR *pInfo,
                                                           VkPipelineBinaryKeyKHR *pPipelineBinaryKey,
                                                           size_t *pPipelineBinaryDataSize,
                                                           void *pPipelineBinaryData)
{
    size_t room = pPipelineBinaryData ? *pPipelineBinaryDataSize : 0;
    VkResult result =
        vt_wire_GetPipelineBinaryDataKHR(device, pInfo, pPipelineBinaryKey, pPipelineBinaryDataSize, NULL);
    if (result != VK_SUCCESS || !pPipelineBinaryData)
        return result;
    if (room < *pPipelineBinaryDataSize)
        return VK_ERROR_NOT_ENOUGH_SPACE_KHR;
    return vt_wire_GetPipelineBinaryDataKHR(device, pInfo, pPipelineBinaryKey, pPipelineBinaryDataSize,
                                            pPipelineBinaryData);
}

#endif
