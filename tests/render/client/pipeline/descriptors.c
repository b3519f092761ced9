/* Every way to get descriptors to a shader, and the life of sets and pools. */
#include "tests/render/client/support/gather.h"

static const struct gather_options plain = {.block_type = VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER};
static const struct gather_options inlined = {.block_type = VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK};

static void descriptor_writes(const struct vt_gpu *gpu)
{
    gather_by_writes(gpu, plain);
    gather_by_writes(gpu, inlined);
}

static void dynamic_offsets_and_immutable_samplers(const struct vt_gpu *gpu)
{
    gather_by_writes(gpu, (struct gather_options){.block_type = VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER_DYNAMIC,
                                                  .immutable_sampler = true});
}

static void descriptor_copies(const struct vt_gpu *gpu)
{
    struct gather gather;
    gather_init(&gather, gpu, plain);
    VkDescriptorSet copy = vt_gpu_allocate_set(gpu, gather.pool, gather.set_layout);
    VkCopyDescriptorSet copies[GATHER_BINDINGS];
    for (uint32_t i = 0; i < GATHER_BINDINGS; i++) {
        copies[i] = (VkCopyDescriptorSet){
            .sType = VK_STRUCTURE_TYPE_COPY_DESCRIPTOR_SET,
            .srcSet = gather.set,
            .srcBinding = i,
            .dstSet = copy,
            .dstBinding = i,
            .descriptorCount = gather.writes[i].descriptorCount,
        };
    }
    vkUpdateDescriptorSets(gpu->device, GATHER_BINDINGS, gather.writes, GATHER_BINDINGS, copies);
    gather_check_set(&gather, copy);
    gather_fini(&gather);
}

/* The guest joins such calls. A round's last one decides, and the rounds end all over the ring. */
static void single_writes_keep_their_order(const struct vt_gpu *gpu)
{
    struct gather gather;
    gather_init(&gather, gpu, inlined);
    const VkDescriptorBufferInfo swapped[] = {gather.pair[1], gather.pair[0]};
    VkWriteDescriptorSet wrong = gather.writes[GATHER_PAIR];
    wrong.pBufferInfo = swapped;
    for (uint32_t round = 0; round < 40; round++) {
        for (uint32_t i = 0; i < 13 * round; i++)
            vkUpdateDescriptorSets(gpu->device, 1, &wrong, 0, NULL);
        for (uint32_t i = 0; i < GATHER_BINDINGS; i++)
            vkUpdateDescriptorSets(gpu->device, 1, &gather.writes[(round + i) % GATHER_BINDINGS], 0, NULL);
        gather_check_set(&gather, gather.set);
    }
    gather_fini(&gather);
}

static void update_templates(const struct vt_gpu *gpu)
{
    gather_by_template(gpu, plain);
}

static void update_templates_with_inline_blocks(const struct vt_gpu *gpu)
{
    gather_by_template(gpu, inlined);
}

/* One entry begins within an inline block and the other within an array. */
static void partial_update_templates(const struct vt_gpu *gpu)
{
    struct gather gather;
    gather_init(&gather, gpu, inlined);
    const struct patch {
        VkDescriptorBufferInfo second;
        uint32_t last_word;
    } patch = {gather.pair[1], gather.data.inline_block[3]};
    gather.pair[1] = gather.pair[0];
    gather.data.inline_block[3] = 0;
    vkUpdateDescriptorSets(gpu->device, GATHER_BINDINGS, gather.writes, 0, NULL);

    const VkDescriptorUpdateTemplateEntry entries[] = {
        {GATHER_BLOCK, 12, 4, inlined.block_type, offsetof(struct patch, last_word)},
        {GATHER_PAIR, 1, 1, VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER, offsetof(struct patch, second)},
    };
    const VkDescriptorUpdateTemplateCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_DESCRIPTOR_UPDATE_TEMPLATE_CREATE_INFO,
        .descriptorUpdateEntryCount = VT_COUNT(entries),
        .pDescriptorUpdateEntries = entries,
        .descriptorSetLayout = gather.set_layout,
    };
    VkDescriptorUpdateTemplate template = VK_NULL_HANDLE;
    VT_CHECK(vkCreateDescriptorUpdateTemplate(gpu->device, &info, NULL, &template));
    vkUpdateDescriptorSetWithTemplate(gpu->device, gather.set, template, &patch);
    gather_check_set(&gather, gather.set);
    vkDestroyDescriptorUpdateTemplate(gpu->device, template, NULL);
    gather_fini(&gather);
}

static void push_descriptors(const struct vt_gpu *gpu)
{
    gather_by_push(gpu, plain);
}

static void push_descriptor_templates(const struct vt_gpu *gpu)
{
    gather_by_push_template(gpu, plain);
}

static void pools_are_freed_and_reset(const struct vt_gpu *gpu)
{
    struct gather gather;
    gather_init(&gather, gpu, plain);
    VkDescriptorUpdateTemplate template = gather_create_template(&gather);
    /* Far more sets than the pool holds at once. */
    for (uint32_t round = 0; round < 8; round++) {
        VkDescriptorSet set = vt_gpu_allocate_set(gpu, gather.pool, gather.set_layout);
        vkUpdateDescriptorSetWithTemplate(gpu->device, set, template, &gather.data);
        gather_check_set(&gather, set);
        if (round % 4 == 3)
            VT_CHECK(vkResetDescriptorPool(gpu->device, gather.pool, 0));
        else
            VT_CHECK(
                vkFreeDescriptorSets(gpu->device, gather.pool, 2, (VkDescriptorSet[]){VK_NULL_HANDLE, set}));
    }
    vkDestroyDescriptorUpdateTemplate(gpu->device, template, NULL);
    gather_fini(&gather);
}

/* A null buffer reads as zeros. */
static void null_descriptors(const struct vt_gpu *gpu)
{
    struct gather gather;
    gather_init(&gather, gpu, plain);
    gather.pair[1] = (VkDescriptorBufferInfo){VK_NULL_HANDLE, 0, VK_WHOLE_SIZE};
    gather.expected[1] = 0;
    vkUpdateDescriptorSets(gpu->device, GATHER_BINDINGS, gather.writes, 0, NULL);
    gather_check_set(&gather, gather.set);
    gather_fini(&gather);
}

static void layout_support(const struct vt_gpu *gpu)
{
    const VkDescriptorSetLayoutCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO,
        .bindingCount = 1,
        .pBindings = &(const VkDescriptorSetLayoutBinding){0, plain.block_type, 1, VK_SHADER_STAGE_ALL},
    };
    VkDescriptorSetLayoutSupport support = {VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_SUPPORT};
    vkGetDescriptorSetLayoutSupport(gpu->device, &info, &support);
    assert_int_equal(support.supported, VK_TRUE);
}

const struct render_case descriptors_cases[] = {
    RENDER_CASE(descriptor_writes, NULL),
    RENDER_CASE(dynamic_offsets_and_immutable_samplers, NULL),
    RENDER_CASE(descriptor_copies, NULL),
    RENDER_CASE(single_writes_keep_their_order, NULL),
    RENDER_CASE(update_templates, NULL),
    RENDER_CASE(update_templates_with_inline_blocks, NULL),
    RENDER_CASE(partial_update_templates, NULL),
    RENDER_CASE(push_descriptors, "VK_KHR_push_descriptor"),
    RENDER_CASE(push_descriptor_templates, "VK_KHR_push_descriptor"),
    RENDER_CASE(pools_are_freed_and_reset, NULL),
    RENDER_CASE(null_descriptors, "VK_EXT_robustness2"),
    RENDER_CASE(layout_support, NULL),
    {NULL},
};
