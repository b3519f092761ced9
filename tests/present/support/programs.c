/* How to run vkcube and mpv, and to tell that what they draw is right. */
#include "tests/present/support/programs.h"

#include "tests/present/support/stage.h"

#define CUBE_AREA ((size_t)500 * 500) /* of vkcube's window */

/* vkcube's background of 0.2 in a UNORM and an SRGB swapchain. Its alpha is 0.2 too, and Weston's
 * screenshots divide even an opaque surface by that. */
static const uint32_t backgrounds[] = {0x333333, 0x7c7c7c, 0xffffff};
static const struct vt_pattern picture = {7};

/* The number of background pixels, or 0 unless a cube with its blue-green logo stands before them. */
static size_t measure_cube(struct vt_test_image *screen)
{
    size_t background = 0, logo = 0, reddish = 0;
    for (size_t i = 0; i < VT_COUNT(backgrounds); i++) {
        size_t count = vt_test_image_count(screen, backgrounds[i]);
        background = VT_MAX(background, count);
    }
    for (size_t i = 0; i < (size_t)screen->width * screen->height; i++) {
        int red = screen->pixels[i] >> 16 & 0xff, blue = screen->pixels[i] & 0xff;
        logo += blue > red + 16;
        reddish += red > blue + 16;
    }
    vt_test_image_release(screen);

    bool is_cube =
        background > CUBE_AREA / 2 && background < CUBE_AREA * 9 / 10 && logo > CUBE_AREA / 50 && !reddish;
    return is_cube ? background : 0;
}

void vt_assert_running(struct vt_test_process *process)
{
    if (vt_test_has_ended(process)) {
        vt_test_show(process);
        VT_TEST_FAIL("%s ended with status %d", process->name, process->status);
    }
}

static bool cube_has_moved(struct vt_test_process *vkcube, struct vt_test_image *screen, size_t *first)
{
    vt_assert_running(vkcube);
    size_t now = measure_cube(screen);
    if (!*first)
        *first = now;
    return now && now != *first;
}

void vt_expect_spinning_cube(struct vt_test_process *vkcube, vt_capture_fn capture, const void *target)
{
    size_t first = 0;
    vt_test_wait_for_text(vkcube, ": Vitrine");
    VT_TEST_WAIT_UNTIL(cube_has_moved(vkcube, capture(target), &first));
}

const char *vt_mpv_on_vitrine(void)
{
    /* Despite --gpu-sw, mpv 0.35 takes a software device only by its name, on any driver. */
    return vt_test_format("mpv --no-config --load-scripts=no --osc=no --ytdl=no --ao=null --vo=gpu "
                          "--gpu-api=vulkan --gpu-sw --msg-level=vo/gpu=v "
                          "--vulkan-device=\"$(%s | sed -n 's/^Device: //p')\"",
                          vt_test_build_path("guest/vitrine-info"));
}

const char *vt_mpv_command(const char *folder, VkExtent2D extent)
{
    struct vt_test_image *image = vt_test_image_create(extent.width, extent.height);
    for (uint32_t i = 0; i < extent.width * extent.height; i++)
        image->pixels[i] = vt_pattern_pixel(picture, i % extent.width, i / extent.width);
    const char *path = vt_test_format("%s/picture.png", folder);
    vt_test_image_write_png(image, path);

    return vt_test_format("%s --video-unscaled --dither=no --image-display-duration=inf %s",
                          vt_mpv_on_vitrine(), path);
}

void vt_expect_mpv_picture(struct vt_test_process *mpv, VkExtent2D extent, vt_capture_fn capture,
                           const void *target)
{
    const char *difference;
    vt_test_wait_for_text(mpv, "Device Name: Vitrine");
    if (!VT_TEST_HOLDS_WITHIN(VT_TEST_TIMEOUT, (vt_assert_running(mpv),
                                                vt_screen_matches(capture(target), picture, VT_STAGE_FORMAT,
                                                                  extent, &difference))))
        VT_TEST_FAIL("mpv: %s", difference);
}
