/* What the device process's link is given shows on host windows and monitors. */
#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include "host/display/main.h"
#include "host/display/present/frame.h"
#include "tests/display/host_window.h"
#include "tests/display/rig.h"
#include "tests/display/scripted.h"

/* Mid-tones, which a wrong sRGB conversion would move. */
#define RUST 0xb04020u
#define MOSS 0x30a050u
#define SLATE 0x4060c0u
#define SAND 0xd0c080u

#define VALIDATION "VK_LAYER_KHRONOS_validation"

typedef struct virtio_gpu_rect rect;

/* A stage is a rig, with a way to see a sink and a model of what that should show. */
struct stage {
    struct rig *rig;
    struct vt_test_desktop *xvfb;
    struct vt_test_desktop *weston;
    struct vt_test_script *driver;
    uint32_t scanout;
    struct vt_test_image *model;
    struct vt_script_frame frame;
};

static void fill(struct vt_test_image *image, rect area, uint32_t color)
{
    for (uint32_t y = area.y; y < VT_MIN(area.y + area.height, image->height); y++) {
        for (uint32_t x = area.x; x < VT_MIN(area.x + area.width, image->width); x++)
            image->pixels[(size_t)y * image->width + x] = color;
    }
}

static void send_fill(const struct stage *stage, rect area, uint32_t color)
{
    /* A stride of zero repeats the row. The unused byte is no alpha. */
    uint32_t row[1024];
    for (uint32_t x = 0; x < area.width; x++)
        row[x] = color | x << 24;
    vt_display_link_update(stage->rig->link, stage->scanout, area, row, 0);
}

static void paint(const struct stage *stage, rect area, uint32_t color)
{
    send_fill(stage, area, color);
    fill(stage->model, area, color);
}

static void begin_picture(struct stage *stage, uint32_t width, uint32_t height, uint32_t color)
{
    vt_display_link_set_scanout(stage->rig->link, stage->scanout, width, height);
    stage->model = vt_test_image_create(width, height);
    paint(stage, (rect){0, 0, width, height}, color);
}

static struct vt_test_image *capture(struct stage *stage)
{
    rig_pump(stage->rig);
    if (stage->driver)
        return vt_test_script_capture(stage->driver, stage->scanout, &stage->frame);
    return stage->xvfb ? vt_test_x11_capture(stage->xvfb->name) : vt_test_weston_capture(stage->weston);
}

/* Whether the top left of the screen is the model. */
static bool shows_model(struct stage *stage)
{
    const struct vt_test_image *model = stage->model;
    struct vt_test_image *seen = capture(stage);
    bool same = seen && seen->width >= model->width && seen->height >= model->height;
    for (size_t y = 0; same && y < model->height; y++)
        same = !memcmp(seen->pixels + y * seen->width, model->pixels + y * model->width,
                       (size_t)model->width * 4);
    if (seen)
        vt_test_image_release(seen);
    return same;
}

/* Waits for a screen of this size that is black but for one area. */
static void await_only(const struct stage *stage, uint32_t width, uint32_t height, rect area, uint32_t color)
{
    struct stage view = *stage;
    view.model = vt_test_image_create(width, height);
    fill(view.model, area, color);
    VT_TEST_WAIT_UNTIL(shows_model(&view));
}

static bool is_connected(const struct stage *stage, uint32_t scanout)
{
    return rig_pump(stage->rig) && vt_display_link_output(stage->rig->link, scanout)->connected;
}

static struct stage x11_stage(uint32_t window_count)
{
    const struct vt_config config = {
        .layers = VALIDATION, .window_count = window_count, .windows = {{201, 101}, {64, 64}}};
    struct stage stage = {.xvfb = vt_test_xvfb_start(400, 300, NULL)};
    stage.rig = rig_start(config, NULL, stage.xvfb->env);
    return stage;
}

static void end_x11_stage(const struct stage *stage)
{
    rig_stop(stage->rig, 0);
    vt_test_stop(stage->xvfb->process);
}

