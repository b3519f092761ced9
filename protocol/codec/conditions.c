/* Rules of the specification that guest and host both apply. */
#include "protocol/codec/conditions.h"

static bool has_code(const VkPipelineShaderStageCreateInfo *stage)
{
    return stage->module || vt_find_struct(stage->pNext, VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO) ||
           vt_find_struct(stage->pNext,
                          VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_MODULE_IDENTIFIER_CREATE_INFO_EXT);
}

bool vt_stages_have_code(const void *chain, const VkPipelineShaderStageCreateInfo *stages, uint32_t count)
{
#ifdef VK_KHR_pipeline_binary
    const VkPipelineBinaryInfoKHR *binaries =
        vt_find_struct(chain, VK_STRUCTURE_TYPE_PIPELINE_BINARY_INFO_KHR);
    if (binaries && binaries->binaryCount)
        return true;
#endif
    for (uint32_t i = 0; stages && i < count; i++) {
        if (!has_code(&stages[i]))
            return false;
    }
    return true;
}

#ifdef VK_KHR_pipeline_binary
bool vt_binary_keys_fit(const VkPipelineBinaryKeysAndDataKHR *binaries)
{
    for (uint32_t i = 0; i < binaries->binaryCount; i++) {
        if (binaries->pPipelineBinaryKeys[i].keySize > VK_MAX_PIPELINE_BINARY_KEY_SIZE_KHR)
            return false;
    }
    return true;
}
#endif

bool vt_builds_micromap(const VkAccelerationStructureBuildGeometryInfoKHR *info)
{
#ifdef VK_KHR_opacity_micromap
    return info->type == VK_ACCELERATION_STRUCTURE_TYPE_OPACITY_MICROMAP_KHR;
#else
    return false;
#endif
}

uint32_t vt_query_value_count(const VkQueryPoolCreateInfo *info)
{
    switch (info->queryType) {
    case VK_QUERY_TYPE_PIPELINE_STATISTICS:
        return (uint32_t)__builtin_popcount(info->pipelineStatistics);
    case VK_QUERY_TYPE_TRANSFORM_FEEDBACK_STREAM_EXT:
        return 2;
    case VK_QUERY_TYPE_OCCLUSION:
    case VK_QUERY_TYPE_TIMESTAMP:
    case VK_QUERY_TYPE_PRIMITIVES_GENERATED_EXT:
    case VK_QUERY_TYPE_MESH_PRIMITIVES_GENERATED_EXT:
    case VK_QUERY_TYPE_ACCELERATION_STRUCTURE_COMPACTED_SIZE_KHR:
    case VK_QUERY_TYPE_ACCELERATION_STRUCTURE_SERIALIZATION_SIZE_KHR:
    case VK_QUERY_TYPE_ACCELERATION_STRUCTURE_SERIALIZATION_BOTTOM_LEVEL_POINTERS_KHR:
    case VK_QUERY_TYPE_ACCELERATION_STRUCTURE_SIZE_KHR:
    case VK_QUERY_TYPE_MICROMAP_SERIALIZATION_SIZE_EXT:
    case VK_QUERY_TYPE_MICROMAP_COMPACTED_SIZE_EXT:
        return 1;
    default:
        return 0;
    }
}

bool vt_specialization_fits(const VkSpecializationInfo *info)
{
    for (uint32_t i = 0; i < info->mapEntryCount; i++) {
        if (!vt_range_fits(info->pMapEntries[i].offset, info->pMapEntries[i].size, info->dataSize))
            return false;
    }
    return true;
}

bool vt_descriptor_write_agrees(const VkWriteDescriptorSet *write)
{
    if (write->descriptorType == VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK) {
        const VkWriteDescriptorSetInlineUniformBlock *block =
            vt_find_struct(write->pNext, VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET_INLINE_UNIFORM_BLOCK);
        return block && block->dataSize == write->descriptorCount;
    }
    if (write->descriptorType == VK_DESCRIPTOR_TYPE_ACCELERATION_STRUCTURE_KHR) {
        const VkWriteDescriptorSetAccelerationStructureKHR *structures =
            vt_find_struct(write->pNext, VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET_ACCELERATION_STRUCTURE_KHR);
        return structures && structures->accelerationStructureCount == write->descriptorCount;
    }
    return !write->descriptorCount || write->pImageInfo || write->pBufferInfo || write->pTexelBufferView;
}

bool vt_writes_have_sets(const VkWriteDescriptorSet *writes, uint32_t count)
{
    for (uint32_t i = 0; i < count; i++) {
        if (!writes[i].dstSet)
            return false;
    }
    return true;
}

