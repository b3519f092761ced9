/* VkAllocationCallbacks: each allocation fails in turn, and nothing leaks. */
#include <unistd.h>

#include "tests/enumeration/allocator.h"
#include "tests/enumeration/rules.h"
#include "tests/support/wsi/presenter.h"

/* Does some work and undoes it. Returns the first error. */
typedef VkResult (*scenario_fn)(const VkAllocationCallbacks *callbacks, const struct vt_window *window);

static void fail_each_allocation(scenario_fn scenario, const struct vt_window *window)
{
    /* Whatever the first run opens for good is no leak. */
    VT_CHECK(scenario(NULL, window));
    size_t descriptors = vt_test_count_fds(getpid());

    for (uint32_t victim = 1, refusals = 0;; victim++) {
        struct vt_failing_allocator allocator;
        vt_failing_allocator_init(&allocator);
        allocator.fail_first = allocator.fail_last = victim;
        VkResult result = scenario(&allocator.callbacks, window);
        vt_failing_allocator_fini(&allocator);
        assert_int_equal(vt_test_count_fds(getpid()), descriptors);

        if (!allocator.failed) {
            VT_CHECK(result);
            assert_true(refusals > 0);
            return;
        }
        /* The driver may do without a cache entry. The scenario has then checked its answers. */
        if (result != VK_ERROR_OUT_OF_HOST_MEMORY && result != VK_SUCCESS)
            VT_TEST_FAIL("failing allocation %u gave result %d", victim, result);
        refusals += result != VK_SUCCESS;
    }
}

static VkResult enumerate(const VkAllocationCallbacks *callbacks, const struct vt_window *window)
{
    VkInstanceCreateInfo info = {VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO,
                                 .ppEnabledExtensionNames = vt_wsi_instance_extensions};
    while (vt_wsi_instance_extensions[info.enabledExtensionCount])
        info.enabledExtensionCount++;
    VkInstance instance;
    VkResult result = vkCreateInstance(&info, callbacks, &instance);
    if (result != VK_SUCCESS)
        return result;

    VkPhysicalDevice physical;
    VkSurfaceKHR surface = VK_NULL_HANDLE;
    uint32_t count = 1, formats = 0, displays = 0;
    result = vkEnumeratePhysicalDevices(instance, &count, &physical);
    if (result == VK_SUCCESS)
        result = vt_window_create_surface(window, instance, callbacks, &surface);
    if (result == VK_SUCCESS)
        result = vkGetPhysicalDeviceSurfaceFormatsKHR(physical, surface, &formats, NULL);
    if (result == VK_SUCCESS)
        result = vkGetPhysicalDeviceDisplayPropertiesKHR(physical, &displays, NULL);
    if (result == VK_SUCCESS) {
        vt_list_formats(&vt_stage.gpu, window->surface, &count);
        assert_int_equal(formats, count);
        vt_list_displays(&vt_stage.gpu, &count);
        assert_int_equal(displays, count);
    }
    vkDestroySurfaceKHR(instance, surface, callbacks);
    vkDestroyInstance(instance, callbacks);
    return result;
}

static void enumeration_survives_each_failure(void **state)
{
    fail_each_allocation(enumerate, &vt_stage.windows[VT_WINDOW_HEADLESS]);
}

static VkResult make_swapchain(const VkAllocationCallbacks *callbacks, const struct vt_window *window)
{
    const struct vt_gpu *gpu = &vt_stage.gpu;
    const VkFormat formats[] = {VK_FORMAT_B8G8R8A8_UNORM, VK_FORMAT_B8G8R8A8_SRGB};
    const VkImageFormatListCreateInfo views = {VK_STRUCTURE_TYPE_IMAGE_FORMAT_LIST_CREATE_INFO, NULL, 2,
                                               formats};
    VkSwapchainCreateInfoKHR info = vt_swapchain_describe(window, formats[0], VK_PRESENT_MODE_FIFO_KHR);
    info.flags = VK_SWAPCHAIN_CREATE_MUTABLE_FORMAT_BIT_KHR;
    info.pNext = &views;

    VkResult result = vt_window_create_surface(window, gpu->instance, callbacks, &info.surface);
    if (result != VK_SUCCESS)
        return result;
    VkSwapchainKHR swapchain = VK_NULL_HANDLE;
    result = vkCreateSwapchainKHR(gpu->device, &info, callbacks, &swapchain);
    vkDestroySwapchainKHR(gpu->device, swapchain, callbacks);
    vkDestroySurfaceKHR(gpu->instance, info.surface, callbacks);
    return result;
}

