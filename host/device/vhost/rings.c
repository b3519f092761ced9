/* The VM's two rings as vhost-user runs them. */
#include "host/device/vhost/rings.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "host/common/log.h"
#include "host/ipc/virgl.h"

/* Then the other descriptors have their turn. */
#define REQUESTS_AT_ONCE 256u
#define MAX_ANSWER_SIZE (sizeof(struct virtio_gpu_ctrl_hdr) + VT_MAX_CAPSET_SIZE)

_Static_assert(VT_MAX_QUEUE_SIZE <= VT_VIRGL_MAX_FENCED, "every request of a queue may be a fenced one");

struct vt_late_answer {
    STAILQ_ENTRY(vt_late_answer) link;
    uint16_t head;
    size_t size;
    uint8_t bytes[];
};

static void notify(struct vt_vhost_ring *ring)
{
    if (vt_virtqueue_should_notify(&ring->queue) && ring->call_fd >= 0)
        eventfd_write(ring->call_fd, 1);
}

static void keep_for_later(struct vt_vhost_ring *ring, uint16_t head, const void *bytes, size_t size)
{
    struct vt_late_answer *answer = malloc(sizeof(*answer) + size);
    if (!answer) {
        vt_virtqueue_break(&ring->queue, ENOMEM, "the host had no memory for an answer");
        return;
    }
    answer->head = head;
    answer->size = size;
    memcpy(answer->bytes, bytes, size);
    STAILQ_INSERT_TAIL(&ring->late_answers, answer, link);
}

/* Delivers them if the ring is mapped, and else drops them. */
static void clear_late_answers(struct vt_vhost_ring *ring)
{
    while (!STAILQ_EMPTY(&ring->late_answers)) {
        struct vt_late_answer *answer = STAILQ_FIRST(&ring->late_answers);
        STAILQ_REMOVE_HEAD(&ring->late_answers, link);
        if (ring->queue.descriptors)
            vt_virtqueue_push(&ring->queue, answer->head, answer->bytes, answer->size);
        free(answer);
    }
}

static void respond(void *data, const struct vt_request *request)
{
    struct vt_vhost_rings *rings = data;
    struct vt_vhost_ring *ring = &rings->rings[request->is_cursor ? VT_CURSOR_QUEUE : VT_CONTROL_QUEUE];
    uint8_t bytes[MAX_ANSWER_SIZE];
    size_t size = VT_MIN(sizeof(request->response) + request->body_size, sizeof(bytes));
    memcpy(bytes, &request->response, sizeof(request->response));
    if (request->body)
        memcpy(bytes + sizeof(request->response), request->body, size - sizeof(request->response));
    if (!ring->queue.descriptors) {
        keep_for_later(ring, (uint16_t)request->tag, bytes, size);
        return;
    }
    vt_virtqueue_push(&ring->queue, (uint16_t)request->tag, bytes, size);
    if (!ring->is_serving)
        notify(ring);
}

static bool take_request(struct vt_vhost_ring *ring)
{
    struct vt_vhost_rings *rings = ring->rings;
    if (!vt_virtqueue_pop(&ring->queue, &rings->chain))
        return false;
    /* Cut short, an overlong command fails its own checks, and its fence is still answered. */
    struct vt_request *request = vt_request_create(VT_MIN(rings->chain.size, VT_MAX_REQUEST_SIZE));
    if (!request) {
        vt_virtqueue_break(&ring->queue, ENOMEM, "the host had no memory for a command");
        return false;
    }
    if (!vt_virtqueue_read(&ring->queue, &rings->chain, request->command, request->size)) {
        vt_request_destroy(request);
        return false;
    }
    request->tag = rings->chain.head;
    request->is_cursor = ring == &rings->rings[VT_CURSOR_QUEUE];
    vt_client_execute(&rings->client, request);
    return true;
}

static void serve(struct vt_vhost_ring *ring)
{
    if (!ring->queue.descriptors || !ring->enabled || ring->queue.fault)
        return;
    unsigned taken = 0;
    ring->is_serving = true;
    while (taken < REQUESTS_AT_ONCE && take_request(ring))
        taken++;
    ring->is_serving = false;
    notify(ring);
    if (taken == REQUESTS_AT_ONCE)
        eventfd_write(ring->kick.fd, 1);
    if (ring->queue.fault)
        vt_log("stopped a virtqueue until the guest resets the device: %s", ring->queue.error.text);
}