bool vt_binding_flags_agree(const VkDescriptorSetLayoutCreateInfo *info)
{
    const VkDescriptorSetLayoutBindingFlagsCreateInfo *flags =
        vt_find_struct(info->pNext, VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_BINDING_FLAGS_CREATE_INFO);
    return !flags || !flags->bindingCount || flags->bindingCount == info->bindingCount;
}

bool vt_variable_counts_agree(const VkDescriptorSetAllocateInfo *info)
{
    const VkDescriptorSetVariableDescriptorCountAllocateInfo *counts =
        vt_find_struct(info->pNext, VK_STRUCTURE_TYPE_DESCRIPTOR_SET_VARIABLE_DESCRIPTOR_COUNT_ALLOCATE_INFO);
    return !counts || !counts->descriptorSetCount || counts->descriptorSetCount == info->descriptorSetCount;
}

/* Whether the index in each of `count` elements is below `limit`, or is ~0: unused, or external. */
static bool indices_fit(const void *elements, uint32_t count, size_t stride, size_t offset, uint32_t limit)
{
    for (uint32_t i = 0; elements && i < count; i++) {
        uint32_t index = *(const uint32_t *)((const char *)elements + i * stride + offset);
        if (index >= limit && index != ~0u)
            return false;
    }
    return true;
}

#define INDICES_FIT(array, count, member, limit)                                                             \
    indices_fit(array, count, sizeof(*(array)), offsetof(__typeof__(*(array)), member), limit)

/* Both versions of the structures name their members alike. */
#define SUBPASS_FITS(subpass, limit)                                                                         \
    (INDICES_FIT((subpass).pInputAttachments, (subpass).inputAttachmentCount, attachment, limit) &&          \
     INDICES_FIT((subpass).pColorAttachments, (subpass).colorAttachmentCount, attachment, limit) &&          \
     INDICES_FIT((subpass).pResolveAttachments, (subpass).colorAttachmentCount, attachment, limit) &&        \
     INDICES_FIT((subpass).pDepthStencilAttachment, 1, attachment, limit))
#define DEPENDENCIES_FIT(info)                                                                               \
    (INDICES_FIT((info)->pDependencies, (info)->dependencyCount, srcSubpass, (info)->subpassCount) &&        \
     INDICES_FIT((info)->pDependencies, (info)->dependencyCount, dstSubpass, (info)->subpassCount))

bool vt_render_pass_fits(const VkRenderPassCreateInfo *info)
{
    for (uint32_t i = 0; i < info->subpassCount; i++) {
        if (!SUBPASS_FITS(info->pSubpasses[i], info->attachmentCount))
            return false;
    }
    const VkRenderPassMultiviewCreateInfo *views =
        vt_find_struct(info->pNext, VK_STRUCTURE_TYPE_RENDER_PASS_MULTIVIEW_CREATE_INFO);
    if (views && ((views->subpassCount && views->subpassCount != info->subpassCount) ||
                  (views->dependencyCount && views->dependencyCount != info->dependencyCount)))
        return false;
    const VkRenderPassInputAttachmentAspectCreateInfo *aspects =
        vt_find_struct(info->pNext, VK_STRUCTURE_TYPE_RENDER_PASS_INPUT_ATTACHMENT_ASPECT_CREATE_INFO);
    for (uint32_t i = 0; aspects && i < aspects->aspectReferenceCount; i++) {
        const VkInputAttachmentAspectReference *input = &aspects->pAspectReferences[i];
        if (input->subpass >= info->subpassCount ||
            input->inputAttachmentIndex >= info->pSubpasses[input->subpass].inputAttachmentCount)
            return false;
    }
    return DEPENDENCIES_FIT(info);
}

bool vt_render_pass2_fits(const VkRenderPassCreateInfo2 *info)
{
    for (uint32_t i = 0; i < info->subpassCount; i++) {
        const void *chain = info->pSubpasses[i].pNext;
        const VkSubpassDescriptionDepthStencilResolve *resolve =
            vt_find_struct(chain, VK_STRUCTURE_TYPE_SUBPASS_DESCRIPTION_DEPTH_STENCIL_RESOLVE);
        const VkFragmentShadingRateAttachmentInfoKHR *rate =
            vt_find_struct(chain, VK_STRUCTURE_TYPE_FRAGMENT_SHADING_RATE_ATTACHMENT_INFO_KHR);
        if (!SUBPASS_FITS(info->pSubpasses[i], info->attachmentCount) ||
            (resolve &&
             !INDICES_FIT(resolve->pDepthStencilResolveAttachment, 1, attachment, info->attachmentCount)) ||
            (rate &&
             !INDICES_FIT(rate->pFragmentShadingRateAttachment, 1, attachment, info->attachmentCount)))
            return false;
    }
    return DEPENDENCIES_FIT(info);
}
