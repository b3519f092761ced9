/* Rules of the specification that guest and host both apply, most of them for generator/rules.py. */
#pragma once

#include "protocol/util/util.h"

static inline bool vt_descriptor_has_sampler(VkDescriptorType type)
{
    return type == VK_DESCRIPTOR_TYPE_SAMPLER || type == VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER;
}

static inline bool vt_descriptor_has_image(VkDescriptorType type)
{
    return type == VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER || type == VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE ||
           type == VK_DESCRIPTOR_TYPE_STORAGE_IMAGE || type == VK_DESCRIPTOR_TYPE_INPUT_ATTACHMENT ||
           type == VK_DESCRIPTOR_TYPE_SAMPLE_WEIGHT_IMAGE_QCOM ||
           type == VK_DESCRIPTOR_TYPE_BLOCK_MATCH_IMAGE_QCOM;
}

static inline bool vt_descriptor_has_buffer(VkDescriptorType type)
{
    return type == VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER || type == VK_DESCRIPTOR_TYPE_STORAGE_BUFFER ||
           type == VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER_DYNAMIC ||
           type == VK_DESCRIPTOR_TYPE_STORAGE_BUFFER_DYNAMIC;
}

static inline bool vt_descriptor_has_texels(VkDescriptorType type)
{
    return type == VK_DESCRIPTOR_TYPE_UNIFORM_TEXEL_BUFFER || type == VK_DESCRIPTOR_TYPE_STORAGE_TEXEL_BUFFER;
}

/* How many values one query of a pool yields, not counting its availability. 0 for a type not carried. */
uint32_t vt_query_value_count(const VkQueryPoolCreateInfo *info);

/* Counts and indices that a driver would follow into memory of the decoder's. */
/* Or else the pipeline whose chain that is has binaries. */
bool vt_stages_have_code(const void *chain, const VkPipelineShaderStageCreateInfo *stages, uint32_t count);
#ifdef VK_KHR_pipeline_binary
bool vt_binary_keys_fit(const VkPipelineBinaryKeysAndDataKHR *binaries);
#endif
/* Such a build has neither ranges nor counts of primitives. */
bool vt_builds_micromap(const VkAccelerationStructureBuildGeometryInfoKHR *info);
bool vt_specialization_fits(const VkSpecializationInfo *info);
bool vt_descriptor_write_agrees(const VkWriteDescriptorSet *write);
bool vt_writes_have_sets(const VkWriteDescriptorSet *writes, uint32_t count);
bool vt_binding_flags_agree(const VkDescriptorSetLayoutCreateInfo *info);
bool vt_variable_counts_agree(const VkDescriptorSetAllocateInfo *info);
bool vt_render_pass_fits(const VkRenderPassCreateInfo *info);
bool vt_render_pass2_fits(const VkRenderPassCreateInfo2 *info);
