/* The bytes of compiled pipelines: caches, and VK_KHR_pipeline_binary, whose calls the guest has taken apart.
 */
#include "host/worker/core/call.h"
#include "host/worker/core/logical_device.h"

/* Success means a whole header. Mesa 26.2's lavapipe writes one, and counts 20 bytes of it. */
void vt_run_GetPipelineCacheData(struct vt_call *call, struct vt_args_GetPipelineCacheData *args)
{
    const size_t header_size = sizeof(VkPipelineCacheHeaderVersionOne);
    const bool has_room = args->pData && *args->pDataSize >= header_size;
    vt_call_driver(call, args);
    if (has_room && args->result == VK_SUCCESS && *args->pDataSize)
        *args->pDataSize = VT_MAX(*args->pDataSize, header_size);
}

#ifdef VK_KHR_pipeline_binary

/* NULL for no pipeline. */
static const VkPipelineCreateInfoKHR *describe(const VtPipelineSource *source, VkPipelineCreateInfoKHR *room)
{
    *room = (VkPipelineCreateInfoKHR){VK_STRUCTURE_TYPE_PIPELINE_CREATE_INFO_KHR, (void *)source->pGraphics};
    room->pNext = room->pNext ? room->pNext : (void *)source->pCompute;
    room->pNext = room->pNext ? room->pNext : (void *)source->pRayTracing;
    return room->pNext ? room : NULL;
}

void vt_run_GetPipelineKey(struct vt_call *call, struct vt_args_GetPipelineKey *args)
{
    VkPipelineCreateInfoKHR room;
    PFN_vkGetPipelineKeyKHR get = (PFN_vkGetPipelineKeyKHR)vt_call_find(call, "vkGetPipelineKeyKHR");
    if (get)
        args->result = get(args->device, describe(args->pSource, &room), args->pKey);
}

static VkResult create(struct vt_call *call, VkPipelineBinaryCreateInfoKHR info,
                       const VtPipelineSource *source, uint32_t *count, VkPipelineBinaryKHR *binaries)
{
    VkPipelineCreateInfoKHR room;
    VkPipelineBinaryHandlesInfoKHR handles = {VK_STRUCTURE_TYPE_PIPELINE_BINARY_HANDLES_INFO_KHR, NULL,
                                              *count, binaries};
    PFN_vkCreatePipelineBinariesKHR run =
        (PFN_vkCreatePipelineBinariesKHR)vt_call_find(call, "vkCreatePipelineBinariesKHR");
    info.pPipelineCreateInfo = describe(source, &room);
    if (!run)
        return VK_ERROR_UNKNOWN;
    if (!!info.pKeysAndDataInfo + !!info.pipeline + !!info.pPipelineCreateInfo != 1) {
        vt_call_fail(call, "it needs one of data, a pipeline and a pipeline's description");
        return VK_ERROR_UNKNOWN;
    }
    VkResult result = run(call->device->handle, &info, NULL, &handles);
    *count = handles.pipelineBinaryCount;
    return result;
}

void vt_run_CountPipelineBinaries(struct vt_call *call, struct vt_args_CountPipelineBinaries *args)
{
    args->result = create(call, *args->pCreateInfo, args->pSource, args->pTotal, NULL);
}

void vt_run_CreatePipelineBinaries(struct vt_call *call, struct vt_args_CreatePipelineBinaries *args)
{
    uint32_t count = args->createInfoCount;
    if (count)
        args->result = create(call, *args->pCreateInfo, args->pSource, &count,
                              memset(args->pBinaries, 0, count * sizeof(VkPipelineBinaryKHR)));
}

#endif
