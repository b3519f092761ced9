/* Serves a context's rings. Commands are copied out of the shared pages before anything looks at them. */
#include "host/worker/server.h"

#include <inttypes.h>
#include <stdlib.h>

#include "host/worker/dispatch.h"
#include "host/worker/queue/progress.h"
#include "protocol/util/futex.h"
#include "protocol/util/spin.h"

#define BUFFER_SIZE (64 * (size_t)1024)
#define LONGEST_SPIN (VT_MS / 20)

struct server {
    struct vt_call call;
    struct vt_ring ring;
    struct vt_memory alias; /* of the page that has the doorbells, if that needs one */
    struct vt_spin spin;
    uint8_t *buffer;
    size_t size;
    size_t capacity;
};

static void wait_until(struct server *server, bool (*is_ready)(void *), struct vt_doorbell *doorbell)
{
    uint64_t start = 0;
    if (vt_spin_until(&server->spin, LONGEST_SPIN, is_ready, server, &start))
        return;
    if (!server->call.is_side) {
        vt_progress_stay(server->call.worker);
        if (!is_ready(server))
            vt_progress_hand_over(server->call.worker);
    }
    while (!is_ready(server)) {
        uint32_t count = vt_doorbell_arm(doorbell);
        if (!is_ready(server))
            vt_futex_wait(&doorbell->count, count, UINT64_MAX);
    }
    vt_spin_learn(&server->spin, start);
}

static bool has_request(void *data)
{
    struct server *server = data;
    bool has_data = vt_stream_has_data(&server->ring.requests);
    if (server->call.is_side)
        return has_data;
    if (has_data)
        vt_progress_note_command(server->call.worker);
    else
        vt_progress_poll(server->call.worker);
    return has_data;
}

static bool has_room(void *data)
{
    return vt_stream_has_room(&((struct server *)data)->ring.replies);
}

static bool fail_position(struct vt_worker *worker)
{
    vt_worker_fail(worker, "a ring's position is impossible; the guest has written over it");
    return false;
}

static bool send_reply(struct server *server)
{
    struct vt_stream *replies = &server->ring.replies;
    struct vt_writer *reply = &server->call.reply;
    for (size_t sent = 0; sent < reply->size;) {
        ssize_t count = vt_stream_write(replies, reply->data + sent, reply->size - sent);
        if (count < 0)
            return fail_position(server->call.worker);
        vt_stream_publish(replies);
        vt_worker_ring(server->call.worker, &replies->shared->data);
        sent += (size_t)count;
        if (sent < reply->size)
            wait_until(server, has_room, &replies->shared->room);
    }
    reply->size = 0;
    if (reply->capacity > BUFFER_SIZE)
        vt_writer_release(reply);
    return true;
}

/* Keeps the start of an unfinished command, and fits the buffer to the whole of it. */
static bool keep_rest(struct server *server, size_t used, size_t needed)
{
    server->size -= used;
    if (used && server->size)
        memmove(server->buffer, server->buffer + used, server->size);
    needed = VT_MAX(needed, BUFFER_SIZE);
    if (needed == server->capacity)
        return true;
    uint8_t *buffer = realloc(server->buffer, needed);
    if (!buffer) {
        vt_worker_fail(server->call.worker, "the host has no memory for a command of %zu bytes", needed);
        return false;
    }
    server->buffer = buffer;
    server->capacity = needed;
    return true;
}

static bool run_commands(struct server *server)
{
    struct vt_worker *worker = server->call.worker;
    const uint64_t limit = worker->start.config->limits.command_size;
    struct vt_header header;
    size_t used = 0;
    while (server->size - used >= sizeof(header)) {
        memcpy(&header, server->buffer + used, sizeof(header));
        uint64_t size = sizeof(header) + (uint64_t)header.length;
        if (VT_UNLIKELY(size > limit)) {
            vt_worker_fail(worker, "a command of %" PRIu64 " bytes is over --max-command-size %" PRIu64, size,
                           limit);
            return false;
        }
        if (size > server->size - used)
            return keep_rest(server, used, (size_t)size);
        if (!server->call.is_side && VT_UNLIKELY(worker->unwatched))
            vt_progress_hand_over(worker);
        if (!vt_call_run(&server->call, &header, server->buffer + used + sizeof(header)) ||
            (server->call.reply.size && !send_reply(server)))
            return false;
        used += (size_t)size;
    }
    return keep_rest(server, used, 0);
}

