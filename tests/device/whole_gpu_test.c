/* Vitrine as a VM's only GPU, with two monitors, and with RAM in two NUMA nodes that reach above 4 GiB. */
#include <fcntl.h>
#include <linux/futex.h>
#include <signal.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tests/device/desktop.h"
#include "tests/device/lent_pages.h"

#define GLYPH_WIDTH 8u
#define GLYPH_HEIGHT 16u
#define BRIGHT_GREEN 0x55ff55u

static struct vt_test_vm *vm;
static const char *resizer_fifo;
static const char *silent_resets;

static uint32_t ink(const struct vt_test_image *screen, uint32_t column, uint32_t x, uint32_t y)
{
    return vt_test_image_pixel(screen, column * GLYPH_WIDTH + x, y) == BRIGHT_GREEN;
}

/* Reads the first row of text, telling only these glyphs apart: any font mirrors H and not L. */
static char read_glyph(const struct vt_test_image *screen, uint32_t column)
{
    uint32_t quarters[2][2] = {{0}};
    for (uint32_t i = 0; i < GLYPH_WIDTH * GLYPH_HEIGHT; i++) {
        uint32_t x = i % GLYPH_WIDTH;
        uint32_t y = i / GLYPH_WIDTH;
        quarters[y >= 7][x >= 5] += ink(screen, column, x, y);
    }
    if (!quarters[0][0])
        return quarters[1][0] ? '_' : ' ';
    return quarters[0][1] ? 'H' : 'L';
}

static bool shows_text(unsigned scanout, const char *text)
{
    struct vt_test_image *screen = vt_test_vm_screendump(vm, scanout);
    uint32_t column = 0;
    while (text[column] && read_glyph(screen, column) == text[column])
        column++;
    vt_test_image_release(screen);
    return !text[column];
}

static void write_and_see(const char *text)
{
    vt_test_vm_run(vm, "printf '\\033[2J\\033[H\\033[1;32m%s' >/dev/tty1", text);
    VT_TEST_WAIT_UNTIL(shows_text(0, text) && shows_text(1, text));
}

static void the_console_shows_its_text(void **state)
{
    write_and_see("HL_ LLH _H");
    write_and_see("L H_HH L");
}

static void two_monitors_show_different_pictures(void **state)
{
    write_and_see("H_L");
    struct vt_test_process *program = vt_guest_start(vm, "monitors");
    for (unsigned i = 0; i < 2; i++) {
        VT_TEST_WAIT_UNTIL(vt_test_has_ended(program) ||
                           !vt_pattern_compare(VT_GUEST_MONITOR_PATTERN(i), VT_GUEST_FORMAT,
                                               VT_GUEST_MONITOR_EXTENT(i), vt_test_vm_screendump(vm, i)));
    }
    vt_guest_finish(program);
    VT_TEST_WAIT_UNTIL(shows_text(0, "H_L") && shows_text(1, "H_L"));
}

static void check_opengl(void)
{
    vt_test_assert_contains(vt_test_vm_run(vm, "%s", vt_test_build_path("tests/device/opengl_guest")),
                            "virgl");
}

static void opengl_runs_beside_vulkan(void **state)
{
    struct vt_test_process *renderer = vt_guest_start(vm, "render");
    vt_guest_await_frames(renderer);
    check_opengl();
    vt_guest_await_frames(renderer);
    vt_guest_finish(renderer);

    /* Before version 9, eglinfo prints no renderer, only the name under which Mesa's virgl driver loads. */
    const char *report = vt_test_vm_run(vm, "eglinfo || true");
    vt_test_assert_contains(report,
                            strstr(report, "renderer:") ? "renderer: virgl" : "driver name: virtio_gpu");
}

static void show_window_on(const char *desktop)
{
    struct vt_test_process *program = vt_guest_start(vm, vt_test_format("window %s", desktop));
    VT_TEST_WAIT_UNTIL(vt_test_has_ended(program) || vt_shows_window_on_desktop(vm, 0) ||
                       vt_shows_window_on_desktop(vm, 1));
    vt_guest_finish(program);
}

