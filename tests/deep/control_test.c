/* Present modes, fences, display control, new modes, scaling and shared swapchains, on scripted monitors. */
#include <unistd.h>

#include "tests/deep/support.h"

#define RED 0xff0000u
#define GREEN 0x00ff00u
#define SHORT_WAIT (100 * VT_MS)

static struct vt_test_script *driver;
static struct vt_test_host *host;
static struct vt_gpu gpu;
static struct vt_window plane;
static struct vt_presenter presenter;

static int set_up(void **state)
{
    driver = vt_test_script_create_hdr();
    host = deep_host_start(driver);
    deep_gpu_init(&gpu);
    vt_window_init_plane(&plane, &gpu, 0, (VkDisplayModeParametersKHR){0});
    presenter.swapchain = VK_NULL_HANDLE;
    return 0;
}

static int tear_down(void **state)
{
    if (presenter.swapchain)
        vt_presenter_fini(&presenter);
    vt_window_fini(&plane, &gpu);
    vt_gpu_fini(&gpu);
    vt_test_host_stop(host);
    return 0;
}

static void start(VkSwapchainCreateInfoKHR info, const void *chain)
{
    if (presenter.swapchain)
        vt_presenter_fini(&presenter);
    info.pNext = chain;
    vt_presenter_init(&presenter, &gpu, info);
}

static void start_plain(const void *chain)
{
    start(vt_swapchain_describe(&plane, BGRA, FIFO), chain);
}

/* Returns the monitor's record of it. */
static struct vt_script_present show(uint32_t word, const void *chain)
{
    deep_show_word(&presenter, word, chain);
    VT_CHECK(vt_presenter_wait(&presenter, VT_GPU_TIMEOUT));
    size_t count;
    const struct vt_script_present *log = vt_test_script_log(driver, 0, &count);
    assert_true(count > 0);
    return log[count - 1];
}

static VkResult await_fence(VkFence fence, uint64_t timeout)
{
    return vkWaitForFences(gpu.device, 1, &fence, VK_TRUE, timeout);
}

static void the_present_mode_and_its_switches_become_the_hosts(void **state)
{
    static const VkPresentModeKHR modes[] = {MAILBOX, FIFO, MAILBOX};
    start(vt_swapchain_describe(&plane, BGRA, MAILBOX),
          &(VkSwapchainPresentModesCreateInfoEXT){VK_STRUCTURE_TYPE_SWAPCHAIN_PRESENT_MODES_CREATE_INFO_EXT,
                                                  NULL, 2, modes});
    const struct vt_script_present first = show(1, NULL);
    assert_int_equal(first.present_mode, MAILBOX);
    for (uint32_t i = 1; i < VT_COUNT(modes); i++) {
        const struct vt_script_present next =
            show(1 + i, &(VkSwapchainPresentModeInfoEXT){VK_STRUCTURE_TYPE_SWAPCHAIN_PRESENT_MODE_INFO_EXT,
                                                         NULL, 1, &modes[i]});
        assert_int_equal(next.first_word, 1 + i);
        assert_int_equal(next.present_mode, modes[i]);
        assert_int_equal(next.swapchain, first.swapchain);
    }
    start(vt_swapchain_describe(&plane, BGRA, IMMEDIATE), NULL);
    assert_int_equal(show(9, NULL).present_mode, IMMEDIATE);
}

static void hold_presents(bool holds)
{
    driver->script.quirks = VT_SCRIPT_FEATURES | (holds ? VT_SCRIPT_HELD : 0);
    vt_test_script_apply(driver);
}

static bool has_been_given(uint32_t word)
{
    size_t count;
    const struct vt_script_present *log = vt_test_script_log(driver, 0, &count);
    return count && log[count - 1].first_word == word;
}

static void waits_and_fences_follow_the_monitor(void **state)
{
    start_plain(NULL);
    show(1, NULL);
    hold_presents(true);
    VkFence fence = vt_gpu_create_fence(&gpu, 0);
    const VkSwapchainPresentFenceInfoEXT fences = {VK_STRUCTURE_TYPE_SWAPCHAIN_PRESENT_FENCE_INFO_EXT, NULL,
                                                   1, &fence};
    deep_show_word(&presenter, 2, &fences);
    VT_TEST_WAIT_UNTIL(has_been_given(2));
    VT_EXPECT(VK_TIMEOUT, vt_presenter_wait(&presenter, SHORT_WAIT));
    VT_EXPECT(VK_NOT_READY, vkGetFenceStatus(gpu.device, fence));
    hold_presents(false);
    VT_CHECK(await_fence(fence, VT_GPU_TIMEOUT));
    VT_CHECK(vt_presenter_wait(&presenter, 0));

    /* Once reset, it is an ordinary fence again; and one may outlive its swapchain. */
    VT_CHECK(vkResetFences(gpu.device, 1, &fence));
    VT_EXPECT(VK_NOT_READY, vkGetFenceStatus(gpu.device, fence));
    hold_presents(true);
    deep_show_word(&presenter, 3, &fences);
    start_plain(NULL);
    VT_CHECK(vkGetFenceStatus(gpu.device, fence));
    vkDestroyFence(gpu.device, fence, NULL);
}

