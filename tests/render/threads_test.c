/* The cases that use several threads, for a build with ThreadSanitizer. A race fails the client or the host.
 */
#include "tests/render/runs.h"

static const char *const *sanitizer_env(void)
{
    const char *suppressions = vt_test_source_path("tests/render/races.txt");
    return vt_test_join(VT_ARGS(vt_test_format("TSAN_OPTIONS=suppressions=%s", suppressions)), NULL);
}

static void threads_share_a_device(void **state)
{
    struct vt_test_host *host = vt_test_host_start(NULL, NULL, sanitizer_env());
    run_through(host, VT_ARGS("threads", "sync", "bends"));
    vt_test_host_stop(host);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(threads_share_a_device)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
