/* Deep colour, pacing, scaling and new modes on real X servers and compositors, with lavapipe. */
#include <libdrm/drm_fourcc.h>
#include <signal.h>
#include <stdlib.h>
#include <xcb/present.h>

#include "tests/deep/support.h"

#define STEPS 1024u
#define RAMP ((VkExtent2D){STEPS, 32})
#define WINDOW_LEFT 3 /* of a test's own */
#define FRAMES 30u
#define RED 0xff0000u

static struct vt_test_desktop *desktop;
static struct vt_test_host *host;
static struct vt_gpu gpu;
static struct vt_window window;
static struct vt_presenter presenter;

static void start_host(const char *const *flags, const char *const *env)
{
    host = vt_test_host_start(NULL, flags, env);
    vt_test_set_env(host->env);
    deep_gpu_init(&gpu);
}

static int tear_down(void **state)
{
    vt_presenter_fini(&presenter);
    vt_window_fini(&window, &gpu);
    vt_gpu_fini(&gpu);
    vt_test_host_stop(host);
    vt_test_stop(desktop->process);
    return 0;
}

static bool is_listed(VkFormat format)
{
    uint32_t count;
    const VkSurfaceFormatKHR *formats = vt_list_formats(&gpu, window.surface, &count);
    bool found = false;
    for (uint32_t i = 0; i < count; i++)
        found |= formats[i].format == format;
    return found;
}

/* Red rises and blue falls, in 10 bits or in 16. */
static void show_ramp(VkFormat format)
{
    vt_presenter_init(&presenter, &gpu, vt_swapchain_describe(&window, format, FIFO));
    uint32_t index;
    VT_CHECK(vt_presenter_acquire(&presenter, VT_GPU_TIMEOUT, &index));
    void *texels = vt_presenter_texels(&presenter, index);
    for (uint32_t i = 0; i < RAMP.width * RAMP.height; i++) {
        uint64_t red = i % STEPS;
        uint64_t blue = STEPS - 1 - red;
        if (format == VK_FORMAT_R16G16B16A16_UNORM)
            ((uint64_t *)texels)[i] =
                (red << 6 | red >> 4) | (blue << 6 | blue >> 4) << 32 | UINT64_C(0xffff) << 48;
        else
            ((uint32_t *)texels)[i] = (uint32_t)(UINT64_C(3) << 30 | red << 20 | blue);
    }
    vt_presenter_redraw(&presenter, index);
    VT_CHECK(vt_presenter_present(&presenter, index, NULL));
    VT_CHECK(vt_presenter_wait(&presenter, VT_GPU_TIMEOUT));
}

/* Of a row of the screen. */
static uint32_t count_right_steps(int16_t left)
{
    xcb_connection_t *xcb = xcb_connect(desktop->name, NULL);
    xcb_window_t root = xcb_setup_roots_iterator(xcb_get_setup(xcb)).data->root;
    xcb_get_image_reply_t *row = xcb_get_image_reply(
        xcb, xcb_get_image(xcb, XCB_IMAGE_FORMAT_Z_PIXMAP, root, left, 9, STEPS, 1, UINT32_MAX), NULL);
    assert_non_null(row);
    uint32_t count = 0;
    for (uint32_t x = 0; x < STEPS; x++)
        count += (((const uint32_t *)xcb_get_image_data(row))[x] & 0x3fffffff) == (x << 20 | (STEPS - 1 - x));
    free(row);
    xcb_disconnect(xcb);
    return count;
}

static void start_deep_server(void)
{
    desktop = vt_test_xvfb_start(1, 1, VT_ARGS("-screen", "0", "1280x64x30"));
}

/* The host has no desktop, so its driver lists nothing deep. */
static void a_ramp_keeps_its_steps_on_the_guests_deep_server(void **state)
{
    start_deep_server();
    start_host(NULL, NULL);
    vt_window_init(&window, &gpu, VT_WINDOW_XCB, desktop->name, RAMP);
    assert_true(is_listed(VK_FORMAT_A2R10G10B10_UNORM_PACK32));
    show_ramp(*(const VkFormat *)*state);
    assert_int_equal(count_right_steps(WINDOW_LEFT), STEPS);
}

