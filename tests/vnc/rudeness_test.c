/* Viewers that are slow, silent or malformed, and the end of the VNC process. */
#include <signal.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "host/common/sanitizer.h"
#include "host/vnc/server.h"
#include "tests/supervisor/hosts.h"
#include "tests/vnc/stage.h"

static struct stage *stage;
/* It has to get every picture, whatever the others do. */
static struct vt_test_vnc *witness;

static int start(void **state)
{
    stage = stage_start(vt_test_temp_path("vnc"), NULL);
    witness = stage_watch(stage, VT_TEST_VNC_SIZES);
    return 0;
}

static int stop(void **state)
{
    vt_test_vnc_close(witness);
    stage_stop(stage);
    return 0;
}

static int call(void)
{
    return vt_test_connect(stage->host->process, stage->path);
}

static pid_t server(void)
{
    return vt_host_await_only(stage->host->process, "vitrine-vnc", 0);
}

static uint64_t resident_kib(void)
{
    return vt_process_status(server(), "VmRSS", 10);
}

static void a_viewer_that_never_reads_stalls_nobody(void **state)
{
    struct vt_test_vnc *deaf = vt_test_vnc_greet(call(), 0);
    uint64_t before = 0;
    for (int frame = 0; frame < 100; frame++) {
        for (int i = 0; i < 100; i++)
            vt_test_vnc_request(deaf, false);
        stage_advance(stage, witness);
        if (frame == 20)
            before = resident_kib();
    }
    /* The frames that it has missed would take 77 MiB. A sanitizer keeps what is freed. */
    assert_true(vt_sanitizer_is_present() || resident_kib() < before + 8192);

    vt_test_vnc_take(deaf);
    VT_TEST_VNC_AWAIT(deaf, stage_is_on(stage, deaf->screen));
    vt_test_vnc_close(deaf);
}

static void silent_callers_keep_nobody_out(void **state)
{
    int callers[3 * VT_VNC_MAX_CALLERS];
    size_t fds = vt_test_count_fds(server());
    for (size_t i = 0; i < VT_COUNT(callers); i++)
        callers[i] = call();
    vt_test_vnc_close(stage_watch(stage, 0));
    stage_advance(stage, witness);
    assert_true(vt_test_count_fds(server()) <= fds + VT_VNC_MAX_CALLERS + 4);
    await_hang_up(callers[0]);
    for (size_t i = 1; i < VT_COUNT(callers); i++)
        close(callers[i]);
    VT_TEST_WAIT_UNTIL(vt_test_count_fds(server()) <= fds);
}

static void a_viewer_too_many_is_told_so(void **state)
{
    struct vt_test_vnc *others[VT_VNC_MAX_VIEWERS - 1];
    for (size_t i = 0; i < VT_COUNT(others); i++)
        others[i] = stage_watch(stage, 0);
    int extra = call();
    char answer[VT_RFB_VERSION_SIZE + 5 + sizeof("there are too many viewers")] = "";
    vt_test_give(extra, VT_RFB_VERSION, VT_RFB_VERSION_SIZE);
    vt_test_take(extra, answer, sizeof(answer) - 1);
    assert_string_equal(answer + VT_RFB_VERSION_SIZE + 5, "there are too many viewers");
    await_hang_up(extra);
    for (size_t i = 0; i < VT_COUNT(others); i++)
        vt_test_vnc_close(others[i]);
    stage_advance(stage, witness);
}

static void a_malformed_message_ends_only_its_connection(void **state)
{
    static const struct {
        uint8_t bytes[20];
        const char *reason;
    } cases[] = {
        {{77}, "message 77, which was not offered"},
        {{VT_RFB_QEMU, 1}, "QEMU's message 1"},
        {{VT_RFB_SET_PIXEL_FORMAT, 0, 0, 0, 24, 24, 0, 1, 0, 255, 0, 255, 0, 255, 16, 8}, "pixel format"},
        {{VT_RFB_SET_PIXEL_FORMAT, 0, 0, 0, 32, 24, 0, 1, 0, 255, 0, 255, 0, 255, 200, 8}, "pixel format"},
    };
    for (size_t i = 0; i < VT_COUNT(cases); i++) {
        struct vt_test_vnc *viewer = stage_watch(stage, 0);
        vt_test_give(viewer->socket, cases[i].bytes, sizeof(cases[i].bytes));
        await_hang_up(viewer->socket);
        vt_test_wait_for_text(stage->host->process, cases[i].reason);
    }
    int browser = call();
    vt_test_give(browser, "GET / HTTP/1.1\r\n\r\n", strlen("GET / HTTP/1.1\r\n\r\n"));
    await_hang_up(browser);
    vt_test_wait_for_text(stage->host->process, "a browser needs --vnc-websocket");
    stage_advance(stage, witness);
}

