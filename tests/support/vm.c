/* Drives a guest: commands through vm_agent.sh, and the machine through QMP. */
#include "tests/support/vm.h"

#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <unistd.h>

#include "tests/support/servers.h"

/* An emulated CPU is many times slower than the host's. */
#define GUEST_TIMEOUT (5 * VT_TEST_TIMEOUT)

struct job {
    struct vt_test_process process;
    struct vt_test_vm *vm;
    unsigned boot;
    const char *stem;
    const char *status_path;
};

static void send_text(struct vt_test_vm *vm, int fd, const char *text)
{
    if (send(fd, text, strlen(text), MSG_NOSIGNAL) != (ssize_t)strlen(text)) {
        vt_test_show(vm->process);
        VT_TEST_FAIL("the VM is gone");
    }
}

static const char *read_qmp_line(struct vt_test_vm *vm)
{
    static char line[1 << 16];
    for (size_t length = 0; length < sizeof(line) && read(vm->qmp, &line[length], 1) == 1; length++) {
        if (line[length] == '\n')
            return vt_test_format("%.*s", (int)length, line);
    }
    vt_test_show(vm->process);
    VT_TEST_FAIL("QEMU did not answer");
}

const char *vt_test_vm_qmp(struct vt_test_vm *vm, const char *command, const char *arguments)
{
    send_text(
        vm, vm->qmp,
        vt_test_format("{\"execute\": \"%s\", \"arguments\": %s}\n", command, arguments ? arguments : "{}"));
    for (;;) {
        const char *line = read_qmp_line(vm);
        if (strstr(line, "{\"return\"") == line)
            return line;
        if (strstr(line, "{\"error\"") == line)
            VT_TEST_FAIL("QMP's %s failed: %s", command, line);
    }
}

void vt_test_vm_measure_dirty_rate(struct vt_test_vm *vm)
{
    vt_test_vm_qmp(vm, "calc-dirty-rate", "{\"calc-time\": 1, \"mode\": \"dirty-bitmap\"}");
    VT_TEST_WAIT_UNTIL(strstr(vt_test_vm_qmp(vm, "query-dirty-rate", NULL), "\"measured\""));
}

static bool has_booted(struct vt_test_vm *vm)
{
    return vt_test_count_text(vt_test_out(vm->process), "agent ready\n") >= vm->boots;
}

void vt_test_vm_await_boot(struct vt_test_vm *vm)
{
    vm->boots++;
    (void)VT_TEST_HOLDS_WITHIN(GUEST_TIMEOUT, has_booted(vm) || vt_test_has_ended(vm->process));
    if (!has_booted(vm)) {
        vt_test_stop(vm->process);
        vt_test_show(vm->process);
        VT_TEST_FAIL("the guest did not boot");
    }
}

const char *const *vt_test_vm_launcher(void)
{
    return vt_test_join(VT_ARGS(vt_test_source_path("qemu/run"), "--prebuilt", vt_test_build_path(".")),
                        VT_ARGS("--host-program", vt_test_host_program(), "--icd", vt_test_icd_manifest()));
}

struct vt_test_vm *vt_test_vm_start(const char *manifest, const char *const *options, const char *const *env)
{
    struct vt_test_vm *vm = vt_test_alloc(sizeof(*vm));
    vm->share = vt_test_temp_dir();
    const char *qmp_path = vt_test_temp_path("qmp");
    const char *const *argv = vt_test_join(vt_test_join(vt_test_vm_launcher(), options),
                                           VT_ARGS("--share", vm->share, "--qmp", qmp_path, "--",
                                                   vt_test_source_path("tests/support/vm_agent.sh")));

