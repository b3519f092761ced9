/* In a sanitized build, a fault in a confined worker is reported in full, and fails vitrine-host. */
#include <stdlib.h>
#include <string.h>

#include "tests/supervisor/hosts.h"

static struct vt_test_host *start_faulty_host(const char *fault, const char *options)
{
    /* With its defaults, UBSan or TSan carries on, and so leaves no trace in the worker's status. */
    const char *const *env =
        VT_ARGS(vt_test_format("ASAN_OPTIONS=%s", options), vt_test_format("TSAN_OPTIONS=%s", options),
                "UBSAN_OPTIONS=print_stacktrace=1");
    return vt_test_host_start(NULL, NULL, vt_test_join(vt_host_faulty_env(fault, "vitrine-worker"), env));
}

static void assert_host_fails(struct vt_test_host *host)
{
    assert_int_equal(vt_test_stop(host->process), EXIT_FAILURE);
    vt_test_assert_contains(vt_test_err(host->process), "a sanitizer found an error");
}

static void each_report_has_symbols_and_fails_the_host(void **state)
{
    const char *const faults[] = {"address", "undefined", "thread"};
    size_t tried = 0;
    for (size_t i = 0; i < VT_COUNT(faults); i++) {
        if (!strstr(VT_SANITIZERS, faults[i]))
            continue;
        struct vt_test_host *host = start_faulty_host(faults[i], "");
        vt_test_wait_for_text(host->process, i == 0 ? "in use_after_free" : "count_up");
        vt_test_wait_for_text(host->process, i == 1 ? "runtime error" : "SUMMARY");
        assert_host_fails(host);
        tried++;
    }
    assert_true(tried > 0);
}

static void a_report_reaches_its_log_path(void **state)
{
    const char *folder = vt_test_temp_dir();
    struct vt_test_host *host = start_faulty_host(strstr(VT_SANITIZERS, "thread") ? "thread" : "address",
                                                  vt_test_format("log_path=%s/report", folder));
    VT_TEST_WAIT_UNTIL(vt_test_run(VT_ARGS("grep", "-rq", "SUMMARY", folder), NULL)->status == 0);
    assert_host_fails(host);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_report_has_symbols_and_fails_the_host),
        cmocka_unit_test(a_report_reaches_its_log_path),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
