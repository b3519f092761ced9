/* Each party dies or hangs in turn, and the others carry on. */
#include <signal.h>
#include <stdlib.h>
#include <string.h>

#include "host/common/sanitizer.h"
#include "tests/supervisor/hosts.h"
#include "tests/support/vulkan/canvas.h"

#define KILLED_CLIENTS (vt_sanitizer_is_present() ? 50 : 200)
#define CLIENTS_AT_ONCE 2
#define LOST_WITHIN_SECONDS 2

/* A well-behaved application, in this process. */
struct bystander {
    struct vt_gpu gpu;
    struct vt_canvas canvas;
    uint32_t frames;
};

static void bystander_render(struct bystander *bystander)
{
    VT_CHECK(vt_canvas_render(&bystander->canvas, 0xff000000 | ++bystander->frames * 0x070503));
}

static void bystander_init(struct bystander *bystander, const struct vt_test_host *host)
{
    vt_test_set_env(host->env);
    *bystander = (struct bystander){0};
    vt_gpu_init(&bystander->gpu, NULL);
    vt_canvas_init(&bystander->canvas, &bystander->gpu);
    bystander_render(bystander);
}

static void bystander_fini(struct bystander *bystander)
{
    bystander_render(bystander);
    vt_canvas_fini(&bystander->canvas);
    vt_gpu_fini(&bystander->gpu);
}

static struct vt_test_process *launch_client(const struct vt_test_host *host, const char *const *arguments)
{
    return vt_test_start(vt_test_join(VT_ARGS(vt_test_build_path("tests/supervisor/client")), arguments),
                         host->env);
}

static struct vt_test_process *start_client(const struct vt_test_host *host, const char *mode)
{
    struct vt_test_process *client = launch_client(host, VT_ARGS(mode));
    vt_test_wait_for_text(client, "rendered on Vitrine");
    return client;
}

static void assert_loses_device_and_cleans_up(struct vt_test_process *client)
{
    vt_test_assert_status(client, 0);
    vt_test_assert_contains(vt_test_out(client), "device lost\ncleaned up\n");
}

struct census {
    size_t processes;
    size_t descriptors[3];
    size_t mappings[3];
};

static struct census take_census(const struct vt_test_host *host)
{
    const pid_t pids[] = {host->process->pid, vt_host_await_only(host->process, "vitrine-device", 0),
                          vt_host_await_only(host->process, "vitrine-display", 0)};
    struct census census = {.processes = vt_host_children(host->process, "").count};
    for (size_t i = 0; i < VT_COUNT(pids); i++) {
        census.descriptors[i] = vt_test_count_fds(pids[i]);
        /* A sanitizer's allocator never gives its own mappings back. */
        census.mappings[i] = vt_sanitizer_is_present()
                                 ? vt_test_count_text(vt_process_file(pids[i], "maps"), "s 0")
                                 : vt_test_count_mappings(pids[i]);
    }
    return census;
}

static bool census_is(const struct vt_test_host *host, const struct census *expected)
{
    const struct census now = take_census(host);
    return !memcmp(&now, expected, sizeof(now));
}

static void print_census(const char *when, struct census census)
{
    print_message(
        "%s: %zu processes; supervisor, device and display have %zu, %zu and %zu descriptors, and %zu, %zu "
        "and %zu mappings\n",
        when, census.processes, census.descriptors[0], census.descriptors[1], census.descriptors[2],
        census.mappings[0], census.mappings[1], census.mappings[2]);
}

static struct census take_settled_census(const struct vt_test_host *host)
{
    struct census census;
    VT_TEST_WAIT_UNTIL(vt_host_children(host->process, "vitrine-worker").count == 2);
    /* Asleep, the display process has finished loading. */
    pid_t display = vt_host_await_only(host->process, "vitrine-display", 0);
    do
        census = take_census(host);
    while (VT_TEST_HOLDS_WITHIN(0.3, !census_is(host, &census)) ||
           !strstr(vt_process_file(display, "status"), "S (sleeping)"));
    return census;
}

/* Delays count from a stage of the client's life, so that a loaded machine does not make them all early. */
static struct vt_test_process *launch_doomed_client(const struct vt_test_host *host, unsigned *seed)
{
    static const int microseconds_in_stage[] = {20000, 10000, 30000, 20000, 3000};
    int stage = rand_r(seed) % (int)VT_COUNT(microseconds_in_stage);
    int delay = rand_r(seed) % microseconds_in_stage[stage];
    return launch_client(host, VT_ARGS("die", vt_test_format("%d", stage), vt_test_format("%d", delay)));
}

static void killed_clients_leave_nothing_and_disturb_nobody(void **state)
{
    /* Limits that a leak of a few clients' shares would reach. */
    struct vt_test_host *host =
        vt_test_host_start(NULL, VT_ARGS("--max-contexts=32", "--max-objects=1000"), NULL);
    struct bystander bystander;
    bystander_init(&bystander, host);
    const struct census before = take_settled_census(host);

    unsigned seed = 1;
    struct vt_test_process *clients[CLIENTS_AT_ONCE] = {NULL};
    for (int i = 0; i < KILLED_CLIENTS + CLIENTS_AT_ONCE; i++) {
        struct vt_test_process **client = &clients[i % CLIENTS_AT_ONCE];
        if (*client) {
            VT_TEST_WAIT_UNTIL((bystander_render(&bystander), vt_test_has_ended(*client)));
            vt_test_assert_status(*client, 128 + SIGKILL);
        }
        *client = i < KILLED_CLIENTS ? launch_doomed_client(host, &seed) : NULL;
    }

    bool restored = VT_TEST_HOLDS_WITHIN(VT_TEST_TIMEOUT, census_is(host, &before));
    print_census("before", before);
    print_census("after", take_census(host));
    print_message("the bystander drew %u frames\n", bystander.frames);
    assert_true(restored);
    bystander_fini(&bystander);
    assert_null(strstr(vt_test_err(host->process), "killed by signal"));
    vt_test_host_stop(host);
}

