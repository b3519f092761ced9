/* In the guest: frames reach Weston's GL renderer and Xwayland, both on virgl, with no copy by the CPU.
 * The argument is how many numbered frames each server gets. */
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>
#include <xcb/present.h>

#include "tests/present/support/capture.h"
#include "tests/present/support/stats.h"
#include "tests/support/vulkan/sync.h"

#define SCREEN ((VkExtent2D){96, 64})
#define WINDOW ((VkExtent2D){51, 39})
#define FIFO VK_PRESENT_MODE_FIFO_KHR
#define MAILBOX VK_PRESENT_MODE_MAILBOX_KHR
#define IMMEDIATE VK_PRESENT_MODE_IMMEDIATE_KHR
/* More than there are images, so that each is filled again while a picture is being taken. */
#define BURST 5u

struct target {
    enum vt_window_kind kind;
    struct vt_test_desktop **desktop;
};

/* Xwayland flips only where it has no root window. */
static struct vt_test_desktop *weston, *rootful, *rootless;
static struct target wayland = {VT_WINDOW_WAYLAND, &weston}, x11_copies = {VT_WINDOW_XLIB, &rootful},
                     x11_flips = {VT_WINDOW_XCB, &rootless};

static struct vt_stage stage;
static struct vt_scene scene;
static struct vt_presenter *const presenter = &scene.presenter;
static struct vt_capture *capture;
static uint32_t number; /* of the last frame */
static size_t descriptors;
static uint32_t numbered_frames;

static int open_scene(void **state)
{
    const struct target *target = *state;
    descriptors = vt_test_count_fds(getpid());
    vt_stage_init_counting(&stage);
    vt_scene_init(&scene, &stage.gpu, target->kind, *target->desktop, WINDOW, FIFO);
    capture = vt_capture_create(&scene.window, SCREEN);
    return 0;
}

static int close_scene(void **state)
{
    vt_capture_destroy(capture);
    vt_presenter_fini(presenter);
    vt_window_sync(&scene.window);
    if (scene.window.connection)
        assert_null(xcb_poll_for_event(scene.window.connection));
    vt_window_fini(&scene.window, &stage.gpu);

    const struct vt_frame_counts counts = vt_stage_fini_counting(&stage);
    assert_true(counts.shown > 0);
    assert_int_equal(counts.copied, 0);
    assert_int_equal(vt_test_count_fds(getpid()), descriptors);
    return 0;
}

static void use(VkFormat format, VkPresentModeKHR mode)
{
    vt_scene_recreate(&scene, vt_swapchain_describe(&scene.window, format, mode));
}

static void show_frames(uint32_t count)
{
    for (uint32_t i = 0; i < count; i++)
        VT_CHECK(vt_presenter_show(presenter, (struct vt_pattern){++number}, NULL));
}

static const char *compare(const struct vt_test_image *picture, uint32_t frame)
{
    return vt_pattern_compare((struct vt_pattern){frame}, presenter->info.imageFormat,
                              presenter->info.imageExtent, picture);
}

/* There is no second look: a present that is complete must show. */
static void expect_last_frame(void)
{
    VT_CHECK(vt_presenter_wait(presenter, VT_GPU_TIMEOUT));
    vt_capture_ask(capture);
    const char *difference = compare(vt_capture_take(capture), number);
    if (difference)
        VT_TEST_FAIL("frame %u, of format %d in mode %d: %s", number, presenter->info.imageFormat,
                     presenter->info.presentMode, difference);
}

static void every_format_shows_in_every_mode(void **state)
{
    uint32_t format_count, mode_count;
    const VkSurfaceFormatKHR *formats = vt_list_formats(&stage.gpu, scene.window.surface, &format_count);
    const VkPresentModeKHR *modes = vt_list_present_modes(&stage.gpu, scene.window.surface, &mode_count);
    assert_true(format_count >= 5 && mode_count >= 4);
    for (uint32_t i = 0; i < format_count * mode_count; i++) {
        use(formats[i / mode_count].format, modes[i % mode_count]);
        show_frames(1 + i % 5);
        expect_last_frame();
    }
}

