/* X11 windows of other depths than 24 get each channel's nearest value. */
#include <stdlib.h>
#include <string.h>
#include <xcb/xcb.h>

#include "tests/display/scripted.h"
#include "tests/present/support/stage.h"

/* An odd width pads each row of 16-bit pixels. */
#define SIZE ((VkExtent2D){131, 77})

struct screen {
    uint32_t depth;
    uint32_t bits[3]; /* red, green and blue, which is the lowest */
    bool has_shm;
};

static struct vt_stage stage;

static uint32_t pack(const struct screen *screen, uint32_t color)
{
    uint32_t pixel = 0;
    for (int c = 0; c < 3; c++) {
        double value = (color >> (16 - 8 * c) & 0xff) / 255.0;
        pixel = pixel << screen->bits[c] | (uint32_t)(value * ((1u << screen->bits[c]) - 1) + 0.5);
    }
    return pixel;
}

static void expect_pixels(const struct screen *screen, struct vt_scene *scene, struct vt_pattern pattern)
{
    VT_CHECK(vt_presenter_wait(&scene->presenter, VT_GPU_TIMEOUT));
    xcb_connection_t *connection = scene->window.connection;
    xcb_get_image_cookie_t request = xcb_get_image(connection, XCB_IMAGE_FORMAT_Z_PIXMAP, scene->window.xid,
                                                   0, 0, SIZE.width, SIZE.height, (1u << screen->depth) - 1);
    xcb_get_image_reply_t *image = xcb_get_image_reply(connection, request, NULL);
    assert_true(image && image->depth == screen->depth);
    size_t stride = xcb_get_image_data_length(image) / SIZE.height, size = stride / SIZE.width;
    for (uint32_t y = 0; y < SIZE.height; y++) {
        for (uint32_t x = 0; x < SIZE.width; x++) {
            uint32_t shown = 0, wanted = pack(screen, vt_pattern_pixel(pattern, x, y));
            memcpy(&shown, xcb_get_image_data(image) + y * stride + x * size, size);
            if (shown != wanted)
                VT_TEST_FAIL("pixel %u,%u in format %d is %x, not %x", x, y,
                             scene->presenter.info.imageFormat, shown, wanted);
        }
    }
    free(image);
}

static void every_format_shows_exactly(void **state)
{
    const struct screen *screen = *state;
    const char *const *flags =
        VT_ARGS("-screen", "0", vt_test_format("160x120x%u", screen->depth), "-extension", "GLX",
                screen->has_shm ? "+extension" : "-extension", "MIT-SHM");
    struct vt_test_desktop *xvfb = vt_test_xvfb_start(160, 120, flags);
    struct vt_scene scene;
    vt_scene_init(&scene, &stage.gpu, VT_WINDOW_XCB, xvfb, SIZE, VK_PRESENT_MODE_FIFO_KHR);
    VkBool32 is_supported;
    VT_CHECK(vkGetPhysicalDeviceSurfaceSupportKHR(stage.gpu.physical, stage.gpu.family, scene.window.surface,
                                                  &is_supported));
    assert_true(is_supported);

    uint32_t count, seed = 0;
    const VkSurfaceFormatKHR *formats = vt_list_formats(&stage.gpu, scene.window.surface, &count);
    /* Older lavapipe renders to one of the two 10-bit formats only. */
    assert_in_range(count, 5, 6);
    for (uint32_t i = 0; i < count; i++) {
        vt_scene_recreate(
            &scene, vt_swapchain_describe(&scene.window, formats[i].format, VK_PRESENT_MODE_IMMEDIATE_KHR));
        for (uint32_t frame = 0; frame <= scene.presenter.image_count; frame++)
            VT_CHECK(vt_presenter_show(&scene.presenter, (struct vt_pattern){++seed}, NULL));
        expect_pixels(screen, &scene, (struct vt_pattern){seed});

        /* Only these rows are converted, in a frame whose others hold what they please. */
        const VkRectLayerKHR band = {{7, 30}, {50, 9}};
        const VkPresentRegionsKHR regions = {VK_STRUCTURE_TYPE_PRESENT_REGIONS_KHR, NULL, 1,
                                             &(VkPresentRegionKHR){1, &band}};
        VT_CHECK(vt_presenter_show(&scene.presenter, (struct vt_pattern){seed}, &regions));
        expect_pixels(screen, &scene, (struct vt_pattern){seed});
    }
    vt_scene_fini(&scene);
    vt_test_stop(xvfb->process);
}

int main(void)
{
    const struct CMUnitTest cases[] = {
        {"depth 30", every_format_shows_exactly, .initial_state = &(struct screen){30, {10, 10, 10}, true}},
        {"depth 30 without MIT-SHM", every_format_shows_exactly,
         .initial_state = &(struct screen){30, {10, 10, 10}}},
        {"depth 16", every_format_shows_exactly, .initial_state = &(struct screen){16, {5, 6, 5}, true}},
        {"depth 16 without MIT-SHM", every_format_shows_exactly,
         .initial_state = &(struct screen){16, {5, 6, 5}}},
        {"depth 15", every_format_shows_exactly, .initial_state = &(struct screen){15, {5, 5, 5}, true}},
    };

    struct vt_test_script *driver = vt_test_script_create();
    struct vt_script_surface *probe = &driver->script.probe;
    probe->formats[probe->format_count++].format = VK_FORMAT_R8G8B8A8_UNORM;
    probe->formats[probe->format_count++].format = VK_FORMAT_A2R10G10B10_UNORM_PACK32;
    probe->formats[probe->format_count++].format = VK_FORMAT_A2B10G10R10_UNORM_PACK32;
    vt_test_script_apply(driver);
    vt_stage_init(&stage, driver->manifest, driver->flags, NULL);
    int failures = cmocka_run_group_tests(cases, NULL, NULL);
    vt_stage_fini(&stage);
    return failures;
}
