/* The host's half of a test with show_plane. */
#include "tests/display/viewer.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>

#include "tests/display/host_window.h"
#include "tests/support/wsi/pattern.h"

/* It is whatever is lit above the picture's rows. */
static void hide_title_bar(struct vt_test_image *screen, uint32_t picture_height)
{
    size_t end = (size_t)screen->width * screen->height;
    while (end && !screen->pixels[end - 1])
        end--;
    size_t rows = (end + screen->width - 1) / screen->width;
    memset(screen->pixels, 0,
           (rows - VT_MIN(rows, picture_height)) * screen->width * sizeof(*screen->pixels));
}

/* What differs from the pattern of this step, or NULL. */
static const char *compare(const struct viewer *viewer, VkFormat format)
{
    struct vt_script_frame frame = {viewer->mode};
    struct vt_test_image *screen = viewer->driver ? vt_test_script_capture(viewer->driver, 0, &frame)
                                   : viewer->xvfb ? vt_test_x11_capture(viewer->xvfb->name)
                                                  : vt_test_weston_capture(viewer->weston);
    if (!screen)
        return "the monitor is dark";
    if (viewer->weston)
        hide_title_bar(screen, viewer->mode.height);
    const char *difference =
        vt_pattern_compare((struct vt_pattern){viewer->step}, format,
                           (VkExtent2D){viewer->mode.width, viewer->mode.height}, screen);
    vt_test_image_release(screen);
    return memcmp(&frame.mode, &viewer->mode, sizeof(frame.mode)) ? "the monitor is in another mode"
                                                                  : difference;
}

static void await_pattern(const struct viewer *viewer, VkFormat format)
{
    if (!VT_TEST_HOLDS_WITHIN(VT_TEST_TIMEOUT, !compare(viewer, format)))
        VT_TEST_FAIL("step %u: %s", viewer->step, compare(viewer, format));
}

static void tell(const struct viewer *viewer, const char *word)
{
    vt_test_write_file(vt_test_format("%s/%s", viewer->folder, word), "");
}

/* Returns whether the step is of the sweep. */
static bool see_step(const struct viewer *viewer)
{
    const char *lead = vt_test_format("step %u: ", viewer->step);
    vt_test_wait_for_text(viewer->guest, lead);
    VT_TEST_WAIT_UNTIL(strchr(strstr(vt_test_out(viewer->guest), lead), '\n'));
    char *phase;
    VkFormat format = (VkFormat)strtol(strstr(vt_test_out(viewer->guest), lead) + strlen(lead), &phase, 10);
    bool is_sweeping = !strncmp(phase, " sweeping", strlen(" sweeping"));
    await_pattern(viewer, format);
    return is_sweeping;
}

static void end_step(struct viewer *viewer)
{
    tell(viewer, vt_test_format("seen-%u", viewer->step++));
}

static void start_guest(struct viewer *viewer)
{
    const char *program = getenv("VITRINE_TEST_SHOW_PLANE") ?: vt_test_build_path("tests/display/show_plane");
    viewer->folder = viewer->vm ? viewer->vm->share : vt_test_temp_dir();
    const char *command = vt_test_format("exec '%s' '%s' %u %u %u", program, viewer->folder,
                                         viewer->mode.width, viewer->mode.height, viewer->mode.refresh);
    viewer->guest = viewer->vm ? vt_test_vm_spawn(viewer->vm, "%s", command)
                               : vt_test_start(VT_ARGS("sh", "-c", command), viewer->host->env);
}

static void kill_display_process(const struct viewer *viewer)
{
    pid_t supervisor = viewer->vm ? viewer->vm->host_pid : viewer->host->process->pid;
    pid_t display = vt_test_find_descendant(supervisor, "vitrine-display");
    assert_true(display > 0);
    /* Stopped first, it cannot show the picture again between the two steps that follow. */
    assert_int_equal(kill(display, SIGSTOP), 0);
    if (viewer->driver)
        assert_int_equal(remove(vt_test_format("%s/" VT_FRAME_FILE, viewer->driver->folder, 0)), 0);
    assert_int_equal(kill(display, SIGKILL), 0);
    VT_TEST_WAIT_UNTIL(!vt_test_is_alive(display) && vt_test_find_descendant(supervisor, "vitrine-display"));
}

static void take_display_away(const struct viewer *viewer)
{
    if (viewer->driver) {
        viewer->driver->script.monitors[0].mode_count = 0;
        vt_test_script_apply(viewer->driver);
    } else if (viewer->xvfb) {
        host_window_close(viewer->xvfb, 0);
    } else {
        vt_test_stop(viewer->weston->process);
    }
}

uint32_t viewer_watch(struct viewer *viewer)
{
    start_guest(viewer);
    while (see_step(viewer))
        end_step(viewer);
    uint32_t swept = viewer->step;

    /* The picture comes back while the guest does nothing, and its swapchain goes on working. */
    kill_display_process(viewer);
    see_step(viewer);
    end_step(viewer);
    see_step(viewer);

    take_display_away(viewer);
    tell(viewer, "unwatched");
    vt_test_assert_status(viewer->guest, 0);
    return swept;
}

struct vt_test_script *viewer_script_monitor(void)
{
    struct vt_test_script *driver = vt_test_script_create();
    const struct vt_display_mode mode = VIEWER_MONITOR_MODE;
    driver->script.monitors[0] =
        (struct vt_script_monitor){3000,
                                   {{800, 600, 60000}, {mode.width, mode.height, 60000}, mode},
                                   400,
                                   300,
                                   "\"27\\\" \x1b[2J caf\xc3\xa9 \xff"};
    driver->script.monitor.formats[driver->script.monitor.format_count++].format =
        VK_FORMAT_R5G6B5_UNORM_PACK16;
    vt_test_script_apply(driver);
    return driver;
}

void viewer_assert_monitor_modes(const char *report, const struct vt_test_script *driver)
{
    const struct vt_script_monitor *monitor = &driver->script.monitors[0];
    assert_int_equal(vt_test_count_text(report, "refresh_mhz"), monitor->mode_count);
    for (uint32_t i = 0; i < monitor->mode_count; i++) {
        struct vt_display_mode mode = vt_script_mode(monitor, i);
        report = strstr(report, vt_test_format("{\"width\": %u, \"height\": %u, \"refresh_mhz\": %u}",
                                               mode.width, mode.height, mode.refresh));
        if (!report)
            VT_TEST_FAIL("mode %u is missing, or out of order", i);
    }
}
