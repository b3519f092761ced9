/* A guest's program that presents the test pattern on the first display, a step at a time. See viewer.h. */
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "tests/support/wsi/presenter.h"

struct show {
    const char *folder;
    struct vt_gpu gpu;
    struct vt_window plane;
    uint32_t step;
};

static bool is_told(const struct show *show, const char *word)
{
    return !access(vt_test_format("%s/%s", show->folder, word), F_OK);
}

/* Presents a pattern of its own, and waits until the viewer has seen it. */
static VkResult take_step(struct show *show, struct vt_presenter *presenter, const char *phase)
{
    uint32_t step = show->step++;
    VkResult result = vt_presenter_show(presenter, (struct vt_pattern){step}, NULL);
    if (result == VK_SUCCESS)
        result = vt_presenter_wait(presenter, VT_GPU_TIMEOUT);
    if (result != VK_SUCCESS)
        return result;
    printf("step %u: %d %s\n", step, presenter->info.imageFormat, phase);
    const char *seen = vt_test_format("seen-%u", step);
    VT_TEST_WAIT_UNTIL(is_told(show, seen) || is_told(show, "unwatched"));
    return VK_SUCCESS;
}

static void sweep(struct show *show)
{
    uint32_t format_count;
    uint32_t mode_count;
    const VkSurfaceFormatKHR *formats = vt_list_formats(&show->gpu, show->plane.surface, &format_count);
    const VkPresentModeKHR *modes = vt_list_present_modes(&show->gpu, show->plane.surface, &mode_count);
    for (uint32_t i = 0; i < format_count * mode_count; i++) {
        struct vt_presenter presenter;
        vt_presenter_init(
            &presenter, &show->gpu,
            vt_swapchain_describe(&show->plane, formats[i / mode_count].format, modes[i % mode_count]));
        VT_CHECK(take_step(show, &presenter, "sweeping"));
        vt_presenter_fini(&presenter);
    }
}

static uint32_t count_displays(const struct show *show)
{
    uint32_t count;
    VT_CHECK(vkGetPhysicalDeviceDisplayPropertiesKHR(show->gpu.physical, &count, NULL));
    return count;
}

static void present_until_lost(struct show *show)
{
    uint32_t displays = count_displays(show);
    struct vt_presenter presenter;
    vt_presenter_init(
        &presenter, &show->gpu,
        vt_swapchain_describe(&show->plane, VK_FORMAT_B8G8R8A8_UNORM, VK_PRESENT_MODE_FIFO_KHR));
    VkResult result = VK_SUCCESS;
    while (result == VK_SUCCESS)
        result = take_step(show, &presenter, "steady");
    VT_EXPECT(VK_ERROR_SURFACE_LOST_KHR, result);
    vt_presenter_fini(&presenter);

    VT_TEST_WAIT_UNTIL(count_displays(show) == displays - 1);
    VkSurfaceCapabilitiesKHR capabilities;
    VT_EXPECT(VK_ERROR_SURFACE_LOST_KHR, vkGetPhysicalDeviceSurfaceCapabilitiesKHR(
                                             show->gpu.physical, show->plane.surface, &capabilities));
}

int main(int argc, char **argv)
{
    if (argc != 5) {
        fputs("Usage: show_plane FOLDER WIDTH HEIGHT MILLIHERTZ\n", stderr);
        return EXIT_FAILURE;
    }
    setvbuf(stdout, NULL, _IOLBF, 0);
    const VkDisplayModeParametersKHR mode = {
        {(uint32_t)strtoul(argv[2], NULL, 10), (uint32_t)strtoul(argv[3], NULL, 10)},
        (uint32_t)strtoul(argv[4], NULL, 10)};
    struct show show = {argv[1]};
    vt_gpu_init(&show.gpu, &vt_presenter_gpu_options);
    vt_window_init_plane(&show.plane, &show.gpu, 0, mode);
    sweep(&show);
    present_until_lost(&show);
    vt_window_fini(&show.plane, &show.gpu);
    vt_gpu_fini(&show.gpu);
    return EXIT_SUCCESS;
}
