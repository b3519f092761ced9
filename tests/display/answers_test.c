/* What the display process answers, on real and scripted drivers, and how its client bears with it. */
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "host/ipc/socket.h"
#include "host/worker/commands/display_link.h"
#include "tests/display/rig.h"
#include "tests/display/scripted.h"

static const struct vt_display_request ask_probe = {VT_ASK_PROBE_SURFACE};
static const struct vt_display_request ask_displays = {VT_ASK_DISPLAYS};
static const struct vt_config plain = {0};
static const struct vt_config with_monitors = {.host_displays = true};

static struct answer probe_once(struct vt_config config, const char *manifest, const char *const *env)
{
    struct rig *rig = rig_start(config, manifest, env);
    struct answer answer = rig_ask(rig, ask_probe);
    rig_stop(rig, 0);
    assert_int_equal(answer.head.status, VT_DISPLAY_OK);
    assert_true(answer.surface.formats.count && answer.surface.present_modes.count);
    return answer;
}

/* Lavapipe gained headless surfaces in Mesa 23. */
static bool lavapipe_has_headless(void)
{
    return probe_once(plain, NULL, NULL).surface.origin == VT_ORIGIN_HEADLESS_PROBE;
}

/* `origins` are by the kind that is asked for. */
static void expect_origins(const char *const *desktops, const uint32_t origins[VT_SURFACE_KINDS])
{
    struct rig *rig = rig_start(plain, NULL, desktops);
    for (uint32_t kind = 0; kind <= VT_SURFACE_KINDS; kind++) {
        struct answer answer = rig_ask(rig, (struct vt_display_request){VT_ASK_PROBE_SURFACE, .kind = kind});
        assert_int_equal(answer.head.status, VT_DISPLAY_OK);
        assert_true(answer.surface.formats.count && answer.surface.present_modes.count);
        /* A later guest's kind counts as none, which is what an earlier guest names. */
        assert_int_equal(answer.surface.origin, origins[kind < VT_SURFACE_KINDS ? kind : VT_SURFACE_ANY]);
    }
    rig_stop(rig, 0);
}

static void the_probe_is_of_the_same_kind_or_else_a_window(void **state)
{
    struct vt_test_desktop *xvfb = vt_test_xvfb_start(64, 64, VT_ARGS("-extension", "GLX"));
    struct vt_test_desktop *weston = vt_test_weston_start(64, 64, NULL);
    const uint32_t x11 = VT_ORIGIN_XCB_PROBE, wayland = VT_ORIGIN_WAYLAND_PROBE;
    const uint32_t headless = lavapipe_has_headless() ? VT_ORIGIN_HEADLESS_PROBE : 0;
    const uint32_t last_resort = headless ? headless : VT_ORIGIN_FORMAT_PROPERTIES;

    expect_origins(vt_test_both_desktops(xvfb, weston),
                   (uint32_t[]){x11, x11, wayland, headless ? headless : x11});
    expect_origins(xvfb->env, (uint32_t[]){x11, x11, x11, headless ? headless : x11});
    expect_origins(weston->env, (uint32_t[]){wayland, wayland, wayland, headless ? headless : wayland});
    expect_origins(NULL, (uint32_t[]){last_resort, last_resort, last_resort, last_resort});
    vt_test_stop(weston->process);
    vt_test_stop(xvfb->process);
}

static void another_drivers_extension_is_not_used(void **state)
{
    const char *both = vt_test_format("%s:%s", vt_test_swiftshader(), vt_test_lavapipe());
    assert_int_equal(probe_once((struct vt_config){.gpus = {"llvmpipe"}}, both, NULL).surface.origin,
                     probe_once(plain, NULL, NULL).surface.origin);
    assert_int_equal(probe_once((struct vt_config){.gpus = {"SwiftShader"}}, both, NULL).surface.origin,
                     VT_ORIGIN_HEADLESS_PROBE);
}

