/* Sets up gather.comp, fills its descriptors and checks what it read. */
#include "tests/render/client/support/gather.h"

#define SOURCE_BASE 1000u  /* word i of the source buffer is this plus i */
#define SLOT UINT64_C(256) /* a multiple of every offset alignment */
#define SLOT_WORDS 64u
#define LEFT_TEXEL 71u
#define RIGHT_TEXEL 72u

static const uint32_t gather_comp[] = {
#include "gather.comp.inc"
};

static const uint32_t expected[GATHER_WORDS] = {
    SOURCE_BASE,
    SOURCE_BASE + SLOT_WORDS,
    RIGHT_TEXEL,
    LEFT_TEXEL,
    RIGHT_TEXEL,
    SOURCE_BASE + 2 * SLOT_WORDS + 1,
    SOURCE_BASE + 2 * SLOT_WORDS + 2,
    SOURCE_BASE + 3 * SLOT_WORDS,
    SOURCE_BASE + 3 * SLOT_WORDS + 3,
};

/* The block's row is completed by describe_binding(). */
static const VkDescriptorUpdateTemplateEntry entries[GATHER_BINDINGS] = {
    {GATHER_RESULTS, 0, 1, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, offsetof(struct gather_data, results)},
    {GATHER_PAIR, 0, 2, VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER, offsetof(struct gather_data, pair[0].info),
     offsetof(struct gather_data, pair[1]) - offsetof(struct gather_data, pair[0])},
    {GATHER_COMBINED, 0, 1, VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER,
     offsetof(struct gather_data, combined)},
    {GATHER_SAMPLED, 0, 1, VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE, offsetof(struct gather_data, sampled)},
    {GATHER_SAMPLER, 0, 1, VK_DESCRIPTOR_TYPE_SAMPLER, offsetof(struct gather_data, sampler)},
    {GATHER_STORAGE, 0, 1, VK_DESCRIPTOR_TYPE_STORAGE_IMAGE, offsetof(struct gather_data, storage)},
    {GATHER_UNIFORM_TEXELS, 0, 1, VK_DESCRIPTOR_TYPE_UNIFORM_TEXEL_BUFFER,
     offsetof(struct gather_data, texels)},
    {GATHER_STORAGE_TEXELS, 0, 1, VK_DESCRIPTOR_TYPE_STORAGE_TEXEL_BUFFER,
     offsetof(struct gather_data, texels)},
    {GATHER_BLOCK, 0, 1, VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER, offsetof(struct gather_data, block)},
};

static bool is_pushed(const struct gather *gather)
{
    return gather->options.flags & VK_DESCRIPTOR_SET_LAYOUT_CREATE_PUSH_DESCRIPTOR_BIT_KHR;
}

static bool is_dynamic(const struct gather *gather)
{
    return gather->options.block_type == VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER_DYNAMIC;
}

static VkDescriptorUpdateTemplateEntry describe_binding(const struct gather *gather, uint32_t binding)
{
    VkDescriptorUpdateTemplateEntry entry = entries[binding];
    if (binding == GATHER_BLOCK)
        entry.descriptorType = gather->options.block_type;
    if (entry.descriptorType == VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK) {
        entry.descriptorCount = sizeof(gather->data.inline_block);
        entry.offset = offsetof(struct gather_data, inline_block);
        entry.stride = gather->options.poisoned ? 0x7fff0000 : 0;
    }
    return entry;
}

