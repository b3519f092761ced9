/* In the guest, under a compositor with linux-drm-syncobj. The arguments are the shared folder and a pattern
 * for the cases' names. */
#include <stdio.h>
#include <wayland-client.h>

#include "tests/present/support/console.h"
#include "tests/present/support/stats.h"
#include "tests/support/vulkan/sync.h"

#define SIZE ((VkExtent2D){51, 39})
#define FIFO VK_PRESENT_MODE_FIFO_KHR
#define NUMBERED_FRAMES 1000u

static const char *share;
static struct vt_stage stage;
static struct vt_scene scene;
static struct vt_presenter *const presenter = &scene.presenter;
static VkSemaphore gate;
static uint32_t number; /* of the last frame */

static void show_frames(uint32_t count)
{
    for (uint32_t i = 0; i < count; i++)
        VT_CHECK(vt_presenter_show(presenter, (struct vt_pattern){++number}, NULL));
}

static void expect_frame(uint32_t frame, bool follows)
{
    vt_console_expect(share, (struct vt_console_check){0, {frame}, VT_STAGE_FORMAT, SIZE, follows});
}

static int open_scene(void **state)
{
    vt_stage_init_counting(&stage);
    vt_scene_init(&scene, &stage.gpu, VT_WINDOW_WAYLAND, NULL, SIZE, FIFO);
    gate = vt_gpu_create_timeline(&stage.gpu, 0);
    /* The first use of each image allocates. */
    show_frames(2 * presenter->image_count);
    return 0;
}

static int close_scene(void **state)
{
    vt_presenter_fini(presenter);
    vt_window_sync(&scene.window);
    vt_window_fini(&scene.window, &stage.gpu);
    vkDestroySemaphore(stage.gpu.device, gate, NULL);
    assert_int_equal(vt_stage_fini_counting(&stage).copied, 0);
    return 0;
}

static void on_applied(void *data, struct wl_callback *callback, uint32_t time)
{
    *(bool *)data = true;
    wl_callback_destroy(callback);
}

/* Presents a frame that is rendered once the gate opens. `*is_applied` is set when the compositor takes it.
 */
static void present_behind_gate(bool *is_applied)
{
    static const struct wl_callback_listener listener = {on_applied};
    uint32_t index;
    VT_CHECK(vt_presenter_acquire(presenter, VT_GPU_TIMEOUT, &index));
    vt_submit_batch(stage.gpu.queue, (struct vt_batch){.wait = gate, .wait_value = 1});
    vt_presenter_draw(presenter, index, (struct vt_pattern){++number});
    wl_callback_add_listener(wl_surface_frame(scene.window.wl_surface), &listener, is_applied);
    VT_CHECK(vt_presenter_present(presenter, index, NULL));
    vt_window_sync(&scene.window);
}

static bool has_become_true(const bool *flag)
{
    vt_window_sync(&scene.window);
    return *flag;
}

static void shows_nothing_before_it_is_rendered_and_does_not_wait(void **state)
{
    static bool is_applied;
    expect_frame(number, false);
    present_behind_gate(&is_applied);
    VT_EXPECT(VK_TIMEOUT, vt_presenter_wait(presenter, 0));
    expect_frame(number - 1, true);
    assert_false(has_become_true(&is_applied));

    vt_gpu_signal_timeline(&stage.gpu, gate, 1);
    VT_CHECK(vt_presenter_wait(presenter, VT_GPU_TIMEOUT));
    VT_TEST_WAIT_UNTIL(has_become_true(&is_applied));
    expect_frame(number, true);
}

static void shows_every_numbered_frame_whole(void **state)
{
    expect_frame(number, false);
    for (uint32_t i = 0; i < NUMBERED_FRAMES; i++) {
        show_frames(1);
        expect_frame(number, true);
    }
}

static void shows_the_frames_of_each_successor(void **state)
{
    for (uint32_t i = 0; i < 6; i++) {
        VkPresentModeKHR mode = i % 2 ? FIFO : VK_PRESENT_MODE_MAILBOX_KHR;
        vt_scene_recreate(&scene, vt_swapchain_describe(&scene.window, VT_STAGE_FORMAT, mode));
        show_frames(1 + 10 * i);
        expect_frame(number, false);
    }
    vt_presenter_fini(presenter);
    vt_presenter_init(presenter, &stage.gpu, vt_swapchain_describe(&scene.window, VT_STAGE_FORMAT, FIFO));
    show_frames(1);
    expect_frame(number, false);
}

static void shows_a_successor_that_names_no_old_swapchain(void **state)
{
    struct vt_presenter old = *presenter;
    uint32_t index;
    VT_CHECK(vt_presenter_acquire(&old, VT_GPU_TIMEOUT, &index));
    vt_presenter_init(presenter, &stage.gpu, old.info);
    show_frames(4);
    vt_presenter_draw(&old, index, (struct vt_pattern){0});
    VT_EXPECT(VK_ERROR_OUT_OF_DATE_KHR, vt_presenter_present(&old, index, NULL));
    vt_presenter_fini(&old);
    show_frames(4);
    expect_frame(number, false);
}

/* The test reads the protocol's log. */
static void a_present_is_waited_for(void **state)
{
    show_frames(5);
    VT_CHECK(vt_presenter_wait(presenter, VT_GPU_TIMEOUT));
}

/* The test kills the worker. */
static void a_lost_device_does_not_keep_the_compositor_waiting(void **state)
{
    static bool is_applied;
    present_behind_gate(&is_applied);
    puts("a frame is waiting");
    fflush(stdout);
    VT_EXPECT(VK_ERROR_DEVICE_LOST, vt_presenter_wait(presenter, VT_GPU_TIMEOUT));
    VT_TEST_WAIT_UNTIL(has_become_true(&is_applied));
}

#define CASE(function) cmocka_unit_test_setup_teardown(function, open_scene, close_scene)

int main(int argc, char **argv)
{
    const struct CMUnitTest cases[] = {
        CASE(shows_nothing_before_it_is_rendered_and_does_not_wait),
        CASE(shows_the_frames_of_each_successor),
        CASE(shows_a_successor_that_names_no_old_swapchain),
        CASE(shows_every_numbered_frame_whole),
        CASE(a_present_is_waited_for),
        CASE(a_lost_device_does_not_keep_the_compositor_waiting),
    };
    assert_int_equal(argc, 3);
    share = argv[1];
    cmocka_set_test_filter(argv[2]);
    return cmocka_run_group_tests(cases, NULL, NULL);
}