static void a_window_shows_every_update_and_the_cursor(void **state)
{
    struct stage stage = x11_stage(1);
    begin_picture(&stage, 201, 101, RUST);
    VT_TEST_WAIT_UNTIL(shows_model(&stage));
    /* Some of these land while a buffer is lent, and some reach past the edge. */
    for (uint32_t i = 0; i < 300; i++) {
        paint(&stage, (rect){i * 37 % 210, i * 11 % 105, 1 + i % 23, 1 + i % 17}, i * 0x030507u & 0xffffff);
        if (i % 50 == 49)
            VT_TEST_WAIT_UNTIL(shows_model(&stage));
        else if (i % 7 == 0)
            rig_pump(stage.rig);
    }

    begin_picture(&stage, 201, 101, MOSS);
    uint32_t cursor[VT_CURSOR_SIZE * VT_CURSOR_SIZE] = {0};
    for (size_t i = 0; i < (size_t)8 * VT_CURSOR_SIZE; i++)
        cursor[i] = 0xff000000u | SAND;
    vt_display_link_set_cursor(stage.rig->link, 0, cursor);
    vt_display_link_move_cursor(stage.rig->link, 0, -4, -3);
    fill(stage.model, (rect){0, 0, 60, 5}, SAND);
    VT_TEST_WAIT_UNTIL(shows_model(&stage));
    vt_display_link_move_cursor(stage.rig->link, 0, 190, 97);
    fill(stage.model, (rect){0, 0, 60, 5}, MOSS);
    fill(stage.model, (rect){190, 97, 64, 8}, SAND);
    VT_TEST_WAIT_UNTIL(shows_model(&stage));
    vt_display_link_move_cursor(stage.rig->link, 0, INT32_MAX, INT32_MIN);
    fill(stage.model, (rect){190, 97, 64, 8}, MOSS);
    VT_TEST_WAIT_UNTIL(shows_model(&stage));

    vt_display_link_set_scanout(stage.rig->link, 0, 0, 0);
    await_only(&stage, 400, 300, (rect){0}, 0);
    end_x11_stage(&stage);
}

/* Where udmabuf is missing or lavapipe cannot import it, as on Debian 12, the picture is staged. */
static void a_window_needs_no_host_pointers(void **state)
{
    struct stage stage = {.xvfb = vt_test_xvfb_start(400, 300, NULL)};
    const struct vt_config config = {
        .layers = VALIDATION, .import = VT_IMPORT_UDMABUF, .window_count = 1, .windows = {{201, 101}}};
    stage.rig = rig_start(config, NULL, stage.xvfb->env);
    begin_picture(&stage, 201, 101, RUST);
    for (uint32_t i = 0; i < 5; i++) {
        paint(&stage, (rect){i * 37, i * 11, 23, 17}, SLATE + i);
        VT_TEST_WAIT_UNTIL(shows_model(&stage));
    }
    end_x11_stage(&stage);
}

static void a_window_scales_and_follows_a_resize(void **state)
{
    struct stage stage = x11_stage(1);
    begin_picture(&stage, 640, 640, SLATE);
    await_only(&stage, 400, 300, (rect){50, 0, 101, 101}, SLATE);
    host_window_place(stage.xvfb, 0, 10, 200, 300);
    await_only(&stage, 400, 300, (rect){10, 50, 200, 200}, SLATE);
    struct answer answer = rig_ask(stage.rig, (struct vt_display_request){VT_ASK_SCANOUT_SURFACE});
    assert_int_equal(answer.surface.origin, VT_ORIGIN_HOST_WINDOW);
    assert_int_equal(answer.surface.capabilities.currentExtent.height, 300);
    begin_picture(&stage, 2, 3, SAND);
    await_only(&stage, 400, 300, (rect){10, 0, 200, 300}, SAND);
    end_x11_stage(&stage);
}

