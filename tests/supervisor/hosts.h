/* Looking at a running vitrine-host from outside, for the supervisor's tests and the security tests. */
#pragma once

#include "tests/support/servers.h"

#define VT_MAX_TREE 64

/* The command line of vitrine-host with `flags`, which may be NULL. */
const char *const *vt_host_argv(const char *const *flags);
/* Starts it on lavapipe with no desktop, and waits for nothing. `env` may be NULL. */
struct vt_test_process *vt_host_launch(const char *const *flags, const char *const *env);

/* An environment with lavapipe and a second driver, which commits a `fault` of faulty.c in one process. */
const char *const *vt_host_faulty_env(const char *fault, const char *process);

/* Fails the case unless it ends with `status` and has printed one line of its log, which holds `text`. */
void vt_host_assert_refusal(struct vt_test_process *host, int status, const char *text);

bool vt_path_exists(const char *path);
size_t vt_count_entries(const char *folder);

struct vt_tree {
    size_t count;
    pid_t pids[VT_MAX_TREE];
};

/* The host's children whose names begin with `name`, as in "vitrine-worker", or "" for all. */
struct vt_tree vt_host_children(const struct vt_test_process *host, const char *name);
/* Waits until there is exactly one of that name, and it is not `other_than`. */
pid_t vt_host_await_only(const struct vt_test_process *host, const char *name, pid_t other_than);
/* Whether none of them is alive. */
bool vt_tree_is_gone(const struct vt_tree *tree);

/* The number after "`key`:" in /proc/PID/status, read in `base`. */
uint64_t vt_process_status(pid_t pid, const char *key, int base);
/* The text of /proc/PID/`name`, whose size the kernel does not tell beforehand. Empty once it has gone. */
const char *vt_process_file(pid_t pid, const char *name);
