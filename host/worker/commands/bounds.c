/* Commands in which a driver would follow the guest's numbers past the end of a buffer of ours, or of a
 * fixed array of its own. */
#include <inttypes.h>

#include "host/worker/queue/backlog.h"
#include "protocol/codec/conditions.h"

/* The specification fixes it. */
#define GROUP_HANDLE_SIZE 32u

#define LIMIT(call, name) ((call)->worker->driver.properties.limits.name)

static void run_within(struct vt_call *call, void *args, uint64_t first, uint64_t count, uint64_t limit)
{
    if (vt_range_fits(first, count, limit))
        vt_call_driver(call, args);
    else
        vt_call_fail(call, "%" PRIu64 " from %" PRIu64 " on is past the end, at %" PRIu64, count, first,
                     limit);
}

#define RUN_WITHIN(name, first, count, limit)                                                                \
    void vt_run_##name(struct vt_call *call, struct vt_args_##name *args)                                    \
    {                                                                                                        \
        run_within(call, args, first, count, limit);                                                         \
    }

#define QUERY_COUNT (vt_call_object(call, VT_HANDLE_QueryPool)->as.query_pool.query_count)

/* clang-format off */
RUN_WITHIN(CmdPushConstants, args->offset, args->size, LIMIT(call, maxPushConstantsSize))
RUN_WITHIN(CmdSetViewport, args->firstViewport, args->viewportCount, LIMIT(call, maxViewports))
RUN_WITHIN(CmdSetScissor, args->firstScissor, args->scissorCount, LIMIT(call, maxViewports))
RUN_WITHIN(CmdSetViewportWithCount, 0, args->viewportCount, LIMIT(call, maxViewports))
RUN_WITHIN(CmdSetScissorWithCount, 0, args->scissorCount, LIMIT(call, maxViewports))
RUN_WITHIN(CmdBindVertexBuffers, args->firstBinding, args->bindingCount, LIMIT(call, maxVertexInputBindings))
RUN_WITHIN(CmdBindVertexBuffers2, args->firstBinding, args->bindingCount, LIMIT(call, maxVertexInputBindings))
RUN_WITHIN(CmdBindDescriptorSets, args->firstSet, args->descriptorSetCount, LIMIT(call, maxBoundDescriptorSets))
RUN_WITHIN(CmdPushDescriptorSetKHR, args->set, 1, LIMIT(call, maxBoundDescriptorSets))
RUN_WITHIN(CreatePipelineLayout, 0, args->pCreateInfo->setLayoutCount, LIMIT(call, maxBoundDescriptorSets))
RUN_WITHIN(CmdBeginRendering, 0, args->pRenderingInfo->colorAttachmentCount, LIMIT(call, maxColorAttachments))
RUN_WITHIN(CmdSetColorBlendEnableEXT, args->firstAttachment, args->attachmentCount, LIMIT(call, maxColorAttachments))
RUN_WITHIN(CmdSetColorBlendEquationEXT, args->firstAttachment, args->attachmentCount, LIMIT(call, maxColorAttachments))
RUN_WITHIN(CmdSetColorBlendAdvancedEXT, args->firstAttachment, args->attachmentCount, LIMIT(call, maxColorAttachments))
RUN_WITHIN(CmdSetColorWriteMaskEXT, args->firstAttachment, args->attachmentCount, LIMIT(call, maxColorAttachments))
RUN_WITHIN(CmdSetColorWriteEnableEXT, 0, args->attachmentCount, LIMIT(call, maxColorAttachments))
RUN_WITHIN(CmdBindDescriptorBuffersEXT, 0, args->bufferCount, call->worker->max_descriptor_buffers)
RUN_WITHIN(CmdBindDescriptorBufferEmbeddedSamplersEXT, args->set, 1, LIMIT(call, maxBoundDescriptorSets))
RUN_WITHIN(CmdSetViewportWScalingNV, args->firstViewport, args->viewportCount, LIMIT(call, maxViewports))
RUN_WITHIN(CmdSetViewportSwizzleNV, args->firstViewport, args->viewportCount, LIMIT(call, maxViewports))
RUN_WITHIN(CmdSetViewportShadingRatePaletteNV, args->firstViewport, args->viewportCount, LIMIT(call, maxViewports))
RUN_WITHIN(CmdSetExclusiveScissorNV, args->firstExclusiveScissor, args->exclusiveScissorCount,
           LIMIT(call, maxViewports))
