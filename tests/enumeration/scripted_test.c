/* Host drivers that list odd things, or misbehave: what the guest keeps, drops and adds. */
#include <string.h>
#include <vitrine/origin.h>

#include "tests/display/scripted.h"
#include "tests/enumeration/allocator.h"
#include "tests/enumeration/sweep.h"
#include "tests/support/wsi/presenter.h"

#define SRGB VK_COLOR_SPACE_SRGB_NONLINEAR_KHR
#define IMMEDIATE VK_PRESENT_MODE_IMMEDIATE_KHR
#define MAILBOX VK_PRESENT_MODE_MAILBOX_KHR
#define FIFO VK_PRESENT_MODE_FIFO_KHR
#define RELAXED VK_PRESENT_MODE_FIFO_RELAXED_KHR
#define SHARED VK_PRESENT_MODE_SHARED_DEMAND_REFRESH_KHR
#define UNKNOWN ((VkPresentModeKHR)1000777000)
#define MONITOR_MODES 3000u

/* A list of 32-bit values, as two arguments. */
#define LIST(...) (const uint32_t[]){__VA_ARGS__}, VT_COUNT(((const uint32_t[]){__VA_ARGS__}))

static struct vt_test_script *driver;
static struct vt_test_host *host;
static const struct vt_test_desktop *xvfb, *weston;

/* The guest of the running case. Each has a new instance, and so new snapshots. */
static struct vt_failing_allocator allocator;
static struct vt_gpu gpu;
static struct vt_window window;

static void start_guest(enum vt_window_kind kind)
{
    vt_test_script_apply(driver);
    vt_failing_allocator_init(&allocator);
    vt_gpu_init_instance(&gpu, &(struct vt_gpu_options){.instance_extensions = vt_wsi_instance_extensions,
                                                        .allocator = &allocator.callbacks});
    vt_window_init(&window, &gpu, kind, kind == VT_WINDOW_XCB ? xvfb->name : weston->name,
                   (VkExtent2D){32, 32});
}

static int reset_script(void **state)
{
    driver->script = vt_script_default();
    driver->script.monitors[0].mode_count = MONITOR_MODES;
    vt_test_set_env(host->env);
    return 0;
}

static int stop_guest(void **state)
{
    vt_window_fini(&window, &gpu);
    vt_gpu_fini(&gpu);
    vt_failing_allocator_fini(&allocator);
    return 0;
}

static void script_formats(struct vt_script_surface *surface, const uint32_t *formats, uint32_t count)
{
    surface->format_count = count;
    for (uint32_t i = 0; i < count; i++)
        surface->formats[i] = (VkSurfaceFormatKHR){formats[i], SRGB};
}

static void script_modes(struct vt_script_surface *surface, const uint32_t *modes, uint32_t count)
{
    surface->present_mode_count = count;
    for (uint32_t i = 0; i < count; i++)
        surface->present_modes[i] = (struct vt_script_present_mode){modes[i], 1, {modes[i]}};
}

static void expect_formats(const uint32_t *expected, uint32_t count)
{
    assert_int_equal(
        vt_sweep(&(struct vt_subject){&gpu, window.surface}, &vt_query_formats, &vt_query_formats2), count);
    const VkSurfaceFormatKHR *formats = vt_list_formats(&gpu, window.surface, &count);
    for (uint32_t i = 0; i < count; i++) {
        assert_int_equal(formats[i].format, expected[i]);
        assert_int_equal(formats[i].colorSpace, SRGB);
    }
}

static void expect_modes(const uint32_t *expected, uint32_t count)
{
    const struct vt_subject subject = {&gpu, window.surface};
    assert_int_equal(vt_sweep(&subject, &vt_query_present_modes, &vt_query_present_modes2), count);
    assert_memory_equal(vt_list_present_modes(&gpu, window.surface, &count), expected, 4 * count);
}

