/* The GPU's commands in a VM. */
#include "host/device/frontend/vhost_requests.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "host/ipc/virgl.h"

/* Then the other descriptors have their turn. */
#define REQUESTS_AT_ONCE 256u
#define MAX_ANSWER_SIZE (sizeof(struct virtio_gpu_ctrl_hdr) + VT_MAX_CAPSET_SIZE)

_Static_assert(VT_MAX_IN_FLIGHT <= VT_VIRGL_MAX_FENCED, "every request in flight may be a fenced one");

struct vt_late_answer {
    STAILQ_ENTRY(vt_late_answer) link;
    uint16_t head;
    size_t size;
    uint8_t bytes[];
};

static void keep_for_later(struct vt_vhost_answers *answers, struct vt_vhost_ring *ring, uint16_t head,
                           const void *bytes, size_t size)
{
    struct vt_late_answer *answer = malloc(sizeof(*answer) + size);
    if (!answer) {
        vt_virtqueue_break(&ring->queue, ENOMEM, "the host had no memory for an answer");
        return;
    }
    answer->head = head;
    answer->size = size;
    memcpy(answer->bytes, bytes, size);
    STAILQ_INSERT_TAIL(&answers->late, answer, link);
}

/* Delivers them to `queue`, or drops them if that is NULL. */
static void clear_late_answers(struct vt_vhost_answers *answers, struct vt_virtqueue *queue)
{
    while (!STAILQ_EMPTY(&answers->late)) {
        struct vt_late_answer *answer = STAILQ_FIRST(&answers->late);
        STAILQ_REMOVE_HEAD(&answers->late, link);
        if (queue)
            vt_virtqueue_push(queue, answer->head, answer->bytes, answer->size);
        free(answer);
    }
}

static void respond(void *data, const struct vt_request *request)
{
    struct vt_vhost_requests *requests = data;
    uint32_t index = request->is_cursor ? VT_CURSOR_QUEUE : VT_CONTROL_QUEUE;
    struct vt_vhost_ring *ring = &requests->backend->rings[index];
    struct vt_vhost_answers *answers = &requests->answers[index];
    uint8_t bytes[MAX_ANSWER_SIZE];
    size_t size = VT_MIN(sizeof(request->response) + request->body_size, sizeof(bytes));
    memcpy(bytes, &request->response, sizeof(request->response));
    if (request->body)
        memcpy(bytes + sizeof(request->response), request->body, size - sizeof(request->response));
    if (!ring->queue.descriptors) {
        keep_for_later(answers, ring, (uint16_t)request->tag, bytes, size);
        return;
    }
    if (vt_virtqueue_is_full(&ring->queue))
        vt_vhost_ring_serve_later(ring);
    /* A ring that was disabled is mapped once more when it stops, and fences are answered in order. */
    clear_late_answers(answers, &ring->queue);
    vt_virtqueue_push(&ring->queue, (uint16_t)request->tag, bytes, size);
    if (!answers->is_serving)
        vt_vhost_ring_notify(ring);
}

static bool take_request(struct vt_vhost_requests *requests, struct vt_vhost_ring *ring)
{
    if (!vt_virtqueue_pop(&ring->queue, &requests->chain))
        return false;
    /* Cut short, an overlong command fails its own checks, and its fence is still answered. */
    struct vt_request *request = vt_request_create(VT_MIN(requests->chain.size, VT_MAX_REQUEST_SIZE));
    if (!request) {
        vt_virtqueue_break(&ring->queue, ENOMEM, "the host had no memory for a command");
        return false;
    }
    if (!vt_virtqueue_read(&ring->queue, &requests->chain, request->command, request->size)) {
        vt_request_destroy(request);
        return false;
    }
    request->tag = requests->chain.head;
    request->is_inherited = requests->chain.is_inherited;
    request->is_cursor = ring->index == VT_CURSOR_QUEUE;
    vt_client_execute(&requests->client, request);
    return true;
}

void vt_vhost_requests_serve(struct vt_vhost_requests *requests, struct vt_vhost_ring *ring)
{
    struct vt_vhost_answers *answers = &requests->answers[ring->index];
    clear_late_answers(answers, &ring->queue);
    vt_vhost_ring_notify(ring);
    if (!vt_vhost_ring_is_running(ring))
        return;
    unsigned taken = 0;
    answers->is_serving = true;
    while (taken < REQUESTS_AT_ONCE && take_request(requests, ring))
        taken++;
    answers->is_serving = false;
    vt_vhost_ring_end_batch(ring, taken == REQUESTS_AT_ONCE);
}

void vt_vhost_requests_init(struct vt_vhost_requests *requests, struct vt_vhost_backend *backend,
                            struct vt_device *device)
{
    requests->backend = backend;
    vt_client_init(&requests->client, device, &backend->memory, respond, requests);
    for (uint32_t i = 0; i < VT_QUEUE_COUNT; i++)
        STAILQ_INIT(&requests->answers[i].late);
}

void vt_vhost_requests_reset(struct vt_vhost_requests *requests)
{
    vt_client_reset(&requests->client);
    for (uint32_t i = 0; i < VT_QUEUE_COUNT; i++)
        clear_late_answers(&requests->answers[i], NULL);
}

void vt_vhost_requests_fini(struct vt_vhost_requests *requests)
{
    vt_client_fini(&requests->client);
}
