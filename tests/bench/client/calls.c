/* The cost of single calls and of moving data. Each time includes the host's share of the work. */
#include <string.h>

#include "tests/bench/client/bench.h"

#define COMMANDS 100000u
#define STAGING_SIZE (64u << 10)
#define TRANSFER_SIZE (32u << 20)

static const uint32_t unique_comp[] = {
#include "unique.comp.inc"
};

static const VkDescriptorSetLayoutBinding storage_binding = {0, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, 1,
                                                             VK_SHADER_STAGE_COMPUTE_BIT};

/* Each case uses what it needs of this. */
struct rig {
    struct vt_gpu gpu;
    struct vt_canvas canvas;
    struct vt_buffer mapped;
    struct vt_buffer hidden;
    void *source;
    VkCommandBuffer commands;
    VkFence fence;
    VkDescriptorSetLayout set_layout;
    VkDescriptorPool pool;
    VkDescriptorSet set;
    bool maps;
    VkPipelineLayout layout;
    VkShaderModule shader;
    uint32_t serial;
};

/* The process ends soon, and the device takes its objects with it. */
static struct rig *rig_create(void)
{
    struct rig *rig = vt_test_alloc(sizeof(*rig));
    bench_init(&rig->gpu, NULL);
    return rig;
}

static struct rig *rig_create_with_pool(void)
{
    struct rig *rig = rig_create();
    rig->set_layout = vt_gpu_create_set_layout(&rig->gpu, 0, &storage_binding, 1);
    rig->pool = vt_gpu_create_descriptor_pool(&rig->gpu, &storage_binding, 1, 16);
    return rig;
}

static void measure(struct rig *rig, void (*batch)(void *, uint32_t), uint32_t steps)
{
    bench_report("ns", bench_time(batch, rig, steps));
    vt_gpu_fini(&rig->gpu);
}

/* With a count it takes just that many steps, for the sake of the ICD's counts, and destroys nothing. */
static void measure_or_repeat(struct rig *rig, void (*batch)(void *, uint32_t), uint32_t steps,
                              uint32_t count)
{
    if (count)
        batch(rig, count);
    else
        measure(rig, batch, steps);
}

/* It ends with a call that needs a reply, lest a driver gain by leaving the work for later. */
static void start_up(uint32_t count)
{
    const uint64_t start = vt_now();
    struct rig *rig = rig_create();
    VkDeviceMemory memory = VK_NULL_HANDLE;
    VT_CHECK(vt_gpu_try_allocate(&rig->gpu, 256, vt_gpu_memory_type(&rig->gpu, UINT32_MAX, VT_DEVICE_ONLY),
                                 NULL, &memory));
    bench_report("ns", (double)(vt_now() - start));
    vkFreeMemory(rig->gpu.device, memory, NULL);
    vt_gpu_fini(&rig->gpu);
}

/* No two questions are the same, so that no cache can answer. */
static void ask_host(void *data, uint32_t steps)
{
    struct rig *rig = data;
    VkDescriptorSetLayoutBinding binding = storage_binding;
    const VkDescriptorSetLayoutCreateInfo info = {VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO, NULL,
                                                  0, 1, &binding};
    for (uint32_t i = 0; i < steps; i++) {
        binding.descriptorCount = ++rig->serial;
        VkDescriptorSetLayoutSupport support = {VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_SUPPORT};
        vkGetDescriptorSetLayoutSupport(rig->gpu.device, &info, &support);
    }
}

static void reply_busy(uint32_t count)
{
    measure_or_repeat(rig_create(), ask_host, 1000, count);
}

static void reply_idle(uint32_t count)
{
    struct rig *rig = rig_create();
    bench_report("ns", bench_time_after_idleness(ask_host, rig));
    vt_gpu_fini(&rig->gpu);
}

static void cycle_buffers(void *data, uint32_t steps)
{
    const struct vt_gpu *gpu = &((struct rig *)data)->gpu;
    VkBufferCreateInfo info = {VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
                               .usage = VK_BUFFER_USAGE_VERTEX_BUFFER_BIT};
    for (uint32_t i = 0; i < steps; i++) {
        info.size = 256 + 256 * (i % 64);
        VkBuffer buffer = VK_NULL_HANDLE;
        VkMemoryRequirements needs;
        VT_CHECK(vkCreateBuffer(gpu->device, &info, NULL, &buffer));
        vkGetBufferMemoryRequirements(gpu->device, buffer, &needs);
        vkDestroyBuffer(gpu->device, buffer, NULL);
    }
    bench_drain(gpu);
}

