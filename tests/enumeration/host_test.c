/* Enumeration as the host changes: a layer, and a host that is absent, stalled or gone. */
#include <dirent.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>

#include "tests/enumeration/sweep.h"
#include "tests/enumeration/vulkaninfo.h"
#include "tests/support/wsi/stall.h"

static const struct vt_gpu_options all_extensions = {.instance_extensions = vt_wsi_instance_extensions};
static const struct vt_test_desktop *xvfb;

static void vulkaninfo_completes(void **state)
{
    struct vt_test_host *host = vt_test_host_start(NULL, NULL, xvfb->env);
    for (int with_x = 0; with_x < 2; with_x++) {
        const char *const *desktop = with_x ? xvfb->env : VT_ARGS("DISPLAY", "WAYLAND_DISPLAY");
        struct vt_test_process *info = vt_test_run(VT_ARGS("vulkaninfo"), vt_test_join(host->env, desktop));
        vt_test_assert_status(info, 0);
        vt_check_vulkaninfo(vt_test_out(info), with_x);
    }
    vt_test_host_stop(host);
}

static void the_validation_layers_handles_do_no_harm(void **state)
{
    struct vt_test_host *host = vt_test_host_start(NULL, NULL, xvfb->env);
    vt_test_set_env(vt_test_join(host->env, VT_ARGS("VK_INSTANCE_LAYERS=VK_LAYER_KHRONOS_validation")));
    struct vt_gpu gpu;
    vt_gpu_init_instance(&gpu, &all_extensions);
    unsetenv("VK_INSTANCE_LAYERS");
    uint32_t layers;
    VT_CHECK(vkEnumerateDeviceLayerProperties(gpu.physical, &layers, NULL));
    assert_true(layers > 0);

    struct vt_window window;
    vt_window_init(&window, &gpu, VT_WINDOW_XCB, xvfb->name, (VkExtent2D){32, 32});
    uint32_t count;
    vt_list_present_modes(&gpu, window.surface, &count);
    assert_int_equal(vt_sweep(&(struct vt_subject){&gpu, window.surface}, &vt_query_present_modes2, NULL),
                     count);
    vt_window_fini(&window, &gpu);
    vt_gpu_fini(&gpu);
    vt_test_host_stop(host);
}

static size_t count_threads(void)
{
    size_t count = 0;
    DIR *tasks = opendir("/proc/self/task");
    assert_non_null(tasks);
    while (readdir(tasks))
        count++;
    closedir(tasks);
    return count;
}

static VkInstance create_instance(void)
{
    const char *const names[] = {"VK_KHR_surface", "VK_KHR_xcb_surface", "VK_EXT_headless_surface",
                                 "VK_KHR_display"};
    const VkInstanceCreateInfo info = {VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO,
                                       .enabledExtensionCount = VT_COUNT(names),
                                       .ppEnabledExtensionNames = names};
    VkInstance instance;
    VT_CHECK(vkCreateInstance(&info, NULL, &instance));
    return instance;
}

static void with_no_host_surfaces_can_still_be_made(void **state)
{
    vt_test_set_env(vt_test_driver_env(vt_test_icd_manifest()));
    setenv("VITRINE_SOCKET", vt_test_temp_path("absent"), 1);
    size_t threads = count_threads();
    struct vt_gpu gpu = {.instance = create_instance()};

    /* The loader turns "no device from any driver" into an error of its own, or not, by its version. */
    uint32_t count = 0;
    VkResult result = vkEnumeratePhysicalDevices(gpu.instance, &count, NULL);
    assert_true(result == VK_SUCCESS || result == VK_ERROR_INITIALIZATION_FAILED);
    assert_int_equal(count, 0);

    struct vt_window window;
    vt_window_init(&window, &gpu, VT_WINDOW_XCB, xvfb->name, (VkExtent2D){32, 32});
    vt_window_fini(&window, &gpu);
    assert_true(count_threads() <= threads);
    vkDestroyInstance(gpu.instance, NULL);
}

/* The time that it takes to find that lavapipe is the only device, and to make a surface. */
static uint64_t time_finding_lavapipe(void)
{
    uint64_t start = vt_now();
    struct vt_gpu gpu = {.instance = create_instance()};
    uint32_t count = 1;
    VT_CHECK(vkEnumeratePhysicalDevices(gpu.instance, &count, &gpu.physical));
    struct vt_window window;
    vt_window_init(&window, &gpu, VT_WINDOW_HEADLESS, NULL, (VkExtent2D){1, 1});
    uint64_t elapsed = vt_now() - start;

    vkGetPhysicalDeviceProperties(gpu.physical, &gpu.properties);
    vt_test_assert_contains(gpu.properties.deviceName, "llvmpipe");
    assert_null(strstr(gpu.properties.deviceName, "Vitrine"));
    vt_window_fini(&window, &gpu);
    vkDestroyInstance(gpu.instance, NULL);
    return elapsed;
}

