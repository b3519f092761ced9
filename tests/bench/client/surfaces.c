/* Surface queries and presentation, in a window of the X server that DISPLAY names, or on a display. */
#include <stdlib.h>

#include "tests/bench/client/bench.h"
#include "tests/support/wsi/presenter.h"

#define MAX_ANSWERS 256u

struct stage {
    struct vt_gpu gpu;
    struct vt_window window;
    VkSwapchainKHR swapchain;
    VkSemaphore acquired;
    VkFence fence;
    VkCommandBuffer clears[VT_PRESENTER_MAX_IMAGES];
    VkSemaphore cleared[VT_PRESENTER_MAX_IMAGES];
};

static void stage_init(struct stage *stage, VkExtent2D extent, const char *const *device_extensions)
{
    const struct vt_gpu_options options = {
        .instance_extensions = VT_NAMES("VK_KHR_surface", "VK_KHR_xcb_surface"),
        .device_extensions = device_extensions,
    };
    bench_init(&stage->gpu, &options);
    vt_window_init(&stage->window, &stage->gpu, VT_WINDOW_XCB, getenv("DISPLAY"), extent);
}

static void stage_fini(struct stage *stage)
{
    vt_window_fini(&stage->window, &stage->gpu);
    vt_gpu_fini(&stage->gpu);
}

static void list_formats(void *data, uint32_t steps)
{
    const struct stage *stage = data;
    VkSurfaceFormatKHR formats[MAX_ANSWERS];
    for (uint32_t i = 0; i < steps; i++) {
        uint32_t count = 0;
        VkResult counted =
            vkGetPhysicalDeviceSurfaceFormatsKHR(stage->gpu.physical, stage->window.surface, &count, NULL);
        count = VT_MIN(count, MAX_ANSWERS);
        if (counted ||
            vkGetPhysicalDeviceSurfaceFormatsKHR(stage->gpu.physical, stage->window.surface, &count, formats))
            VT_TEST_FAIL("the surface's formats cannot be listed");
    }
}

static void list_present_modes(void *data, uint32_t steps)
{
    const struct stage *stage = data;
    VkPresentModeKHR modes[MAX_ANSWERS];
    for (uint32_t i = 0; i < steps; i++) {
        uint32_t count = 0;
        VkResult counted = vkGetPhysicalDeviceSurfacePresentModesKHR(stage->gpu.physical,
                                                                     stage->window.surface, &count, NULL);
        count = VT_MIN(count, MAX_ANSWERS);
        if (counted || vkGetPhysicalDeviceSurfacePresentModesKHR(stage->gpu.physical, stage->window.surface,
                                                                 &count, modes))
            VT_TEST_FAIL("the surface's present modes cannot be listed");
    }
}

static void time_query(void (*query)(void *, uint32_t), uint32_t steps)
{
    struct stage stage;
    stage_init(&stage, (VkExtent2D){256, 256}, NULL);
    bench_report("ns", bench_time(query, &stage, steps));
    stage_fini(&stage);
}

static void surface_formats(uint32_t count)
{
    time_query(list_formats, 200);
}

static void present_modes(uint32_t count)
{
    time_query(list_present_modes, 10000);
}

/* Times the first listing of formats, then enumerates `count` times more, for the sake of the ICD's counts.
 */
static void first_query(uint32_t count)
{
    struct stage stage;
    stage_init(&stage, (VkExtent2D){256, 256}, NULL);
    const uint64_t start = vt_now();
    list_formats(&stage, 1);
    bench_report("ns", (double)(vt_now() - start));
    list_formats(&stage, count);
    list_present_modes(&stage, count);
    stage_fini(&stage);
}

static VkCommandBuffer record_clear(const struct vt_gpu *gpu, VkImage image, float shade)
{
    const VkImageSubresourceRange whole = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1};
    const VkClearColorValue color = {.float32 = {shade, 0.5F, 0, 1}};
    VkCommandBuffer commands = vt_gpu_begin(gpu);
    vt_cmd_transition(commands, image, whole.aspectMask, VK_IMAGE_LAYOUT_UNDEFINED, VK_IMAGE_LAYOUT_GENERAL);
    vkCmdClearColorImage(commands, image, VK_IMAGE_LAYOUT_GENERAL, &color, 1, &whole);
    vt_cmd_transition(commands, image, whole.aspectMask, VK_IMAGE_LAYOUT_GENERAL,
                      VK_IMAGE_LAYOUT_PRESENT_SRC_KHR);
    VT_CHECK(vkEndCommandBuffer(commands));
    return commands;
}

static void present_frames(void *data, uint32_t steps)
{
    struct stage *stage = data;
    const struct vt_gpu *gpu = &stage->gpu;
    for (uint32_t i = 0; i < steps; i++) {
        uint32_t index = 0;
        VT_CHECK(vkAcquireNextImageKHR(gpu->device, stage->swapchain, UINT64_MAX, stage->acquired,
                                       VK_NULL_HANDLE, &index));
        const VkPipelineStageFlags stages = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT;
        const VkSubmitInfo submit = {
            VK_STRUCTURE_TYPE_SUBMIT_INFO, NULL, 1, &stage->acquired, &stages, 1, &stage->clears[index], 1,
            &stage->cleared[index]};
        VT_CHECK(vkQueueSubmit(gpu->queue, 1, &submit, stage->fence));
        const VkPresentInfoKHR present = {VK_STRUCTURE_TYPE_PRESENT_INFO_KHR,
                                          NULL,
                                          1,
                                          &stage->cleared[index],
                                          1,
                                          &stage->swapchain,
                                          &index};
        VT_CHECK(vkQueuePresentKHR(gpu->queue, &present));
        vt_gpu_await_fence(gpu, stage->fence);
    }
}

