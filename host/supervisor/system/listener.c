/* Listening sockets. Scripts wait for a Unix socket's path and then connect, but bind() makes the path before
 * listen() makes it usable. So a socket is bound to another name, and linked to its real one when ready. */
#include "host/supervisor/system/listener.h"

#include <errno.h>
#include <fcntl.h>
#include <netdb.h>
#include <stdio.h>
#include <string.h>
#include <sys/random.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "host/common/log.h"
#include "host/common/paths.h"
#include "protocol/util/error.h"

#define MAX_PATH_LENGTH (sizeof(((struct sockaddr_un *)NULL)->sun_path) - 1)

static bool refuse(const char *path, const char *cause, const char *remedy)
{
    vt_log("cannot listen on %s: %s; %s", path, cause, remedy);
    return false;
}

static bool refuse_errno(const char *path, int error)
{
    bool missing = error == ENOENT;
    return refuse(path, missing ? "its folder does not exist" : strerror(error),
                  missing ? "create that, or choose another path"
                          : "choose a path in a folder that you can write");
}

static struct sockaddr_un address_of(const char *path)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    memcpy(address.sun_path, path, VT_MIN(strlen(path), MAX_PATH_LENGTH));
    return address;
}

static void find_folder(const char *path, char folder[PATH_MAX])
{
    const char *slash = strrchr(path, '/');
    if (slash)
        vt_path_format(folder, "%.*s", (int)VT_MAX(slash - path, 1), path);
    else
        vt_path_format(folder, ".");
}

/* Whether no socket is bound to the file. A real connection would pass for QEMU's, and its end would stop
 * that server; one of the wrong type is turned away by the kernel, with EPROTOTYPE. */
static bool is_stale(const char *path, struct vt_error *error)
{
    const struct sockaddr_un address = address_of(path);
    int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return vt_fail_errno(error);
    if (!connect(fd, (const struct sockaddr *)&address, sizeof(address)))
        errno = EPROTOTYPE;
    vt_fail_errno(error);
    close(fd);
    return error->code == ECONNREFUSED;
}

/* Whether there is nothing at `path`, or only a stale socket. */
static bool is_vacant(const char *path)
{
    struct stat status;
    if (lstat(path, &status))
        return errno == ENOENT || refuse_errno(path, errno);
    if (!S_ISSOCK(status.st_mode))
        return refuse(path, "it exists and is not a socket", "remove it, or choose another path");
    struct vt_error error;
    if (is_stale(path, &error))
        return true;
    if (error.code == EPROTOTYPE)
        return refuse(path, "another process is serving it", "stop that one, or choose another path");
    return refuse_errno(path, error.code);
}

bool vt_listener_check(const char *path)
{
    if (strlen(path) > MAX_PATH_LENGTH)
        return refuse(path, "the path is too long", "a socket's may have 107 bytes at most");
    char folder[PATH_MAX];
    find_folder(path, folder);
    if (faccessat(AT_FDCWD, folder, W_OK | X_OK, AT_EACCESS))
        return refuse_errno(path, errno);
    return is_vacant(path);
}

static bool bind_draft(struct vt_listener *listener)
{
    char folder[PATH_MAX];
    char route[PATH_MAX];
    uint32_t tag = (uint32_t)getpid(); /* alone, not unique among containers that share the folder */
    (void)!getrandom(&tag, sizeof(tag), GRND_NONBLOCK);
    find_folder(listener->path, folder);
    int folder_fd = open(folder, O_PATH | O_DIRECTORY | O_CLOEXEC);
    if (folder_fd < 0)
        return refuse_errno(listener->path, errno);

    /* Tools such as ss go on showing this name, so it holds the real one where an address has room for that.
     */
    char draft[PATH_MAX];
    vt_path_format(draft, "%s.%08x", listener->path, tag);
    vt_path_format(route, "%s", draft);
    if (strlen(route) > MAX_PATH_LENGTH) {
        vt_path_format(draft, "%s/.vitrine-%08x", folder, tag);
        vt_path_format(route, "/proc/self/fd/%d/.vitrine-%08x", folder_fd, tag);
    }
    const struct sockaddr_un address = address_of(route);
    bool is_bound = !bind(listener->fd, (const struct sockaddr *)&address, sizeof(address));
    if (is_bound)
        vt_path_format(listener->draft, "%s", draft);
    else
        refuse_errno(listener->path, errno);
    close(folder_fd);
    return is_bound;
}

