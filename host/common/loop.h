/* The device process's event loop: descriptors and deadlines, on one thread. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <sys/epoll.h>
#include <sys/queue.h>

/* A callback may close, and free, any watch or timer. Zeroed ones are idle. */
struct vt_watch {
    struct vt_loop *loop; /* NULL while idle */
    int fd;
    uint32_t events; /* what the latest call of `ready` was for */
    void (*ready)(void *data);
    void *data;
};

struct vt_timer {
    LIST_ENTRY(vt_timer) link;
    uint64_t deadline; /* 0 while idle */
    void (*expired)(void *data);
    void *data;
};

struct vt_loop {
    int epoll;
    LIST_HEAD(, vt_timer) timers;
    bool done;
    int status; /* for the process to exit with */
};

bool vt_loop_init(struct vt_loop *loop);
void vt_loop_fini(struct vt_loop *loop);
/* Runs one callback, and returns whether there was one. Only with `sleep` does it wait for it. */
bool vt_loop_step(struct vt_loop *loop, bool sleep);
/* The first status counts. */
void vt_loop_quit(struct vt_loop *loop, int status);

/* Takes `fd`, also on failure, makes it non-blocking, and watches it for input. */
bool vt_watch_open(struct vt_watch *watch, struct vt_loop *loop, int fd, void (*ready)(void *), void *data);
/* A hang-up is reported whatever the `events`. */
void vt_watch_select(struct vt_watch *watch, uint32_t events);
void vt_watch_close(struct vt_watch *watch);

void vt_timer_start(struct vt_timer *timer, struct vt_loop *loop, uint64_t delay, void (*expired)(void *),
                    void *data);
void vt_timer_stop(struct vt_timer *timer);