/* The queried mode is the first of `expected`. */
static void expect_compatible(const uint32_t *expected, uint32_t count)
{
    const struct vt_subject subject = {&gpu, window.surface, expected[0]};
    assert_int_equal(vt_sweep(&subject, &vt_query_compatibility, NULL), count);
    assert_memory_equal(vt_list_compatible_modes(&gpu, window.surface, expected[0], &count), expected,
                        4 * count);
}

static struct vt_surface_source source_for(VkPresentModeKHR mode)
{
    struct vt_surface_source source = {VT_STRUCTURE_TYPE_SURFACE_SOURCE};
    VT_CHECK(vt_query_capabilities(&gpu, window.surface, mode, &source));
    return source;
}

static void unorm_formats_get_their_srgb_twins(void **state)
{
    script_formats(&driver->script.probe, LIST(VK_FORMAT_R8G8B8A8_UNORM, VK_FORMAT_A2B10G10R10_UNORM_PACK32,
                                               VK_FORMAT_B8G8R8A8_UNORM));
    start_guest(VT_WINDOW_HEADLESS);
    expect_formats(LIST(VK_FORMAT_R8G8B8A8_UNORM, VK_FORMAT_A2B10G10R10_UNORM_PACK32,
                        VK_FORMAT_B8G8R8A8_UNORM, VK_FORMAT_B8G8R8A8_SRGB, VK_FORMAT_R8G8B8A8_SRGB));
    struct vt_surface_source source = source_for(FIFO);
    assert_int_equal(source.source, VT_SOURCE_HEADLESS_PROBE);
    assert_true(source.formats.kept == 3 && source.formats.dropped == 0 && source.formats.added == 2);
}

static void hdr_unknown_and_repeated_formats_are_dropped(void **state)
{
    script_formats(&driver->script.probe,
                   LIST(VK_FORMAT_A2B10G10R10_UNORM_PACK32, VK_FORMAT_UNDEFINED, VK_FORMAT_B8G8R8A8_SRGB,
                        1000777000, VK_FORMAT_B8G8R8A8_SRGB, VK_FORMAT_D32_SFLOAT));
    driver->script.probe.formats[0].colorSpace = VK_COLOR_SPACE_HDR10_ST2084_EXT;
    start_guest(VT_WINDOW_HEADLESS);
    expect_formats(LIST(VK_FORMAT_B8G8R8A8_SRGB, VK_FORMAT_B8G8R8A8_UNORM));
    assert_int_equal(source_for(FIFO).formats.dropped, 5);
}

static void a_display_surface_with_no_formats_gets_some(void **state)
{
    driver->script.monitor.format_count = 0;
    start_guest(VT_WINDOW_PLANE);
    expect_formats(LIST(VK_FORMAT_B8G8R8A8_UNORM, VK_FORMAT_B8G8R8A8_SRGB));
}

static void a_monitors_surface_has_lists_of_its_own(void **state)
{
    script_formats(&driver->script.monitor, LIST(VK_FORMAT_R5G6B5_UNORM_PACK16));
    script_modes(&driver->script.monitor, LIST(RELAXED, FIFO, IMMEDIATE));
    start_guest(VT_WINDOW_PLANE);
    expect_formats(LIST(VK_FORMAT_R5G6B5_UNORM_PACK16));
    expect_modes(LIST(RELAXED, FIFO, IMMEDIATE));
    assert_int_equal(source_for(FIFO).source, VT_SOURCE_HOST_MONITOR);
}

static void shared_unknown_and_repeated_modes_are_dropped(void **state)
{
    script_modes(&driver->script.probe, LIST(SHARED, RELAXED, UNKNOWN, IMMEDIATE, RELAXED,
                                             VK_PRESENT_MODE_SHARED_CONTINUOUS_REFRESH_KHR));
    start_guest(VT_WINDOW_HEADLESS);
    expect_modes(LIST(RELAXED, IMMEDIATE, FIFO));
    struct vt_list_source modes = source_for(FIFO).present_modes;
    assert_true(modes.kept == 2 && modes.dropped == 4 && modes.added == 1);
}

