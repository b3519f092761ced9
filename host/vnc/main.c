/* The VNC process: its start, and the loop that serves the viewers, the device and the encoders. */
#include "host/vnc/main.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <unistd.h>

#include "host/common/log.h"
#include "host/ipc/socket.h"
#include "host/vnc/server.h"

/* How long the listeners stay shut when there is no descriptor or memory for a connection. */
#define SHORTAGE_PAUSE (100 * VT_MS)

enum vnc_watch {
    WATCH_DEVICE,
    WATCH_ENCODERS,
    WATCH_LISTENERS,
    WATCH_CONNECTIONS = WATCH_LISTENERS + VT_VNC_TRANSPORT_COUNT,
    WATCH_COUNT = WATCH_CONNECTIONS + VT_VNC_MAX_CONNECTIONS,
};

static struct vt_vnc_server server;
static int encoders_news;
static uint64_t accepts_again_at;

void vt_vnc_prepare(const struct vt_vnc_start *start)
{
    struct vt_error error;
    if (vt_vnc_credentials_read(&server.credentials, &start->config->vnc, &error))
        return;
    vt_log("%s", error.text);
    _exit(EXIT_FAILURE);
}

static bool set_up(const struct vt_vnc_start *start, struct vt_error *error)
{
    const struct vt_vnc_config *config = &start->config->vnc;
    vt_vnc_device_init(&server.device, start->config, start->rendezvous);
    server.admission = config->admission;
    server.seat.device = &server.device;
    server.seat.raw_keys = config->raw_keys;
    for (size_t i = 0; i < VT_VNC_TRANSPORT_COUNT; i++) {
        if (start->listeners[i] >= 0)
            fcntl(start->listeners[i], F_SETFL, O_NONBLOCK);
    }
    if (!vt_keymap_init(&server.seat.keymap, config->keyboard ? config->keyboard : "us", error) ||
        !vt_vnc_load_libraries(error) || !vt_vnc_credentials_load(&server.credentials, error))
        return false;
    encoders_news = vt_vnc_start_encoding(error);
    return encoders_news >= 0;
}

/* Returns the vt_now() by which it needs its turn regardless. */
static uint64_t watch_viewer(const struct vt_vnc_viewer *viewer, struct pollfd *own)
{
    short events = vt_vnc_stream_events(&viewer->stream, !viewer->resumes_at);
    *own = (struct pollfd){events ? viewer->stream.fd : -1, events};
    if (vt_vnc_can_pass_on(viewer))
        return 0;
    if (viewer->resumes_at)
        return viewer->resumes_at;
    return viewer->stream.has_ended || vt_vnc_stream_has_backlog(&viewer->stream) ? 0 : UINT64_MAX;
}

static void await_news(const struct vt_vnc_start *start, struct pollfd *watched)
{
    uint64_t now = vt_now();
    uint64_t due = accepts_again_at > now ? accepts_again_at : UINT64_MAX;
    watched[WATCH_DEVICE] = (struct pollfd){vt_vnc_device_fd(&server.device), POLLIN};
    watched[WATCH_ENCODERS] = (struct pollfd){encoders_news, POLLIN};
    /* Until the device process has called, a viewer's keys would go nowhere. */
    bool is_accepting = accepts_again_at <= now && server.device.socket >= 0;
    for (size_t i = 0; i < VT_VNC_TRANSPORT_COUNT; i++)
        watched[WATCH_LISTENERS + i] = (struct pollfd){is_accepting ? start->listeners[i] : -1, POLLIN};
    for (uint32_t i = 0; i < server.connection_count; i++) {
        uint64_t own = watch_viewer(server.connections[i], &watched[WATCH_CONNECTIONS + i]);
        uint64_t limit = vt_vnc_login_deadline(&server, server.connections[i]);
        due = VT_MIN(due, VT_MIN(own, limit));
    }
    int timeout = -1;
    if (due != UINT64_MAX)
        timeout = (int)((VT_MAX(due, now) - now + VT_MS - 1) / VT_MS);
    poll(watched, WATCH_CONNECTIONS + server.connection_count, timeout);
}

static bool hear_device(void)
{
    pixman_region16_t damage;
    pixman_region_init(&damage);
    bool is_heard = vt_vnc_device_hear(&server.device, &damage);
    for (uint32_t i = 0; i < server.connection_count; i++) {
        struct vt_vnc_viewer *viewer = server.connections[i];
        if (viewer->stage == VT_STAGE_MESSAGES)
            pixman_region_union(&viewer->damage, &viewer->damage, &damage);
    }
    pixman_region_fini(&damage);
    return is_heard;
}

static bool serve(const struct vt_vnc_start *start)
{
    struct pollfd watched[WATCH_COUNT];
    await_news(start, watched);
    if (watched[WATCH_DEVICE].revents && !hear_device())
        return false;
    if (watched[WATCH_ENCODERS].revents)
        vt_vnc_hear_encoding();
    for (uint32_t i = 0; i < server.connection_count; i++)
        vt_vnc_serve(&server, server.connections[i], watched[WATCH_CONNECTIONS + i].revents);
    vt_vnc_sweep(&server);
    for (enum vt_vnc_transport transport = 0; transport < VT_VNC_TRANSPORT_COUNT; transport++) {
        if (watched[WATCH_LISTENERS + transport].revents &&
            !vt_vnc_accept(&server, transport, start->listeners[transport]))
            accepts_again_at = vt_deadline(SHORTAGE_PAUSE);
    }
    return true;
}

int vt_vnc_main(const struct vt_vnc_start *start)
{
    struct vt_error error;
    if (!set_up(start, &error)) {
        vt_log("%s", error.text);
        return EXIT_FAILURE;
    }
    if (start->config->sandbox && !vt_sandbox_seal(start->sandbox))
        return EXIT_FAILURE;
    const char ready = 0;
    vt_ipc_send(start->supervisor, &ready, sizeof(ready), NULL, 0);
    while (serve(start))
        continue;
    vt_log("there is no memory for the picture; choose a smaller mode");
    return EXIT_FAILURE;
}