static void no_frame_appears_before_its_desired_time(void **state)
{
    start_plain(NULL);
    show(1, NULL);
    uint64_t desired = vt_deadline(SHORT_WAIT);
    deep_show_timed(&presenter, 2, desired);
    uint32_t count;
    const VkPastPresentationTimingGOOGLE *timing = deep_take_timings(&presenter, &count);
    assert_int_equal(count, 1);
    assert_int_equal(timing->desiredPresentTime, desired);
    assert_true(timing->actualPresentTime >= desired);
    assert_true(timing->earliestPresentTime <= timing->actualPresentTime);
    assert_int_equal(timing->earliestPresentTime % deep_refresh_period(&presenter), 0);
}

static uint64_t read_counter(void)
{
    uint64_t value;
    VT_CHECK(VT_DEVICE_CALL(&gpu, vkGetSwapchainCounterEXT, gpu.device, presenter.swapchain,
                            VK_SURFACE_COUNTER_VBLANK_BIT_EXT, &value));
    return value;
}

static void await_first_pixel(void)
{
    const VkDisplayEventInfoEXT event = {VK_STRUCTURE_TYPE_DISPLAY_EVENT_INFO_EXT, NULL,
                                         VK_DISPLAY_EVENT_TYPE_FIRST_PIXEL_OUT_EXT};
    VkFence fence;
    VT_CHECK(
        VT_DEVICE_CALL(&gpu, vkRegisterDisplayEventEXT, gpu.device, plane.display, &event, NULL, &fence));
    VT_CHECK(await_fence(fence, VT_GPU_TIMEOUT));
    vkDestroyFence(gpu.device, fence, NULL);
}

static void the_counter_is_the_monitors_even_while_nothing_is_presented(void **state)
{
    await_first_pixel();
    start_plain(&(VkSwapchainCounterCreateInfoEXT){VK_STRUCTURE_TYPE_SWAPCHAIN_COUNTER_CREATE_INFO_EXT, NULL,
                                                   VK_SURFACE_COUNTER_VBLANK_BIT_EXT});
    show(1, NULL);
    for (int i = 0; i < 5; i++) {
        uint64_t before = read_counter();
        await_first_pixel();
        uint64_t after = read_counter();
        assert_true(after > before);
        assert_int_equal((after - before) % VT_SCRIPT_COUNTER_STEP, 0);
    }
}

static void a_hot_plug_signals_its_fence(void **state)
{
    const VkDeviceEventInfoEXT event = {VK_STRUCTURE_TYPE_DEVICE_EVENT_INFO_EXT, NULL,
                                        VK_DEVICE_EVENT_TYPE_DISPLAY_HOTPLUG_EXT};
    VkFence fence;
    start_plain(NULL);
    show(1, NULL);
    VT_CHECK(VT_DEVICE_CALL(&gpu, vkRegisterDeviceEventEXT, gpu.device, &event, NULL, &fence));
    VT_EXPECT(VK_TIMEOUT, await_fence(fence, SHORT_WAIT));
    driver->script.monitors[2].mode_count = 1;
    vt_test_script_apply(driver);
    VT_CHECK(await_fence(fence, VT_GPU_TIMEOUT));
    uint32_t count;
    vt_list_displays(&gpu, &count);
    assert_int_equal(count, 3);
    vkDestroyFence(gpu.device, fence, NULL);
}

static void set_power(VkDisplayPowerStateEXT power)
{
    const VkDisplayPowerInfoEXT info = {VK_STRUCTURE_TYPE_DISPLAY_POWER_INFO_EXT, NULL, power};
    VT_CHECK(VT_DEVICE_CALL(&gpu, vkDisplayPowerControlEXT, gpu.device, plane.display, &info));
    const char *path = vt_test_format("%s/" VT_POWER_FILE, driver->folder);
    const char *log;
    size_t size = 0;
    VT_TEST_WAIT_UNTIL(!access(path, F_OK) && (log = vt_test_read_file(path, &size), size) &&
                       log[size - 1] == '0' + (int)power);
}

