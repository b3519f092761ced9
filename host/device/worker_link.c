/* The device process's side of a worker: what it maps, and its end. */
#include "host/device/worker_link.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/mman.h>
#include <unistd.h>

#include "host/common/log.h"
#include "host/device/request.h"
#include "host/ipc/socket.h"
#include "host/ipc/worker.h"

/* How long a dismissed worker may take to let the GPU finish. */
#define GRACE (2000 * VT_MS)
/* No honest worker has more releases to report than its client has resources. */
#define MAX_MESSAGES_AT_ONCE (1u << 20)

void vt_worker_link_forget_resource(struct vt_resource *resource)
{
    if (resource->worker)
        LIST_REMOVE(resource, worker_entry);
    resource->worker = NULL;
}

void vt_worker_link_forget_context(const struct vt_context *context)
{
    struct vt_worker_link *worker;
    LIST_FOREACH (worker, &context->client->device->workers, link) {
        if (worker->context == context)
            worker->context = NULL;
    }
}

static void kill_worker(void *data)
{
    const struct vt_worker_link *worker = data;
    vt_log("killed worker %" PRIu64 ", which did not exit when its context ended", worker->id);
    vt_supervisor_kill_child(&worker->device->supervisor, worker->id);
}

static void hang_up(struct vt_worker_link *worker)
{
    if (worker->socket.loop)
        vt_timer_start(&worker->deadline, worker->device->loop, GRACE, kill_worker, worker);
    vt_watch_close(&worker->socket);
    vt_watch_close(&worker->wake);
}

void vt_worker_link_dismiss(struct vt_worker_link *worker)
{
    hang_up(worker);
    if (worker->context)
        worker->context->worker = NULL;
}

void vt_worker_link_kill_for_reset(struct vt_device *device)
{
    struct vt_worker_link *worker;
    LIST_FOREACH (worker, &device->workers, link) {
        if (worker->serves_vm && !worker->killed_by_reset) {
            vt_supervisor_kill_child(&device->supervisor, worker->id);
            worker->killed_by_reset = true;
        }
    }
}

static void read_messages(void *data)
{
    struct vt_worker_link *worker = data;
    for (uint32_t i = 0; worker->socket.loop && i < MAX_MESSAGES_AT_ONCE; i++) {
        struct vt_worker_message message;
        enum vt_ipc_status status = vt_ipc_receive(worker->socket.fd, &message, sizeof(message), NULL, NULL);
        if (status == VT_IPC_AGAIN)
            return;
        /* The context ends once the supervisor has told why the worker did. */
        if (status == VT_IPC_CLOSED || message.type != VT_WORKER_RELEASED) {
            hang_up(worker);
            return;
        }
        struct vt_resource *resource = vt_table_find(&worker->context->client->resources, message.resource);
        if (resource && resource->worker == worker)
            vt_worker_link_forget_resource(resource);
    }
}

static void check_waits(void *data)
{
    const struct vt_worker_link *worker = data;
    vt_client_check_waits(worker->context->client);
}

static void send_message(struct vt_worker_link *worker, const struct vt_worker_message *message,
                         const int *fds, size_t fd_count)
{
    if (!worker->socket.loop)
        return;
    enum vt_ipc_status status = vt_ipc_send(worker->socket.fd, message, sizeof(*message), fds, fd_count);
    if (status == VT_IPC_AGAIN)
        vt_context_fail(worker->context, "the guest registers resources faster than its worker answers");
    else if (status == VT_IPC_CLOSED)
        hang_up(worker);
}

/* Returns a memfd that holds the backing's page runs, or -1. */
static int list_runs(const struct vt_backing *backing, uint32_t *run_count)
{
    struct vt_page_run runs[256];
    size_t count = 0;
    int fd = memfd_create("vitrine-runs", MFD_CLOEXEC);
    bool good = fd >= 0 && backing->size;
    for (uint64_t offset = 0; good && offset < backing->size;) {
        struct vt_span span = vt_backing_span(backing, offset);
        runs[count++] = (struct vt_page_run){span.file_offset, span.size, span.region};
        offset += span.size;
        ++*run_count;
        good = span.data != NULL;
        if (good && (count == VT_COUNT(runs) || offset == backing->size)) {
            size_t size = count * sizeof(*runs);
            good = pwrite(fd, runs, size, (off_t)((*run_count - count) * sizeof(*runs))) == (ssize_t)size;
            count = 0;
        }
    }
    if (!good && fd >= 0)
        close(fd);
    return good ? fd : -1;
}

