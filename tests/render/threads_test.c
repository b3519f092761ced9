/* The cases that use several threads, for a build with ThreadSanitizer. A race fails the client or the host.
 */
#include <string.h>

#include "tests/render/runs.h"

static void threads_share_a_device(void **state)
{
    struct vt_test_host *host = vt_test_host_start(NULL, NULL, NULL);
    run_through(host, VT_ARGS("threads", "sync", "bends"));
    vt_test_host_stop(host);
}

#ifdef __SANITIZE_THREAD__
/* Each of these races has a frame of lavapipe. Returns what would fail a host with that log. */
static const char *plant_race(const char *kind)
{
    struct vt_test_process *racer = vt_test_run(
        VT_ARGS(vt_test_build_path("tests/render/planted_race"), kind),
        vt_test_join(vt_test_join(vt_test_host_env(NULL), vt_test_race_env()), VT_ARGS("VT_TEST_NATIVE=1")));
    vt_test_assert_status(racer, 0);
    vt_test_assert_contains(vt_test_err(racer), "data race");
    vt_test_assert_contains(vt_test_err(racer), "libvulkan_lvp.so");
    return vt_test_drop_driver_races(vt_test_err(racer));
}

static void only_the_drivers_own_races_are_hidden(void **state)
{
    vt_test_assert_contains(plant_race("callback"), " count_allocation ");
    vt_test_assert_contains(plant_race("argument"), " overwrite_data ");
    assert_null(strstr(plant_race("driver"), "Sanitizer"));
}
#endif

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(threads_share_a_device),
#ifdef __SANITIZE_THREAD__
        cmocka_unit_test(only_the_drivers_own_races_are_hidden),
#endif
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
