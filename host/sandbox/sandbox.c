/* Keeps the sandbox's grants, and applies its mechanisms in order. */
#include "host/sandbox/sandbox.h"

#include <errno.h>
#include <linux/capability.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "host/common/log.h"
#include "host/sandbox/parts.h"

void vt_sandbox_init(struct vt_sandbox *sandbox, bool monitors)
{
    *sandbox = (struct vt_sandbox){
        .has_seccomp = vt_seccomp_is_available(),
        .landlock_abi = vt_landlock_abi(),
    };
    vt_sandbox_grant_system(sandbox, monitors);
    vt_sandbox_grant_drivers(sandbox);
}

void vt_sandbox_fini(struct vt_sandbox *sandbox)
{
    for (size_t i = 0; i < sandbox->grant_count; i++)
        free(sandbox->grants[i].path);
    free(sandbox->grants);
    *sandbox = (struct vt_sandbox){0};
}

void vt_sandbox_grant(struct vt_sandbox *sandbox, unsigned profiles, enum vt_access access, const char *path)
{
    struct vt_grant *grants = reallocarray(sandbox->grants, sandbox->grant_count + 1, sizeof(*grants));
    char *copy = grants ? strdup(path) : NULL;
    if (grants)
        sandbox->grants = grants;
    if (copy)
        grants[sandbox->grant_count++] = (struct vt_grant){copy, access, profiles};
    else
        sandbox->incomplete = true;
}

bool vt_sandbox_has_seccomp(const struct vt_sandbox *sandbox, struct vt_error *error)
{
    if (sandbox->has_seccomp)
        return true;
    return vt_fail(
        error, ENOSYS,
        "seccomp filters are not available, so a compromised worker could use the network and any "
        "system call; use a kernel with CONFIG_SECCOMP_FILTER, and let a container call seccomp()");
}

bool vt_sandbox_has_landlock(const struct vt_sandbox *sandbox, struct vt_error *error)
{
    if (sandbox->landlock_abi)
        return true;
    return vt_fail(
        error, ENOSYS,
        "Landlock is not available, so a compromised worker could open this user's files; use "
        "Linux 5.13 or later with landlock in its lsm= list, and let a container call landlock_*()");
}

static bool drop_privileges(struct vt_error *error)
{
    struct __user_cap_header_struct header = {.version = _LINUX_CAPABILITY_VERSION_3};
    struct __user_cap_data_struct none[_LINUX_CAPABILITY_U32S_3] = {{0}};
    if (prctl(PR_SET_NO_NEW_PRIVS, 1L, 0L, 0L, 0L) || syscall(SYS_capset, &header, none))
        return vt_fail_errno(error);
    return true;
}

static bool give_up(const char *step, const char *cause)
{
    vt_log("cannot %s (%s); --no-sandbox runs without, for debugging", step, cause);
    return false;
}

bool vt_sandbox_enter(const struct vt_sandbox *sandbox, enum vt_profile profile)
{
    struct vt_error error;
    if (sandbox->incomplete)
        return give_up("list the sandbox's files", strerror(ENOMEM));
    if (!drop_privileges(&error))
        return give_up("drop privileges", error.text);
    if (sandbox->landlock_abi && !vt_landlock_apply(sandbox, profile, &error))
        return give_up("apply Landlock", error.text);
    /* seccomp comes last, since it forbids the calls that the other steps make. */
    if (sandbox->has_seccomp && !vt_seccomp_apply(profile, &error))
        return give_up("apply seccomp", error.text);
    return true;
}

bool vt_sandbox_seal(const struct vt_sandbox *sandbox)
{
    struct vt_error error;
    if (sandbox->has_seccomp && !vt_seccomp_seal(&error))
        return give_up("apply seccomp", error.text);
    return true;
}