static void a_ramp_keeps_its_steps_in_a_host_window(void **state)
{
    start_deep_server();
    start_host(VT_ARGS("--window", "1024x32"), desktop->env);
    vt_window_init_plane(&window, &gpu, 0, (VkDisplayModeParametersKHR){RAMP});
    assert_true(is_listed(VK_FORMAT_A2R10G10B10_UNORM_PACK32));
    show_ramp(VK_FORMAT_A2R10G10B10_UNORM_PACK32);
    VT_TEST_WAIT_UNTIL(count_right_steps(0) == STEPS);
}

static void a_window_shows_a_mode_of_any_size(void **state)
{
    desktop = vt_test_xvfb_start(200, 100, NULL);
    start_host(VT_ARGS("--window", "200x100"), desktop->env);
    vt_window_init_plane(&window, &gpu, 0, (VkDisplayModeParametersKHR){0});
    window.extent = (VkExtent2D){37, 100};
    const VkDisplayModeCreateInfoKHR info = {VK_STRUCTURE_TYPE_DISPLAY_MODE_CREATE_INFO_KHR,
                                             .parameters = {window.extent, 75000}};
    VT_CHECK(vkCreateDisplayModeKHR(gpu.physical, window.display, &info, NULL, &window.mode.displayMode));
    vkDestroySurfaceKHR(gpu.instance, window.surface, NULL);
    VT_CHECK(vt_window_create_surface(&window, gpu.instance, NULL, &window.surface));
    vt_presenter_init(&presenter, &gpu, vt_swapchain_describe(&window, BGRA, FIFO));
    deep_show_word(&presenter, RED, NULL);
    VT_TEST_WAIT_UNTIL(vt_test_image_count(vt_test_x11_capture(desktop->name), RED) == (size_t)37 * 100);
    assert_int_equal(deep_refresh_period(&presenter), vt_period_of(75000));
}

static void start_x11(VkExtent2D extent)
{
    desktop = vt_test_xvfb_start(200, 100, NULL);
    start_host(NULL, NULL);
    vt_window_init(&window, &gpu, VT_WINDOW_XCB, desktop->name, extent);
}

/* Every listener of a window hears each notice that the swapchain has asked for. */
static void each_frame_on_x11_has_a_refresh_of_the_servers(void **state)
{
    start_x11((VkExtent2D){50, 40});
    uint32_t id = xcb_generate_id(window.connection);
    xcb_special_event_t *events = xcb_register_for_special_xge(window.connection, &xcb_present_id, id, NULL);
    xcb_present_select_input(window.connection, id, window.xid, XCB_PRESENT_EVENT_MASK_COMPLETE_NOTIFY);
    vt_presenter_init(&presenter, &gpu, vt_swapchain_describe(&window, BGRA, FIFO));
    for (uint32_t i = 0; i < FRAMES; i++)
        deep_show_timed(&presenter, i, 0);
    uint32_t count;
    deep_take_timings(&presenter, &count);
    assert_int_equal(count, FRAMES);
    vt_window_sync(&window);
    uint64_t last = 0;
    for (uint32_t i = 0; i < FRAMES; i++) {
        xcb_present_complete_notify_event_t *event =
            (void *)xcb_poll_for_special_event(window.connection, events);
        assert_non_null(event);
        assert_true(event->msc > last);
        last = event->msc;
        free(event);
    }
    xcb_unregister_for_special_event(window.connection, events);
}

static void a_scaled_swapchain_follows_its_window(void **state)
{
    start_x11((VkExtent2D){50, 40});
    const VkSwapchainPresentScalingCreateInfoEXT scaling = {
        VK_STRUCTURE_TYPE_SWAPCHAIN_PRESENT_SCALING_CREATE_INFO_EXT, NULL,
        VK_PRESENT_SCALING_STRETCH_BIT_EXT};
    VkSwapchainCreateInfoKHR info = vt_swapchain_describe(&window, BGRA, FIFO);
    info.pNext = &scaling;
    info.imageExtent = (VkExtent2D){9, 7};
    vt_presenter_init(&presenter, &gpu, info);
    static const VkExtent2D sizes[] = {{50, 40}, {170, 90}, {3, 5}, {3, 5}, {64, 64}};
    for (uint32_t i = 0; i < VT_COUNT(sizes); i++) {
        vt_window_resize(&window, sizes[i]);
        deep_show_word(&presenter, RED + i, NULL);
        VT_CHECK(vt_presenter_wait(&presenter, VT_GPU_TIMEOUT));
        assert_int_equal(vt_test_image_count(vt_test_x11_capture(desktop->name), RED + i),
                         sizes[i].width * sizes[i].height);
    }
}