static void swapchains_hold_no_dma_bufs(void **state)
{
    /* On X11 the first 16 have a connection and its doorbell, and the last here shows without. */
    static struct vt_scene others[16];
    size_t held =
        vt_scenes_init(others, VT_COUNT(others), &stage.gpu, scene.window.kind, scene.desktop, WINDOW);
    assert_int_equal(held, scene.window.connection ? 15 * 3 : 0);
    for (uint32_t i = 0; i < BURST; i++)
        VT_CHECK(vt_presenter_show(&others[VT_COUNT(others) - 1].presenter, (struct vt_pattern){i}, NULL));
    for (size_t i = 0; i < VT_COUNT(others); i++)
        vt_scene_fini(&others[i]);
}

static void no_numbered_frame_is_torn_or_stale(void **state)
{
    use(VT_STAGE_FORMAT, IMMEDIATE);
    for (uint32_t i = 0; i < numbered_frames; i++) {
        show_frames(1);
        expect_last_frame();
    }
}

static const char *list_frames_in(const struct vt_test_image *picture)
{
    const char *list = "";
    for (uint32_t frame = number - 3 * BURST; frame != number + 1; frame++) {
        size_t count = 0;
        for (uint32_t i = 0; i < picture->width * picture->height; i++)
            count += picture->pixels[i] ==
                     vt_pattern_pixel((struct vt_pattern){frame}, i % picture->width, i / picture->width);
        if (count)
            list = vt_test_format("%s frame %u (%zu)", list, frame, count);
    }
    return list;
}

static void pictures_amid_a_stream_are_whole_and_recent(void **state)
{
    static const VkPresentModeKHR modes[] = {MAILBOX, IMMEDIATE};
    for (uint32_t i = 0; i < VT_COUNT(modes); i++) {
        use(VT_STAGE_FORMAT, modes[i]);
        show_frames(1);
        for (uint32_t burst = 0; burst < 20; burst++) {
            VT_CHECK(vt_presenter_wait(presenter, VT_GPU_TIMEOUT));
            uint32_t frame = number;
            vt_capture_ask(capture);
            show_frames(BURST);
            const struct vt_test_image *picture = vt_capture_take(capture);
            while (frame <= number && compare(picture, frame))
                frame++;
            if (frame > number)
                VT_TEST_FAIL("in mode %d, a picture is none of the frames from %u on, but has pixels of:%s",
                             modes[i], number - BURST, list_frames_in(picture));
        }
    }
}

static bool a_frame_is_flipped(xcb_special_event_t *completions)
{
    show_frames(1);
    xcb_present_complete_notify_event_t *event =
        (void *)xcb_wait_for_special_event(scene.window.connection, completions);
    assert_non_null(event);
    bool is_flip = event->mode == XCB_PRESENT_COMPLETE_MODE_FLIP;
    free(event);
    return is_flip;
}

static void the_server_flips_and_keeps_the_frame(void **state)
{
    xcb_connection_t *connection = scene.window.connection;
    uint32_t id = xcb_generate_id(connection);
    xcb_special_event_t *events = xcb_register_for_special_xge(connection, &xcb_present_id, id, NULL);
    xcb_present_select_input(connection, id, scene.window.xid, XCB_PRESENT_EVENT_MASK_COMPLETE_NOTIFY);
    vt_window_sync(&scene.window);
    /* Xwayland 24 uses a new window's first event to announce the compositor's formats. */
    VT_TEST_WAIT_UNTIL(a_frame_is_flipped(events));
    xcb_present_select_input(connection, id, scene.window.xid, 0);
    vt_window_sync(&scene.window);
    xcb_unregister_for_special_event(connection, events);

    uint32_t index;
    VT_CHECK(vt_presenter_acquire(presenter, VT_GPU_TIMEOUT, &index));
    VT_CHECK(vt_presenter_acquire(presenter, VT_GPU_TIMEOUT, &index));
    VT_EXPECT(VK_NOT_READY, vt_presenter_acquire(presenter, 0, &index));
    VT_EXPECT(VK_TIMEOUT, vt_presenter_acquire(presenter, VT_MS, &index));
    expect_last_frame();
}