static void presentation(uint32_t count)
{
    struct stage stage;
    const struct vt_gpu *gpu = &stage.gpu;
    stage_init(&stage, (VkExtent2D){1920, 1080}, VT_NAMES("VK_KHR_swapchain"));
    VkSwapchainCreateInfoKHR info =
        vt_swapchain_describe(&stage.window, VK_FORMAT_B8G8R8A8_UNORM, VK_PRESENT_MODE_IMMEDIATE_KHR);
    info.imageUsage = VK_IMAGE_USAGE_TRANSFER_DST_BIT;
    VT_CHECK(vkCreateSwapchainKHR(gpu->device, &info, NULL, &stage.swapchain));
    VkImage images[VT_PRESENTER_MAX_IMAGES];
    uint32_t image_count = VT_COUNT(images);
    VT_CHECK(vkGetSwapchainImagesKHR(gpu->device, stage.swapchain, &image_count, images));
    for (uint32_t i = 0; i < image_count; i++) {
        stage.clears[i] = record_clear(gpu, images[i], (float)i / (float)image_count);
        stage.cleared[i] = vt_gpu_create_semaphore(gpu);
    }
    stage.acquired = vt_gpu_create_semaphore(gpu);
    stage.fence = vt_gpu_create_fence(gpu, 0);

    bench_report("fps", 1e9 / bench_time(present_frames, &stage, 12));
    VT_CHECK(vkDeviceWaitIdle(gpu->device));
    vkDestroySwapchainKHR(gpu->device, stage.swapchain, NULL);
    stage_fini(&stage);
}

/* An image's pattern is made only once. */
static void show_again(struct vt_presenter *presenter)
{
    uint32_t index = 0;
    VT_CHECK(vt_presenter_acquire(presenter, VT_GPU_TIMEOUT, &index));
    if (presenter->slots[index].texels.handle)
        vt_presenter_redraw(presenter, index);
    else
        vt_presenter_draw(presenter, index, (struct vt_pattern){index});
    VT_CHECK(vt_presenter_present(presenter, index, NULL));
}

/* On the first display, at 1920x1080 and its own rate, until it is killed. Each frame changes every pixel. */
static void animation(uint32_t count)
{
    struct vt_gpu gpu;
    struct vt_window plane;
    struct vt_presenter presenter;
    bench_init(&gpu, &vt_presenter_gpu_options);
    vt_window_init_plane(&plane, &gpu, 0, (VkDisplayModeParametersKHR){{1920, 1080}});
    vt_presenter_init(&presenter, &gpu,
                      vt_swapchain_describe(&plane, VK_FORMAT_B8G8R8A8_UNORM, VK_PRESENT_MODE_FIFO_KHR));
    for (uint32_t frame = 0;; frame++) {
        show_again(&presenter);
        if (frame == VT_PRESENTER_MAX_IMAGES)
            bench_pause();
    }
}

static double time_copy(size_t size)
{
    char *bytes = vt_test_alloc(2 * size);
    uint64_t best = UINT64_MAX;
    for (int i = 0; i < 9; i++) {
        memset(bytes, i, size);
        uint64_t start = vt_now();
        memcpy(bytes + size, bytes, size);
        __asm__ volatile("" : : "r"(bytes) : "memory");
        best = VT_MIN(best, vt_now() - start);
    }
    return (double)best;
}

/* On the first display at 3840x2160, pausing before and after `count` frames. They are drawn once, and each
 * is awaited, so that none is skipped. */
static void large_frames(uint32_t count)
{
    const VkExtent2D size = {3840, 2160};
    struct vt_gpu gpu;
    struct vt_window plane;
    struct vt_presenter presenter;
    bench_init(&gpu, &vt_presenter_gpu_options);
    vt_window_init_plane(&plane, &gpu, 0, (VkDisplayModeParametersKHR){size});
    vt_presenter_init(&presenter, &gpu,
                      vt_swapchain_describe(&plane, VK_FORMAT_B8G8R8A8_UNORM, VK_PRESENT_MODE_FIFO_KHR));
    for (uint32_t frame = 0; frame < VT_PRESENTER_MAX_IMAGES + count; frame++) {
        if (frame == VT_PRESENTER_MAX_IMAGES)
            bench_pause();
        show_again(&presenter);
        VT_CHECK(vt_presenter_wait(&presenter, VT_GPU_TIMEOUT));
    }
    bench_pause();
    bench_report("memcpy", time_copy((size_t)size.width * size.height * 4));
}

const struct bench_case surface_cases[] = {
    {"large-frames", large_frames},
    {"animation", animation},
    {"surface-formats", surface_formats},
    {"present-modes", present_modes},
    {"first-query", first_query},
    {"presentation", presentation},
    {NULL},
};
