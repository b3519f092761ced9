/* A guest's window lists what the host's real driver lists for such a window. */
#include <signal.h>
#include <stdlib.h>
#include <vitrine/origin.h>

#include "tests/enumeration/sweep.h"

static const struct vt_test_desktop *xvfb, *weston;

struct lists {
    uint32_t format_count, mode_count;
    VkSurfaceFormatKHR *formats;
    const VkPresentModeKHR *modes;
    enum vt_source source;
};

/* Whatever the GPU can render to can be shown, in the one colour space that frames have. */
static void keep_showable_formats(const struct vt_gpu *gpu, struct lists *lists)
{
    const VkFormatFeatureFlags needed = VK_FORMAT_FEATURE_COLOR_ATTACHMENT_BIT;
    uint32_t kept = 0;
    for (uint32_t i = 0; i < lists->format_count; i++) {
        VkFormatProperties properties;
        vkGetPhysicalDeviceFormatProperties(gpu->physical, lists->formats[i].format, &properties);
        if (lists->formats[i].colorSpace == VK_COLOR_SPACE_SRGB_NONLINEAR_KHR &&
            (properties.optimalTilingFeatures & needed) == needed)
            lists->formats[kept++] = lists->formats[i];
    }
    lists->format_count = kept;
}

static struct lists read_lists(enum vt_window_kind kind)
{
    const char *platform = kind == VT_WINDOW_XCB ? "VK_KHR_xcb_surface" : "VK_KHR_wayland_surface";
    const char *const *extensions = VT_NAMES("VK_KHR_surface", platform);
    struct vt_gpu gpu;
    vt_gpu_init_instance(
        &gpu, &(struct vt_gpu_options){.instance_extensions =
                                           vt_gpu_is_native() ? extensions : vt_wsi_instance_extensions});
    struct vt_window window;
    vt_window_init(&window, &gpu, kind, kind == VT_WINDOW_XCB ? xvfb->name : weston->name,
                   (VkExtent2D){32, 32});

    struct lists lists = {0};
    lists.formats = vt_list_formats(&gpu, window.surface, &lists.format_count);
    lists.modes = vt_list_present_modes(&gpu, window.surface, &lists.mode_count);
    if (vt_gpu_is_native()) {
        keep_showable_formats(&gpu, &lists);
    } else {
        /* SwiftShader aborts if such a capacity reaches it. */
        vt_sweep(&(struct vt_subject){&gpu, window.surface}, &vt_query_formats, NULL);
        struct vt_surface_source source = {VT_STRUCTURE_TYPE_SURFACE_SOURCE};
        VT_CHECK(vt_query_capabilities(&gpu, window.surface, VK_PRESENT_MODE_FIFO_KHR, &source));
        lists.source = source.source;
    }
    vt_window_fini(&window, &gpu);
    vt_gpu_fini(&gpu);
    return lists;
}

static bool has_mode(const struct lists *lists, VkPresentModeKHR mode)
{
    bool found = false;
    for (uint32_t i = 0; i < lists->mode_count; i++)
        found |= lists->modes[i] == mode;
    return found;
}

static void expect_native_lists(const char *manifest, const struct vt_test_host *host,
                                enum vt_window_kind kind)
{
    vt_test_set_env(host->env);
    const struct lists guest = read_lists(kind);
    vt_test_set_env(vt_test_driver_env(manifest));
    setenv("VT_TEST_NATIVE", "1", 1);
    const struct lists native = read_lists(kind);
    unsetenv("VT_TEST_NATIVE");
    print_message("%s: %u formats and %u modes, for the driver's %u and %u\n",
                  kind == VT_WINDOW_XCB ? "X11" : "Wayland", guest.format_count, guest.mode_count,
                  native.format_count, native.mode_count);

    assert_int_equal(guest.source, VT_SOURCE_WINDOW_PROBE);
    for (uint32_t i = 0; i < VT_MIN(native.format_count, guest.format_count); i++)
        assert_int_equal(guest.formats[i].format, native.formats[i].format);
    assert_in_range(guest.format_count, native.format_count, 2 * native.format_count);

