/* VK_EXT_device_generated_commands. */
#include "tests/render/client/support/hasher.h"

#ifdef VK_EXT_device_generated_commands

#define GENERATED_EXTENSIONS "VK_KHR_maintenance5", "VK_EXT_device_generated_commands"
#define SEED 0x5eedu

struct sequence {
    uint32_t pipeline;
    uint32_t seed;
    VkDispatchIndirectCommand dispatch;
};

/* A sequence that chooses one of two pipelines, of which the second hashes as the hasher expects. */
struct generator {
    struct hasher hasher;
    VkPipeline pipelines[2];
    struct vt_buffer sequence, scratch;
    VkGeneratedCommandsInfoEXT info;
};

static VkIndirectExecutionSetEXT create_set(struct generator *generator)
{
    struct hasher *hasher = &generator->hasher;
    const struct vt_gpu *gpu = hasher->gpu;
    const VkPipelineCreateFlags2CreateInfoKHR flags = {
        VK_STRUCTURE_TYPE_PIPELINE_CREATE_FLAGS_2_CREATE_INFO_KHR, NULL,
        VK_PIPELINE_CREATE_2_INDIRECT_BINDABLE_BIT_EXT};
    hasher->info.pNext = &flags;
    for (size_t i = 0; i < VT_COUNT(generator->pipelines); i++) {
        hasher->multiplier += 2;
        generator->pipelines[i] = hasher_create_pipeline(hasher, VK_NULL_HANDLE);
    }
    hasher->info.pNext = NULL;

    const VkIndirectExecutionSetPipelineInfoEXT pipelines = {
        VK_STRUCTURE_TYPE_INDIRECT_EXECUTION_SET_PIPELINE_INFO_EXT, NULL, generator->pipelines[0], 2};
    const VkIndirectExecutionSetCreateInfoEXT info = {
        VK_STRUCTURE_TYPE_INDIRECT_EXECUTION_SET_CREATE_INFO_EXT,
        NULL,
        VK_INDIRECT_EXECUTION_SET_INFO_TYPE_PIPELINES_EXT,
        {&pipelines}};
    const VkWriteIndirectExecutionSetPipelineEXT write = {
        VK_STRUCTURE_TYPE_WRITE_INDIRECT_EXECUTION_SET_PIPELINE_EXT, NULL, 1, generator->pipelines[1]};
    VkIndirectExecutionSetEXT set = VK_NULL_HANDLE;
    VT_CHECK(VT_DEVICE_CALL(gpu, vkCreateIndirectExecutionSetEXT, gpu->device, &info, NULL, &set));
    VT_DEVICE_CALL(gpu, vkUpdateIndirectExecutionSetPipelineEXT, gpu->device, set, 1, &write);
    return set;
}

static VkIndirectCommandsLayoutEXT create_layout(const struct hasher *hasher,
                                                 VkIndirectCommandsLayoutUsageFlagsEXT usage)
{
    const VkStructureType type = VK_STRUCTURE_TYPE_INDIRECT_COMMANDS_LAYOUT_TOKEN_EXT;
    const VkIndirectCommandsExecutionSetTokenEXT choice = {VK_INDIRECT_EXECUTION_SET_INFO_TYPE_PIPELINES_EXT,
                                                           VK_SHADER_STAGE_COMPUTE_BIT};
    const VkIndirectCommandsPushConstantTokenEXT seed = {{VK_SHADER_STAGE_ALL, 0, sizeof(uint32_t)}};
    const VkIndirectCommandsLayoutTokenEXT tokens[] = {
        {type, NULL, VK_INDIRECT_COMMANDS_TOKEN_TYPE_EXECUTION_SET_EXT, {.pExecutionSet = &choice}},
        {type,
         NULL,
         VK_INDIRECT_COMMANDS_TOKEN_TYPE_PUSH_CONSTANT_EXT,
         {&seed},
         offsetof(struct sequence, seed)},
        {type,
         NULL,
         VK_INDIRECT_COMMANDS_TOKEN_TYPE_DISPATCH_EXT,
         {unmapped_page()},
         offsetof(struct sequence, dispatch)},
    };
    const VkIndirectCommandsLayoutCreateInfoEXT info = {
        VK_STRUCTURE_TYPE_INDIRECT_COMMANDS_LAYOUT_CREATE_INFO_EXT,
        NULL,
        usage,
        VK_SHADER_STAGE_COMPUTE_BIT,
        sizeof(struct sequence),
        hasher->layout,
        VT_COUNT(tokens),
        tokens};
    VkIndirectCommandsLayoutEXT layout = VK_NULL_HANDLE;
    VT_CHECK(VT_DEVICE_CALL(hasher->gpu, vkCreateIndirectCommandsLayoutEXT, hasher->gpu->device, &info, NULL,
                            &layout));
    return layout;
}

