/* Connections, from their acceptance to their end. */
#include <arpa/inet.h>
#include <errno.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "host/common/log.h"
#include "host/vnc/server.h"

/* A viewer whose network has gone is given up on after about a minute, and lets go of its keys. */
#define SILENT_SECONDS 30
#define PROBE_SECONDS 10
#define PROBES 3
/* The first is for a slow network. The second is for a person, who may have to look the password up. */
#define GREETING_SECONDS 30u
#define LOGIN_SECONDS 300u

bool vt_vnc_dismiss(struct vt_vnc_viewer *viewer, const char *format, ...)
{
    char reason[VT_REASON_SIZE];
    char peer[INET6_ADDRSTRLEN] = "this machine";
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(reason, sizeof(reason), format, arguments);
    va_end(arguments);
    if (IN6_IS_ADDR_V4MAPPED(&viewer->peer))
        inet_ntop(AF_INET, &viewer->peer.s6_addr32[3], peer, sizeof(peer));
    else if (!IN6_IS_ADDR_UNSPECIFIED(&viewer->peer))
        inet_ntop(AF_INET6, &viewer->peer, peer, sizeof(peer));
    vt_log("closed a connection from %s: %s", peer, reason);
    vt_vnc_stream_flush(&viewer->stream);
    viewer->stream.has_ended = true;
    return false;
}

static void destroy(struct vt_vnc_server *server, struct vt_vnc_viewer *viewer)
{
    vt_vnc_keyboard_release(&viewer->keyboard, &server->seat);
    vt_vnc_pointer_release(&viewer->pointer, &server->seat);
    vt_vnc_encoder_fini(&viewer->encoder);
    if (viewer->stage == VT_STAGE_MESSAGES)
        server->viewer_count--;
    if (!server->viewer_count)
        vt_vnc_device_watch(&server->device, false);
    pixman_region_fini(&viewer->damage);
    vt_vnc_stream_fini(&viewer->stream);
    free(viewer);
}

void vt_vnc_sweep(struct vt_vnc_server *server)
{
    uint32_t kept = 0;
    for (uint32_t i = 0; i < server->connection_count; i++) {
        struct vt_vnc_viewer *viewer = server->connections[i];
        if (viewer->stream.has_ended)
            destroy(server, viewer);
        else
            server->connections[kept++] = viewer;
    }
    server->connection_count = kept;
}

/* Up to its RFB version, no viewer waits for a person. */
static bool has_greeted(const struct vt_vnc_viewer *viewer)
{
    return viewer->stage != VT_STAGE_HTTP && viewer->stage != VT_STAGE_VERSION;
}

static uint32_t seconds_for(const struct vt_vnc_server *server, const struct vt_vnc_viewer *caller)
{
    uint32_t seconds = server->admission.login_seconds ? server->admission.login_seconds : LOGIN_SECONDS;
    return has_greeted(caller) ? seconds : VT_MIN(seconds, GREETING_SECONDS);
}

uint64_t vt_vnc_login_deadline(const struct vt_vnc_server *server, const struct vt_vnc_viewer *viewer)
{
    if (viewer->stage == VT_STAGE_MESSAGES)
        return UINT64_MAX;
    return viewer->called_at + 1000 * VT_MS * seconds_for(server, viewer);
}

static void time_out(const struct vt_vnc_server *server, struct vt_vnc_viewer *caller)
{
    uint32_t seconds = seconds_for(server, caller);
    if (has_greeted(caller))
        vt_vnc_dismiss(caller, "it did not log in within %u s; connect again, or raise --vnc-login-timeout",
                       seconds);
    else
        vt_vnc_dismiss(caller, "it did not greet within %u s; %s", seconds,
                       caller->stage == VT_STAGE_HTTP ? "a viewer that is no browser needs --vnc-listen"
                                                      : "see whether it is a VNC viewer");
}

/* Those who have greeted and those who have not are counted apart. Behind a proxy all have one address, and
 * that alone then tells a person at the password from idle connections. */
