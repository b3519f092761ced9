/* The device process's side of a worker: what it maps, and its end. */
#include "host/device/core/worker_link.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/mman.h>
#include <unistd.h>

#include "host/common/log.h"
#include "host/device/core/request.h"
#include "host/ipc/socket.h"
#include "host/ipc/worker.h"

/* How long a dismissed worker may take to let the GPU finish. */
#define GRACE (2000 * VT_MS)
/* No honest worker has more releases to report than its client has resources. */
#define MAX_MESSAGES_AT_ONCE (1u << 20)
#define MAX_MAPPINGS (1u << 20)

/* A worker maps a resource's pages, or may be about to. */
struct vt_worker_mapping {
    struct vt_worker_link *worker;
    LIST_ENTRY(vt_worker_mapping) worker_entry;
    struct vt_resource *resource; /* NULL once the guest has taken the pages back */
    LIST_ENTRY(vt_worker_mapping) resource_entry;
    struct vt_request *held; /* the request that did so */
};

/* A shared resource has been charged since its creation. Any other's pages count while they are mapped. */
static uint64_t first_mapping_cost(const struct vt_resource *resource)
{
    return resource->kind != VT_RESOURCE_SHARED && LIST_EMPTY(&resource->mappings) ? resource->backing.size
                                                                                   : 0;
}

static struct vt_worker_mapping *create_mapping(struct vt_worker_link *worker, struct vt_resource *resource)
{
    struct vt_usage *usage = &worker->device->usage;
    struct vt_worker_mapping *mapping = usage->mappings < MAX_MAPPINGS ? malloc(sizeof(*mapping)) : NULL;
    if (!mapping)
        return NULL;
    *mapping = (struct vt_worker_mapping){.worker = worker, .resource = resource};
    usage->mappings++;
    if (first_mapping_cost(resource))
        vt_charge_set(resource, VT_CHARGE_SHARED, first_mapping_cost(resource));
    LIST_INSERT_HEAD(&worker->mappings, mapping, worker_entry);
    LIST_INSERT_HEAD(&resource->mappings, mapping, resource_entry);
    return mapping;
}

static void leave_resource(struct vt_worker_mapping *mapping)
{
    if (!mapping->resource)
        return;
    LIST_REMOVE(mapping, resource_entry);
    if (mapping->resource->kind != VT_RESOURCE_SHARED && LIST_EMPTY(&mapping->resource->mappings))
        vt_charge_set(mapping->resource, VT_CHARGE_SHARED, 0);
    mapping->resource = NULL;
}

static void destroy_mapping(struct vt_worker_mapping *mapping)
{
    leave_resource(mapping);
    LIST_REMOVE(mapping, worker_entry);
    mapping->worker->device->usage.mappings--;
    if (mapping->held)
        vt_request_release(mapping->held);
    free(mapping);
}

static struct vt_worker_mapping *find_mapping(const struct vt_worker_link *worker,
                                              const struct vt_resource *resource)
{
    struct vt_worker_mapping *mapping = LIST_FIRST(&resource->mappings);
    while (mapping && mapping->worker != worker)
        mapping = LIST_NEXT(mapping, resource_entry);
    return mapping;
}