static void init_resources(struct gather *gather)
{
    const struct vt_gpu *gpu = gather->gpu;
    uint32_t words[4 * SLOT_WORDS];
    for (uint32_t i = 0; i < VT_COUNT(words); i++)
        words[i] = SOURCE_BASE + i;
    vt_buffer_init_from(&gather->source, gpu, words, sizeof(words),
                        VK_BUFFER_USAGE_UNIFORM_BUFFER_BIT | VK_BUFFER_USAGE_UNIFORM_TEXEL_BUFFER_BIT |
                            VK_BUFFER_USAGE_STORAGE_TEXEL_BUFFER_BIT);
    vt_buffer_init(&gather->results, gpu, sizeof(expected), VK_BUFFER_USAGE_STORAGE_BUFFER_BIT, VT_MAPPED);
    const VkBufferViewCreateInfo view = {
        .sType = VK_STRUCTURE_TYPE_BUFFER_VIEW_CREATE_INFO,
        .buffer = gather->source.handle,
        .format = VK_FORMAT_R32_UINT,
        .offset = 2 * SLOT,
        .range = SLOT,
    };
    VT_CHECK(vkCreateBufferView(gpu->device, &view, NULL, &gather->view));
    vt_image_init(&gather->image, gpu, (VkExtent2D){2, 1}, VK_FORMAT_R32_UINT,
                  VK_IMAGE_USAGE_SAMPLED_BIT | VK_IMAGE_USAGE_STORAGE_BIT);
    vt_image_write(&gather->image, gpu, (const uint32_t[]){LEFT_TEXEL, RIGHT_TEXEL});
    gather->clamping = vt_gpu_create_sampler(gpu, VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_EDGE);
    gather->repeating = vt_gpu_create_sampler(gpu, VK_SAMPLER_ADDRESS_MODE_REPEAT);
}

static void init_layout(struct gather *gather)
{
    const struct vt_gpu *gpu = gather->gpu;
    VkDescriptorSetLayoutBinding bindings[GATHER_BINDINGS];
    for (uint32_t i = 0; i < GATHER_BINDINGS; i++) {
        const VkDescriptorUpdateTemplateEntry entry = describe_binding(gather, i);
        bindings[i] = (VkDescriptorSetLayoutBinding){i, entry.descriptorType, entry.descriptorCount,
                                                     VK_SHADER_STAGE_COMPUTE_BIT};
        if (gather->options.poisoned && i != GATHER_COMBINED && i != GATHER_SAMPLER)
            bindings[i].pImmutableSamplers = unmapped_page();
    }
    if (gather->options.immutable_sampler)
        bindings[GATHER_COMBINED].pImmutableSamplers = &gather->clamping;
    gather->set_layout = vt_gpu_create_set_layout(gpu, gather->options.flags, bindings, GATHER_BINDINGS);
    gather->layout = vt_gpu_create_layout(gpu, gather->set_layout, 0);
    gather->pipeline = vt_gpu_create_compute(gpu, gather->layout, VT_SPIRV(gather_comp));
    if (!is_pushed(gather)) {
        gather->pool = vt_gpu_create_descriptor_pool(gpu, bindings, GATHER_BINDINGS, 2);
        gather->set = vt_gpu_allocate_set(gpu, gather->pool, gather->set_layout);
    } else if (gather->options.poisoned) {
        gather->set = GARBAGE_HANDLE;
    }
}

static void init_data(struct gather *gather)
{
    VkBuffer source = gather->source.handle;
    VkImageView view = gather->image.view;
    VkSampler no_sampler = gather->options.poisoned ? GARBAGE_HANDLE : VK_NULL_HANDLE;
    VkImageView no_view = gather->options.poisoned ? GARBAGE_HANDLE : VK_NULL_HANDLE;
    gather->data = (struct gather_data){
        .unrelated = UINT32_MAX,
        .results = {gather->results.handle, 0, VK_WHOLE_SIZE},
        .pair = {{UINT64_MAX, {source, 0, 16}}, {UINT64_MAX, {source, SLOT, 16}}},
        .combined = {gather->options.immutable_sampler ? no_sampler : gather->clamping, view,
                     VK_IMAGE_LAYOUT_GENERAL},
        .sampled = {no_sampler, view, VK_IMAGE_LAYOUT_GENERAL},
        .sampler = {gather->repeating, no_view},
        .storage = {no_sampler, view, VK_IMAGE_LAYOUT_GENERAL},
        .texels = gather->view,
        .block = {source, is_dynamic(gather) ? 2 * SLOT : 3 * SLOT, 16},
    };
    memcpy(gather->data.inline_block, (const char *)gather->source.data + 3 * SLOT, 16);
    gather->pair[0] = gather->data.pair[0].info;
    gather->pair[1] = gather->data.pair[1].info;
    gather->inline_write = (VkWriteDescriptorSetInlineUniformBlock){
        .sType = VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET_INLINE_UNIFORM_BLOCK,
        .dataSize = sizeof(gather->data.inline_block),
        .pData = gather->data.inline_block,
    };
}

