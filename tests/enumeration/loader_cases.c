/* What the Vulkan loader expects of a driver, and the odd handles that it passes on. */
#include <X11/Xlib.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <vitrine/full_screen_exclusive.h>
#include <vulkan/vk_icd.h>
#include <xcb/xcb.h>

#include <vulkan/vulkan_wayland.h>
#include <vulkan/vulkan_xcb.h>
#include <vulkan/vulkan_xlib.h>

#include "tests/enumeration/rules.h"

static const struct vt_gpu *const gpu = &vt_stage.gpu;

static bool has_instance_extension(const char *name)
{
    VkExtensionProperties extensions[64];
    uint32_t count = VT_COUNT(extensions);
    VT_CHECK(vkEnumerateInstanceExtensionProperties(NULL, &count, extensions));
    while (count && strcmp(extensions[count - 1].extensionName, name) != 0)
        count--;
    return count != 0;
}

static void both_maintenance_names_are_advertised(void **state)
{
    setenv("VK_LOADER_DISABLE_INST_EXT_FILTER", "1", 1);
    assert_true(has_instance_extension("VK_EXT_surface_maintenance1"));
    assert_true(has_instance_extension("VK_KHR_surface_maintenance1"));

    struct vt_gpu newer;
    vt_gpu_init(&newer,
                &(struct vt_gpu_options){
                    .instance_extensions = VT_NAMES("VK_KHR_surface", "VK_KHR_get_surface_capabilities2",
                                                    "VK_KHR_surface_maintenance1"),
                    .device_extensions = VT_NAMES("VK_KHR_swapchain", "VK_KHR_swapchain_maintenance1"),
                });
    assert_non_null(vkGetDeviceProcAddr(newer.device, "vkReleaseSwapchainImagesKHR"));
    assert_null(vkGetDeviceProcAddr(gpu->device, "vkReleaseSwapchainImagesKHR"));
    assert_null(vkGetDeviceProcAddr(newer.device, "vkAcquireFullScreenExclusiveModeEXT"));
    vt_gpu_fini(&newer);
    unsetenv("VK_LOADER_DISABLE_INST_EXT_FILTER");
}

static void surfaceless_query_comes_only_on_request(void **state)
{
    assert_false(has_instance_extension("VK_GOOGLE_surfaceless_query"));
    setenv("VITRINE_SURFACELESS_QUERY", "1", 1);
    assert_true(has_instance_extension("VK_GOOGLE_surfaceless_query"));
    struct vt_gpu asking;
    vt_gpu_init_instance(
        &asking, &(struct vt_gpu_options){.instance_extensions =
                                              VT_NAMES("VK_KHR_surface", "VK_KHR_get_surface_capabilities2",
                                                       "VK_GOOGLE_surfaceless_query")});
    unsetenv("VITRINE_SURFACELESS_QUERY");

    /* Older loaders crash on a null surface, except in the one query that they do not know. */
    uint32_t loader, count;
    VT_CHECK(vkEnumerateInstanceVersion(&loader));
    vt_list_present_modes(gpu, vt_stage.windows[VT_WINDOW_HEADLESS].surface, &count);
    assert_int_equal(vt_sweep(&(struct vt_subject){gpu}, &vt_query_present_modes2, NULL), count);
    if (loader >= VK_MAKE_API_VERSION(0, 1, 4, 305)) {
        vt_sweep(&(struct vt_subject){&asking}, &vt_query_formats, &vt_query_formats2);
        vt_sweep(&(struct vt_subject){&asking}, &vt_query_present_modes, &vt_query_present_modes2);
    }
    vt_gpu_fini(&asking);
}

static void an_opaque_surface_handle_is_never_dereferenced(void **state)
{
    char *pages = mmap(NULL, 2 * VT_PAGE_SIZE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    assert_int_equal(mprotect(pages + VT_PAGE_SIZE, VT_PAGE_SIZE, PROT_NONE), 0);
    VkIcdSurfaceBase *cut_short = (VkIcdSurfaceBase *)(pages + VT_PAGE_SIZE) - 1;
    cut_short->platform = VK_ICD_WSI_PLATFORM_DISPLAY;

    const uint64_t handles[] = {2, UINT64_C(0xfab64d0000000002), (uintptr_t)pages, (uintptr_t)cut_short,
                                (uintptr_t)pages + VT_PAGE_SIZE};
    uint32_t count;
    vt_list_present_modes(gpu, vt_stage.windows[VT_WINDOW_XCB].surface, &count);
    for (size_t i = 0; i < VT_COUNT(handles); i++) {
        const struct vt_subject subject = {gpu, (VkSurfaceKHR)handles[i]};
        assert_int_equal(vt_sweep(&subject, &vt_query_present_modes2, NULL), count);

        const VkPhysicalDeviceSurfaceInfo2KHR info = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_SURFACE_INFO_2_KHR,
                                                      .surface = subject.surface};
        VkDeviceGroupPresentModeFlagsKHR modes;
        VT_CHECK(VT_DEVICE_PROC(gpu, vkGetDeviceGroupSurfacePresentModes2EXT)(gpu->device, &info, &modes));
    }
    munmap(pages, 2 * VT_PAGE_SIZE);
}

