/* A client of the device, and the table of the commands that it may send. */
#include <stdlib.h>
#include <string.h>

#include "host/device/commands/submit.h"
#include "host/device/core/request.h"
#include "host/device/core/virgl_link.h"
#include "host/device/core/worker_link.h"

static const struct vt_capset own_capset = {VT_DEVICE_MAGIC, VT_WIRE_VERSION_MIN, VT_WIRE_VERSION_MAX,
                                            VT_FEATURE_SHARING | VT_FEATURE_FRAME_PARAMS};

/* Vitrine's comes first, and then virglrenderer's. False past the last. */
static bool get_capset(const struct vt_client *client, uint32_t index, struct vt_capset_entry *capset)
{
    if (index)
        return client->memory && vt_virgl_link_capset(client->device->virgl, index - 1, capset);
    *capset = (struct vt_capset_entry){VT_CAPSET_ID, VT_CAPSET_VERSION, sizeof(own_capset), &own_capset};
    return true;
}

static void handle_capset_info(struct vt_request *request)
{
    const struct virtio_gpu_get_capset_info *command = request->command;
    struct vt_capset_entry capset;
    if (!get_capset(request->client, command->capset_index, &capset)) {
        vt_request_fail(request, VIRTIO_GPU_RESP_ERR_INVALID_PARAMETER, "there is no capset at index %u",
                        command->capset_index);
        return;
    }
    const uint32_t info[] = {capset.id, capset.version, capset.size, 0};
    void *body = vt_request_answer(request, VIRTIO_GPU_RESP_OK_CAPSET_INFO, sizeof(info));
    if (body)
        memcpy(body, info, sizeof(info));
}

static void handle_capset(struct vt_request *request)
{
    const struct virtio_gpu_get_capset *command = request->command;
    struct vt_capset_entry capset;
    for (uint32_t index = 0; get_capset(request->client, index, &capset); index++) {
        if (capset.id != command->capset_id || capset.version < command->capset_version)
            continue;
        void *body = vt_request_answer(request, VIRTIO_GPU_RESP_OK_CAPSET, capset.size);
        if (body)
            memcpy(body, capset.data, capset.size);
        return;
    }
    vt_request_fail(request, VIRTIO_GPU_RESP_ERR_INVALID_PARAMETER, "unknown capset %u, version %u",
                    command->capset_id, command->capset_version);
}

enum route {
    ANY_CLIENT,
    VM_ONLY,
    CURSOR_QUEUE
};

#define COMMAND(type, structure, handler, route)                                                             \
    {                                                                                                        \
        VIRTIO_GPU_CMD_##type, route, sizeof(struct virtio_gpu_##structure), handler                         \
    }

/* A handler may rely on the command's being no shorter than its structure. */
static const struct command {
    uint32_t type;
    enum route route;
    size_t size;
    void (*handle)(struct vt_request *request);
} commands[] = {
    COMMAND(SUBMIT_3D, cmd_submit, vt_handle_submit, ANY_CLIENT),
    COMMAND(GET_DISPLAY_INFO, ctrl_hdr, vt_handle_display_query, ANY_CLIENT),
    COMMAND(GET_EDID, cmd_get_edid, vt_handle_display_query, ANY_CLIENT),
    COMMAND(GET_CAPSET_INFO, get_capset_info, handle_capset_info, ANY_CLIENT),
    COMMAND(GET_CAPSET, get_capset, handle_capset, ANY_CLIENT),
    COMMAND(RESOURCE_CREATE_2D, resource_create_2d, vt_handle_create_2d, VM_ONLY),
    COMMAND(RESOURCE_CREATE_3D, resource_create_3d, vt_handle_create_3d, ANY_CLIENT),
    COMMAND(RESOURCE_UNREF, resource_unref, vt_handle_unref, ANY_CLIENT),
    COMMAND(RESOURCE_ATTACH_BACKING, resource_attach_backing, vt_handle_attach_backing, ANY_CLIENT),
    COMMAND(RESOURCE_DETACH_BACKING, resource_detach_backing, vt_handle_detach_backing, ANY_CLIENT),
    COMMAND(TRANSFER_TO_HOST_2D, transfer_to_host_2d, vt_handle_transfer_2d, VM_ONLY),
    COMMAND(TRANSFER_TO_HOST_3D, transfer_host_3d, vt_handle_transfer_3d, VM_ONLY),
    COMMAND(TRANSFER_FROM_HOST_3D, transfer_host_3d, vt_handle_transfer_3d, VM_ONLY),
    COMMAND(SET_SCANOUT, set_scanout, vt_handle_set_scanout, ANY_CLIENT),
    COMMAND(RESOURCE_FLUSH, resource_flush, vt_handle_flush, ANY_CLIENT),
    COMMAND(CTX_CREATE, ctx_create, vt_handle_context_create, VM_ONLY),
    COMMAND(CTX_DESTROY, ctx_destroy, vt_handle_context_destroy, VM_ONLY),
    COMMAND(CTX_ATTACH_RESOURCE, ctx_resource, vt_handle_context_attach, ANY_CLIENT),
    COMMAND(CTX_DETACH_RESOURCE, ctx_resource, vt_handle_context_detach, ANY_CLIENT),
    COMMAND(UPDATE_CURSOR, update_cursor, vt_handle_cursor, CURSOR_QUEUE),
    COMMAND(MOVE_CURSOR, update_cursor, vt_handle_cursor, CURSOR_QUEUE),
};