#if VK_NV_SCISSOR_EXCLUSIVE_SPEC_VERSION >= 2
RUN_WITHIN(CmdSetExclusiveScissorEnableNV, args->firstExclusiveScissor, args->exclusiveScissorCount,
           LIMIT(call, maxViewports))
#endif
#ifdef VK_KHR_dynamic_rendering_local_read
RUN_WITHIN(CmdSetRenderingAttachmentLocationsKHR, 0, args->pLocationInfo->colorAttachmentCount,
           LIMIT(call, maxColorAttachments))
RUN_WITHIN(CmdSetRenderingInputAttachmentIndicesKHR, 0, args->pInputAttachmentIndexInfo->colorAttachmentCount,
           LIMIT(call, maxColorAttachments))
#endif
RUN_WITHIN(CmdBindTransformFeedbackBuffersEXT, args->firstBinding, args->bindingCount,
           call->worker->max_feedback_buffers)
RUN_WITHIN(CmdBeginTransformFeedbackEXT, args->firstCounterBuffer, args->counterBufferCount,
           call->worker->max_feedback_buffers)
RUN_WITHIN(CmdEndTransformFeedbackEXT, args->firstCounterBuffer, args->counterBufferCount,
           call->worker->max_feedback_buffers)
RUN_WITHIN(CmdSetDiscardRectangleEXT, args->firstDiscardRectangle, args->discardRectangleCount,
           call->worker->max_discard_rectangles)
RUN_WITHIN(CmdBeginQueryIndexedEXT, args->query, 1, QUERY_COUNT)
RUN_WITHIN(CmdEndQueryIndexedEXT, args->query, 1, QUERY_COUNT)
RUN_WITHIN(CmdWriteAccelerationStructuresPropertiesKHR, args->firstQuery, args->accelerationStructureCount, QUERY_COUNT)
RUN_WITHIN(ResetQueryPool, args->firstQuery, args->queryCount, QUERY_COUNT)
RUN_WITHIN(CmdResetQueryPool, args->firstQuery, args->queryCount, QUERY_COUNT)
RUN_WITHIN(CmdCopyQueryPoolResults, args->firstQuery, args->queryCount, QUERY_COUNT)
RUN_WITHIN(CmdBeginQuery, args->query, 1, QUERY_COUNT)
RUN_WITHIN(CmdEndQuery, args->query, 1, QUERY_COUNT)
RUN_WITHIN(CmdWriteTimestamp, args->query, 1, QUERY_COUNT)
RUN_WITHIN(CmdWriteTimestamp2, args->query, 1, QUERY_COUNT)
RUN_WITHIN(GetRayTracingShaderGroupHandlesKHR, 0, args->groupCount, args->dataSize / GROUP_HANDLE_SIZE)
#ifdef VK_KHR_maintenance6
RUN_WITHIN(CmdPushConstants2KHR, args->pPushConstantsInfo->offset, args->pPushConstantsInfo->size,
           LIMIT(call, maxPushConstantsSize))
RUN_WITHIN(CmdBindDescriptorSets2KHR, args->pBindDescriptorSetsInfo->firstSet,
           args->pBindDescriptorSetsInfo->descriptorSetCount, LIMIT(call, maxBoundDescriptorSets))
RUN_WITHIN(CmdPushDescriptorSet2KHR, args->pPushDescriptorSetInfo->set, 1, LIMIT(call, maxBoundDescriptorSets))
RUN_WITHIN(CmdBindDescriptorBufferEmbeddedSamplers2EXT, args->pBindDescriptorBufferEmbeddedSamplersInfo->set, 1,
           LIMIT(call, maxBoundDescriptorSets))
