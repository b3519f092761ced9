/* Creates and records the pipeline of store.h. */
#include "tests/async/store.h"

#include "tests/support/vulkan/pipelines.h"

static const uint32_t store_comp[] = {
#include "store.comp.inc"
};

void store_init(struct store *store, const struct device *device, uint32_t max_sets)
{
    const struct vt_gpu *gpu = device->queues;
    const VkDescriptorSetLayoutBinding binding = {0, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, 1,
                                                  VK_SHADER_STAGE_COMPUTE_BIT};
    store->device = device;
    store->set_layout = vt_gpu_create_set_layout(gpu, 0, &binding, 1);
    store->pool = vt_gpu_create_descriptor_pool(gpu, &binding, 1, max_sets);
    /* Debian 12's lavapipe crashes in vkCmdBeginQuery after constants for a stage that has no pipeline. */
    const VkPushConstantRange constants = {VK_SHADER_STAGE_COMPUTE_BIT, 0, sizeof(uint32_t)};
    const VkPipelineLayoutCreateInfo layout = {
        VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO, NULL, 0, 1, &store->set_layout, 1, &constants};
    VT_CHECK(vkCreatePipelineLayout(device->handle, &layout, NULL, &store->layout));
    store->pipeline = vt_gpu_create_compute(gpu, store->layout, VT_SPIRV(store_comp));
}

void store_fini(struct store *store)
{
    VkDevice device = store->device->handle;
    vkDestroyPipeline(device, store->pipeline, NULL);
    vkDestroyPipelineLayout(device, store->layout, NULL);
    vkDestroyDescriptorPool(device, store->pool, NULL);
    vkDestroyDescriptorSetLayout(device, store->set_layout, NULL);
}

VkResult store_allocate_set(const struct store *store, const struct vt_buffer *marker, VkDescriptorSet *set)
{
    const VkDescriptorSetAllocateInfo info = {VK_STRUCTURE_TYPE_DESCRIPTOR_SET_ALLOCATE_INFO, NULL,
                                              store->pool, 1, &store->set_layout};
    VkResult result = vkAllocateDescriptorSets(store->device->handle, &info, set);
    if (result != VK_SUCCESS)
        return result;
    const VkDescriptorBufferInfo buffer = {marker->handle, 0, VK_WHOLE_SIZE};
    const VkWriteDescriptorSet write = {
        VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET, .dstSet = *set, .descriptorCount = 1,
        .descriptorType = VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, .pBufferInfo = &buffer};
    vkUpdateDescriptorSets(store->device->handle, 1, &write, 0, NULL);
    return VK_SUCCESS;
}

void store_record(const struct store *store, VkCommandBuffer commands, VkDescriptorSet set, uint32_t value)
{
    vkCmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_COMPUTE, store->pipeline);
    vkCmdBindDescriptorSets(commands, VK_PIPELINE_BIND_POINT_COMPUTE, store->layout, 0, 1, &set, 0, NULL);
    vkCmdPushConstants(commands, store->layout, VK_SHADER_STAGE_COMPUTE_BIT, 0, sizeof(value), &value);
    vkCmdDispatch(commands, 1, 1, 1);
}
