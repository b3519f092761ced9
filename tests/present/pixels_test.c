/* Every listed format in every listed mode puts the right pixels on an X server and on Weston. It runs on the
 * local socket, where they map the host's frames, and in the guest, where frames are copied once. */
#include <string.h>

#include "tests/present/support/every_mode.h"
#include "tests/present/support/stage.h"

#define SCREEN_WIDTH 320
#define SCREEN_HEIGHT 240

struct target {
    enum vt_window_kind kind;
    struct vt_test_desktop **desktop;
    size_t frames_mapped; /* by the server, while a swapchain of three images lives */
};

static struct vt_test_desktop *xvfb, *xvfb_without_shm, *weston;
static struct target xcb = {VT_WINDOW_XCB, &xvfb, 3}, xlib = {VT_WINDOW_XLIB, &xvfb, 3},
                     put_image = {VT_WINDOW_XCB, &xvfb_without_shm, 0},
                     wayland = {VT_WINDOW_WAYLAND, &weston, 3};
static struct vt_stage stage;
static uint32_t least_formats;

static size_t count_mapped_frames(const struct vt_test_desktop *desktop)
{
    const char *maps = vt_test_read_file(vt_test_format("/proc/%d/maps", desktop->process->pid), NULL);
    return vt_test_count_text(maps, "memfd:vitrine");
}

static void every_format_shows_in_every_mode(void **state)
{
    const struct target *target = *state;
    struct vt_scene scene;
    vt_scene_init(&scene, &stage.gpu, target->kind, *target->desktop, (VkExtent2D){131, 77},
                  VK_PRESENT_MODE_FIFO_KHR);

    uint32_t format_count, mode_count, seed = 0;
    const VkSurfaceFormatKHR *formats = vt_list_formats(&stage.gpu, scene.window.surface, &format_count);
    const VkPresentModeKHR *modes = vt_list_present_modes(&stage.gpu, scene.window.surface, &mode_count);
    assert_true(format_count >= least_formats && mode_count >= 2);
    for (uint32_t i = 0; i < format_count * mode_count; i++) {
        vt_scene_recreate(&scene, vt_swapchain_describe(&scene.window, formats[i / mode_count].format,
                                                        modes[i % mode_count]));
        /* The count varies, so that each image is looked at, and also used twice. */
        for (uint32_t frame = 0; frame <= i % 5; frame++)
            VT_CHECK(vt_presenter_show(&scene.presenter, (struct vt_pattern){++seed}, NULL));
        vt_scene_expect(&scene, (struct vt_pattern){seed});
    }

    VT_TEST_WAIT_UNTIL(count_mapped_frames(*target->desktop) == target->frames_mapped);
    vt_scene_fini(&scene);
    VT_TEST_WAIT_UNTIL(count_mapped_frames(*target->desktop) == 0);
}

static void odd_sizes_show(void **state)
{
    static const VkExtent2D sizes[] = {{1, 1}, {1, 203}, {311, 1}, {64, 64}, {257, 129}};
    const struct target *target = *state;
    for (uint32_t i = 0; i < VT_COUNT(sizes); i++) {
        struct vt_scene scene;
        vt_scene_init(&scene, &stage.gpu, target->kind, *target->desktop, sizes[i], VK_PRESENT_MODE_FIFO_KHR);
        VT_CHECK(vt_presenter_show(&scene.presenter, (struct vt_pattern){i}, NULL));
        vt_scene_expect(&scene, (struct vt_pattern){i});
        vt_scene_fini(&scene);
    }
}

static void a_frame_larger_than_a_request_shows(void **state)
{
    const VkExtent2D size = {2301, 1903};
    struct vt_test_desktop *large = vt_test_xvfb_start(size.width + 8, size.height + 8,
                                                       VT_ARGS("-extension", "MIT-SHM", "-extension", "GLX"));
    struct vt_scene scene;
    vt_scene_init(&scene, &stage.gpu, VT_WINDOW_XCB, large, size, VK_PRESENT_MODE_FIFO_KHR);
    VT_CHECK(vt_presenter_show(&scene.presenter, (struct vt_pattern){1}, NULL));
    vt_scene_expect(&scene, (struct vt_pattern){1});
    vt_scene_fini(&scene);
    vt_test_stop(large->process);
}

static int use_lavapipe(void **state)
{
    vt_stage_init(&stage, NULL, NULL, xvfb->env);
    least_formats = 2;
    return 0;
}

static int use_swiftshader(void **state)
{
    vt_stage_init(&stage, vt_test_swiftshader(), NULL, NULL);
    least_formats = 2;
    return 0;
}