static void without_a_surface_format_properties_decide(void **state)
{
    struct vt_test_script *driver = vt_test_script_create();
    driver->script.quirks = VT_SCRIPT_NO_HEADLESS;
    vt_test_script_apply(driver);
    struct answer answer = probe_once(plain, driver->manifest, NULL);
    assert_int_equal(answer.surface.origin, VT_ORIGIN_FORMAT_PROPERTIES);
    assert_int_equal(answer.surface.formats.count, 4);
    assert_int_equal(answer.surface.present_modes.count, 2);
    assert_int_equal(ENTRY(struct vt_present_mode, answer, answer.surface.present_modes, 0).mode,
                     VK_PRESENT_MODE_FIFO_KHR);
    assert_int_equal(ENTRY(struct vt_present_mode, answer, answer.surface.present_modes, 1).mode,
                     VK_PRESENT_MODE_MAILBOX_KHR);
}

static uint32_t origin_under(const struct rig *rig, struct vt_test_script *driver, uint32_t quirks)
{
    driver->script.quirks = quirks;
    vt_test_script_apply(driver);
    struct answer answer =
        rig_ask(rig, (struct vt_display_request){VT_ASK_PROBE_SURFACE, .kind = VT_SURFACE_X11});
    assert_int_equal(answer.head.status, VT_DISPLAY_OK);
    assert_true(answer.surface.formats.count && answer.surface.present_modes.count);
    return answer.surface.origin;
}

static void a_probe_whose_queries_fail_gives_way_and_is_told_once(void **state)
{
    struct vt_test_desktop *xvfb = vt_test_xvfb_start(64, 64, VT_ARGS("-extension", "GLX"));
    struct vt_test_script *driver = vt_test_script_create();
    driver->script.quirks = VT_SCRIPT_NO_MODESET;
    vt_test_script_apply(driver);
    struct rig *rig = rig_start(plain, driver->manifest, xvfb->env);
    assert_int_equal(origin_under(rig, driver, VT_SCRIPT_NO_MODESET), VT_ORIGIN_HEADLESS_PROBE);
    assert_int_equal(rig_ask(rig, ask_probe).surface.origin, VT_ORIGIN_HEADLESS_PROBE);
    assert_int_equal(origin_under(rig, driver, VT_SCRIPT_FAILING), VT_ORIGIN_FORMAT_PROPERTIES);
    assert_int_equal(origin_under(rig, driver, 0), VT_ORIGIN_XCB_PROBE);
    const char *log = vt_test_read_file(rig->log, NULL);
    vt_test_assert_contains(log, "the present modes of the X11 probe surface (VkResult -13)");
    vt_test_assert_contains(log, "the capabilities of the headless probe surface");
    rig_stop(rig, 2);
    vt_test_stop(xvfb->process);
}

static void a_probe_of_unknown_support_is_told(void **state)
{
    struct vt_test_script *driver = vt_test_script_create();
    driver->script.quirks = VT_SCRIPT_FAILING_SUPPORT;
    vt_test_script_apply(driver);
    struct rig *rig = rig_start(plain, driver->manifest, NULL);
    assert_int_equal(rig_ask(rig, ask_probe).surface.origin, VT_ORIGIN_FORMAT_PROPERTIES);
    vt_test_assert_contains(vt_test_read_file(rig->log, NULL), "whether it presents to headless surfaces");
    rig_stop(rig, 1);
}

static void a_silent_desktop_is_given_up(void **state)
{
    struct sockaddr_un address = {AF_UNIX};
    const char *path = vt_test_temp_path("wayland");
    memcpy(address.sun_path, path, strlen(path));
    int listener = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    assert_int_equal(bind(listener, (struct sockaddr *)&address, sizeof(address)), 0);
    assert_int_equal(listen(listener, 1), 0);
    struct rig *rig = rig_start(plain, NULL, VT_ARGS(vt_test_format("WAYLAND_DISPLAY=%s", path)));
    assert_int_equal(rig_ask(rig, ask_probe).head.status, VT_DISPLAY_OK);
    vt_test_assert_contains(vt_test_read_file(rig->log, NULL), "does not answer");
    rig_stop(rig, 1);
    close(listener);
}