static void power_states_reach_the_monitor_and_the_picture_comes_back(void **state)
{
    set_power(VK_DISPLAY_POWER_STATE_SUSPEND_EXT);
    set_power(VK_DISPLAY_POWER_STATE_ON_EXT);
    start_plain(NULL);
    show(RED, NULL);
    set_power(VK_DISPLAY_POWER_STATE_OFF_EXT);
    assert_int_equal(show(GREEN, NULL).first_word, 0);
    set_power(VK_DISPLAY_POWER_STATE_ON_EXT);
    VT_TEST_WAIT_UNTIL(has_been_given(GREEN));
    assert_int_equal(show(RED, NULL).first_word, RED);
}

static VkResult make_mode(VkDisplayModeParametersKHR parameters)
{
    const VkDisplayModeCreateInfoKHR info = {VK_STRUCTURE_TYPE_DISPLAY_MODE_CREATE_INFO_KHR,
                                             .parameters = parameters};
    return vkCreateDisplayModeKHR(gpu.physical, plane.display, &info, NULL, &plane.mode.displayMode);
}

static void a_monitor_takes_the_modes_that_its_driver_makes(void **state)
{
    const struct vt_display_mode made = {9 * VT_SCRIPT_MODE_GRAIN, 51, 23976};
    VT_EXPECT(VK_ERROR_INITIALIZATION_FAILED,
              make_mode((VkDisplayModeParametersKHR){{made.width + 1, 51}, 60000}));
    plane.extent = (VkExtent2D){made.width, made.height};
    VT_CHECK(make_mode((VkDisplayModeParametersKHR){plane.extent, made.refresh}));
    uint32_t count;
    vt_list_display_modes(&gpu, plane.display, &count);
    assert_int_equal(count, driver->script.monitors[0].mode_count);

    vkDestroySurfaceKHR(gpu.instance, plane.surface, NULL);
    VT_CHECK(vt_window_create_surface(&plane, gpu.instance, NULL, &plane.surface));
    start_plain(NULL);
    const struct vt_script_present present = show(1, NULL);
    assert_memory_equal(&present.mode, &made, sizeof(made));
}

/* The monitor is black but for that area. */
static bool shows(uint32_t monitor, uint32_t color, VkRect2D area)
{
    const struct vt_test_image *screen = vt_test_script_capture(driver, monitor, NULL);
    size_t size = (size_t)area.extent.width * area.extent.height;
    return screen && vt_test_image_count(screen, color) == size &&
           vt_test_image_count(screen, 0) == (size_t)screen->width * screen->height - size &&
           vt_test_image_pixel(screen, area.offset.x, area.offset.y) == color &&
           vt_test_image_pixel(screen, area.offset.x + area.extent.width - 1,
                               area.offset.y + area.extent.height - 1) == color;
}

static void images_are_scaled_and_placed(void **state)
{
    const VkFlags min = VK_PRESENT_GRAVITY_MIN_BIT_EXT;
    const VkFlags max = VK_PRESENT_GRAVITY_MAX_BIT_EXT;
    const VkFlags middle = VK_PRESENT_GRAVITY_CENTERED_BIT_EXT;
    const struct {
        VkFlags scaling, x, y;
        VkExtent2D image;
        VkRect2D area;
    } cases[] = {
        {VK_PRESENT_SCALING_ONE_TO_ONE_BIT_EXT, max, middle, {20, 10}, {{76, 27}, {20, 10}}},
        {VK_PRESENT_SCALING_ONE_TO_ONE_BIT_EXT, middle, min, {200, 10}, {{0, 0}, {96, 10}}},
        {VK_PRESENT_SCALING_ASPECT_RATIO_STRETCH_BIT_EXT, middle, middle, {10, 10}, {{16, 0}, {64, 64}}},
        {VK_PRESENT_SCALING_ASPECT_RATIO_STRETCH_BIT_EXT, min, max, {192, 32}, {{0, 48}, {96, 16}}},
        {0, 0, 0, {128, 256}, {{0, 0}, {96, 64}}},
        {VK_PRESENT_SCALING_STRETCH_BIT_EXT, min, min, {7, 300}, {{0, 0}, {96, 64}}},
    };
    for (size_t i = 0; i < VT_COUNT(cases); i++) {
        VkSwapchainCreateInfoKHR info = vt_swapchain_describe(&plane, BGRA, FIFO);
        info.imageExtent = cases[i].image;
        start(info, &(VkSwapchainPresentScalingCreateInfoEXT){
                        VK_STRUCTURE_TYPE_SWAPCHAIN_PRESENT_SCALING_CREATE_INFO_EXT, NULL, cases[i].scaling,
                        cases[i].x, cases[i].y});
        show(RED, NULL);
        assert_true(shows(0, RED, cases[i].area));
    }
}

