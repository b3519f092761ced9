/* How vitrine-host starts, idles, keeps its children and ends. */
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "tests/supervisor/hosts.h"

static const char *const *without_driver(void)
{
    return vt_test_driver_env(vt_test_temp_path("no_icd.json"));
}

static void no_gpu_is_fatal_for_local_clients(void **state)
{
    const char *socket = vt_test_temp_path("socket");
    vt_host_assert_refusal(vt_host_launch(VT_ARGS("--local", socket), without_driver()), EXIT_FAILURE,
                           "VK_DRIVER_FILES");
    assert_false(vt_path_exists(socket));
    vt_host_assert_refusal(vt_host_launch(VT_ARGS("--gpu", "nonesuch", "--", "echo", "ran"), NULL),
                           EXIT_FAILURE, "choose from 0: llvmpipe");
    vt_host_assert_refusal(
        vt_host_launch(VT_ARGS("--layers", "VK_LAYER_nonesuch", "--", "echo", "ran"), NULL), EXIT_FAILURE,
        "VK_LAYER_nonesuch");
}

static void no_gpu_leaves_a_vm_its_console(void **state)
{
    const char *socket = vt_test_temp_path("socket");
    struct vt_test_process *host = vt_host_launch(VT_ARGS("--socket-path", socket), without_driver());
    close(vt_test_connect(host, socket));
    vt_host_assert_refusal(host, 0, "its console but no Vulkan");
}

static void a_driver_that_crashes_at_start_gets_one_line(void **state)
{
    vt_host_assert_refusal(
        vt_host_launch(VT_ARGS("--", "echo", "ran"), vt_host_faulty_env("kill", "vitrine-probe")),
        EXIT_FAILURE, "driver was killed by signal 9");
}

static void a_missing_import_is_told_with_its_remedy(void **state)
{
    /* SwiftShader has no dma-buf on any machine. */
    struct vt_test_process *host = vt_host_launch(VT_ARGS("--import", "udmabuf", "--", "true"),
                                                  vt_test_driver_env(vt_test_swiftshader()));
    vt_host_assert_refusal(host, 0, "udmabuf");
}

static void a_window_without_a_desktop_is_fatal(void **state)
{
    vt_host_assert_refusal(vt_host_launch(VT_ARGS("--window", "64x64", "--", "echo", "ran"), NULL),
                           EXIT_FAILURE, "--window");
}

static struct vt_test_process *start_client(const struct vt_test_host *host)
{
    struct vt_test_process *client =
        vt_test_start(VT_ARGS(vt_test_build_path("tests/supervisor/client"), "hold"), host->env);
    vt_test_wait_for_text(client, "rendered on Vitrine");
    return client;
}

static void sigterm_ends_everything_cleanly(void **state)
{
    const char *folder = vt_test_temp_dir();
    const char *vhost = vt_test_format("%s/vhost", folder);
    struct vt_test_host *host = vt_test_host_start(NULL, VT_ARGS("--socket-path", vhost),
                                                   VT_ARGS(vt_test_format("TMPDIR=%s", folder)));
    struct vt_test_process *client = start_client(host);
    const struct vt_tree children = vt_host_children(host->process, "");
    assert_int_equal(vt_count_entries(folder), 2);

    assert_int_equal(vt_test_stop(host->process), 0);
    assert_true(vt_tree_is_gone(&children));
    assert_string_equal(vt_test_err(host->process), "");
    assert_false(vt_path_exists(host->socket));
    assert_int_equal(vt_count_entries(folder), 0);
    vt_test_stop(client);
}

static void a_killed_hosts_children_die_and_its_successor_tidies_up(void **state)
{
    const char *folder = vt_test_temp_dir();
    const char *const *env = VT_ARGS(vt_test_format("TMPDIR=%s", folder));
    struct vt_test_host *bystander = vt_test_host_start(NULL, NULL, env);
    struct vt_test_host *host = vt_test_host_start(NULL, NULL, env);
    /* A stopped worker cannot notice by itself that it is alone. */
    pid_t spare = vt_host_await_only(host->process, "vitrine-worker", 0);
    kill(spare, SIGSTOP);
    const struct vt_tree children = vt_host_children(host->process, "");
    vt_test_signal(host->process, SIGKILL);
    vt_test_wait(host->process, VT_TEST_TIMEOUT);
    VT_TEST_WAIT_UNTIL(vt_tree_is_gone(&children));
    assert_int_equal(vt_count_entries(folder), 2);

    vt_test_assert_status(vt_host_launch(VT_ARGS("--", "true"), env), 0);
    assert_int_equal(vt_count_entries(folder), 1);
    vt_test_host_stop(bystander);
    assert_int_equal(vt_count_entries(folder), 0);
}

