/* The device process's event loop. */
#include "host/common/loop.h"

#include <fcntl.h>
#include <unistd.h>

#include "protocol/util/util.h"

bool vt_loop_init(struct vt_loop *loop)
{
    *loop = (struct vt_loop){.epoll = epoll_create1(EPOLL_CLOEXEC)};
    return loop->epoll >= 0;
}

void vt_loop_fini(struct vt_loop *loop)
{
    close(loop->epoll);
}

static struct vt_timer *earliest_timer(const struct vt_loop *loop)
{
    struct vt_timer *earliest = LIST_FIRST(&loop->timers);
    for (struct vt_timer *timer = earliest; timer; timer = LIST_NEXT(timer, link)) {
        if (timer->deadline < earliest->deadline)
            earliest = timer;
    }
    return earliest;
}

bool vt_loop_step(struct vt_loop *loop, bool sleep)
{
    int timeout = -1;
    struct vt_timer *timer = earliest_timer(loop);
    if (timer) {
        uint64_t now = vt_now();
        if (timer->deadline <= now) {
            vt_timer_stop(timer);
            timer->expired(timer->data);
            return true;
        }
        timeout = (int)((timer->deadline - now) / VT_MS + 1);
    }
    /* One event at a time, so that none can be for a watch that an earlier callback has freed. The kernel
     * takes the ready descriptors in turn. */
    struct epoll_event event;
    if (epoll_wait(loop->epoll, &event, 1, sleep ? timeout : 0) != 1)
        return false;
    struct vt_watch *watch = event.data.ptr;
    watch->events = event.events;
    watch->ready(watch->data);
    return true;
}

void vt_loop_quit(struct vt_loop *loop, int status)
{
    if (!loop->done)
        loop->status = status;
    loop->done = true;
}

bool vt_watch_open(struct vt_watch *watch, struct vt_loop *loop, int fd, void (*ready)(void *), void *data)
{
    if (fd < 0)
        return false;
    struct epoll_event event = {.events = EPOLLIN, .data.ptr = watch};
    if (fcntl(fd, F_SETFL, O_NONBLOCK) != 0 || epoll_ctl(loop->epoll, EPOLL_CTL_ADD, fd, &event) != 0) {
        close(fd);
        return false;
    }
    *watch = (struct vt_watch){.loop = loop, .fd = fd, .ready = ready, .data = data};
    return true;
}

void vt_watch_select(struct vt_watch *watch, uint32_t events)
{
    struct epoll_event event = {.events = events, .data.ptr = watch};
    if (watch->loop)
        epoll_ctl(watch->loop->epoll, EPOLL_CTL_MOD, watch->fd, &event);
}

void vt_watch_close(struct vt_watch *watch)
{
    if (!watch->loop)
        return;
    /* Closing alone would leave it watched while another process holds the same file. */
    epoll_ctl(watch->loop->epoll, EPOLL_CTL_DEL, watch->fd, NULL);
    close(watch->fd);
    *watch = (struct vt_watch){.fd = -1};
}

void vt_timer_start(struct vt_timer *timer, struct vt_loop *loop, uint64_t delay, void (*expired)(void *),
                    void *data)
{
    vt_timer_stop(timer);
    *timer = (struct vt_timer){.deadline = vt_deadline(delay), .expired = expired, .data = data};
    LIST_INSERT_HEAD(&loop->timers, timer, link);
}

void vt_timer_stop(struct vt_timer *timer)
{
    if (timer->deadline)
        LIST_REMOVE(timer, link);
    timer->deadline = 0;
}