static uint32_t measure_crowd(const struct vt_vnc_server *server, const struct vt_vnc_viewer *caller)
{
    uint32_t size = 0;
    for (uint32_t i = 0; i < server->connection_count; i++) {
        const struct vt_vnc_viewer *other = server->connections[i];
        if (other->stage == VT_STAGE_MESSAGES || has_greeted(other) != has_greeted(caller))
            continue;
        size += vt_vnc_is_same_subnet(&other->peer, &caller->peer);
        size += vt_vnc_is_same_site(&other->peer, &caller->peer);
    }
    return size;
}

/* When there are too many callers, the largest crowd loses its oldest. */
static void make_room(struct vt_vnc_server *server)
{
    if (server->connection_count - server->viewer_count < VT_VNC_MAX_CALLERS)
        return;
    struct vt_vnc_viewer *loser = NULL;
    uint32_t most = 0;
    for (uint32_t i = 0; i < server->connection_count; i++) {
        struct vt_vnc_viewer *caller = server->connections[i];
        uint32_t size = measure_crowd(server, caller);
        if (caller->stage != VT_STAGE_MESSAGES && size > most) {
            loser = caller;
            most = size;
        }
    }
    if (loser)
        vt_vnc_dismiss(loser, "too many are waiting to be let in");
    vt_vnc_sweep(server);
}

static void set_option(int fd, int level, int name, int value)
{
    setsockopt(fd, level, name, &value, sizeof(value));
}

static void tune_tcp(int fd)
{
    set_option(fd, IPPROTO_TCP, TCP_NODELAY, true);
    /* Otherwise the kernel queues seconds of old frames for a slow line. */
    set_option(fd, IPPROTO_TCP, TCP_NOTSENT_LOWAT, VT_VNC_OUT_SIZE);
    set_option(fd, SOL_SOCKET, SO_KEEPALIVE, true);
    set_option(fd, IPPROTO_TCP, TCP_KEEPIDLE, SILENT_SECONDS);
    set_option(fd, IPPROTO_TCP, TCP_KEEPINTVL, PROBE_SECONDS);
    set_option(fd, IPPROTO_TCP, TCP_KEEPCNT, PROBES);
}

bool vt_vnc_accept(struct vt_vnc_server *server, enum vt_vnc_transport transport, int listener)
{
    struct sockaddr_storage address = {0};
    socklen_t size = sizeof(address);
    int fd = accept4(listener, (struct sockaddr *)&address, &size, SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (fd < 0)
        return errno != EMFILE && errno != ENFILE && errno != ENOMEM && errno != ENOBUFS;
    make_room(server);
    struct vt_vnc_viewer *viewer = calloc(1, sizeof(*viewer));
    if (!viewer) {
        close(fd);
        return false;
    }
    if (address.ss_family != AF_UNIX)
        tune_tcp(fd);
    viewer->transport = transport;
    viewer->peer = vt_vnc_peer_of(&address);
    viewer->called_at = vt_now();
    viewer->stream.fd = fd;
    pixman_region_init(&viewer->damage);
    server->connections[server->connection_count++] = viewer;
    vt_vnc_greet(server, viewer);
    return true;
}

static void take_messages(struct vt_vnc_server *server, struct vt_vnc_viewer *viewer)
{
    for (bool goes_on = true; goes_on && !viewer->stream.has_ended;) {
        if (viewer->stage == VT_STAGE_MESSAGES)
            goes_on = vt_vnc_take_message(server, viewer);
        else
            goes_on = vt_vnc_shake_hands(server, viewer);
    }
}

void vt_vnc_serve(struct vt_vnc_server *server, struct vt_vnc_viewer *viewer, bool is_readable)
{
    struct vt_vnc_stream *stream = &viewer->stream;
    if (viewer->resumes_at && viewer->resumes_at <= vt_now()) {
        viewer->resumes_at = 0;
        take_messages(server, viewer);
    }
    if (!viewer->resumes_at && !stream->has_ended && (is_readable || vt_vnc_stream_has_backlog(stream))) {
        vt_vnc_stream_fill(stream);
        take_messages(server, viewer);
    }
    if (!stream->has_ended && vt_vnc_login_deadline(server, viewer) <= vt_now())
        time_out(server, viewer);
    vt_vnc_stream_flush(stream);
    if (viewer->stage == VT_STAGE_MESSAGES)
        vt_vnc_update(server, viewer);
    vt_vnc_stream_flush(stream);
}
