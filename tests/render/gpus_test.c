/* A host that serves lavapipe and SwiftShader together. With the argument "vm" it serves them to a guest,
 * which runs this program with "client". */
#include <string.h>

#include "tests/render/runs.h"
#include "tests/supervisor/hosts.h"
#include "tests/support/vm.h"
#include "tests/support/vulkan/canvas.h"
#include "tests/support/wsi/presenter.h"

#define BOTH "--gpu=SwiftShader", "--gpu=llvmpipe"

static const char *const names[] = {"Vitrine (SwiftShader", "Vitrine (llvmpipe"};

static const char *both_drivers(void)
{
    return vt_test_format("%s:%s", vt_test_lavapipe(), vt_test_swiftshader());
}

/* Both are of one instance. The loader may sort them. */
static void find_both(struct vt_gpu gpus[2])
{
    vt_gpu_init_instance(&gpus[0], &vt_presenter_gpu_options);
    gpus[1] = gpus[0];
    VkPhysicalDevice devices[3];
    uint32_t count = 1, found = 0;
    VT_EXPECT(VK_INCOMPLETE, vkEnumeratePhysicalDevices(gpus->instance, &count, devices));
    count = VT_COUNT(devices);
    VT_CHECK(vkEnumeratePhysicalDevices(gpus->instance, &count, devices));
    assert_int_equal(count, 2);
    for (uint32_t i = 0; i < count; i++) {
        VkPhysicalDeviceProperties properties;
        vkGetPhysicalDeviceProperties(devices[i], &properties);
        struct vt_gpu *gpu = &gpus[strstr(properties.deviceName, names[1]) != NULL];
        gpu->physical = devices[i];
        gpu->properties = properties;
        vkGetPhysicalDeviceMemoryProperties(devices[i], &gpu->memory);
        found |= 1U << (gpu - gpus);
    }
    assert_int_equal(found, 3);
    vt_test_assert_contains(gpus[0].properties.deviceName, names[0]);
    VT_CHECK(vkEnumeratePhysicalDeviceGroups(gpus->instance, &count, NULL));
    assert_int_equal(count, 2);
}

static void one_instance_draws_on_both_in_turn(void **state)
{
    struct vt_gpu gpus[2];
    struct vt_canvas canvases[2];
    find_both(gpus);
    for (size_t i = 0; i < 2; i++) {
        vt_gpu_init_device(&gpus[i], NULL);
        vt_canvas_init(&canvases[i], &gpus[i]);
    }
    for (uint32_t frame = 0; frame < 6; frame++)
        VT_CHECK(vt_canvas_render(&canvases[frame % 2], 0xff102030 + frame));
    for (size_t i = 0; i < 2; i++)
        vt_canvas_fini(&canvases[i]);
    vt_gpu_fini_device(&gpus[1]);
    vt_gpu_fini(&gpus[0]);
}

static void only_the_first_has_displays(void **state)
{
    struct vt_gpu gpus[2];
    struct vt_window plane;
    find_both(gpus);
    vt_window_init(&plane, &gpus[0], VT_WINDOW_PLANE, NULL, (VkExtent2D){0});
    for (size_t i = 0; i < 2; i++) {
        uint32_t displays = 0, planes = 0;
        VkBool32 is_supported = VK_FALSE;
        VT_CHECK(vkGetPhysicalDeviceDisplayPropertiesKHR(gpus[i].physical, &displays, NULL));
        VT_CHECK(vkGetPhysicalDeviceDisplayPlanePropertiesKHR(gpus[i].physical, &planes, NULL));
        VT_CHECK(vkGetPhysicalDeviceSurfaceSupportKHR(gpus[i].physical, 0, plane.surface, &is_supported));
        assert_int_equal(displays, !i);
        assert_int_equal(planes, !i);
        assert_int_equal(is_supported, !i);
    }
    vt_window_fini(&plane, &gpus[0]);
    vt_gpu_fini(&gpus[0]);
}

static void each_presents_to_one_window(void **state)
{
    struct vt_test_desktop *xvfb = vt_test_xvfb_start(320, 240, NULL);
    struct vt_gpu gpus[2];
    struct vt_window window;
    find_both(gpus);
    vt_window_init(&window, &gpus[0], VT_WINDOW_XCB, xvfb->name, (VkExtent2D){64, 48});
    for (uint32_t i = 0; i < 2; i++) {
        struct vt_presenter presenter;
        const struct vt_pattern pattern = {1 + i};
        vt_gpu_init_device(&gpus[i], &vt_presenter_gpu_options);
        vt_presenter_init(&presenter, &gpus[i],
                          vt_swapchain_describe(&window, VK_FORMAT_B8G8R8A8_UNORM, VK_PRESENT_MODE_FIFO_KHR));
        VT_CHECK(vt_presenter_show(&presenter, pattern, NULL));
        VT_CHECK(vt_presenter_wait(&presenter, VT_GPU_TIMEOUT));
        VT_TEST_WAIT_UNTIL(!vt_pattern_compare(pattern, presenter.info.imageFormat, window.extent,
                                               vt_test_x11_capture(xvfb->name)));
        vt_presenter_fini(&presenter);
        vt_gpu_fini_device(&gpus[i]);
    }
    vt_window_fini(&window, &gpus[0]);
    vt_gpu_fini(&gpus[0]);
    vt_test_stop(xvfb->process);
}

