/* Preloaded into vitrine-host. A worker's first write to its shader cache then waits as for a busy disk. */
#include <errno.h>
#include <fcntl.h>
#include <sched.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

/* Twice a guest's patience. */
#define STALL_MICROSECONDS 2500000

int stall(int fd, int64_t offset, int64_t length) __asm__("posix_fallocate64")
    __attribute__((visibility("default")));

static int sleep_through(void *unused)
{
    return usleep(STALL_MICROSECONDS);
}

/* Linux shows the same state for one that waits for a disk and for the child of a vfork. */
int stall(int fd, int64_t offset, int64_t length)
{
    static _Alignas(16) char stack[64 << 10];
    char name[16] = "";
    if (fallocate(fd, 0, offset, length))
        return errno;
    prctl(PR_GET_NAME, name);
    if (strcmp(name, "vitrine-worker") != 0)
        return 0;
    pid_t pid = clone(sleep_through, stack + sizeof(stack), CLONE_VFORK, NULL);
    if (pid < 0 || waitpid(pid, NULL, __WCLONE) != pid)
        return errno;
    dprintf(STDERR_FILENO, "the disk was slow\n");
    return 0;
}
