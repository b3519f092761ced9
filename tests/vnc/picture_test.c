/* What viewers see. */
#include <string.h>

#include "host/vnc/common/device_link.h"
#include "tests/supervisor/hosts.h"
#include "tests/vnc/stage.h"
#include "tests/vnc/tigervnc.h"

static struct stage *stage;

static int start(void **state)
{
    stage = stage_start(vt_test_temp_path("vnc"), NULL);
    return 0;
}

static int stop(void **state)
{
    stage_stop(stage);
    return 0;
}

static void the_guest_sees_a_display_of_that_size(void **state)
{
    uint32_t count;
    const VkDisplayPropertiesKHR *display = vt_list_displays(&stage->gpu, &count);
    assert_int_equal(count, 1);
    assert_string_equal(display->displayName, "Vitrine VNC 0");
    assert_memory_equal(&display->physicalResolution, &STAGE_EXTENT, sizeof(VkExtent2D));
}

static void viewers_share_the_picture(void **state)
{
    struct vt_test_vnc *first = stage_watch(stage, 0);
    struct vt_test_vnc *second = stage_watch(stage, 0);
    assert_int_equal(first->screen->width, STAGE_EXTENT.width);
    stage_advance(stage, first);
    VT_TEST_VNC_AWAIT(second, stage_is_on(stage, second->screen));
    vt_test_vnc_close(first);
    stage_advance(stage, second);
    vt_test_vnc_close(second);
}

/* The client calls every pixel damaged, as most programs do. */
static void only_changed_tiles_are_sent(void **state)
{
    struct vt_test_vnc *viewer = stage_watch(stage, 0);
    viewer->pixels_taken = 0;
    stage_show(stage, stage->pattern);
    stage_show(stage, (struct vt_pattern){stage->pattern.seed, VT_VNC_TILE + 1});
    VT_TEST_VNC_AWAIT(viewer, stage_is_on(stage, viewer->screen));
    assert_int_equal(viewer->pixels_taken, 2 * VT_VNC_TILE * STAGE_EXTENT.height);
    vt_test_vnc_close(viewer);
}

static bool shows_the_corner(const struct vt_test_image *screen, VkExtent2D extent)
{
    for (uint32_t i = 0; i < screen->width * screen->height; i++) {
        uint32_t x = i % screen->width;
        uint32_t y = i / screen->width;
        bool is_inside = x < extent.width && y < extent.height;
        if (screen->pixels[i] != (is_inside ? vt_pattern_pixel(stage->pattern, x, y) : 0))
            return false;
    }
    return true;
}

static void viewers_follow_the_mode_if_they_can(void **state)
{
    struct vt_test_vnc *able = stage_watch(stage, VT_TEST_VNC_SIZES);
    struct vt_test_vnc *unable = stage_watch(stage, 0);
    const VkExtent2D extents[] = {{1920, 1080}, {640, 480}, STAGE_EXTENT};
    for (size_t i = 0; i < VT_COUNT(extents); i++) {
        stage_set_mode(stage, extents[i]);
        VT_TEST_VNC_AWAIT(able, able->screen->width == extents[i].width && stage_is_on(stage, able->screen));
        assert_int_equal(able->screen->height, extents[i].height);
        VT_TEST_VNC_AWAIT(unable, shows_the_corner(unable->screen, extents[i]));
    }
    vt_test_vnc_close(able);
    vt_test_vnc_close(unable);
}

static bool desktop_shows_stage(const struct vt_test_desktop *x11)
{
    struct vt_test_image *screen = vt_test_x11_capture(x11->name);
    bool is_shown = stage_is_on(stage, screen);
    vt_test_image_release(screen);
    return is_shown;
}

static void tigervnc_decodes_each_encoding(void **state)
{
    const struct vt_test_desktop *x11 = vt_test_xvfb_start(800, 700, NULL);
    const char *const encodings[] = {"Tight", "ZRLE", "raw", "hextile"};
    for (size_t i = 0; i < VT_COUNT(encodings); i++) {
        struct vt_test_process *viewer =
            tigervnc_start(x11, stage->path, VT_ARGS("-PreferredEncoding", encodings[i]), NULL);
        VT_TEST_WAIT_UNTIL(desktop_shows_stage(x11));
        stage_show(stage, (struct vt_pattern){stage->pattern.seed, 100});
        VT_TEST_WAIT_UNTIL(desktop_shows_stage(x11));
        stage_set_mode(stage, (VkExtent2D){640, 480});
        VT_TEST_WAIT_UNTIL(desktop_shows_stage(x11));
        vt_test_stop(viewer);
        stage_set_mode(stage, STAGE_EXTENT);
    }
    vt_test_stop(x11->process);
}

/* Once a viewer has the picture, nothing wakes the process. */
static void a_still_picture_costs_no_wake_up(void **state)
{
    struct vt_test_vnc *viewer = stage_watch(stage, 0);
    vt_test_vnc_request(viewer, true);
    pid_t pid = vt_host_await_only(stage->host->process, "vitrine-vnc", 0);
    uint64_t wakes;
    VT_TEST_WAIT_UNTIL(
        (wakes = vt_process_status(pid, "voluntary_ctxt_switches", 10),
         !VT_TEST_HOLDS_WITHIN(1.5, vt_process_status(pid, "voluntary_ctxt_switches", 10) != wakes)));
    vt_test_vnc_close(viewer);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_guest_sees_a_display_of_that_size),
        cmocka_unit_test(viewers_share_the_picture),
        cmocka_unit_test(only_changed_tiles_are_sent),
        cmocka_unit_test(viewers_follow_the_mode_if_they_can),
        cmocka_unit_test(tigervnc_decodes_each_encoding),
        cmocka_unit_test(a_still_picture_costs_no_wake_up),
    };
    return cmocka_run_group_tests(tests, start, stop);
}
