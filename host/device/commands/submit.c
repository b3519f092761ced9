/* SUBMIT_3D: Vitrine's own commands, or else a virgl stream. */
#include "host/device/commands/submit.h"

#include <errno.h>
#include <string.h>

#include "host/device/core/request.h"
#include "host/device/core/virgl_link.h"
#include "host/device/core/worker_link.h"
#include "host/device/scanout/present_page.h"
#include "protocol/util/futex.h"

/* These return NULL, having ended the context, unless the command names such a resource of its own context.
 */
static struct vt_resource *find_attached(struct vt_context *context, const struct vt_device_command *command)
{
    struct vt_resource *resource = vt_table_find(&context->attached, command->resource);
    if (!resource)
        vt_context_fail(context, "resource %u is unknown, or not attached to this context",
                        command->resource);
    return resource;
}

static struct vt_resource *find_shared(struct vt_context *context, const struct vt_device_command *command)
{
    struct vt_resource *resource = find_attached(context, command);
    if (!resource)
        return NULL;
    if (resource->kind != VT_RESOURCE_SHARED)
        vt_context_fail(context, "resource %u is of the wrong type", resource->id);
    else if (!resource->backing.count && !resource->refusal)
        vt_context_fail(context, "resource %u has no backing", resource->id);
    else
        return resource;
    return NULL;
}

static void *find_words(struct vt_context *context, const struct vt_device_command *command,
                        const struct vt_resource *resource, size_t size)
{
    void *words = vt_backing_words(&resource->backing, command->offset, size);
    if (!words)
        vt_context_fail(context, "offset %u is not that of a word in resource %u", command->offset,
                        resource->id);
    return words;
}

static void hello(struct vt_context *context, const struct vt_device_command *command,
                  struct vt_resource *resource)
{
    if (context->page) {
        vt_context_fail(context, "the guest said hello twice");
        return;
    }
    /* Another context's page would take this one's reports. */
    if (resource->is_context_page || resource->is_described || !LIST_EMPTY(&resource->mappings)) {
        vt_context_fail(context, "resource %u belongs to another context, or holds an image", resource->id);
        return;
    }
    context->page = resource;
    resource->is_context_page = true;
    const char *refusal = resource->refusal ? resource->refusal : context->client->device->no_vulkan;
    uint32_t version = VT_MIN(command->versions.max, VT_WIRE_VERSION_MAX);
    if (context->ended)
        vt_context_report_end(context);
    else if (refusal)
        vt_context_fail(context, "%s", refusal);
    else if (version < VT_MAX(command->versions.min, VT_WIRE_VERSION_MIN))
        vt_context_fail(context,
                        "version mismatch: the guest speaks wire versions %u to %u, and the host %u to %u; "
                        "upgrade the older Vitrine",
                        command->versions.min, command->versions.max, VT_WIRE_VERSION_MIN,
                        VT_WIRE_VERSION_MAX);
    else if (vt_context_admit(context))
        vt_worker_link_start(context, version);
}

/* The resource may be another program's work, so nothing that is wrong with it ends the context. */
static void register_resource(struct vt_context *context, const struct vt_device_command *command)
{
    struct vt_client *client = context->client;
    struct vt_resource *resource = vt_table_find(&context->attached, command->resource);
    if (!context->worker) {
        vt_context_fail(context, "the guest registered a resource before its hello");
    } else if (resource) {
        if (vt_worker_link_register(context->worker, resource, command->ticket))
            vt_bridge_note_mapping(resource);
    } else if (vt_resource_table_is_full(client) && !vt_table_find(&client->resources, command->resource)) {
        vt_worker_link_refuse(context->worker, command->ticket, ENOMEM,
                              "the host has no room for more resources");
    } else {
        vt_worker_link_refuse(context->worker, command->ticket, ENOENT,
                              "the resource is unknown, or not attached to this context");
    }
}

static void share_image(struct vt_request *request, struct vt_context *context,
                        const struct vt_device_command *command)
{
    struct vt_resource *resource = find_attached(context, command);
    if (!resource)
        return;
    if (command->type == VT_DEVICE_ACQUIRE) {
        vt_bridge_acquire(resource, request);
        return;
    }
    if (command->type == VT_DEVICE_DESCRIBE)
        vt_bridge_describe(context, resource, command);
    else
        vt_bridge_release(resource);
    /* Like a doorbell's, nobody waits for its answer. */
    vt_request_defer(request);
}