static void weston_shows_a_vulkan_window_through_opengl(void **state)
{
    struct vt_test_process *weston = vt_guest_start_weston(vm, "desk");
    vt_test_assert_contains(vt_test_err(weston), "GL renderer: virgl");
    show_window_on("desk");
    vt_test_stop(weston);
}

static void xorg_shows_a_vulkan_window_through_glamor(void **state)
{
    struct vt_test_process *xorg = vt_guest_start_xorg(vm, "", "-wr");
    vt_test_assert_contains(vt_test_err(xorg), "glamor X acceleration enabled on virgl");
    show_window_on(":0");
    vt_test_stop(xorg);
}

static void a_killed_virgl_process_is_replaced(void **state)
{
    pid_t virgl = vt_test_find_descendant(vm->host_pid, "vitrine-virgl");
    assert_true(virgl > 0 && kill(virgl, SIGKILL) == 0);
    vt_test_wait_for_text(vm->process, "OpenGL programs lose their contexts");
    check_opengl();
}

static void a_new_size_from_qemu_reaches_kms_and_vulkan(void **state)
{
    struct vt_test_process *watcher = vt_guest_start(vm, "watch");
    vt_test_wait_for_text(watcher, "1280x800\n");
    const uint32_t size[] = {1111, 777};
    int fifo = open(resizer_fifo, O_WRONLY | O_NONBLOCK | O_CLOEXEC);
    assert_int_equal(write(fifo, size, sizeof(size)), sizeof(size));
    close(fifo);
    vt_test_wait_for_text(watcher, "1111x777\n");
    vt_guest_finish(watcher);
    VT_TEST_WAIT_UNTIL(strstr(
        vt_test_vm_run(vm, "cd /sys/class/drm/card0-Virtual-1 && echo detect >status && head -n 1 modes"),
        "1111x777"));
}

static bool is_stopped(pid_t pid)
{
    return strstr(vt_test_read_file(vt_test_format("/proc/%d/status", pid), NULL), "State:\tT") != NULL;
}

static void programs_survive_pauses(void **state)
{
    struct vt_test_process *renderer = vt_guest_start(vm, "render");
    vt_guest_await_frames(renderer);
    pid_t worker = vt_lent_pages_find(vm)->runs[0].worker;
    struct vt_test_process *opengl =
        vt_test_vm_spawn(vm, "%s", vt_test_build_path("tests/device/opengl_guest"));
    for (unsigned i = 0; i < 10 || !vt_test_has_ended(opengl); i++) {
        vt_test_vm_qmp(vm, "stop", NULL);
        bool has_stopped = is_stopped(worker);
        vt_test_vm_qmp(vm, "cont", NULL);
        assert_true(has_stopped);
        vt_guest_await_frames(renderer);
    }
    vt_test_assert_status(opengl, 0);
    vt_test_vm_qmp(vm, "stop", NULL);
    bool has_virgl_stopped = is_stopped(vt_test_find_descendant(vm->host_pid, "vitrine-virgl"));
    vt_test_vm_qmp(vm, "cont", NULL);
    assert_true(has_virgl_stopped);
    vt_guest_await_frames(renderer);
    vt_guest_finish(renderer);
    write_and_see("LL_H");
}

/* The program sleeps, so its pages stay as the worker's death leaves them. */
static void a_workers_death_is_marked_after_a_pause(void **state)
{
    struct vt_test_process *program = vt_guest_start(vm, "poison");
    vt_test_wait_for_text(program, "!");
    pid_t worker = 0;
    const volatile uint32_t *life = vt_lent_pages_find_life(vt_lent_pages_find(vm), &worker);
    vt_test_vm_qmp(vm, "stop", NULL);
    vt_test_vm_qmp(vm, "cont", NULL);
    VT_TEST_WAIT_UNTIL(!is_stopped(worker));
    assert_int_equal(kill(worker, SIGKILL), 0);
    VT_TEST_WAIT_UNTIL(*life & FUTEX_OWNER_DIED);
    vt_test_stop(program);
}

