/* Keeping a resource's pages and its texture alike. */
#include "host/device/core/bridge.h"

#include <string.h>

#include "host/common/log.h"
#include "host/common/pixels.h"
#include "host/device/core/context.h"
#include "host/device/core/virgl_link.h"

static struct vt_virgl_link *virgl_of(const struct vt_resource *resource)
{
    return resource->client->device->virgl;
}

static bool has_texture(const struct vt_resource *resource)
{
    return resource->bridge.has_texture &&
           resource->bridge.generation == vt_virgl_link_generation(virgl_of(resource));
}

static bool has_rows(const struct vt_resource *resource)
{
    return vt_rows_fit(&resource->rows, resource->backing.size);
}

/* Whether there are two sides to copy between. */
static bool is_spanned(const struct vt_resource *resource)
{
    const struct vt_bridge *bridge = &resource->bridge;
    return bridge->newest != VT_NEWEST_UNTRACKED && !bridge->is_broken && has_texture(resource) &&
           has_rows(resource);
}

static bool copy_may_be_newer(const struct vt_resource *resource)
{
    return resource->bridge.newest == VT_NEWEST_COPY || resource->bridge.newest == VT_NEWEST_DOWNLOADING;
}

bool vt_bridge_pages_are_current(const struct vt_resource *resource)
{
    if (resource->kind != VT_RESOURCE_SHARED &&
        (resource->bridge.newest == VT_NEWEST_UNTRACKED || !has_rows(resource)))
        return false;
    return !copy_may_be_newer(resource) || (resource->kind != VT_RESOURCE_2D && !is_spanned(resource));
}

/* The virgl contexts that have it attached, in turn, from `*cursor` 0 until it gives NULL. */
static struct vt_context *next_user(const struct vt_resource *resource, uint32_t *cursor)
{
    for (;;) {
        struct vt_context *context = vt_table_next(&resource->client->contexts, cursor);
        if (!context ||
            (context->kind == VT_CONTEXT_VIRGL && vt_table_find(&context->attached, resource->id)))
            return context;
    }
}

static bool has_user(const struct vt_resource *resource)
{
    uint32_t cursor = 0;
    return next_user(resource, &cursor) != NULL;
}

static void track(struct vt_context *context, struct vt_resource *resource)
{
    if (resource->bridge.newest == VT_NEWEST_UNTRACKED || vt_table_find(&context->bridged, resource->id))
        return;
    if (!vt_table_add(&context->bridged, resource->id, resource))
        vt_context_fail(context, "the host is out of memory");
}

static void introduce(struct vt_context *context, struct vt_resource *resource)
{
    vt_context_tell_virgl(context, NULL, VIRTIO_GPU_CMD_CTX_ATTACH_RESOURCE, resource->id);
    track(context, resource);
}

void vt_bridge_note_texture(struct vt_resource *resource)
{
    struct vt_bridge *bridge = &resource->bridge;
    bridge->generation = vt_virgl_link_generation(virgl_of(resource));
    bridge->has_texture = bridge->generation != 0;
    bridge->is_broken = false;
}

static void create_placeholder(struct vt_resource *resource)
{
    struct vt_bridge *bridge = &resource->bridge;
    uint64_t generation = vt_virgl_link_generation(virgl_of(resource));
    if (!bridge->has_placeholder || bridge->generation != generation)
        vt_resource_create_placeholder(resource);
    bridge->has_placeholder = true;
    bridge->generation = generation;
}

/* For a shared resource, or for a bridged one whose texture went with an earlier virgl process. Other kinds
 * have been charged since their creation. */
static void create_texture(struct vt_resource *resource)
{
    if (resource->kind == VT_RESOURCE_SHARED && !resource->bridge.is_refused &&
        !resource->charges[VT_CHARGE_VIRGL])
        vt_charge_texture(resource, (uint64_t)resource->rows.size * resource->rows.count);
    if (resource->bridge.is_refused) {
        create_placeholder(resource);
    } else {
        vt_resource_create_texture(resource);
        resource->bridge.newest = VT_NEWEST_PAGES;
    }
    struct vt_context *context;
    for (uint32_t cursor = 0; (context = next_user(resource, &cursor));)
        introduce(context, resource);
}

static void drop_texture(struct vt_resource *resource)
{
    const struct virtio_gpu_resource_unref unref = {.hdr.type = VIRTIO_GPU_CMD_RESOURCE_UNREF,
                                                    .resource_id = resource->id};
    if (has_texture(resource))
        vt_virgl_link_forward(virgl_of(resource), NULL, &unref, sizeof(unref));
    vt_charge_set(resource, VT_CHARGE_VIRGL, 0);
    vt_resource_free_pixels(resource);
    resource->bridge.has_texture = false;
    resource->bridge.newest = VT_NEWEST_UNTRACKED;
}

