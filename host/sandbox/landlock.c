/* Turns the sandbox's grants into a Landlock domain. */
#include <fcntl.h>
#include <linux/landlock.h>
#include <stdint.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "host/sandbox/parts.h"

/* The running kernel may be newer than the headers, so what came after Landlock's first ABI is spelt here. */
#define FS_ABI_1 ((UINT64_C(1) << 13) - 1)
#define FS_REFER (UINT64_C(1) << 13)
#define FS_TRUNCATE (UINT64_C(1) << 14)
#define FS_IOCTL_DEV (UINT64_C(1) << 15)
#define NET_BIND_TCP UINT64_C(1)
#define NET_CONNECT_TCP UINT64_C(2)
#define SCOPE_ABSTRACT_SOCKET UINT64_C(1)
#define SCOPE_SIGNAL UINT64_C(2)

struct ruleset {
    uint64_t handled_fs;
    uint64_t handled_net;
    uint64_t scoped;
};

#define FS_READ (LANDLOCK_ACCESS_FS_READ_FILE | LANDLOCK_ACCESS_FS_READ_DIR)
/* The kernel refuses the other rights on anything but a folder. */
#define FS_FILE_RIGHTS                                                                                       \
    (LANDLOCK_ACCESS_FS_READ_FILE | LANDLOCK_ACCESS_FS_WRITE_FILE | FS_TRUNCATE | FS_IOCTL_DEV)

/* Nothing may be executed. Loading a library takes only the right to read it. */
static const uint64_t rights[] = {
    [VT_ACCESS_LIST] = LANDLOCK_ACCESS_FS_READ_DIR,
    [VT_ACCESS_READ] = FS_READ,
    [VT_ACCESS_WRITE] = FS_READ | LANDLOCK_ACCESS_FS_WRITE_FILE | LANDLOCK_ACCESS_FS_MAKE_REG |
                        LANDLOCK_ACCESS_FS_MAKE_DIR | LANDLOCK_ACCESS_FS_REMOVE_FILE |
                        LANDLOCK_ACCESS_FS_REMOVE_DIR | FS_REFER | FS_TRUNCATE,
    [VT_ACCESS_CHANGE] = FS_READ | LANDLOCK_ACCESS_FS_WRITE_FILE | FS_TRUNCATE,
    [VT_ACCESS_DEVICE] = FS_READ | LANDLOCK_ACCESS_FS_WRITE_FILE | FS_IOCTL_DEV,
};

int vt_landlock_abi(void)
{
    long abi = syscall(SYS_landlock_create_ruleset, NULL, 0L, LANDLOCK_CREATE_RULESET_VERSION);
    return abi > 0 ? (int)abi : 0;
}

static struct ruleset describe_ruleset(int abi)
{
    struct ruleset ruleset = {.handled_fs = FS_ABI_1};
    if (abi >= 2)
        ruleset.handled_fs |= FS_REFER;
    if (abi >= 3)
        ruleset.handled_fs |= FS_TRUNCATE;
    if (abi >= 4)
        ruleset.handled_net = NET_BIND_TCP | NET_CONNECT_TCP;
    if (abi >= 5)
        ruleset.handled_fs |= FS_IOCTL_DEV;
    if (abi >= 6)
        ruleset.scoped = SCOPE_SIGNAL | SCOPE_ABSTRACT_SOCKET;
    return ruleset;
}

static void add_grant(int ruleset, uint64_t handled, const struct vt_grant *grant)
{
    int fd = open(grant->path, O_PATH | O_CLOEXEC);
    if (fd < 0)
        return;
    struct stat status;
    struct landlock_path_beneath_attr rule = {.allowed_access = rights[grant->access] & handled,
                                              .parent_fd = fd};
    if (fstat(fd, &status) || !S_ISDIR(status.st_mode))
        rule.allowed_access &= FS_FILE_RIGHTS;
    /* A rule that the kernel refuses, as on a pipe, only makes the sandbox tighter. */
    syscall(SYS_landlock_add_rule, ruleset, LANDLOCK_RULE_PATH_BENEATH, &rule, 0);
    /* A rule is tied to an inode, and procfs makes a new one for a name that has left the kernel's cache. An
     * open descriptor keeps it there. */
    if (strncmp(grant->path, "/proc/", 6) != 0)
        close(fd);
}

bool vt_landlock_apply(const struct vt_sandbox *sandbox, enum vt_profile profile, struct vt_error *error)
{
    /* An older kernel accepts the longer structure while the fields that it does not know are zero. */
    const struct ruleset handled = describe_ruleset(sandbox->landlock_abi);
    int ruleset = (int)syscall(SYS_landlock_create_ruleset, &handled, sizeof(handled), 0);
    if (ruleset < 0)
        return vt_fail_errno(error);

    for (size_t i = 0; i < sandbox->grant_count; i++) {
        if (sandbox->grants[i].profiles & VT_FOR(profile))
            add_grant(ruleset, handled.handled_fs, &sandbox->grants[i]);
    }
    bool is_confined = !syscall(SYS_landlock_restrict_self, ruleset, 0);
    if (!is_confined)
        vt_fail_errno(error);
    close(ruleset);
    return is_confined;
}