#endif
RUN_WITHIN(CmdWriteMicromapsPropertiesEXT, args->firstQuery, args->micromapCount, QUERY_COUNT)
#ifdef VK_EXT_descriptor_heap
RUN_WITHIN(CmdPushDataEXT, args->pPushDataInfo->offset, args->pPushDataInfo->data.size, call->worker->max_push_data)
#endif
#ifdef VK_KHR_device_address_commands
RUN_WITHIN(CmdBindVertexBuffers3KHR, args->firstBinding, args->bindingCount, LIMIT(call, maxVertexInputBindings))
RUN_WITHIN(CmdCopyQueryPoolResultsToMemoryKHR, args->firstQuery, args->queryCount, QUERY_COUNT)
RUN_WITHIN(CmdBindTransformFeedbackBuffers2EXT, args->firstBinding, args->bindingCount,
           call->worker->max_feedback_buffers)
RUN_WITHIN(CmdBeginTransformFeedback2EXT, args->firstCounterRange, args->counterRangeCount,
           call->worker->max_feedback_buffers)
RUN_WITHIN(CmdEndTransformFeedback2EXT, args->firstCounterRange, args->counterRangeCount,
           call->worker->max_feedback_buffers)
#endif
/* clang-format on */

#ifdef VK_EXT_device_generated_commands
void vt_run_CreateIndirectExecutionSetEXT(struct vt_call *call,
                                          struct vt_args_CreateIndirectExecutionSetEXT *args)
{
    const VkIndirectExecutionSetInfoEXT info = args->pCreateInfo->info;
    bool has_pipelines = args->pCreateInfo->type == VK_INDIRECT_EXECUTION_SET_INFO_TYPE_PIPELINES_EXT;
    uint32_t size = has_pipelines ? info.pPipelineInfo->maxPipelineCount : info.pShaderInfo->maxShaderCount;
    call->created[0]->as.execution_set_size = size;
    run_within(call, args, 0, has_pipelines ? 1 : info.pShaderInfo->shaderCount, size);
}

#define UPDATE_WITHIN(name)                                                                                  \
    void vt_run_##name(struct vt_call *call, struct vt_args_##name *args)                                    \
    {                                                                                                        \
        uint32_t last = 0;                                                                                   \
        for (uint32_t i = 0; i < args->executionSetWriteCount; i++)                                          \
            last = VT_MAX(last, args->pExecutionSetWrites[i].index);                                         \
        run_within(call, args, last, 1,                                                                      \
                   vt_call_object(call, VT_HANDLE_IndirectExecutionSetEXT)->as.execution_set_size);          \
    }

/* clang-format off */
UPDATE_WITHIN(UpdateIndirectExecutionSetPipelineEXT)
UPDATE_WITHIN(UpdateIndirectExecutionSetShaderEXT)
/* clang-format on */
#endif

static void set_buffer_offsets(struct vt_call *call, void *args, uint32_t first_set, uint32_t count,
                               const uint32_t *buffers)
{
    for (uint32_t i = 0; i < count; i++) {
        if (buffers[i] >= call->worker->max_descriptor_buffers) {
            vt_call_fail(call, "descriptor buffer %" PRIu32 " is past the device's limit", buffers[i]);
            return;
        }
    }
    run_within(call, args, first_set, count, LIMIT(call, maxBoundDescriptorSets));
}

void vt_run_CmdSetDescriptorBufferOffsetsEXT(struct vt_call *call,
                                             struct vt_args_CmdSetDescriptorBufferOffsetsEXT *args)
{
    set_buffer_offsets(call, args, args->firstSet, args->setCount, args->pBufferIndices);
}

#ifdef VK_KHR_maintenance6
void vt_run_CmdSetDescriptorBufferOffsets2EXT(struct vt_call *call,
                                              struct vt_args_CmdSetDescriptorBufferOffsets2EXT *args)
{
    const VkSetDescriptorBufferOffsetsInfoEXT *info = args->pSetDescriptorBufferOffsetsInfo;
    set_buffer_offsets(call, args, info->firstSet, info->setCount, info->pBufferIndices);
}
#endif