static void surfaces_and_swapchains_survive_each_failure(void **state)
{
    for (int kind = 0; kind < VT_WINDOW_PLANE; kind++)
        fail_each_allocation(make_swapchain, &vt_stage.windows[kind]);

    /* Small, since each round makes its frames anew. */
    struct vt_window plane;
    vt_window_init_plane(&plane, &vt_stage.gpu, 0, (VkDisplayModeParametersKHR){{640, 480}});
    fail_each_allocation(make_swapchain, &plane);
    vt_window_fini(&plane, &vt_stage.gpu);
}

static void mode_queries_work_with_no_memory_at_all(void **state)
{
    struct vt_failing_allocator allocator;
    vt_failing_allocator_init(&allocator);
    struct vt_gpu gpu;
    vt_gpu_init_instance(&gpu, &(struct vt_gpu_options){.instance_extensions = vt_wsi_instance_extensions,
                                                        .allocator = &allocator.callbacks});
    struct vt_window headless;
    vt_window_init(&headless, &gpu, VT_WINDOW_HEADLESS, NULL, (VkExtent2D){1, 1});
    uint32_t count;
    const struct vt_subject subject = {&gpu, headless.surface,
                                       .display = vt_list_displays(&gpu, &count)->display};
    /* Newer loaders make the driver's surface at its first use. */
    VT_CHECK(vt_query_capabilities(&gpu, headless.surface, VK_PRESENT_MODE_FIFO_KHR, NULL));

    vt_failing_allocator_exhaust(&allocator, true);
    vt_list_present_modes(&vt_stage.gpu, vt_stage.windows[VT_WINDOW_HEADLESS].surface, &count);
    assert_int_equal(vt_sweep(&subject, &vt_query_present_modes, &vt_query_present_modes2), count);
    vt_list_display_modes(&vt_stage.gpu, vt_stage.windows[VT_WINDOW_PLANE].display, &count);
    assert_int_equal(vt_sweep(&subject, &vt_query_display_modes, &vt_query_display_modes2), count);

    vt_window_fini(&headless, &gpu);
    vt_gpu_fini(&gpu);
    vt_failing_allocator_fini(&allocator);
}

static void presenting_allocates_only_on_the_calling_thread(void **state)
{
    struct vt_failing_allocator allocator;
    vt_failing_allocator_init(&allocator);
    struct vt_gpu_options options = vt_presenter_gpu_options;
    options.allocator = &allocator.callbacks;
    struct vt_gpu gpu;
    vt_gpu_init(&gpu, &options);

    struct vt_window window;
    struct vt_presenter presenter;
    vt_window_init(&window, &gpu, VT_WINDOW_XCB, vt_stage.xvfb->name, (VkExtent2D){16, 16});
    vt_presenter_init(&presenter, &gpu,
                      vt_swapchain_describe(&window, VK_FORMAT_B8G8R8A8_UNORM, VK_PRESENT_MODE_FIFO_KHR));
    for (uint32_t frame = 0; frame < 5; frame++)
        VT_CHECK(vt_presenter_show(&presenter, (struct vt_pattern){frame}, NULL));
    vt_presenter_fini(&presenter);
    vt_window_fini(&window, &gpu);
    vt_gpu_fini(&gpu);
    assert_true(allocator.made > 0);
    vt_failing_allocator_fini(&allocator);
}

int vt_run_memory_cases(void)
{
    const struct CMUnitTest memory_cases[] = {
        cmocka_unit_test(enumeration_survives_each_failure),
        cmocka_unit_test(surfaces_and_swapchains_survive_each_failure),
        cmocka_unit_test(mode_queries_work_with_no_memory_at_all),
        cmocka_unit_test(presenting_allocates_only_on_the_calling_thread),
    };
    return cmocka_run_group_tests(memory_cases, NULL, NULL);
}
