/* Tries each prerequisite of the host, and names the remedy for each that fails. */
#include "host/supervisor/check.h"

#include <fcntl.h>
#include <spawn.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/utsname.h>
#include <sys/wait.h>
#include <unistd.h>

#include "host/common/paths.h"
#include "host/driver/udmabuf.h"
#include "host/supervisor/children/command.h"
#include "host/supervisor/children/probe.h"
#include "host/supervisor/system/hardware.h"
#include "host/supervisor/system/huge_pages.h"
#include "protocol/util/util.h"

/* The oldest that is known to take the device without KVM. 7.2 does not. */
#define QEMU_WITHOUT_KVM 10

static void print_line(enum vt_verdict verdict, const char *subject, const char *format, va_list args)
{
    static const char *const words[] = {[VT_VERDICT_PASS] = "ok",
                                        [VT_VERDICT_NOTE] = "note",
                                        [VT_VERDICT_WARN] = "WARN",
                                        [VT_VERDICT_FAIL] = "FAIL"};
    printf("%-5s %-14s ", words[verdict], subject);
    vprintf(format, args);
    putchar('\n');
}

void vt_check_print(enum vt_verdict verdict, const char *subject, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    print_line(verdict, subject, format, args);
    va_end(args);
}

static VT_PRINTF(4, 5) void report(int *failures, enum vt_verdict verdict, const char *subject,
                                   const char *format, ...)
{
    *failures += verdict == VT_VERDICT_FAIL;
    va_list args;
    va_start(args, format);
    print_line(verdict, subject, format, args);
    va_end(args);
}

static void check_driver(int *failures, const struct vt_config *config, const struct vt_probe *probe)
{
    if (!probe->has_gpu) {
        report(failures, VT_VERDICT_FAIL, "driver", "%s", probe->problem);
        report(failures, VT_VERDICT_NOTE, "memory import", "not tried without a driver");
        return;
    }
    report(failures, VT_VERDICT_PASS, "driver", "%s, Vulkan %u.%u.%u", probe->gpu.name,
           VK_API_VERSION_MAJOR(probe->api_version), VK_API_VERSION_MINOR(probe->api_version),
           VK_API_VERSION_PATCH(probe->api_version));
    struct vt_error error;
    if (!vt_hardware_check_use(config, probe, &error))
        report(failures, VT_VERDICT_WARN, "driver", "%s", error.text);
    if (!vt_hardware_check_modeset(probe, &error))
        report(failures, VT_VERDICT_WARN, "driver", "%s", error.text);
    if (probe->import == VT_IMPORT_NONE)
        report(failures, VT_VERDICT_FAIL, "memory import", "%s", probe->problem);
    else
        report(failures, VT_VERDICT_PASS, "memory import",
               probe->import == VT_IMPORT_UDMABUF ? "udmabuf" : "host-pointer");
    if (probe->import == VT_IMPORT_UDMABUF && !vt_udmabuf_check_limits(&error))
        report(failures, VT_VERDICT_WARN, "memory import", "%s", error.text);
}

static void check_sandbox(int *failures, const struct vt_spawner *spawner)
{
    const struct vt_sandbox *sandbox = &spawner->sandbox;
    if (!spawner->config->sandbox) {
        report(failures, VT_VERDICT_NOTE, "sandbox",
               "turned off by --no-sandbox; leave that out for a guest you do not trust");
        return;
    }
    struct vt_error error;
    bool has_seccomp = vt_sandbox_has_seccomp(sandbox, &error);
    if (!has_seccomp)
        report(failures, VT_VERDICT_FAIL, "sandbox", "%s", error.text);
    if (!vt_sandbox_has_landlock(sandbox, &error))
        report(failures, VT_VERDICT_FAIL, "sandbox", "%s", error.text);
    else if (has_seccomp)
        report(failures, VT_VERDICT_PASS, "sandbox", "no_new_privs, seccomp and Landlock (ABI %d)",
               sandbox->landlock_abi);
}

/* Runs `argv`, and keeps the first line of its output that contains `part`. Returns false without one. */
static bool find_in_output(char *const *argv, const char *part, char *line, int size)
{
    int ends[2];
    if (pipe2(ends, O_CLOEXEC))
        return false;
    pid_t pid;
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, ends[1], STDOUT_FILENO);
    posix_spawn_file_actions_addopen(&actions, STDERR_FILENO, "/dev/null", O_WRONLY, 0);
    bool started = !posix_spawnp(&pid, argv[0], &actions, NULL, argv, environ);
    posix_spawn_file_actions_destroy(&actions);
    close(ends[1]);

    bool found = false;
    FILE *output = fdopen(ends[0], "r");
    while (output && !found && fgets(line, size, output))
        found = strstr(line, part) != NULL;
    if (output)
        fclose(output);
    else
        close(ends[0]);
    if (started)
        waitpid(pid, NULL, 0);
    return found;
}