#ifdef VK_EXT_shader_object
void vt_run_CreateShadersEXT(struct vt_call *call, struct vt_args_CreateShadersEXT *args)
{
    uint32_t most = 0;
    for (uint32_t i = 0; i < args->createInfoCount; i++)
        most = VT_MAX(most, args->pCreateInfos[i].setLayoutCount);
    run_within(call, args, 0, most, LIMIT(call, maxBoundDescriptorSets));
}
#endif

void vt_run_CreateQueryPool(struct vt_call *call, struct vt_args_CreateQueryPool *args)
{
    const VkQueryPoolCreateInfo *info = args->pCreateInfo;
    uint32_t value_count = vt_query_value_count(info);
    call->created[0]->as.query_pool.query_count = info->queryCount;
    call->created[0]->as.query_pool.value_count = value_count;
    if (value_count || info->queryType == VK_QUERY_TYPE_PIPELINE_STATISTICS)
        vt_call_driver(call, args);
    else
        vt_call_fail(call, "query type %d is not one of the device's", info->queryType);
}

/* Drivers write each query's results without looking at dataSize. */
void vt_run_GetQueryPoolResults(struct vt_call *call, struct vt_args_GetQueryPoolResults *args)
{
    const VkQueryResultFlags known = VK_QUERY_RESULT_64_BIT | VK_QUERY_RESULT_WAIT_BIT |
                                     VK_QUERY_RESULT_WITH_AVAILABILITY_BIT | VK_QUERY_RESULT_PARTIAL_BIT;
    uint64_t word = args->flags & VK_QUERY_RESULT_64_BIT ? sizeof(uint64_t) : sizeof(uint32_t);
    uint64_t value_count = vt_call_object(call, VT_HANDLE_QueryPool)->as.query_pool.value_count;
    if (call->worker->driver.quirks & VT_QUIRK_SUBMIT_BEFORE_QUERIES)
        vt_backlog_await(call->device);
    if ((args->flags & ~known) || args->stride != (value_count + 1) * word ||
        args->dataSize != args->queryCount * args->stride)
        vt_call_fail(call, "its flags, stride and size disagree with the pool");
    else
        run_within(call, args, args->firstQuery, args->queryCount, QUERY_COUNT);
}

/* Drivers write a whole descriptor without looking at dataSize. */
void vt_run_GetDescriptorEXT(struct vt_call *call, struct vt_args_GetDescriptorEXT *args)
{
    uint64_t room[VT_MAX_DESCRIPTOR_SIZE / sizeof(uint64_t)] = {0};
    struct vt_args_GetDescriptorEXT roomy = {args->device, args->pDescriptorInfo, args->dataSize, room};
    run_within(call, &roomy, 0, args->dataSize, sizeof(room));
    vt_copy(args->pDescriptor, room, VT_MIN(args->dataSize, sizeof(room)));
}

/* The host's own clocks are not the guest's to read. */
void vt_run_GetCalibratedTimestampsEXT(struct vt_call *call, struct vt_args_GetCalibratedTimestampsEXT *args)
{
    if (args->timestampCount == 1 && args->pTimestampInfos->timeDomain == VK_TIME_DOMAIN_DEVICE_EXT)
        vt_call_driver(call, args);
    else
        vt_call_fail(call, "only the device's clock can be read");
}

void vt_run_CmdBuildAccelerationStructures(struct vt_call *call,
                                           struct vt_args_CmdBuildAccelerationStructures *args)
{
    const VkAccelerationStructureBuildRangeInfoKHR **ranges =
        vt_arena_take(&call->arena, args->infoCount, sizeof(*ranges));
    uint64_t used = 0;
    for (uint32_t i = 0; ranges && i < args->infoCount && used <= args->rangeCount; i++) {
        ranges[i] = used ? args->pRanges + used : args->pRanges;
        if (vt_builds_micromap(&args->pInfos[i]))
            ranges[i] = NULL;
        used += args->pInfos[i].geometryCount;
    }
    if (!call->device->build_structures)
        vt_call_fail(call, "VK_KHR_acceleration_structure is not enabled");
    else if (!ranges || used != args->rangeCount)
        vt_call_fail(call, "rangeCount disagrees with the geometries");
    else
        call->device->build_structures(args->commandBuffer, args->infoCount, args->pInfos, ranges);
}