/* Holds the next boot in its firmware, where it leaves the pages alone. */
static void check_old_pages(const struct vt_lent_pages *pages)
{
    vt_test_vm_qmp(vm, "system_reset", NULL);
    vt_test_vm_qmp(vm, "stop", NULL);
    vt_lent_pages_fill(pages);
    /* A few heartbeats' time. A slow machine can only make this pass. */
    (void)VT_TEST_HOLDS_WITHIN(0.5, vt_lent_pages_count_changes(pages));
    size_t while_alive = vt_lent_pages_count_changes(pages);

    for (const struct vt_lent_run *run = pages->runs; run < pages->runs + pages->count; run++) {
        if (vt_test_is_alive(run->worker))
            kill(run->worker, SIGKILL);
        VT_TEST_WAIT_UNTIL(!vt_test_is_alive(run->worker));
    }
    (void)VT_TEST_HOLDS_WITHIN(0.5, vt_lent_pages_count_changes(pages));
    size_t in_all = vt_lent_pages_count_changes(pages);
    vt_test_vm_qmp(vm, "system_reset", NULL);
    vt_test_vm_qmp(vm, "cont", NULL);
    vt_test_vm_await_boot(vm);
    if (in_all)
        VT_TEST_FAIL("%zu words changed after the reset, and %zu with the workers' deaths", while_alive,
                     in_all);
}

static void pages_are_left_alone_after_a_silent_reset(void **state)
{
    vt_test_write_file(silent_resets, "");
    vt_guest_await_frames(vt_guest_start(vm, "render"));
    vt_test_wait_for_text(vt_guest_start(vm, "poison"), "!");
    const struct vt_lent_pages *pages = vt_lent_pages_find(vm);
    /* Without a robust futex among them, a death would have nothing to mark. */
    assert_non_null(vt_lent_pages_find_life(pages, &(pid_t){0}));
    check_old_pages(pages);
    vt_test_assert_contains(vt_test_read_file(silent_resets, NULL), "reset");
    assert_int_equal(unlink(silent_resets), 0);
}

static void everything_works_again_after_a_reset(void **state)
{
    vt_guest_await_frames(vt_guest_start(vm, "render"));
    vt_test_vm_reset(vm);
    write_and_see("_HL");
    struct vt_test_process *renderer = vt_guest_start(vm, "render");
    vt_guest_await_frames(renderer);
    vt_guest_finish(renderer);
}

static void the_host_has_logged_no_fault(void **state)
{
    assert_null(strstr(vt_test_err(vm->process), "vitrine-host: device:"));
}

static int start_vm(void **state)
{
    silent_resets = vt_test_temp_path("resets");
    resizer_fifo = vt_test_temp_path("resizer");
    assert_int_equal(mkfifo(resizer_fifo, 0600), 0);
    vm = vt_test_vm_start(
        NULL, VT_ARGS("--monitors", "2", "--memory", "6G", "--numa", "2", "--allow-reboot"),
        VT_ARGS(vt_test_format("LD_PRELOAD=%s %s", vt_test_build_path("tests/device/window_resizer.so"),
                               vt_test_build_path("tests/device/silent_reset.so")),
                vt_test_format("VT_SILENT_RESETS=%s", silent_resets),
                vt_test_format("VT_RESIZER_FIFO=%s", resizer_fifo)));
    return 0;
}

static int stop_vm(void **state)
{
    vt_test_vm_stop(vm);
    return 0;
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_console_shows_its_text),
        cmocka_unit_test(two_monitors_show_different_pictures),
        cmocka_unit_test(programs_survive_pauses),
        cmocka_unit_test(a_workers_death_is_marked_after_a_pause),
        cmocka_unit_test(opengl_runs_beside_vulkan),
        cmocka_unit_test(weston_shows_a_vulkan_window_through_opengl),
        cmocka_unit_test(xorg_shows_a_vulkan_window_through_glamor),
        cmocka_unit_test(a_killed_virgl_process_is_replaced),
        cmocka_unit_test(a_new_size_from_qemu_reaches_kms_and_vulkan),
        cmocka_unit_test(pages_are_left_alone_after_a_silent_reset),
        cmocka_unit_test(everything_works_again_after_a_reset),
        cmocka_unit_test(the_host_has_logged_no_fault),
    };
    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    return cmocka_run_group_tests(tests, start_vm, stop_vm);
}
