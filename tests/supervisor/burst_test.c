/* Programs that wait for a worker: a busy host is told from a stalled one, and holds nobody else up. */
#include <sched.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/resource.h>

#include "host/common/sanitizer.h"
#include "tests/supervisor/hosts.h"

static struct vt_test_process *start_client(const struct vt_test_host *host, const char *mode)
{
    return vt_test_start(VT_ARGS(vt_test_build_path("tests/supervisor/client"), mode), host->env);
}

static void expect_no_device(const struct vt_test_host *host, const char *reason)
{
    struct vt_test_process *client = start_client(host, "find");
    assert_int_not_equal(vt_test_wait(client, VT_TEST_TIMEOUT), 0);
    vt_test_assert_contains(vt_test_err(client), reason);
}

static void all_of_a_burst_find_the_device(void **state)
{
    cpu_set_t all, one;
    CPU_ZERO(&one);
    CPU_SET(sched_getcpu(), &one);
    assert_int_equal(sched_getaffinity(0, sizeof(all), &all), 0);
    assert_int_equal(sched_setaffinity(0, sizeof(one), &one), 0);
    struct vt_test_host *host = vt_test_host_start(NULL, NULL, NULL);

    /* Each stops at once, so that all can go on together. A sanitizer makes a few as heavy as many. */
    struct vt_test_process *clients[64];
    size_t count = vt_sanitizer_is_present() ? 16 : VT_COUNT(clients);
    for (size_t i = 0; i < count; i++) {
        clients[i] = start_client(host, "find");
        kill(clients[i]->pid, SIGSTOP);
    }
    assert_int_equal(sched_setaffinity(0, sizeof(all), &all), 0);
    for (size_t i = 0; i < count; i++)
        kill(clients[i]->pid, SIGCONT);
    for (size_t i = 0; i < count; i++)
        vt_test_assert_status(clients[i], 0);
    vt_test_host_stop(host);
}

static void a_stalled_supervisor_costs_only_new_programs(void **state)
{
    struct vt_test_host *host = vt_test_host_start(NULL, NULL, NULL);
    kill(host->process->pid, SIGSTOP);
    expect_no_device(host, "the host has stopped answering");
    /* A device process that waited for the supervisor would not even greet the second. */
    expect_no_device(host, "the host has stopped answering");
    kill(host->process->pid, SIGCONT);
    vt_test_assert_status(start_client(host, "find"), 0);
    vt_test_host_stop(host);
}

/* The first gets the spare, which is not ready, and the second a new worker. A sanitizer would have to be
 * preloaded first. */
static void a_slow_disk_only_delays_new_programs(void **state)
{
    const char *preload =
        vt_test_format("LD_PRELOAD=%s", vt_test_build_path("tests/supervisor/libslow_disk.so"));
    struct vt_test_host *host = vt_test_host_start(NULL, VT_ARGS("--no-sandbox"), VT_ARGS(preload));
    struct vt_test_process *clients[] = {start_client(host, "find"), start_client(host, "find")};
    for (size_t i = 0; i < VT_COUNT(clients); i++)
        vt_test_assert_status(clients[i], 0);
    VT_TEST_WAIT_UNTIL(vt_test_count_text(vt_test_err(host->process), "the disk was slow") >= 2);
    vt_test_stop(host->process);
}

/* A sanitizer cannot live under this limit on address space. */
static void a_worker_that_cannot_start_is_explained(void **state)
{
    struct vt_test_host *host = vt_test_host_start(NULL, NULL, NULL);
    pid_t spare = vt_host_await_only(host->process, "vitrine-worker", 0);
    struct rlimit usual;
    assert_int_equal(prlimit(host->process->pid, RLIMIT_AS, NULL, &usual), 0);
    assert_int_equal(prlimit(host->process->pid, RLIMIT_AS, &(struct rlimit){0, usual.rlim_max}, NULL), 0);
    kill(spare, SIGKILL);
    vt_test_wait_for_text(host->process, "it was the spare");
    expect_no_device(host, "the host cannot start a worker (Cannot allocate memory)");

    assert_int_equal(prlimit(host->process->pid, RLIMIT_AS, &usual, NULL), 0);
    vt_test_assert_status(start_client(host, "find"), 0);
    vt_test_host_stop(host);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(all_of_a_burst_find_the_device),
        cmocka_unit_test(a_stalled_supervisor_costs_only_new_programs),
    };
    const struct CMUnitTest unsanitized[] = {
        cmocka_unit_test(a_slow_disk_only_delays_new_programs),
        cmocka_unit_test(a_worker_that_cannot_start_is_explained),
    };
    int failures = cmocka_run_group_tests(tests, NULL, NULL);
    return vt_sanitizer_is_present() ? failures : failures + cmocka_run_group_tests(unsanitized, NULL, NULL);
}