static void assert_surface(struct answer answer, const struct vt_script_surface *expected,
                           bool has_compatibility)
{
    assert_int_equal(answer.surface.capabilities.minImageCount, expected->min_image_count);
    assert_int_equal(answer.surface.formats.count, expected->format_count);
    for (uint32_t i = 0; i < expected->format_count; i++) {
        VkSurfaceFormatKHR format = ENTRY(VkSurfaceFormatKHR, answer, answer.surface.formats, i);
        assert_memory_equal(&format, &expected->formats[i], sizeof(format));
    }
    assert_int_equal(answer.surface.present_modes.count, expected->present_mode_count);
    for (uint32_t i = 0; i < expected->present_mode_count; i++) {
        const struct vt_script_present_mode *scripted = &expected->present_modes[i];
        struct vt_present_mode mode = ENTRY(struct vt_present_mode, answer, answer.surface.present_modes, i);
        assert_int_equal(mode.mode, scripted->mode);
        assert_int_equal(mode.scaling, has_compatibility ? scripted->scaling : 0);
        assert_int_equal(mode.gravity_y, has_compatibility ? scripted->gravity : 0);
        assert_int_equal(mode.compatible.count, has_compatibility ? scripted->compatible_count : 0);
        for (uint32_t j = 0; j < mode.compatible.count; j++)
            assert_int_equal(ENTRY(uint32_t, answer, mode.compatible, j), scripted->compatible[j]);
    }
}

static void assert_monitor(struct answer answer, uint32_t index, uint32_t scanout,
                           const struct vt_script_monitor *expected)
{
    struct vt_display_info info = ENTRY(struct vt_display_info, answer, answer.displays.displays, index);
    assert_int_equal(info.scanout, scanout);
    assert_int_equal(info.sink, VT_SINK_MONITOR);
    assert_string_equal(info.name, expected->name);
    assert_int_equal(info.width_mm, expected->width_mm);
    assert_int_equal(info.modes.count, expected->mode_count);
    for (uint32_t i = 0; i < expected->mode_count; i++) {
        struct vt_display_mode mode = ENTRY(struct vt_display_mode, answer, info.modes, i);
        struct vt_display_mode scripted = vt_script_mode(expected, i);
        assert_memory_equal(&mode, &scripted, sizeof(mode));
    }
}

static void lists_are_whole_however_the_driver_gives_them(void **state)
{
    static const uint32_t quirks[] = {0, VT_SCRIPT_GROWING, VT_SCRIPT_ENDLESS_INCOMPLETE,
                                      VT_SCRIPT_UNWRITTEN_COMPATIBILITY};
    struct vt_test_script *driver = vt_test_script_create();
    struct vt_script *script = &driver->script;
    script->probe.min_image_count = 5;
    script->probe.formats[script->probe.format_count++] =
        (VkSurfaceFormatKHR){VK_FORMAT_R16G16B16A16_SFLOAT, VK_COLOR_SPACE_HDR10_ST2084_EXT};
    script->probe.present_modes[script->probe.present_mode_count++] =
        (struct vt_script_present_mode){77, 2, {VK_PRESENT_MODE_FIFO_KHR, 77}, 3, 6};
    script->monitor.format_count = 0;
    script->monitors[0].mode_count = 1;
    vt_test_script_apply(driver);
    struct rig *rig = rig_start(with_monitors, driver->manifest, NULL);
    for (uint32_t i = 0; i < VT_COUNT(quirks); i++) {
        script->quirks = quirks[i];
        script->monitors[0].mode_count = 3000 + i;
        vt_test_script_apply(driver);
        bool has_compatibility = quirks[i] != VT_SCRIPT_UNWRITTEN_COMPATIBILITY;
        assert_surface(rig_ask(rig, ask_probe), &script->probe, has_compatibility);
        assert_monitor(rig_ask(rig, ask_displays), 0, 0, &script->monitors[0]);
        struct answer answer =
            rig_ask(rig, (struct vt_display_request){VT_ASK_SCANOUT_SURFACE, 0,
                                                     vt_script_mode(&script->monitors[0], 2999)});
        assert_int_equal(answer.surface.origin, VT_ORIGIN_HOST_MONITOR);
        assert_int_equal(answer.surface.capabilities.currentExtent.width,
                         vt_script_mode(&script->monitors[0], 2999).width);
        assert_surface(answer, &script->monitor, has_compatibility);
    }
    script->quirks = VT_SCRIPT_FAILING;
    vt_test_script_apply(driver);
    const struct vt_display_request ask_monitor = {VT_ASK_SCANOUT_SURFACE, 0,
                                                   vt_script_mode(&script->monitors[0], 0)};
    assert_int_equal(rig_ask(rig, ask_monitor).head.status, VT_DISPLAY_LOST);
    assert_int_equal(rig_ask(rig, ask_monitor).head.status, VT_DISPLAY_LOST);
    vt_test_assert_contains(vt_test_read_file(rig->log, NULL), "fails to give the capabilities of a monitor");
    assert_monitor(rig_ask(rig, ask_displays), 0, 0, &script->monitors[0]);
    rig_stop(rig, 1);
}

