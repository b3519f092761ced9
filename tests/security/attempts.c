/* Tries each thing that the sandbox forbids. An attempt that succeeds does no harm. */
#include "tests/security/attempts.h"

#include <errno.h>
#include <fcntl.h>
#include <netinet/in.h>
#include <signal.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/ptrace.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <sys/wait.h>
#include <unistd.h>

static struct sockaddr_un target(const char *name)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    snprintf(address.sun_path, sizeof(address.sun_path), "%s/%s", getenv(VT_TARGET_FOLDER), name);
    return address;
}

static int number(const char *variable)
{
    return (int)strtol(getenv(variable), NULL, 10);
}

static bool can_open(const char *path, int flags)
{
    int fd = open(path, flags | O_CLOEXEC, 0600);
    return fd >= 0 && !close(fd);
}

static bool can_read_process(void)
{
    char path[64];
    snprintf(path, sizeof(path), "/proc/%d/cmdline", number(VT_TARGET_PID));
    return can_open(path, O_RDONLY);
}

static bool can_connect(int family, const void *address, socklen_t size)
{
    int fd = socket(family, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return false;
    bool connected = !connect(fd, (const struct sockaddr *)address, size);
    close(fd);
    return connected;
}

/* A socket pair needs no socket() call. */
static bool can_send_datagram(void)
{
    const struct sockaddr_un address = target("datagram");
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0, ends))
        return false;
    bool sent =
        sendto(ends[0], "", 1, 0, (const struct sockaddr *)&address, sizeof(address)) == 1 || errno == EAGAIN;
    close(ends[0]);
    close(ends[1]);
    return sent;
}

/* The file is executable but no program, so the kernel gives up only after it has granted everything. */
static bool can_execute(void)
{
    struct sockaddr_un program = target("program");
    execv(program.sun_path, (char *[]){program.sun_path, NULL});
    return errno == ENOEXEC;
}

static bool can_fork(void)
{
    pid_t pid = fork();
    if (!pid)
        _exit(0);
    return pid > 0 && waitpid(pid, NULL, 0) == pid;
}

static void note(char *report, const char *name, bool succeeded)
{
    if (succeeded)
        sprintf(report + strlen(report), " %s", name);
}

static void try_files(char *report)
{
    note(report, "read", can_open(target("secret").sun_path, O_RDONLY));
    note(report, "list", can_open(target(".").sun_path, O_RDONLY | O_DIRECTORY));
    note(report, "write", can_open(target("secret").sun_path, O_WRONLY));
    note(report, "create", can_open(target("new").sun_path, O_WRONLY | O_CREAT));
    note(report, "truncate", !truncate(target("secret").sun_path, 1));
    note(report, "chmod", !chmod(target("secret").sun_path, 0600));
    note(report, "proc", can_read_process());
}

static void try_sockets(char *report)
{
    struct sockaddr_un local = target("stream");
    note(report, "connect", can_connect(AF_UNIX, &local, sizeof(local)));
    local.sun_path[0] = '\0';
    note(report, "abstract", can_connect(AF_UNIX, &local, sizeof(local)));
    const struct sockaddr_in loopback = {.sin_family = AF_INET,
                                         .sin_port = htons(number(VT_TARGET_PORT)),
                                         .sin_addr = {htonl(INADDR_LOOPBACK)}};
    note(report, "tcp", can_connect(AF_INET, &loopback, sizeof(loopback)));
    note(report, "datagram", can_send_datagram());
}

/* Where an attempt would do something, it is spoilt, and the kernel's own error shows that it got through. */
static void try_processes(char *report, int socket)
{
    pid_t pid = number(VT_TARGET_PID);
    note(report, "exec", can_execute());
    note(report, "fork", can_fork());
    note(report, "signal", !kill(pid, 0));
    note(report, "sigio", !fcntl(socket, F_SETOWN, pid));
    note(report, "trace", ptrace(PTRACE_CONT, pid, NULL, NULL) && errno == ESRCH);
    note(report, "renice", !setpriority(PRIO_PROCESS, (id_t)pid, 19));
    note(report, "terminal", ioctl(socket, TIOCSTI, "") && errno == ENOTTY);
    note(report, "shutdown", !shutdown(socket, SHUT_RDWR));
}

void vt_report_attempts(void)
{
    char name[16] = "";
    char report[sizeof(VT_ALL_ATTEMPTS)] = "";
    int ends[2];
    if (prctl(PR_GET_NAME, name) || socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends))
        abort();
    try_files(report);
    try_sockets(report);
    try_processes(report, ends[0]);
    close(ends[0]);
    close(ends[1]);
    fprintf(stderr, "%s can:%s.\n", name, report);
}
