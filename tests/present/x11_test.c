/* An application may do as it likes with its X connection between two calls, and its frames still show. */
#include <X11/Xauth.h>
#include <X11/Xlib.h>
#include <fcntl.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>
#include <xcb/xcb.h>

#include "tests/present/support/stage.h"
#include "tests/support/wsi/stall.h"

#define FIFO VK_PRESENT_MODE_FIFO_KHR
#define SIZE ((VkExtent2D){50, 40})
#define LAST_FRAME ((struct vt_pattern){6})

static struct vt_test_desktop *xvfb, *guarded;
static struct vt_stage stage;
static struct vt_scene scene;
static struct vt_presenter *const presenter = &scene.presenter;

/* More than there are images, so that acquiring has to wait for some to be shown. */
static void show_frames(void)
{
    for (uint32_t seed = 0; seed <= LAST_FRAME.seed; seed++)
        VT_CHECK(vt_presenter_show(presenter, (struct vt_pattern){seed}, NULL));
    VT_CHECK(vt_presenter_wait(presenter, VT_GPU_TIMEOUT));
}

static int close_scene(void **state)
{
    assert_null(xcb_poll_for_event(scene.window.connection));
    vt_scene_fini(&scene);
    return 0;
}

static void a_locked_display_holds_nothing_up(void **state)
{
    vt_scene_init(&scene, &stage.gpu, VT_WINDOW_XLIB, xvfb, SIZE, FIFO);
    XLockDisplay(scene.window.xlib);
    show_frames();
    XUnlockDisplay(scene.window.xlib);
    vt_scene_expect(&scene, LAST_FRAME);
}

static void grab_server(void)
{
    xcb_grab_server(scene.window.connection);
    vt_window_sync(&scene.window);
}

static void ungrab_and_check(void)
{
    xcb_ungrab_server(scene.window.connection);
    vt_window_sync(&scene.window);
    vt_scene_expect(&scene, LAST_FRAME);
}

static void a_swapchain_outlasts_a_grab(void **state)
{
    vt_scene_init(&scene, &stage.gpu, VT_WINDOW_XCB, xvfb, SIZE, FIFO);
    grab_server();
    show_frames();
    ungrab_and_check();
}

static void a_swapchain_can_be_made_during_a_grab(void **state)
{
    vt_scene_init(&scene, &stage.gpu, VT_WINDOW_XCB, xvfb, SIZE, FIFO);
    grab_server();
    vt_scene_recreate(&scene, presenter->info);
    show_frames();
    ungrab_and_check();
}

static void a_swapchain_can_be_destroyed_during_a_grab(void **state)
{
    vt_scene_init(&scene, &stage.gpu, VT_WINDOW_XCB, xvfb, SIZE, FIFO);
    grab_server();
    VT_CHECK(vt_presenter_show(presenter, LAST_FRAME, NULL));
}

/* It asks through the application's connection, the only one that is served during a grab. */
static bool presenting_lights_the_window(void)
{
    VT_CHECK(vt_presenter_show(presenter, LAST_FRAME, NULL));
    xcb_connection_t *connection = scene.window.connection;
    xcb_get_image_reply_t *corner = xcb_get_image_reply(
        connection,
        xcb_get_image(connection, XCB_IMAGE_FORMAT_Z_PIXMAP, scene.window.xid, 0, 0, 1, 1, 0xffffff), NULL);
    assert_non_null(corner);
    bool is_lit = *(const uint32_t *)xcb_get_image_data(corner) != 0;
    free(corner);
    return is_lit;
}

static void mailbox_shows_during_a_grab(void **state)
{
    vt_scene_init(&scene, &stage.gpu, VT_WINDOW_XCB, xvfb, SIZE, VK_PRESENT_MODE_MAILBOX_KHR);
    grab_server();
    VT_TEST_WAIT_UNTIL(presenting_lights_the_window());
    ungrab_and_check();
}

/* Leaves a frame in the queue, and the worker stopped. */
static void present_without_rendering(struct vt_pattern pattern)
{
    /* The first use of each image allocates, which does take the host. */
    show_frames();
    VT_CHECK(vkQueueWaitIdle(presenter->gpu->queue));
    vt_signal_host(stage.host, "vitrine-worker", SIGSTOP);
    VT_CHECK(vt_presenter_show(presenter, pattern, NULL));
    VT_EXPECT(VK_TIMEOUT, vt_presenter_wait(presenter, 0));
}

static void the_thread_gets_past_authorization(void **state)
{
    vt_scene_init(&scene, &stage.gpu, VT_WINDOW_XCB, guarded, SIZE, FIFO);
    present_without_rendering((struct vt_pattern){9});
    vt_signal_host(stage.host, "vitrine-worker", SIGCONT);
    vt_scene_expect(&scene, (struct vt_pattern){9});
}

static void expect_frames_within_their_calls(void)
{
    for (uint32_t seed = 0; seed <= LAST_FRAME.seed; seed++) {
        VT_CHECK(vt_presenter_show(presenter, (struct vt_pattern){seed}, NULL));
        VT_CHECK(vt_presenter_wait(presenter, 0));
    }
    vt_scene_expect(&scene, LAST_FRAME);
}

static void without_the_cookie_the_call_presents(void **state)
{
    vt_scene_init(&scene, &stage.gpu, VT_WINDOW_XCB, guarded, SIZE, FIFO);
    const char *cookies = vt_test_format("%s", getenv("XAUTHORITY"));
    setenv("XAUTHORITY", vt_test_temp_path("absent"), 1);
    vt_scene_recreate(&scene, presenter->info);
    setenv("XAUTHORITY", cookies, 1);
    expect_frames_within_their_calls();
}

