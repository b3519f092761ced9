/* What a program does on several threads at once. All but the random program are for slow_layer.c. */
#include <stdlib.h>

#include "tests/bench/client/bench.h"

#define MAX_THREADS 16u
#define BLOCKING_CALLS 300u
#define RANDOM_STEPS 1500u
#define BUFFER_SIZE 4096u
#define MAX_FAMILIES 8u

struct member {
    struct vt_gpu gpu; /* with a pool of its own */
    VkCommandBuffer commands;
    unsigned seed;
};

struct team {
    void *(*job)(void *member);
    uint32_t count;
    struct member members[MAX_THREADS];
};

/* The process ends soon, and takes the team's objects with it. */
static struct team *team_create(void *(*job)(void *), uint32_t count, const struct vt_gpu *gpu)
{
    struct team *team = vt_test_alloc(sizeof(*team));
    *team = (struct team){job, count};
    for (uint32_t i = 0; i < count; i++) {
        team->members[i] = (struct member){*gpu, .seed = i + 1};
        team->members[i].gpu.pool = vt_gpu_create_pool(gpu);
    }
    return team;
}

static struct team *team_on_one_device(void *(*job)(void *), uint32_t count)
{
    struct vt_gpu gpu;
    bench_init(&gpu, NULL);
    return team_create(job, count, &gpu);
}

static void team_run(struct team *team)
{
    pthread_t threads[MAX_THREADS];
    for (uint32_t i = 0; i < team->count; i++)
        assert_int_equal(pthread_create(&threads[i], NULL, team->job, &team->members[i]), 0);
    for (uint32_t i = 0; i < team->count; i++)
        assert_int_equal(pthread_join(threads[i], NULL), 0);
}

static void run_and_drain(void *data, uint32_t steps)
{
    struct team *team = data;
    team_run(team);
    bench_drain(&team->members->gpu);
}

static VkCommandBuffer record_blocking(const struct vt_gpu *gpu)
{
    VkCommandBuffer commands = vt_gpu_begin(gpu);
    for (uint32_t i = 0; i < BLOCKING_CALLS; i++)
        vkCmdSetLineWidth(commands, 1);
    return commands;
}

static void *record(void *data)
{
    struct member *self = data;
    self->commands = record_blocking(&self->gpu);
    VT_CHECK(vkEndCommandBuffer(self->commands));
    return NULL;
}

static void record_and_submit(void *data, uint32_t steps)
{
    struct team *team = data;
    const struct vt_gpu *gpu = &team->members->gpu;
    VkCommandBuffer all[MAX_THREADS];
    team_run(team);
    for (uint32_t i = 0; i < team->count; i++)
        all[i] = team->members[i].commands;
    const VkSubmitInfo batch = {VK_STRUCTURE_TYPE_SUBMIT_INFO, .commandBufferCount = team->count,
                                .pCommandBuffers = all};
    VT_CHECK(vkQueueSubmit(gpu->queue, 1, &batch, VK_NULL_HANDLE));
    VT_CHECK(vkQueueWaitIdle(gpu->queue));
    for (uint32_t i = 0; i < team->count; i++)
        vkFreeCommandBuffers(gpu->device, team->members[i].gpu.pool, 1, &all[i]);
}

static void recording(uint32_t count)
{
    bench_report("ns", bench_time(record_and_submit, team_on_one_device(record, 8), 1));
}

static void *cycle_samplers(void *data)
{
    const struct member *self = data;
    const VkSamplerCreateInfo info = {VK_STRUCTURE_TYPE_SAMPLER_CREATE_INFO};
    for (uint32_t i = 0; i < BLOCKING_CALLS; i++) {
        VkSampler sampler = VK_NULL_HANDLE;
        VT_CHECK(vkCreateSampler(self->gpu.device, &info, NULL, &sampler));
        vkDestroySampler(self->gpu.device, sampler, NULL);
    }
    return NULL;
}

static void creating(uint32_t count)
{
    bench_report("ns", bench_time(run_and_drain, team_on_one_device(cycle_samplers, 8), 1));
}

static void *submit(void *data)
{
    const struct member *self = data;
    const VkSubmitInfo batch = {VK_STRUCTURE_TYPE_SUBMIT_INFO};
    for (uint32_t i = 0; i < BLOCKING_CALLS; i++)
        VT_CHECK(vkQueueSubmit(self->gpu.queue, 1, &batch, VK_NULL_HANDLE));
    VT_CHECK(vkQueueWaitIdle(self->gpu.queue));
    return NULL;
}

static uint32_t find_family(VkPhysicalDevice physical, uint32_t queue_count)
{
    VkQueueFamilyProperties families[MAX_FAMILIES];
    uint32_t count = MAX_FAMILIES;
    vkGetPhysicalDeviceQueueFamilyProperties(physical, &count, families);
    uint32_t family = 0;
    while (family < count && families[family].queueCount < queue_count)
        family++;
    if (family == count)
        fail_msg("no family has %u queues", queue_count);
    return family;
}

