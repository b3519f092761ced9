/* The private temporary folder of one vitrine-host, for COMMAND's socket and the shader cache. */
#pragma once

#include <limits.h>
#include <stdbool.h>

struct vt_scratch {
    char path[PATH_MAX]; /* empty if there is none */
    int lock;
};

/* Also removes the folders that this user's killed hosts have left. Fails if no folder can be made. */
bool vt_scratch_init(struct vt_scratch *scratch);
/* Removes it with all that it holds. No child may be alive. */
void vt_scratch_fini(struct vt_scratch *scratch);