static VkWriteDescriptorSet describe_write(const struct gather *gather, uint32_t binding)
{
    const VkDescriptorUpdateTemplateEntry entry = describe_binding(gather, binding);
    const void *unused = gather->options.poisoned ? unmapped_page() : NULL;
    const void *data = (const char *)&gather->data + entry.offset;
    VkWriteDescriptorSet write = {
        .sType = VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET,
        .dstSet = gather->set,
        .dstBinding = binding,
        .descriptorCount = entry.descriptorCount,
        .descriptorType = entry.descriptorType,
        .pImageInfo = unused,
        .pBufferInfo = unused,
        .pTexelBufferView = unused,
    };
    if (entry.descriptorType == VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK)
        write.pNext = &gather->inline_write;
    else if (binding >= GATHER_COMBINED && binding <= GATHER_STORAGE)
        write.pImageInfo = data;
    else if (binding == GATHER_UNIFORM_TEXELS || binding == GATHER_STORAGE_TEXELS)
        write.pTexelBufferView = data;
    else
        write.pBufferInfo = binding == GATHER_PAIR ? gather->pair : data;
    return write;
}

void gather_init(struct gather *gather, const struct vt_gpu *gpu, struct gather_options options)
{
    *gather = (struct gather){.gpu = gpu, .options = options};
    memcpy(gather->expected, expected, sizeof(expected));
    init_resources(gather);
    init_layout(gather);
    init_data(gather);
    for (uint32_t i = 0; i < GATHER_BINDINGS; i++)
        gather->writes[i] = describe_write(gather, i);
}

void gather_fini(struct gather *gather)
{
    VkDevice device = gather->gpu->device;
    vkDestroyDescriptorPool(device, gather->pool, NULL);
    vkDestroyPipeline(device, gather->pipeline, NULL);
    vkDestroyPipelineLayout(device, gather->layout, NULL);
    vkDestroyDescriptorSetLayout(device, gather->set_layout, NULL);
    vkDestroySampler(device, gather->repeating, NULL);
    vkDestroySampler(device, gather->clamping, NULL);
    vt_image_fini(&gather->image, gather->gpu);
    vkDestroyBufferView(device, gather->view, NULL);
    vt_buffer_fini(&gather->results, gather->gpu);
    vt_buffer_fini(&gather->source, gather->gpu);
}

VkDescriptorUpdateTemplate gather_create_template(const struct gather *gather)
{
    VkDescriptorUpdateTemplateEntry rows[GATHER_BINDINGS];
    for (uint32_t i = 0; i < GATHER_BINDINGS; i++)
        rows[i] = describe_binding(gather, i);
    const bool pushed = is_pushed(gather);
    const bool poisoned = gather->options.poisoned;
    const VkDescriptorUpdateTemplateCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_DESCRIPTOR_UPDATE_TEMPLATE_CREATE_INFO,
        .descriptorUpdateEntryCount = GATHER_BINDINGS,
        .pDescriptorUpdateEntries = rows,
        .templateType = pushed ? VK_DESCRIPTOR_UPDATE_TEMPLATE_TYPE_PUSH_DESCRIPTORS_KHR
                               : VK_DESCRIPTOR_UPDATE_TEMPLATE_TYPE_DESCRIPTOR_SET,
        .descriptorSetLayout = poisoned && pushed ? GARBAGE_HANDLE : gather->set_layout,
        .pipelineBindPoint = VK_PIPELINE_BIND_POINT_COMPUTE,
        .pipelineLayout = poisoned && !pushed ? GARBAGE_HANDLE : gather->layout,
    };
    VkDescriptorUpdateTemplate template = VK_NULL_HANDLE;
    VT_CHECK(vkCreateDescriptorUpdateTemplate(gather->gpu->device, &info, NULL, &template));
    return template;
}

