/* Pipelines, where the guest has more to do than to forward them. */
#include "guest/vulkan/core/object.h"
#include "guest/vulkan/pipeline/ignored.h"

/* Feedback is an output inside an input chain. A driver may always report that it has none. */
static void clear_feedback(const void *chain)
{
    const VkPipelineCreationFeedbackCreateInfo *feedback =
        vt_find_struct(chain, VK_STRUCTURE_TYPE_PIPELINE_CREATION_FEEDBACK_CREATE_INFO);
    if (!feedback)
        return;
    *feedback->pPipelineCreationFeedback = (VkPipelineCreationFeedback){0};
    for (uint32_t i = 0; i < feedback->pipelineStageCreationFeedbackCount; i++)
        feedback->pPipelineStageCreationFeedbacks[i] = (VkPipelineCreationFeedback){0};
}

VKAPI_ATTR VkResult VKAPI_CALL vt_CreateGraphicsPipelines(VkDevice device, VkPipelineCache pipelineCache,
                                                          uint32_t createInfoCount,
                                                          const VkGraphicsPipelineCreateInfo *pCreateInfos,
                                                          const VkAllocationCallbacks *pAllocator,
                                                          VkPipeline *pPipelines)
{
    struct vt_context *context = vt_context_of(device);
    VkResult result = vt_wire_CreateGraphicsPipelines(device, pipelineCache, createInfoCount, pCreateInfos,
                                                      NULL, pPipelines);
    for (uint32_t i = 0; i < createInfoCount; i++) {
        clear_feedback(pCreateInfos[i].pNext);
        if (pPipelines[i])
            vt_slot_of(context, pPipelines[i])->as.pipeline_discards =
                vt_pipeline_discards(context, &pCreateInfos[i]);
    }
    return result;
}

VKAPI_ATTR VkResult VKAPI_CALL vt_CreateComputePipelines(VkDevice device, VkPipelineCache pipelineCache,
                                                         uint32_t createInfoCount,
                                                         const VkComputePipelineCreateInfo *pCreateInfos,
                                                         const VkAllocationCallbacks *pAllocator,
                                                         VkPipeline *pPipelines)
{
    for (uint32_t i = 0; i < createInfoCount; i++)
        clear_feedback(pCreateInfos[i].pNext);
    return vt_wire_CreateComputePipelines(device, pipelineCache, createInfoCount, pCreateInfos, NULL,
                                          pPipelines);
}

VKAPI_ATTR VkResult VKAPI_CALL vt_CreateRayTracingPipelinesKHR(
    VkDevice device, VkDeferredOperationKHR deferredOperation, VkPipelineCache pipelineCache,
    uint32_t createInfoCount, const VkRayTracingPipelineCreateInfoKHR *pCreateInfos,
    const VkAllocationCallbacks *pAllocator, VkPipeline *pPipelines)
{
    for (uint32_t i = 0; i < createInfoCount; i++)
        clear_feedback(pCreateInfos[i].pNext);
    VkResult result = vt_wire_CreateRayTracingPipelinesKHR(device, VK_NULL_HANDLE, pipelineCache,
                                                           createInfoCount, pCreateInfos, NULL, pPipelines);
    return result == VK_SUCCESS && deferredOperation ? VK_OPERATION_NOT_DEFERRED_KHR : result;
}

/* The host's compiler keeps its intermediate forms to itself, as a driver may. */
VKAPI_ATTR VkResult VKAPI_CALL vt_GetPipelineExecutableInternalRepresentationsKHR(
    VkDevice device, const VkPipelineExecutableInfoKHR *pExecutableInfo,
    uint32_t *pInternalRepresentationCount,
    VkPipelineExecutableInternalRepresentationKHR *pInternalRepresentations)
{
    *pInternalRepresentationCount = 0;
    return VK_SUCCESS;
}