static void weston_tells_when_each_frame_appeared(void **state)
{
    desktop = vt_test_weston_start(200, 100, NULL);
    start_host(NULL, NULL);
    vt_window_init(&window, &gpu, VT_WINDOW_WAYLAND, desktop->name, (VkExtent2D){50, 40});
    vt_presenter_init(&presenter, &gpu, vt_swapchain_describe(&window, BGRA, FIFO));
    uint64_t start = vt_now();
    for (uint32_t i = 0; i < FRAMES; i++)
        deep_show_timed(&presenter, RED + i, 0);
    uint32_t count;
    const VkPastPresentationTimingGOOGLE *timings = deep_take_timings(&presenter, &count);
    assert_int_equal(count, FRAMES);
    for (uint32_t i = 0; i < FRAMES; i++) {
        assert_int_equal(timings[i].presentID, RED + i);
        assert_in_range(timings[i].actualPresentTime, i ? timings[i - 1].actualPresentTime : start, vt_now());
    }

    /* A compositor that shows nothing tells nothing. */
    vt_test_signal(desktop->process, SIGSTOP);
    deep_show_timed(&presenter, RED, 0);
    VkResult result = vt_presenter_wait(&presenter, 0);
    vt_test_signal(desktop->process, SIGCONT);
    VT_EXPECT(VK_TIMEOUT, result);
    VT_CHECK(vt_presenter_wait(&presenter, VT_GPU_TIMEOUT));
}

static void weston_gets_ten_bits(void **state)
{
    setenv("WAYLAND_DEBUG", "server", 1);
    desktop = vt_test_weston_start(RAMP.width, 100, NULL);
    unsetenv("WAYLAND_DEBUG");
    start_host(NULL, desktop->env);
    vt_window_init(&window, &gpu, VT_WINDOW_WAYLAND, desktop->name, RAMP);
    assert_true(is_listed(VK_FORMAT_A2R10G10B10_UNORM_PACK32));
    show_ramp(VK_FORMAT_A2R10G10B10_UNORM_PACK32);
    const char *buffer =
        vt_test_format(", %u, %u, %u, %u)", RAMP.width, RAMP.height, 4 * RAMP.width, DRM_FORMAT_XRGB2101010);
    assert_non_null(strstr(vt_test_err(desktop->process), buffer));
}

#define CASE(name) cmocka_unit_test_teardown(name, tear_down)
#define FROM(format)                                                                                         \
    {                                                                                                        \
        "a ramp of " #format " keeps its steps on the guest's deep server",                                  \
            a_ramp_keeps_its_steps_on_the_guests_deep_server, NULL, tear_down, &(VkFormat)                   \
        {                                                                                                    \
            VK_FORMAT_##format                                                                               \
        }                                                                                                    \
    }

int main(void)
{
    const struct CMUnitTest tests[] = {
        FROM(A2R10G10B10_UNORM_PACK32),
        FROM(R16G16B16A16_UNORM),
        CASE(a_window_shows_a_mode_of_any_size),
        CASE(each_frame_on_x11_has_a_refresh_of_the_servers),
        CASE(a_scaled_swapchain_follows_its_window),
        CASE(weston_gets_ten_bits),
        CASE(weston_tells_when_each_frame_appeared),
    };
    /* Mesa 22 cannot present to a server of depth 30 that has no DRI3. Its manifest says Vulkan 1.1. */
    bool is_mesa_22 = strstr(vt_test_read_file(vt_test_lavapipe(), NULL), "\"1.1.");
    const struct CMUnitTest later_tests[] = {CASE(a_ramp_keeps_its_steps_in_a_host_window)};
    int failures = cmocka_run_group_tests(tests, NULL, NULL);
    return is_mesa_22 ? failures : failures + cmocka_run_group_tests(later_tests, NULL, NULL);
}