    const VkPresentModeKHR required =
        kind == VT_WINDOW_XCB ? VK_PRESENT_MODE_IMMEDIATE_KHR : VK_PRESENT_MODE_MAILBOX_KHR;
    assert_true(has_mode(&guest, required));
    assert_int_equal(guest.mode_count, native.mode_count + !has_mode(&native, required));
    assert_memory_equal(guest.modes, native.modes, native.mode_count * sizeof(*native.modes));
}

static void follow_driver(const char *manifest)
{
    struct vt_test_host *host = vt_test_host_start(manifest, NULL, vt_test_both_desktops(xvfb, weston));
    expect_native_lists(manifest, host, VT_WINDOW_XCB);
    expect_native_lists(manifest, host, VT_WINDOW_WAYLAND);
    vt_test_host_stop(host);
}

static void windows_follow_lavapipe(void **state)
{
    vt_test_keep_lavapipe();
    follow_driver(vt_test_lavapipe());
}

/* That of Chromium 150 crashes on any Wayland surface, and so has no lists to compare with. */
static void windows_follow_swiftshader(void **state)
{
    const char *manifest = vt_test_swiftshader();
    struct vt_test_process *native = vt_test_start(
        VT_ARGS("vulkaninfo"),
        vt_test_join(vt_test_join(weston->env, vt_test_driver_env(manifest)), VT_ARGS("LD_PRELOAD")));
    if (vt_test_wait(native, VT_TEST_TIMEOUT) == 0) {
        follow_driver(manifest);
        return;
    }
    struct vt_test_host *host = vt_test_host_start(manifest, NULL, xvfb->env);
    expect_native_lists(manifest, host, VT_WINDOW_XCB);
    vt_test_host_stop(host);
}

static void a_crash_costs_one_desktop_at_a_time(void **state)
{
    struct vt_test_host *host = vt_test_host_start(vt_test_swiftshader(), NULL, xvfb->env);
    vt_test_set_env(host->env);
    assert_int_equal(read_lists(VT_WINDOW_XCB).source, VT_SOURCE_WINDOW_PROBE);
    kill(vt_test_find_descendant(host->process->pid, "vitrine-display"), SIGABRT);
    VT_TEST_WAIT_UNTIL(strstr(vt_test_err(host->process), "going on without DISPLAY"));
    assert_int_equal(read_lists(VT_WINDOW_XCB).source, VT_SOURCE_HEADLESS_PROBE);
    vt_test_host_stop(host);
}

static void expect_every_mode(const char *const *desktop, enum vt_window_kind kind)
{
    struct vt_test_host *host = vt_test_host_start(NULL, NULL, desktop);
    vt_test_set_env(host->env);
    assert_int_equal(read_lists(kind).mode_count, 3 + VT_COUNT(((const int[]){VT_LAST_MODES})));
    vt_test_host_stop(host);
}

static void a_host_without_that_kind_of_window_withholds_no_mode(void **state)
{
    expect_every_mode(weston->env, VT_WINDOW_XCB);
    expect_every_mode(xvfb->env, VT_WINDOW_WAYLAND);
    expect_every_mode(NULL, VT_WINDOW_XCB);
    expect_every_mode(NULL, VT_WINDOW_WAYLAND);
}

int main(void)
{
    const struct CMUnitTest cases[] = {
        cmocka_unit_test(a_host_without_that_kind_of_window_withholds_no_mode),
        cmocka_unit_test(a_crash_costs_one_desktop_at_a_time),
        cmocka_unit_test(windows_follow_lavapipe),
        cmocka_unit_test(windows_follow_swiftshader),
    };
    xvfb = vt_test_xvfb_start(64, 64, VT_ARGS("-extension", "GLX"));
    weston = vt_test_weston_start(64, 64, NULL);
    return cmocka_run_group_tests(cases, NULL, NULL);
}
