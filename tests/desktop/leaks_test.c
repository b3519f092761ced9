/* Killed clients of the compositor that the argument names leave nothing behind, on the host or in the guest.
 */
#include <stdlib.h>
#include <string.h>

#include "tests/desktop/client.h"
#include "tests/desktop/windows.h"

#define KILLS 200u
/* One for each way to die on each window system, so that all caches are filled. */
#define FIRST_KILLS 20u
#define MAX_PROCESSES 512u
#define FRAME_KIB ((long)VT_CLIENT_WIDTH * VT_CLIENT_HEIGHT * 4 / 1024)
#define SCREEN_KIB (640L * 480 * 4 / 1024)

enum holding {
    HOST_PROCESSES,
    HOST_DESCRIPTORS,
    HOST_SHARED_KIB,
    HOST_MAPPINGS,
    HOST_PRIVATE_KIB,
    GUEST_DMA_BUFS,
    GUEST_SHARED_KIB,
    GUEST_USED_KIB,
    HOLDINGS,
};

/* Allocators and caches move some of the figures, but by less than a leak for each client would. */
static const struct {
    const char *name;
    long slack;
} holdings[HOLDINGS] = {
    [HOST_PROCESSES] = {"host: processes", 0},
    [HOST_DESCRIPTORS] = {"host: descriptors", 0},
    [HOST_SHARED_KIB] = {"host: KiB of shared mappings", KILLS},
    [HOST_MAPPINGS] = {"host: mappings", KILLS / 2},
    [HOST_PRIVATE_KIB] = {"host: KiB of private memory", KILLS / 2 * FRAME_KIB},
    [GUEST_DMA_BUFS] = {"guest: dma-bufs", 0},
    [GUEST_SHARED_KIB] = {"guest: KiB of shared memory", 3 * SCREEN_KIB},
    [GUEST_USED_KIB] = {"guest: KiB of other memory", KILLS / 2 * FRAME_KIB},
};

struct census {
    long counts[HOLDINGS];
};

static const char *name;

static long number_after(const char *text, const char *label)
{
    vt_test_assert_contains(text, label);
    return strtol(strstr(text, label) + strlen(label), NULL, 10);
}

static long count_shared_kib(pid_t pid)
{
    char *maps = (char *)vt_test_read_file(vt_test_format("/proc/%d/maps", pid), NULL);
    long total = 0;
    for (char *line = strsep(&maps, "\n"); *line; line = strsep(&maps, "\n")) {
        unsigned long start = strtoul(line, &line, 16);
        unsigned long end = strtoul(line + 1, &line, 16);
        if (line[strlen(" rw-")] == 's')
            total += (long)((end - start) / 1024);
    }
    return total;
}

static void count_host(const struct vt_test_vm *vm, long *counts)
{
    pid_t pids[MAX_PROCESSES] = {vm->host_pid};
    size_t count = 1 + vt_test_descendants(vm->host_pid, pids + 1, MAX_PROCESSES - 1);
    assert_true(count <= MAX_PROCESSES);
    counts[HOST_PROCESSES] = (long)count;
    for (size_t i = 0; i < count; i++) {
        const char *status = vt_test_read_file(vt_test_format("/proc/%d/status", pids[i]), NULL);
        counts[HOST_DESCRIPTORS] += (long)vt_test_count_fds(pids[i]);
        counts[HOST_SHARED_KIB] += count_shared_kib(pids[i]);
        counts[HOST_MAPPINGS] += (long)vt_test_count_mappings(pids[i]);
        counts[HOST_PRIVATE_KIB] += number_after(status, "RssAnon:");
    }
}

static struct census take_census(struct vt_test_vm *vm)
{
    struct census census = {0};
    const char *report = vt_test_vm_run(vm, "cat /proc/meminfo; tail -1 /sys/kernel/debug/dma_buf/bufinfo");
    census.counts[GUEST_DMA_BUFS] = number_after(report, "\nTotal ");
    census.counts[GUEST_SHARED_KIB] = number_after(report, "Shmem:");
    census.counts[GUEST_USED_KIB] = number_after(report, "AnonPages:") + number_after(report, "SUnreclaim:") +
                                    number_after(report, "VmallocUsed:");
    count_host(vm, census.counts);
    return census;
}

static bool has_returned(struct vt_test_vm *vm, const struct census *before, struct census *after)
{
    *after = take_census(vm);
    for (size_t i = 0; i < HOLDINGS; i++) {
        if (after->counts[i] > before->counts[i] + holdings[i].slack)
            return false;
    }
    return true;
}

static bool has_killed_more(struct vt_test_process *killer, size_t count)
{
    return vt_test_has_ended(killer) || vt_test_count_text(vt_test_err(killer), "killed\n") > count;
}

/* Afterwards the witness, which has been there all along, still gets its frames to the screen. */
static void kill_clients(struct vt_stepper *witness, unsigned count)
{
    struct vt_test_process *killer =
        vt_session_spawn(witness->session, "%s die %u", vt_test_build_path("tests/desktop/client"), count);
    for (size_t i = 0; i < count; i++)
        VT_TEST_WAIT_UNTIL(has_killed_more(killer, i));
    vt_test_assert_status(killer, 0);
    vt_stepper_advance(witness, 8);
}

static void killed_clients_leak_nothing(void **state)
{
    struct vt_session *session = vt_session_start(name);
    struct vt_test_vm *vm = session->vm;
    vt_test_vm_run(vm, "mount -t debugfs debugfs /sys/kernel/debug");
    /* An X11 client, so that Xwayland stays. */
    struct vt_stepper witness = vt_stepper_start(session, "x11", false);
    size_t processes = vt_test_descendants(vm->host_pid, NULL, 0);

    kill_clients(&witness, FIRST_KILLS);
    VT_TEST_WAIT_UNTIL(vt_test_descendants(vm->host_pid, NULL, 0) <= processes);
    const struct census before = take_census(vm);

    kill_clients(&witness, KILLS);
    VT_TEST_WAIT_UNTIL(vt_test_descendants(vm->host_pid, NULL, 0) <= processes);
    struct census after;
    bool is_clean = VT_TEST_HOLDS_WITHIN(VT_TEST_TIMEOUT, has_returned(vm, &before, &after));
    for (size_t i = 0; i < HOLDINGS; i++)
        print_message("%-30s %9ld, then %9ld\n", holdings[i].name, before.counts[i], after.counts[i]);
    assert_true(is_clean);

    vt_stepper_kill(&witness);
    vt_program_start(session, VT_VKCUBE_WAYLAND);
    vt_session_stop(session);
}

int main(int argc, char **argv)
{
    assert_int_equal(argc, 2);
    name = argv[1];
    const struct CMUnitTest cases[] = {cmocka_unit_test(killed_clients_leak_nothing)};
    return cmocka_run_group_tests(cases, NULL, NULL);
}
