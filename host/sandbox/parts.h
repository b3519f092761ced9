/* What the files of the sandbox offer each other. */
#pragma once

#include "host/sandbox/sandbox.h"

/* grants.c */
void vt_sandbox_grant_system(struct vt_sandbox *sandbox, bool monitors);

/* drivers.c */
void vt_sandbox_grant_drivers(struct vt_sandbox *sandbox);

/* landlock.c and seccomp.c. */
int vt_landlock_abi(void);
bool vt_landlock_apply(const struct vt_sandbox *sandbox, enum vt_profile profile, struct vt_error *error);
bool vt_seccomp_is_available(void);
bool vt_seccomp_apply(enum vt_profile profile, struct vt_error *error);
bool vt_seccomp_seal(struct vt_error *error);