/* A driver that lists every colour format that a surface could have, and all four modes. */
static int use_many_formats(void **state)
{
    static const VkFormat formats[] = {
        VK_FORMAT_B8G8R8A8_UNORM,
        VK_FORMAT_R8G8B8A8_UNORM,
        VK_FORMAT_A8B8G8R8_UNORM_PACK32,
        VK_FORMAT_B8G8R8_UNORM,
        VK_FORMAT_R8G8B8_UNORM,
        VK_FORMAT_A2R10G10B10_UNORM_PACK32,
        VK_FORMAT_A2B10G10R10_UNORM_PACK32,
        VK_FORMAT_R16G16B16A16_UNORM,
        VK_FORMAT_R16G16B16A16_SFLOAT,
        VK_FORMAT_B10G11R11_UFLOAT_PACK32,
        VK_FORMAT_R5G6B5_UNORM_PACK16,
        VK_FORMAT_B5G6R5_UNORM_PACK16,
        VK_FORMAT_A1R5G5B5_UNORM_PACK16,
        VK_FORMAT_R5G5B5A1_UNORM_PACK16,
        VK_FORMAT_B5G5R5A1_UNORM_PACK16,
        VK_FORMAT_R4G4B4A4_UNORM_PACK16,
        VK_FORMAT_B4G4R4A4_UNORM_PACK16,
    };
    struct vt_test_script *driver = vt_script_every_mode();
    struct vt_script_surface *probe = &driver->script.probe;
    for (probe->format_count = 0; probe->format_count < VT_COUNT(formats); probe->format_count++)
        probe->formats[probe->format_count] = (VkSurfaceFormatKHR){formats[probe->format_count]};
    vt_test_script_apply(driver);
    vt_stage_init(&stage, driver->manifest, vt_test_join(driver->flags, VT_STAGE_VALIDATION), NULL);

    least_formats = 0;
    for (size_t i = 0; i < VT_COUNT(formats); i++) {
        const VkFormatFeatureFlags needed =
            VK_FORMAT_FEATURE_COLOR_ATTACHMENT_BIT | VK_FORMAT_FEATURE_BLIT_SRC_BIT;
        VkFormatProperties properties;
        vkGetPhysicalDeviceFormatProperties(stage.gpu.physical, formats[i], &properties);
        least_formats += (properties.optimalTilingFeatures & needed) == needed;
    }
    return 0;
}

static int stop_stage(void **state)
{
    vt_stage_fini(&stage);
    return 0;
}

#define ON(target, function, host)                                                                           \
    {                                                                                                        \
#function " on " #target " with " host, function, NULL, NULL, &(target)                              \
    }

int main(void)
{
    const struct CMUnitTest lavapipe[] = {
        ON(xcb, every_format_shows_in_every_mode, "lavapipe"),
        ON(xlib, every_format_shows_in_every_mode, "lavapipe"),
        ON(put_image, every_format_shows_in_every_mode, "lavapipe"),
        ON(wayland, every_format_shows_in_every_mode, "lavapipe"),
        ON(xcb, odd_sizes_show, "lavapipe"),
        ON(put_image, odd_sizes_show, "lavapipe"),
        ON(wayland, odd_sizes_show, "lavapipe"),
    };
    const struct CMUnitTest swiftshader[] = {
        ON(xcb, every_format_shows_in_every_mode, "SwiftShader"),
        ON(wayland, every_format_shows_in_every_mode, "SwiftShader"),
        cmocka_unit_test(a_frame_larger_than_a_request_shows),
    };
    const struct CMUnitTest many_formats[] = {
        ON(xcb, every_format_shows_in_every_mode, "many formats"),
        ON(put_image, every_format_shows_in_every_mode, "many formats"),
        ON(wayland, every_format_shows_in_every_mode, "many formats"),
    };
    const struct CMUnitTest guest[] = {
        ON(xcb, every_format_shows_in_every_mode, "copied frames"),
        ON(wayland, every_format_shows_in_every_mode, "copied frames"),
        ON(xcb, odd_sizes_show, "copied frames"),
    };

    xvfb = vt_test_xvfb_start(SCREEN_WIDTH, SCREEN_HEIGHT, VT_ARGS("-extension", "GLX"));
    weston = vt_test_weston_start(SCREEN_WIDTH, SCREEN_HEIGHT, NULL);
    if (vt_test_in_vm())
        return cmocka_run_group_tests(guest, use_lavapipe, stop_stage);

    xvfb_without_shm = vt_test_xvfb_start(SCREEN_WIDTH, SCREEN_HEIGHT,
                                          VT_ARGS("-extension", "MIT-SHM", "-extension", "GLX"));
    int failures = cmocka_run_group_tests(lavapipe, use_lavapipe, stop_stage);
    failures += cmocka_run_group_tests(swiftshader, use_swiftshader, stop_stage);
    failures += cmocka_run_group_tests(many_formats, use_many_formats, stop_stage);
    return failures != 0;
}
