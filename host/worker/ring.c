/* The worker's end of a ring. */
#include "host/worker/ring.h"

#include <inttypes.h>
#include <stdlib.h>

#include "host/worker/dispatch.h"
#include "host/worker/queue/progress.h"
#include "protocol/util/futex.h"

#define BUFFER_SIZE (64 * (size_t)1024)
#define LONGEST_SPIN (VT_MS / 20)

bool vt_served_ring_init(struct vt_served_ring *self, struct vt_worker *worker,
                         const struct vt_mapping *mapping, uint64_t offset, uint32_t request_size)
{
    struct vt_error error;
    struct vt_stream_state *states = vt_mapping_futex_page(mapping, offset, &self->alias, &error);
    if (!states)
        return false;
    self->worker = worker;
    pthread_mutex_init(&self->reply_lock, NULL);
    vt_ring_init(&self->ring, mapping->data + offset, request_size);
    self->ring.requests.shared = &states[0];
    self->ring.replies.shared = &states[1];
    return true;
}

void vt_served_ring_fini(struct vt_served_ring *self)
{
    pthread_mutex_destroy(&self->reply_lock);
    vt_memory_fini(&self->alias);
    free(self->intake.data);
}

struct ring_wait {
    struct vt_call *call;
    struct vt_stream stream;
};

static void wait_until(struct vt_served_ring *self, struct ring_wait *wait, bool (*is_ready)(void *),
                       struct vt_doorbell *doorbell)
{
    uint64_t start = 0;
    if (vt_spin_until(&self->spin, LONGEST_SPIN, is_ready, wait, &start))
        return;
    vt_progress_stay(wait->call);
    if (!is_ready(wait))
        vt_progress_hand_over(wait->call);
    while (!is_ready(wait)) {
        uint32_t count = vt_doorbell_arm(doorbell);
        if (!is_ready(wait))
            vt_futex_wait(&doorbell->count, count, UINT64_MAX);
    }
    vt_spin_learn(&self->spin, LONGEST_SPIN, start);
}

static bool has_request(void *data)
{
    struct ring_wait *wait = data;
    bool has_data = vt_stream_has_data(&wait->stream);
    if (!has_data)
        vt_progress_poll(wait->call);
    return has_data;
}

static bool has_room(void *data)
{
    return vt_stream_has_room(&((struct ring_wait *)data)->stream);
}

void vt_served_ring_await(struct vt_served_ring *self, struct vt_call *call, struct vt_stream seen)
{
    wait_until(self, &(struct ring_wait){call, seen}, has_request, &seen.shared->data);
}

static bool fail_position(struct vt_worker *worker)
{
    vt_worker_fail(worker, "a ring's position is impossible; the guest has written over it");
    return false;
}

static bool fail_size(struct vt_worker *worker, uint64_t size)
{
    vt_worker_fail(worker, "a command of %" PRIu64 " bytes is over --max-command-size %" PRIu64, size,
                   worker->start.config->limits.command_size);
    return false;
}

/* Keeps the start of an unfinished command, and fits the buffer to the whole of it. */
static bool fit_intake(struct vt_served_ring *self)
{
    struct vt_requests *intake = &self->intake;
    size_t left = intake->end - intake->at;
    if (intake->at && left)
        memmove(intake->data, intake->data + intake->at, left);
    *intake = (struct vt_requests){intake->data, 0, left, vt_requests_position(intake)};

    struct vt_header header = {0};
    vt_requests_peek(intake, &header);
    uint64_t size = sizeof(header) + (uint64_t)header.length;
    if (size > self->worker->start.config->limits.command_size)
        return fail_size(self->worker, size);
    size_t needed = VT_MAX((size_t)size, BUFFER_SIZE);
    if (needed == self->capacity)
        return true;
    uint8_t *data = realloc(intake->data, needed);
    if (!data) {
        vt_worker_fail(self->worker, "the host has no memory for a command of %zu bytes", needed);
        return false;
    }
    intake->data = data;
    self->capacity = needed;
    return true;
}

bool vt_served_ring_read(struct vt_served_ring *self)
{
    struct vt_stream *requests = &self->ring.requests;
    struct vt_requests *intake = &self->intake;
    if (!fit_intake(self) || !vt_stream_has_data(requests))
        return false;
    ssize_t count = vt_stream_read(requests, intake->data + intake->end, self->capacity - intake->end);
    if (count <= 0)
        return count && fail_position(self->worker);
    intake->end += (size_t)count;
    /* A wake takes this thread as long as hundreds of commands, so a full ring first runs low. */
    if (vt_stream_unread(requests) <= requests->size / 4)
        vt_worker_ring(self->worker, &requests->shared->room);
    return true;
}

/* With the reply lock held. */
static bool send(struct vt_served_ring *self, struct vt_call *call, const uint8_t *bytes, size_t size)
{
    struct vt_stream *replies = &self->ring.replies;
    for (;;) {
        ssize_t count = vt_stream_write(replies, bytes, size);
        if (count < 0)
            return fail_position(self->worker);
        vt_stream_publish(replies);
        vt_worker_ring(self->worker, &replies->shared->data);
        bytes += count;
        size -= (size_t)count;
        if (!size)
            return true;
        wait_until(self, &(struct ring_wait){call, *replies}, has_room, &replies->shared->room);
    }
}

static VT_NOINLINE bool send_reply(struct vt_served_ring *self, struct vt_call *call, uint32_t thread)
{
    struct vt_writer *reply = &call->reply;
    const uint32_t tag[] = {VT_REPLY_TAG, thread};
    pthread_mutex_lock(&self->reply_lock);
    bool is_sent = (!thread || send(self, call, (const uint8_t *)tag, sizeof(tag))) &&
                   send(self, call, reply->data, reply->size);
    pthread_mutex_unlock(&self->reply_lock);
    reply->size = 0;
    if (reply->capacity > BUFFER_SIZE)
        vt_writer_release(reply);
    return is_sent;
}

bool vt_served_ring_run(struct vt_served_ring *self, struct vt_call *call, struct vt_requests *requests,
                        uint32_t thread, _Atomic uint64_t *progress)
{
    const uint64_t limit = self->worker->start.config->limits.command_size;
    struct vt_requests rest = *requests;
    struct vt_header header;
    for (size_t size; (size = vt_requests_peek(&rest, &header)); rest.at += size) {
        if (VT_UNLIKELY(vt_header_is_switch(&header)) && !call->is_side)
            break;
        if (VT_UNLIKELY(size > limit))
            return fail_size(self->worker, size);
        /* Another thread may use the queue as soon as it sees the progress. */
        if (VT_UNLIKELY(call->unwatched))
            vt_progress_hand_over(call);
        atomic_store_explicit(progress, vt_requests_position(&rest), memory_order_release);
        if (!vt_call_run(call, &header, rest.data + rest.at + sizeof(header)) ||
            (call->reply.size && !send_reply(self, call, thread)))
            return false;
    }
    requests->at = rest.at;
    vt_call_pause(call);
    return true;
}
