/* States of a client whose cost the caller measures from outside: idle, large, and one of many. */
#include <unistd.h>

#include "tests/bench/client/bench.h"

#define IDLE_SECONDS 5u
#define CROWD_TIME (1500 * VT_MS)

static void render_a_frame(const struct vt_gpu *gpu)
{
    struct vt_canvas canvas;
    vt_canvas_init(&canvas, gpu);
    VT_CHECK(vt_canvas_render(&canvas, UINT32_MAX));
    vt_canvas_fini(&canvas);
}

static void hold(uint32_t count)
{
    struct vt_gpu gpu;
    bench_init(&gpu, NULL);
    render_a_frame(&gpu);
    bench_pause();
    vt_gpu_fini(&gpu);
}

/* Takes the host's spare worker, and no more. */
static void take_spare(uint32_t count)
{
    struct vt_gpu gpu;
    vt_gpu_init_instance(&gpu, NULL);
    bench_pause();
    vt_gpu_fini(&gpu);
}

/* It sleeps from the first pause to the second. From there to the third it waits for a fence, whose batch is
 * in the host's queue behind a semaphore. */
static void idle(uint32_t count)
{
    struct vt_gpu gpu;
    bench_init(&gpu, &(struct vt_gpu_options){.all_core_features = true});
    render_a_frame(&gpu);
    VkSemaphore gate = vt_gpu_create_timeline(&gpu, 0);
    VkFence fence = vt_gpu_create_fence(&gpu, 0);
    /* The host starts a spare worker in place of this one, which is no part of being idle. */
    sleep(1);
    bench_pause();
    sleep(IDLE_SECONDS);
    bench_pause();
    vt_submit_batch(gpu.queue, (struct vt_batch){.wait = gate, .wait_value = 1, .fence = fence});
    VT_EXPECT(VK_TIMEOUT, vkWaitForFences(gpu.device, 1, &fence, VK_TRUE, IDLE_SECONDS * (1000 * VT_MS)));
    bench_pause();
    vt_gpu_signal_timeline(&gpu, gate, 1);
    vt_gpu_fini(&gpu);
}

/* Both pause before and after making `count` things, which all exist at the second pause. */
static void many_objects(uint32_t count)
{
    struct vt_gpu gpu;
    bench_init(&gpu, NULL);
    VkBuffer *buffers = vt_test_alloc(count * sizeof(VkBuffer));
    render_a_frame(&gpu);
    bench_pause();
    uint64_t start = vt_now();
    for (uint32_t i = 0; i < count; i++)
        buffers[i] = vt_gpu_create_buffer(&gpu, 256, 0);
    bench_drain(&gpu);
    const uint64_t creation = vt_now() - start;
    bench_pause();
    start = vt_now();
    for (uint32_t i = 0; i < count; i++)
        vkDestroyBuffer(gpu.device, buffers[i], NULL);
    bench_drain(&gpu);
    bench_report("ns", (double)(creation + vt_now() - start) / count);
    vt_gpu_fini(&gpu);
}

static void many_commands(uint32_t count)
{
    struct vt_gpu gpu;
    bench_init(&gpu, NULL);
    render_a_frame(&gpu);
    bench_pause();
    const uint64_t start = vt_now();
    VkCommandBuffer commands = vt_gpu_begin(&gpu);
    for (uint32_t i = 0; i < count; i++)
        vkCmdSetViewport(commands, 0, 1, &(const VkViewport){.width = 1, .height = 1, .maxDepth = 1});
    VT_CHECK(vkEndCommandBuffer(commands));
    VT_CHECK(vt_gpu_submit(&gpu, commands, VK_NULL_HANDLE));
    bench_drain(&gpu);
    bench_report("ns", (double)(vt_now() - start) / count);
    bench_pause();
    vt_gpu_fini(&gpu);
}

/* After the pause, at which the caller gathers all clients, it draws and checks frames. */
static void crowd(uint32_t count)
{
    struct vt_gpu gpu;
    bench_init(&gpu, NULL);
    struct vt_canvas canvas;
    vt_canvas_init(&canvas, &gpu);
    VT_CHECK(vt_canvas_render(&canvas, UINT32_MAX));
    bench_pause();
    uint32_t frames = 0;
    for (const uint64_t end = vt_deadline(CROWD_TIME); vt_now() < end; frames++)
        VT_CHECK(vt_canvas_render(&canvas, frames));
    bench_report("fps", frames * 1e9 / CROWD_TIME);
    vt_canvas_fini(&canvas);
    vt_gpu_fini(&gpu);
}

const struct bench_case load_cases[] = {
    {"hold", hold},
    {"idle", idle},
    {"many-objects", many_objects},
    {"many-commands", many_commands},
    {"crowd", crowd},
    {"take-spare", take_spare},
    {NULL},
};
