/* Query pools, and the commands that change their queries. */
#include "guest/vulkan/command/query_pool.h"

#include "guest/vulkan/core/object.h"
#include "guest/vulkan/feedback/record.h"
#include "protocol/codec/conditions.h"

/* Feedback costs the GPU barriers, and a pool that is read once would lose more by its memory than it gains.
 */
#define READS_BEFORE_FEEDBACK 2u
#define MAX_FEEDBACK_QUERIES 65536u

/* Only the commands below may end its queries. */
static bool can_have_feedback(const VkQueryPoolCreateInfo *info)
{
    switch (info->queryType) {
    case VK_QUERY_TYPE_OCCLUSION:
    case VK_QUERY_TYPE_PIPELINE_STATISTICS:
    case VK_QUERY_TYPE_TIMESTAMP:
    case VK_QUERY_TYPE_TRANSFORM_FEEDBACK_STREAM_EXT:
    case VK_QUERY_TYPE_PRIMITIVES_GENERATED_EXT:
    case VK_QUERY_TYPE_MESH_PRIMITIVES_GENERATED_EXT:
        return info->queryCount <= MAX_FEEDBACK_QUERIES;
    default:
        return false;
    }
}

VKAPI_ATTR VkResult VKAPI_CALL vt_CreateQueryPool(VkDevice device, const VkQueryPoolCreateInfo *pCreateInfo,
                                                  const VkAllocationCallbacks *pAllocator,
                                                  VkQueryPool *pQueryPool)
{
    struct vt_query_pool *pool = vt_state_create(device, pAllocator, sizeof(*pool));
    if (!pool)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    pool->source.slot_count = pCreateInfo->queryCount;
    pool->source.result_words = vt_query_value_count(pCreateInfo) + 1;
    pool->reads_left = can_have_feedback(pCreateInfo) ? READS_BEFORE_FEEDBACK : 0;
    VkResult result = vt_wire_CreateQueryPool(device, pCreateInfo, NULL, pQueryPool);
    return vt_state_attach(device, pAllocator, pool, result, pQueryPool);
}

VKAPI_ATTR void VKAPI_CALL vt_DestroyQueryPool(VkDevice device, VkQueryPool queryPool,
                                               const VkAllocationCallbacks *pAllocator)
{
    if (!queryPool)
        return;
    struct vt_query_pool *pool = vt_state_of(device, queryPool);
    if (!vt_feedback_release((struct vt_device *)device, VT_ID(queryPool), queryPool))
        vt_wire_DestroyQueryPool(device, queryPool, NULL);
    vt_free(vt_object_allocator(device, pAllocator), pool);
}

VKAPI_ATTR void VKAPI_CALL vt_ResetQueryPool(VkDevice device, VkQueryPool queryPool, uint32_t firstQuery,
                                             uint32_t queryCount)
{
    struct vt_device *owner = (struct vt_device *)device;
    vt_feedback_await_copies(owner, vt_state_of(device, queryPool), firstQuery, queryCount);
    vt_feedback_lock(owner);
    vt_feedback_write(owner, vt_state_of(device, queryPool), firstQuery, queryCount, VT_FEEDBACK_RESET);
    vt_wire_ResetQueryPool(device, queryPool, firstQuery, queryCount);
    vt_feedback_unlock(owner);
}

VKAPI_ATTR void VKAPI_CALL vt_CmdResetQueryPool(VkCommandBuffer commandBuffer, VkQueryPool queryPool,
                                                uint32_t firstQuery, uint32_t queryCount)
{
    if (((struct vt_command_buffer *)commandBuffer)->feedback.has_pending_result)
        vt_feedback_flush(commandBuffer);
    vt_wire_CmdResetQueryPool(commandBuffer, queryPool, firstQuery, queryCount);
    vt_feedback_record_op(
        commandBuffer, (struct vt_feedback_op){VT_ID(queryPool), firstQuery, queryCount, VT_FEEDBACK_RESET});
}

/* The program may see its copy, and take the query for available. */
VKAPI_ATTR void VKAPI_CALL vt_CmdCopyQueryPoolResults(VkCommandBuffer commandBuffer, VkQueryPool queryPool,
                                                      uint32_t firstQuery, uint32_t queryCount,
                                                      VkBuffer dstBuffer, VkDeviceSize dstOffset,
                                                      VkDeviceSize stride, VkQueryResultFlags flags)
{
    vt_feedback_flush(commandBuffer);
    vt_wire_CmdCopyQueryPoolResults(commandBuffer, queryPool, firstQuery, queryCount, dstBuffer, dstOffset,
                                    stride, flags);
}