static void hold_wait(struct vt_request *request, struct vt_context *context,
                      const struct vt_device_command *command, const struct vt_resource *resource)
{
    const _Atomic uint32_t *word = find_words(context, command, resource, sizeof(*word));
    if (!word || atomic_load(word) != command->expected)
        return;
    vt_request_defer(request);
    request->wait.resource = resource;
    request->wait.offset = command->offset;
    request->wait.expected = command->expected;
}

static void ring_doorbell(struct vt_request *request, struct vt_context *context,
                          const struct vt_device_command *command, const struct vt_resource *resource)
{
    _Atomic uint32_t *word = find_words(context, command, resource, sizeof(*word));
    if (!word)
        return;
    vt_futex_wake(word);
    /* Linux 6.1 fences every submission. Nobody waits for this one, so it need cost no interrupt. */
    vt_request_defer(request);
}

static void report_scanout(struct vt_context *context, const struct vt_device_command *command,
                           const struct vt_resource *resource)
{
    struct vt_scanout_report *report = find_words(context, command, resource, sizeof(*report));
    if (!report)
        return;
    struct vt_client *client = context->client;
    struct vt_screens *screens = &client->device->screens;
    uint32_t index = command->scanout.index;
    atomic_store(&report->status, command->type == VT_DEVICE_CLAIM ? vt_screens_claim(screens, index, client)
                                                                   : vt_screens_status(screens, index));
    atomic_store(&report->serial, command->scanout.serial);
    vt_futex_wake(&report->serial);
    vt_client_check_waits(client);
}

static void set_frame_params(struct vt_request *request, struct vt_context *context,
                             const struct vt_device_command *command, struct vt_resource *present_page)
{
    struct vt_resource *frame = find_shared(context, &(struct vt_device_command){.resource = command->frame});
    if (frame)
        vt_present_page_take_params(context, (struct vt_present_page_place){present_page, command->offset},
                                    frame);
    vt_request_defer(request);
}

static void run_command(struct vt_request *request, struct vt_context *context,
                        const struct vt_device_command *command)
{
    struct vt_client *client = context->client;
    if (command->type == VT_DEVICE_UNCLAIM) {
        vt_screens_unclaim(&client->device->screens, command->scanout.index, client);
        return;
    }
    if (command->type == VT_DEVICE_REGISTER) {
        register_resource(context, command);
        return;
    }
    if (command->type >= VT_DEVICE_DESCRIBE && command->type <= VT_DEVICE_RELEASE) {
        share_image(request, context, command);
        return;
    }
    struct vt_resource *resource = find_shared(context, command);
    if (!resource)
        return;
    switch (command->type) {
    case VT_DEVICE_HELLO:
        hello(context, command, resource);
        break;
    case VT_DEVICE_WAKE:
        ring_doorbell(request, context, command, resource);
        break;
    case VT_DEVICE_WAIT:
        hold_wait(request, context, command, resource);
        break;
    case VT_DEVICE_CLAIM:
    case VT_DEVICE_SYNC:
        report_scanout(context, command, resource);
        break;
    case VT_DEVICE_FRAME_PARAMS:
        set_frame_params(request, context, command, resource);
        break;
    default:
        vt_context_fail(context, "unknown device command %u", command->type);
    }
}

void vt_handle_submit(struct vt_request *request)
{
    const struct virtio_gpu_cmd_submit *submit = request->command;
    struct vt_context *context = vt_context_find(request);
    if (!context)
        return;
    if (submit->size > request->size - sizeof(*submit)) {
        request->response.type = VIRTIO_GPU_RESP_ERR_INVALID_PARAMETER;
        vt_context_fail(context, "a submission is shorter than the %u bytes that it claims", submit->size);
        return;
    }
    struct vt_device_command command = {0};
    memcpy(&command, submit + 1, VT_MIN(submit->size, sizeof(command)));
    if (command.magic != VT_DEVICE_MAGIC || context->kind == VT_CONTEXT_VIRGL) {
        if (!vt_context_become_virgl(context, request))
            return;
        vt_bridge_use_all(context);
        vt_virgl_link_forward(request->client->device->virgl, request, submit,
                              sizeof(*submit) + submit->size);
        return;
    }
    /* Faults from here on are told through the context page, for the guest's kernel would only log them. */
    context->kind = VT_CONTEXT_VULKAN;
    if (submit->size != sizeof(command))
        vt_context_fail(context, "a device command has %u bytes instead of %zu", submit->size,
                        sizeof(command));
    else
        run_command(request, context, &command);
}