static void a_closed_window_stays_closed_and_the_other_comes_back(void **state)
{
    struct stage stage = x11_stage(2);
    begin_picture(&stage, 201, 101, RUST);
    host_window_close(stage.xvfb, 1);
    VT_TEST_WAIT_UNTIL(!is_connected(&stage, 1) && !host_window_exists(stage.xvfb, 1));
    assert_int_equal(stage.rig->changes, 1);
    assert_int_equal(rig_ask(stage.rig, (struct vt_display_request){VT_ASK_SCANOUT_SURFACE, 1}).head.status,
                     VT_DISPLAY_LOST);
    VT_TEST_WAIT_UNTIL(shows_model(&stage));

    rig_kill(stage.rig);
    VT_TEST_WAIT_UNTIL(!host_window_exists(stage.xvfb, 0));
    paint(&stage, (rect){5, 5, 20, 20}, MOSS);
    rig_restart(stage.rig);
    VT_TEST_WAIT_UNTIL(shows_model(&stage));
    assert_false(host_window_exists(stage.xvfb, 1));

    host_window_destroy(stage.xvfb, 0);
    VT_TEST_WAIT_UNTIL(!is_connected(&stage, 0));
    assert_int_equal(rig_ask(stage.rig, (struct vt_display_request){VT_ASK_DISPLAYS}).displays.displays.count,
                     0);
    end_x11_stage(&stage);
}

static void a_wayland_window_shows_the_picture_and_ends_with_its_compositor(void **state)
{
    struct stage stage = {.weston = vt_test_weston_start(300, 200, NULL)};
    stage.rig =
        rig_start((struct vt_config){.window_count = 1, .windows = {{300, 200}}}, NULL, stage.weston->env);
    begin_picture(&stage, 300, 200, RUST);
    paint(&stage, (rect){7, 9, 100, 50}, SLATE);
    VT_TEST_WAIT_UNTIL(shows_model(&stage));
    begin_picture(&stage, 50, 50, MOSS);
    await_only(&stage, 300, 200, (rect){50, 0, 200, 200}, MOSS);

    vt_test_stop(stage.weston->process);
    assert_int_equal(rig_await_exit(stage.rig), 1);
    assert_false(is_connected(&stage, 0));
    rig_restart(stage.rig);
    assert_int_equal(rig_ask(stage.rig, (struct vt_display_request){VT_ASK_PROBE_SURFACE}).head.status,
                     VT_DISPLAY_OK);
    rig_stop(stage.rig, 1);
}

/* The driver hears of a release only when it acquires an image, so this keeps the frames coming. */
static bool has_had_a_buffer_back(const struct stage *stage)
{
    paint(stage, (rect){0, 0, 1, 1}, MOSS);
    return rig_pump(stage->rig) && strstr(vt_test_read_file(stage->rig->log, NULL), ".release()");
}

/* The kiosk shell makes every window full-screen, and ends a client that draws a larger one. Without a seat
 * it keeps windows out of its screenshots, so the trace of the connection stands in for those. */
static void a_wayland_window_takes_the_compositors_size(void **state)
{
    struct stage stage = {.weston = vt_test_weston_start(300, 200, VT_ARGS("--shell=kiosk-shell.so"))};
    stage.rig = rig_start((struct vt_config){.window_count = 1, .windows = {{640, 480}}}, NULL,
                          vt_test_join(stage.weston->env, VT_ARGS("WAYLAND_DEBUG=client")));
    begin_picture(&stage, 640, 480, RUST);
    VT_TEST_WAIT_UNTIL(has_had_a_buffer_back(&stage));
    vt_test_assert_contains(vt_test_read_file(stage.rig->log, NULL), ", 0, 300, 200, ");
    assert_true(is_connected(&stage, 0));
    rig_kill(stage.rig);
    vt_test_write_file(stage.rig->log, "");
    rig_stop(stage.rig, 0);
    vt_test_stop(stage.weston->process);
}