void vt_bridge_refuse(struct vt_resource *resource)
{
    drop_texture(resource);
    vt_charge_set(resource, VT_CHARGE_PIXELS, 0);
    /* A 2D resource is one with a copy. */
    if (resource->kind == VT_RESOURCE_2D)
        resource->kind = VT_RESOURCE_VIRGL;
    resource->bridge.is_refused = true;
}

void vt_bridge_attach(struct vt_context *context, struct vt_resource *resource)
{
    vt_resource_give_to_virgl(resource);
    bool is_image = resource->kind == VT_RESOURCE_SHARED ? resource->is_described
                                                         : resource->bridge.newest != VT_NEWEST_UNTRACKED;
    if (resource->bridge.is_refused || (is_image && resource->rows.size && !has_texture(resource)))
        create_texture(resource);
    else if (resource->kind == VT_RESOURCE_VIRGL || has_texture(resource))
        introduce(context, resource);
}

void vt_bridge_note_mapping(struct vt_resource *resource)
{
    if (resource->kind == VT_RESOURCE_SHARED || resource->bridge.newest != VT_NEWEST_UNTRACKED)
        return;
    resource->bridge.newest = VT_NEWEST_COPY;
    struct vt_context *context;
    for (uint32_t cursor = 0; (context = next_user(resource, &cursor));)
        track(context, resource);
}

/* An unknown format gives no rows. */
static bool find_rows(const struct vt_device_command *command, uint32_t format, uint64_t size,
                      struct vt_rows *rows)
{
    const struct vt_image_shape *image = &command->image;
    uint64_t row_size = (uint64_t)image->width * vt_format_pixel_size(format);
    *rows = (struct vt_rows){0};
    if (!format)
        return true;
    *rows = (struct vt_rows){command->offset, image->stride, (uint32_t)row_size, image->height};
    return row_size <= UINT32_MAX && vt_rows_fit(rows, size);
}

void vt_bridge_describe(struct vt_context *context, struct vt_resource *resource,
                        const struct vt_device_command *command)
{
    if (resource->kind != VT_RESOURCE_SHARED || resource->refusal)
        return;
    if (resource->is_context_page) {
        vt_context_fail(context, "resource %u holds a context page, and no image", resource->id);
        return;
    }
    const struct vt_image_shape *image = &command->image;
    uint32_t format = vt_format_from_vulkan(image->format);
    struct vt_rows rows;
    if (!find_rows(command, format, resource->size, &rows)) {
        vt_context_fail(context, "resource %u cannot hold %u x %u pixels with stride %u at offset %u",
                        resource->id, image->width, image->height, image->stride, command->offset);
        return;
    }
    bool is_known = format == resource->format && memcmp(&rows, &resource->rows, sizeof(rows)) == 0;
    bool is_wanted = has_user(resource);
    /* OpenGL's views would go on showing a texture that had been replaced. */
    if (has_texture(resource) && (is_known || is_wanted))
        return;
    drop_texture(resource);
    if (image->width != resource->width || image->height != resource->height || !vt_format_is_2d(format))
        vt_screens_forget_resource(&resource->client->device->screens, resource);
    resource->is_described = true;
    resource->format = format;
    resource->width = image->width;
    resource->height = image->height;
    resource->rows = rows;
    if (format && is_wanted)
        create_texture(resource);
}

void vt_bridge_acquire(struct vt_resource *resource, struct vt_request *request)
{
    if (!is_spanned(resource) || !copy_may_be_newer(resource))
        return;
    resource->bridge.newest = VT_NEWEST_DOWNLOADING;
    resource->bridge.last_serial =
        vt_virgl_link_copy(virgl_of(resource), request, resource, VT_VIRGL_DOWNLOAD);
}

void vt_bridge_release(struct vt_resource *resource)
{
    if (resource->bridge.newest != VT_NEWEST_UNTRACKED)
        resource->bridge.newest = VT_NEWEST_PAGES;
}

void vt_bridge_use(struct vt_resource *resource)
{
    if (!is_spanned(resource))
        return;
    if (resource->bridge.newest == VT_NEWEST_PAGES)
        resource->bridge.last_serial =
            vt_virgl_link_copy(virgl_of(resource), NULL, resource, VT_VIRGL_UPLOAD);
    resource->bridge.newest = VT_NEWEST_COPY;
}

void vt_bridge_use_all(const struct vt_context *context)
{
    struct vt_resource *resource;
    for (uint32_t cursor = 0; (resource = vt_table_next(&context->bridged, &cursor));)
        vt_bridge_use(resource);
}

void vt_bridge_take_answer(struct vt_resource *resource, uint32_t serial, bool failed)
{
    struct vt_bridge *bridge = &resource->bridge;
    /* The id may be another resource's by now. */
    if (bridge->last_serial != serial)
        return;
    if (bridge->newest == VT_NEWEST_DOWNLOADING)
        bridge->newest = VT_NEWEST_BOTH;
    if (failed)
        vt_log("cannot share an image of %u x %u pixels in virgl's format %u with OpenGL; use a smaller one, "
               "or 8-bit BGRA",
               resource->width, resource->height, resource->format);
    bridge->is_broken = failed;
}
