/* vitrine-host -- COMMAND: its environment, its status, its signals and its ICD. */
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "tests/supervisor/hosts.h"

#define VALIDATION "VK_LAYER_KHRONOS_validation"

static struct vt_test_process *launch_shell(const char *script, const char *const *env)
{
    return vt_host_launch(VT_ARGS("--", "sh", "-c", script), env);
}

static void status_and_streams_are_the_commands(void **state)
{
    int input[2];
    assert_int_equal(pipe(input), 0);
    assert_int_equal(write(input[1], "in\n", 3), 3);
    close(input[1]);
    struct vt_test_process *host =
        vt_test_start_with_input(vt_host_argv(VT_ARGS("--", "sh", "-c", "cat; echo err >&2; exit 42")),
                                 vt_test_host_env(NULL), input[0]);
    close(input[0]);
    vt_test_assert_status(host, 42);
    assert_string_equal(vt_test_out(host), "in\n");
    assert_string_equal(vt_test_err(host), "err\n");

    vt_test_assert_status(launch_shell("kill -KILL $$", NULL), 128 + SIGKILL);
    vt_test_assert_status(launch_shell("kill -PIPE $$", NULL), 128 + SIGPIPE);
}

static void a_command_that_cannot_run_is_told_as_by_a_shell(void **state)
{
    vt_host_assert_refusal(vt_host_launch(VT_ARGS("--", vt_test_temp_path("absent")), NULL), 127,
                           "cannot run");
    vt_host_assert_refusal(vt_host_launch(VT_ARGS("--", vt_test_temp_dir()), NULL), 126, "Permission denied");
}

static void signals_are_forwarded_and_the_host_serves_on(void **state)
{
    static const int signals[] = {SIGTERM, SIGINT, SIGUSR1};
    const char *script = vt_test_format("n=0; trap 'n=$((n + 1)); echo caught $n' TERM INT USR1; echo ready; "
                                        "while [ $n -lt 3 ]; do sleep 0.05; "
                                        "done; exec %s render",
                                        vt_test_build_path("tests/supervisor/client"));
    struct vt_test_process *host = launch_shell(script, NULL);
    vt_test_wait_for_text(host, "ready");
    for (size_t i = 0; i < VT_COUNT(signals); i++) {
        vt_test_signal(host, signals[i]);
        vt_test_wait_for_text(host, vt_test_format("caught %zu", i + 1));
    }
    vt_test_assert_status(host, 0);
    vt_test_assert_contains(vt_test_out(host), "rendered on Vitrine");
}

static void ctrl_c_spares_the_renderer(void **state)
{
    const char *script =
        vt_test_format("trap 'trap \"\" INT; exec %s render' INT; echo ready; while :; do sleep 0.05; done",
                       vt_test_build_path("tests/supervisor/client"));
    struct vt_test_process *host = launch_shell(script, NULL);
    vt_test_wait_for_text(host, "ready");
    /* A terminal signals the whole group. */
    kill(-host->pid, SIGINT);
    vt_test_assert_status(host, 0);
    vt_test_assert_contains(vt_test_out(host), "rendered on Vitrine");
    assert_string_equal(vt_test_err(host), "");
}

/* Linux may share out the processors by session. */
static void children_share_the_session_but_not_its_terminal(void **state)
{
    const char *script = vt_test_temp_path("list.sh");
    vt_test_write_file(script,
                       "cat /proc/[0-9]*/stat | while read -r _ name _ parent _ session tty _; do\n"
                       "    [ \"$parent\" != $PPID ] || echo $name $((session == PPID)) $((tty != 0))\n"
                       "done\n");
    const char *command = vt_test_format("exec %s -- sh %s", vt_test_host_program(), script);
    struct vt_test_process *terminal =
        vt_test_run(VT_ARGS("script", "-qec", command, "/dev/null"), vt_test_host_env(NULL));
    vt_test_assert_status(terminal, 0);
    vt_test_assert_contains(vt_test_out(terminal), "(sh) 1 1");
    vt_test_assert_contains(vt_test_out(terminal), "(vitrine-display) 1 0");
    assert_null(strstr(vt_test_out(terminal), ") 0 "));
}