static bool is_connected(struct rig *rig, uint32_t scanout)
{
    return rig_pump(rig) && vt_display_link_output(rig->link, scanout)->connected;
}

static void monitors_keep_their_scanouts_as_they_come_and_go(void **state)
{
    struct vt_test_script *driver = vt_test_script_create();
    struct vt_script_monitor *monitors = driver->script.monitors;
    monitors[1].mode_count = 3000;
    monitors[2].mode_count = 2;
    vt_test_script_apply(driver);
    struct rig *rig =
        rig_start((struct vt_config){.host_displays = true, .max_outputs = 2}, driver->manifest, NULL);
    assert_false(vt_display_link_is_settled(rig->link));
    VT_TEST_WAIT_UNTIL(rig_pump(rig) && vt_display_link_output(rig->link, 0)->sink == VT_SINK_MONITOR);
    assert_true(vt_display_link_is_settled(rig->link));
    assert_int_equal(vt_display_link_output(rig->link, 0)->mode_count, VT_OUTPUT_MAX_MODES);
    assert_string_equal(vt_display_link_output(rig->link, 1)->name, monitors[2].name);

    unsigned changes = rig->changes;
    monitors[1].mode_count = 0;
    vt_test_script_apply(driver);
    VT_TEST_WAIT_UNTIL(!is_connected(rig, 0));
    assert_int_equal(rig->changes, changes + 1);
    assert_monitor(rig_ask(rig, ask_displays), 0, 1, &monitors[2]);
    assert_int_equal(rig_ask(rig, (struct vt_display_request){VT_ASK_SCANOUT_SURFACE, 0}).head.status,
                     VT_DISPLAY_LOST);

    /* The one that comes back has the first claim, and the newcomer finds no room. */
    monitors[0].mode_count = 4;
    monitors[1].mode_count = 5;
    vt_test_script_apply(driver);
    VT_TEST_WAIT_UNTIL(is_connected(rig, 0));
    struct answer answer = rig_ask(rig, ask_displays);
    assert_int_equal(answer.displays.displays.count, 2);
    assert_monitor(answer, 0, 0, &monitors[1]);
    vt_test_assert_contains(vt_test_read_file(rig->log, NULL), "--max-outputs");
    rig_stop(rig, 1);
}

static void assert_plain_display(struct answer answer, uint32_t index, enum vt_sink sink, uint32_t width,
                                 uint32_t height)
{
    struct vt_display_info info = ENTRY(struct vt_display_info, answer, answer.displays.displays, index);
    assert_int_equal(info.sink, sink);
    assert_true(info.modes.count > 10);
    for (uint32_t i = 0; i < info.modes.count; i++) {
        struct vt_display_mode mode = ENTRY(struct vt_display_mode, answer, info.modes, i);
        assert_int_equal(mode.width == width && mode.height == height, i == 0);
    }
}