static void a_present_can_name_its_areas(void **state)
{
    const VkDisplayPresentInfoKHR areas = {
        VK_STRUCTURE_TYPE_DISPLAY_PRESENT_INFO_KHR, NULL, {{1, 2}, {3, 4}}, {{10, 20}, {30, 40}}};
    start_plain(NULL);
    for (uint32_t i = 0; i < presenter.image_count; i++)
        show(RED, &areas);
    assert_true(shows(0, RED, areas.dstRect));
    show(GREEN, NULL);
    assert_true(shows(0, GREEN, (VkRect2D){.extent = plane.extent}));
}

static void swapchains_on_two_surfaces_of_a_plane_take_turns(void **state)
{
    struct vt_window twin;
    struct vt_presenter second;
    start_plain(NULL);
    vt_window_init_plane(&twin, &gpu, 0, (VkDisplayModeParametersKHR){0});
    vt_presenter_init(&second, &gpu, vt_swapchain_describe(&twin, BGRA, FIFO));
    for (uint32_t i = 1; i < 20; i += 2) {
        assert_int_equal(show(i, NULL).first_word, i);
        deep_show_word(&second, i + 1, NULL);
        VT_CHECK(vt_presenter_wait(&second, VT_GPU_TIMEOUT));
        VT_TEST_WAIT_UNTIL(has_been_given(i + 1));
    }
    vt_presenter_fini(&second);
    vt_window_fini(&twin, &gpu);
}

/* The image is drawn once, through the first swapchain, and the second outlives that. */
static void shared_swapchains_show_one_image_on_two_monitors(void **state)
{
    struct vt_window other;
    vt_window_init_plane(&other, &gpu, 1, (VkDisplayModeParametersKHR){0});
    VkSwapchainCreateInfoKHR infos[] = {vt_swapchain_describe(&plane, BGRA, FIFO),
                                        vt_swapchain_describe(&other, VK_FORMAT_B8G8R8A8_SRGB, FIFO)};
    VkSwapchainKHR chains[2];
    PFN_vkCreateSharedSwapchainsKHR create = VT_DEVICE_PROC(&gpu, vkCreateSharedSwapchainsKHR);
    VT_EXPECT(VK_ERROR_INCOMPATIBLE_DISPLAY_KHR, create(gpu.device, 2, infos, NULL, chains));
    infos[1].imageFormat = BGRA;
    VT_CHECK(create(gpu.device, 2, infos, NULL, chains));

    VkImage images[2][VT_PRESENTER_MAX_IMAGES];
    uint32_t indices[2];
    VkFence fence = vt_gpu_create_fence(&gpu, 0);
    for (size_t i = 0; i < 2; i++) {
        VT_CHECK(
            vkGetSwapchainImagesKHR(gpu.device, chains[i], &(uint32_t){VT_PRESENTER_MAX_IMAGES}, images[i]));
        VT_CHECK(
            vkAcquireNextImageKHR(gpu.device, chains[i], VT_GPU_TIMEOUT, VK_NULL_HANDLE, fence, &indices[i]));
        vt_gpu_await_fence(&gpu, fence);
    }
    assert_int_equal(indices[0], indices[1]);
    VkImage image = images[0][indices[0]];
    const VkImageSubresourceRange whole = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1};
    VkCommandBuffer commands = vt_gpu_begin(&gpu);
    vt_cmd_transition(commands, image, whole.aspectMask, VK_IMAGE_LAYOUT_UNDEFINED, VK_IMAGE_LAYOUT_GENERAL);
    vkCmdClearColorImage(commands, image, VK_IMAGE_LAYOUT_GENERAL, &(VkClearColorValue){{0, 1, 0, 1}}, 1,
                         &whole);
    vt_cmd_transition(commands, image, whole.aspectMask, VK_IMAGE_LAYOUT_GENERAL,
                      VK_IMAGE_LAYOUT_PRESENT_SRC_KHR);
    vt_gpu_run(&gpu, commands);
    for (uint32_t i = 0; i < 2; i++) {
        const VkPresentInfoKHR present = {
            VK_STRUCTURE_TYPE_PRESENT_INFO_KHR, NULL, 0, NULL, 1, &chains[i], &indices[i]};
        VT_CHECK(vkQueuePresentKHR(gpu.queue, &present));
        VT_TEST_WAIT_UNTIL(shows(i, GREEN, (VkRect2D){.extent = plane.extent}));
        vkDestroySwapchainKHR(gpu.device, chains[i], NULL);
    }
    vkDestroyFence(gpu.device, fence, NULL);
    vt_window_fini(&other, &gpu);
}