    int input[2];
    assert_int_equal(socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, input), 0);
    vm->process = vt_test_start_with_input(argv, vt_test_join(vt_test_host_env(manifest), env), input[0]);
    close(input[0]);
    vm->commands = input[1];
    vt_test_vm_await_boot(vm);
    vm->host_pid = vt_test_find_descendant(vm->process->pid, "vitrine-host");
    vm->qemu_pid = vt_test_find_descendant(vm->process->pid, "qemu-system");

    vm->qmp = vt_test_connect(vm->process, qmp_path);
    struct timeval patience = {.tv_sec = VT_TEST_TIMEOUT};
    setsockopt(vm->qmp, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof(patience));
    vt_test_vm_qmp(vm, "qmp_capabilities", NULL);
    return vm;
}

void vt_test_vm_stop(struct vt_test_vm *vm)
{
    send_text(vm, vm->commands, "exit\n");
    vt_test_assert_status(vm->process, 0);
    close(vm->commands);
    close(vm->qmp);
}

void vt_test_vm_reset(struct vt_test_vm *vm)
{
    vt_test_vm_qmp(vm, "system_reset", NULL);
    vt_test_vm_await_boot(vm);
}

/* As PPM, since QEMU holds up its guest while it compresses a PNG. */
struct vt_test_image *vt_test_vm_screendump(struct vt_test_vm *vm, unsigned scanout)
{
    const char *path = vt_test_temp_path("screen.ppm");
    vt_test_vm_qmp(
        vm, "screendump",
        vt_test_format("{\"filename\": \"%s\", \"device\": \"vitrine\", \"head\": %u}", path, scanout));
    struct vt_test_image *image = vt_test_image_read_ppm(path);
    unlink(path);
    return image;
}

static bool reap_job(struct vt_test_process *process)
{
    struct job *job = (struct job *)process;
    if (access(job->status_path, F_OK) == 0) {
        process->status = (int)strtol(vt_test_read_file(job->status_path, NULL), NULL, 10);
        return true;
    }
    process->status = 128 + SIGKILL;
    return job->boot != job->vm->boots || vt_test_has_ended(job->vm->process);
}

static void signal_job(struct vt_test_process *process, int signal)
{
    struct job *job = (struct job *)process;
    send_text(job->vm, job->vm->commands, vt_test_format("signal %s %d\n", job->stem, signal));
}

static VT_PRINTF(2, 0) struct vt_test_process *spawn(struct vt_test_vm *vm, const char *format,
                                                     va_list arguments)
{
    const char *stem = vt_test_format("%s/.job%u", vm->share, vm->jobs++);
    struct job *job = vt_test_alloc(sizeof(*job));
    *job = (struct job){
        .process = {.name = vt_test_vformat(format, arguments),
                    .out.path = vt_test_format("%s.out", stem),
                    .err.path = vt_test_format("%s.err", stem),
                    .reap = reap_job,
                    .signal = signal_job},
        .vm = vm,
        .boot = vm->boots,
        .stem = stem,
        .status_path = vt_test_format("%s.status", stem),
    };
    vt_test_write_file(vt_test_format("%s.sh", stem), job->process.name);
    send_text(vm, vm->commands, vt_test_format("run %s\n", stem));
    return &job->process;
}

struct vt_test_process *vt_test_vm_spawn(struct vt_test_vm *vm, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    struct vt_test_process *process = spawn(vm, format, arguments);
    va_end(arguments);
    return process;
}

/* The cause of a failure in the guest is often in the host's log. */
static void wait_and_explain(struct vt_test_vm *vm, struct vt_test_process *process)
{
    if (!VT_TEST_HOLDS_WITHIN(GUEST_TIMEOUT, vt_test_has_ended(process)) || process->status != 0)
        vt_test_show(vm->process);
    vt_test_wait(process, 0);
}

const char *vt_test_vm_run(struct vt_test_vm *vm, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    struct vt_test_process *process = spawn(vm, format, arguments);
    va_end(arguments);
    wait_and_explain(vm, process);
    vt_test_assert_status(process, 0);
    return vt_test_out(process);
}

void vt_test_vm_run_cases(struct vt_test_vm *vm, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    struct vt_test_process *process = spawn(vm, format, arguments);
    va_end(arguments);
    wait_and_explain(vm, process);
    vt_test_adopt_cases(process, 0);
}