static void presenting_does_not_wait_for_rendering(void **state)
{
    show_frames(BURST);
    expect_last_frame();
    uint32_t index;
    VT_CHECK(vt_presenter_acquire(presenter, VT_GPU_TIMEOUT, &index));
    VkSemaphore gate = vt_gpu_create_timeline(&stage.gpu, 0);
    vt_submit_batch(stage.gpu.queue, (struct vt_batch){.wait = gate, .wait_value = 1});
    vt_presenter_draw(presenter, index, (struct vt_pattern){++number});
    VT_CHECK(vt_presenter_present(presenter, index, NULL));

    VT_EXPECT(VK_TIMEOUT, vt_presenter_wait(presenter, 0));
    vt_capture_ask(capture);
    assert_null(compare(vt_capture_take(capture), number - 1));
    vt_gpu_signal_timeline(&stage.gpu, gate, 1);
    expect_last_frame();
    VT_CHECK(vkQueueWaitIdle(stage.gpu.queue));
    vkDestroySemaphore(stage.gpu.device, gate, NULL);
}

/* The grab cuts the swapchain's own connection, while the server holds a frame that came through it. */
static void a_swapchain_outlasts_a_grab(void **state)
{
    show_frames(BURST);
    expect_last_frame();
    xcb_grab_server(scene.window.connection);
    vt_window_sync(&scene.window);
    show_frames(2 * BURST);
    expect_last_frame();
    use(VT_STAGE_FORMAT, MAILBOX);
    show_frames(2 * BURST);
    expect_last_frame();
    xcb_ungrab_server(scene.window.connection);
    show_frames(BURST);
    expect_last_frame();
}

static void a_stopped_server_lets_acquiring_time_out(void **state)
{
    show_frames(1);
    expect_last_frame();
    vt_test_signal(rootful->process, SIGSTOP);
    VkResult result;
    uint32_t index;
    for (;;) {
        result = vt_presenter_acquire(presenter, 100 * VT_MS, &index);
        if (result != VK_SUCCESS)
            break;
        vt_presenter_draw(presenter, index, (struct vt_pattern){++number});
        VT_CHECK(vt_presenter_present(presenter, index, NULL));
    }
    vt_test_signal(rootful->process, SIGCONT);
    VT_EXPECT(VK_TIMEOUT, result);
    show_frames(BURST);
    expect_last_frame();
}

static void a_destroyed_window_ends_the_wait_for_its_frame(void **state)
{
    show_frames(1);
    expect_last_frame();
    uint32_t index;
    VT_CHECK(vt_presenter_acquire(presenter, VT_GPU_TIMEOUT, &index));
    VT_CHECK(vt_presenter_acquire(presenter, VT_GPU_TIMEOUT, &index));
    vt_window_destroy_native(&scene.window);
    /* The server may or may not give the frame back as the window goes. */
    VkResult result = vt_presenter_acquire(presenter, VT_GPU_TIMEOUT, &index);
    if (result == VK_SUCCESS)
        result = vt_presenter_acquire(presenter, VT_GPU_TIMEOUT, &index);
    VT_EXPECT(VK_ERROR_SURFACE_LOST_KHR, result);
}

static const char *run_vkcube(const struct vt_test_desktop *desktop)
{
    /* Debian 13 has one program for all window systems. */
    const char *command =
        "size='--c 10 --width 64 --height 48'; command -v vkcube-wayland && exec vkcube-wayland $size; "
        "exec vkcube --wsi wayland $size";
    struct vt_test_process *vkcube =
        vt_test_start(VT_ARGS("sh", "-c", command),
                      vt_test_join(desktop->env, VT_ARGS("WAYLAND_DEBUG=client", "VITRINE_DEBUG=stats")));
    vt_test_assert_status(vkcube, 0);
    return vt_test_err(vkcube);
}