static const char *summary(const char *const *flags)
{
    struct vt_test_process *host = vt_host_launch(
        vt_test_join(flags, VT_ARGS("--", "vulkaninfo", "--summary")), vt_test_driver_env(both_drivers()));
    vt_test_assert_status(host, 0);
    return vt_test_out(host);
}

static void the_default_is_one(void **state)
{
    assert_null(strstr(summary(NULL), "GPU1:"));
    vt_test_assert_contains(summary(VT_ARGS(BOTH)), "GPU1:");
}

static void each_is_as_its_driver_is(void **state)
{
    const char *const manifests[] = {vt_test_swiftshader(), vt_test_lavapipe()};
    const char *listing = summary(VT_ARGS(BOTH));
    struct vt_test_host *host = vt_test_host_start(both_drivers(), VT_ARGS(BOTH), NULL);
    const char *const *env = host->env;
    for (size_t i = 0; i < 2; i++) {
        const char *name = strstr(listing, names[i]);
        assert_non_null(name);
        host->env =
            vt_test_join(env, VT_ARGS(vt_test_format("VT_TEST_DEVICE=%.*s", (int)strcspn(name, "\n"), name)));
        const char *reference =
            record_reference(manifests[i], vt_test_temp_dir(), VT_ARGS("capabilities", "scenes"));
        run_through(host, VT_ARGS(reference, "capabilities", "scenes", "forks"));
    }
    vt_test_host_stop(host);
}

static void assert_refusal(const char *const *flags, int status, const char *text)
{
    vt_host_assert_refusal(vt_host_launch(flags, vt_test_driver_env(both_drivers())), status, text);
}

static void mistakes_are_named(void **state)
{
    assert_refusal(VT_ARGS("--gpu=llvmpipe", "--gpu=4090", "--", "true"), 1,
                   "no GPU matches --gpu 4090; choose from 0: ");
    assert_refusal(VT_ARGS("--gpu=llvmpipe", "--gpu=llvm", "--", "true"), 1, "--gpu llvm names llvmpipe");
    assert_refusal(VT_ARGS(BOTH, BOTH, BOTH, BOTH, "--gpu=0", "--", "true"), 2, "8 GPUs at most");
    assert_refusal(VT_ARGS(BOTH, "--self-test"), 2, "run it once with each --gpu");
}

static void the_check_tries_each(void **state)
{
    struct vt_test_process *host =
        vt_host_launch(VT_ARGS(BOTH, "--check", "--local=unused"), vt_test_driver_env(both_drivers()));
    vt_test_assert_status(host, 0);
    vt_test_assert_contains(vt_test_out(host), "ok    driver         SwiftShader");
    vt_test_assert_contains(vt_test_out(host), "ok    driver         llvmpipe");
}

static void a_local_program_has_both(void **state)
{
    struct vt_test_host *host = vt_test_host_start(both_drivers(), VT_ARGS(BOTH), NULL);
    vt_test_adopt_cases(
        vt_test_start(VT_ARGS(vt_test_build_path("tests/render/gpus_test"), "client"), host->env),
        RUN_TIMEOUT);
    vt_test_host_stop(host);
}

static void a_guest_has_those_that_work(void **state)
{
    struct vt_test_vm *vm =
        vt_test_vm_start(both_drivers(), VT_ARGS("--gpu=SwiftShader", "--gpu=4090", "--gpu=llvmpipe"), NULL);
    vt_test_assert_contains(vt_test_err(vm->process), "the guest does without --gpu 4090");
    vt_test_vm_run_cases(vm, "%s client", vt_test_build_path("tests/render/gpus_test"));
    vt_test_vm_stop(vm);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest client[] = {cmocka_unit_test(one_instance_draws_on_both_in_turn),
                                        cmocka_unit_test(only_the_first_has_displays),
                                        cmocka_unit_test(each_presents_to_one_window)};
    const struct CMUnitTest vm[] = {cmocka_unit_test(a_guest_has_those_that_work)};
    const struct CMUnitTest local[] = {
        cmocka_unit_test(the_default_is_one), cmocka_unit_test(each_is_as_its_driver_is),
        cmocka_unit_test(a_local_program_has_both), cmocka_unit_test(mistakes_are_named),
        cmocka_unit_test(the_check_tries_each)};
    if (argc == 1)
        return cmocka_run_group_tests(local, NULL, NULL);
    return strcmp(argv[1], "vm") ? cmocka_run_group_tests(client, NULL, NULL)
                                 : cmocka_run_group_tests(vm, NULL, NULL);
}
