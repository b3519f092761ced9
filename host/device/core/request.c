/* The life of a request, and the order in which fences are answered. */
#include "host/device/core/request.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "host/common/log.h"
#include "host/device/core/context.h"
#include "host/device/core/resource.h"

/* Even at three descriptors each, these leave a quarter of the guest's queue free. */
#define MAX_LAZY 64u

struct vt_request *vt_request_create(size_t size)
{
    struct vt_request *request = malloc(sizeof(*request));
    void *command = malloc(VT_MAX(size, 1));
    if (!request || !command) {
        free(request);
        free(command);
        return NULL;
    }
    *request = (struct vt_request){.command = command, .size = size, .fd = -1};
    return request;
}

void vt_request_destroy(struct vt_request *request)
{
    if (request->fd >= 0)
        close(request->fd);
    free(request->command);
    free(request->body);
    free(request);
}

static bool is_fenced(const struct vt_request *request)
{
    /* The cursor queue has no place on the timeline. */
    return (request->response.flags & VIRTIO_GPU_FLAG_FENCE) && !request->is_cursor;
}

static struct vt_request_list *list_of(const struct vt_request *request)
{
    return is_fenced(request) ? &request->client->fenced : &request->client->unfenced;
}

void vt_request_begin(struct vt_request *request, struct vt_client *client)
{
    request->response.type = VIRTIO_GPU_RESP_OK_NODATA;
    if (request->size >= sizeof(struct virtio_gpu_ctrl_hdr)) {
        const struct virtio_gpu_ctrl_hdr *header = request->command;
        request->type = header->type;
        if (header->flags & VIRTIO_GPU_FLAG_FENCE) {
            request->response.flags = VIRTIO_GPU_FLAG_FENCE;
            request->response.fence_id = header->fence_id;
            request->response.ctx_id = header->ctx_id;
        }
    }
    request->client = client;
    request->holds = 1;
    TAILQ_INSERT_TAIL(list_of(request), request, link);
    client->unanswered++;
}

static void make_due(struct vt_request *request)
{
    request->client->lazy_count -= request->lazy;
    request->lazy = false;
    request->wait.resource = NULL;
}

static void unlink_request(struct vt_request *request)
{
    make_due(request);
    TAILQ_REMOVE(list_of(request), request, link);
    request->client->unanswered--;
    request->client = NULL;
}

static void finish(struct vt_request *request)
{
    struct vt_client *client = request->client;
    unlink_request(request);
    client->respond(client->data, request);
    vt_request_destroy(request);
}

/* Answers each fenced request that is due, and the lazy ones before it. */
static void settle(struct vt_client *client)
{
    size_t seen = 0;
    size_t due = 0;
    const struct vt_request *request = TAILQ_FIRST(&client->fenced);
    for (; request && !request->holds; request = TAILQ_NEXT(request, link)) {
        seen++;
        if (!request->lazy || client->lazy_count >= MAX_LAZY + seen)
            due = seen;
    }
    while (due--)
        finish(TAILQ_FIRST(&client->fenced));
}

void vt_request_hold(struct vt_request *request)
{
    request->holds++;
}

void vt_request_release(struct vt_request *request)
{
    if (--request->holds)
        return;
    if (!request->client)
        vt_request_destroy(request);
    else if (is_fenced(request))
        settle(request->client);
    else
        finish(request);
}

void vt_request_release_all(struct vt_request_list *held)
{
    while (!TAILQ_EMPTY(held)) {
        struct vt_request *request = TAILQ_FIRST(held);
        TAILQ_REMOVE(held, request, held_link);
        vt_request_release(request);
    }
}

void *vt_request_answer(struct vt_request *request, uint32_t type, size_t size)
{
    request->body = calloc(1, size);
    request->body_size = request->body ? size : 0;
    request->response.type = request->body ? type : VIRTIO_GPU_RESP_ERR_OUT_OF_MEMORY;
    return request->body;
}

void vt_request_fail(struct vt_request *request, uint32_t error, const char *format, ...)
{
    char cause[VT_REASON_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(cause, sizeof(cause), format, arguments);
    va_end(arguments);

    request->response.type = error;
    struct vt_client *client = request->client;
    if (client->memory)
        vt_log("refused the guest's virtio-gpu command 0x%x: %s", request->type, cause);
    else
        vt_context_fail(vt_table_find(&client->contexts, VT_LOCAL_CONTEXT), "virtio-gpu command 0x%x: %s",
                        request->type, cause);
}

void vt_request_refuse(struct vt_request *request, const char *format, ...)
{
    char cause[VT_REASON_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(cause, sizeof(cause), format, arguments);
    va_end(arguments);

    request->response.type = VIRTIO_GPU_RESP_ERR_OUT_OF_MEMORY;
    vt_log("%s", cause);
}

void vt_request_defer(struct vt_request *request)
{
    request->lazy = is_fenced(request);
    request->client->lazy_count += request->lazy;
}

static bool has_news(const struct vt_request *request)
{
    const _Atomic uint32_t *word =
        vt_backing_words(&request->wait.resource->backing, request->wait.offset, sizeof(*word));
    return !word || atomic_load(word) != request->wait.expected;
}

void vt_client_check_waits(struct vt_client *client)
{
    struct vt_request *request;
    TAILQ_FOREACH (request, &client->fenced, link) {
        if (request->wait.resource && has_news(request))
            make_due(request);
    }
    settle(client);
}

void vt_client_cancel_waits(struct vt_client *client, const struct vt_resource *resource)
{
    struct vt_request *request;
    TAILQ_FOREACH (request, &client->fenced, link) {
        if (request->wait.resource == resource)
            make_due(request);
    }
    settle(client);
}

void vt_client_release_waits(struct vt_client *client)
{
    struct vt_request *request;
    TAILQ_FOREACH (request, &client->fenced, link)
        make_due(request);
    settle(client);
}

static void abandon_all(struct vt_request_list *list)
{
    while (!TAILQ_EMPTY(list)) {
        struct vt_request *request = TAILQ_FIRST(list);
        unlink_request(request);
        if (!request->holds)
            vt_request_destroy(request);
    }
}

void vt_client_abandon_requests(struct vt_client *client)
{
    abandon_all(&client->fenced);
    abandon_all(&client->unfenced);
}
