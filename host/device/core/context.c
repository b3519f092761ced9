/* Contexts, and the resources attached to them. */
#include "host/device/core/context.h"

#include <errno.h>
#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "host/common/log.h"
#include "host/device/core/request.h"
#include "host/device/core/virgl_link.h"
#include "host/device/core/worker_link.h"
#include "host/ipc/quota.h"
#include "protocol/util/futex.h"

/* The guest's kernel makes a context for each open file that holds a buffer, and most stay undeclared. */
#define MAX_UNCOUNTED_CONTEXTS 4096u
#define MAX_ATTACHMENTS (1u << 20)

struct vt_context *vt_context_create(struct vt_client *client, uint32_t id)
{
    struct vt_context *context = calloc(1, sizeof(*context));
    if (!context || !vt_table_add(&client->contexts, id, context)) {
        free(context);
        return NULL;
    }
    context->client = client;
    context->id = id;
    return context;
}

void vt_context_destroy(struct vt_context *context)
{
    /* Its page may be gone already, or be another boot's memory. */
    context->page = NULL;
    vt_context_end(context, "the context was destroyed");
    vt_worker_link_forget_context(context);
    context->client->device->usage.attachments -= context->attached.count;
    while (!LIST_EMPTY(&context->owned))
        vt_charge_disown(LIST_FIRST(&context->owned));
    vt_table_fini(&context->attached);
    vt_table_fini(&context->bridged);
    free(context);
}

struct vt_context *vt_context_find(struct vt_request *request)
{
    const struct virtio_gpu_ctrl_hdr *header = request->command;
    uint32_t id = request->client->memory ? header->ctx_id : VT_LOCAL_CONTEXT;
    struct vt_context *context = vt_table_find(&request->client->contexts, id);
    if (!context && request->client->has_lost_objects)
        request->response.type = VIRTIO_GPU_RESP_ERR_INVALID_CONTEXT_ID;
    else if (!context)
        vt_request_fail(request, VIRTIO_GPU_RESP_ERR_INVALID_CONTEXT_ID, "unknown context %u", id);
    return context;
}

const char *vt_context_program(const struct vt_context *context)
{
    return context->program[0] ? context->program : "a program";
}

/* NULL before the hello, after the page has gone, and while it may not be written. */
static struct vt_context_page *find_page(const struct vt_context *context)
{
    if (!context->page || context->client->is_paused)
        return NULL;
    return vt_backing_words(&context->page->backing, 0, sizeof(struct vt_context_page));
}

void vt_context_report_end(struct vt_context *context)
{
    struct vt_context_page *page = find_page(context);
    context->owes_end = context->client->is_paused;
    if (!page)
        return;
    if (atomic_load(&page->state) != VT_CONTEXT_LOST) {
        memcpy(page->reason, context->reason, sizeof(page->reason));
        atomic_store(&page->state, VT_CONTEXT_LOST);
    }
    atomic_fetch_add(&page->news.count, 1);
    vt_futex_wake(&page->news.count);
    /* A VM's threads may sleep on any doorbell of the context. */
    vt_client_release_waits(context->client);
}

void vt_context_report_busy(struct vt_context *context)
{
    struct vt_context_page *page = find_page(context);
    /* Counting down, it never writes the value that the worker will write next. */
    if (page && !context->ended)
        atomic_fetch_sub(&page->heartbeat, 1);
}

void vt_context_report_display_change(struct vt_context *context)
{
    struct vt_context_page *page = find_page(context);
    context->owes_display_change = context->client->is_paused;
    if (page)
        atomic_fetch_add(&page->display_generation, 1);
}

void vt_context_resume(struct vt_context *context)
{
    if (context->owes_display_change)
        vt_context_report_display_change(context);
    if (context->owes_end)
        vt_context_report_end(context);
}

void vt_context_end(struct vt_context *context, const char *reason)
{
    if (context->ended)
        return;
    context->ended = true;
    snprintf(context->reason, sizeof(context->reason), "%s", reason);
    context->client->device->usage.contexts -= context->counts;
    context->counts = false;
    if (context->worker)
        vt_worker_link_dismiss(context->worker);
    vt_context_report_end(context);
}