static void assert_only_its_application_suffers(int signal, size_t log_lines)
{
    struct vt_test_host *host = vt_test_host_start(NULL, NULL, NULL);
    pid_t worker = vt_host_await_only(host->process, "vitrine-worker", 0);
    struct vt_test_process *victim = start_client(host, "loop");
    struct bystander bystander;
    bystander_init(&bystander, host);

    kill(worker, signal);
    VT_TEST_WAIT_UNTIL(
        (bystander_render(&bystander), vt_test_has_ended(victim) && !vt_test_is_alive(worker)));
    assert_loses_device_and_cleans_up(victim);
    vt_test_assert_status(launch_client(host, VT_ARGS("render")), 0);
    bystander_fini(&bystander);
    vt_test_host_stop(host);
    assert_int_equal(vt_test_count_text(vt_test_err(host->process), "worker 1 was killed by signal"),
                     log_lines);
}

static void a_killed_worker_costs_only_its_application(void **state)
{
    assert_only_its_application_suffers(SIGKILL, 1);
}

static void a_stuck_worker_costs_only_its_application(void **state)
{
    setenv("VITRINE_HOST_TIMEOUT", "2", 1);
    assert_only_its_application_suffers(SIGSTOP, 0);
    unsetenv("VITRINE_HOST_TIMEOUT");
}

static void a_slow_worker_is_waited_for(void **state)
{
    struct vt_test_host *host = vt_test_host_start(NULL, NULL, NULL);
    pid_t worker = vt_host_await_only(host->process, "vitrine-worker", 0);
    setenv("VITRINE_HOST_TIMEOUT", "soon", 1);
    struct vt_test_process *client = start_client(host, "loop");
    unsetenv("VITRINE_HOST_TIMEOUT");
    vt_test_assert_contains(vt_test_err(client), "VITRINE_HOST_TIMEOUT must be a whole number of seconds");

    kill(worker, SIGSTOP);
    vt_test_wait_for_text(client, "the host is stopped or overloaded");
    kill(worker, SIGCONT);
    uint64_t switches = vt_process_status(worker, "voluntary_ctxt_switches", 10);
    VT_TEST_WAIT_UNTIL(vt_process_status(worker, "voluntary_ctxt_switches", 10) > switches + 20);
    assert_null(strstr(vt_test_err(client), "lost"));
    vt_test_stop(client);
    vt_test_host_stop(host);
}

static uint32_t count_displays(void)
{
    struct vt_gpu gpu;
    uint32_t count = 0;
    vt_gpu_init_instance(
        &gpu, &(struct vt_gpu_options){.instance_extensions = VT_NAMES("VK_KHR_surface", "VK_KHR_display")});
    VT_CHECK(vkGetPhysicalDeviceDisplayPropertiesKHR(gpu.physical, &count, NULL));
    vt_gpu_fini(&gpu);
    return count;
}

static void a_killed_display_process_is_restarted(void **state)
{
    struct vt_test_host *host = vt_test_host_start(NULL, NULL, NULL);
    struct bystander bystander;
    bystander_init(&bystander, host);
    pid_t display = vt_host_await_only(host->process, "vitrine-display", 0);
    for (size_t round = 1; round <= 2; round++) {
        kill(display, SIGKILL);
        display = vt_host_await_only(host->process, "vitrine-display", display);
        VT_TEST_WAIT_UNTIL(count_displays() == 1);
        assert_int_equal(
            vt_test_count_text(vt_test_err(host->process), "display process was killed by signal 9"), round);
    }
    bystander_fini(&bystander);
    vt_test_host_stop(host);
}

static void a_killed_host_loses_the_device_in_time(void **state)
{
    struct vt_test_host *host =
        vt_test_host_start(NULL, NULL, VT_ARGS(vt_test_format("TMPDIR=%s", vt_test_temp_dir())));
    struct vt_test_process *sleeper = start_client(host, "block");
    struct vt_test_process *busy = start_client(host, "loop");

    uint64_t start = vt_now();
    vt_test_signal(host->process, SIGKILL);
    vt_test_wait_for_text(sleeper, "device lost");
    vt_test_wait_for_text(busy, "device lost");
    uint64_t milliseconds = (vt_now() - start) / VT_MS;
    print_message("both clients knew after %d ms\n", (int)milliseconds);
    assert_in_range(milliseconds, 0, LOST_WITHIN_SECONDS * 1000);
    assert_loses_device_and_cleans_up(sleeper);
    assert_loses_device_and_cleans_up(busy);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(killed_clients_leave_nothing_and_disturb_nobody),
        cmocka_unit_test(a_killed_worker_costs_only_its_application),
        cmocka_unit_test(a_stuck_worker_costs_only_its_application),
        cmocka_unit_test(a_slow_worker_is_waited_for),
        cmocka_unit_test(a_killed_display_process_is_restarted),
        cmocka_unit_test(a_killed_host_loses_the_device_in_time),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