/* Carries bytes between two sockets until either closes. */
static void *relay(void *argument)
{
    struct pollfd *ends = argument;
    char bytes[4096];
    while (poll(ends, 2, -1) > 0) {
        int from = !ends[0].revents;
        ssize_t size = read(ends[from].fd, bytes, sizeof(bytes));
        if (size <= 0 || write(ends[!from].fd, bytes, size) != size)
            break;
    }
    close(ends[0].fd);
    close(ends[1].fd);
    return NULL;
}

/* As through a tunnel, or from a sandbox's launcher: the connection's peer has no address. */
static void without_an_address_the_call_presents(void **state)
{
    scene.desktop = guarded;
    vt_window_init(&scene.window, &stage.gpu, VT_WINDOW_XCB, guarded->name, SIZE);
    int pair[2], direct = xcb_get_file_descriptor(scene.window.connection);
    assert_int_equal(socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, pair), 0);
    static struct pollfd ends[2];
    ends[0] = (struct pollfd){pair[0], POLLIN};
    ends[1] = (struct pollfd){fcntl(direct, F_DUPFD_CLOEXEC, 0), POLLIN};
    fcntl(ends[1].fd, F_SETFL, 0);
    fcntl(pair[1], F_SETFL, O_NONBLOCK);
    assert_int_equal(dup3(pair[1], direct, O_CLOEXEC), direct);
    close(pair[1]);
    pthread_t thread;
    assert_int_equal(pthread_create(&thread, NULL, relay, ends), 0);

    vt_presenter_init(presenter, &stage.gpu, vt_swapchain_describe(&scene.window, VT_STAGE_FORMAT, FIFO));
    expect_frames_within_their_calls();
    vt_scene_fini(&scene);
    pthread_join(thread, NULL);
}

/* The swapchain cannot be destroyed without its display, so it and its device are left. */
static void the_display_may_be_closed_with_frames_queued(void **state)
{
    static struct vt_gpu abandoned;
    vt_gpu_init(&abandoned, &vt_presenter_gpu_options);
    vt_scene_init(&scene, &abandoned, VT_WINDOW_XLIB, xvfb, SIZE, FIFO);
    /* The window stays, to show that the thread has gone on. */
    XSetCloseDownMode(scene.window.xlib, RetainPermanent);
    present_without_rendering((struct vt_pattern){9});
    XCloseDisplay(scene.window.xlib);
    vt_signal_host(stage.host, "vitrine-worker", SIGCONT);
    const char *difference;
    VT_TEST_WAIT_UNTIL(vt_screen_matches(vt_test_x11_capture(xvfb->name), (struct vt_pattern){9},
                                         VT_STAGE_FORMAT, SIZE, &difference));
}

static void write_cookie(const char *path, const char *number)
{
    char method[] = "MIT-MAGIC-COOKIE-1", secret[] = "sixteen letters.";
    Xauth cookie = {.family = FamilyWild,
                    .number_length = strlen(number),
                    .number = (char *)number,
                    .name_length = strlen(method),
                    .name = method,
                    .data_length = strlen(secret),
                    .data = secret};
    FILE *file = fopen(path, "we");
    assert_non_null(file);
    assert_true(XauWriteAuth(file, &cookie));
    fclose(file);
}

/* The server takes any cookie of its file, while a client needs the one with the display's number. It has no
 * MIT-SHM, since the relay carries no descriptors. */
static struct vt_test_desktop *start_guarded_server(void)
{
    const char *servers = vt_test_temp_path("server-cookies"), *clients = vt_test_temp_path("cookies");
    write_cookie(servers, "");
    struct vt_test_desktop *server =
        vt_test_xvfb_start(160, 120, VT_ARGS("-auth", servers, "-extension", "MIT-SHM", "-extension", "GLX"));
    setenv("XAUTHORITY", clients, 1);
    xcb_connection_t *stranger = xcb_connect(server->name, NULL);
    assert_true(xcb_connection_has_error(stranger));
    xcb_disconnect(stranger);
    write_cookie(clients, server->name + 1);
    return server;
}

int main(void)
{
    const struct CMUnitTest cases[] = {
        cmocka_unit_test_teardown(a_locked_display_holds_nothing_up, close_scene),
        cmocka_unit_test_teardown(a_swapchain_outlasts_a_grab, close_scene),
        cmocka_unit_test_teardown(a_swapchain_can_be_made_during_a_grab, close_scene),
        cmocka_unit_test_teardown(a_swapchain_can_be_destroyed_during_a_grab, close_scene),
        cmocka_unit_test_teardown(mailbox_shows_during_a_grab, close_scene),
        cmocka_unit_test_teardown(the_thread_gets_past_authorization, close_scene),
        cmocka_unit_test_teardown(without_the_cookie_the_call_presents, close_scene),
        cmocka_unit_test(without_an_address_the_call_presents),
        cmocka_unit_test(the_display_may_be_closed_with_frames_queued),
    };
    xvfb = vt_test_xvfb_start(160, 120, VT_ARGS("-extension", "GLX"));
    guarded = start_guarded_server();
    vt_stage_init(&stage, NULL, NULL, NULL);
    int failures = cmocka_run_group_tests(cases, NULL, NULL);
    vt_stage_fini(&stage);
    return failures;
}
