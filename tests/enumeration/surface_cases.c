/* Formats, present modes and capabilities, on every kind of surface. */
#include <vitrine/full_screen_exclusive.h>
#include <vitrine/origin.h>

#include "tests/enumeration/rules.h"
#include "tests/support/wsi/presenter.h"

static const struct vt_gpu *const gpu = &vt_stage.gpu;

static uint32_t occurrences(const VkPresentModeKHR *modes, uint32_t count, VkPresentModeKHR mode)
{
    uint32_t found = 0;
    for (uint32_t i = 0; i < count; i++)
        found += modes[i] == mode;
    return found;
}

static void arrays_follow_the_rule(void **state)
{
    const struct vt_window *window = *state;
    struct vt_subject subject = {gpu, window->surface};
    vt_sweep(&subject, &vt_query_formats, &vt_query_formats2);
    vt_sweep(&subject, &vt_query_present_modes, &vt_query_present_modes2);
    vt_sweep(&subject, &vt_query_rectangles, NULL);

    uint32_t count;
    const VkPresentModeKHR *modes = vt_list_present_modes(gpu, window->surface, &count);
    for (uint32_t i = 0; i < count; i++) {
        subject.mode = modes[i];
        vt_sweep(&subject, &vt_query_compatibility, NULL);
    }
}

static void formats_bring_their_twins(void **state)
{
    static const VkFormat twins[][2] = {{VK_FORMAT_B8G8R8A8_UNORM, VK_FORMAT_B8G8R8A8_SRGB},
                                        {VK_FORMAT_R8G8B8A8_UNORM, VK_FORMAT_R8G8B8A8_SRGB}};
    const struct vt_window *window = *state;
    uint32_t count, seen[VT_COUNT(twins)][2] = {0};
    const VkSurfaceFormatKHR *formats = vt_list_formats(gpu, window->surface, &count);
    for (uint32_t i = 0; i < count; i++) {
        assert_int_not_equal(formats[i].format, VK_FORMAT_UNDEFINED);
        assert_int_equal(formats[i].colorSpace, VK_COLOR_SPACE_SRGB_NONLINEAR_KHR);
        for (size_t pair = 0; pair < VT_COUNT(twins); pair++) {
            seen[pair][0] += formats[i].format == twins[pair][0];
            seen[pair][1] += formats[i].format == twins[pair][1];
        }
    }
    assert_true(seen[0][0] + seen[1][0] > 0);
    for (size_t pair = 0; pair < VT_COUNT(twins); pair++) {
        assert_in_range(seen[pair][0], 0, 1);
        assert_int_equal(seen[pair][0], seen[pair][1]);
    }
}

static VkSurfacePresentScalingCapabilitiesEXT scaling_of(VkSurfaceKHR surface, VkPresentModeKHR mode)
{
    VkSurfacePresentScalingCapabilitiesEXT scaling = {
        VK_STRUCTURE_TYPE_SURFACE_PRESENT_SCALING_CAPABILITIES_EXT, NULL, ~0u, ~0u, ~0u};
    VT_CHECK(vt_query_capabilities(gpu, surface, mode, &scaling));
    assert_int_not_equal(scaling.supportedPresentScaling, ~0u);
    return scaling;
}

static void present_modes_are_consistent(void **state)
{
    const struct vt_window *window = *state;
    uint32_t count;
    const VkPresentModeKHR *modes = vt_list_present_modes(gpu, window->surface, &count);
    assert_int_equal(occurrences(modes, count, VK_PRESENT_MODE_FIFO_KHR), 1);
    if (window->kind == VT_WINDOW_WAYLAND)
        assert_int_equal(occurrences(modes, count, VK_PRESENT_MODE_MAILBOX_KHR), 1);

    for (uint32_t i = 0; i < count; i++) {
        uint32_t length;
        const VkPresentModeKHR *compatible =
            vt_list_compatible_modes(gpu, window->surface, modes[i], &length);
        assert_int_equal(compatible[0], modes[i]);
        VkSurfacePresentScalingCapabilitiesEXT own = scaling_of(window->surface, modes[i]);
        for (uint32_t j = 0; j < length; j++) {
            assert_int_equal(occurrences(modes, count, compatible[j]), 1);
            assert_int_equal(occurrences(compatible, length, compatible[j]), 1);
            VkSurfacePresentScalingCapabilitiesEXT other = scaling_of(window->surface, compatible[j]);
            assert_int_equal(other.supportedPresentScaling, own.supportedPresentScaling);
            assert_int_equal(other.supportedPresentGravityX, own.supportedPresentGravityX);
            assert_int_equal(other.supportedPresentGravityY, own.supportedPresentGravityY);
        }
    }
}

