/* Checks the helpers that every other test trusts. */
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "tests/support/servers.h"

static void captures_output_and_status(void **state)
{
    setenv("REMOVED", "present", 1);
    struct vt_test_process *process = vt_test_run(
        VT_ARGS("sh", "-c", "echo $ADDED$REMOVED; echo error >&2; exit 3"), VT_ARGS("ADDED=yes", "REMOVED"));
    assert_int_equal(process->status, 3);
    assert_string_equal(vt_test_out(process), "yes\n");
    assert_string_equal(vt_test_err(process), "error\n");
}

static _Noreturn void start_child_and_hang(void)
{
    vt_test_start(VT_ARGS("sleep", "1000"), NULL);
    printf("%s ready", vt_test_temp_dir());
    fflush(stdout);
    for (;;)
        pause();
}

static void killed_test_leaves_nothing(void **state)
{
    struct vt_test_process *test = vt_test_start(VT_ARGS("/proc/self/exe", "hang"), NULL);
    vt_test_wait_for_text(test, " ready");
    const char *folder = vt_test_format("%.*s", (int)strcspn(vt_test_out(test), " "), vt_test_out(test));
    pid_t child = 0;
    VT_TEST_WAIT_UNTIL((child = vt_test_find_descendant(test->pid, "sleep")));
    assert_int_equal(access(folder, F_OK), 0);

    vt_test_signal(test, SIGKILL);
    vt_test_assert_status(test, 128 + SIGKILL);
    VT_TEST_WAIT_UNTIL(!vt_test_is_alive(child) && access(folder, F_OK) != 0);
}

static void reads_xvfb_back(void **state)
{
    struct vt_test_desktop *xvfb = vt_test_xvfb_start(64, 48, VT_ARGS("-wr"));
    assert_int_equal(vt_test_image_count(vt_test_x11_capture(xvfb->name), 0xffffff), 64 * 48);
    vt_test_stop(xvfb->process);
}

static void reads_weston_back(void **state)
{
    struct vt_test_desktop *weston = vt_test_weston_start(320, 300, NULL);
    assert_int_equal(vt_test_image_count(vt_test_weston_capture(weston), 0), 320 * 300);
    vt_test_start(VT_ARGS("weston-simple-shm"), weston->env);
    VT_TEST_WAIT_UNTIL(vt_test_image_count(vt_test_weston_capture(weston), 0xffffff) > 0);
    vt_test_stop(weston->process);
}

int main(int argc, char **argv)
{
    if (argc > 1)
        start_child_and_hang();
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(captures_output_and_status),
        cmocka_unit_test(killed_test_leaves_nothing),
        cmocka_unit_test(reads_xvfb_back),
        cmocka_unit_test(reads_weston_back),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