/* On x86, /dev/kvm can exist where the CPU cannot run a guest. */
static bool has_kvm(void)
{
    if (access("/dev/kvm", R_OK | W_OK))
        return false;
    FILE *cpus = fopen("/proc/cpuinfo", "re");
    char *line = NULL;
    size_t size = 0;
    bool capable = true;
    while (cpus && getline(&line, &size, cpus) > 0) {
        if (!strncmp(line, "flags", 5)) {
            capable = strstr(line, " vmx") || strstr(line, " svm");
            break;
        }
    }
    free(line);
    if (cpus)
        fclose(cpus);
    return capable;
}

struct qemu {
    const char *program; /* NULL if there is none */
    char version[64];
    bool has_device;
};

/* Leaves `qemu` alone unless `program` runs, and is the first that does or the first with the device. */
static void try_qemu(struct qemu *qemu, char *program)
{
    static const char lead[] = "QEMU emulator version ";
    char banner[256];
    char line[256];
    if (qemu->has_device ||
        !find_in_output((char *[]){program, "--version", NULL}, lead, banner, sizeof(banner)))
        return;
    qemu->has_device = find_in_output((char *[]){program, "-device", "help", NULL}, "\"vhost-user-gpu-pci\"",
                                      line, sizeof(line));
    if (qemu->program && !qemu->has_device)
        return;
    qemu->program = program;
    const char *number = strstr(banner, lead) + strlen(lead);
    snprintf(qemu->version, sizeof(qemu->version), "%.*s", (int)strcspn(number, " \n"), number);
}

static void check_qemu(int *failures, enum vt_verdict if_missing)
{
    char usual[PATH_MAX];
    struct utsname system;
    vt_path_format(usual, "qemu-system-%s", uname(&system) ? "x86_64" : system.machine);
    struct qemu qemu = {0};
    try_qemu(&qemu, usual);
    try_qemu(&qemu, "qemu-kvm");
    try_qemu(&qemu, "/usr/libexec/qemu-kvm"); /* Red Hat's */

    bool kvm = has_kvm();
    if (!qemu.program)
        report(failures, if_missing, "QEMU",
               "neither %s nor qemu-kvm runs; install QEMU (qemu-system) to serve a VM", usual);
    else if (!qemu.has_device)
        report(failures, if_missing, "QEMU",
               "%s (%s) has no vhost-user-gpu-pci device; install its modules (on Debian, "
               "qemu-system-common), or a QEMU that is built with it",
               qemu.version, qemu.program);
    else if (!kvm && strtol(qemu.version, NULL, 10) < QEMU_WITHOUT_KVM)
        report(failures, if_missing, "QEMU",
               "%s needs KVM for this device, and KVM is not usable; join the group kvm, or install QEMU %d "
               "(on Debian 12, from bookworm-backports)",
               qemu.version, QEMU_WITHOUT_KVM);
    else
        report(failures, VT_VERDICT_PASS, "QEMU", "%s, %s (%s)", qemu.version,
               kvm ? "with KVM" : "without KVM, so guests are emulated", qemu.program);
}

static void check_huge_pages(int *failures)
{
    struct vt_error error;
    if (vt_huge_pages_check_transparent(&error))
        report(failures, VT_VERDICT_PASS, "huge pages", "guest RAM can have transparent ones");
    else
        report(failures, VT_VERDICT_NOTE, "huge pages", "%s", error.text);
    if (!vt_huge_pages_check_reserved(&error))
        report(failures, VT_VERDICT_NOTE, "huge pages", "%s", error.text);
}

static void check_manifest(int *failures, enum vt_verdict if_missing)
{
    struct vt_manifests manifests;
    if (vt_command_find_manifests(&manifests))
        report(failures, VT_VERDICT_PASS, "local ICD", "%s", manifests.list);
    else
        report(failures, if_missing, "local ICD", "not found; install vitrine-guest to run -- COMMAND");
}

static int check_all(const struct vt_options *options, const struct vt_spawner *spawner)
{
    struct vt_findings findings;
    int signal = vt_probe_gpus(spawner, &findings);
    if (signal)
        return 128 + signal;

    int failures = 0;
    bool local_only = !options->config.serves_vm && (options->local_path || options->command);
    for (uint32_t i = 0; i <= findings.further_count; i++)
        check_driver(&failures, &options->config, &findings.gpus[i]);
    check_sandbox(&failures, spawner);
    check_qemu(&failures, local_only ? VT_VERDICT_NOTE : VT_VERDICT_FAIL);
    if (!local_only)
        check_huge_pages(&failures);
    check_manifest(&failures, options->command ? VT_VERDICT_FAIL : VT_VERDICT_NOTE);
    return failures ? EXIT_FAILURE : EXIT_SUCCESS;
}

int vt_check(const struct vt_options *options)
{
    struct vt_spawner spawner;
    int status = vt_spawner_init(&spawner, options) ? check_all(options, &spawner) : EXIT_FAILURE;
    vt_spawner_fini(&spawner);
    return status;
}
