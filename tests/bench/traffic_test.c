/* How often the guest must wait for the host, by the ICD's own counts, and the benchmark's command. */
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "tests/render/runs.h"

#define FEW 20
#define MANY 120

static struct vt_test_host *host;
static const char *const *client_env;

static int start_servers(void **state)
{
    struct vt_test_desktop *desktop = vt_test_xvfb_start(640, 640, NULL);
    host = vt_test_host_start(NULL, NULL, desktop->env);
    client_env = vt_test_join(host->env, desktop->env);
    return 0;
}

static int stop_servers(void **state)
{
    vt_test_host_stop(host);
    return 0;
}

/* Runs `command` with a number after it, and returns its standard error. */
static const char *run_with_debug(const char *topic, const char *const *command, int number)
{
    struct vt_test_process *client =
        vt_test_run(vt_test_join(command, VT_ARGS(vt_test_format("%d", number))),
                    vt_test_join(client_env, VT_ARGS(vt_test_format("VITRINE_DEBUG=%s", topic))));
    vt_test_assert_status(client, 0);
    return vt_test_err(client);
}

static long read_count(const char *log, const char *name)
{
    assert_int_equal(vt_test_count_text(log, "vitrine: stats: "), 1);
    const char *key = vt_test_format(" %s=", name);
    vt_test_assert_contains(log, key);
    return strtol(strstr(log, key) + strlen(key), NULL, 10);
}

/* The round trips that the longer of two runs takes beyond the shorter. */
static long count_more_trips(const char *few, const char *many)
{
    const long round_trips = read_count(many, "round_trips") - read_count(few, "round_trips");
    print_message("%ld round trips in %d frames\n", round_trips, MANY - FEW);
    assert_true(read_count(few, "round_trips") > 0);
    assert_true(read_count(many, "calls") - read_count(few, "calls") >= MANY - FEW);
    assert_true(read_count(many, "bytes_sent") > read_count(few, "bytes_sent"));
    return round_trips;
}

static void a_vkcube_frame_takes_no_round_trip(void **state)
{
    const char *const *vkcube = VT_ARGS("vkcube", "--present_mode", "1", "--c");
    const char *many = run_with_debug("stats", vkcube, MANY);
    vt_test_assert_contains(many, ": Vitrine");
    assert_int_equal(count_more_trips(run_with_debug("stats", vkcube, FEW), many), 0);
}

/* vkcube's rows of 500 pixels are padded by lavapipe. */
static void a_software_driver_draws_in_the_frames(void **state)
{
    const char *trace = run_with_debug("trace", VT_ARGS("vkcube", "--c"), 3);
    vt_test_assert_contains(trace, "vkCmdDraw(");
    assert_int_equal(vt_test_count_text(trace, "vkCmdCopyImageToBuffer("), 0);
}

/* Its threads compile in the background, so the counts of two runs differ by a few. */
static void a_zink_frame_takes_a_tenth_of_one_at_most(void **state)
{
    const char *const *glmark2 =
        VT_ARGS("env", "MESA_LOADER_DRIVER_OVERRIDE=zink", "LIBGL_ALWAYS_SOFTWARE=1", "LIBGL_KOPPER_DRI2=1",
                "vblank_mode=0", "sh", "-c",
                "exec glmark2 --size=100x75 --benchmark=ideas:nframes=$((5 * $0)):duration=1000");
    const char *few = run_with_debug("stats", glmark2, FEW);
    const char *many = run_with_debug("stats", glmark2, MANY);
    assert_true(read_count(many, "frames") - read_count(few, "frames") >= 4L * (MANY - FEW));
    assert_true(count_more_trips(few, many) <= 5 * (MANY - FEW) / 10);
}

static void sets_queries_events_and_staging_memory_take_none(void **state)
{
    const char *script =
        vt_test_format("VT_TEST_FRAMES=$0 exec %s",
                       as_shell_words(client_command(VT_ARGS("steady:every_frame_has_its_own_results"))));
    const char *const *client = VT_ARGS("sh", "-c", script);
    assert_int_equal(
        count_more_trips(run_with_debug("stats", client, FEW), run_with_debug("stats", client, MANY)), 0);
}

/* The pool grows to 4,096 sets. */
static void a_growing_pool_takes_one_for_many_sets(void **state)
{
    const char *script = vt_test_format(
        "exec %s",
        as_shell_words(client_command(VT_ARGS("steady:a_large_pool_gives_all_that_it_was_made_for"))));
    const char *log = run_with_debug("stats", VT_ARGS("sh", "-c", script), 0);
    assert_in_range(read_count(log, "vkAllocateDescriptorSets"), 4096 / 32, 4096 / 8);
}

/* A write of one buffer takes 53 bytes, and a command around it 26 more. */
static void descriptor_updates_in_a_row_travel_together(void **state)
{
    const char *const *update = VT_ARGS(vt_test_build_path("tests/bench/bench-client"), "descriptors");
    const char *few = run_with_debug("stats", update, 1000);
    const char *many = run_with_debug("stats", update, 11000);
    assert_int_equal(read_count(many, "calls") - read_count(few, "calls"), 10000);
    assert_in_range(read_count(many, "bytes_sent") - read_count(few, "bytes_sent"), 53 * 10000, 55 * 10000);
}