static void without_monitors_there_is_one_virtual_display(void **state)
{
    struct rig *rig = rig_start(with_monitors, NULL, NULL);
    struct answer answer = rig_ask(rig, ask_displays);
    assert_int_equal(answer.displays.displays.count, 1);
    assert_plain_display(answer, 0, VT_SINK_VIRTUAL, 1280, 800);
    vt_test_assert_contains(vt_test_read_file(rig->log, NULL), "lists no monitor");
    rig_stop(rig, 1);
}

static void consoles_follow_qemu_and_outlive_a_restart(void **state)
{
    struct rig *rig = rig_start((struct vt_config){.serves_vm = true, .max_outputs = 2}, NULL, NULL);
    struct vt_console consoles[VT_MAX_SCANOUTS] = {{true, 800, 600}, [5] = {true, 640, 480}};
    vt_display_link_set_consoles(rig->link, consoles);
    consoles[0].width = 801;
    vt_display_link_set_consoles(rig->link, consoles);
    assert_int_equal(vt_display_link_output(rig->link, 0)->modes[0].width, 801);
    VT_TEST_WAIT_UNTIL(rig_pump(rig) && rig->changes);
    for (int life = 0; life < 2; life++) {
        /* The announcement of the first change may come before the second has arrived. */
        VT_TEST_WAIT_UNTIL(rig_pump(rig) && ({
                               struct answer listed = rig_ask(rig, ask_displays);
                               ENTRY(struct vt_display_info, listed, listed.displays.displays, 0).width ==
                                   801;
                           }));
        struct answer answer = rig_ask(rig, ask_displays);
        assert_int_equal(answer.displays.displays.count, 2);
        assert_plain_display(answer, 0, VT_SINK_CONSOLE, 801, 600);
        assert_plain_display(answer, 1, VT_SINK_CONSOLE, 1280, 800);
        rig_kill(rig);
        rig_pump(rig);
        rig_restart(rig);
    }
    rig_stop(rig, 0);
}

static bool is_answered(const struct rig *rig)
{
    void *reply = NULL;
    size_t size;
    bool answered = vt_display_ask(rig->workers[0], &ask_probe, sizeof(ask_probe), &reply, &size);
    free(reply);
    return answered;
}

static void *ask_on_thread(void *rig)
{
    return is_answered(rig) ? rig : NULL;
}

static void a_client_waits_for_a_start_but_not_for_a_stall(void **state)
{
    struct vt_test_script *driver = vt_test_script_create();
    driver->script.quirks = VT_SCRIPT_STALLED;
    vt_test_script_apply(driver);
    struct rig *rig = rig_start(plain, driver->manifest, NULL);
    pthread_t thread;
    void *answered;
    assert_int_equal(pthread_create(&thread, NULL, ask_on_thread, rig), 0);
    assert_false(VT_TEST_HOLDS_WITHIN(2, !pthread_tryjoin_np(thread, &answered)));

    /* The question dies with this process, and is put to the next. */
    rig_kill(rig);
    rig_pump(rig);
    driver->script.quirks = 0;
    vt_test_script_apply(driver);
    rig_restart(rig);
    pthread_join(thread, &answered);
    assert_non_null(answered);

    driver->script.quirks = VT_SCRIPT_STALLED;
    vt_test_script_apply(driver);
    assert_false(is_answered(rig));
    driver->script.quirks = 0;
    vt_test_script_apply(driver);
    assert_int_equal(rig_ask(rig, ask_probe).head.status, VT_DISPLAY_OK);
    rig_stop(rig, 0);
}

