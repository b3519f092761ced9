/* What the files of the sandbox offer each other. */
#pragma once

#include "host/sandbox/sandbox.h"

/* grants.c */
void vt_sandbox_grant_system(struct vt_sandbox *sandbox, bool monitors);

/* manifests.c */
void vt_sandbox_grant_drivers(struct vt_sandbox *sandbox);

/* landlock.c and seccomp.c. Applying returns 0 or an errno. */
int vt_landlock_abi(void);
int vt_landlock_apply(const struct vt_sandbox *sandbox, enum vt_profile profile);
bool vt_seccomp_is_available(void);
int vt_seccomp_apply(enum vt_profile profile);