static void excess_is_cut_or_skipped(void **state)
{
    struct vt_test_vnc *viewer = stage_watch(stage, 0);
    const uint8_t everything[] = {VT_RFB_REQUEST_UPDATE, false, 0, 0, 0, 0, 255, 255, 255, 255};
    viewer->pixels_taken = 0;
    vt_test_give(viewer->socket, everything, sizeof(everything));
    vt_test_vnc_take(viewer);
    assert_int_equal(viewer->pixels_taken, STAGE_EXTENT.width * STAGE_EXTENT.height);

    static const uint8_t text[1 << 20];
    const uint8_t clipboard[] = {VT_RFB_CUT_TEXT, 0, 0, 0, VT_RFB_32(64 * sizeof(text))};
    uint64_t before = resident_kib();
    vt_test_give(viewer->socket, clipboard, sizeof(clipboard));
    for (int i = 0; i < 64; i++)
        vt_test_give(viewer->socket, text, sizeof(text));
    assert_true(resident_kib() < before + 8192);
    stage_advance(stage, viewer);
    vt_test_vnc_close(viewer);
}

/* In the middle of an update, and of a change to a smaller mode. */
static void viewers_may_leave_at_any_time(void **state)
{
    pid_t pid = server();
    for (int round = 0; round < 10; round++) {
        for (int i = 0; i < 8; i++) {
            struct vt_test_vnc *viewer = vt_test_vnc_greet(call(), i % 2 ? VT_TEST_VNC_SIZES : 0);
            const uint8_t encoding[] = {VT_RFB_SET_ENCODINGS, 0, 0, 1,
                                        VT_RFB_32(i % 4 ? VT_RFB_ZRLE : VT_RFB_TIGHT)};
            if (i < 6)
                vt_test_give(viewer->socket, encoding, sizeof(encoding));
            vt_test_vnc_request(viewer, false);
            vt_test_vnc_close(viewer);
            vt_test_image_release(viewer->screen);
        }
        stage_set_mode(stage, round % 2 ? STAGE_EXTENT : (VkExtent2D){1280, 720});
    }
    stage_advance(stage, witness);
    assert_int_equal(server(), pid);
}

static void a_stopped_process_does_not_stall_the_guest(void **state)
{
    assert_int_equal(kill(server(), SIGSTOP), 0);
    for (int i = 0; i < 10; i++)
        stage_show(stage, (struct vt_pattern){stage->pattern.seed + 1});
    assert_int_equal(kill(server(), SIGCONT), 0);
    VT_TEST_VNC_AWAIT(witness, stage_is_on(stage, witness->screen));
}

static void a_crash_costs_only_the_connections(void **state)
{
    pid_t pid = server();
    assert_int_equal(kill(pid, SIGKILL), 0);
    await_hang_up(witness->socket);
    vt_test_wait_for_text(stage->host->process, "starting another");
    /* The guest has drawn nothing since. */
    witness = stage_watch(stage, VT_TEST_VNC_SIZES);
    stage_advance(stage, witness);
    assert_int_not_equal(server(), pid);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_viewer_too_many_is_told_so),
        cmocka_unit_test(a_viewer_that_never_reads_stalls_nobody),
        cmocka_unit_test(silent_callers_keep_nobody_out),
        cmocka_unit_test(a_malformed_message_ends_only_its_connection),
        cmocka_unit_test(excess_is_cut_or_skipped),
        cmocka_unit_test(viewers_may_leave_at_any_time),
        cmocka_unit_test(a_stopped_process_does_not_stall_the_guest),
        cmocka_unit_test(a_crash_costs_only_the_connections),
    };
    return cmocka_run_group_tests(tests, start, stop);
}