static void a_probe_of_the_same_kind_decides_the_modes(void **state)
{
    script_modes(&driver->script.probe, LIST(FIFO));
    start_guest(VT_WINDOW_HEADLESS);
    expect_modes(LIST(FIFO));
}

static void expect_every_mode_despite_a_headless_probe(enum vt_window_kind kind)
{
    script_modes(&driver->script.probe, LIST(MAILBOX, FIFO));
    start_guest(kind);
    expect_modes(LIST(MAILBOX, FIFO, IMMEDIATE, VT_LAST_MODES));
    expect_compatible(LIST(FIFO, IMMEDIATE, VT_LAST_MODES));
    expect_compatible(LIST(IMMEDIATE, MAILBOX, FIFO, VT_LAST_MODES));
    struct vt_surface_source source = source_for(FIFO);
    assert_int_equal(source.source, VT_SOURCE_HEADLESS_PROBE);
    assert_int_equal(source.present_modes.kept, 2);
    assert_int_equal(source.present_modes.added, 1 + VT_COUNT(((const int[]){VT_LAST_MODES})));
}

static void another_kind_of_probe_costs_x11_no_mode(void **state)
{
    expect_every_mode_despite_a_headless_probe(VT_WINDOW_XCB);
}

static void another_kind_of_probe_costs_wayland_no_mode(void **state)
{
    expect_every_mode_despite_a_headless_probe(VT_WINDOW_WAYLAND);
}

static void compatibility_is_the_hosts_with_the_queried_mode_first(void **state)
{
    script_modes(&driver->script.probe, LIST(IMMEDIATE, FIFO, RELAXED, SHARED));
    driver->script.probe.present_modes[1] =
        (struct vt_script_present_mode){FIFO, 6, {RELAXED, SHARED, MAILBOX, FIFO, RELAXED, UNKNOWN}};
    driver->script.probe.present_modes[2] = (struct vt_script_present_mode){RELAXED, 1, {FIFO}};
    start_guest(VT_WINDOW_HEADLESS);
    expect_compatible(LIST(FIFO, RELAXED));
    expect_compatible(LIST(RELAXED, FIFO));
    expect_compatible(LIST(IMMEDIATE));
    assert_true(source_for(FIFO).compatibility_from_host);
}

static void unwritten_compatibility_becomes_every_mode(void **state)
{
    script_modes(&driver->script.probe, LIST(IMMEDIATE, MAILBOX, FIFO));
    driver->script.quirks = VT_SCRIPT_UNWRITTEN_COMPATIBILITY;
    start_guest(VT_WINDOW_HEADLESS);
    expect_compatible(LIST(FIFO, IMMEDIATE, MAILBOX));
    expect_compatible(LIST(MAILBOX, IMMEDIATE, FIFO));
    assert_false(source_for(FIFO).compatibility_from_host);
}

static void expect_monitor_modes(uint32_t count)
{
    uint32_t listed;
    const VkDisplayModePropertiesKHR *modes = vt_list_display_modes(&gpu, window.display, &listed);
    assert_int_equal(listed, count);
    for (uint32_t i = 0; i < count; i++) {
        const struct vt_display_mode mode = vt_script_mode(&driver->script.monitors[0], i);
        assert_memory_equal(&modes[i].parameters, &mode, sizeof(mode));
    }
}

static void expect_whole_lists_despite(uint32_t quirk)
{
    script_modes(&driver->script.monitor, LIST(MAILBOX, IMMEDIATE, FIFO));
    script_formats(&driver->script.monitor,
                   LIST(VK_FORMAT_R5G6B5_UNORM_PACK16, VK_FORMAT_A2B10G10R10_UNORM_PACK32));
    driver->script.quirks = quirk;
    start_guest(VT_WINDOW_PLANE);
    expect_modes(LIST(MAILBOX, IMMEDIATE, FIFO));
    expect_formats(LIST(VK_FORMAT_R5G6B5_UNORM_PACK16, VK_FORMAT_A2B10G10R10_UNORM_PACK32));
    expect_monitor_modes(MONITOR_MODES);
}