static void create_scratch(struct generator *generator)
{
    const struct vt_gpu *gpu = generator->hasher.gpu;
    struct vt_buffer *scratch = &generator->scratch;
    const VkGeneratedCommandsMemoryRequirementsInfoEXT question = {
        VK_STRUCTURE_TYPE_GENERATED_COMMANDS_MEMORY_REQUIREMENTS_INFO_EXT, NULL,
        generator->info.indirectExecutionSet, generator->info.indirectCommandsLayout, 1};
    VkMemoryRequirements2 answer = {VK_STRUCTURE_TYPE_MEMORY_REQUIREMENTS_2};
    VT_DEVICE_CALL(gpu, vkGetGeneratedCommandsMemoryRequirementsEXT, gpu->device, &question, &answer);
    assert_int_equal(answer.memoryRequirements.memoryTypeBits >> gpu->memory.memoryTypeCount, 0);
    *scratch = (struct vt_buffer){.size = answer.memoryRequirements.size};

    const VkBufferUsageFlags2CreateInfoKHR usage = {
        VK_STRUCTURE_TYPE_BUFFER_USAGE_FLAGS_2_CREATE_INFO_KHR, NULL,
        VK_BUFFER_USAGE_2_PREPROCESS_BUFFER_BIT_EXT | VK_BUFFER_USAGE_2_SHADER_DEVICE_ADDRESS_BIT_KHR};
    const VkBufferCreateInfo info = {VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, &usage, 0, scratch->size};
    const VkMemoryAllocateFlagsInfo addressed = {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_FLAGS_INFO, NULL,
                                                 VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT};
    VkMemoryRequirements needs;
    VT_CHECK(vkCreateBuffer(gpu->device, &info, NULL, &scratch->handle));
    vkGetBufferMemoryRequirements(gpu->device, scratch->handle, &needs);
    const uint32_t type = vt_gpu_memory_type(
        gpu, needs.memoryTypeBits & answer.memoryRequirements.memoryTypeBits, VT_DEVICE_ONLY);
    VT_CHECK(vt_gpu_try_allocate(gpu, needs.size, type, &addressed, &scratch->memory));
    VT_CHECK(vkBindBufferMemory(gpu->device, scratch->handle, scratch->memory, 0));
    generator->info.preprocessAddress = buffer_address(gpu, scratch);
    generator->info.preprocessSize = scratch->size;
}

/* Returns commands that have generated the dispatch, and are still to be run. */
static VkCommandBuffer generate(struct generator *generator, const struct vt_gpu *gpu, bool preprocesses)
{
    const struct sequence sequence = {1, SEED, {HASHER_GROUPS, 1, 1}};
    hasher_init(&generator->hasher, gpu);
    vt_buffer_init_from(&generator->sequence, gpu, &sequence, sizeof(sequence),
                        VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT | VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT);
    generator->info = (VkGeneratedCommandsInfoEXT){
        .sType = VK_STRUCTURE_TYPE_GENERATED_COMMANDS_INFO_EXT,
        .shaderStages = VK_SHADER_STAGE_COMPUTE_BIT,
        .indirectExecutionSet = create_set(generator),
        .indirectCommandsLayout =
            create_layout(&generator->hasher,
                          preprocesses ? VK_INDIRECT_COMMANDS_LAYOUT_USAGE_EXPLICIT_PREPROCESS_BIT_EXT : 0),
        .indirectAddress = buffer_address(gpu, &generator->sequence),
        .indirectAddressSize = sizeof(sequence),
        .maxSequenceCount = 1,
    };
    create_scratch(generator);

    VkCommandBuffer commands = hasher_begin(&generator->hasher, 0);
    vkCmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_COMPUTE, generator->pipelines[0]);
    if (preprocesses) {
        VkCommandBuffer early = vt_gpu_begin(gpu);
        VT_DEVICE_CALL(gpu, vkCmdPreprocessGeneratedCommandsEXT, early, &generator->info, commands);
        vt_gpu_run(gpu, early);
    }
    VT_DEVICE_CALL(gpu, vkCmdExecuteGeneratedCommandsEXT, commands, preprocesses, &generator->info);
    return commands;
}

static void generator_fini(struct generator *generator, const struct vt_gpu *gpu)
{
    VT_DEVICE_CALL(gpu, vkDestroyIndirectCommandsLayoutEXT, gpu->device,
                   generator->info.indirectCommandsLayout, NULL);
    VT_DEVICE_CALL(gpu, vkDestroyIndirectExecutionSetEXT, gpu->device, generator->info.indirectExecutionSet,
                   NULL);
    for (size_t i = 0; i < VT_COUNT(generator->pipelines); i++)
        vkDestroyPipeline(gpu->device, generator->pipelines[i], NULL);
    vt_buffer_fini(&generator->scratch, gpu);
    vt_buffer_fini(&generator->sequence, gpu);
    hasher_fini(&generator->hasher);
}

static void a_sequence_chooses_its_pipeline_and_constants(const struct vt_gpu *gpu)
{
    for (int preprocesses = 0; preprocesses < 2; preprocesses++) {
        struct generator generator;
        hasher_finish(&generator.hasher, generate(&generator, gpu, preprocesses), SEED);
        generator_fini(&generator, gpu);
    }
}

/* For RADV under its shim, which runs no shader. It reads the other buffer's state while it records. */
static void a_sequence_is_preprocessed_and_submitted(const struct vt_gpu *gpu)
{
    struct generator generator;
    VT_CHECK(vt_gpu_try_run(gpu, generate(&generator, gpu, true)));
    generator_fini(&generator, gpu);
}

#endif

const struct render_case generated_cases[] = {
#ifdef VK_EXT_device_generated_commands
    RENDER_CASE(a_sequence_chooses_its_pipeline_and_constants, GENERATED_EXTENSIONS),
    RENDER_CASE(a_sequence_is_preprocessed_and_submitted, GENERATED_EXTENSIONS),
#endif
    {NULL},
};