void vt_context_fail(struct vt_context *context, const char *format, ...)
{
    if (context->ended)
        return;
    char reason[VT_REASON_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(reason, sizeof(reason), format, arguments);
    va_end(arguments);
    if (context->worker)
        vt_log("ended the context of worker %" PRIu64 ": %s", context->worker->id, reason);
    else
        vt_log("refused a context: %s", reason);
    vt_context_end(context, reason);
}

/* A VM tells only a program's name, so there all that have one name count as one. */
static uint64_t count_siblings(const struct vt_context *context)
{
    uint64_t count = 0;
    const struct vt_client *client;
    LIST_FOREACH (client, &context->client->device->clients, link) {
        uint32_t cursor = 0;
        for (const struct vt_context *other = vt_table_next(&client->contexts, &cursor); other;
             other = vt_table_next(&client->contexts, &cursor))
            count += other->counts && other->program[0] && strcmp(other->program, context->program) == 0;
    }
    return count;
}

bool vt_context_admit(struct vt_context *context)
{
    struct vt_device *device = context->client->device;
    const uint64_t limit = device->config->limits.contexts;
    context->counts = device->usage.contexts < limit &&
                      vt_limit_allows(limit, limit - device->usage.contexts - 1, count_siblings(context) + 1);
    device->usage.contexts += context->counts;
    if (context->counts)
        return true;
    struct vt_error error;
    vt_fail(&error, ENOMEM,
            "another context would pass the program's share of the host's limit of %" PRIu64
            " contexts; raise vitrine-host's --max-contexts",
            limit);
    vt_charge_end_owner(context, error.text);
    return false;
}

void vt_context_tell_virgl(const struct vt_context *context, struct vt_request *request, uint32_t type,
                           uint32_t resource)
{
    const struct virtio_gpu_ctx_resource command = {.hdr = {.type = type, .ctx_id = context->id},
                                                    .resource_id = resource};
    vt_virgl_link_forward(context->client->device->virgl, request, &command, sizeof(command));
}

bool vt_context_become_virgl(struct vt_context *context, struct vt_request *request)
{
    struct vt_client *client = context->client;
    if (context->kind == VT_CONTEXT_VULKAN || !client->memory) {
        vt_context_fail(context, "a command is not Vitrine's");
    } else if (!vt_virgl_link_is_available(client->device->virgl)) {
        vt_context_fail(context, "a guest program wants OpenGL, which is off; set LIBGL_ALWAYS_SOFTWARE=1 in "
                                 "the guest");
    } else if (context->kind == VT_CONTEXT_UNDECLARED && !context->ended && vt_context_admit(context)) {
        context->kind = VT_CONTEXT_VIRGL;
        vt_context_tell_virgl(context, NULL, VIRTIO_GPU_CMD_CTX_CREATE, 0);
        struct vt_resource *resource;
        for (uint32_t cursor = 0; (resource = vt_table_next(&context->attached, &cursor));)
            vt_bridge_attach(context, resource);
    }
    if (context->ended)
        request->response.type = VIRTIO_GPU_RESP_ERR_UNSPEC;
    return !context->ended;
}

void vt_context_detach(struct vt_context *context, const struct vt_resource *resource)
{
    context->client->device->usage.attachments -= vt_table_remove(&context->attached, resource->id);
    vt_table_remove(&context->bridged, resource->id);
}

void vt_handle_context_create(struct vt_request *request)
{
    const struct virtio_gpu_ctx_create *command = request->command;
    struct vt_client *client = request->client;
    uint32_t id = command->hdr.ctx_id;
    if (!id || vt_table_find(&client->contexts, id)) {
        vt_request_fail(request, VIRTIO_GPU_RESP_ERR_INVALID_CONTEXT_ID, "context id %u is not free", id);
        return;
    }
    struct vt_context *context = NULL;
    if (client->contexts.count < client->device->config->limits.contexts + MAX_UNCOUNTED_CONTEXTS)
        context = vt_context_create(client, id);
    if (!context) {
        vt_request_refuse(request, "refused a context: the guest has %u open; raise --max-contexts",
                          client->contexts.count);
        return;
    }
    int length = (int)VT_MIN(command->nlen, sizeof(context->program) - sizeof("\"\""));
    if (length)
        snprintf(context->program, sizeof(context->program), "\"%.*s\"", length, command->debug_name);
}

void vt_handle_context_destroy(struct vt_request *request)
{
    struct vt_context *context = vt_context_find(request);
    if (!context)
        return;
    if (context->kind == VT_CONTEXT_VIRGL)
        vt_context_tell_virgl(context, request, VIRTIO_GPU_CMD_CTX_DESTROY, 0);
    vt_table_remove(&request->client->contexts, context->id);
    vt_context_destroy(context);
}

void vt_handle_context_attach(struct vt_request *request)
{
    const struct virtio_gpu_ctx_resource *command = request->command;
    struct vt_context *context = vt_context_find(request);
    struct vt_resource *resource = context ? vt_resource_find(request, command->resource_id) : NULL;
    if (!resource || vt_table_find(&context->attached, resource->id))
        return;
    struct vt_usage *usage = &request->client->device->usage;
    if (usage->attachments >= MAX_ATTACHMENTS || !vt_table_add(&context->attached, resource->id, resource)) {
        vt_request_refuse(request, "refused to attach a resource: there is no room for more attachments");
        return;
    }
    usage->attachments++;
    vt_charge_attach(context, resource);
    if (context->kind == VT_CONTEXT_VIRGL)
        vt_bridge_attach(context, resource);
}

void vt_handle_context_detach(struct vt_request *request)
{
    const struct virtio_gpu_ctx_resource *command = request->command;
    struct vt_context *context = vt_context_find(request);
    struct vt_resource *resource = context ? vt_resource_find(request, command->resource_id) : NULL;
    if (!resource)
        return;
    if (context->kind == VT_CONTEXT_VIRGL && resource->bridge.has_texture)
        vt_context_tell_virgl(context, request, VIRTIO_GPU_CMD_CTX_DETACH_RESOURCE, resource->id);
    vt_context_detach(context, resource);
}
