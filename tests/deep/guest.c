/* guest colors|pace MILLIHERTZ: presents on the first display, and prints what monitor_test.c compares with
 * the monitor's own log. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "tests/deep/support.h"

#define PACED_FRAMES 40u

static struct vt_gpu gpu;
static struct vt_window plane;

static void set_metadata(const struct vt_presenter *presenter, struct vt_hdr hdr)
{
    float(*xy)[2] = hdr.chromaticities;
    const VkHdrMetadataEXT metadata = {VK_STRUCTURE_TYPE_HDR_METADATA_EXT,
                                       NULL,
                                       {xy[0][0], xy[0][1]},
                                       {xy[1][0], xy[1][1]},
                                       {xy[2][0], xy[2][1]},
                                       {xy[3][0], xy[3][1]},
                                       hdr.max_luminance,
                                       hdr.min_luminance,
                                       hdr.max_content_light,
                                       hdr.max_average_light};
    VT_DEVICE_CALL(&gpu, vkSetHdrMetadataEXT, gpu.device, 1, &presenter->swapchain, &metadata);
}

/* Every bit is random, so that no conversion could leave them as they are. */
static void show_noise(struct vt_presenter *presenter, uint32_t seed)
{
    uint32_t index;
    VT_CHECK(vt_presenter_acquire(presenter, VT_GPU_TIMEOUT, &index));
    uint8_t *bytes = vt_presenter_texels(presenter, index);
    size_t size =
        (size_t)plane.extent.width * plane.extent.height * vt_frame_texel_size(presenter->info.imageFormat);
    unsigned short state[3] = {(unsigned short)seed};
    for (size_t i = 0; i < size; i++)
        bytes[i] = (uint8_t)nrand48(state);
    printf("frame %" PRIx64 "\n", vt_script_hash(VT_SCRIPT_HASH_START, bytes, size));
    set_metadata(presenter, deep_metadata(seed));
    vt_presenter_redraw(presenter, index);
    VT_CHECK(vt_presenter_present(presenter, index, NULL));
}

/* Two frames in each of the listed pairs, with the metadata of seeds 0, 1, 2 and so on. */
static void show_colors(void)
{
    uint32_t count;
    const VkSurfaceFormatKHR *formats = vt_list_formats(&gpu, plane.surface, &count);
    for (uint32_t i = 0; i < count; i++) {
        printf("pair %d %d\n", formats[i].format, formats[i].colorSpace);
        VkSwapchainCreateInfoKHR info = vt_swapchain_describe(&plane, formats[i].format, FIFO);
        info.imageColorSpace = formats[i].colorSpace;
        struct vt_presenter presenter;
        vt_presenter_init(&presenter, &gpu, info);
        show_noise(&presenter, 2 * i);
        show_noise(&presenter, 2 * i + 1);
        VT_CHECK(vt_presenter_wait(&presenter, VT_GPU_TIMEOUT));
        vt_presenter_fini(&presenter);
    }
}

/* As fast as it is let. Each frame's texels hold the rate and its number. */
static void keep_pace(uint32_t refresh)
{
    struct vt_presenter presenter;
    vt_presenter_init(&presenter, &gpu, vt_swapchain_describe(&plane, BGRA, FIFO));
    for (uint32_t i = 0; i < PACED_FRAMES; i++)
        deep_show_timed(&presenter, refresh << 8 | i, 0);
    uint32_t count;
    const VkPastPresentationTimingGOOGLE *timings = deep_take_timings(&presenter, &count);
    printf("period %" PRIu64 "\n", deep_refresh_period(&presenter));
    for (uint32_t i = 0; i < count; i++)
        printf("time %u %" PRIu64 "\n", timings[i].presentID, timings[i].actualPresentTime);
    vt_presenter_fini(&presenter);
}

int main(int argc, char **argv)
{
    uint32_t refresh = argc > 2 ? (uint32_t)strtoul(argv[2], NULL, 10) : 0;
    deep_gpu_init(&gpu);
    vt_window_init_plane(&plane, &gpu, 0, (VkDisplayModeParametersKHR){.refreshRate = refresh});
    if (refresh)
        keep_pace(refresh);
    else
        show_colors();
    vt_window_fini(&plane, &gpu);
    vt_gpu_fini(&gpu);
    return 0;
}