static const struct command *find_command(const struct vt_request *request)
{
    for (const struct command *command = commands; command < commands + VT_COUNT(commands); command++) {
        if (command->type == request->type && (command->route == CURSOR_QUEUE) == request->is_cursor &&
            (command->route == ANY_CLIENT || request->client->memory))
            return command;
    }
    return NULL;
}

/* Any other command may be what killed the last process. Linux keeps these answers, even if they are errors.
 */
static bool is_query(uint32_t type)
{
    return type == VIRTIO_GPU_CMD_GET_DISPLAY_INFO || type == VIRTIO_GPU_CMD_GET_EDID ||
           type == VIRTIO_GPU_CMD_GET_CAPSET_INFO || type == VIRTIO_GPU_CMD_GET_CAPSET;
}

void vt_client_execute(struct vt_client *client, struct vt_request *request)
{
    vt_request_begin(request, client);
    const struct command *command = find_command(request);
    if (request->size < (command ? command->size : sizeof(struct virtio_gpu_ctrl_hdr)))
        vt_request_fail(request, VIRTIO_GPU_RESP_ERR_UNSPEC, "%zu bytes are too few", request->size);
    else if (!command)
        vt_request_fail(request, VIRTIO_GPU_RESP_ERR_UNSPEC, "unknown command");
    else if (request->is_inherited && !is_query(request->type))
        request->response.type = VIRTIO_GPU_RESP_ERR_UNSPEC;
    else
        command->handle(request);
    /* A request may be held for long, and a guest chooses its size. */
    free(request->command);
    request->command = NULL;
    vt_request_release(request);
}

bool vt_client_init(struct vt_client *client, struct vt_device *device, const struct vt_memory *memory,
                    void (*respond)(void *, const struct vt_request *), void *data)
{
    *client = (struct vt_client){.device = device, .memory = memory, .respond = respond, .data = data};
    TAILQ_INIT(&client->fenced);
    TAILQ_INIT(&client->unfenced);
    if (!memory && !vt_context_create(client, VT_LOCAL_CONTEXT))
        return false;
    LIST_INSERT_HEAD(&device->clients, client, link);
    return true;
}

void vt_client_reset(struct vt_client *client)
{
    vt_client_abandon_requests(client);
    client->has_lost_objects = false;
    if (client->memory) {
        vt_worker_link_kill_for_reset(client->device);
        vt_virgl_link_reset(client->device->virgl);
    }
    vt_screens_forget_client(&client->device->screens, client);
    struct vt_context *context;
    for (uint32_t cursor = 0; (context = vt_table_next(&client->contexts, &cursor));)
        vt_context_destroy(context);
    vt_table_fini(&client->contexts);
    struct vt_resource *resource;
    for (uint32_t cursor = 0; (resource = vt_table_next(&client->resources, &cursor));)
        vt_resource_destroy(resource);
    vt_table_fini(&client->resources);
}

void vt_client_fini(struct vt_client *client)
{
    vt_client_reset(client);
    LIST_REMOVE(client, link);
}
