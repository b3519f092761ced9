/* Forks the supervisor's children, and confines each before it runs its job. */
#pragma once

#include <sys/types.h>

#include "host/sandbox/layers.h"
#include "host/sandbox/sandbox.h"
#include "host/supervisor/cli/options.h"
#include "host/supervisor/system/scratch.h"
#include "host/supervisor/system/signals.h"

#define VT_MAX_CHILD_FDS 8

/* What all children have in common. */
struct vt_spawner {
    const struct vt_config *config;
    struct vt_signals signals;
    struct vt_scratch scratch;
    struct vt_sandbox sandbox;
    struct vt_layer_switches layer_switches;
    int udmabuf;                 /* or -1 */
    char shader_cache[PATH_MAX]; /* or empty */
};

/* Failure has logged one line, and still needs vt_spawner_fini. */
bool vt_spawner_init(struct vt_spawner *spawner, const struct vt_options *options);
void vt_spawner_fini(struct vt_spawner *spawner);

struct vt_job {
    const char *role; /* the process is named "vitrine-ROLE" */
    uint64_t number;  /* follows the role in log lines, unless 0 */
    enum vt_profile profile;
    void (*prepare)(void *data); /* or NULL; runs before confinement, with the user's environment */
    int (*run)(void *data);      /* returns the exit status */
    void *data;
    size_t fd_count;
    int fds[VT_MAX_CHILD_FDS]; /* all that it inherits beside standard error; -1 is skipped */
};

/* Returns the pid of a child that dies with the supervisor, or -1. */
pid_t vt_spawn(const struct vt_spawner *spawner, const struct vt_job *job, struct vt_error *error);

struct vt_ending {
    char text[64];
};

/* Puts a wait status into words, as in "was killed by signal 11 (Segmentation fault)". */
struct vt_ending vt_describe_ending(int status);
