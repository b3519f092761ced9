/* The quota and the log's rate limit, which hold across processes. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "host/common/log.h"
#include "host/ipc/quota.h"
#include "tests/support/process.h"

#define PROCESSES 4
#define OBJECTS 200
#define MEMORY 1000
#define LOG_RATE 10

static struct vt_quota create_quota(void)
{
    struct vt_quota quota;
    assert_true(vt_quota_init(&quota, &(struct vt_limits){.objects = OBJECTS, .device_memory = MEMORY},
                              PROCESSES + 1));
    vt_quota_set_rows_in_use(&quota, PROCESSES);
    return quota;
}

static void an_account_that_is_alone_may_have_all(void **state)
{
    struct vt_quota quota = create_quota();
    struct vt_account first = {&quota, 0};
    struct vt_account last = {&quota, PROCESSES - 1};
    assert_int_equal(vt_account_room(&first, VT_QUOTA_DEVICE_MEMORY), MEMORY);
    assert_false(vt_account_charge(&first, VT_QUOTA_DEVICE_MEMORY, UINT64_MAX));
    assert_true(vt_account_charge(&first, VT_QUOTA_DEVICE_MEMORY, MEMORY));
    assert_false(vt_account_charge(&first, VT_QUOTA_DEVICE_MEMORY, 1));
    assert_false(vt_account_charge(&last, VT_QUOTA_DEVICE_MEMORY, 1));
    assert_true(vt_account_charge(&last, VT_QUOTA_OBJECTS, OBJECTS));

    vt_quota_clear_row(&quota, first.row);
    assert_true(vt_account_charge(&last, VT_QUOTA_DEVICE_MEMORY, MEMORY));
    assert_false(vt_account_charge(&first, VT_QUOTA_OBJECTS, 1));
    vt_quota_fini(&quota);
}

static void beside_others_it_leaves_a_quarter_of_what_it_holds(void **state)
{
    struct vt_quota quota = create_quota();
    struct vt_account greedy = {&quota, 0};
    struct vt_account modest = {&quota, PROCESSES - 1};
    assert_true(vt_account_charge(&modest, VT_QUOTA_DEVICE_MEMORY, 100));
    assert_int_equal(vt_account_room(&greedy, VT_QUOTA_DEVICE_MEMORY), 720);
    assert_false(vt_account_charge(&greedy, VT_QUOTA_DEVICE_MEMORY, 721));
    assert_true(vt_account_charge(&greedy, VT_QUOTA_DEVICE_MEMORY, 720));
    assert_int_equal(vt_account_room(&greedy, VT_QUOTA_DEVICE_MEMORY), 0);
    assert_int_equal(vt_account_room(&modest, VT_QUOTA_DEVICE_MEMORY), 124);
    assert_false(vt_account_charge(&modest, VT_QUOTA_DEVICE_MEMORY, 125));
    assert_true(vt_account_charge(&modest, VT_QUOTA_DEVICE_MEMORY, 124));

    vt_account_refund(&modest, VT_QUOTA_DEVICE_MEMORY, 224);
    assert_true(vt_account_charge(&greedy, VT_QUOTA_DEVICE_MEMORY, 280));
    vt_quota_fini(&quota);
}

/* Runs `job` in each process at once, and returns the sum of their exit statuses. */
static int run_processes(int (*job)(void *data, uint32_t index), void *data)
{
    pid_t pids[PROCESSES];
    for (uint32_t i = 0; i < PROCESSES; i++) {
        pids[i] = fork();
        if (!pids[i])
            _exit(job(data, i));
    }
    int sum = 0;
    for (uint32_t i = 0; i < PROCESSES; i++) {
        int status;
        if (waitpid(pids[i], &status, 0) != pids[i] || !WIFEXITED(status))
            abort();
        sum += WEXITSTATUS(status);
    }
    return sum;
}

static int take_all_objects(void *quota, uint32_t row)
{
    struct vt_account account = {quota, row};
    int taken = 0;
    for (int i = 0; i < 100000; i++)
        taken += vt_account_charge(&account, VT_QUOTA_OBJECTS, 1);
    return taken;
}

static void racing_processes_never_pass_a_limit(void **state)
{
    struct vt_quota quota = create_quota();
    int taken = run_processes(take_all_objects, &quota);
    /* What is left then shows in the room of a row that holds nothing. */
    assert_in_range(taken, OBJECTS * 4 / 5, OBJECTS);
    vt_quota_set_rows_in_use(&quota, PROCESSES + 1);
    assert_int_equal(vt_account_room(&(struct vt_account){&quota, PROCESSES}, VT_QUOTA_OBJECTS),
                     (OBJECTS - taken) / 5 * 4);
    vt_quota_fini(&quota);
}

static int log_lines(void *count, uint32_t index)
{
    for (long i = 0; i < *(const long *)count; i++)
        vt_log("line from \"a\nguest\033[0m\"");
    return 0;
}

/* Prints the whole seconds that the flood took. */
static int flood(long lines_each)
{
    uint64_t start = vt_now();
    if (!vt_log_limit_rate(LOG_RATE * PROCESSES) || run_processes(log_lines, &lines_each))
        return EXIT_FAILURE;
    printf("%d\n", (int)((vt_now() - start) / (999 * VT_MS)));
    usleep(1010000);
    vt_log("later");
    return EXIT_SUCCESS;
}

static struct vt_test_process *start_flood(int lines_each)
{
    return vt_test_start(
        VT_ARGS(vt_test_build_path("tests/security/quota_test"), vt_test_format("%d", lines_each)), NULL);
}

static void the_log_keeps_its_rate_across_processes(void **state)
{
    const char *line = "vitrine-host: line from \"a\\x0aguest\\x1b[0m\"\n";
    const char *notice = "past --max-log-rate 40";
    struct vt_test_process *at = start_flood(LOG_RATE);
    struct vt_test_process *past = start_flood(100000);
    vt_test_assert_status(at, 0);
    assert_int_equal(vt_test_count_text(vt_test_err(at), line), LOG_RATE * PROCESSES);
    assert_null(strstr(vt_test_err(at), notice));

    vt_test_assert_status(past, 0);
    size_t seconds = strtoul(vt_test_out(past), NULL, 10) + 1;
    const char *log = vt_test_err(past);
    assert_in_range(vt_test_count_text(log, line), LOG_RATE * PROCESSES, seconds * LOG_RATE * PROCESSES);
    assert_in_range(vt_test_count_text(log, notice), 1, seconds);
    vt_test_assert_contains(log, "vitrine-host: later\n");
}

int main(int argc, char **argv)
{
    if (argc > 1)
        return flood(strtol(argv[1], NULL, 10));
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_account_that_is_alone_may_have_all),
        cmocka_unit_test(beside_others_it_leaves_a_quarter_of_what_it_holds),
        cmocka_unit_test(racing_processes_never_pass_a_limit),
        cmocka_unit_test(the_log_keeps_its_rate_across_processes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
