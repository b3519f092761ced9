/* A worker's start, and its control thread. That maps resources, keeps the heartbeat and watches the lanes.
 * It never calls the driver, so none of this waits for a command. */
#include "host/worker/main.h"

#include <errno.h>
#include <poll.h>
#include <semaphore.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "host/common/log.h"
#include "host/ipc/supervisor.h"
#include "host/worker/lanes.h"
#include "host/worker/server.h"
#include "protocol/abi/ring.h"

/* The guest reuses its pages once the worker has gone, so the GPU gets this long to stop writing them. */
#define GPU_DEADLINE (1000 * VT_MS)

struct control {
    struct vt_worker *worker;
    struct vt_lanes *lanes; /* once it has a context */
    int busy_fd;            /* an eventfd, by which they ask to be watched */
    sem_t has_context;
};

static bool greet(struct control *control, const struct vt_worker_message *message, const int *fds,
                  size_t fd_count)
{
    struct vt_worker *worker = control->worker;
    struct vt_error error = {EINVAL, "its first resource is too small"};
    struct vt_mapping *first = NULL;
    if (message->has_wake_fd && fd_count)
        worker->wake_fd = dup(fds[--fd_count]);
    if (vt_mappings_add(&worker->mappings, message->resource, message->run_count, fds, fd_count, &error))
        first = vt_mappings_get(&worker->mappings, message->resource, 0, VT_FIRST_RESOURCE_SIZE);
    if (first)
        worker->page = vt_mapping_futex_page(first, 0, &worker->page_alias, &error);
    if (!worker->page) {
        struct vt_worker_message farewell = {.type = VT_WORKER_GIVES_UP};
        snprintf(farewell.text, sizeof(farewell.text), "%s", error.text);
        vt_ipc_send(worker->start.device_fd, &farewell, sizeof(farewell), NULL, 0);
        return false;
    }
    worker->first_resource = first;
    if (worker->probe->import == VT_IMPORT_NONE) {
        vt_worker_fail(worker, "%s", worker->probe->problem);
        return false;
    }
    control->lanes = vt_lanes_create(worker, control->busy_fd);
    if (!control->lanes) {
        vt_worker_fail(worker, "the host is out of memory");
        return false;
    }
    /* That tells a guest a dead host from a slow one, with nobody left to write. */
    vt_pause_page_pledge(worker->start.pause_page, &worker->page->life);
    memcpy(worker->program, message->text, sizeof(worker->program) - 1);
    worker->page->version = message->version;
    worker->page->further_gpus = worker->start.findings->further_count;
    atomic_store(&worker->page->state, VT_CONTEXT_READY);
    sem_post(&control->has_context);
    vt_worker_ring(worker, &worker->page->news);
    return true;
}

static void answer_registration(struct vt_worker *worker, const struct vt_worker_message *message,
                                const int *fds, size_t fd_count)
{
    struct vt_error error = {0};
    if (message->type != VT_WORKER_REGISTER) {
        /* The device process has logged it. */
        error.code = (int)message->error;
        strncpy(worker->page->refusal, message->text, VT_REASON_SIZE);
    } else if (!vt_mappings_add(&worker->mappings, message->resource, message->run_count, fds, fd_count,
                                &error)) {
        vt_worker_decline(worker, "%s", error.text);
        if (error.code != EEXIST)
            vt_server_report_release(worker, message->resource);
    }
    worker->page->register_error = (uint32_t)error.code;
    atomic_store(&worker->page->register_ticket, message->ticket);
    vt_worker_ring(worker, &worker->page->news);
}

/* Returns false when the context is over. */
static bool receive(struct control *control)
{
    struct vt_worker *worker = control->worker;
    struct vt_worker_message message;
    int fds[VT_MAX_PASSED_FDS];
    size_t fd_count = VT_COUNT(fds);
    enum vt_ipc_status status =
        vt_ipc_receive(worker->start.device_fd, &message, sizeof(message), fds, &fd_count);
    if (status != VT_IPC_OK)
        return status == VT_IPC_AGAIN;
    message.text[sizeof(message.text) - 1] = '\0';
    bool goes_on = (message.type == VT_WORKER_HELLO) == !worker->page;
    if (goes_on && message.type == VT_WORKER_HELLO)
        goes_on = greet(control, &message, fds, fd_count);
    else if (goes_on)
        answer_registration(worker, &message, fds, fd_count);
    vt_ipc_close_all(fds, fd_count);
    return goes_on;
}

/* A spare's socket leads to the supervisor, which sends the one to the device process. */
static bool await_device(struct vt_worker *worker)
{
    struct vt_spare_message message;
    int fd;
    size_t count = 1;
    if (vt_ipc_receive(worker->start.device_fd, &message, sizeof(message), &fd, &count) != VT_IPC_OK ||
        !count)
        return false;
    close(worker->start.device_fd);
    worker->start.device_fd = fd;
    return true;
}

/* It ends the process, since the main ring's thread may be stuck in the driver. */
static void *run_control(void *data)
{
    struct control *control = data;
    struct vt_worker *worker = control->worker;
    if (worker->start.is_spare && !await_device(worker))
        _exit(EXIT_SUCCESS);
    struct pollfd events[] = {
        {worker->start.device_fd, POLLIN}, {worker->ending_fd, POLLIN}, {control->busy_fd, POLLIN}};
    for (uint32_t beat = 1; !events[1].revents && (!events[0].revents || receive(control)); beat++) {
        int timeout = -1;
        if (events[2].revents)
            eventfd_read(control->busy_fd, &(eventfd_t){0});
        if (control->lanes) {
            atomic_store_explicit(&worker->page->heartbeat, beat, memory_order_relaxed);
            timeout = (int)(vt_lanes_watch(control->lanes) ? VT_WATCH_MS : VT_HEARTBEAT_MS);
        }
        if (poll(events, VT_COUNT(events), timeout) < 0)
            events[0].revents = 0;
    }

    /* A submission counts itself before it looks at is_ending, so none can slip past this. */
    atomic_store(&worker->is_ending, true);
    for (uint64_t deadline = vt_deadline(GPU_DEADLINE); worker->unfinished && vt_now() < deadline;)
        usleep(1000);
    fflush(stdout); /* layers write here */
    _exit(EXIT_SUCCESS);
}

/* A driver may build each frame's commands on the heap, which glibc would give back and fault in again at
 * every frame. Once it has freed a block this large, it keeps twice as much; mallopt() would end its
 * adapting. */
static void keep_heap_between_frames(void)
{
    void *volatile block = malloc(8u << 20);
    free(block);
}

/* The main ring has the process's first thread, as a program's own calls do. On any other, glibc makes a
 * system call for every page by which the driver's heap grows. */
int vt_worker_main(const struct vt_worker_start *start)
{
    keep_heap_between_frames();
    struct control control = {vt_worker_new(start), .busy_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK)};
    pthread_t thread;
    if (!control.worker || control.busy_fd < 0 || sem_init(&control.has_context, 0, 0) ||
        pthread_create(&thread, NULL, run_control, &control)) {
        vt_log("cannot start: the host is out of memory, descriptors or threads");
        return EXIT_FAILURE;
    }

    /* The driver loads while the worker is still a spare. A failure is found again, and told, in vtOpen. */
    struct vt_error error;
    if (start->is_spare)
        vt_worker_load_driver(control.worker, NULL, &error);
    while (sem_wait(&control.has_context))
        continue;
    vt_lanes_serve(control.lanes);
    return pthread_join(thread, NULL);
}
