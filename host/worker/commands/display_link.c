/* A worker's way to the display process. */
#include "host/worker/commands/display_link.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <unistd.h>

#include "host/ipc/display.h"
#include "host/ipc/socket.h"

#define PATIENCE (1500 * VT_MS)
/* A question that kills the display process each time must not be asked for ever. */
#define MAX_TRIES 3

enum outcome {
    ANSWERED,
    FAILED,
    HUNG_UP,
};

/* Takes from the guest's bytes only the numbers that the question uses, each within its range. */
static bool rebuild(const void *bytes, size_t size, struct vt_display_request *clean)
{
    struct vt_display_request raw;
    if (size != sizeof(raw))
        return false;
    memcpy(&raw, bytes, sizeof(raw));
    *clean = (struct vt_display_request){0};
    switch (raw.question) {
    case VT_ASK_PROBE_SURFACE:
        clean->question = raw.question;
        clean->kind = raw.kind < VT_SURFACE_KINDS ? raw.kind : VT_SURFACE_ANY;
        return true;
    case VT_ASK_DISPLAYS:
        clean->question = raw.question;
        return true;
    case VT_ASK_SCANOUT_SURFACE:
    case VT_ASK_SET_MODE:
    case VT_ASK_MAKE_MODE:
        clean->question = raw.question;
        clean->scanout = raw.scanout;
        /* A monitor may list a mode that is too large to show. It stands for no mode in particular. */
        if (raw.mode.width <= VT_DISPLAY_MAX_EXTENT && raw.mode.height <= VT_DISPLAY_MAX_EXTENT)
            clean->mode = raw.mode;
        return raw.scanout < VT_MAX_SCANOUTS;
    default:
        return raw.question != 0;
    }
}

bool vt_display_request_is_valid(const void *request, size_t size)
{
    struct vt_display_request clean;
    return rebuild(request, size, &clean);
}

static bool wait_for(int fd, short events, uint64_t deadline)
{
    struct pollfd watch = {.fd = fd, .events = events};
    int ready;
    do {
        /* It looks even past the deadline, which a pause of the VM may have used up. */
        uint64_t now = vt_now();
        ready = poll(&watch, 1, now < deadline ? (int)((deadline - now) / VT_MS) + 1 : 0);
    } while (ready < 0 && errno == EINTR);
    return ready > 0;
}

/* Returns the socket on which the answer comes, or -1. */
static int post(int rendezvous, const struct vt_display_request *request, uint64_t patience)
{
    int ends[2];
    if (!vt_ipc_pair(ends))
        return -1;
    /* The rendezvous socket of a stalled display process fills up. */
    fcntl(rendezvous, F_SETFL, O_NONBLOCK);
    uint64_t deadline = vt_deadline(patience);
    enum vt_ipc_status status;
    do
        status = vt_ipc_send(rendezvous, request, sizeof(*request), &ends[1], 1);
    while (status == VT_IPC_AGAIN && patience && wait_for(rendezvous, POLLOUT, deadline));
    close(ends[1]);
    if (status == VT_IPC_OK)
        return ends[0];
    close(ends[0]);
    return -1;
}

static enum outcome read_reply(int memfd, size_t size, void **reply, size_t *reply_size)
{
    void *bytes = size <= VT_DISPLAY_MAX_REPLY ? malloc(size) : NULL;
    if (!bytes || pread(memfd, bytes, size, 0) != (ssize_t)size) {
        free(bytes);
        return FAILED;
    }
    *reply = bytes;
    *reply_size = size;
    return ANSWERED;
}

static enum outcome await_reply(int socket, void **reply, size_t *reply_size)
{
    while (wait_for(socket, POLLIN, vt_deadline(PATIENCE))) {
        struct vt_answer answer;
        int memfd;
        size_t fd_count = 1;
        if (vt_ipc_receive(socket, &answer, sizeof(answer), &memfd, &fd_count) != VT_IPC_OK)
            return HUNG_UP;
        if (!fd_count)
            continue;
        enum outcome outcome = read_reply(memfd, answer.size, reply, reply_size);
        close(memfd);
        return outcome;
    }
    return FAILED;
}

static enum outcome ask_once(int rendezvous, const struct vt_display_request *request, void **reply,
                             size_t *reply_size)
{
    int socket = post(rendezvous, request, PATIENCE);
    if (socket < 0)
        return FAILED;
    enum outcome outcome = await_reply(socket, reply, reply_size);
    close(socket);
    return outcome;
}

static bool reply_unknown(void **reply, size_t *reply_size)
{
    struct vt_display_reply *head = malloc(sizeof(*head));
    if (!head)
        return false;
    *head = (struct vt_display_reply){VT_DISPLAY_UNKNOWN, sizeof(*head)};
    *reply = head;
    *reply_size = sizeof(*head);
    return true;
}

bool vt_display_ask(int rendezvous, const void *request, size_t request_size, void **reply,
                    size_t *reply_size)
{
    struct vt_display_request clean;
    if (!rebuild(request, request_size, &clean))
        return false;
    if (!clean.question)
        return reply_unknown(reply, reply_size);
    enum outcome outcome = HUNG_UP;
    for (int tries = 0; outcome == HUNG_UP && tries < MAX_TRIES; tries++)
        outcome = ask_once(rendezvous, &clean, reply, reply_size);
    return outcome == ANSWERED;
}

int vt_display_post(int rendezvous, const struct vt_display_request *request)
{
    return post(rendezvous, request, 0);
}

bool vt_display_collect(int socket, void **reply, size_t *reply_size)
{
    void *bytes;
    size_t size;
    struct vt_display_reply head;
    if (await_reply(socket, &bytes, &size) != ANSWERED)
        return false;
    if (!vt_display_read(bytes, size, &head, sizeof(head)) || head.status != VT_DISPLAY_OK) {
        free(bytes);
        return false;
    }
    *reply = bytes;
    *reply_size = size;
    return true;
}
