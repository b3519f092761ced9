/* Making and dropping resources, within the limits. */
#include "host/device/core/resource.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "host/common/pixels.h"
#include "host/device/core/context.h"
#include "host/device/core/request.h"
#include "host/device/core/virgl_link.h"
#include "host/device/core/worker_link.h"

/* A local resource costs this process a descriptor and a mapping, and a VM's costs neither. */
#define MAX_LOCAL_RESOURCES 16384u
#define MAX_VM_RESOURCES 262144u

#define VIRGL_TARGET_BUFFER 0u
#define VIRGL_TARGET_RECTANGLE 5u
#define VIRGL_BIND_CUSTOM (1u << 17)
#define VIRGL_QUERY_SIZE 16u
#define VIRGL_BIND_TEXTURE (1u << 1 | 1u << 3) /* a render target and a sampler view */

struct vt_resource *vt_resource_find(struct vt_request *request, uint32_t id)
{
    struct vt_resource *resource = vt_table_find(&request->client->resources, id);
    if (resource)
        return resource;
    /* It may be one for which there was no room, and then the guest is not at fault. */
    if (vt_resource_table_is_full(request->client) || request->client->has_lost_objects)
        request->response.type = VIRTIO_GPU_RESP_ERR_INVALID_RESOURCE_ID;
    else
        vt_request_fail(request, VIRTIO_GPU_RESP_ERR_INVALID_RESOURCE_ID, "unknown resource %u", id);
    return NULL;
}

bool vt_resource_table_is_full(const struct vt_client *client)
{
    return client->resources.count >= (client->memory ? MAX_VM_RESOURCES : MAX_LOCAL_RESOURCES);
}

bool vt_resource_contains(const struct vt_resource *resource, const struct virtio_gpu_rect *rect)
{
    return vt_range_fits(rect->x, rect->width, resource->width) &&
           vt_range_fits(rect->y, rect->height, resource->height);
}

static uint64_t saturating_product(uint64_t a, uint64_t b)
{
    uint64_t product;
    return __builtin_mul_overflow(a, b, &product) ? UINT64_MAX : product;
}

static uint64_t picture_size(const struct vt_resource *resource)
{
    return saturating_product((uint64_t)resource->width * resource->height, VT_BYTES_PER_PIXEL);
}

/* Without gaps, as Linux lays out a dumb buffer and Mesa a texture's first level. */
static struct vt_rows packed_rows(const struct vt_resource *resource)
{
    uint64_t size = (uint64_t)resource->width * vt_format_pixel_size(resource->format);
    if (!size || size > UINT32_MAX)
        return (struct vt_rows){0};
    return (struct vt_rows){0, (uint32_t)size, (uint32_t)size, resource->height};
}

/* Enters a resource that is like `model` in its client's table, charged to nothing yet. */
static struct vt_resource *add(struct vt_request *request, struct vt_resource model)
{
    struct vt_client *client = request->client;
    if (!model.id || vt_table_find(&client->resources, model.id)) {
        vt_request_fail(request, VIRTIO_GPU_RESP_ERR_INVALID_RESOURCE_ID, "resource id %u is not free",
                        model.id);
        return NULL;
    }
    if (!model.width || !model.height) {
        vt_request_fail(request, VIRTIO_GPU_RESP_ERR_INVALID_PARAMETER, "resource %u is empty", model.id);
        return NULL;
    }
    struct vt_resource *resource = vt_resource_table_is_full(client) ? NULL : malloc(sizeof(*resource));
    if (!resource || !vt_table_add(&client->resources, model.id, resource)) {
        free(resource);
        vt_request_refuse(request, "refused a resource: there is no room for more than a client's %u",
                          client->resources.count);
        return NULL;
    }
    *resource = model;
    resource->client = client;
    resource->pixels_fd = -1;
    resource->size = picture_size(resource);
    resource->rows = packed_rows(resource);
    return resource;
}

static void drop(struct vt_resource *resource)
{
    vt_table_remove(&resource->client->resources, resource->id);
    vt_resource_destroy(resource);
}

/* Against the total alone, as it has no owner yet. */
static bool charge(struct vt_resource *resource, enum vt_charge_kind kind, struct vt_error *error)
{
    if (!vt_charge_check(resource, kind, resource->size, error))
        return false;
    vt_charge_set(resource, kind, resource->size);
    return true;
}

