/* What the tests of colour, pacing and display control share. */
#include "tests/deep/support.h"

void deep_gpu_init(struct vt_gpu *gpu)
{
    struct vt_gpu_options options = vt_presenter_gpu_options;
    options.instance_extensions =
        vt_test_join(options.instance_extensions,
                     VT_NAMES("VK_EXT_swapchain_colorspace", "VK_EXT_display_surface_counter"));
    options.device_extensions = vt_test_join(
        options.device_extensions, VT_NAMES("VK_EXT_hdr_metadata", "VK_EXT_display_control",
                                            "VK_KHR_display_swapchain", "VK_GOOGLE_display_timing"));
    vt_gpu_init(gpu, &options);
}

struct vt_test_host *deep_host_start(const struct vt_test_script *driver)
{
    struct vt_test_host *host =
        vt_test_host_start(driver->manifest, vt_test_join(driver->flags, VT_ARGS("--host-displays")), NULL);
    vt_test_set_env(host->env);
    return host;
}

void deep_show_word(struct vt_presenter *presenter, uint32_t word, const void *chain)
{
    uint32_t index;
    VT_CHECK(vt_presenter_acquire(presenter, VT_GPU_TIMEOUT, &index));
    uint32_t *texels = vt_presenter_texels(presenter, index);
    for (uint32_t i = 0; i < presenter->info.imageExtent.width * presenter->info.imageExtent.height; i++)
        texels[i] = word;
    vt_presenter_redraw(presenter, index);
    VT_CHECK(vt_presenter_present(presenter, index, chain));
}

void deep_show_timed(struct vt_presenter *presenter, uint32_t word, uint64_t desired_time)
{
    const VkPresentTimesInfoGOOGLE times = {VK_STRUCTURE_TYPE_PRESENT_TIMES_INFO_GOOGLE, NULL, 1,
                                            &(VkPresentTimeGOOGLE){word, desired_time}};
    deep_show_word(presenter, word, &times);
}

const VkPastPresentationTimingGOOGLE *deep_take_timings(struct vt_presenter *presenter, uint32_t *count)
{
    const struct vt_gpu *gpu = presenter->gpu;
    VT_CHECK(vt_presenter_wait(presenter, VT_GPU_TIMEOUT));
    PFN_vkGetPastPresentationTimingGOOGLE take = VT_DEVICE_PROC(gpu, vkGetPastPresentationTimingGOOGLE);
    VT_CHECK(take(gpu->device, presenter->swapchain, count, NULL));
    VkPastPresentationTimingGOOGLE *timings = vt_test_alloc((*count + 1) * sizeof(*timings));
    /* One first, which must be the oldest and must not come again. */
    uint32_t first = VT_MIN(*count, 1);
    uint32_t rest = *count;
    VT_EXPECT(*count > 1 ? VK_INCOMPLETE : VK_SUCCESS,
              take(gpu->device, presenter->swapchain, &first, timings));
    VT_CHECK(take(gpu->device, presenter->swapchain, &rest, timings + first));
    assert_int_equal(first + rest, *count);
    return timings;
}

uint64_t deep_refresh_period(const struct vt_presenter *presenter)
{
    VkRefreshCycleDurationGOOGLE cycle;
    VT_CHECK(VT_DEVICE_CALL(presenter->gpu, vkGetRefreshCycleDurationGOOGLE, presenter->gpu->device,
                            presenter->swapchain, &cycle));
    return cycle.refreshDuration;
}

struct vt_hdr deep_metadata(uint32_t seed)
{
    float step = (float)seed / 1024;
    return (struct vt_hdr){
        {{0.708F + step, 0.292F}, {0.17F, 0.797F}, {0.131F, 0.046F}, {0.3127F, 0.329F + step}},
        1000 + step,
        0.0001F,
        987 + step,
        321};
}