static void take_kick(void *data)
{
    struct vt_vhost_ring *ring = data;
    eventfd_t count;
    /* Anything but an eventfd could stay readable for ever. */
    if (eventfd_read(ring->kick.fd, &count) != 0 && (ring->kick.events & (EPOLLHUP | EPOLLERR)))
        vt_vhost_ring_stop(ring);
    else
        serve(ring);
}

void vt_vhost_ring_update(struct vt_vhost_ring *ring)
{
    if (!ring->kick.loop)
        return;
    if (!vt_virtqueue_map(&ring->queue, &ring->rings->memory)) {
        vt_log("a virtqueue is not in shared memory; " VT_SHARED_MEMORY_REMEDY);
        return;
    }
    clear_late_answers(ring);
    notify(ring);
    serve(ring);
}

bool vt_vhost_ring_start(struct vt_vhost_ring *ring, int kick_fd)
{
    vt_virtqueue_unmap(&ring->queue);
    vt_watch_close(&ring->kick);
    if (!vt_watch_open(&ring->kick, ring->rings->client.device->loop, kick_fd, take_kick, ring))
        return false;
    vt_vhost_ring_update(ring);
    return true;
}

void vt_vhost_ring_set_call(struct vt_vhost_ring *ring, int call_fd)
{
    if (ring->call_fd >= 0)
        close(ring->call_fd);
    ring->call_fd = call_fd;
    /* An interrupt may have gone to the old descriptor after QEMU last read that. */
    if (call_fd >= 0 && fcntl(call_fd, F_SETFL, O_NONBLOCK) == 0 && ring->queue.descriptors)
        eventfd_write(call_fd, 1);
}

void vt_vhost_ring_stop(struct vt_vhost_ring *ring)
{
    if (ring->queue.descriptors && ring == &ring->rings->rings[VT_CONTROL_QUEUE])
        vt_client_release_waits(&ring->rings->client);
    vt_virtqueue_unmap(&ring->queue);
    vt_watch_close(&ring->kick);
}

void vt_vhost_rings_init(struct vt_vhost_rings *rings, struct vt_device *device)
{
    vt_client_init(&rings->client, device, &rings->memory, respond, rings);
    for (struct vt_vhost_ring *ring = rings->rings; ring < rings->rings + VT_QUEUE_COUNT; ring++) {
        ring->rings = rings;
        ring->call_fd = -1;
        STAILQ_INIT(&ring->late_answers);
    }
}

void vt_vhost_rings_reset(struct vt_vhost_rings *rings)
{
    vt_client_reset(&rings->client);
    for (struct vt_vhost_ring *ring = rings->rings; ring < rings->rings + VT_QUEUE_COUNT; ring++) {
        vt_vhost_ring_stop(ring);
        clear_late_answers(ring);
        memset(ring->queue.spaces, 0, sizeof(ring->queue.spaces));
        ring->queue.next_available = 0;
        ring->queue.fault = false;
    }
}

void vt_vhost_rings_fini(struct vt_vhost_rings *rings)
{
    vt_vhost_rings_reset(rings);
    vt_client_fini(&rings->client);
    for (struct vt_vhost_ring *ring = rings->rings; ring < rings->rings + VT_QUEUE_COUNT; ring++)
        vt_vhost_ring_set_call(ring, -1);
    vt_memory_fini(&rings->memory);
}

void vt_vhost_rings_set_memory(struct vt_vhost_rings *rings, const struct vt_memory *memory)
{
    /* Serving one ring can answer a request of the other, so neither may point into the old regions. */
    for (struct vt_vhost_ring *ring = rings->rings; ring < rings->rings + VT_QUEUE_COUNT; ring++)
        vt_virtqueue_unmap(&ring->queue);
    vt_memory_fini(&rings->memory);
    rings->memory = *memory;
    vt_device_memory_changed(rings->client.device, &rings->memory);
    for (struct vt_vhost_ring *ring = rings->rings; ring < rings->rings + VT_QUEUE_COUNT; ring++)
        vt_vhost_ring_update(ring);
}
