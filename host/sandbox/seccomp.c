/* The system calls that each profile may make.
 *
 * Any other fails with ENOSYS instead of killing the process: drivers try many things that they can do
 * without, and C libraries fall back from a new call to an old one only on that error. */
#include <errno.h>
#include <fcntl.h>
#include <linux/seccomp.h>
#include <sched.h>
#include <seccomp.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "host/common/sanitizer.h"
#include "host/sandbox/parts.h"
#include "protocol/util/util.h"

#define SOCKET_TYPE_MASK 0xf
#define IOCTL_TYPE_MASK 0xff00

/* Calls go by name, so that one which this architecture or this libseccomp lacks is simply left out. */
/* clang-format off */
static const char *const calls_for_all[] = {
    /* Memory. */
    "brk", "mmap", "mmap2", "munmap", "mremap", "mprotect", "madvise", "msync", "mincore", "membarrier",
    "memfd_create", "ftruncate", "ftruncate64", "fallocate",
    /* Descriptors that the process already holds. */
    "read", "readv", "pread64", "preadv", "write", "writev", "pwrite64", "pwritev", "lseek", "_llseek",
    "close", "dup", "dup2", "dup3", "fstat", "fstat64", "newfstatat", "fstatat64", "statx", "fstatfs",
    "fstatfs64", "sendmsg", "sendto", "send", "recvmsg", "recvfrom", "recv", "getsockopt",
    /* Waiting. */
    "futex", "futex_time64", "futex_waitv", "poll", "ppoll", "ppoll_time64", "select", "_newselect",
    "pselect6", "pselect6_time64", "epoll_create", "epoll_create1", "epoll_ctl", "epoll_wait", "epoll_pwait",
    "epoll_pwait2", "eventfd2", "pipe", "pipe2", "timerfd_create", "timerfd_settime", "timerfd_settime64",
    "timerfd_gettime", "timerfd_gettime64", "nanosleep", "clock_nanosleep", "clock_nanosleep_time64", "pause",
    "sched_yield", "restart_syscall",
    /* Its own threads, signals and end. */
    "set_robust_list", "set_tid_address", "rseq", "rt_sigaction", "rt_sigprocmask", "rt_sigreturn",
    "sigreturn", "rt_sigtimedwait", "sigaltstack", "signalfd4", "setitimer", "alarm", "exit", "exit_group",
    /* Facts. */
    "clock_gettime", "clock_gettime64", "clock_getres", "clock_getres_time64", "gettimeofday", "time",
    "getpid", "gettid", "getppid", "getuid", "geteuid", "getgid", "getegid", "getuid32", "geteuid32",
    "getgid32", "getegid32", "getrandom", "getrlimit", "ugetrlimit", "getrusage", "getcpu",
    "sched_getaffinity", "sysinfo", "uname",
};

/* Landlock decides which files these may touch. It does not govern modes, owners, times or attributes, so no
 * call that changes those is here. */
static const char *const calls_for_files[] = {
    "access", "faccessat", "faccessat2", "stat", "stat64", "lstat", "lstat64", "statfs", "statfs64",
    "readlink", "readlinkat", "getdents", "getdents64", "getcwd", "mkdir", "mkdirat", "rmdir", "unlink",
    "unlinkat", "rename", "renameat", "renameat2", "flock", "fsync", "fdatasync", "fadvise64", "fadvise64_64",
    "umask",
};

static const char *const calls_for_drivers[] = {
    "mlock", "munlock", "get_mempolicy", "set_mempolicy", "mbind", "cacheflush", "riscv_flush_icache",
    "riscv_hwprobe", "arch_prctl", "getpriority", "sched_getparam", "sched_getscheduler", "sched_getattr",
    "sched_get_priority_min", "sched_get_priority_max", "getresuid", "getresgid", "getpgrp", "times",
};

/* Never for workers, who share a socket that shutdown() or an option would spoil for all of them. */
static const char *const calls_for_servers[] = {
    "accept", "accept4", "sendmmsg", "shutdown", "setsockopt", "getsockname",
};

/* It has connected to the desktop already. Software drivers present to X11 through System V shared memory. */
static const char *const calls_for_display[] = {
    "shutdown", "setsockopt", "getsockname", "getpeername", "shmget", "shmat", "shmdt", "shmctl",
};

/* Not F_SETOWN, F_SETSIG, F_SETLEASE or F_NOTIFY, which send signals. */
static const unsigned fcntl_commands[] = {
    F_DUPFD, F_DUPFD_CLOEXEC, F_GETFD, F_SETFD, F_GETFL, F_SETFL, F_ADD_SEALS, F_GET_SEALS, F_GETLK, F_SETLK,
    F_SETLKW, F_OFD_GETLK, F_OFD_SETLK, F_OFD_SETLKW,
};