static void lists_that_grow_under_the_host_arrive_whole(void **state)
{
    expect_whole_lists_despite(VT_SCRIPT_GROWING);
}

static void endless_incomplete_does_not_hang(void **state)
{
    expect_whole_lists_despite(VT_SCRIPT_ENDLESS_INCOMPLETE);
}

static void a_failing_driver_loses_a_monitors_surface_until_it_recovers(void **state)
{
    start_guest(VT_WINDOW_PLANE);
    driver->script.quirks = VT_SCRIPT_FAILING;
    vt_test_script_apply(driver);
    uint32_t count;
    VT_EXPECT(VK_ERROR_SURFACE_LOST_KHR,
              vkGetPhysicalDeviceSurfacePresentModesKHR(gpu.physical, window.surface, &count, NULL));
    driver->script.quirks = 0;
    vt_test_script_apply(driver);
    expect_modes(LIST(FIFO, MAILBOX));
}

static void three_thousand_modes_arrive_unchanged(void **state)
{
    start_guest(VT_WINDOW_PLANE);
    expect_monitor_modes(MONITOR_MODES);
    const struct vt_subject subject = {&gpu, .display = window.display};
    assert_int_equal(vt_sweep(&subject, &vt_query_display_modes, &vt_query_display_modes2), MONITOR_MODES);
}

/* 0 while the monitor is unplugged. A new instance asks, so that the guest under test learns nothing. */
static uint32_t count_hosts_modes(void)
{
    struct vt_gpu witness;
    vt_gpu_init_instance(&witness,
                         &(struct vt_gpu_options){.instance_extensions = vt_wsi_instance_extensions});
    uint32_t displays, modes = 0;
    const VkDisplayPropertiesKHR *list = vt_list_displays(&witness, &displays);
    if (displays && strcmp(list[0].displayName, driver->script.monitors[0].name) == 0)
        vt_list_display_modes(&witness, list[0].display, &modes);
    vt_gpu_fini(&witness);
    return modes;
}

static void change_monitor(uint32_t mode_count)
{
    driver->script.monitors[0].mode_count = mode_count;
    vt_test_script_apply(driver);
    VT_TEST_WAIT_UNTIL(count_hosts_modes() == mode_count);
}

static uint32_t count_guests_modes(void)
{
    uint32_t count;
    VT_CHECK(vkGetDisplayModePropertiesKHR(gpu.physical, window.display, &count, NULL));
    return count;
}

static void only_a_count_call_sees_a_display_change(void **state)
{
    change_monitor(5);
    start_guest(VT_WINDOW_PLANE);
    uint32_t count;
    const VkDisplayPropertiesKHR display = *vt_list_displays(&gpu, &count);
    const VkDisplayModePropertiesKHR *before = vt_list_display_modes(&gpu, window.display, &count);
    expect_modes(LIST(FIFO, MAILBOX));

    script_modes(&driver->script.monitor, LIST(IMMEDIATE, MAILBOX, FIFO));
    driver->script.monitors[0].modes[0] = (struct vt_display_mode){333, 222, 75000};
    change_monitor(9);
    VkDisplayModePropertiesKHR modes[16];
    VkPresentModeKHR present_modes[2];
    VT_CHECK(vkGetDisplayModePropertiesKHR(gpu.physical, window.display, &count, modes));
    assert_int_equal(count, 5);
    VT_CHECK(vkGetPhysicalDeviceSurfacePresentModesKHR(gpu.physical, window.surface, &(uint32_t){2},
                                                       present_modes));

    VT_TEST_WAIT_UNTIL(count_guests_modes() == 9);
    expect_monitor_modes(9);
    expect_modes(LIST(IMMEDIATE, MAILBOX, FIFO));

    /* Handles and the name stay equal, and a mode that has left the list stays valid. */
    const VkDisplayPropertiesKHR *after = vt_list_displays(&gpu, &count);
    assert_true(after->display == display.display && after->displayName == display.displayName);
    const VkDisplayModePropertiesKHR *now = vt_list_display_modes(&gpu, window.display, &count);
    assert_true(now[0].displayMode != before[0].displayMode);
    for (uint32_t i = 1; i < 5; i++)
        assert_true(now[i].displayMode == before[i].displayMode);
    VkDisplayPlaneCapabilitiesKHR capabilities;
    VT_CHECK(vkGetDisplayPlaneCapabilitiesKHR(gpu.physical, before[0].displayMode, 0, &capabilities));
    assert_int_equal(capabilities.maxDstExtent.width, before[0].parameters.visibleRegion.width);
}