void vt_handle_create_2d(struct vt_request *request)
{
    const struct virtio_gpu_resource_create_2d *command = request->command;
    if (!vt_format_is_2d(command->format) ||
        VT_MAX(command->width, command->height) > VT_DISPLAY_MAX_EXTENT) {
        vt_request_fail(request, VIRTIO_GPU_RESP_ERR_INVALID_PARAMETER,
                        "no 2D resource has format %u and %u x %u pixels", command->format, command->width,
                        command->height);
        return;
    }
    struct vt_resource *resource = add(request, (struct vt_resource){.id = command->resource_id,
                                                                     .kind = VT_RESOURCE_2D,
                                                                     .width = command->width,
                                                                     .height = command->height,
                                                                     .format = command->format});
    if (!resource)
        return;
    struct vt_error error;
    if (charge(resource, VT_CHARGE_PIXELS, &error)) {
        resource->pixels = calloc(1, resource->size);
        if (resource->pixels)
            return;
        vt_fail(&error, ENOMEM, "the host is out of memory");
    }
    vt_request_refuse(request, "refused a picture: %s", error.text);
    vt_bridge_refuse(resource);
}

static void create_shared(struct vt_request *request, struct vt_resource *resource)
{
    struct vt_error error;
    if (resource->size < UINT64_MAX - VT_PAGE_SIZE)
        resource->size = vt_align(resource->size, VT_PAGE_SIZE);
    if (charge(resource, VT_CHARGE_SHARED, &error))
        return;
    /* It is logged once the program is known. */
    request->response.type = VIRTIO_GPU_RESP_ERR_OUT_OF_MEMORY;
    resource->refusal = strdup(error.text);
    if (!resource->refusal)
        drop(resource);
}

static void create_in_virgl(struct vt_request *request, struct vt_resource *resource)
{
    const struct virtio_gpu_resource_create_3d *command = request->command;
    /* Only virglrenderer knows each format's size, so a texel counts as four bytes. */
    if (command->target == VIRGL_TARGET_BUFFER)
        resource->size = command->width;
    const uint32_t factors[] = {command->depth, command->array_size, command->nr_samples};
    for (size_t i = 0; i < VT_COUNT(factors); i++)
        resource->size = saturating_product(resource->size, VT_MAX(factors[i], 1));
    bool is_flat = command->target == VT_TARGET_2D || command->target == VIRGL_TARGET_RECTANGLE;
    if (!is_flat || command->nr_samples > 1)
        resource->rows = (struct vt_rows){0};
    resource->flags = command->flags;
    resource->is_query = command->target == VIRGL_TARGET_BUFFER && command->bind == VIRGL_BIND_CUSTOM &&
                         command->width == VIRGL_QUERY_SIZE;
    struct vt_error error;
    if (charge(resource, VT_CHARGE_VIRGL, &error)) {
        vt_bridge_note_texture(resource);
        vt_virgl_link_forward(resource->client->device->virgl, request, command, sizeof(*command));
        return;
    }
    resource->deferred = malloc(sizeof(*command));
    if (resource->deferred) {
        *resource->deferred = *command;
        return;
    }
    vt_request_refuse(request, "refused a resource: the host is out of memory");
    vt_bridge_refuse(resource);
}

void vt_handle_create_3d(struct vt_request *request)
{
    const struct virtio_gpu_resource_create_3d *command = request->command;
    bool shared = command->bind == VT_BIND_SHARED;
    if (shared ? command->format != VIRTIO_GPU_FORMAT_B8G8R8X8_UNORM : !request->client->memory) {
        vt_request_fail(request, VIRTIO_GPU_RESP_ERR_INVALID_PARAMETER,
                        "resource %u is not a shared XRGB8888 one", command->resource_id);
        return;
    }
    struct vt_resource *resource =
        add(request, (struct vt_resource){.id = command->resource_id,
                                          .kind = shared ? VT_RESOURCE_SHARED : VT_RESOURCE_VIRGL,
                                          .width = command->width,
                                          .height = command->height,
                                          .format = command->format});
    if (resource && shared)
        create_shared(request, resource);
    else if (resource)
        create_in_virgl(request, resource);
}

void vt_resource_free_pixels(struct vt_resource *resource)
{
    if (resource->pixels_fd >= 0) {
        munmap(resource->pixels, picture_size(resource));
        close(resource->pixels_fd);
        resource->client->device->usage.pixel_memory -= picture_size(resource);
    } else {
        free(resource->pixels);
    }
    resource->pixels = NULL;
    resource->pixels_fd = -1;
}