static void assert_unsupported(const struct vt_gpu *asked, VkSurfaceKHR surface)
{
    VkBool32 supported = VK_TRUE;
    VT_CHECK(vkGetPhysicalDeviceSurfaceSupportKHR(asked->physical, 0, surface, &supported));
    assert_false(supported);

    uint32_t count;
    VkSurfaceCapabilitiesKHR capabilities;
    const VkResult lost = VK_ERROR_SURFACE_LOST_KHR;
    VT_EXPECT(lost, vkGetPhysicalDeviceSurfaceCapabilitiesKHR(asked->physical, surface, &capabilities));
    VT_EXPECT(lost, vkGetPhysicalDeviceSurfaceFormatsKHR(asked->physical, surface, &count, NULL));
    VT_EXPECT(lost, vkGetPhysicalDeviceSurfacePresentModesKHR(asked->physical, surface, &count, NULL));
}

/* Debian's loader has no platform that Vitrine lacks, so this builds the structure that it would pass on:
 * the platform's number, and no surface of this driver's. */
static void a_surface_of_another_platform_is_unsupported(void **state)
{
    struct vt_gpu fresh;
    vt_gpu_init_instance(&fresh, &(struct vt_gpu_options){.instance_extensions = vt_wsi_instance_extensions});
    VkIcdSurfaceBase *surface = vt_test_alloc(512);
    surface->platform = VK_ICD_WSI_PLATFORM_DIRECTFB;
    assert_unsupported(&fresh, (VkSurfaceKHR)(uintptr_t)surface);
    vt_gpu_fini(&fresh);
}

static void another_drivers_display_mode_is_unsupported(void **state)
{
    struct vt_window window = vt_stage.windows[VT_WINDOW_PLANE];
    window.mode.displayMode = (VkDisplayModeKHR)UINT64_C(0x10);
    VkSurfaceKHR surface;
    VT_CHECK(vt_window_create_surface(&window, gpu->instance, NULL, &surface));
    assert_unsupported(gpu, surface);
    vkDestroySurfaceKHR(gpu->instance, surface, NULL);
}

static void presentation_support_needs_a_true_colour_visual(void **state)
{
    xcb_connection_t *connection = vt_stage.windows[VT_WINDOW_XCB].connection;
    xcb_visualid_t visual = xcb_setup_roots_iterator(xcb_get_setup(connection)).data->root_visual;
    assert_true(vkGetPhysicalDeviceXcbPresentationSupportKHR(gpu->physical, gpu->family, connection, visual));
    assert_false(vkGetPhysicalDeviceXcbPresentationSupportKHR(gpu->physical, gpu->family, connection, 0));
    assert_true(vkGetPhysicalDeviceXlibPresentationSupportKHR(gpu->physical, gpu->family,
                                                              vt_stage.windows[VT_WINDOW_XLIB].xlib, visual));
    assert_true(vkGetPhysicalDeviceWaylandPresentationSupportKHR(
        gpu->physical, gpu->family, vt_stage.windows[VT_WINDOW_WAYLAND].wayland));
}

int vt_run_loader_cases(void)
{
    const struct CMUnitTest loader_cases[] = {
        cmocka_unit_test(both_maintenance_names_are_advertised),
        cmocka_unit_test(surfaceless_query_comes_only_on_request),
        cmocka_unit_test(an_opaque_surface_handle_is_never_dereferenced),
        cmocka_unit_test(a_surface_of_another_platform_is_unsupported),
        cmocka_unit_test(another_drivers_display_mode_is_unsupported),
        cmocka_unit_test(presentation_support_needs_a_true_colour_visual),
    };
    return cmocka_run_group_tests(loader_cases, NULL, NULL);
}
