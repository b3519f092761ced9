/* Unmodified programs draw correctly on the local socket. */
#include "tests/present/support/programs.h"
#include "tests/support/servers.h"

static struct vt_test_host *host;
static struct vt_test_desktop *xvfb, *weston;

static struct vt_test_image *capture(const void *desktop)
{
    return desktop == weston ? vt_test_weston_capture(weston) : vt_test_x11_capture(xvfb->name);
}

static struct vt_test_process *start(const struct vt_test_desktop *desktop, const char *command)
{
    return vt_test_start(VT_ARGS("sh", "-c", vt_test_format("exec %s", command)),
                         vt_test_join(host->env, desktop->env));
}

static void check_vkcube(const struct vt_test_desktop *desktop, const char *program)
{
    struct vt_test_process *vkcube = start(desktop, program);
    vt_expect_spinning_cube(vkcube, capture, desktop);
    vt_test_stop(vkcube);
    vt_test_assert_status(
        start(desktop, vt_test_format("%s --c 20 --present_mode %d", program, VK_PRESENT_MODE_MAILBOX_KHR)),
        0);
    vt_test_assert_status(start(desktop, vt_test_format("%s --c 20 --display_timing", program)), 0);
}

static void vkcube_draws_on_x11(void **state)
{
    check_vkcube(xvfb, "vkcube");
}

static void vkcube_draws_on_wayland(void **state)
{
    /* Newer releases have one program for all window systems. */
    bool separate = vt_test_run(VT_ARGS("sh", "-c", "command -v vkcube-wayland"), NULL)->status == 0;
    check_vkcube(weston, separate ? "vkcube-wayland" : "vkcube --wsi wayland");
}

static void check_mpv(const struct vt_test_desktop *desktop, const char *options)
{
    const VkExtent2D extent = {322, 202};
    struct vt_test_process *mpv =
        start(desktop, vt_test_format("%s %s", vt_mpv_command(vt_test_temp_dir(), extent), options));
    vt_expect_mpv_picture(mpv, extent, capture, desktop);
    vt_test_stop(mpv);
}

static void mpv_draws_on_x11(void **state)
{
    check_mpv(xvfb, "--gpu-context=x11vk");
}

static void mpv_draws_on_wayland(void **state)
{
    check_mpv(weston, "--gpu-context=waylandvk");
}

int main(void)
{
    const struct CMUnitTest cases[] = {
        cmocka_unit_test(vkcube_draws_on_x11),
        cmocka_unit_test(vkcube_draws_on_wayland),
        cmocka_unit_test(mpv_draws_on_x11),
        cmocka_unit_test(mpv_draws_on_wayland),
    };
    xvfb = vt_test_xvfb_start(800, 700, VT_ARGS("-extension", "GLX"));
    weston = vt_test_weston_start(800, 700, NULL);
    host = vt_test_host_start(NULL, NULL, xvfb->env);
    int failures = cmocka_run_group_tests(cases, NULL, NULL);
    vt_test_host_stop(host);
    return failures;
}
