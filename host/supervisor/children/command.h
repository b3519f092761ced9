/* The COMMAND of `vitrine-host -- COMMAND`. */
#pragma once

#include <limits.h>
#include <stdbool.h>
#include <sys/types.h>

#include "host/supervisor/children/spawn.h"

/* A colon-separated list: there is a manifest for each word size that is installed. */
struct vt_manifests {
    char list[PATH_MAX];
};

/* Finds the ICD that belongs to this program, built or installed. Returns false if there is none. */
bool vt_command_find_manifests(struct vt_manifests *manifests);

/* Returns its pid, or -1 after logging why not. Like a shell, the child exits with 127 if the program is not
 * found, and 126 if it cannot be run. */
pid_t vt_command_start(const struct vt_options *options, const struct vt_manifests *manifests,
                       const char *socket, const struct vt_spawner *spawner);
