/* The pace of a display plane, on a kernel whose virtio-gpu has a vblank timer. The mode has one refresh a
 * second, so that the slowest guest draws many frames in each. tests/vm/backports.sh runs this in a guest. */
#include <fcntl.h>
#include <unistd.h>
#include <xf86drm.h>

#include "tests/present/support/stage.h"

#define MODE ((VkDisplayModeParametersKHR){{64, 64}, 1000})
#define PERIOD (1000 * VT_MS)
#define FREE_FRAMES 40u
#define PACED_FRAMES 6u

static struct vt_stage stage;
static const struct vt_gpu *const gpu = &stage.gpu;

/* How many refreshes pass until the last of that many frames has appeared. */
static uint64_t count_refreshes(VkPresentModeKHR mode, uint32_t frames)
{
    struct vt_scene scene;
    struct vt_window *window = &scene.window;
    vt_window_init_plane(window, gpu, 0, (VkDisplayModeParametersKHR){0});
    vkDestroySurfaceKHR(gpu->instance, window->surface, NULL);
    const VkDisplayModeCreateInfoKHR info = {VK_STRUCTURE_TYPE_DISPLAY_MODE_CREATE_INFO_KHR,
                                             .parameters = MODE};
    VT_CHECK(vkCreateDisplayModeKHR(gpu->physical, window->display, &info, NULL, &window->mode.displayMode));
    window->mode.parameters = MODE;
    window->extent = MODE.visibleRegion;
    VT_CHECK(vt_window_create_surface(window, gpu->instance, NULL, &window->surface));
    vt_presenter_init(&scene.presenter, gpu, vt_swapchain_describe(window, VT_STAGE_FORMAT, mode));

    /* The first frame sets the mode. */
    VT_CHECK(vt_presenter_show(&scene.presenter, (struct vt_pattern){0}, NULL));
    VT_CHECK(vt_presenter_wait(&scene.presenter, VT_GPU_TIMEOUT));
    uint64_t start = vt_now();
    for (uint32_t frame = 1; frame <= frames; frame++)
        VT_CHECK(vt_presenter_show(&scene.presenter, (struct vt_pattern){frame}, NULL));
    VT_CHECK(vt_presenter_wait(&scene.presenter, VT_GPU_TIMEOUT));
    uint64_t refreshes = (vt_now() - start + PERIOD / 2) / PERIOD;
    print_message("%u frames in %u refreshes\n", frames, (unsigned)refreshes);
    vt_scene_fini(&scene);
    return refreshes;
}

/* Without one, the other cases would show nothing. */
static void the_kernel_has_a_vblank_timer(void **state)
{
    int card = open("/dev/dri/card0", O_RDWR | O_CLOEXEC);
    drmVBlank next = {.request = {.type = DRM_VBLANK_RELATIVE, .sequence = 1}};
    assert_int_equal(drmWaitVBlank(card, &next), 0);
    close(card);
}

static void immediate_is_not_held_to_the_refresh(void **state)
{
    assert_in_range(count_refreshes(VK_PRESENT_MODE_IMMEDIATE_KHR, FREE_FRAMES), 0, FREE_FRAMES / 2);
}

static void mailbox_is_not_held_to_the_refresh(void **state)
{
    assert_in_range(count_refreshes(VK_PRESENT_MODE_MAILBOX_KHR, FREE_FRAMES), 0, FREE_FRAMES / 2);
}

/* A wait for both the driver's timer and the kernel's could double it. */
static void fifo_keeps_the_refresh(void **state)
{
    assert_in_range(count_refreshes(VK_PRESENT_MODE_FIFO_KHR, PACED_FRAMES), PACED_FRAMES - 1,
                    PACED_FRAMES * 3 / 2);
}

int main(void)
{
    const struct CMUnitTest cases[] = {
        cmocka_unit_test(the_kernel_has_a_vblank_timer),
        cmocka_unit_test(immediate_is_not_held_to_the_refresh),
        cmocka_unit_test(mailbox_is_not_held_to_the_refresh),
        cmocka_unit_test(fifo_keeps_the_refresh),
    };
    vt_stage_init(&stage, NULL, NULL, NULL);
    int failures = cmocka_run_group_tests(cases, NULL, NULL);
    vt_stage_fini(&stage);
    return failures;
}
