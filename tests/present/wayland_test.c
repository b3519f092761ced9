/* Whatever an application does to its Wayland surface after a present comes after that frame's commit. */
#include <stdlib.h>

#include "tests/present/support/stage.h"

#define SCREEN ((VkExtent2D){160, 120})
#define SMALL ((VkExtent2D){50, 40})

static struct vt_test_desktop *weston;
static struct vt_stage stage;
static struct vt_scene scene;

static VkPresentModeKHR fifo = VK_PRESENT_MODE_FIFO_KHR, mailbox = VK_PRESENT_MODE_MAILBOX_KHR,
                        immediate = VK_PRESENT_MODE_IMMEDIATE_KHR;

static int open_scene(void **state)
{
    vt_scene_init(&scene, &stage.gpu, VT_WINDOW_WAYLAND, weston, SMALL, *(VkPresentModeKHR *)*state);
    return 0;
}

static int close_scene(void **state)
{
    vt_presenter_fini(&scene.presenter);
    vt_window_sync(&scene.window);
    vt_window_fini(&scene.window, &stage.gpu);
    return 0;
}

static void show_frames(uint32_t count)
{
    for (uint32_t seed = 0; seed < count; seed++)
        VT_CHECK(vt_presenter_show(&scene.presenter, (struct vt_pattern){seed}, NULL));
}

/* Weston ends a client that commits a frame of the old size once it has acknowledged the new one. */
static void no_old_frame_follows_an_acknowledgement(void **state)
{
    show_frames(1);
    vt_window_leave_full_screen(&scene.window);
    for (int toggle = 1; toggle <= 5; toggle++) {
        show_frames(3);
        bool is_maximized = toggle % 2;
        vt_window_maximize(&scene.window, is_maximized);
        VkSwapchainCreateInfoKHR info = scene.presenter.info;
        info.imageExtent = is_maximized ? SCREEN : SMALL;
        vt_scene_recreate(&scene, info);
    }
    show_frames(1);
    vt_scene_expect(&scene, (struct vt_pattern){0});
}

static void the_surface_may_go_before_the_swapchain(void **state)
{
    show_frames(4);
    vt_window_destroy_native(&scene.window);
}

static bool is_screen_black(void)
{
    struct vt_test_image *screen = vt_test_weston_capture(weston);
    bool is_black = vt_test_image_count(screen, 0) == (size_t)SCREEN.width * SCREEN.height;
    vt_test_image_release(screen);
    return is_black;
}

static void a_hidden_window_does_not_block(void **state)
{
    show_frames(1);
    vt_scene_expect(&scene, (struct vt_pattern){0});
    vt_window_minimize(&scene.window);
    VT_TEST_WAIT_UNTIL(is_screen_black());

    /* Waiting for a frame callback that never comes takes a second, and so would count as hung. */
    uint64_t deadline = vt_deadline(VT_GPU_TIMEOUT);
    for (uint64_t frame = 0; frame < 2 * VT_GPU_TIMEOUT / (1000 * VT_MS); frame++) {
        show_frames(1);
        assert_true(vt_now() < deadline);
    }
}

#define IN(mode, function)                                                                                   \
    {                                                                                                        \
#function " in " #mode, function, open_scene, close_scene, &(mode)                                   \
    }

int main(void)
{
    const struct CMUnitTest cases[] = {
        IN(fifo, no_old_frame_follows_an_acknowledgement),
        IN(mailbox, no_old_frame_follows_an_acknowledgement),
        IN(fifo, the_surface_may_go_before_the_swapchain),
        IN(mailbox, the_surface_may_go_before_the_swapchain),
        IN(mailbox, a_hidden_window_does_not_block),
        IN(immediate, a_hidden_window_does_not_block),
    };
    /* It is accepted, and changes nothing. */
    setenv("VITRINE_WAYLAND_SYNC", "0", 1);
    weston = vt_test_weston_start(SCREEN.width, SCREEN.height, NULL);
    vt_stage_init(&stage, NULL, NULL, NULL);
    int failures = cmocka_run_group_tests(cases, NULL, NULL);
    vt_stage_fini(&stage);
    return failures;
}
