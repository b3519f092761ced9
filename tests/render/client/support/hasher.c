/* Runs hash.comp and repeats its sums on the CPU. */
#include "tests/render/client/support/hasher.h"

static const uint32_t hash_comp[] = {
#include "hash.comp.inc"
};

struct vt_spirv hasher_shader(void)
{
    return VT_SPIRV(hash_comp);
}

void lone_set_init(struct lone_set *lone, const struct vt_gpu *gpu, VkWriteDescriptorSet write)
{
    const VkDescriptorSetLayoutBinding binding = {0, write.descriptorType, 1, VK_SHADER_STAGE_ALL};
    lone->layout = vt_gpu_create_set_layout(gpu, 0, &binding, 1);
    lone->pool = vt_gpu_create_descriptor_pool(gpu, &binding, 1, 1);
    lone->set = vt_gpu_allocate_set(gpu, lone->pool, lone->layout);
    write.sType = VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET;
    write.dstSet = lone->set;
    write.descriptorCount = 1;
    vkUpdateDescriptorSets(gpu->device, 1, &write, 0, NULL);
}

void lone_set_fini(struct lone_set *lone, const struct vt_gpu *gpu)
{
    vkDestroyDescriptorPool(gpu->device, lone->pool, NULL);
    vkDestroyDescriptorSetLayout(gpu->device, lone->layout, NULL);
}

void hasher_init(struct hasher *hasher, const struct vt_gpu *gpu)
{
    static const VkSpecializationMapEntry entry = {.constantID = 7, .size = sizeof(uint32_t)};
    *hasher = (struct hasher){
        .gpu = gpu,
        .multiplier = 2654435761U,
        .specialization = {1, &entry, sizeof(uint32_t), &hasher->multiplier},
    };
    vt_buffer_init(&hasher->words, gpu, sizeof(uint32_t[HASHER_WORDS]),
                   VK_BUFFER_USAGE_STORAGE_BUFFER_BIT | VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT, VT_MAPPED);
    const VkDescriptorBufferInfo range = {hasher->words.handle, 0, VK_WHOLE_SIZE};
    lone_set_init(
        &hasher->descriptors, gpu,
        (VkWriteDescriptorSet){.descriptorType = VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, .pBufferInfo = &range});
    hasher->layout = vt_gpu_create_layout(gpu, hasher->descriptors.layout, sizeof(uint32_t));
    hasher->info = (VkComputePipelineCreateInfo){
        .sType = VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_CREATE_INFO,
        .stage = vt_shader_stage(VK_SHADER_STAGE_COMPUTE_BIT, vt_gpu_create_shader(gpu, hasher_shader())),
        .layout = hasher->layout,
    };
    hasher->info.stage.pSpecializationInfo = &hasher->specialization;
}

void hasher_fini(struct hasher *hasher)
{
    const struct vt_gpu *gpu = hasher->gpu;
    vkDestroyShaderModule(gpu->device, hasher->info.stage.module, NULL);
    vkDestroyPipelineLayout(gpu->device, hasher->layout, NULL);
    lone_set_fini(&hasher->descriptors, gpu);
    vt_buffer_fini(&hasher->words, gpu);
}

VkPipeline hasher_create_pipeline(const struct hasher *hasher, VkPipelineCache cache)
{
    VkPipeline pipeline = VK_NULL_HANDLE;
    VT_CHECK(vkCreateComputePipelines(hasher->gpu->device, cache, 1, &hasher->info, NULL, &pipeline));
    return pipeline;
}

VkCommandBuffer hasher_begin(struct hasher *hasher, uint32_t seed)
{
    uint32_t *words = hasher->words.data;
    for (uint32_t i = 0; i < HASHER_WORDS; i++)
        words[i] = i;
    VkCommandBuffer commands = vt_gpu_begin(hasher->gpu);
    vkCmdBindDescriptorSets(commands, VK_PIPELINE_BIND_POINT_COMPUTE, hasher->layout, 0, 1,
                            &hasher->descriptors.set, 0, NULL);
    vkCmdPushConstants(commands, hasher->layout, VK_SHADER_STAGE_ALL, 0, sizeof(seed), &seed);
    return commands;
}

void hasher_finish(struct hasher *hasher, VkCommandBuffer commands, uint32_t seed)
{
    vt_gpu_run(hasher->gpu, commands);
    const uint32_t *words = hasher->words.data;
    for (uint32_t i = 0; i < HASHER_WORDS; i++) {
        uint32_t word = i * hasher->multiplier + seed;
        assert_int_equal(words[i], word ^ (word >> 15));
    }
}

void hasher_check_pipeline(struct hasher *hasher, VkPipeline pipeline)
{
    const uint32_t seed = 0x5eed;
    VkCommandBuffer commands = hasher_begin(hasher, seed);
    vkCmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_COMPUTE, pipeline);
    vkCmdDispatch(commands, HASHER_GROUPS, 1, 1);
    hasher_finish(hasher, commands, seed);
    vkDestroyPipeline(hasher->gpu->device, pipeline, NULL);
}