static void the_report_has_it_all_and_says_why_not(void **state)
{
    struct vt_script_surface *monitor = &driver->script.monitor;
    monitor->formats[monitor->format_count++] = (VkSurfaceFormatKHR){VK_FORMAT_R8_UNORM};
    monitor->present_modes[monitor->present_mode_count++].mode = VK_PRESENT_MODE_SHARED_DEMAND_REFRESH_KHR;
    driver->script.probe.formats[driver->script.probe.format_count++] = monitor->formats[0];
    vt_test_script_apply(driver);
    static const char *const expected[][2] = {
        {"A2B10G10R10_UNORM_PACK32  HDR10_ST2084\n",
         "\"color_space\": \"EXTENDED_SRGB_LINEAR\", \"from\": \"host\""},
        {"A2B10G10R10_UNORM_PACK32 in HDR10_ST2084: it would reach only a host window or monitor intact",
         "\"color_space\": \"HDR10_ST2084\", \"reason\": \"not-carried\""},
        {"SHARED_DEMAND_REFRESH: Vitrine does not implement it",
         "{\"format\": \"9\", \"color_space\": \"SRGB_NONLINEAR\", \"reason\": \"not-implemented\"}"},
        {"vblank count   the monitor's", "\"vblank_counter\": true"},
        {"host lacks     nothing",
         "[\"format\", \"hdr-metadata\", \"present-times\", \"vblanks\", \"power\"]"},
        {"one to one; keeping the aspect ratio; stretched",
         "[\"one-to-one\", \"aspect-ratio\", \"stretch\"]"},
    };
    for (size_t is_json = 0; is_json < 2; is_json++) {
        struct vt_test_process *info =
            vt_test_start(VT_ARGS(vt_test_build_path("guest/vitrine-info"), is_json ? "--json" : NULL), NULL);
        vt_test_assert_status(info, 0);
        for (size_t i = 0; i < VT_COUNT(expected); i++)
            vt_test_assert_contains(vt_test_out(info), expected[i][is_json]);
    }
}

static void a_program_that_knows_no_colour_spaces_gets_none(void **state)
{
    struct vt_gpu plain;
    struct vt_window own;
    vt_gpu_init_instance(&plain, &(struct vt_gpu_options){.instance_extensions =
                                                              VT_NAMES("VK_KHR_surface", "VK_KHR_display")});
    vt_window_init_plane(&own, &plain, 0, (VkDisplayModeParametersKHR){0});
    uint32_t count;
    const VkSurfaceFormatKHR *formats = vt_list_formats(&plain, own.surface, &count);
    assert_int_equal(count, 4);
    for (uint32_t i = 0; i < count; i++)
        assert_int_equal(formats[i].colorSpace, VK_COLOR_SPACE_SRGB_NONLINEAR_KHR);
    vt_window_fini(&own, &plain);
    vt_gpu_fini(&plain);
}

#define CASE(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        CASE(the_present_mode_and_its_switches_become_the_hosts),
        CASE(waits_and_fences_follow_the_monitor),
        CASE(no_frame_appears_before_its_desired_time),
        CASE(the_counter_is_the_monitors_even_while_nothing_is_presented),
        CASE(a_hot_plug_signals_its_fence),
        CASE(power_states_reach_the_monitor_and_the_picture_comes_back),
        CASE(a_monitor_takes_the_modes_that_its_driver_makes),
        CASE(images_are_scaled_and_placed),
        CASE(a_present_can_name_its_areas),
        CASE(swapchains_on_two_surfaces_of_a_plane_take_turns),
        CASE(the_report_has_it_all_and_says_why_not),
        CASE(a_program_that_knows_no_colour_spaces_gets_none),
    };
    /* Loader 1.4.309 passes vkCreateSharedSwapchainsKHR to no driver. */
    const struct CMUnitTest shared[] = {CASE(shared_swapchains_show_one_image_on_two_monitors)};
    int failures = cmocka_run_group_tests(tests, NULL, NULL);
    uint32_t loader = 0;
    vkEnumerateInstanceVersion(&loader);
    if (loader != VK_MAKE_API_VERSION(0, 1, 4, 309))
        failures += cmocka_run_group_tests(shared, NULL, NULL);
    return failures;
}