static void the_protocol_log_shows_dma_bufs(void **state)
{
    const char *log = run_vkcube(weston);
    assert_int_equal(vt_test_count_text(log, ".created(new id wl_buffer"), 3);
    assert_int_equal(vt_test_count_text(log, ".create_pool("), 0);
    assert_int_equal(vt_frame_counts_parse(log).shown, 10);
    assert_int_equal(vt_frame_counts_parse(log).copied, 0);
}

static void pixman_gets_shared_memory(void **state)
{
    struct vt_test_desktop *pixman = vt_test_weston_start(SCREEN.width, SCREEN.height, NULL);
    const char *log = run_vkcube(pixman);
    assert_int_equal(vt_test_count_text(log, ".create_pool("), 3);
    assert_int_equal(vt_frame_counts_parse(log).copied, 10);
    vt_test_stop(pixman->process);
}

/* With a root window, and so with no window manager. */
static struct vt_test_desktop *start_rootful(void)
{
    struct vt_test_desktop *server = vt_test_alloc(sizeof(*server));
    server->process =
        vt_test_start(VT_ARGS("Xwayland", "-displayfd", "1", "-noreset", "-extension", "GLX"), weston->env);
    VT_TEST_WAIT_UNTIL(strchr(vt_test_out(server->process), '\n'));
    server->name = vt_test_format(":%ld", strtol(vt_test_out(server->process), NULL, 10));
    return server;
}

static struct vt_test_desktop *find_rootless(void)
{
    const char *announcement = "listening on display :";
    vt_test_wait_for_text(weston->process, announcement);
    const char *display = strstr(vt_test_err(weston->process), announcement) + strlen(announcement);
    struct vt_test_desktop *server = vt_test_alloc(sizeof(*server));
    server->name = vt_test_format(":%ld", strtol(display, NULL, 10));
    return server;
}

#define ON(target, function)                                                                                 \
    {                                                                                                        \
#function " on " #target, function, open_scene, close_scene, &(target)                               \
    }

int main(int argc, char **argv)
{
    const struct CMUnitTest on_wayland[] = {
        cmocka_unit_test(the_protocol_log_shows_dma_bufs),
        cmocka_unit_test(pixman_gets_shared_memory),
        ON(wayland, every_format_shows_in_every_mode),
        ON(wayland, swapchains_hold_no_dma_bufs),
        ON(wayland, no_numbered_frame_is_torn_or_stale),
        ON(wayland, pictures_amid_a_stream_are_whole_and_recent),
    };
    const struct CMUnitTest on_x11[] = {
        ON(x11_flips, every_format_shows_in_every_mode),
        ON(x11_copies, swapchains_hold_no_dma_bufs),
        ON(x11_copies, no_numbered_frame_is_torn_or_stale),
        ON(x11_flips, no_numbered_frame_is_torn_or_stale),
        ON(x11_copies, pictures_amid_a_stream_are_whole_and_recent),
        ON(x11_flips, pictures_amid_a_stream_are_whole_and_recent),
        ON(x11_flips, the_server_flips_and_keeps_the_frame),
        ON(x11_flips, presenting_does_not_wait_for_rendering),
        ON(x11_flips, a_swapchain_outlasts_a_grab),
        ON(x11_copies, a_stopped_server_lets_acquiring_time_out),
        ON(x11_flips, a_destroyed_window_ends_the_wait_for_its_frame),
    };
    assert_int_equal(argc, 2);
    numbered_frames = (uint32_t)strtoul(argv[1], NULL, 10);
    mkdir("/tmp/.X11-unix", 01777);
    weston = vt_test_weston_start_gl(SCREEN.width, SCREEN.height, VT_ARGS("--xwayland"));
    int failures = cmocka_run_group_tests(on_wayland, NULL, NULL);
    rootful = start_rootful();
    rootless = find_rootless();
    failures += cmocka_run_group_tests(on_x11, NULL, NULL);
    return failures != 0;
}