static void buffers(uint32_t count)
{
    measure_or_repeat(rig_create(), cycle_buffers, 20000, count);
}

static void set_viewports(void *data, uint32_t steps)
{
    struct rig *rig = data;
    VkViewport viewport = {.width = 1, .height = 1, .maxDepth = 1};
    VkCommandBuffer commands = vt_gpu_begin(&rig->gpu);
    for (uint32_t i = 0; i < steps; i++) {
        viewport.x = (float)(i % 16);
        vkCmdSetViewport(commands, 0, 1, &viewport);
    }
    vt_gpu_run(&rig->gpu, commands);
}

static void viewports(uint32_t count)
{
    measure_or_repeat(rig_create(), set_viewports, COMMANDS, count);
}

static void draw_triangles(void *data, uint32_t steps)
{
    struct rig *rig = data;
    VkCommandBuffer commands = vt_gpu_begin(&rig->gpu);
    vt_canvas_begin_pass(&rig->canvas, commands, VK_SUBPASS_CONTENTS_INLINE);
    vt_canvas_draw(&rig->canvas, commands, rig->canvas.pipeline, UINT32_MAX);
    for (uint32_t i = 1; i < steps; i++)
        vkCmdDraw(commands, 3, 1, 0, 0);
    vkCmdEndRenderPass(commands);
    vt_gpu_run(&rig->gpu, commands);
}

/* The triangles are two pixels wide, so that the rasterizer's work hides little. */
static void draws(uint32_t count)
{
    struct rig *rig = rig_create();
    vt_canvas_init(&rig->canvas, &rig->gpu);
    rig->canvas.graphics.viewport.width = 4;
    rig->canvas.graphics.viewport.height = 4;
    rig->canvas.pipeline = vt_graphics_create(&rig->canvas.graphics, &rig->gpu);
    measure_or_repeat(rig, draw_triangles, COMMANDS, count);
}

static void submit_and_wait(void *data, uint32_t steps)
{
    struct rig *rig = data;
    for (uint32_t i = 0; i < steps; i++) {
        VT_CHECK(vt_gpu_submit(&rig->gpu, rig->commands, rig->fence));
        VT_CHECK(vkWaitForFences(rig->gpu.device, 1, &rig->fence, VK_TRUE, UINT64_MAX));
        VT_CHECK(vkResetFences(rig->gpu.device, 1, &rig->fence));
    }
}

static void submits(uint32_t count)
{
    struct rig *rig = rig_create();
    rig->fence = vt_gpu_create_fence(&rig->gpu, 0);
    measure(rig, submit_and_wait, 100);
}

static void write_descriptors(void *data, uint32_t steps)
{
    struct rig *rig = data;
    VkDescriptorBufferInfo range = {rig->hidden.handle, 0, 256};
    const VkWriteDescriptorSet write = {VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET, NULL, rig->set, 0, 0, 1,
                                        storage_binding.descriptorType,         NULL, &range};
    for (uint32_t i = 0; i < steps; i++) {
        range.offset = range.range * (i % 16);
        vkUpdateDescriptorSets(rig->gpu.device, 1, &write, 0, NULL);
    }
    bench_drain(&rig->gpu);
}

static void descriptors(uint32_t count)
{
    struct rig *rig = rig_create_with_pool();
    vt_buffer_init(&rig->hidden, &rig->gpu, 4096, VK_BUFFER_USAGE_STORAGE_BUFFER_BIT, VT_DEVICE_ONLY);
    rig->set = vt_gpu_allocate_set(&rig->gpu, rig->pool, rig->set_layout);
    measure_or_repeat(rig, write_descriptors, 20000, count);
}

static void cycle_sets(void *data, uint32_t steps)
{
    struct rig *rig = data;
    for (uint32_t i = 0; i < steps; i++) {
        VkDescriptorSet set = vt_gpu_allocate_set(&rig->gpu, rig->pool, rig->set_layout);
        VT_CHECK(vkFreeDescriptorSets(rig->gpu.device, rig->pool, 1, &set));
    }
    bench_drain(&rig->gpu);
}

static void descriptor_sets(uint32_t count)
{
    measure_or_repeat(rig_create_with_pool(), cycle_sets, 2000, count);
}