static VkSurfaceCapabilitiesKHR check_extents(const struct vt_window *window)
{
    VkSurfaceCapabilitiesKHR plain;
    VT_CHECK(vkGetPhysicalDeviceSurfaceCapabilitiesKHR(gpu->physical, window->surface, &plain));
    if (window->kind == VT_WINDOW_WAYLAND || window->kind == VT_WINDOW_HEADLESS) {
        assert_int_equal(plain.currentExtent.width, UINT32_MAX);
        assert_int_equal(plain.currentExtent.height, UINT32_MAX);
    } else {
        assert_memory_equal(&plain.currentExtent, &window->extent, sizeof(VkExtent2D));
        assert_memory_equal(&plain.minImageExtent, &window->extent, sizeof(VkExtent2D));
        assert_memory_equal(&plain.maxImageExtent, &window->extent, sizeof(VkExtent2D));
    }
    return plain;
}

static void capabilities_agree_in_every_form(void **state)
{
    const struct vt_window *window = *state;
    const VkSurfaceCapabilitiesKHR plain = check_extents(window);
    VkBool32 supported = VK_FALSE;
    VT_CHECK(vkGetPhysicalDeviceSurfaceSupportKHR(gpu->physical, gpu->family, window->surface, &supported));
    assert_true(supported);

    /* Without VkSurfacePresentModeEXT, as vulkaninfo 1.3.239 asks. */
    VkPresentModeKHR untouched = VK_PRESENT_MODE_MAX_ENUM_KHR;
    VkSurfacePresentModeCompatibilityEXT compatibility = {
        VK_STRUCTURE_TYPE_SURFACE_PRESENT_MODE_COMPATIBILITY_EXT, NULL, 1, &untouched};
    struct vt_surface_source source = {VT_STRUCTURE_TYPE_SURFACE_SOURCE, &compatibility};
    VkSurfaceCapabilitiesFullScreenExclusiveEXT exclusive = {
        VK_STRUCTURE_TYPE_SURFACE_CAPABILITIES_FULL_SCREEN_EXCLUSIVE_EXT, &source, 7};
    VkBaseOutStructure stranger = {(VkStructureType)1000999999, (void *)&exclusive};
    VkSurfaceProtectedCapabilitiesKHR protection = {VK_STRUCTURE_TYPE_SURFACE_PROTECTED_CAPABILITIES_KHR,
                                                    &stranger, VK_TRUE};
    VkSurfaceCapabilities2KHR chained = {VK_STRUCTURE_TYPE_SURFACE_CAPABILITIES_2_KHR, &protection};
    const VkPhysicalDeviceSurfaceInfo2KHR info = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_SURFACE_INFO_2_KHR,
                                                  .surface = window->surface};
    VT_CHECK(vkGetPhysicalDeviceSurfaceCapabilities2KHR(gpu->physical, &info, &chained));

    assert_memory_equal(&chained.surfaceCapabilities, &plain, sizeof(plain));
    assert_int_equal(chained.sType, VK_STRUCTURE_TYPE_SURFACE_CAPABILITIES_2_KHR);
    assert_true(chained.pNext == &protection && stranger.pNext == (void *)&exclusive &&
                exclusive.pNext == &source && source.pNext == &compatibility);
    assert_false(protection.supportsProtected);
    assert_int_equal(exclusive.fullScreenExclusiveSupported, window->kind == VT_WINDOW_PLANE);
    assert_true(source.source == VT_SOURCE_WINDOW_PROBE || source.source == VT_SOURCE_HEADLESS_PROBE);
    assert_true(source.formats.kept && source.present_modes.kept);
    assert_int_equal(compatibility.presentModeCount, 0);
    assert_int_equal(untouched, VK_PRESENT_MODE_MAX_ENUM_KHR);

    VkSurfaceCapabilities2EXT counters = {VK_STRUCTURE_TYPE_SURFACE_CAPABILITIES_2_EXT, &stranger,
                                          .supportedSurfaceCounters = ~0u};
    VT_CHECK(VT_INSTANCE_PROC(gpu, vkGetPhysicalDeviceSurfaceCapabilities2EXT)(gpu->physical, window->surface,
                                                                               &counters));
    assert_memory_equal(&counters.minImageCount, &plain, sizeof(plain));
    assert_true(counters.sType == VK_STRUCTURE_TYPE_SURFACE_CAPABILITIES_2_EXT &&
                counters.pNext == &stranger);
    assert_int_equal(counters.supportedSurfaceCounters,
                     window->kind == VT_WINDOW_PLANE ? VK_SURFACE_COUNTER_VBLANK_BIT_EXT : 0);
}

