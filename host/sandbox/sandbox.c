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

const char *vt_sandbox_seccomp_problem(const struct vt_sandbox *sandbox)
{
    if (sandbox->has_seccomp)
        return NULL;
    return "seccomp filters are not available, so a compromised worker could use the network and any system "
           "call; use a kernel with CONFIG_SECCOMP_FILTER, and let a container call seccomp()";
}

const char *vt_sandbox_landlock_problem(const struct vt_sandbox *sandbox)
{
    if (sandbox->landlock_abi)
        return NULL;
    return "Landlock is not available, so a compromised worker could open this user's files; use Linux 5.13 "
           "or "
           "later with landlock in its lsm= list, and let a container call landlock_*()";
}

static int drop_privileges(void)
{
    struct __user_cap_header_struct header = {.version = _LINUX_CAPABILITY_VERSION_3};
    struct __user_cap_data_struct none[_LINUX_CAPABILITY_U32S_3] = {{0}};
    if (prctl(PR_SET_NO_NEW_PRIVS, 1L, 0L, 0L, 0L) || syscall(SYS_capset, &header, none))
        return errno;
    return 0;
}

static bool check_step(const char *step, int error)
{
    if (error)
        vt_log("cannot %s (%s); --no-sandbox runs without, for debugging", step, strerror(error));
    return !error;
}

bool vt_sandbox_enter(const struct vt_sandbox *sandbox, enum vt_profile profile)
{
    /* seccomp comes last, since it forbids the calls that the other steps make. */
    return check_step("list the sandbox's files", sandbox->incomplete ? ENOMEM : 0) &&
           check_step("drop privileges", drop_privileges()) &&
           check_step("apply Landlock", sandbox->landlock_abi ? vt_landlock_apply(sandbox, profile) : 0) &&
           check_step("apply seccomp", sandbox->has_seccomp ? vt_seccomp_apply(profile) : 0);
}
