/* Child processes, temporary files and waiting, for every test.
 *
 * A helper that cannot do its job fails the running cmocka case, so call these from the test's own thread.
 * Strings and structures that they return live until the program ends, and are never freed by the caller.
 * However the program ends, every process started here is stopped and the temporary folder is removed. */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>

/* cmocka 1.1 lacks what replaces the macros that 2.0 deprecates, and 2.0 takes a common word. */
#define CMOCKA_DISABLE_DEPRECATION_WARNINGS
#include <cmocka.h>
#undef stop

#include "protocol/util/util.h"

/* Seconds after which something that should happen at once counts as hung, even on a loaded machine. */
#define VT_TEST_TIMEOUT 120

/* A list of strings that ends in NULL, for arguments and environments. */
#define VT_ARGS(...) ((const char *const[]){__VA_ARGS__, NULL})

/* Polls until `condition` holds. The first gives false after `seconds`; the second fails the case. */
#define VT_TEST_HOLDS_WITHIN(seconds, condition)                                                             \
    ({                                                                                                       \
        struct vt_test_poll poll_ = vt_test_poll_begin(seconds);                                             \
        bool holds_ = (condition);                                                                           \
        while (!holds_ && vt_test_poll_sleep(&poll_))                                                        \
            holds_ = (condition);                                                                            \
        holds_;                                                                                              \
    })
#define VT_TEST_WAIT_UNTIL(condition)                                                                        \
    do {                                                                                                     \
        if (!VT_TEST_HOLDS_WITHIN(VT_TEST_TIMEOUT, condition))                                               \
            VT_TEST_FAIL("timed out waiting for %s", #condition);                                            \
    } while (0)

/* Like fail_msg(), but the compiler knows that it does not return. */
#define VT_TEST_FAIL(...) vt_test_fail(__FILE__, __LINE__, __VA_ARGS__)
_Noreturn void vt_test_fail(const char *file, int line, const char *format, ...) VT_PRINTF(3, 4);

struct vt_test_poll {
    uint64_t deadline;
    uint64_t pause;
};
struct vt_test_poll vt_test_poll_begin(double seconds);
bool vt_test_poll_sleep(struct vt_test_poll *poll);

/* Zeroed memory that lives until the program ends. */
void *vt_test_alloc(size_t size);
const char *vt_test_format(const char *format, ...) VT_PRINTF(1, 2);
const char *vt_test_vformat(const char *format, va_list arguments) VT_PRINTF(1, 0);
/* One list after the other. Either may be NULL. */
const char *const *vt_test_join(const char *const *first, const char *const *second);
size_t vt_test_count_text(const char *text, const char *part);
/* Fails the case, showing `text`, unless `part` is in it. */
void vt_test_assert_contains(const char *text, const char *part);

/* Absolute paths, as in vt_test_build_path("guest/vitrine-info"). VT_TEST_ROOT stands for both
 * folders where it is set, as it is in the archive of tests/archive/. */
const char *vt_test_build_path(const char *relative);
const char *vt_test_source_path(const char *relative);
/* A path that ends in `name` and that no other call returns, short enough for a socket. Nothing is there. */
const char *vt_test_temp_path(const char *name);
/* A new, empty folder that only this user can enter. */
const char *vt_test_temp_dir(void);

/* The whole file with a NUL after it. `size` may be NULL. */
const char *vt_test_read_file(const char *path, size_t *size);
void vt_test_write_file(const char *path, const char *text);

size_t vt_test_count_fds(pid_t pid);
size_t vt_test_count_mappings(pid_t pid);
/* The live children of `pid`, their children and so on. Returns their number, and stores `capacity` at most.
 */
size_t vt_test_descendants(pid_t pid, pid_t *pids, size_t capacity);
/* The nearest of those whose name (/proc/PID/comm) begins with `name`, or 0. */
pid_t vt_test_find_descendant(pid_t pid, const char *name);
/* False once a process has ended, even if nobody has reaped it. */
bool vt_test_is_alive(pid_t pid);

struct vt_test_process {
    const char *name;
    pid_t pid;  /* also its process group; 0 for a command in a VM */
    int status; /* once it has ended: its exit status, or 128 plus the signal */
    bool ended;

    /* Private. */
    struct vt_test_capture {
        const char *path;
        char *text;
        size_t size;
    } out, err;
    bool (*reap)(struct vt_test_process *process);
    void (*signal)(struct vt_test_process *process, int signal);
};

/* Starts argv, found through PATH, with no input and its output captured. `env` changes the environment that
 * it inherits: "NAME=value" sets and "NAME" removes. `env` may be NULL. */
struct vt_test_process *vt_test_start(const char *const *argv, const char *const *env);
/* The same, reading its standard input from `input`, which stays the caller's. */
struct vt_test_process *vt_test_start_with_input(const char *const *argv, const char *const *env, int input);
/* Starts it and waits for its end, whatever the status. */
struct vt_test_process *vt_test_run(const char *const *argv, const char *const *env);

bool vt_test_has_ended(struct vt_test_process *process);
/* Returns the status. After `seconds`, stops the process and fails the case. */
int vt_test_wait(struct vt_test_process *process, double seconds);
/* Waits for its end, and fails the case, showing the output, if the status is another. */
void vt_test_assert_status(struct vt_test_process *process, int status);
/* Waits until `text` is in its standard output or error. Fails if the process ends without it. */
void vt_test_wait_for_text(struct vt_test_process *process, const char *text);
/* Signals the process alone, and not its group. */
void vt_test_signal(struct vt_test_process *process, int signal);
/* Sends SIGTERM, waits, kills what is left of its group, and returns the status. It may have ended already.
 */
int vt_test_stop(struct vt_test_process *process);

/* What it has written so far. Valid until the next call about the same process. */
const char *vt_test_out(struct vt_test_process *process);
const char *vt_test_err(struct vt_test_process *process);
/* Prints both, for a failure's sake. */
void vt_test_show(struct vt_test_process *process);
/* Waits for a cmocka program, makes its cases count among this program's, and fails if any of them did. */
void vt_test_adopt_cases(struct vt_test_process *process, double seconds);

/* Applies `env`, in the form above, to this process. */
void vt_test_set_env(const char *const *env);