static void note_end(VkCommandBuffer commands, VkQueryPool pool, uint32_t query)
{
    vt_feedback_record_op(commands, (struct vt_feedback_op){VT_ID(pool), query, 1, VT_FEEDBACK_SET});
}

VKAPI_ATTR void VKAPI_CALL vt_CmdEndQuery(VkCommandBuffer commandBuffer, VkQueryPool queryPool,
                                          uint32_t query)
{
    vt_wire_CmdEndQuery(commandBuffer, queryPool, query);
    note_end(commandBuffer, queryPool, query);
}

VKAPI_ATTR void VKAPI_CALL vt_CmdEndQueryIndexedEXT(VkCommandBuffer commandBuffer, VkQueryPool queryPool,
                                                    uint32_t query, uint32_t index)
{
    vt_wire_CmdEndQueryIndexedEXT(commandBuffer, queryPool, query, index);
    note_end(commandBuffer, queryPool, query);
}

VKAPI_ATTR void VKAPI_CALL vt_CmdWriteTimestamp(VkCommandBuffer commandBuffer,
                                                VkPipelineStageFlagBits pipelineStage, VkQueryPool queryPool,
                                                uint32_t query)
{
    vt_wire_CmdWriteTimestamp(commandBuffer, pipelineStage, queryPool, query);
    note_end(commandBuffer, queryPool, query);
}

VKAPI_ATTR void VKAPI_CALL vt_CmdWriteTimestamp2(VkCommandBuffer commandBuffer, VkPipelineStageFlags2 stage,
                                                 VkQueryPool queryPool, uint32_t query)
{
    vt_wire_CmdWriteTimestamp2(commandBuffer, stage, queryPool, query);
    note_end(commandBuffer, queryPool, query);
}

VKAPI_ATTR void VKAPI_CALL vt_CmdWriteAccelerationStructuresPropertiesKHR(
    VkCommandBuffer commandBuffer, uint32_t accelerationStructureCount,
    const VkAccelerationStructureKHR *pAccelerationStructures, VkQueryType queryType, VkQueryPool queryPool,
    uint32_t firstQuery)
{
    vt_wire_CmdWriteAccelerationStructuresPropertiesKHR(
        commandBuffer, accelerationStructureCount, pAccelerationStructures, queryType, queryPool, firstQuery);
    vt_feedback_record_op(
        commandBuffer,
        (struct vt_feedback_op){VT_ID(queryPool), firstQuery, accelerationStructureCount, VT_FEEDBACK_SET});
}

VKAPI_ATTR void VKAPI_CALL vt_CmdWriteMicromapsPropertiesEXT(VkCommandBuffer commandBuffer,
                                                             uint32_t micromapCount,
                                                             const VkMicromapEXT *pMicromaps,
                                                             VkQueryType queryType, VkQueryPool queryPool,
                                                             uint32_t firstQuery)
{
    vt_wire_CmdWriteMicromapsPropertiesEXT(commandBuffer, micromapCount, pMicromaps, queryType, queryPool,
                                           firstQuery);
    vt_feedback_record_op(
        commandBuffer, (struct vt_feedback_op){VT_ID(queryPool), firstQuery, micromapCount, VT_FEEDBACK_SET});
}

#ifdef VK_KHR_device_address_commands
VKAPI_ATTR void VKAPI_CALL vt_CmdCopyQueryPoolResultsToMemoryKHR(
    VkCommandBuffer commandBuffer, VkQueryPool queryPool, uint32_t firstQuery, uint32_t queryCount,
    const VkStridedDeviceAddressRangeKHR *pDstRange, VkAddressCommandFlagsKHR dstFlags,
    VkQueryResultFlags queryResultFlags)
{
    vt_feedback_flush(commandBuffer);
    vt_wire_CmdCopyQueryPoolResultsToMemoryKHR(commandBuffer, queryPool, firstQuery, queryCount, pDstRange,
                                               dstFlags, queryResultFlags);
}
#endif
