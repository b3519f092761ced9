/* Starts the supervisor's children, each as a fresh run of this program that confines itself. */
#pragma once

#include <sys/resource.h>
#include <sys/types.h>

#include "host/sandbox/layers.h"
#include "host/sandbox/sandbox.h"
#include "host/supervisor/cli/options.h"
#include "host/supervisor/launch/arguments.h"
#include "host/supervisor/launch/job.h"
#include "host/supervisor/system/scratch.h"
#include "host/supervisor/system/signals.h"

/* What all children have in common. */
struct vt_spawner {
    const struct vt_config *config;
    struct vt_arguments arguments;
    struct vt_signals signals;
    struct rlimit original_file_limit; /* for COMMAND */
    struct vt_scratch scratch;
    struct vt_sandbox sandbox;
    struct vt_layer_switches layer_switches;
    int udmabuf;                 /* or -1 */
    char shader_cache[PATH_MAX]; /* or empty */
};

/* Failure has logged one line, and still needs vt_spawner_fini. */
bool vt_spawner_init(struct vt_spawner *spawner, const struct vt_options *options);
void vt_spawner_fini(struct vt_spawner *spawner);

/* Returns the pid of a child that dies with the supervisor, or -1. */
pid_t vt_spawn(const struct vt_spawner *spawner, const struct vt_job *job, struct vt_error *error);

struct vt_ending {
    char text[64];
};

/* Puts a wait status into words, as in "was killed by signal 11 (Segmentation fault)". */
struct vt_ending vt_describe_ending(int status);