static void a_killed_device_process_is_replaced_until_it_dies_too_often(void **state)
{
    const char *vhost = vt_test_temp_path("vhost");
    struct vt_test_host *host = vt_test_host_start(NULL, VT_ARGS("--socket-path", vhost), NULL);
    pid_t device = 0;
    int qemu = -1;
    for (int deaths = 0; deaths < 5; deaths++) {
        device = vt_host_await_only(host->process, "vitrine-device", device);
        if (deaths == 1)
            qemu = vt_test_connect(host->process, vhost);
        if (qemu >= 0) {
            uint32_t words[5] = {17, 1}; /* vhost-user's GET_QUEUE_NUM */
            assert_int_equal(write(qemu, words, 12), 12);
            assert_int_equal(recv(qemu, words, sizeof(words), MSG_WAITALL), sizeof(words));
            assert_int_equal(words[3], 2);
        }
        struct vt_test_process *client = start_client(host);
        kill(device, SIGKILL);
        vt_test_stop(client);
    }
    vt_test_assert_status(host->process, EXIT_FAILURE);
    assert_int_equal(vt_test_count_text(vt_test_err(host->process), "signal 9 (Killed); starting another"),
                     4);
    vt_test_assert_contains(vt_test_err(host->process), "has died 5 times in a minute");
    assert_false(vt_path_exists(host->socket));
    assert_int_equal(read(qemu, &device, 1), 0);
    close(qemu);
}

static bool has_shared_memory(pid_t worker)
{
    return strstr(vt_process_file(worker, "maps"), "/memfd:vitrine") != NULL;
}

static void a_client_gets_the_spare_and_another_follows(void **state)
{
    struct vt_test_host *host = vt_test_host_start(NULL, NULL, NULL);
    pid_t first = vt_host_await_only(host->process, "vitrine-worker", 0);
    VT_TEST_WAIT_UNTIL(strstr(vt_process_file(first, "maps"), "libvulkan_lvp"));
    assert_false(has_shared_memory(first));
    struct vt_test_process *client = start_client(host);
    assert_true(has_shared_memory(first));
    VT_TEST_WAIT_UNTIL(vt_host_children(host->process, "vitrine-worker").count == 2);

    vt_test_stop(client);
    pid_t second = vt_host_await_only(host->process, "vitrine-worker", first);
    kill(second, SIGKILL);
    vt_host_await_only(host->process, "vitrine-worker", second);
    vt_test_assert_contains(vt_test_err(host->process), "was killed by signal 9 (Killed); it was the spare");
    vt_test_host_stop(host);
}

static uint64_t count_wakings(const struct vt_test_process *host)
{
    struct vt_tree tree = vt_host_children(host, "");
    tree.pids[tree.count++] = host->pid;
    uint64_t count = 0;
    for (size_t i = 0; i < tree.count; i++) {
        count += vt_process_status(tree.pids[i], "voluntary_ctxt_switches", 10) +
                 vt_process_status(tree.pids[i], "nonvoluntary_ctxt_switches", 10);
    }
    return count;
}

static bool sleeps_through_a_second(const struct vt_test_process *host)
{
    uint64_t before = count_wakings(host);
    usleep(1100000);
    return count_wakings(host) == before;
}

static void an_idle_host_never_wakes(void **state)
{
    struct vt_test_host *host = vt_test_host_start(NULL, NULL, NULL);
    pid_t spare = vt_host_await_only(host->process, "vitrine-worker", 0);
    vt_test_stop(start_client(host));
    vt_host_await_only(host->process, "vitrine-worker", spare);
    VT_TEST_WAIT_UNTIL(sleeps_through_a_second(host->process));
    vt_test_host_stop(host);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(no_gpu_is_fatal_for_local_clients),
        cmocka_unit_test(no_gpu_leaves_a_vm_its_console),
        cmocka_unit_test(a_driver_that_crashes_at_start_gets_one_line),
        cmocka_unit_test(a_missing_import_is_told_with_its_remedy),
        cmocka_unit_test(a_window_without_a_desktop_is_fatal),
        cmocka_unit_test(sigterm_ends_everything_cleanly),
        cmocka_unit_test(a_killed_hosts_children_die_and_its_successor_tidies_up),
        cmocka_unit_test(a_killed_device_process_is_replaced_until_it_dies_too_often),
        cmocka_unit_test(a_client_gets_the_spare_and_another_follows),
        cmocka_unit_test(an_idle_host_never_wakes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