static void bad_requests_cost_nothing(void **state)
{
    const struct vt_display_request beyond = {VT_ASK_SCANOUT_SURFACE, VT_MAX_SCANOUTS};
    assert_true(vt_display_request_is_valid(&ask_probe, sizeof(ask_probe)));
    assert_false(vt_display_request_is_valid(&ask_probe, sizeof(ask_probe) - 1));
    assert_false(vt_display_request_is_valid(&(struct vt_display_request){0}, sizeof(ask_probe)));
    assert_false(vt_display_request_is_valid(&beyond, sizeof(beyond)));

    struct rig *rig = rig_start(plain, NULL, NULL);
    assert_int_equal(rig_ask(rig, (struct vt_display_request){999}).head.status, VT_DISPLAY_UNKNOWN);
    assert_int_equal(rig_ask(rig, ask_probe).head.status, VT_DISPLAY_OK);
    /* The last caller's socket may still be open. */
    size_t descriptors = vt_test_count_fds(rig->pid);

    /* What a worker that skips the client might send. */
    int ends[2];
    assert_true(vt_ipc_pair(ends));
    assert_int_equal(vt_ipc_send(rig->workers[0], &beyond, sizeof(beyond), ends, 1), VT_IPC_OK);
    assert_int_equal(vt_ipc_send(rig->workers[0], &ask_probe, sizeof(ask_probe), ends, 2), VT_IPC_OK);
    assert_int_equal(vt_ipc_send(rig->workers[0], &ask_probe, sizeof(ask_probe), NULL, 0), VT_IPC_OK);
    assert_int_equal(vt_ipc_send(rig->workers[0], &ask_probe, 0, ends, 1), VT_IPC_OK);
    assert_int_equal(rig_ask(rig, ask_probe).head.status, VT_DISPLAY_OK);
    VT_TEST_WAIT_UNTIL(vt_test_count_fds(rig->pid) <= descriptors);
    vt_ipc_close_all(ends, 2);
    rig_stop(rig, 0);
}

static void readers_bear_with_other_versions_and_refuse_bad_bounds(void **state)
{
    const uint32_t reply[] = {VT_DISPLAY_OK, 12, VT_ORIGIN_XCB_PROBE, 1, 2, 3, 4, 5, 6, 7, 8};
    struct vt_surface_reply head;
    assert_true(vt_display_read(reply, sizeof(reply), &head, sizeof(head)));
    assert_true(head.origin == VT_ORIGIN_XCB_PROBE && !head.capabilities.minImageCount);
    assert_false(vt_display_read(reply, 11, &head, sizeof(head)));
    assert_false(vt_display_read(reply, 4, &head, sizeof(head)));

    struct vt_display_mode mode;
    assert_true(vt_display_read_entry(reply, sizeof(reply), (struct vt_display_table){12, 2, 16}, 1, &mode,
                                      sizeof(mode)));
    assert_true(mode.width == 5 && mode.refresh == 7);
    assert_true(vt_display_read_entry(reply, sizeof(reply), (struct vt_display_table){12, 4, 8}, 1, &mode,
                                      sizeof(mode)));
    assert_true(mode.width == 3 && mode.refresh == 0);
    const struct vt_display_table bad[] = {
        {12, 3, 16}, {UINT32_MAX, 1, 4}, {0, 1u << 30, 4}, {0, 1, 0}, {0, 0, 4}};
    for (size_t i = 0; i < VT_COUNT(bad); i++)
        assert_false(vt_display_read_entry(reply, sizeof(reply), bad[i], 0, &mode, sizeof(mode)));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_probe_is_of_the_same_kind_or_else_a_window),
        cmocka_unit_test(another_drivers_extension_is_not_used),
        cmocka_unit_test(without_a_surface_format_properties_decide),
        cmocka_unit_test(a_probe_whose_queries_fail_gives_way_and_is_told_once),
        cmocka_unit_test(a_probe_of_unknown_support_is_told),
        cmocka_unit_test(a_silent_desktop_is_given_up),
        cmocka_unit_test(lists_are_whole_however_the_driver_gives_them),
        cmocka_unit_test(monitors_keep_their_scanouts_as_they_come_and_go),
        cmocka_unit_test(without_monitors_there_is_one_virtual_display),
        cmocka_unit_test(consoles_follow_qemu_and_outlive_a_restart),
        cmocka_unit_test(a_client_waits_for_a_start_but_not_for_a_stall),
        cmocka_unit_test(bad_requests_cost_nothing),
        cmocka_unit_test(readers_bear_with_other_versions_and_refuse_bad_bounds),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