static void destroy(struct server *server)
{
    vt_call_fini(&server->call);
    vt_memory_fini(&server->alias);
    free(server->buffer);
    free(server);
}

static void *serve(void *data)
{
    struct server *server = data;
    struct vt_worker *worker = server->call.worker;
    struct vt_stream *requests = &server->ring.requests;
    while (run_commands(server)) {
        if (!server->call.is_side)
            vt_objects_refund_credit(&worker->objects);
        wait_until(server, has_request, &requests->shared->data);
        ssize_t count =
            vt_stream_read(requests, server->buffer + server->size, server->capacity - server->size);
        if (count < 0) {
            fail_position(worker);
            break;
        }
        server->size += (size_t)count;
        /* A wake takes this thread as long as hundreds of commands, so a full ring first runs low. */
        if (vt_stream_unread(requests) <= requests->size / 4)
            vt_worker_ring(worker, &requests->shared->room);
    }
    if (!server->call.is_side)
        vt_progress_hand_over(worker);
    destroy(server);
    return NULL;
}

static struct server *create(struct vt_worker *worker, const struct vt_mapping *mapping, uint64_t offset,
                             bool is_side)
{
    struct server *server = calloc(1, sizeof(*server));
    if (!server)
        return NULL;
    vt_call_init(&server->call, worker, is_side);
    vt_ring_init(&server->ring, mapping->data + offset,
                 is_side ? VT_SIDE_REQUEST_SIZE : VT_MAIN_REQUEST_SIZE);
    struct vt_error error;
    struct vt_stream_state *states = vt_mapping_futex_page(mapping, offset, &server->alias, &error);
    if (!states) {
        destroy(server);
        return NULL;
    }
    server->ring.requests.shared = &states[0];
    server->ring.replies.shared = &states[1];
    return server;
}

void vt_server_run_main(struct vt_worker *worker)
{
    struct server *server = create(worker, worker->first_resource, sizeof(*worker->page), false);
    if (server)
        serve(server);
    else
        vt_worker_fail(worker, "the host is out of memory");
}

/* A side ring, and so its resource, lasts as long as the context. */
void vt_run_CreateRing(struct vt_call *call, struct vt_args_CreateRing *args)
{
    struct vt_worker *worker = call->worker;
    if (worker->side_ring_count == VT_MAX_SIDE_RINGS) {
        vt_call_fail(call, "a context has %u side rings at most", VT_MAX_SIDE_RINGS);
        return;
    }
    struct vt_mapping *mapping =
        vt_mappings_get(&worker->mappings, args->resource, 0, VT_RING_SIZE(VT_SIDE_REQUEST_SIZE));
    if (!mapping) {
        vt_call_fail(call, "resource %" PRIu32 " is not registered, or is too small for a ring",
                     args->resource);
        return;
    }
    struct server *server = create(worker, mapping, 0, true);
    pthread_t thread;
    if (server && !pthread_create(&thread, NULL, serve, server)) {
        pthread_detach(thread);
        worker->side_ring_count++;
        return;
    }
    if (server)
        destroy(server);
    vt_mappings_put(&worker->mappings, mapping);
    args->result = VK_ERROR_OUT_OF_HOST_MEMORY;
}

void vt_run_Sync(struct vt_call *call, struct vt_args_Sync *args)
{
    args->result = VK_SUCCESS;
}

void vt_server_report_release(struct vt_worker *worker, uint32_t resource)
{
    const struct vt_worker_message message = {.type = VT_WORKER_RELEASED, .resource = resource};
    vt_ipc_send(worker->start.device_fd, &message, sizeof(message), NULL, 0);
}

/* The guest's kernel gives released pages to other processes. A program that freed its memory too early must
 * not have the GPU write into theirs. */
static bool may_be_written(struct vt_worker *worker, uint32_t id)
{
    struct vt_mapping *mapping = vt_mappings_get(&worker->mappings, id, 0, 0);
    if (!mapping)
        return false;
    vt_mappings_put(&worker->mappings, mapping);
    return !vt_progress_has_finished(worker, mapping->last_submission);
}

void vt_run_ReleaseResource(struct vt_call *call, struct vt_args_ReleaseResource *args)
{
    if (may_be_written(call->worker, args->resource)) {
        args->result = VK_NOT_READY;
        return;
    }
    struct vt_error error;
    if (vt_mappings_remove(&call->worker->mappings, args->resource, &error))
        vt_server_report_release(call->worker, args->resource);
    else
        vt_call_fail(call, "%s", error.text);
}