static void queues(uint32_t count)
{
    static const float priorities[4];
    struct vt_gpu gpu;
    bench_init(&gpu, NULL);
    vt_gpu_fini_device(&gpu);
    gpu.family = find_family(gpu.physical, VT_COUNT(priorities));
    const VkDeviceQueueCreateInfo wanted = {
        VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO, NULL, 0, gpu.family, VT_COUNT(priorities), priorities};
    const VkDeviceCreateInfo info = {VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO, NULL, 0, 1, &wanted};
    VT_CHECK(vkCreateDevice(gpu.physical, &info, NULL, &gpu.device));
    struct team *team = team_create(submit, VT_COUNT(priorities), &gpu);
    for (uint32_t i = 0; i < team->count; i++)
        vkGetDeviceQueue(gpu.device, gpu.family, i, &team->members[i].gpu.queue);
    bench_report("ns", bench_time(run_and_drain, team, 1));
}

static void *record_and_run(void *data)
{
    const struct member *self = data;
    vt_gpu_run(&self->gpu, record_blocking(&self->gpu));
    return NULL;
}

static void devices(uint32_t count)
{
    struct team *team = team_on_one_device(record_and_run, 4);
    for (uint32_t i = 1; i < team->count; i++)
        vt_gpu_init_device(&team->members[i].gpu, NULL);
    bench_report("ns", bench_time(run_and_drain, team, 1));
}

static void fill_and_check(struct member *self, const struct vt_buffer *buffer)
{
    const uint32_t fills = 1 + rand_r(&self->seed) % 16;
    const uint32_t first = rand_r(&self->seed);
    VkCommandBuffer commands = vt_gpu_begin(&self->gpu);
    for (uint32_t i = 0; i < fills; i++)
        vkCmdFillBuffer(commands, buffer->handle, i * sizeof(first), sizeof(first), first + i);
    vt_gpu_run(&self->gpu, commands);
    for (uint32_t i = 0; i < fills; i++)
        assert_int_equal(((const uint32_t *)buffer->data)[i], first + i);
}

/* A thread takes the same steps on every driver. */
static void *take_random_steps(void *data)
{
    static const VkDescriptorSetLayoutBinding binding = {0, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, 1,
                                                         VK_SHADER_STAGE_COMPUTE_BIT};
    struct member *self = data;
    const struct vt_gpu *gpu = &self->gpu;
    VkDescriptorSetLayout layout = vt_gpu_create_set_layout(gpu, 0, &binding, 1);
    VkDescriptorPool pool = vt_gpu_create_descriptor_pool(gpu, &binding, 1, 1);
    VkDescriptorSet set = vt_gpu_allocate_set(gpu, pool, layout);
    struct vt_buffer buffer;
    vt_buffer_init(&buffer, gpu, BUFFER_SIZE, VK_BUFFER_USAGE_STORAGE_BUFFER_BIT, VT_MAPPED);
    for (uint32_t step = 0; step < RANDOM_STEPS; step++) {
        const VkDescriptorBufferInfo range = {buffer.handle, 0, VK_WHOLE_SIZE};
        const VkWriteDescriptorSet write = {
            VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET, NULL, set, 0, 0, 1, binding.descriptorType, NULL, &range};
        switch (rand_r(&self->seed) % 4) {
        case 0:
            vt_buffer_fini(&buffer, gpu);
            vt_buffer_init(&buffer, gpu, BUFFER_SIZE, VK_BUFFER_USAGE_STORAGE_BUFFER_BIT, VT_MAPPED);
            break;
        case 1:
            VT_CHECK(vkFreeDescriptorSets(gpu->device, pool, 1, &set));
            set = vt_gpu_allocate_set(gpu, pool, layout);
            break;
        case 2:
            vkUpdateDescriptorSets(gpu->device, 1, &write, 0, NULL);
            break;
        default:
            fill_and_check(self, &buffer);
        }
    }
    return NULL;
}

/* The caller reads the processes' CPU time in the two pauses. */
static void random_program(uint32_t count)
{
    static pthread_mutex_t queue_lock = PTHREAD_MUTEX_INITIALIZER;
    struct team *team = team_on_one_device(take_random_steps, MAX_THREADS);
    for (uint32_t i = 0; i < team->count; i++)
        team->members[i].gpu.queue_lock = &queue_lock;
    bench_pause();
    run_and_drain(team, 1);
    bench_pause();
}

const struct bench_case thread_cases[] = {
    {"threads-recording", recording}, {"threads-creating", creating},     {"threads-queues", queues},
    {"threads-devices", devices},     {"threads-random", random_program}, {NULL},
};