static const unsigned prctl_options[] = {
    PR_SET_NAME, PR_GET_NAME, PR_SET_TIMERSLACK, PR_GET_TIMERSLACK, PR_SET_VMA, PR_GET_DUMPABLE,
    PR_CAPBSET_READ, PR_SVE_GET_VL,
};

/* On a terminal, other requests could type commands into the user's shell. */
static const unsigned plain_ioctls[] = {FIONREAD, FIONBIO, FIOCLEX, TCGETS, TIOCOUTQ};

static const unsigned char gpu_ioctl_types[] = {
    'd',  /* DRM */
    'b',  /* dma-buf */
    '>',  /* sync files */
    'u',  /* udmabuf */
    'F',  /* NVIDIA */
    'm',  /* nvidia-modeset */
    0x00, /* nvidia-uvm */
    'G',  /* WSL's dxg */
};
/* clang-format on */

struct filter {
    scmp_filter_ctx context;
    uint32_t action; /* of its rules */
    int error;       /* the first; later rules are skipped */
};

static void add_rule(struct filter *filter, const char *name, unsigned count,
                     const struct scmp_arg_cmp *tests)
{
    int number = seccomp_syscall_resolve_name(name);
    if (!filter->error && number != __NR_SCMP_ERROR)
        filter->error = -seccomp_rule_add_array(filter->context, filter->action, number, count, tests);
}

static void add_rules(struct filter *filter, const char *const *names, size_t count)
{
    for (size_t i = 0; i < count; i++)
        add_rule(filter, names[i], 0, NULL);
}

static struct scmp_arg_cmp has_bits(unsigned argument, uint32_t mask, uint32_t value)
{
    return (struct scmp_arg_cmp){argument, SCMP_CMP_MASKED_EQ, mask, value};
}

/* For an int, of which the kernel reads only the low half of the register. */
static struct scmp_arg_cmp equals(unsigned argument, uint32_t value)
{
    return has_bits(argument, UINT32_MAX, value);
}

static void allow_if(struct filter *filter, const char *name, struct scmp_arg_cmp test)
{
    add_rule(filter, name, 1, &test);
}

static void allow_if_both(struct filter *filter, const char *name, struct scmp_arg_cmp first,
                          struct scmp_arg_cmp second)
{
    const struct scmp_arg_cmp tests[] = {first, second};
    add_rule(filter, name, 2, tests);
}

static void allow_values(struct filter *filter, const char *name, unsigned argument, const unsigned *values,
                         size_t count)
{
    for (size_t i = 0; i < count; i++)
        allow_if(filter, name, equals(argument, values[i]));
}

/* Calls that could reach another process are held to this one. */
static void allow_own_process(struct filter *filter)
{
    uint32_t self = (uint32_t)getpid();
    allow_if(filter, "kill", equals(0, self));
    allow_if(filter, "tgkill", equals(0, self));
    allow_if_both(filter, "kcmp", equals(0, self), equals(1, self));
    allow_if(filter, "prlimit64", equals(0, 0));
    allow_if(filter, "sched_setaffinity", equals(0, 0));
    allow_if(filter, "sched_setaffinity", equals(0, self));
    allow_if(filter, "sched_setscheduler", equals(0, 0));
    allow_if_both(filter, "setpriority", equals(0, 0), equals(1, 0));
    /* Threads only; the kernel gives a thread no user or process namespace of its own. The flags of clone3
     * are out of a filter's sight, and the C library falls back from it. */
    allow_if(filter, "clone", has_bits(0, CLONE_THREAD, CLONE_THREAD));
    allow_values(filter, "prctl", 0, prctl_options, VT_COUNT(prctl_options));
}

static void allow_descriptors(struct filter *filter)
{
    allow_values(filter, "fcntl", 1, fcntl_commands, VT_COUNT(fcntl_commands));
    allow_values(filter, "fcntl64", 1, fcntl_commands, VT_COUNT(fcntl_commands));
    allow_values(filter, "ioctl", 1, plain_ioctls, VT_COUNT(plain_ioctls));
    /* One end of a datagram pair could still send to any address. */
    allow_if_both(filter, "socketpair", equals(0, AF_UNIX), has_bits(1, SOCKET_TYPE_MASK, SOCK_STREAM));
    allow_if_both(filter, "socketpair", equals(0, AF_UNIX), has_bits(1, SOCKET_TYPE_MASK, SOCK_SEQPACKET));
}