static void a_window_without_a_desktop_is_refused(void **state)
{
    struct rig *rig = rig_start((struct vt_config){.window_count = 1, .windows = {{64, 48}}}, NULL, NULL);
    assert_int_equal(rig_await_exit(rig), VT_DISPLAY_EXIT_UNUSABLE);
    vt_test_assert_contains(vt_test_read_file(rig->log, NULL), "set DISPLAY or WAYLAND_DISPLAY");
    rig_stop(rig, 1);
}

static struct stage monitor_stage(void)
{
    struct stage stage = {.driver = vt_test_script_create()};
    for (uint32_t i = 0; i < 2; i++)
        stage.driver->script.monitors[i] =
            (struct vt_script_monitor){3, {{160, 90, 60000}, {81, 61, 60000}, {81, 61, 75000}}};
    vt_test_script_apply(stage.driver);
    stage.rig = rig_start((struct vt_config){.host_displays = true}, stage.driver->manifest, NULL);
    VT_TEST_WAIT_UNTIL(is_connected(&stage, 1));
    return stage;
}

static void a_monitor_takes_the_guests_mode(void **state)
{
    struct stage stage = monitor_stage();
    struct stage second = stage;
    second.scanout = 1;
    begin_picture(&second, 160, 90, SAND);
    begin_picture(&stage, 81, 61, RUST);
    VT_TEST_WAIT_UNTIL(shows_model(&stage) && shows_model(&second));
    assert_true(stage.frame.mode.width == 81 && stage.frame.mode.refresh == 60000);
    rig_ask(stage.rig, (struct vt_display_request){VT_ASK_SET_MODE, 0, {81, 61, 75000}});
    VT_TEST_WAIT_UNTIL(shows_model(&stage) && stage.frame.mode.refresh == 75000);

    rig_kill(stage.rig);
    paint(&stage, (rect){1, 2, 3, 4}, MOSS);
    rig_restart(stage.rig);
    VT_TEST_WAIT_UNTIL(shows_model(&stage));
    assert_int_equal(stage.frame.mode.refresh, 75000);

    /* A size that the monitor lacks is scaled to its native mode. */
    begin_picture(&stage, 30, 30, SLATE);
    await_only(&stage, 160, 90, (rect){35, 0, 90, 90}, SLATE);
    vt_display_link_set_scanout(stage.rig->link, 0, 0, 0);
    VT_TEST_WAIT_UNTIL(!capture(&stage));
    rig_stop(stage.rig, 0);
}

static void a_monitor_gets_the_same_colours_in_every_format(void **state)
{
    static const VkFormat formats[] = {VK_FORMAT_B8G8R8A8_SRGB, VK_FORMAT_R8G8B8A8_UNORM,
                                       VK_FORMAT_R8G8B8A8_SRGB};
    struct stage stage = monitor_stage();
    for (uint32_t i = 0; i < VT_COUNT(formats); i++) {
        stage.driver->script.monitor.format_count = 1;
        stage.driver->script.monitor.formats[0].format = formats[i];
        vt_test_script_apply(stage.driver);
        begin_picture(&stage, i % 2 ? 160 : 81, i % 2 ? 90 : 61, RUST);
        paint(&stage, (rect){3 + i, 3, 9, 9}, SLATE);
        VT_TEST_WAIT_UNTIL(shows_model(&stage));
        assert_int_equal(stage.frame.format, formats[i]);
    }
    rig_stop(stage.rig, 0);
}

static void set_quirks(const struct stage *stage, uint32_t quirks)
{
    stage->driver->script.quirks = quirks;
    vt_test_script_apply(stage->driver);
}