static void a_refresh_without_memory_keeps_the_old_lists(void **state)
{
    change_monitor(5);
    start_guest(VT_WINDOW_PLANE);
    expect_modes(LIST(FIFO, MAILBOX));

    script_modes(&driver->script.monitor, LIST(IMMEDIATE, FIFO));
    change_monitor(MONITOR_MODES);
    vt_failing_allocator_exhaust(&allocator, true);
    VT_TEST_WAIT_UNTIL(count_guests_modes() == 5 && allocator.failed);
    expect_monitor_modes(5);
    expect_modes(LIST(FIFO, MAILBOX));

    vt_failing_allocator_exhaust(&allocator, false);
    expect_monitor_modes(MONITOR_MODES);
    expect_modes(LIST(IMMEDIATE, FIFO));
}

/* The display process answers in order, so it has then dealt with what the new instance had it prepare. */
static void start_guest_and_await_preparation(void)
{
    start_guest(VT_WINDOW_XCB);
    uint32_t count;
    vt_list_displays(&gpu, &count);
}

static void a_windows_lists_are_found_before_the_first_query(void **state)
{
    script_formats(&driver->script.probe, LIST(VK_FORMAT_R5G6B5_UNORM_PACK16));
    start_guest_and_await_preparation();
    driver->script.quirks = VT_SCRIPT_FAILING;
    vt_test_script_apply(driver);
    expect_formats(LIST(VK_FORMAT_R5G6B5_UNORM_PACK16));
}

static void lists_from_before_a_display_change_are_not_used(void **state)
{
    change_monitor(5);
    start_guest_and_await_preparation();
    script_formats(&driver->script.probe, LIST(VK_FORMAT_R5G6B5_UNORM_PACK16));
    change_monitor(9);
    uint32_t count;
    VT_TEST_WAIT_UNTIL(
        (vt_list_display_modes(&gpu, vt_list_displays(&gpu, &count)->display, &count), count == 9));
    expect_formats(LIST(VK_FORMAT_R5G6B5_UNORM_PACK16));
}

static void a_host_whose_only_probe_fails_still_presents(void **state)
{
    driver->script.quirks = VT_SCRIPT_NO_MODESET | VT_SCRIPT_NO_HEADLESS;
    vt_test_script_apply(driver);
    struct vt_test_host *nvidia = vt_test_host_start(driver->manifest, driver->flags, xvfb->env);
    vt_test_set_env(nvidia->env);
    vt_failing_allocator_init(&allocator);
    vt_gpu_init(&gpu, &vt_presenter_gpu_options);
    vt_window_init(&window, &gpu, VT_WINDOW_XCB, xvfb->name, (VkExtent2D){32, 32});
    struct vt_presenter presenter;
    vt_presenter_init(&presenter, &gpu, vt_swapchain_describe(&window, VK_FORMAT_B8G8R8A8_UNORM, FIFO));
    VT_CHECK(vt_presenter_show(&presenter, (struct vt_pattern){1}, NULL));
    vt_presenter_fini(&presenter);
    assert_int_equal(source_for(FIFO).source, VT_SOURCE_FORMAT_PROPERTIES);
    vt_test_host_stop(nvidia);
    assert_int_equal(vt_test_count_text(vt_test_err(nvidia->process), "of the X11 probe surface"), 1);
}

