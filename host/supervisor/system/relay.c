/* The log's relay. Each process has a socket of its own, so that none can read, close or crowd out another's
 * lines. Bytes leave their socket only once they are written, which is how vt_log waits for its line. */
#include "host/supervisor/system/relay.h"

#include <errno.h>
#include <limits.h>
#include <poll.h>
#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

#include "host/common/log.h"

/* In one process's turn: enough for a sanitizer's report to stay in one piece. */
#define PIECES_IN_A_TURN 16
#define LAST_PATIENCE_SECONDS 3

static struct {
    bool is_running;
    pthread_t thread;
    sem_t has_started;
    int sockets;  /* an epoll set */
    int own;      /* this process's end */
    int mid_line; /* the socket whose line is unfinished, or -1 */
    atomic_bool is_stopping;
    _Atomic uint64_t writes;
} relay = {.mid_line = -1};

/* Standard error's flags are shared with COMMAND, which may have made it non-blocking. What a full disk or a
 * closed pipe refuses is lost. */
static void write_out(const char *text, size_t size)
{
    while (size) {
        ssize_t written = write(STDERR_FILENO, text, size);
        if (written > 0) {
            text += written;
            size -= (size_t)written;
        } else if (written < 0 && errno == EAGAIN) {
            poll(&(struct pollfd){.fd = STDERR_FILENO, .events = POLLOUT}, 1, -1);
        } else if (!written || errno != EINTR) {
            break;
        }
    }
    relay.writes++;
}

/* A terminal obeys control characters, and answers some by typing. */
static void write_escaped(const unsigned char *bytes, size_t size)
{
    char text[4 * PIPE_BUF + 1];
    size_t length = 0;
    for (const unsigned char *c = bytes; c < bytes + size; c++) {
        if ((*c >= 0x20 && *c <= 0x7e) || *c == '\n' || *c == '\t')
            text[length++] = (char)*c;
        else
            length += (size_t)snprintf(text + length, sizeof(text) - length, "\\x%02x", *c);
    }
    write_out(text, length);
}

static void end_line(void)
{
    if (relay.mid_line >= 0)
        write_out("\n", 1);
    relay.mid_line = -1;
}

/* Returns false at the socket's end. */
static bool take_turn(int socket)
{
    for (int i = 0; i < PIECES_IN_A_TURN; i++) {
        unsigned char piece[PIPE_BUF];
        ssize_t size = recv(socket, piece, sizeof(piece), MSG_PEEK | MSG_DONTWAIT);
        if (size <= 0)
            return size < 0 && errno == EAGAIN;
        /* The rest of a line that did not fit goes with the next piece. */
        const unsigned char *line_end = size == sizeof(piece) ? memrchr(piece, '\n', sizeof(piece)) : NULL;
        if (line_end)
            size = line_end + 1 - piece;
        if (relay.mid_line != socket)
            end_line();
        write_escaped(piece, (size_t)size);
        relay.mid_line = piece[size - 1] == '\n' ? -1 : socket;
        recv(socket, piece, (size_t)size, MSG_DONTWAIT);
    }
    return true;
}

static void *run(void *unused)
{
    sem_post(&relay.has_started);
    for (;;) {
        struct epoll_event event;
        bool is_stopping = relay.is_stopping;
        int count = epoll_wait(relay.sockets, &event, 1, is_stopping ? 0 : -1);
        if (!count)
            return NULL;
        if (count < 0)
            continue;
        /* Whoever still writes is no child, and must not keep the host from ending. */
        if (is_stopping)
            shutdown(event.data.fd, SHUT_RD);
        if (take_turn(event.data.fd))
            continue;
        if (relay.mid_line == event.data.fd)
            end_line();
        /* Closing would not remove it while a new child still has a copy. */
        epoll_ctl(relay.sockets, EPOLL_CTL_DEL, event.data.fd, NULL);
        close(event.data.fd);
    }
}

int vt_relay_connect(struct vt_error *error)
{
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends)) {
        vt_fail_errno(error);
        return -1;
    }
    struct epoll_event event = {.events = EPOLLIN, .data.fd = ends[0]};
    if (!shutdown(ends[0], SHUT_WR) && !epoll_ctl(relay.sockets, EPOLL_CTL_ADD, ends[0], &event))
        return ends[1];
    vt_fail_errno(error);
    close(ends[0]);
    close(ends[1]);
    return -1;
}

bool vt_relay_start(struct vt_error *error)
{
    relay.sockets = epoll_create1(EPOLL_CLOEXEC);
    if (relay.sockets < 0)
        return vt_fail_errno(error);
    relay.own = vt_relay_connect(error);
    if (relay.own < 0)
        return false;

    /* The thread takes no signal: not the supervisor's, nor those that a write can cause. */
    sigset_t all, before;
    sigfillset(&all);
    sem_init(&relay.has_started, 0, 0);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    int result = pthread_create(&relay.thread, NULL, run, NULL);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    if (result)
        return vt_fail(error, result, "%s", strerror(result));
    /* From here on it allocates nothing, and so holds no lock that a forked child could need. */
    while (sem_wait(&relay.has_started))
        continue;
    relay.is_running = true;
    vt_log_use_relay(relay.own);
    return true;
}

void vt_relay_stop(void)
{
    if (!relay.is_running)
        return;
    relay.is_running = false;
    relay.is_stopping = true;
    shutdown(relay.own, SHUT_WR); /* wakes the thread */
    uint64_t writes;
    do {
        struct timespec deadline;
        writes = relay.writes;
        clock_gettime(CLOCK_REALTIME, &deadline);
        deadline.tv_sec += LAST_PATIENCE_SECONDS;
        if (!pthread_timedjoin_np(relay.thread, NULL, &deadline)) {
            vt_log_use_relay(-1);
            return;
        }
    } while (relay.writes != writes);
    /* Later lines meet a closed socket, and not the stuck log. */
    pthread_detach(relay.thread);
}
