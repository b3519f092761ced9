/* The guest's half of vm_test: display planes through KMS. Where it wants the screen looked at, it writes a
 * request to the shared folder, and waits for the answer. */
#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>
#include <vitrine/full_screen_exclusive.h>
#include <xf86drm.h>
#include <xf86drmMode.h>

#include "tests/present/support/console.h"
#include "tests/present/support/stage.h"

#define FIFO VK_PRESENT_MODE_FIFO_KHR
#define SMALL ((VkDisplayModeParametersKHR){{640, 480}})

static const char *share;
static struct vt_stage stage;
static const struct vt_gpu *const gpu = &stage.gpu;

static void show_and_check(struct vt_scene *scene, uint32_t frames)
{
    static uint32_t seed;
    for (uint32_t frame = 0; frame < frames; frame++)
        VT_CHECK(vt_presenter_show(&scene->presenter, (struct vt_pattern){++seed}, NULL));
    VT_CHECK(vt_presenter_wait(&scene->presenter, VT_GPU_TIMEOUT));

    const struct vt_console_check check = {
        scene->window.plane, {seed}, scene->presenter.info.imageFormat, scene->window.extent};
    vt_console_expect(share, check);
}

static void open_plane(struct vt_scene *scene, uint32_t display, VkDisplayModeParametersKHR mode)
{
    vt_window_init_plane(&scene->window, gpu, display, mode);
    vt_presenter_init(&scene->presenter, gpu, vt_swapchain_describe(&scene->window, VT_STAGE_FORMAT, FIFO));
}

static void every_format_shows_in_every_mode(void **state)
{
    struct vt_scene scene;
    open_plane(&scene, 0, SMALL);
    uint32_t format_count, mode_count;
    const VkSurfaceFormatKHR *formats = vt_list_formats(gpu, scene.window.surface, &format_count);
    const VkPresentModeKHR *modes = vt_list_present_modes(gpu, scene.window.surface, &mode_count);
    for (uint32_t i = 0; i < format_count * mode_count; i++) {
        vt_scene_recreate(&scene, vt_swapchain_describe(&scene.window, formats[i / mode_count].format,
                                                        modes[i % mode_count]));
        show_and_check(&scene, 1 + i % 4);
    }
    vt_scene_fini(&scene);
}

static void a_width_that_is_no_multiple_of_four_shows(void **state)
{
    struct vt_scene scene;
    open_plane(&scene, 0, (VkDisplayModeParametersKHR){{1366, 768}});
    show_and_check(&scene, 1);
    vt_scene_fini(&scene);
}

/* The first to open the card becomes DRM master. */
static int open_card(void)
{
    int card = open("/dev/dri/card0", O_RDWR | O_CLOEXEC);
    assert_true(card >= 0 && drmIsMaster(card));
    return card;
}

static void only_the_drm_master_can_take_the_screen(void **state)
{
    int card = open_card();
    struct vt_scene scene;
    vt_window_init_plane(&scene.window, gpu, 0, SMALL);
    const VkSwapchainCreateInfoKHR info = vt_swapchain_describe(&scene.window, VT_STAGE_FORMAT, FIFO);
    VkSwapchainKHR refused;
    VT_EXPECT(VK_ERROR_INITIALIZATION_FAILED, vkCreateSwapchainKHR(gpu->device, &info, NULL, &refused));

    int second = open("/dev/dri/card0", O_RDWR | O_CLOEXEC);
    VT_EXPECT(VK_ERROR_INITIALIZATION_FAILED,
              VT_INSTANCE_PROC(gpu, vkAcquireDrmDisplayEXT)(gpu->physical, second, scene.window.display));
    close(second);
    close(card);

    vt_presenter_init(&scene.presenter, gpu, info);
    show_and_check(&scene, 1);
    vt_scene_fini(&scene);
}

static void an_application_can_lend_its_drm_master(void **state)
{
    int card = open_card();
    drmModeRes *resources = drmModeGetResources(card);
    assert_non_null(resources);
    VkDisplayKHR display;
    PFN_vkGetDrmDisplayEXT get_display = VT_INSTANCE_PROC(gpu, vkGetDrmDisplayEXT);
    VT_EXPECT(VK_ERROR_INITIALIZATION_FAILED, get_display(gpu->physical, card, 0xbad, &display));
    assert_true(display == VK_NULL_HANDLE);
    VT_CHECK(get_display(gpu->physical, card, resources->connectors[0], &display));
    drmModeFreeResources(resources);
    VT_CHECK(VT_INSTANCE_PROC(gpu, vkAcquireDrmDisplayEXT)(gpu->physical, card, display));

    struct vt_scene scene;
    open_plane(&scene, 0, SMALL);
    assert_true(scene.window.display == display);
    VT_CHECK(
        VT_DEVICE_PROC(gpu, vkAcquireFullScreenExclusiveModeEXT)(gpu->device, scene.presenter.swapchain));
    show_and_check(&scene, 2);

    /* Losing the master, as on a switch to another terminal, ends exclusive mode. */
    assert_int_equal(drmDropMaster(card), 0);
    VT_CHECK(vt_presenter_show(&scene.presenter, (struct vt_pattern){0}, NULL));
    VT_EXPECT(VK_ERROR_FULL_SCREEN_EXCLUSIVE_MODE_LOST_EXT,
              vt_presenter_wait(&scene.presenter, VT_GPU_TIMEOUT));
    assert_int_equal(drmSetMaster(card), 0);
    vt_scene_recreate(&scene, scene.presenter.info);
    show_and_check(&scene, 1);

    vt_scene_fini(&scene);
    VT_CHECK(VT_INSTANCE_PROC(gpu, vkReleaseDisplayEXT)(gpu->physical, display));
    assert_int_equal(close(card), 0);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest cases[] = {
        cmocka_unit_test(every_format_shows_in_every_mode),
        cmocka_unit_test(a_width_that_is_no_multiple_of_four_shows),
        cmocka_unit_test(only_the_drm_master_can_take_the_screen),
        cmocka_unit_test(an_application_can_lend_its_drm_master),
    };
    if (argc != 2 || !vt_test_in_vm()) {
        fprintf(stderr, "console_guest: this is a part of vm_test; run that instead\n");
        return 2;
    }
    share = argv[1];
    vt_stage_init(&stage, NULL, NULL, NULL);
    int failures = cmocka_run_group_tests(cases, NULL, NULL);
    vt_stage_fini(&stage);
    return failures;
}
