/* System calls that may never return, made in a process of their own. */
#include "guest/common/subprocess.h"

#include <dlfcn.h>
#include <fcntl.h>
#include <paths.h>
#include <sched.h>
#include <spawn.h>
#include <stdatomic.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "guest/common/thread.h"

#define SLICE (50 * VT_MS)
#define NOT_RUN (-1)

/* In shared pages, since Valgrind and emulators turn the clone into a fork. */
struct subprocess {
    _Alignas(16) uint8_t stack[64u << 10];
    _Alignas(uint64_t) uint8_t data[VT_SUBPROCESS_MAX_DATA];
    vt_subprocess_job *job;
    int input; /* becomes standard input, unless it is -1 */
    int fd;    /* becomes standard output */
    _Atomic pid_t pid;
    int result;
};

/* One that never ends must not keep the application's pipes and sockets open. */
static int run_job(void *data)
{
    struct subprocess *self = data;
    self->pid = (pid_t)syscall(SYS_getpid);
    int fd = self->fd > STDOUT_FILENO ? self->fd : fcntl(self->fd, F_DUPFD, STDERR_FILENO);
    if (self->input < 0)
        close(STDIN_FILENO);
    else if (dup2(self->input, STDIN_FILENO) < 0 || fcntl(STDIN_FILENO, F_SETFD, 0))
        return 0;
    if (dup2(fd, STDOUT_FILENO) < 0)
        return 0;
    syscall(SYS_close_range, STDERR_FILENO, ~0u, 0);
    self->result = self->job(STDOUT_FILENO, self->data);
    return 0;
}

/* These are posix_spawn()'s flags, which debuggers know and browsers' sandboxes refuse without a signal. They
 * suspend this thread, in a way that SIGKILL and exit() end. */
static void *start_and_reap(void *data)
{
    struct subprocess *self = data;
    pid_t pid = clone(run_job, self->stack + sizeof(self->stack), CLONE_VM | CLONE_VFORK, self);
    if (pid > 0)
        waitpid(pid, NULL, __WCLONE);
    return NULL;
}

static uint64_t processor_time_of(pid_t pid)
{
    clockid_t clock;
    struct timespec time;
    if (clock_getcpuclockid(pid, &clock) || clock_gettime(clock, &time))
        return 0;
    return (uint64_t)time.tv_sec * 1000 * VT_MS + (uint64_t)time.tv_nsec;
}

/* Slices are counted in place of the time, and only those in which the subprocess did not run. So neither a
 * loaded machine nor a paused one looks like a call that waits. */
static bool join(pthread_t thread, const struct subprocess *self, uint64_t patience)
{
    uint64_t last_time = 0;
    for (uint64_t still = 0; still < patience;) {
        const struct timespec until = vt_timespec_of(vt_deadline(SLICE));
        if (!pthread_clockjoin_np(thread, NULL, CLOCK_MONOTONIC, &until))
            return true;
        uint64_t time = self->pid ? processor_time_of(self->pid) : 0;
        still = self->pid && time == last_time ? still + SLICE : 0;
        last_time = time;
    }
    return false;
}

/* The thread goes on if the call ever returns, so its code and its pages have to stay. */
static void abandon(pthread_t thread, const struct subprocess *self)
{
    Dl_info library;
    kill(self->pid, SIGKILL);
    pthread_detach(thread);
    if (dladdr((void *)start_and_reap, &library))
        dlopen(library.dli_fname, RTLD_LAZY | RTLD_NOLOAD | RTLD_NODELETE);
}

static int run(int input, int fd, vt_subprocess_job *job, void *data, size_t size, uint64_t patience)
{
    struct subprocess *self =
        mmap(NULL, sizeof(*self), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (self == MAP_FAILED)
        return NOT_RUN;
    self->job = job;
    self->input = input;
    self->fd = fd;
    self->result = NOT_RUN;
    if (size)
        memcpy(self->data, data, size);
    pthread_t thread;
    if (vt_thread_start(&thread, start_and_reap, self) && !join(thread, self, patience)) {
        abandon(thread, self);
        return ETIMEDOUT;
    }
    int result = self->result;
    if (size)
        memcpy(data, self->data, size);
    munmap(self, sizeof(*self));
    return result;
}

int vt_subprocess_run(int fd, vt_subprocess_job *job, void *data, size_t size, uint64_t patience)
{
    int result = run(-1, fd, job, data, size, patience);
    return result == NOT_RUN ? job(fd, data) : result;
}

/* A shell holds none of the application's memory, and every system has one. It waits for the end of its
 * input, with all signals blocked, and as an orphan it is reaped by init. */
static int start_keeper(int fd, void *data)
{
    char *const arguments[] = {"sh", "-c", "read -r line", "vitrine-keeper", NULL};
    char *const environment[] = {NULL};
    pid_t pid;
    setsid();
    (void)!chdir("/");
    return posix_spawn(&pid, _PATH_BSHELL, NULL, NULL, arguments, environment);
}

bool vt_subprocess_take_file(int fd)
{
    int ends[2];
    if (pipe2(ends, O_CLOEXEC))
        return false;
    /* The start waits only for the disk, and giving that up would leave the application to hang for certain.
     */
    bool is_taken =
        run(ends[0], fd, start_keeper, NULL, 0, UINT64_MAX) == 0 && dup3(ends[1], fd, O_CLOEXEC) >= 0;
    close(ends[0]);
    close(ends[1]);
    return is_taken;
}
