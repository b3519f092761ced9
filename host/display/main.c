/* The display process: its start, and the loop that serves the workers, the device and the desktop. */
#include "host/display/main.h"

#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "host/common/log.h"
#include "host/display/query/answers.h"
#include "host/display/rendezvous.h"
#include "host/ipc/socket.h"

#define MONITOR_INTERVAL_MS 500
/* The device process calls as it starts, and as soon as it sees the last display process end. */
#define DEVICE_PATIENCE_MS 2000
#define KEEP_SERVING (-1)

struct display_process {
    const struct vt_display_start *start;
    struct vt_desktop *desktop;
    struct vt_wsi_driver driver;
    struct vt_probe_surfaces probes;
    struct vt_sinks sinks;
    uint64_t monitors_due;
};

enum {
    WATCH_WORKERS,
    WATCH_DEVICE, /* its rendezvous socket, and then its link */
    WATCH_INPUT,  /* the link again, while input waits for room in it */
    WATCH_PRESENTERS,
    WATCH_DESKTOP, /* one for each window system */
    WATCH_COUNT = WATCH_DESKTOP + VT_DESKTOP_SYSTEMS,
};

static void answer(struct display_process *process, const struct vt_caller *caller)
{
    struct vt_reply reply = {0};
    vt_answer_request(&process->sinks, &process->probes, &caller->request, &reply);
    vt_reply_send(&reply, caller->socket);
    close(caller->socket);
}

/* These return KEEP_SERVING or the exit status. */

static int take_device_call(struct display_process *process)
{
    const struct vt_display_start *start = process->start;
    struct vt_link_hello hello;
    int link;
    size_t fd_count = 1;
    if (vt_ipc_receive(start->device_rendezvous, &hello, sizeof(hello), &link, &fd_count) != VT_IPC_OK ||
        !fd_count)
        return EXIT_SUCCESS;
    if (!vt_sinks_connect(&process->sinks, &hello, link, process->desktop) && !start->restarted)
        return VT_DISPLAY_EXIT_UNUSABLE;
    vt_desktop_trim(process->desktop);
    if (start->ready_fd >= 0) {
        (void)!write(start->ready_fd, "", 1);
        close(start->ready_fd);
    }
    return KEEP_SERVING;
}

static int set_up(struct display_process *process)
{
    const struct vt_display_start *start = process->start;
    /* Without a GPU there are still displays to describe. The supervisor has told the user why. */
    bool has_gpu = vt_wsi_driver_init(&process->driver, start->config);
    vt_probe_surfaces_init(&process->probes, &process->driver, process->desktop);
    if (!vt_sinks_init(&process->sinks, &process->driver, start->config)) {
        vt_log("cannot make an eventfd; raise the limit on open files");
        return EXIT_FAILURE;
    }
    if (has_gpu && start->config->host_displays && !process->sinks.monitors.count && !start->restarted)
        vt_log("--host-displays: %s lists no monitor; plug one in, and run where no desktop holds the GPU",
               process->driver.base.properties.deviceName);
    struct pollfd device = {start->device_rendezvous, POLLIN};
    return poll(&device, 1, DEVICE_PATIENCE_MS) > 0 ? take_device_call(process) : KEEP_SERVING;
}

/* A connection cannot be made again from inside the sandbox, so losing one takes a new process. */
static int hear_desktop(struct display_process *process, const struct pollfd *watched)
{
    int status = KEEP_SERVING;
    for (int i = 0; i < VT_DESKTOP_SYSTEMS; i++) {
        struct vt_connection *connection = process->desktop->connections[i];
        if (connection && !connection->system->dispatch(connection, watched[i].revents)) {
            vt_log("the %s server has closed its connection; any window on it counts as closed",
                   connection->system->name);
            vt_sinks_abandon(&process->sinks, connection);
            status = EXIT_FAILURE;
        }
    }
    return status;
}

static bool has_window_news(const struct vt_sinks *sinks)
{
    for (uint32_t i = 0; i < sinks->layout.config->window_count; i++) {
        const struct vt_window *window = sinks->scanouts[i].window;
        if (window && !(sinks->layout.closed_windows & (1u << i)) && (window->closed || window->needs_redraw))
            return true;
    }
    return false;
}

static void await_news(struct display_process *process, struct pollfd *watched)
{
    const struct vt_sinks *sinks = &process->sinks;
    watched[WATCH_WORKERS] = (struct pollfd){process->start->worker_rendezvous, POLLIN};
    watched[WATCH_DEVICE] =
        (struct pollfd){sinks->link >= 0 ? sinks->link : process->start->device_rendezvous, POLLIN};
    watched[WATCH_PRESENTERS] = (struct pollfd){sinks->stopped, POLLIN};
    for (int i = 0; i < VT_DESKTOP_SYSTEMS; i++) {
        struct vt_connection *connection = process->desktop->connections[i];
        watched[WATCH_DESKTOP + i] = (struct pollfd){connection ? connection->fd : -1, POLLIN};
        if (connection)
            connection->system->prepare(connection);
    }
    watched[WATCH_INPUT] = (struct pollfd){sinks->feed.queue.count ? sinks->link : -1, POLLOUT};
    int timeout = process->driver.has[VT_WSI_DISPLAY] ? MONITOR_INTERVAL_MS : -1;
    poll(watched, WATCH_COUNT, has_window_news(sinks) ? 0 : timeout);
}

static int serve(struct display_process *process)
{
    struct vt_sinks *sinks = &process->sinks;
    struct pollfd watched[WATCH_COUNT];
    await_news(process, watched);
    int status = hear_desktop(process, &watched[WATCH_DESKTOP]);
    if (status != KEEP_SERVING)
        return status;

    vt_input_queue_flush(&sinks->feed.queue);
    eventfd_t ended;
    if (watched[WATCH_PRESENTERS].revents)
        eventfd_read(sinks->stopped, &ended);
    vt_sinks_tend(sinks);
    if (vt_now() >= process->monitors_due) {
        process->monitors_due = vt_deadline(MONITOR_INTERVAL_MS * VT_MS);
        vt_sinks_watch_monitors(sinks);
    }
    if (watched[WATCH_DEVICE].revents && sinks->link < 0)
        return take_device_call(process);
    if ((watched[WATCH_DEVICE].revents && !vt_sinks_obey(sinks)) ||
        (watched[WATCH_WORKERS].revents & POLLHUP))
        return EXIT_SUCCESS;
    struct vt_caller caller;
    if (watched[WATCH_WORKERS].revents && vt_rendezvous_take(process->start->worker_rendezvous, &caller))
        answer(process, &caller);
    return KEEP_SERVING;
}

int vt_display_main(const struct vt_display_start *start)
{
    /* Presenters go on using these until the process exits. */
    static struct vt_desktop no_desktop;
    static struct display_process process;
    process.start = start;
    process.desktop = start->desktop ? start->desktop : &no_desktop;
    /* libxcb writes to a server that may have gone. */
    signal(SIGPIPE, SIG_IGN);
    fcntl(start->worker_rendezvous, F_SETFL, O_NONBLOCK);

    struct vt_request_backlog backlog;
    vt_request_backlog_open(&backlog, start->worker_rendezvous);
    int status = set_up(&process);
    vt_request_backlog_close(&backlog);
    for (uint32_t i = 0; status == KEEP_SERVING && i < backlog.count; i++)
        answer(&process, &backlog.callers[i]);
    while (status == KEEP_SERVING)
        status = serve(&process);
    return status;
}
