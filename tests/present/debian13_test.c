/* Unmodified programs that only Debian 13 has: vkmark, and GTK 4 with its Vulkan renderer. */
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "tests/present/support/programs.h"
#include "tests/support/servers.h"

#define STORM_STEPS 60u

static void run_vkmark(const char *manifest, const char *const *host_desktop,
                       const struct vt_test_desktop *xvfb)
{
    struct vt_test_host *host = vt_test_host_start(manifest, NULL, host_desktop);
    struct vt_test_process *vkmark = vt_test_run(
        VT_ARGS("vkmark", "--winsys", "xcb", "-p", "immediate", "-s", "200x200", "-b", "cube:duration=0.5"),
        vt_test_join(host->env, xvfb->env));
    vt_test_assert_status(vkmark, 0);
    vt_test_assert_contains(vt_test_out(vkmark), "Vitrine");
    vt_test_assert_contains(vt_test_out(vkmark), " FPS: ");
    vt_test_host_stop(host);
}

static void vkmark_runs_without_vsync(void **state)
{
    struct vt_test_desktop *xvfb = vt_test_xvfb_start(320, 240, VT_ARGS("-extension", "GLX"));
    run_vkmark(vt_test_lavapipe(), xvfb->env, xvfb);
    run_vkmark(vt_test_lavapipe(), NULL, xvfb);
    run_vkmark(vt_test_swiftshader(), xvfb->env, xvfb);
    run_vkmark(vt_test_swiftshader(), NULL, xvfb);
    vt_test_stop(xvfb->process);
}

/* With sets in place of descriptor buffers, lavapipe would run out of mappings. */
static void zink_takes_very_many_draws_without_waiting(void **state)
{
    struct vt_test_host *host = vt_test_host_start(vt_test_lavapipe(), NULL, NULL);
    struct vt_test_process *program =
        vt_test_run(VT_ARGS(vt_test_build_path("tests/present/many_draws")),
                    vt_test_join(host->env, VT_ARGS("MESA_LOADER_DRIVER_OVERRIDE=zink",
                                                    "LIBGL_ALWAYS_SOFTWARE=1", "VITRINE_DEBUG=stats")));
    vt_test_assert_status(program, 0);
    vt_test_assert_contains(vt_test_out(program), "(Vitrine");
    static const char key[] = " round_trips=";
    vt_test_assert_contains(vt_test_err(program), key);
    assert_in_range(strtol(strstr(vt_test_err(program), key) + strlen(key), NULL, 10), 1, 1000);
    vt_test_host_stop(host);
}

/* Its environment serves swaymsg too. */
static struct vt_test_desktop start_sway(void)
{
    const char *folder = vt_test_temp_dir(), *config = vt_test_temp_path("sway.conf");
    vt_test_write_file(
        config,
        "xwayland disable\nswaybg_command -\noutput * mode 1280x960\nfor_window [all] floating enable\n");
    const char *const *env = VT_ARGS(vt_test_format("XDG_RUNTIME_DIR=%s", folder),
                                     vt_test_format("SWAYSOCK=%s/control", folder), "DISPLAY");
    struct vt_test_desktop sway = {.name = vt_test_format("%s/wayland-1", folder)};
    sway.process = vt_test_start(
        VT_ARGS("sway", "-c", config),
        vt_test_join(env, VT_ARGS("WLR_BACKENDS=headless", "WLR_RENDERER=pixman", "WAYLAND_DISPLAY")));
    sway.env = vt_test_join(env, VT_ARGS(vt_test_format("WAYLAND_DISPLAY=%s", sway.name)));
    close(vt_test_connect(sway.process, sway.name));
    return sway;
}

/* By libwayland's trace. */
static size_t count_frames(struct vt_test_process *client)
{
    vt_assert_running(client);
    return vt_test_count_text(vt_test_err(client), ".damage_buffer(");
}

static void await_frames(struct vt_test_process *client, size_t count)
{
    size_t wanted = count_frames(client) + count;
    VT_TEST_WAIT_UNTIL(count_frames(client) >= wanted);
}

static void gtk_survives_resizes_and_scale_changes(void **state)
{
    static const char *const scales[] = {"1", "2", "1.5", "3", "1.25"};
    struct vt_test_desktop sway = start_sway();
    struct vt_test_host *host = vt_test_host_start(NULL, NULL, sway.env);
    const char *const *settings = VT_ARGS("GSK_RENDERER=vulkan", "GSK_DEBUG=renderer", "GDK_DEBUG=vulkan",
                                          "GDK_DISABLE=gl", "GTK_A11Y=none", "GSETTINGS_BACKEND=memory",
                                          "DBUS_SESSION_BUS_ADDRESS=disabled:", "WAYLAND_DEBUG=client");
    struct vt_test_process *gtk = vt_test_start(VT_ARGS("gtk4-demo", "--run=revealer"),
                                                vt_test_join(vt_test_join(host->env, sway.env), settings));
    vt_test_wait_for_text(gtk, "Vitrine");
    vt_test_wait_for_text(gtk, "Using renderer 'GskVulkanRenderer'");
    await_frames(gtk, 2);

    for (uint32_t step = 0; step < STORM_STEPS; step++) {
        /* A change of scale can push the window off the output, where GTK would stop drawing. */
        const char *command =
            vt_test_format("output * scale %s; [all] resize set %u %u; [all] move position 0 0",
                           scales[step % VT_COUNT(scales)], 301 + step * 37 % 120, 241 + step * 53 % 70);
        vt_test_assert_status(vt_test_start(VT_ARGS("swaymsg", command), sway.env), 0);
        /* Most changes come while the last one is still being drawn. */
        await_frames(gtk, step % 3 == 0);
    }
    await_frames(gtk, 5);

    const char *trace = vt_test_err(gtk);
    size_t buffers = vt_test_count_text(trace, ".create_buffer(");
    print_message("%zu buffers, %zu changes of scale\n", buffers,
                  vt_test_count_text(trace, ".preferred_scale("));
    assert_true(buffers >= STORM_STEPS / 3);
    assert_null(strstr(trace, ".error("));
    vt_test_stop(gtk);
    vt_test_host_stop(host);
    vt_test_stop(sway.process);
}

int main(void)
{
    const struct CMUnitTest cases[] = {
        cmocka_unit_test(vkmark_runs_without_vsync),
        cmocka_unit_test(zink_takes_very_many_draws_without_waiting),
        cmocka_unit_test(gtk_survives_resizes_and_scale_changes),
    };
    return cmocka_run_group_tests(cases, NULL, NULL);
}
