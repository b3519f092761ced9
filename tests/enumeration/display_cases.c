/* Displays, planes and display modes. */
#include <vitrine/origin.h>

#include "tests/enumeration/rules.h"

static const struct vt_gpu *const gpu = &vt_stage.gpu;
static const struct vt_window *const plane = &vt_stage.windows[VT_WINDOW_PLANE];

static void arrays_follow_the_rule(void **state)
{
    struct vt_subject subject = {gpu};
    vt_sweep(&subject, &vt_query_displays, &vt_query_displays2);
    uint32_t planes = vt_sweep(&subject, &vt_query_planes, &vt_query_planes2);
    for (subject.plane = 0; subject.plane < planes; subject.plane++)
        vt_sweep(&subject, &vt_query_plane_displays, NULL);

    uint32_t count;
    const VkDisplayPropertiesKHR *displays = vt_list_displays(gpu, &count);
    for (uint32_t i = 0; i < count; i++) {
        subject.display = displays[i].display;
        vt_sweep(&subject, &vt_query_display_modes, &vt_query_display_modes2);
    }
}

static void each_display_has_a_plane_that_fits_its_modes(void **state)
{
    uint32_t count;
    vt_list_displays(gpu, &count);
    for (uint32_t i = 0; i < count; i++) {
        struct vt_window window;
        vt_window_init_plane(&window, gpu, i, (VkDisplayModeParametersKHR){0});
        VkDisplayKHR supported;
        VT_CHECK(
            vkGetDisplayPlaneSupportedDisplaysKHR(gpu->physical, window.plane, &(uint32_t){1}, &supported));
        assert_true(supported == window.display);

        VkDisplayPlaneCapabilitiesKHR plain;
        VkDisplayPlaneCapabilities2KHR chained = {VK_STRUCTURE_TYPE_DISPLAY_PLANE_CAPABILITIES_2_KHR};
        const VkDisplayPlaneInfo2KHR info = {VK_STRUCTURE_TYPE_DISPLAY_PLANE_INFO_2_KHR, NULL,
                                             window.mode.displayMode, window.plane};
        VT_CHECK(vkGetDisplayPlaneCapabilitiesKHR(gpu->physical, info.mode, info.planeIndex, &plain));
        VT_CHECK(vkGetDisplayPlaneCapabilities2KHR(gpu->physical, &info, &chained));
        assert_memory_equal(&chained.capabilities, &plain, sizeof(plain));
        assert_memory_equal(&plain.maxDstExtent, &window.extent, sizeof(VkExtent2D));
        assert_true(plain.supportedAlpha & VK_DISPLAY_PLANE_ALPHA_OPAQUE_BIT_KHR);
        vt_window_fini(&window, gpu);
    }
}

static void a_virtual_display_lists_its_preferred_size_first(void **state)
{
    struct vt_display_source source = {VT_STRUCTURE_TYPE_DISPLAY_SOURCE, .scanout = 99};
    VkDisplayProperties2KHR first = {VK_STRUCTURE_TYPE_DISPLAY_PROPERTIES_2_KHR, &source};
    assert_true(vkGetPhysicalDeviceDisplayProperties2KHR(gpu->physical, &(uint32_t){1}, &first) >= 0);
    assert_int_equal(source.source, VT_SOURCE_VIRTUAL_DISPLAY);
    assert_int_equal(source.scanout, 0);

    uint32_t count, common = 0;
    const VkDisplayModePropertiesKHR *modes = vt_list_display_modes(gpu, plane->display, &count);
    assert_memory_equal(&modes[0].parameters.visibleRegion, &first.displayProperties.physicalResolution,
                        sizeof(VkExtent2D));
    for (uint32_t i = 0; i < count; i++) {
        VkExtent2D size = modes[i].parameters.visibleRegion;
        common |= (size.width == 640 && size.height == 480) | (size.width == 1920 && size.height == 1080)
                                                                  << 1;
    }
    assert_int_equal(common, 3);
}

static void creating_a_listed_mode_gives_that_mode(void **state)
{
    uint32_t count, count_after;
    const VkDisplayModePropertiesKHR *modes = vt_list_display_modes(gpu, plane->display, &count);
    for (uint32_t i = 0; i < count; i++) {
        const VkDisplayModeCreateInfoKHR info = {VK_STRUCTURE_TYPE_DISPLAY_MODE_CREATE_INFO_KHR,
                                                 .parameters = modes[i].parameters};
        VkDisplayModeKHR mode = VK_NULL_HANDLE;
        VT_CHECK(vkCreateDisplayModeKHR(gpu->physical, plane->display, &info, NULL, &mode));
        assert_true(mode == modes[i].displayMode);
    }
    vt_list_display_modes(gpu, plane->display, &count_after);
    assert_int_equal(count_after, count);
}

static void creating_an_impossible_mode_fails_and_leaves_the_handle(void **state)
{
    const VkDisplayModeParametersKHR good = plane->mode.parameters;
    const VkDisplayModeParametersKHR bad[] = {
        {{0, good.visibleRegion.height}, good.refreshRate},
        {{good.visibleRegion.width, 0}, good.refreshRate},
        {good.visibleRegion, 0},
        {{UINT32_MAX, UINT32_MAX}, good.refreshRate},
    };
    for (size_t i = 0; i < VT_COUNT(bad); i++) {
        const VkDisplayModeCreateInfoKHR info = {VK_STRUCTURE_TYPE_DISPLAY_MODE_CREATE_INFO_KHR,
                                                 .parameters = bad[i]};
        VkDisplayModeKHR mode = (VkDisplayModeKHR)UINT64_C(0x1234);
        VT_EXPECT(VK_ERROR_INITIALIZATION_FAILED,
                  vkCreateDisplayModeKHR(gpu->physical, plane->display, &info, NULL, &mode));
        assert_true(mode == (VkDisplayModeKHR)UINT64_C(0x1234));
    }
}

int vt_run_display_cases(void)
{
    const struct CMUnitTest display_cases[] = {
        cmocka_unit_test(arrays_follow_the_rule),
        cmocka_unit_test(each_display_has_a_plane_that_fits_its_modes),
        cmocka_unit_test(a_virtual_display_lists_its_preferred_size_first),
        cmocka_unit_test(creating_a_listed_mode_gives_that_mode),
        cmocka_unit_test(creating_an_impossible_mode_fails_and_leaves_the_handle),
    };
    return cmocka_run_group_tests(display_cases, NULL, NULL);
}