void gather_finish(struct gather *gather, VkCommandBuffer commands)
{
    /* Whatever the descriptors were read from is the application's again. */
    memset(&gather->data, 0xee, sizeof(gather->data));
    memset(gather->results.data, 0, sizeof(expected));
    vkCmdDispatch(commands, 1, 1, 1);
    vt_gpu_run(gather->gpu, commands);
    const uint32_t *results = gather->results.data;
    for (size_t i = 0; i < VT_COUNT(expected); i++) {
        if (results[i] != gather->expected[i])
            fail_msg("the shader's result %zu is %u, not %u", i, results[i], gather->expected[i]);
    }
    init_data(gather);
}

VkCommandBuffer gather_begin(const struct gather *gather)
{
    VkCommandBuffer commands = vt_gpu_begin(gather->gpu);
    vkCmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_COMPUTE, gather->pipeline);
    return commands;
}

void gather_check_set(struct gather *gather, VkDescriptorSet set)
{
    VkCommandBuffer commands = gather_begin(gather);
    vkCmdBindDescriptorSets(commands, VK_PIPELINE_BIND_POINT_COMPUTE, gather->layout, 0, 1, &set,
                            is_dynamic(gather) ? 1 : 0, &(const uint32_t){SLOT});
    gather_finish(gather, commands);
}

void gather_by_writes(const struct vt_gpu *gpu, struct gather_options options)
{
    struct gather gather;
    gather_init(&gather, gpu, options);
    vkUpdateDescriptorSets(gpu->device, GATHER_BINDINGS, gather.writes, 0, NULL);
    gather_check_set(&gather, gather.set);
    gather_fini(&gather);
}

void gather_by_template(const struct vt_gpu *gpu, struct gather_options options)
{
    struct gather gather;
    gather_init(&gather, gpu, options);
    VkDescriptorUpdateTemplate template = gather_create_template(&gather);
    vkUpdateDescriptorSetWithTemplate(gpu->device, gather.set, template, &gather.data);
    vkDestroyDescriptorUpdateTemplate(gpu->device, template, NULL);
    gather_check_set(&gather, gather.set);
    gather_fini(&gather);
}

void gather_init_pushed(struct gather *gather, const struct vt_gpu *gpu, struct gather_options options)
{
    options.flags = VK_DESCRIPTOR_SET_LAYOUT_CREATE_PUSH_DESCRIPTOR_BIT_KHR;
    options.block_type = VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER;
    gather_init(gather, gpu, options);
}

void gather_by_push(const struct vt_gpu *gpu, struct gather_options options)
{
    struct gather gather;
    gather_init_pushed(&gather, gpu, options);
    VkCommandBuffer commands = gather_begin(&gather);
    VT_DEVICE_CALL(gpu, vkCmdPushDescriptorSetKHR, commands, VK_PIPELINE_BIND_POINT_COMPUTE, gather.layout, 0,
                   GATHER_BINDINGS, gather.writes);
    gather_finish(&gather, commands);
    gather_fini(&gather);
}

void gather_by_push_template(const struct vt_gpu *gpu, struct gather_options options)
{
    struct gather gather;
    gather_init_pushed(&gather, gpu, options);
    VkDescriptorUpdateTemplate template = gather_create_template(&gather);
    VkCommandBuffer commands = gather_begin(&gather);
    VT_DEVICE_CALL(gpu, vkCmdPushDescriptorSetWithTemplateKHR, commands, template, gather.layout, 0,
                   &gather.data);
    gather_finish(&gather, commands);
    vkDestroyDescriptorUpdateTemplate(gpu->device, template, NULL);
    gather_fini(&gather);
}
