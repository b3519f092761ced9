/* Preloaded into vitrine-host and its local client, this puts the client's shared memory on hugetlbfs, as a
 * VM's RAM can be. A VM in the test's own guest would be emulated twice over. */
#include <errno.h>
#include <linux/magic.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "protocol/util/util.h"

#define HUGE_PAGE_SIZE (2u << 20)
#define EXPORT __attribute__((visibility("default")))

EXPORT int memfd_create(const char *name, unsigned flags)
{
    return (int)syscall(SYS_memfd_create, name, strcmp(name, "vitrine") ? flags : flags | MFD_HUGETLB);
}

EXPORT int ftruncate(int fd, off_t length)
{
    long result = syscall(SYS_ftruncate, fd, length);
    if (result && errno == EINVAL)
        result = syscall(SYS_ftruncate, fd, vt_align((uint64_t)length, HUGE_PAGE_SIZE));
    return (int)result;
}

EXPORT int munmap(void *addr, size_t len)
{
    long result = syscall(SYS_munmap, addr, len);
    if (result && errno == EINVAL)
        result = syscall(SYS_munmap, addr, vt_align(len, HUGE_PAGE_SIZE));
    return (int)result;
}

/* The device takes huge pages only from a VM. */
EXPORT int fstatfs(int fildes, struct statfs *buf)
{
    char process[16] = "";
    prctl(PR_GET_NAME, process);
    long result = syscall(SYS_fstatfs, fildes, buf);
    if (!result && buf->f_type == HUGETLBFS_MAGIC && !strcmp(process, "vitrine-device"))
        buf->f_type = TMPFS_MAGIC;
    return (int)result;
}