static struct virtio_gpu_resource_create_3d describe_texture(const struct vt_resource *resource,
                                                             uint32_t width, uint32_t height)
{
    return (struct virtio_gpu_resource_create_3d){
        .hdr.type = VIRTIO_GPU_CMD_RESOURCE_CREATE_3D,
        .resource_id = resource->id,
        .target = VT_TARGET_2D,
        .format = resource->format,
        .bind = VIRGL_BIND_TEXTURE,
        .width = width,
        .height = height,
        .depth = 1,
        .array_size = 1,
        .flags = resource->flags,
    };
}

static void create_with_backing(struct vt_resource *resource,
                                const struct virtio_gpu_resource_create_3d *create)
{
    vt_bridge_note_texture(resource);
    vt_virgl_link_forward(resource->client->device->virgl, NULL, create, sizeof(*create));
    if (resource->backing.count)
        vt_backing_give_to_virgl(resource);
}

void vt_resource_create_texture(struct vt_resource *resource)
{
    const struct virtio_gpu_resource_create_3d create =
        describe_texture(resource, resource->width, resource->height);
    create_with_backing(resource, &create);
}

void vt_resource_create_deferred(struct vt_resource *resource)
{
    if (resource->deferred)
        create_with_backing(resource, resource->deferred);
    free(resource->deferred);
    resource->deferred = NULL;
}

void vt_resource_create_placeholder(const struct vt_resource *resource)
{
    const struct virtio_gpu_resource_create_3d create = describe_texture(resource, 1, 1);
    vt_virgl_link_forward(resource->client->device->virgl, NULL, &create, sizeof(create));
}

void vt_resource_give_to_virgl(struct vt_resource *resource)
{
    if (resource->kind != VT_RESOURCE_2D || !vt_virgl_link_is_available(resource->client->device->virgl))
        return;
    /* A cursor's alpha is in the unused byte, which a texture without alpha would lose. */
    if (resource->format == VIRTIO_GPU_FORMAT_B8G8R8X8_UNORM)
        resource->format = VIRTIO_GPU_FORMAT_B8G8R8A8_UNORM;
    resource->kind = VT_RESOURCE_VIRGL;
    vt_resource_free_pixels(resource);
    vt_resource_create_texture(resource);
    if (resource->bridge.newest != VT_NEWEST_UNTRACKED)
        vt_bridge_release(resource);
    else if (resource->backing.count)
        vt_backing_upload(resource, NULL, &(struct virtio_gpu_rect){0, 0, resource->width, resource->height},
                          0);
}

bool vt_resource_share_pixels(struct vt_resource *resource)
{
    struct vt_device *device = resource->client->device;
    uint64_t size = picture_size(resource);
    if (resource->pixels)
        return true;
    if (size > device->config->limits.resource_size ||
        !vt_usage_charge(&device->usage.pixel_memory, size, device->pixel_limit))
        return false;
    /* Sealed, for the virgl process gets the descriptor too. */
    int fd = memfd_create("vitrine-pixels", MFD_CLOEXEC | MFD_ALLOW_SEALING);
    void *pixels = MAP_FAILED;
    if (fd >= 0 && ftruncate(fd, (off_t)size) == 0 && fcntl(fd, F_ADD_SEALS, F_SEAL_SHRINK) == 0)
        pixels = mmap(NULL, size, PROT_READ, MAP_SHARED, fd, 0);
    if (pixels == MAP_FAILED) {
        if (fd >= 0)
            close(fd);
        device->usage.pixel_memory -= size;
        return false;
    }
    resource->pixels = pixels;
    resource->pixels_fd = fd;
    return true;
}

void vt_resource_destroy(struct vt_resource *resource)
{
    vt_present_page_forget(&resource->client->device->screens, resource);
    vt_screens_forget_resource(&resource->client->device->screens, resource);
    vt_worker_link_forget_resource(resource);
    vt_backing_drop(resource);
    vt_resource_free_pixels(resource);
    vt_charge_disown(resource);
    for (int kind = 0; kind < VT_CHARGE_KINDS; kind++)
        vt_charge_set(resource, kind, 0);
    free(resource->deferred);
    free(resource->refusal);
    free(resource);
}

void vt_handle_unref(struct vt_request *request)
{
    const struct virtio_gpu_resource_unref *command = request->command;
    struct vt_resource *resource = vt_resource_find(request, command->resource_id);
    if (!resource)
        return;
    vt_backing_withdraw(resource, request);
    struct vt_context *context;
    for (uint32_t cursor = 0; (context = vt_table_next(&request->client->contexts, &cursor));)
        vt_context_detach(context, resource);
    drop(resource);
}