static void a_monitor_recovers_from_stalls_failures_and_unplugging(void **state)
{
    struct stage stage = monitor_stage();
    set_quirks(&stage, VT_SCRIPT_STALLED_PRESENT);
    begin_picture(&stage, 160, 90, RUST);
    for (uint32_t i = 0; i < 50; i++) {
        paint(&stage, (rect){i, i, 5, 5}, MOSS);
        assert_int_equal(rig_ask(stage.rig, (struct vt_display_request){VT_ASK_SCANOUT_SURFACE}).head.status,
                         VT_DISPLAY_OK);
        assert_null(capture(&stage));
    }
    set_quirks(&stage, 0);
    VT_TEST_WAIT_UNTIL(shows_model(&stage));

    set_quirks(&stage, VT_SCRIPT_FAILING_PRESENT);
    paint(&stage, (rect){0, 50, 5, 5}, SAND);
    VT_TEST_WAIT_UNTIL(!capture(&stage));
    set_quirks(&stage, 0);
    paint(&stage, (rect){9, 50, 5, 5}, SAND);
    VT_TEST_WAIT_UNTIL(shows_model(&stage));

    stage.driver->script.monitors[0].mode_count = 0;
    vt_test_script_apply(stage.driver);
    VT_TEST_WAIT_UNTIL(!is_connected(&stage, 0) && !capture(&stage));
    stage.driver->script.monitors[0].mode_count = 1;
    vt_test_script_apply(stage.driver);
    VT_TEST_WAIT_UNTIL(shows_model(&stage));
    vt_test_assert_contains(vt_test_read_file(stage.rig->log, NULL), "cannot show scanout 0 on its monitor");
    rig_stop(stage.rig, 1);
}

static void frames_that_could_fault_are_refused(void **state)
{
    const struct vt_frame good = {.width = 8, .height = 4, .buffer = 1, .damage = {1, 1, 7, 3}};
    int memfd = memfd_create("picture", MFD_CLOEXEC | MFD_ALLOW_SEALING);
    assert_int_equal(ftruncate(memfd, (off_t)vt_picture_size(vt_frame_buffer_size(&good))), 0);
    assert_false(vt_frame_is_valid(&good, memfd));
    assert_int_equal(fcntl(memfd, F_ADD_SEALS, F_SEAL_SHRINK), 0);
    assert_true(vt_frame_is_valid(&good, memfd));
    assert_false(vt_frame_is_valid(&good, -1));
    const struct vt_frame bad[] = {
        {.width = 8, .height = 2049},
        {.width = 8, .height = 2048, .params.format = VK_FORMAT_R16G16B16A16_SFLOAT},
        {.width = 8, .height = 4, .params.format = VK_FORMAT_D32_SFLOAT},
        {.width = 8, .height = 4, .params = {.format = VK_FORMAT_B8G8R8A8_UNORM, .color_space = 1}},
        {.width = 8, .height = 4, .params.power = VT_POWER_OFF},
        {.width = 8},
        {.height = 4},
        {.width = 1u << 31, .height = 1u << 31},
        {.width = 8, .height = 4, .buffer = 2},
        {.width = 8, .height = 4, .damage = {1, 0, 8, 1}},
        {.width = 8, .height = 4, .damage = {0, UINT32_MAX, 1, 2}},
    };
    for (size_t i = 0; i < VT_COUNT(bad); i++)
        assert_false(vt_frame_is_valid(&bad[i], memfd));
    close(memfd);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_window_shows_every_update_and_the_cursor),
        cmocka_unit_test(a_window_needs_no_host_pointers),
        cmocka_unit_test(a_window_scales_and_follows_a_resize),
        cmocka_unit_test(a_closed_window_stays_closed_and_the_other_comes_back),
        cmocka_unit_test(a_wayland_window_shows_the_picture_and_ends_with_its_compositor),
        cmocka_unit_test(a_wayland_window_takes_the_compositors_size),
        cmocka_unit_test(a_window_without_a_desktop_is_refused),
        cmocka_unit_test(a_monitor_takes_the_guests_mode),
        cmocka_unit_test(a_monitor_gets_the_same_colours_in_every_format),
        cmocka_unit_test(a_monitor_recovers_from_stalls_failures_and_unplugging),
        cmocka_unit_test(frames_that_could_fault_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
