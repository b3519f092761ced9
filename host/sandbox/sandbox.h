/* Confines a child of the supervisor to what its job needs. docs/internals/sandbox.md lists what that is. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "protocol/util/error.h"

enum vt_profile {
    VT_PROFILE_WORKER, /* and the probe */
    VT_PROFILE_DEVICE,
    VT_PROFILE_DISPLAY,
    VT_PROFILE_VIRGL,
    VT_PROFILE_VNC, /* while it starts; vt_sandbox_seal follows */
};

/* Sets of profiles. */
#define VT_FOR(profile) (1u << (profile))
#define VT_FOR_ALL 0x1fu
/* Those that load a GPU driver. */
#define VT_FOR_DRIVERS (VT_FOR(VT_PROFILE_WORKER) | VT_FOR(VT_PROFILE_DISPLAY) | VT_FOR(VT_PROFILE_VIRGL))

enum vt_access {
    VT_ACCESS_LIST,   /* the names in a folder, but no file's content */
    VT_ACCESS_READ,   /* a file, or all beneath a folder */
    VT_ACCESS_WRITE,  /* the same, and making, changing and removing plain files and folders */
    VT_ACCESS_CHANGE, /* reading and writing the files that are there */
    VT_ACCESS_DEVICE, /* reading, writing and ioctl */
};

struct vt_grant {
    char *path;
    enum vt_access access;
    unsigned profiles;
};

/* The supervisor works this out once, and each child applies its part. */
struct vt_sandbox {
    bool has_seccomp;
    int landlock_abi; /* 0 if the kernel has no Landlock */
    bool incomplete;  /* a grant was lost for lack of memory */
    struct vt_grant *grants;
    size_t grant_count;
};

/* Asks the kernel what it has, and finds the drivers and layers that the environment leads to. Only with
 * `monitors` may the display process open the nodes that drive them. */
void vt_sandbox_init(struct vt_sandbox *sandbox, bool monitors);
void vt_sandbox_fini(struct vt_sandbox *sandbox);

/* `path` is copied. One that does not exist when a child starts grants nothing. */
void vt_sandbox_grant(struct vt_sandbox *sandbox, unsigned profiles, enum vt_access access, const char *path);

/* Whether the kernel has the mechanism. The error names the consequence too. */
bool vt_sandbox_has_seccomp(const struct vt_sandbox *sandbox, struct vt_error *error);
bool vt_sandbox_has_landlock(const struct vt_sandbox *sandbox, struct vt_error *error);

/* Confines the calling process for good, with all that the kernel has. Call it before starting any thread.
 * After a failure, which it logs, the process must exit. */
bool vt_sandbox_enter(const struct vt_sandbox *sandbox, enum vt_profile profile);
/* Takes from every thread of a process in VT_PROFILE_VNC what only its start needed, which is files.
 * Failure is as above. */
bool vt_sandbox_seal(const struct vt_sandbox *sandbox);
