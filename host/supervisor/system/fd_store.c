/* systemd's protocols for passing descriptors to a service and back: sd_listen_fds(3) and sd_notify(3). */
#include "host/supervisor/system/fd_store.h"

#include <fcntl.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "host/common/log.h"
#include "host/ipc/socket.h"

#define FIRST_PASSED_FD 3

/* Later releases look for these. */
static const char *const end_names[] = {"handover-sender", "handover-receiver"};

static bool is_activated(void)
{
    const char *pid = getenv("LISTEN_PID");
    return pid && strtol(pid, NULL, 10) == getpid();
}

/* -1 if there is none. */
static int find_passed(const char *name)
{
    const char *next = getenv("LISTEN_FDNAMES");
    for (int fd = FIRST_PASSED_FD; next && *next; fd++) {
        size_t length = strcspn(next, ":");
        if (length == strlen(name) && !strncmp(next, name, length))
            return fcntl(fd, F_SETFD, FD_CLOEXEC) == 0 ? fd : -1;
        next += length + (next[length] == ':');
    }
    return -1;
}

static int connect_to_manager(const char *path)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    size_t length = strnlen(path, sizeof(address.sun_path));
    memcpy(address.sun_path, path, length);
    if (path[0] == '@')
        address.sun_path[0] = '\0';
    int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    socklen_t size = (socklen_t)(offsetof(struct sockaddr_un, sun_path) + length);
    if (fd < 0 || connect(fd, (const struct sockaddr *)&address, size) == 0)
        return fd;
    close(fd);
    return -1;
}

/* An earlier run may have lived to store one end alone. */
static bool replace(int manager, const char *name, int fd)
{
    char text[64];
    snprintf(text, sizeof(text), "FDSTOREREMOVE=1\nFDNAME=%s", name);
    if (vt_send_with_fds(manager, text, strlen(text), NULL, 0) < 0)
        return false;
    snprintf(text, sizeof(text), "FDSTORE=1\nFDNAME=%s", name);
    return vt_send_with_fds(manager, text, strlen(text), &fd, 1) > 0;
}

static void store(const int ends[2])
{
    const char *path = getenv("NOTIFY_SOCKET");
    if (!path)
        return;
    int manager = connect_to_manager(path);
    if (manager < 0 || !replace(manager, end_names[0], ends[0]) || !replace(manager, end_names[1], ends[1]))
        vt_log("cannot reach systemd at %s (%m), so a restart would cost the VM its GPU; check the unit",
               path);
    if (manager >= 0)
        close(manager);
}

bool vt_fd_store_open_pair(int ends[2])
{
    if (!is_activated())
        return vt_ipc_pair(ends);
    ends[0] = find_passed(end_names[0]);
    ends[1] = find_passed(end_names[1]);
    if (ends[0] >= 0 && ends[1] >= 0)
        return true;
    if (!vt_ipc_pair(ends))
        return false;
    store(ends);
    return true;
}