static void the_hosts_choice_of_driver_does_not_reach_the_command(void **state)
{
    struct vt_test_process *host = vt_host_launch(
        VT_ARGS("--layers", VALIDATION, "--", "env"),
        VT_ARGS(vt_test_format("VK_ADD_DRIVER_FILES=%s", vt_test_swiftshader()),
                "DISPLAY=", "VK_LOADER_DRIVERS_SELECT=*lvp*", "VK_LOADER_DRIVERS_DISABLE=*vitrine*", "KEPT=1",
                "VK_INSTANCE_LAYERS", "MESA_SHADER_CACHE_DIR"));
    vt_test_assert_status(host, 0);
    const char *env = vt_test_format("\n%s", vt_test_out(host));
    const char *manifest = vt_test_build_path("guest/vitrine_icd.json");
    vt_test_assert_contains(env, vt_test_format("\nVK_DRIVER_FILES=%s\n", manifest));
    vt_test_assert_contains(env, vt_test_format("\nVK_ICD_FILENAMES=%s\n", manifest));
    vt_test_assert_contains(env, "\nVITRINE_SOCKET=/");
    vt_test_assert_contains(env, "\nKEPT=1\n");
    vt_test_assert_contains(env, "\nDISPLAY=\n");
    const char *const absent[] = {"VK_ADD_DRIVER_FILES", "VK_LOADER_DRIVERS", VALIDATION,
                                  "MESA_SHADER_CACHE_DIR"};
    for (size_t i = 0; i < VT_COUNT(absent); i++)
        assert_null(strstr(env, absent[i]));
}

/* Renders through it, and tells whether the worker that did so had the layer. */
static bool worker_validates(const char *const *flags, const char *const *env)
{
    const char *client = vt_test_build_path("tests/supervisor/client");
    struct vt_test_process *host = vt_host_launch(vt_test_join(flags, VT_ARGS("--", client, "hold")), env);
    vt_test_wait_for_text(host, "rendered on Vitrine");
    const struct vt_tree workers = vt_host_children(host, "vitrine-worker");
    bool found = false;
    for (size_t i = 0; i < workers.count; i++)
        found |= strstr(vt_process_file(workers.pids[i], "maps"), "khronos_validation") != NULL;
    assert_int_equal(vt_test_stop(host), 128 + SIGTERM);
    return found;
}

static void the_hosts_layers_come_from_the_flag_alone(void **state)
{
    assert_true(worker_validates(VT_ARGS("--layers", VALIDATION), NULL));
    assert_false(worker_validates(NULL, VT_ARGS("VK_INSTANCE_LAYERS=" VALIDATION)));
}

static void an_installed_host_finds_the_manifests_of_its_prefix(void **state)
{
    const char *prefix = vt_test_temp_dir();
    const char *folder = vt_test_format("%s/share/vulkan/icd.d", prefix);
    const char *program = vt_test_format("%s/bin/vitrine-host", prefix);
    vt_test_assert_status(vt_test_start(VT_ARGS("install", "-D", vt_test_host_program(), program), NULL), 0);
    vt_test_assert_status(vt_test_start(VT_ARGS("mkdir", "-p", folder), NULL), 0);
    const char *const names[] = {"vitrine_icd.i686.json", "vitrine_icd.x86_64.json", "other_icd.json"};
    for (size_t i = 0; i < VT_COUNT(names); i++)
        vt_test_write_file(vt_test_format("%s/%s", folder, names[i]), "{}");

    struct vt_test_process *host =
        vt_test_start(VT_ARGS(program, "--", "printenv", "VK_DRIVER_FILES"), vt_test_host_env(NULL));
    vt_test_assert_status(host, 0);
    assert_string_equal(vt_test_out(host),
                        vt_test_format("%s/%s:%s/%s\n", folder, names[0], folder, names[1]));
}

static void nothing_is_left_behind(void **state)
{
    const char *folder = vt_test_temp_dir();
    const char *script =
        vt_test_format("%s render && echo $VITRINE_SOCKET", vt_test_build_path("tests/supervisor/client"));
    struct vt_test_process *host = launch_shell(script, VT_ARGS(vt_test_format("TMPDIR=%s", folder)));
    vt_test_assert_status(host, 0);
    vt_test_assert_contains(vt_test_out(host), folder);
    assert_int_equal(vt_count_entries(folder), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(status_and_streams_are_the_commands),
        cmocka_unit_test(a_command_that_cannot_run_is_told_as_by_a_shell),
        cmocka_unit_test(signals_are_forwarded_and_the_host_serves_on),
        cmocka_unit_test(ctrl_c_spares_the_renderer),
        cmocka_unit_test(children_share_the_session_but_not_its_terminal),
        cmocka_unit_test(the_hosts_choice_of_driver_does_not_reach_the_command),
        cmocka_unit_test(the_hosts_layers_come_from_the_flag_alone),
        cmocka_unit_test(an_installed_host_finds_the_manifests_of_its_prefix),
        cmocka_unit_test(nothing_is_left_behind),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
