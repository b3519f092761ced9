/* Each child is a fresh run of the program, with secrets and a name of its own. */
#include <fcntl.h>
#include <link.h>
#include <signal.h>
#include <string.h>
#include <sys/personality.h>
#include <unistd.h>

#include "tests/supervisor/hosts.h"

struct secrets {
    uintptr_t program; /* where its headers are mapped */
    uintptr_t linker;
    uint8_t random[16]; /* the C library takes its stack canary and its pointer guard from these */
};

static int open_in_proc(pid_t pid, const char *name)
{
    int fd = open(vt_test_format("/proc/%d/%s", pid, name), O_RDONLY | O_CLOEXEC);
    assert_true(fd >= 0);
    return fd;
}

static struct secrets read_secrets(pid_t pid)
{
    struct secrets secrets = {0};
    int vector = open_in_proc(pid, "auxv");
    int memory = open_in_proc(pid, "mem");
    for (ElfW(auxv_t) entry; read(vector, &entry, sizeof(entry)) == sizeof(entry);) {
        if (entry.a_type == AT_PHDR)
            secrets.program = entry.a_un.a_val;
        else if (entry.a_type == AT_BASE)
            secrets.linker = entry.a_un.a_val;
        else if (entry.a_type == AT_RANDOM)
            assert_int_equal(pread(memory, secrets.random, 16, (off_t)entry.a_un.a_val), 16);
    }
    close(vector);
    close(memory);
    return secrets;
}

static void assert_share_nothing(pid_t one, pid_t other)
{
    const struct secrets first = read_secrets(one);
    const struct secrets second = read_secrets(other);
    assert_memory_not_equal(first.random, second.random, sizeof(first.random));
    /* The sanitized suites run without address randomization. */
    if (!(personality(0xffffffff) & ADDR_NO_RANDOMIZE))
        assert_true(first.program != second.program || first.linker != second.linker);
}

static void no_two_processes_share_a_layout_a_canary_or_a_name(void **state)
{
    struct vt_test_host *host =
        vt_test_host_start(NULL, VT_ARGS("--vnc-listen", vt_test_temp_path("vnc")), NULL);
    struct vt_test_process *client =
        vt_test_start(VT_ARGS(vt_test_build_path("tests/supervisor/client"), "hold"), host->env);
    vt_test_wait_for_text(client, "rendered on Vitrine");
    VT_TEST_WAIT_UNTIL(vt_host_children(host->process, "vitrine-worker").count == 2);
    vt_host_await_only(host->process, "vitrine-display", 0);

    struct vt_tree tree = vt_host_children(host->process, "");
    tree.pids[tree.count++] = host->process->pid;
    for (size_t i = 0; i < tree.count; i++) {
        for (size_t j = 0; j < i; j++)
            assert_share_nothing(tree.pids[i], tree.pids[j]);
    }
    /* It would make every child slower to start. */
    assert_null(strstr(vt_process_file(host->process->pid, "maps"), "libvirglrenderer"));
    /* ps hangs where a sanitizer is preloaded. */
    const char *parent = vt_test_format("%d", host->process->pid);
    const char *list =
        vt_test_out(vt_test_run(VT_ARGS("ps", "-o", "args=", "--ppid", parent), VT_ARGS("LD_PRELOAD")));
    const char *const lines[] = {"vitrine-device\n", "vitrine-display\n", "vitrine-vnc\n",
                                 "vitrine-worker 1\n", "vitrine-worker 2\n"};
    for (size_t i = 0; i < VT_COUNT(lines); i++)
        vt_test_assert_contains(list, lines[i]);
    vt_test_stop(client);
    vt_test_host_stop(host);
}

static void an_upgrade_leaves_a_running_host_its_own_program(void **state)
{
    const char *program = vt_test_temp_path("vitrine-host");
    const char *socket = vt_test_temp_path("socket");
    vt_test_assert_status(vt_test_start(VT_ARGS("cp", vt_test_host_program(), program), NULL), 0);
    struct vt_test_process *host = vt_test_start(VT_ARGS(program, "--local", socket), vt_test_host_env(NULL));
    pid_t spare = vt_host_await_only(host, "vitrine-worker", 0);
    assert_int_equal(unlink(program), 0);
    vt_test_write_file(program, "another version");

    kill(spare, SIGKILL);
    assert_share_nothing(vt_host_await_only(host, "vitrine-worker", spare), host->pid);
    assert_int_equal(vt_test_stop(host), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(no_two_processes_share_a_layout_a_canary_or_a_name),
        cmocka_unit_test(an_upgrade_leaves_a_running_host_its_own_program),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