bool vt_listener_init(struct vt_listener *listener, const char *path, int type)
{
    *listener = (struct vt_listener){.fd = -1, .path = path};
    if (!vt_listener_check(path))
        return false;
    listener->fd = socket(AF_UNIX, type | SOCK_CLOEXEC, 0);
    if (listener->fd < 0)
        return refuse_errno(path, errno);
    if (!bind_draft(listener))
        return false;
    if (listen(listener->fd, SOMAXCONN) || lstat(listener->draft, &listener->identity))
        return refuse_errno(path, errno);
    return true;
}

static void tell_port(int fd)
{
    struct sockaddr_storage address;
    socklen_t size = sizeof(address);
    char port[NI_MAXSERV];
    if (!getsockname(fd, (struct sockaddr *)&address, &size) &&
        !getnameinfo((struct sockaddr *)&address, size, NULL, 0, port, sizeof(port), NI_NUMERICSERV))
        vt_log("listening on port %s", port);
}

bool vt_listener_init_at(struct vt_listener *listener, const struct vt_address *address)
{
    if (address->path)
        return vt_listener_init(listener, address->path, SOCK_STREAM);
    const int on = 1;
    int fd = socket(address->socket.ss_family, SOCK_STREAM | SOCK_CLOEXEC, 0);
    *listener = (struct vt_listener){.fd = fd};
    if (fd < 0 || setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof(on)) ||
        bind(fd, (const struct sockaddr *)&address->socket, address->size) || listen(fd, SOMAXCONN))
        return refuse(address->text, strerror(errno), "choose a free port of this machine, such as 5901");
    if (!address->port)
        tell_port(fd);
    return true;
}

bool vt_listener_publish(struct vt_listener *listener)
{
    /* Unlike rename(), link() replaces nothing, so of two servers that start together one fails. */
    if (link(listener->draft, listener->path)) {
        if (errno != EEXIST)
            return refuse_errno(listener->path, errno);
        if (!is_vacant(listener->path))
            return false;
        if (unlink(listener->path) || link(listener->draft, listener->path))
            return refuse_errno(listener->path, errno);
        vt_log("replaced the stale socket %s, which no process was serving", listener->path);
    }
    listener->published = true;
    unlink(listener->draft);
    listener->draft[0] = '\0';
    return true;
}

void vt_listener_fini(struct vt_listener *listener)
{
    struct stat now;
    if (listener->draft[0])
        unlink(listener->draft);
    if (listener->published && !lstat(listener->path, &now) && now.st_dev == listener->identity.st_dev &&
        now.st_ino == listener->identity.st_ino)
        unlink(listener->path);
    if (listener->fd >= 0)
        close(listener->fd);
    *listener = (struct vt_listener){.fd = -1};
}

static int socket_option(int fd, int name)
{
    int value = -1;
    socklen_t size = sizeof(value);
    return getsockopt(fd, SOL_SOCKET, name, &value, &size) ? -1 : value;
}

static bool is_unix_stream(int fd)
{
    return socket_option(fd, SO_DOMAIN) == AF_UNIX && socket_option(fd, SO_TYPE) == SOCK_STREAM;
}

bool vt_listener_check_inherited(int fd, bool *listens)
{
    struct sockaddr_un peer;
    socklen_t size = sizeof(peer);
    const char *fault = NULL;
    *listens = socket_option(fd, SO_ACCEPTCONN) == 1;
    if (fcntl(fd, F_GETFD) < 0)
        fault = "is not open";
    else if (!is_unix_stream(fd))
        fault = "is not a Unix stream socket";
    else if (!*listens && getpeername(fd, (struct sockaddr *)&peer, &size))
        fault = "is neither connected nor listening";
    if (fault)
        vt_log("--fd %d %s; pass down QEMU's vhost-user socket, or use --socket-path", fd, fault);
    return !fault;
}

bool vt_listener_check_input(int fd)
{
    if (is_unix_stream(fd) && socket_option(fd, SO_ACCEPTCONN) == 1)
        return true;
    vt_log("--input-fd %d is not a listening Unix stream socket; pass one down, or use --input-socket", fd);
    return false;
}