static void an_unplugged_monitor_keeps_its_handles(void **state)
{
    change_monitor(5);
    start_guest(VT_WINDOW_PLANE);
    uint32_t count;
    const char *name = vt_list_displays(&gpu, &count)->displayName;

    change_monitor(0);
    VT_TEST_WAIT_UNTIL(vt_query_capabilities(&gpu, window.surface, FIFO, NULL) == VK_ERROR_SURFACE_LOST_KHR);
    VT_TEST_WAIT_UNTIL((vt_list_displays(&gpu, &count), count == 0));
    assert_string_equal(name, driver->script.monitors[0].name);
    assert_int_equal(count_guests_modes(), 5);

    change_monitor(5);
    VT_TEST_WAIT_UNTIL(vt_query_capabilities(&gpu, window.surface, FIFO, NULL) == VK_SUCCESS);
    VT_TEST_WAIT_UNTIL(vt_list_displays(&gpu, &count)->display == window.display);
}

static void with_no_host_surface_format_properties_decide(void **state)
{
    driver->script.quirks = VT_SCRIPT_NO_HEADLESS;
    vt_test_script_apply(driver);
    struct vt_test_host *bare = vt_test_host_start(driver->manifest, driver->flags, NULL);
    vt_test_set_env(bare->env);
    start_guest(VT_WINDOW_HEADLESS);
    assert_int_equal(source_for(FIFO).source, VT_SOURCE_FORMAT_PROPERTIES);
    expect_modes(LIST(FIFO, MAILBOX, IMMEDIATE, VT_LAST_MODES));
    expect_compatible(LIST(MAILBOX, FIFO, IMMEDIATE, VT_LAST_MODES));
    assert_true(vt_sweep(&(struct vt_subject){&gpu, window.surface}, &vt_query_formats, NULL) >= 2);
    vt_test_host_stop(bare);
}

#define CASE(function) cmocka_unit_test_setup_teardown(function, reset_script, stop_guest)

int main(void)
{
    const struct CMUnitTest cases[] = {
        CASE(unorm_formats_get_their_srgb_twins),
        CASE(hdr_unknown_and_repeated_formats_are_dropped),
        CASE(a_display_surface_with_no_formats_gets_some),
        CASE(a_monitors_surface_has_lists_of_its_own),
        CASE(shared_unknown_and_repeated_modes_are_dropped),
        CASE(a_probe_of_the_same_kind_decides_the_modes),
        CASE(another_kind_of_probe_costs_x11_no_mode),
        CASE(another_kind_of_probe_costs_wayland_no_mode),
        CASE(compatibility_is_the_hosts_with_the_queried_mode_first),
        CASE(unwritten_compatibility_becomes_every_mode),
        CASE(lists_that_grow_under_the_host_arrive_whole),
        CASE(endless_incomplete_does_not_hang),
        CASE(three_thousand_modes_arrive_unchanged),
        CASE(a_failing_driver_loses_a_monitors_surface_until_it_recovers),
        CASE(only_a_count_call_sees_a_display_change),
        CASE(a_refresh_without_memory_keeps_the_old_lists),
        CASE(a_windows_lists_are_found_before_the_first_query),
        CASE(lists_from_before_a_display_change_are_not_used),
        CASE(a_host_whose_only_probe_fails_still_presents),
        CASE(an_unplugged_monitor_keeps_its_handles),
        CASE(with_no_host_surface_format_properties_decide),
    };

    xvfb = vt_test_xvfb_start(320, 240, VT_ARGS("-extension", "GLX"));
    weston = vt_test_weston_start(320, 240, NULL);
    driver = vt_test_script_create();
    driver->script.monitors[0].mode_count = MONITOR_MODES;
    vt_test_script_apply(driver);
    host =
        vt_test_host_start(driver->manifest, vt_test_join(driver->flags, VT_ARGS("--host-displays")), NULL);
    int failures = cmocka_run_group_tests(cases, NULL, NULL);
    vt_test_host_stop(host);
    return failures;
}