/* The client leaves its instance to its exit. */
static void the_costliest_commands_are_named_at_exit(void **state)
{
    const char *log =
        run_with_debug("stats", VT_ARGS(vt_test_build_path("tests/bench/bench-client"), "reply-busy"), 77);
    vt_test_assert_contains(log, "vitrine: most round trips: vkGetDescriptorSetLayoutSupport=77 ");
    assert_true(read_count(log, "round_trips") > 77);
}

static void a_repeated_enumeration_takes_none(void **state)
{
    const char *const *enumerate = VT_ARGS(vt_test_build_path("tests/bench/bench-client"), "first-query");
    const long once = read_count(run_with_debug("stats", enumerate, 1), "round_trips");
    assert_true(once > 0);
    assert_int_equal(read_count(run_with_debug("stats", enumerate, 1000), "round_trips"), once);
}

static void the_trace_shows_each_command(void **state)
{
    const char *const *objects = VT_ARGS(vt_test_build_path("tests/bench/bench-client"), "many-commands");
    const char *trace = run_with_debug("trace", objects, 37);
    assert_int_equal(vt_test_count_text(trace, "vitrine: trace: vkCmdSetViewport("), 37);
    vt_test_assert_contains(trace, "vitrine: trace: vkCreateGraphicsPipelines(");
    assert_null(strstr(trace, "vitrine: stats: "));
}

#ifndef __SANITIZE_ADDRESS__
static size_t largest_first_heap(void)
{
    pid_t pids[32];
    size_t largest = 0;
    const size_t count = vt_test_descendants(host->process->pid, pids, VT_COUNT(pids));
    for (size_t i = 0; i < count; i++) {
        FILE *maps = fopen(vt_test_format("/proc/%d/maps", pids[i]), "re");
        for (char line[512]; maps && fgets(line, sizeof(line), maps);) {
            char *end;
            const size_t start = strtoul(line, &end, 16);
            if (strstr(line, "[heap]"))
                largest = VT_MAX(largest, strtoul(end + 1, NULL, 16) - start);
        }
        if (maps)
            fclose(maps);
    }
    return largest;
}

/* glibc grows any other heap by a system call for each page. lavapipe takes over 32 bytes a command. */
static void the_driver_records_on_the_workers_first_heap(void **state)
{
    int input[2];
    assert_int_equal(pipe2(input, O_CLOEXEC), 0);
    assert_int_equal(write(input[1], "\n", 1), 1);
    struct vt_test_process *client = vt_test_start_with_input(
        VT_ARGS(vt_test_build_path("tests/bench/bench-client"), "many-commands", "1000000"), client_env,
        input[0]);
    VT_TEST_WAIT_UNTIL(vt_test_count_text(vt_test_out(client), "pause\n") == 2);
    assert_true(largest_first_heap() > 32000000);
    close(input[0]);
    close(input[1]);
    vt_test_wait(client, 60);
    vt_test_assert_status(client, 0);
}

/* Its times are not judged here. */
static void the_benchmark_prints_its_table(void **state)
{
    const char *const *command =
        VT_ARGS(vt_test_source_path("tests/bench/run"), "--prebuilt", vt_test_build_path("."));
    struct vt_test_process *bench =
        vt_test_run(vt_test_join(command, VT_ARGS("--repeats=1", "submits", "memory", "frames")), NULL);
    vt_test_assert_status(bench, 0);
    vt_test_assert_contains(vt_test_out(bench), "| case | native | Vitrine | target | met |\n");
    vt_test_assert_contains(vt_test_out(bench), " of 5 targets are met.");

    bench = vt_test_run(vt_test_join(command, VT_ARGS("no-such-case")), NULL);
    vt_test_assert_status(bench, 2);
    vt_test_assert_contains(vt_test_err(bench), "there is no case 'no-such-case'");
}
#endif

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_vkcube_frame_takes_no_round_trip),
        cmocka_unit_test(a_software_driver_draws_in_the_frames),
        cmocka_unit_test(a_zink_frame_takes_a_tenth_of_one_at_most),
        cmocka_unit_test(sets_queries_events_and_staging_memory_take_none),
        cmocka_unit_test(a_growing_pool_takes_one_for_many_sets),
        cmocka_unit_test(descriptor_updates_in_a_row_travel_together),
        cmocka_unit_test(the_costliest_commands_are_named_at_exit),
        cmocka_unit_test(a_repeated_enumeration_takes_none),
        cmocka_unit_test(the_trace_shows_each_command),
#ifndef __SANITIZE_ADDRESS__
        cmocka_unit_test(the_driver_records_on_the_workers_first_heap),
        cmocka_unit_test(the_benchmark_prints_its_table),
#endif
    };
    return cmocka_run_group_tests(tests, start_servers, stop_servers);
}