static bool send_resource(struct vt_worker_link *worker, struct vt_worker_message *message,
                          struct vt_resource *resource)
{
    int fds[VT_MAX_REGIONS + 2] = {list_runs(&resource->backing, &message->run_count)};
    size_t count = 1;
    if (fds[0] < 0)
        return false;
    for (uint32_t i = 0; i < resource->backing.memory->count; i++)
        fds[count++] = resource->backing.memory->regions[i].fd;
    if (message->has_wake_fd)
        fds[count++] = worker->wake.fd;
    message->resource = resource->id;
    resource->worker = worker;
    LIST_INSERT_HEAD(&worker->resources, resource, worker_entry);
    send_message(worker, message, fds, count);
    close(fds[0]);
    return true;
}

void vt_worker_link_start(struct vt_context *context, uint32_t version)
{
    struct vt_device *device = context->client->device;
    struct vt_worker_link *worker = calloc(1, sizeof(*worker));
    struct vt_error error;
    int socket = -1;
    if (worker)
        socket = vt_supervisor_start_child(&device->supervisor, VT_CHILD_WORKER, &worker->id, &error);
    else
        vt_fail_errno(&error);
    if (socket < 0) {
        free(worker);
        vt_context_fail(context,
                        "the host cannot start a worker (%s); check its limits on processes and files",
                        error.text);
        return;
    }
    worker->device = device;
    worker->context = context;
    worker->serves_vm = context->client->memory != NULL;
    TAILQ_INIT(&worker->held);
    LIST_INSERT_HEAD(&device->workers, worker, link);
    context->worker = worker;

    struct vt_worker_message hello = {
        .type = VT_WORKER_HELLO, .version = version, .has_wake_fd = worker->serves_vm};
    bool started = vt_watch_open(&worker->socket, device->loop, socket, read_messages, worker);
    if (started && worker->serves_vm)
        started = vt_watch_open(&worker->wake, device->loop, eventfd(0, EFD_CLOEXEC), check_waits, worker);
    /* The worker shares the eventfd's flags and could make a read block, so it is never read. */
    vt_watch_select(&worker->wake, EPOLLIN | EPOLLET);
    if (!started || !send_resource(worker, &hello, context->page))
        vt_context_fail(context, "the host has run out of descriptors; raise vitrine-host's ulimit -n");
}

void vt_worker_link_refuse(struct vt_worker_link *worker, uint32_t ticket, int error, const char *text)
{
    struct vt_worker_message message = {.type = VT_WORKER_REFUSE, .ticket = ticket, .error = (uint32_t)error};
    snprintf(message.text, sizeof(message.text), "%s", text);
    send_message(worker, &message, NULL, 0);
}

void vt_worker_link_register(struct vt_worker_link *worker, struct vt_resource *resource, uint32_t ticket)
{
    struct vt_worker_message message = {.type = VT_WORKER_REGISTER, .ticket = ticket};
    if (resource->worker)
        read_messages(resource->worker);
    if (resource->refusal)
        vt_worker_link_refuse(worker, ticket, ENOMEM, resource->refusal);
    else if (resource->worker)
        vt_worker_link_refuse(worker, ticket, EBUSY, "the resource is registered already");
    else if (!send_resource(worker, &message, resource))
        vt_worker_link_refuse(worker, ticket, ENOMEM,
                              "the host cannot list a resource's pages; raise vitrine-host's ulimit -n");
}

void vt_worker_link_take_back(struct vt_worker_link *worker, struct vt_resource *resource,
                              struct vt_request *request)
{
    read_messages(worker);
    if (!resource->worker)
        return;
    vt_request_hold(request);
    TAILQ_INSERT_TAIL(&worker->held, request, held_link);
    struct vt_context *context = worker->context;
    if (!context)
        return;
    /* This is how a VM's kernel cleans up after any program, and how a context's first resource goes. */
    if (worker->serves_vm || resource == context->page || !worker->socket.loop)
        vt_context_end(context, "the guest destroyed a resource that was in use");
    else
        vt_context_fail(context, "the guest destroyed resource %u, which was in use", resource->id);
}

void vt_worker_link_destroy(struct vt_worker_link *worker, const struct vt_child_end *end)
{
    struct vt_context *context = worker->context;
    if (context && end) {
        char reason[VT_REASON_SIZE];
        snprintf(reason, sizeof(reason), "the host's worker %s %d; vitrine-host's log has the cause",
                 end->signal ? "was killed by signal" : "exited with status",
                 end->signal ? end->signal : end->status);
        /* A worker that was still starting when its context ended may have written READY since. */
        if (context->ended)
            vt_context_report_end(context);
        else
            vt_context_end(context, reason);
    }
    vt_worker_link_dismiss(worker);
    vt_timer_stop(&worker->deadline);
    while (!LIST_EMPTY(&worker->resources))
        vt_worker_link_forget_resource(LIST_FIRST(&worker->resources));
    vt_request_release_all(&worker->held);
    LIST_REMOVE(worker, link);
    free(worker);
}
