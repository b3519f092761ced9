/* A small Vulkan application for tests that need one in a process of its own.
 *
 *     client find                finds the device, and exits
 *     client render              draws a frame, and exits
 *     client hold                draws a frame, and sleeps
 *     client loop                draws until the device is lost, and then cleans up
 *     client block               waits for a fence that never comes until the device is lost, and cleans up
 *     client die STAGE MICROS    has itself killed that long after it reaches a stage, from 0 to 4 */
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "tests/support/vulkan/canvas.h"

static long fatal_stage = -1;
static long fatal_microseconds;

static void reach_stage(long stage)
{
    if (stage != fatal_stage)
        return;
    timer_t timer;
    struct sigevent event = {.sigev_notify = SIGEV_SIGNAL, .sigev_signo = SIGKILL};
    const struct itimerspec when = {.it_value = {.tv_nsec = fatal_microseconds * 1000 + 1}};
    assert_int_equal(timer_create(CLOCK_MONOTONIC, &event, &timer), 0);
    assert_int_equal(timer_settime(timer, 0, &when, NULL), 0);
}

/* Also keeps shared memory coming and going. */
static VkResult render_until_lost(struct vt_canvas *canvas, uint32_t frames)
{
    VkResult result = VK_SUCCESS;
    for (uint32_t frame = 0; result == VK_SUCCESS && frame < frames; frame++) {
        const struct vt_gpu *gpu = canvas->gpu;
        VkDeviceMemory memory = VK_NULL_HANDLE;
        vt_gpu_try_allocate(gpu, 32 << 20, vt_gpu_memory_type(gpu, ~0u, VT_MAPPED), NULL, &memory);
        result = vt_canvas_render(canvas, 0xff000000 | frame * 0x010305);
        vkFreeMemory(gpu->device, memory, NULL);
    }
    return result;
}

int main(int argc, char **argv)
{
    const char *mode = argc > 1 ? argv[1] : "";
    if (!strcmp(mode, "die") && argc == 4) {
        fatal_stage = strtol(argv[2], NULL, 10);
        fatal_microseconds = strtol(argv[3], NULL, 10);
    }
    setvbuf(stdout, NULL, _IOLBF, 0);

    struct vt_gpu gpu;
    struct vt_canvas canvas;
    reach_stage(0);
    vt_gpu_init_instance(&gpu, NULL);
    if (!strcmp(mode, "find")) {
        vkDestroyInstance(gpu.instance, NULL);
        return 0;
    }
    reach_stage(1);
    vt_gpu_init_device(&gpu, NULL);
    reach_stage(2);
    vt_canvas_init(&canvas, &gpu);
    VkFence fence = vt_gpu_create_fence(&gpu, 0);
    VT_CHECK(vt_canvas_render(&canvas, 0xff4080c0));
    printf("rendered on %s\n", gpu.properties.deviceName);
    reach_stage(3);

    if (fatal_stage >= 0) {
        VT_CHECK(render_until_lost(&canvas, fatal_stage == 3 ? UINT32_MAX : 1));
    } else if (!strcmp(mode, "loop") || !strcmp(mode, "block")) {
        VT_EXPECT(VK_ERROR_DEVICE_LOST, !strcmp(mode, "loop")
                                            ? render_until_lost(&canvas, UINT32_MAX)
                                            : vkWaitForFences(gpu.device, 1, &fence, true, UINT64_MAX));
        puts("device lost");
        VT_EXPECT(VK_ERROR_DEVICE_LOST, vkDeviceWaitIdle(gpu.device));
    } else if (!strcmp(mode, "hold")) {
        pause();
    }

    reach_stage(4);
    vkDestroyFence(gpu.device, fence, NULL);
    vt_canvas_fini(&canvas);
    vt_gpu_fini(&gpu);
    puts("cleaned up");
    if (fatal_stage >= 0)
        pause();
    return 0;
}
