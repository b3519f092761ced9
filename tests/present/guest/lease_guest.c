/* lease_guest owner|stranger: VK_EXT_acquire_xlib_display, on an X server that does or does not own the first
 * display. It leases an owner's, shows a pattern there, and gives it back at SIGUSR1. */
#include <X11/Xlib-xcb.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <xcb/randr.h>

#include "tests/present/support/stage.h"

typedef VkResult get_output_display(VkPhysicalDevice physical, Display *xlib, XID output,
                                    VkDisplayKHR *display);
typedef VkResult acquire_display(VkPhysicalDevice physical, Display *xlib, VkDisplayKHR display);

static XID find_output(Display *xlib)
{
    xcb_connection_t *xcb = XGetXCBConnection(xlib);
    xcb_randr_get_screen_resources_reply_t *resources = xcb_randr_get_screen_resources_reply(
        xcb, xcb_randr_get_screen_resources(xcb, DefaultRootWindow(xlib)), NULL);
    assert_true(resources && resources->num_outputs);
    XID output = xcb_randr_get_screen_resources_outputs(resources)[0];
    free(resources);
    return output;
}

static void show_until_told(const struct vt_gpu *gpu, const sigset_t *signals)
{
    struct vt_scene scene;
    vt_scene_init(&scene, gpu, VT_WINDOW_PLANE, NULL, (VkExtent2D){0}, VK_PRESENT_MODE_FIFO_KHR);
    for (uint32_t seed = 0; seed <= 5; seed++)
        VT_CHECK(vt_presenter_show(&scene.presenter, (struct vt_pattern){seed}, NULL));
    VT_CHECK(vt_presenter_wait(&scene.presenter, VT_GPU_TIMEOUT));
    puts("shown");
    sigwait(signals, &(int){0});
    vt_scene_fini(&scene);
}

int main(int argc, char **argv)
{
    sigset_t signals;
    sigemptyset(&signals);
    sigaddset(&signals, SIGUSR1);
    sigprocmask(SIG_BLOCK, &signals, NULL);
    setvbuf(stdout, NULL, _IOLBF, 0);

    struct vt_gpu gpu;
    struct vt_gpu_options options = vt_presenter_gpu_options;
    options.instance_extensions =
        vt_test_join(VT_NAMES("VK_KHR_surface", "VK_KHR_display", "VK_KHR_get_surface_capabilities2",
                              "VK_EXT_surface_maintenance1"),
                     VT_NAMES("VK_EXT_direct_mode_display", "VK_EXT_acquire_xlib_display"));
    vt_gpu_init(&gpu, &options);
    get_output_display *find =
        (get_output_display *)vkGetInstanceProcAddr(gpu.instance, "vkGetRandROutputDisplayEXT");
    acquire_display *acquire =
        (acquire_display *)vkGetInstanceProcAddr(gpu.instance, "vkAcquireXlibDisplayEXT");
    PFN_vkReleaseDisplayEXT release =
        (PFN_vkReleaseDisplayEXT)vkGetInstanceProcAddr(gpu.instance, "vkReleaseDisplayEXT");
    Display *xlib = XOpenDisplay(NULL);
    assert_non_null(xlib);

    uint32_t count;
    VkDisplayKHR first = vt_list_displays(&gpu, &count)->display, found = first;
    VT_CHECK(find(gpu.physical, xlib, DefaultRootWindow(xlib), &found));
    assert_true(found == VK_NULL_HANDLE);
    VT_CHECK(find(gpu.physical, xlib, find_output(xlib), &found));
    if (argc > 1 && !strcmp(argv[1], "owner")) {
        assert_true(found == first);
        VT_CHECK(acquire(gpu.physical, xlib, first));
        VT_EXPECT(VK_ERROR_INITIALIZATION_FAILED, acquire(gpu.physical, xlib, first));
        show_until_told(&gpu, &signals);
        VT_CHECK(release(gpu.physical, first));
    } else {
        assert_true(found == VK_NULL_HANDLE);
        VT_EXPECT(VK_ERROR_INITIALIZATION_FAILED, acquire(gpu.physical, xlib, first));
    }
    XCloseDisplay(xlib);
    vt_gpu_fini(&gpu);
    return 0;
}
