/* The pace of a display plane, on a kernel whose virtio-gpu has a vblank timer. The mode has one refresh a
 * second, so that the slowest guest draws many frames in each. backports.sh and sid.sh run this in a guest.
 */
#include <fcntl.h>
#include <unistd.h>
#include <xf86drm.h>

#include "tests/present/support/stage.h"

#define MODE ((VkDisplayModeParametersKHR){{64, 64}, 1000})
#define PERIOD (1000 * VT_MS)
#define FREE_FRAMES 40u
#define PACED_FRAMES 6u
#define MODE_CHANGES 1000u

static struct vt_stage stage;
static const struct vt_gpu *const gpu = &stage.gpu;

static void open_scene(struct vt_scene *scene, VkDisplayModeParametersKHR parameters, VkPresentModeKHR mode)
{
    struct vt_window *window = &scene->window;
    vt_window_init_plane(window, gpu, 0, (VkDisplayModeParametersKHR){0});
    vkDestroySurfaceKHR(gpu->instance, window->surface, NULL);
    const VkDisplayModeCreateInfoKHR info = {VK_STRUCTURE_TYPE_DISPLAY_MODE_CREATE_INFO_KHR,
                                             .parameters = parameters};
    VT_CHECK(vkCreateDisplayModeKHR(gpu->physical, window->display, &info, NULL, &window->mode.displayMode));
    window->mode.parameters = parameters;
    window->extent = parameters.visibleRegion;
    VT_CHECK(vt_window_create_surface(window, gpu->instance, NULL, &window->surface));
    vt_presenter_init(&scene->presenter, gpu, vt_swapchain_describe(window, VT_STAGE_FORMAT, mode));
}

/* How many refreshes pass until the last of that many frames has appeared. */
static uint64_t count_refreshes(VkPresentModeKHR mode, uint32_t frames)
{
    struct vt_scene scene;
    open_scene(&scene, MODE, mode);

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

/* Each frame restarts the kernel's timer, at which Linux 7.2 could freeze once in some hundred times. */
static void the_guest_survives_changes_of_mode(void **state)
{
    struct vt_scene scenes[2];
    open_scene(&scenes[0], MODE, VK_PRESENT_MODE_IMMEDIATE_KHR);
    open_scene(&scenes[1], (VkDisplayModeParametersKHR){{96, 64}, 1000}, VK_PRESENT_MODE_IMMEDIATE_KHR);
    for (uint32_t frame = 0; frame < MODE_CHANGES; frame++) {
        struct vt_presenter *presenter = &scenes[frame % 2].presenter;
        VT_CHECK(vt_presenter_show(presenter, (struct vt_pattern){frame}, NULL));
        VT_CHECK(vt_presenter_wait(presenter, VT_GPU_TIMEOUT));
    }
    vt_scene_fini(&scenes[1]);
    vt_scene_fini(&scenes[0]);
}

int main(void)
{
    const struct CMUnitTest cases[] = {
        cmocka_unit_test(the_kernel_has_a_vblank_timer),
        cmocka_unit_test(immediate_is_not_held_to_the_refresh),
        cmocka_unit_test(mailbox_is_not_held_to_the_refresh),
        cmocka_unit_test(fifo_keeps_the_refresh),
        cmocka_unit_test(the_guest_survives_changes_of_mode),
    };
    vt_stage_init(&stage, NULL, NULL, NULL);
    int failures = cmocka_run_group_tests(cases, NULL, NULL);
    vt_stage_fini(&stage);
    return failures;
}
