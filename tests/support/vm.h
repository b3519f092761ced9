/* A guest, booted once through qemu/run, that runs any number of commands, several at a time.
 *
 * It sees the host's files as they were when it first read them, and its own writes stay in its RAM, except
 * in `share`. Its commands run as root, with the loader pointed at the ICD under test. */
#pragma once

#include "tests/support/image.h"
#include "tests/support/process.h"

struct vt_test_vm {
    struct vt_test_process *process; /* qemu/run; vt_test_err() of it holds vitrine-host's log */
    const char *share;               /* a folder that host and guest both write, at the same path */
    pid_t host_pid;                  /* vitrine-host's supervisor */
    pid_t qemu_pid;

    /* Private. */
    int commands;
    int qmp;
    unsigned boots;
    unsigned jobs;
};

/* The command line of qemu/run for the build under test, to which a test adds options and a command. */
const char *const *vt_test_vm_launcher(void);

/* Boots with `options` of qemu/run or vitrine-host, on the host driver of `manifest`, and waits until the
 * guest takes commands. `env` is for qemu/run and so for vitrine-host. Each argument may be NULL. */
struct vt_test_vm *vt_test_vm_start(const char *manifest, const char *const *options, const char *const *env);
/* Powers the guest off, and fails the case unless qemu/run ends well. */
void vt_test_vm_stop(struct vt_test_vm *vm);

/* Starts a shell command in the guest. The result works with every function of process.h, and a signal goes
 * to the command's whole process group. */
struct vt_test_process *vt_test_vm_spawn(struct vt_test_vm *vm, const char *format, ...) VT_PRINTF(2, 3);
/* The same, but it waits, and fails the case unless the status is 0. Returns the standard output. */
const char *vt_test_vm_run(struct vt_test_vm *vm, const char *format, ...) VT_PRINTF(2, 3);
/* Runs a cmocka program in the guest. Its cases count in the totals, and their failure fails this case. */
void vt_test_vm_run_cases(struct vt_test_vm *vm, const char *format, ...) VT_PRINTF(2, 3);

/* Sends a QMP command, as in ("stop", NULL), and returns the reply's line. `arguments` is a JSON object. An
 * error fails the case. */
const char *vt_test_vm_qmp(struct vt_test_vm *vm, const char *command, const char *arguments);
/* Has QEMU log dirty pages for a second, which it tells every vhost-user backend. */
void vt_test_vm_measure_dirty_rate(struct vt_test_vm *vm);
/* What QEMU's console shows for one of Vitrine's scanouts. */
struct vt_test_image *vt_test_vm_screendump(struct vt_test_vm *vm, unsigned scanout);
/* system_reset, and then waits until the guest takes commands again. Needs the option --allow-reboot.
 * Commands that were running end with status 137. */
void vt_test_vm_reset(struct vt_test_vm *vm);
/* The second half of that, for a test that resets the guest by itself. */
void vt_test_vm_await_boot(struct vt_test_vm *vm);