static void cycle_memory(void *data, uint32_t steps)
{
    const struct rig *rig = data;
    const struct vt_gpu *gpu = &rig->gpu;
    const uint32_t type = vt_gpu_memory_type(gpu, UINT32_MAX, VT_MAPPED);
    for (uint32_t i = 0; i < steps; i++) {
        VkDeviceMemory memory;
        void *bytes;
        VT_CHECK(vt_gpu_try_allocate(gpu, STAGING_SIZE, type, NULL, &memory));
        if (rig->maps) {
            VT_CHECK(vkMapMemory(gpu->device, memory, 0, VK_WHOLE_SIZE, 0, &bytes));
            memset(bytes, 1, STAGING_SIZE);
        }
        vkFreeMemory(gpu->device, memory, NULL);
    }
    bench_drain(gpu);
}

static void allocations(uint32_t count)
{
    measure(rig_create(), cycle_memory, 500);
}

static void staging(uint32_t count)
{
    struct rig *rig = rig_create();
    rig->maps = true;
    measure(rig, cycle_memory, 500);
}

static void create_pipelines(void *data, uint32_t steps)
{
    struct rig *rig = data;
    const VkSpecializationMapEntry entry = {.size = sizeof(rig->serial)};
    const VkSpecializationInfo salt = {1, &entry, sizeof(rig->serial), &rig->serial};
    VkComputePipelineCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_CREATE_INFO,
        .stage = vt_shader_stage(VK_SHADER_STAGE_COMPUTE_BIT, rig->shader),
        .layout = rig->layout,
    };
    info.stage.pSpecializationInfo = &salt;
    for (uint32_t i = 0; i < steps; i++) {
        rig->serial++;
        VkPipeline pipeline = VK_NULL_HANDLE;
        VT_CHECK(vkCreateComputePipelines(rig->gpu.device, VK_NULL_HANDLE, 1, &info, NULL, &pipeline));
        vkDestroyPipeline(rig->gpu.device, pipeline, NULL);
    }
    bench_drain(&rig->gpu);
}

static void pipelines(uint32_t count)
{
    struct rig *rig = rig_create();
    const struct vt_gpu *gpu = &rig->gpu;
    rig->shader = vt_gpu_create_shader(gpu, VT_SPIRV(unique_comp));
    rig->layout = vt_gpu_create_layout(gpu, vt_gpu_create_set_layout(gpu, 0, &storage_binding, 1), 0);
    measure(rig, create_pipelines, 50);
}

static void write_mapped(void *data, uint32_t steps)
{
    struct rig *rig = data;
    memcpy(rig->mapped.data, rig->source, steps);
}

static void write_and_copy(void *data, uint32_t steps)
{
    struct rig *rig = data;
    write_mapped(rig, steps);
    VkCommandBuffer commands = vt_gpu_begin(&rig->gpu);
    vkCmdCopyBuffer(commands, rig->mapped.handle, rig->hidden.handle, 1, &(const VkBufferCopy){0, 0, steps});
    vt_gpu_run(&rig->gpu, commands);
}

/* A step is a byte. The source is placed in its page as the target is, which memcpy's speed depends on. */
static void measure_bandwidth(void (*batch)(void *, uint32_t))
{
    struct rig *rig = rig_create();
    vt_buffer_init(&rig->mapped, &rig->gpu, TRANSFER_SIZE, 0, VT_MAPPED);
    vt_buffer_init(&rig->hidden, &rig->gpu, TRANSFER_SIZE, 0, VT_DEVICE_ONLY);
    char *source = vt_test_alloc(TRANSFER_SIZE + VT_PAGE_SIZE);
    source += ((uintptr_t)rig->mapped.data - (uintptr_t)source) % VT_PAGE_SIZE;
    rig->source = memset(source, 0x5a, TRANSFER_SIZE);
    bench_report("GB/s", 1 / bench_time(batch, rig, TRANSFER_SIZE));
    vt_gpu_fini(&rig->gpu);
}

static void mapped_writes(uint32_t count)
{
    measure_bandwidth(write_mapped);
}

static void uploads(uint32_t count)
{
    measure_bandwidth(write_and_copy);
}

const struct bench_case call_cases[] = {
    {"start", start_up},
    {"reply-busy", reply_busy},
    {"reply-idle", reply_idle},
    {"buffers", buffers},
    {"viewports", viewports},
    {"draws", draws},
    {"submits", submits},
    {"descriptors", descriptors},
    {"pipelines", pipelines},
    {"mapped-writes", mapped_writes},
    {"uploads", uploads},
    {"descriptor-sets", descriptor_sets},
    {"allocations", allocations},
    {"staging", staging},
    {NULL},
};