void vt_worker_link_forget_resource(struct vt_resource *resource)
{
    for (struct vt_worker_mapping *mapping = LIST_FIRST(&resource->mappings), *next; mapping;
         mapping = next) {
        next = LIST_NEXT(mapping, resource_entry);
        destroy_mapping(mapping);
    }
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

static void await_exit(struct vt_worker_link *worker)
{
    if (!worker->is_paused && !worker->killed_by_reset)
        vt_timer_start(&worker->deadline, worker->device->loop, GRACE, kill_worker, worker);
}

static void hang_up(struct vt_worker_link *worker)
{
    if (worker->socket.loop)
        await_exit(worker);
    vt_watch_close(&worker->socket);
    vt_watch_close(&worker->wake);
}

void vt_worker_link_dismiss(struct vt_worker_link *worker)
{
    hang_up(worker);
    if (worker->context)
        worker->context->worker = NULL;
}

void vt_worker_link_pause(struct vt_worker_link *worker)
{
    worker->is_paused = true;
    worker->has_stopped = false;
    vt_timer_stop(&worker->deadline);
    vt_supervisor_pause_child(&worker->device->supervisor, worker->id, worker->device->pause_count);
}

void vt_worker_link_resume(struct vt_worker_link *worker)
{
    if (worker->killed_by_reset)
        return;
    worker->is_paused = false;
    vt_supervisor_resume_child(&worker->device->supervisor, worker->id);
    if (!worker->socket.loop)
        await_exit(worker);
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
        if (status == VT_IPC_OK && message.type == VT_WORKER_GIVES_UP) {
            vt_context_fail(worker->context, "%.*s", (int)sizeof(message.text), message.text);
            return;
        }
        /* The context ends once the supervisor has told why the worker did. */
        if (status == VT_IPC_CLOSED || message.type != VT_WORKER_RELEASED) {
            hang_up(worker);
            return;
        }
        struct vt_resource *resource = vt_table_find(&worker->context->client->resources, message.resource);
        struct vt_worker_mapping *mapping = resource ? find_mapping(worker, resource) : NULL;
        if (mapping)
            destroy_mapping(mapping);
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

/* A resource's descriptors, as a worker gets them. */
struct resource_fds {
    int fds[1 + VT_MAX_REGIONS + 1];
    uint32_t count;
    uint8_t places[VT_MAX_REGIONS]; /* by region: where its file is in `fds`, or 0 */
};

_Static_assert(1 + VT_MAX_REGIONS + 1 <= VT_MAX_PASSED_FDS, "a resource may have pages in every region");

/* A worker gets only the files that hold its pages, so it keeps no RAM that is unplugged. */
static uint32_t add_file(struct resource_fds *list, const struct vt_memory *memory, uint32_t region)
{
    if (!list->places[region]) {
        list->places[region] = (uint8_t)list->count;
        list->fds[list->count++] = memory->regions[region].fd;
    }
    return list->places[region] - 1u;
}

/* Returns a memfd that holds the backing's page runs, or -1. */
static int list_runs(const struct vt_backing *backing, uint32_t *run_count, struct resource_fds *list)
{
    struct vt_page_run runs[256];
    size_t count = 0;
    int fd = memfd_create("vitrine-runs", MFD_CLOEXEC);
    bool good = fd >= 0 && backing->size;
    for (uint64_t offset = 0; good && offset < backing->size;) {
        struct vt_span span = vt_backing_span(backing, offset);
        good = span.data != NULL;
        if (!good)
            break;
        uint32_t file = add_file(list, backing->memory, span.region);
        runs[count++] = (struct vt_page_run){span.file_offset, span.size, file};
        offset += span.size;
        ++*run_count;
        if (count == VT_COUNT(runs) || offset == backing->size) {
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
    struct resource_fds list = {.count = 1};
    int runs = list_runs(&resource->backing, &message->run_count, &list);
    if (runs < 0)
        return false;
    if (!create_mapping(worker, resource)) {
        close(runs);
        return false;
    }
    list.fds[0] = runs;
    if (message->has_wake_fd)
        list.fds[list.count++] = worker->wake.fd;
    message->resource = resource->id;
    send_message(worker, message, list.fds, list.count);
    close(runs);
    return true;
}

static void fail_to_start(struct vt_context *context, const char *cause)
{
    vt_context_fail(context, "the host cannot start a worker (%s); check its limits on processes and files",
                    cause);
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
        fail_to_start(context, error.text);
        return;
    }
    worker->device = device;
    worker->context = context;
    worker->serves_vm = context->client->memory != NULL;
    LIST_INSERT_HEAD(&device->workers, worker, link);
    context->worker = worker;

    struct vt_worker_message hello = {
        .type = VT_WORKER_HELLO, .version = version, .has_wake_fd = worker->serves_vm};
    snprintf(hello.text, sizeof(hello.text), "%s", vt_context_program(context));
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

static bool is_whole_pages(const struct vt_backing *backing)
{
    for (uint32_t i = 0; i < backing->count; i++) {
        if ((backing->pieces[i].address | backing->pieces[i].end) % VT_PAGE_SIZE)
            return false;
    }
    return backing->count != 0;
}

static bool may_map(const struct vt_worker_link *worker, const struct vt_resource *resource,
                    struct vt_error *error)
{
    uint64_t cost = first_mapping_cost(resource);
    if (resource->refusal)
        return vt_fail(error, ENOMEM, "%s", resource->refusal);
    if (find_mapping(worker, resource))
        return vt_fail(error, EBUSY, "the resource is registered already");
    if (resource->is_context_page)
        return vt_fail(error, EPERM, "resource %u holds a context page", resource->id);
    if (!is_whole_pages(&resource->backing))
        return vt_fail(error, EINVAL, "resource %u has no backing of whole pages", resource->id);
    if (!cost || vt_charge_check(resource, VT_CHARGE_SHARED, cost, error))
        return true;
    error->code = ENOMEM;
    vt_log("refused to map an image of %s: %s",
           resource->owner ? vt_context_program(resource->owner) : "a program that has gone", error->text);
    return false;
}

bool vt_worker_link_register(struct vt_worker_link *worker, struct vt_resource *resource, uint32_t ticket)
{
    struct vt_worker_message message = {.type = VT_WORKER_REGISTER, .ticket = ticket};
    struct vt_error error;
    if (find_mapping(worker, resource))
        read_messages(worker);
    if (may_map(worker, resource, &error)) {
        if (send_resource(worker, &message, resource))
            return true;
        vt_fail(&error, ENOMEM, "the host cannot list a resource's pages; raise vitrine-host's ulimit -n");
    }
    vt_worker_link_refuse(worker, ticket, error.code, error.text);
    return false;
}

static void take_back_from(struct vt_worker_link *worker, const struct vt_resource *resource,
                           struct vt_request *request)
{
    read_messages(worker);
    struct vt_worker_mapping *mapping = find_mapping(worker, resource);
    if (!mapping)
        return;
    leave_resource(mapping);
    vt_request_hold(request);
    mapping->held = request;
    struct vt_context *context = worker->context;
    if (!context)
        return;
    /* This is how a VM's kernel cleans up after any program, and how a context's first resource goes. */
    if (worker->serves_vm || resource == context->page || !worker->socket.loop)
        vt_context_end(context, "the guest destroyed a resource that was in use");
    else
        vt_context_fail(context, "the guest destroyed resource %u, which was in use", resource->id);
}

void vt_worker_link_take_back(struct vt_resource *resource, struct vt_request *request)
{
    while (!LIST_EMPTY(&resource->mappings))
        take_back_from(LIST_FIRST(&resource->mappings)->worker, resource, request);
}

void vt_worker_link_destroy(struct vt_worker_link *worker, const struct vt_child_event *end)
{
    struct vt_context *context = worker->context;
    if (context && end) {
        read_messages(worker); /* it may have said why */
        char reason[VT_REASON_SIZE];
        snprintf(reason, sizeof(reason), "the host's worker %s %d; vitrine-host's log has the cause",
                 end->signal ? "was killed by signal" : "exited with status",
                 end->signal ? end->signal : end->status);
        /* A worker that was still starting when its context ended may have written READY since. */
        if (context->ended)
            vt_context_report_end(context);
        else if (end->error)
            fail_to_start(context, strerror((int)end->error));
        else
            vt_context_end(context, reason);
    }
    vt_worker_link_dismiss(worker);
    vt_timer_stop(&worker->deadline);
    for (struct vt_worker_mapping *mapping = LIST_FIRST(&worker->mappings), *next; mapping; mapping = next) {
        next = LIST_NEXT(mapping, worker_entry);
        destroy_mapping(mapping);
    }
    LIST_REMOVE(worker, link);
    free(worker);
}