static void use_both_drivers(const char *socket)
{
    vt_test_keep_lavapipe();
    vt_test_set_env(vt_test_driver_env(vt_test_format("%s:%s", vt_test_icd_manifest(), vt_test_lavapipe())));
    setenv("VITRINE_SOCKET", socket, 1);
}

/* A busy machine only adds time, so one quick try proves a bound. */
static void lavapipe_is_listed_at_once_if_the_host_is_absent(void **state)
{
    use_both_drivers(vt_test_temp_path("absent"));
    VT_TEST_WAIT_UNTIL(time_finding_lavapipe() < 500 * VT_MS);
}

static uint64_t time_with_a_stalled_worker(void)
{
    struct vt_test_host *host = vt_test_host_start(NULL, NULL, NULL);
    VT_TEST_WAIT_UNTIL(vt_test_find_descendant(host->process->pid, "vitrine-worker"));
    vt_signal_host(host, "vitrine-worker", SIGSTOP);
    use_both_drivers(host->socket);
    uint64_t elapsed = time_finding_lavapipe();
    vt_test_host_stop(host);
    return elapsed;
}

static void lavapipe_is_listed_within_two_seconds_if_the_worker_is_stalled(void **state)
{
    VT_TEST_WAIT_UNTIL(time_with_a_stalled_worker() < 2000 * VT_MS);
}

static void snapshots_need_no_host_until_it_is_lost(void **state)
{
    struct vt_test_host *host = vt_test_host_start(NULL, NULL, NULL);
    vt_test_set_env(host->env);
    struct vt_gpu gpu;
    struct vt_window window;
    vt_gpu_init_instance(&gpu, &all_extensions);
    vt_window_init(&window, &gpu, VT_WINDOW_XCB, xvfb->name, (VkExtent2D){32, 32});
    uint32_t count;
    const struct vt_subject subject = {&gpu, window.surface, VK_PRESENT_MODE_FIFO_KHR,
                                       vt_list_displays(&gpu, &count)->display};
    uint32_t formats = vt_sweep(&subject, &vt_query_formats, NULL);
    uint32_t modes = vt_sweep(&subject, &vt_query_display_modes, NULL);

    /* A round trip to the display process could not be answered now. */
    vt_signal_host(host, "vitrine-display", SIGSTOP);
    assert_int_equal(vt_sweep(&subject, &vt_query_formats, &vt_query_formats2), formats);
    vt_sweep(&subject, &vt_query_present_modes, &vt_query_present_modes2);
    vt_sweep(&subject, &vt_query_compatibility, NULL);
    vt_signal_host(host, "vitrine-display", SIGCONT);

    vt_signal_host(host, "vitrine-worker", SIGKILL);
    const VkResult lost = VK_ERROR_SURFACE_LOST_KHR;
    VT_TEST_WAIT_UNTIL(vt_query_formats.call(&subject, &count, NULL) == lost);
    VT_EXPECT(lost, vt_query_formats2.call(&subject, &count, NULL));
    VT_EXPECT(lost, vt_query_present_modes.call(&subject, &count, NULL));
    VT_EXPECT(lost, vt_query_present_modes2.call(&subject, &count, NULL));
    VT_EXPECT(lost, vt_query_compatibility.call(&subject, &count, NULL));
    VT_EXPECT(lost, vkGetPhysicalDeviceSurfaceSupportKHR(gpu.physical, 0, window.surface, &count));
    assert_int_equal(vt_sweep(&subject, &vt_query_displays, &vt_query_displays2), 1);
    assert_int_equal(vt_sweep(&subject, &vt_query_display_modes, &vt_query_display_modes2), modes);

    vt_window_fini(&window, &gpu);
    vt_gpu_fini(&gpu);
    vt_test_host_stop(host);
}

int main(void)
{
    const struct CMUnitTest cases[] = {
        cmocka_unit_test(with_no_host_surfaces_can_still_be_made),
        cmocka_unit_test(lavapipe_is_listed_at_once_if_the_host_is_absent),
        cmocka_unit_test(lavapipe_is_listed_within_two_seconds_if_the_worker_is_stalled),
        cmocka_unit_test(snapshots_need_no_host_until_it_is_lost),
        cmocka_unit_test(the_validation_layers_handles_do_no_harm),
        cmocka_unit_test(vulkaninfo_completes),
    };
    xvfb = vt_test_xvfb_start(320, 240, NULL);
    return cmocka_run_group_tests(cases, NULL, NULL);
}
