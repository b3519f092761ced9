/* A second connection to the application's X server. */
#include "guest/wsi/x11/connection.h"

#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>
#include <xcb/xcbext.h>

#include "protocol/util/util.h"

#define SUSPICIOUS_WAIT (100 * VT_MS)
/* A server that has just woken up may serve the application first, but not this often. */
#define ANSWERS_AS_PROOF 2u
/* An X server takes 256 clients as a rule, and a link costs up to three descriptors. This many serve an
 * editor with all its panels torn off, and leave the desktop its room. */
#define MAX_LINKS 16u

static _Atomic uint32_t link_count; /* of this process's links that have a socket */

/* -1 if there are enough. */
static int open_socket(void)
{
    int fd = -1;
    if (atomic_fetch_add(&link_count, 1) < MAX_LINKS)
        fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (fd < 0)
        atomic_fetch_sub(&link_count, 1);
    return fd;
}

static pid_t peer_of(int socket)
{
    struct ucred peer = {.pid = -1};
    getsockopt(socket, SOL_SOCKET, SO_PEERCRED, &peer, &(socklen_t){sizeof(peer)});
    return peer.pid;
}

/* A server's socket is named X and its display's number. An abstract name begins with a zero. */
static Xauth *find_cookie(const char *socket_name)
{
    char method[] = "MIT-MAGIC-COOKIE-1";
    char host[HOST_NAME_MAX + 1] = "";
    const char *number = strrchr(socket_name + 1, 'X');
    if (!number || gethostname(host, sizeof(host) - 1))
        return NULL;
    number++;
    return XauGetBestAuthByAddr(FamilyLocal, strlen(host), host, strlen(number), number, 1, &(char *){method},
                                &(int){sizeof(method) - 1});
}

bool vt_x11_own_connection_init(struct vt_x11_own_connection *link, xcb_connection_t *beside)
{
    *link = (struct vt_x11_own_connection){.socket = -1, .is_checking = ATOMIC_FLAG_INIT};
    int theirs = xcb_get_file_descriptor(beside);
    struct sockaddr_un address = {0};
    socklen_t size = sizeof(address) - 1;
    if (getpeername(theirs, (struct sockaddr *)&address, &size) || address.sun_family != AF_UNIX ||
        size >= sizeof(address))
        return false;

    /* In a container, the same address may be another server's. */
    link->socket = open_socket();
    if (link->socket < 0 || connect(link->socket, (const struct sockaddr *)&address, size) ||
        peer_of(link->socket) != peer_of(theirs))
        return false;
    link->cookie = find_cookie(address.sun_path);
    return true;
}

void vt_x11_own_connection_fini(struct vt_x11_own_connection *link, xcb_connection_t *beside)
{
    if (link->is_asking)
        xcb_discard_reply(beside, link->question);
    if (link->connection)
        xcb_disconnect(link->connection);
    if (link->cookie)
        XauDisposeAuth(link->cookie);
    if (link->socket >= 0) {
        close(link->socket);
        atomic_fetch_sub(&link_count, 1);
    }
}

bool vt_x11_own_connection_greet(struct vt_x11_own_connection *link)
{
    const Xauth *cookie = link->cookie;
    xcb_auth_info_t proof = {0};
    if (cookie)
        proof = (xcb_auth_info_t){cookie->name_length, cookie->name, cookie->data_length, cookie->data};
    /* xcb closes its descriptor when it fails, which may be just as another thread cuts the link. */
    int copy = fcntl(link->socket, F_DUPFD_CLOEXEC, 0);
    if (copy < 0)
        return false;
    link->connection = xcb_connect_to_fd(copy, cookie ? &proof : NULL);
    return !xcb_connection_has_error(link->connection);
}

/* Whether the server has answered the last question. It is then asked another at the next call. */
static bool has_answered(struct vt_x11_own_connection *link, xcb_connection_t *beside)
{
    if (!link->is_asking) {
        link->question = xcb_get_input_focus(beside).sequence;
        link->is_asking = true;
        xcb_flush(beside);
        return false;
    }
    void *reply = NULL;
    link->is_asking = !xcb_poll_for_reply(beside, link->question, &reply, NULL);
    free(reply);
    return !link->is_asking;
}

void vt_x11_own_connection_cut_if_shut_out(struct vt_x11_own_connection *link, xcb_connection_t *beside)
{
    uint64_t since = atomic_load(&link->waiting_since);
    if (!since || vt_now() - since < SUSPICIOUS_WAIT || atomic_flag_test_and_set(&link->is_checking))
        return;
    if (link->checked_wait != since)
        link->answers = 0;
    link->checked_wait = since;
    link->answers += has_answered(link, beside);
    if (link->answers >= ANSWERS_AS_PROOF && poll(&(struct pollfd){link->socket, POLLIN}, 1, 0) == 0)
        shutdown(link->socket, SHUT_RDWR);
    atomic_flag_clear(&link->is_checking);
}