/* O_RDONLY | O_TRUNC empties a file, and before Linux 6.2 Landlock takes that for reading. */
static void allow_open(struct filter *filter, const char *name, unsigned flags)
{
    allow_if(filter, name, has_bits(flags, O_ACCMODE | O_TRUNC, O_RDONLY));
    allow_if(filter, name, has_bits(flags, O_ACCMODE, O_WRONLY));
    allow_if(filter, name, has_bits(flags, O_ACCMODE, O_RDWR));
}

static void allow_files(struct filter *filter)
{
    add_rules(filter, calls_for_files, VT_COUNT(calls_for_files));
    allow_open(filter, "open", 1);
    allow_open(filter, "openat", 2);
}

static void allow_driver(struct filter *filter)
{
    add_rules(filter, calls_for_drivers, VT_COUNT(calls_for_drivers));
    for (size_t i = 0; i < VT_COUNT(gpu_ioctl_types); i++)
        allow_if(filter, "ioctl", has_bits(1, IOCTL_TYPE_MASK, (uint32_t)gpu_ioctl_types[i] << 8));
}

bool vt_seccomp_is_available(void)
{
    /* A kernel that has filters gets as far as reading this one. */
    return syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, 0, NULL) < 0 && errno == EFAULT;
}

static bool begin(struct filter *filter, uint32_t action, uint32_t otherwise, struct vt_error *error)
{
    *filter = (struct filter){seccomp_init(otherwise), action};
    if (!filter->context)
        return vt_fail(error, ENOMEM, "%s", strerror(ENOMEM));
    seccomp_attr_set(filter->context, SCMP_FLTATR_ACT_BADARCH, SCMP_ACT_KILL_PROCESS);
    seccomp_attr_set(filter->context, SCMP_FLTATR_API_SYSRAWRC, 1);
    return true;
}

static bool load(struct filter *filter, struct vt_error *error)
{
    if (!filter->error)
        filter->error = -seccomp_load(filter->context);
    seccomp_release(filter->context);
    if (filter->error)
        return vt_fail(error, filter->error, "%s", strerror(filter->error));
    return true;
}

static void allow_vnc(struct filter *filter)
{
    /* For the seal. A further filter can only forbid more. */
    allow_if(filter, "seccomp", equals(0, SECCOMP_SET_MODE_FILTER));
    allow_if(filter, "seccomp", equals(0, SECCOMP_GET_ACTION_AVAIL));
    allow_if(filter, "prctl", equals(0, PR_SET_NO_NEW_PRIVS));
}

bool vt_seccomp_apply(enum vt_profile profile, struct vt_error *error)
{
    struct filter filter;
    if (!begin(&filter, SCMP_ACT_ALLOW, SCMP_ACT_ERRNO(ENOSYS), error))
        return false;

    add_rules(&filter, calls_for_all, VT_COUNT(calls_for_all));
    allow_own_process(&filter);
    allow_descriptors(&filter);
    /* A sanitizer reads the program's symbols to write its report. */
    if (profile != VT_PROFILE_DEVICE || vt_sanitizer_is_present())
        allow_files(&filter);
    if (VT_FOR(profile) & VT_FOR_DRIVERS)
        allow_driver(&filter);
    else
        add_rules(&filter, calls_for_servers, VT_COUNT(calls_for_servers));
    if (profile == VT_PROFILE_VNC)
        allow_vnc(&filter);
    if (profile == VT_PROFILE_DISPLAY)
        add_rules(&filter, calls_for_display, VT_COUNT(calls_for_display));
    return load(&filter, error);
}

bool vt_seccomp_seal(struct vt_error *error)
{
    static const char *const for_opening[] = {"open", "openat"};
    struct filter filter;
    if (!begin(&filter, SCMP_ACT_ERRNO(ENOSYS), SCMP_ACT_ALLOW, error))
        return false;
    filter.error = -seccomp_attr_set(filter.context, SCMP_FLTATR_CTL_TSYNC, 1);
    add_rule(&filter, "seccomp", 0, NULL);
    if (!vt_sanitizer_is_present()) {
        add_rules(&filter, for_opening, VT_COUNT(for_opening));
        add_rules(&filter, calls_for_files, VT_COUNT(calls_for_files));
    }
    /* With this flag, sending connects a TCP socket that has been shut down. */
    const struct scmp_arg_cmp third = has_bits(2, MSG_FASTOPEN, MSG_FASTOPEN);
    const struct scmp_arg_cmp fourth = has_bits(3, MSG_FASTOPEN, MSG_FASTOPEN);
    add_rule(&filter, "sendmsg", 1, &third);
    add_rule(&filter, "sendto", 1, &fourth);
    return load(&filter, error);
}