static void exactly_the_images_asked_for_are_made(void **state)
{
    const struct vt_window *window = *state;
    uint32_t least = check_extents(window).minImageCount;
    assert_in_range(least, 1, 3);

    for (uint32_t count = least; count <= 4; count++) {
        VkSwapchainCreateInfoKHR info =
            vt_swapchain_describe(window, VK_FORMAT_B8G8R8A8_UNORM, VK_PRESENT_MODE_FIFO_KHR);
        info.minImageCount = count;
        struct vt_subject subject = {gpu};
        VT_CHECK(vkCreateSwapchainKHR(gpu->device, &info, NULL, &subject.swapchain));
        assert_int_equal(vt_sweep(&subject, &vt_query_images, NULL), count);
        vkDestroySwapchainKHR(gpu->device, subject.swapchain, NULL);
    }
}

static void the_device_group_presents_locally(void **state)
{
    const struct vt_window *window = *state;
    VkDeviceGroupPresentCapabilitiesKHR group = {VK_STRUCTURE_TYPE_DEVICE_GROUP_PRESENT_CAPABILITIES_KHR,
                                                 .presentMask = {7, 7}};
    VT_CHECK(vkGetDeviceGroupPresentCapabilitiesKHR(gpu->device, &group));
    assert_true(group.presentMask[0] == 1 && group.presentMask[1] == 0);
    assert_int_equal(group.modes, VK_DEVICE_GROUP_PRESENT_MODE_LOCAL_BIT_KHR);

    VkDeviceGroupPresentModeFlagsKHR plain = 0, chained = 0;
    const VkPhysicalDeviceSurfaceInfo2KHR info = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_SURFACE_INFO_2_KHR,
                                                  .surface = window->surface};
    VT_CHECK(vkGetDeviceGroupSurfacePresentModesKHR(gpu->device, window->surface, &plain));
    VT_CHECK(VT_DEVICE_PROC(gpu, vkGetDeviceGroupSurfacePresentModes2EXT)(gpu->device, &info, &chained));
    assert_true(plain == group.modes && chained == group.modes);
}

static void extents_follow_the_window_until_it_is_destroyed(void **state)
{
    const struct vt_window *model = *state;
    struct vt_window window;
    vt_window_init(&window, gpu, model->kind, vt_stage.xvfb->name, (VkExtent2D){30, 20});
    check_extents(&window);
    vt_window_resize(&window, (VkExtent2D){77, 1});
    check_extents(&window);

    vt_window_destroy_native(&window);
    VkSurfaceCapabilitiesKHR capabilities;
    VT_EXPECT(VK_ERROR_SURFACE_LOST_KHR,
              vkGetPhysicalDeviceSurfaceCapabilitiesKHR(gpu->physical, window.surface, &capabilities));
    VT_EXPECT(VK_ERROR_SURFACE_LOST_KHR,
              vt_query_capabilities(gpu, window.surface, VK_PRESENT_MODE_FIFO_KHR, NULL));
    uint32_t count = 1;
    VT_CHECK(vkGetPhysicalDevicePresentRectanglesKHR(gpu->physical, window.surface, &count, NULL));
    assert_int_equal(count, 0);
    vt_window_fini(&window, gpu);
}

#define ON(kind, function)                                                                                   \
    {                                                                                                        \
#function " on " #kind, function, NULL, NULL, &vt_stage.windows[VT_WINDOW_##kind]                    \
    }
#define ON_EVERY_KIND(function)                                                                              \
    ON(XCB, function), ON(XLIB, function), ON(WAYLAND, function), ON(HEADLESS, function), ON(PLANE, function)

int vt_run_surface_cases(void)
{
    const struct CMUnitTest surface_cases[] = {
        ON_EVERY_KIND(arrays_follow_the_rule),
        ON_EVERY_KIND(formats_bring_their_twins),
        ON_EVERY_KIND(present_modes_are_consistent),
        ON_EVERY_KIND(capabilities_agree_in_every_form),
        ON_EVERY_KIND(exactly_the_images_asked_for_are_made),
        ON_EVERY_KIND(the_device_group_presents_locally),
        ON(XCB, extents_follow_the_window_until_it_is_destroyed),
        ON(XLIB, extents_follow_the_window_until_it_is_destroyed),
    };
    return cmocka_run_group_tests(surface_cases, NULL, NULL);
}
