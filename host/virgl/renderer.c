/* virtio-gpu's commands and resources, in virglrenderer's terms. */
#include "host/virgl/renderer.h"

#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/uio.h>
#include <unistd.h>

#include "host/common/pixels.h"
#include "host/virgl/libraries.h"
#include "protocol/abi/device.h"

struct virgl_resource {
    struct virgl_renderer_resource_create_args made;
    struct vt_backing backing;
    struct iovec *spans; /* the backing as virglrenderer has it */
    uint32_t *pixels;    /* shared with the device process, from the first read on */
};

static size_t picture_size(const struct virgl_resource *resource)
{
    return (size_t)resource->made.width * resource->made.height * VT_BYTES_PER_PIXEL;
}

/* Counts the backing's contiguous parts, and lists them unless `spans` is NULL. 0 if any has gone. */
static int list_spans(const struct vt_backing *backing, struct iovec *spans)
{
    int count = 0;
    for (uint64_t offset = 0; offset < backing->size; count++) {
        struct vt_span span = vt_backing_span(backing, offset);
        if (!span.data)
            return 0;
        if (spans)
            spans[count] = (struct iovec){span.data, span.size};
        offset += span.size;
    }
    return count;
}

static bool lend_pages(struct virgl_resource *resource)
{
    int count = list_spans(&resource->backing, NULL);
    resource->spans = count ? calloc((size_t)count, sizeof(*resource->spans)) : NULL;
    return resource->spans && list_spans(&resource->backing, resource->spans) &&
           VT_GL(virgl_renderer_resource_attach_iov)((int)resource->made.handle, resource->spans, count) == 0;
}

static void take_pages_back(struct virgl_resource *resource)
{
    if (resource->spans)
        VT_GL(virgl_renderer_resource_detach_iov)((int)resource->made.handle, NULL, NULL);
    free(resource->spans);
    resource->spans = NULL;
}

bool vt_renderer_set_memory(struct vt_renderer *renderer, const struct vt_region_place *places,
                            const int *fds, size_t count)
{
    struct virgl_resource *resource;
    for (uint32_t cursor = 0; (resource = vt_table_next(&renderer->resources, &cursor));)
        take_pages_back(resource);
    vt_memory_fini(&renderer->memory);
    bool mapped = true;
    struct vt_error error;
    for (size_t i = 0; i < count; i++)
        mapped &= vt_memory_add(&renderer->memory, &places[i], fds[i], &error);
    for (uint32_t cursor = 0; (resource = vt_table_next(&renderer->resources, &cursor));)
        lend_pages(resource);
    return mapped;
}

static bool create_resource(struct vt_renderer *renderer, const struct virtio_gpu_resource_create_3d *command)
{
    struct virgl_resource *resource = calloc(1, sizeof(*resource));
    if (!resource || !vt_table_add(&renderer->resources, command->resource_id, resource)) {
        free(resource);
        return false;
    }
    resource->made = (struct virgl_renderer_resource_create_args){
        command->resource_id, command->target,     command->format, command->bind,
        command->width,       command->height,     command->depth,  command->array_size,
        command->last_level,  command->nr_samples, command->flags,
    };
    /* The entry stays even so, until the guest drops the resource. */
    return VT_GL(virgl_renderer_resource_create)(&resource->made, NULL, 0) == 0;
}

static void detach_backing(struct virgl_resource *resource)
{
    take_pages_back(resource);
    vt_backing_fini(&resource->backing);
}

static void destroy_resource(struct vt_renderer *renderer, struct virgl_resource *resource)
{
    detach_backing(resource);
    VT_GL(virgl_renderer_resource_unref)(resource->made.handle);
    if (resource->pixels)
        munmap(resource->pixels, picture_size(resource));
    vt_table_remove(&renderer->resources, resource->made.handle);
    free(resource);
}

/* UNREF, ATTACH_BACKING and DETACH_BACKING all begin alike. */
static bool change_resource(struct vt_renderer *renderer,
                            const struct virtio_gpu_resource_attach_backing *command)
{
    struct virgl_resource *resource = vt_table_find(&renderer->resources, command->resource_id);
    if (!resource)
        return command->hdr.type != VIRTIO_GPU_CMD_RESOURCE_ATTACH_BACKING;
    if (command->hdr.type == VIRTIO_GPU_CMD_RESOURCE_UNREF) {
        destroy_resource(renderer, resource);
        return true;
    }
    detach_backing(resource);
    struct vt_error error;
    return command->hdr.type == VIRTIO_GPU_CMD_RESOURCE_DETACH_BACKING ||
           (vt_backing_init(&resource->backing, &renderer->memory, (const void *)(command + 1),
                            command->nr_entries, &error) &&
            lend_pages(resource));
}

/* virglrenderer's box, which its header leaves undefined, is laid out as virtio-gpu's. */
static bool transfer(struct virtio_gpu_transfer_host_3d *command)
{
    struct virgl_box *box = (void *)&command->box;
    if (command->hdr.type == VIRTIO_GPU_CMD_TRANSFER_TO_HOST_3D)
        return VT_GL(virgl_renderer_transfer_write_iov)(
                   command->resource_id, command->hdr.ctx_id, (int)command->level, command->stride,
                   command->layer_stride, box, command->offset, NULL, 0) == 0;
    return VT_GL(virgl_renderer_transfer_read_iov)(command->resource_id, command->hdr.ctx_id, command->level,
                                                   command->stride, command->layer_stride, box,
                                                   command->offset, NULL, 0) == 0;
}

bool vt_renderer_run(struct vt_renderer *renderer, void *command)
{
    static const char context_name[] = "guest";
    const struct virtio_gpu_ctrl_hdr *header = command;
    const struct virtio_gpu_ctx_resource *attachment = command;
    struct virtio_gpu_cmd_submit *submit = command;
    /* Resources are made in whichever context is current, and a guest's may be in any state. */
    if (header->type != VIRTIO_GPU_CMD_SUBMIT_3D)
        VT_GL(virgl_renderer_force_ctx_0)();
    switch (header->type) {
    case VIRTIO_GPU_CMD_SUBMIT_3D:
        return VT_GL(virgl_renderer_submit_cmd)(submit + 1, (int)header->ctx_id,
                                                (int)(submit->size / sizeof(uint32_t))) == 0;
    case VIRTIO_GPU_CMD_CTX_CREATE:
        return VT_GL(virgl_renderer_context_create)(header->ctx_id, sizeof(context_name), context_name) == 0;
    case VIRTIO_GPU_CMD_CTX_DESTROY:
        VT_GL(virgl_renderer_context_destroy)(header->ctx_id);
        return true;
    case VIRTIO_GPU_CMD_CTX_ATTACH_RESOURCE:
        VT_GL(virgl_renderer_ctx_attach_resource)((int)header->ctx_id, (int)attachment->resource_id);
        return true;
    case VIRTIO_GPU_CMD_CTX_DETACH_RESOURCE:
        VT_GL(virgl_renderer_ctx_detach_resource)((int)header->ctx_id, (int)attachment->resource_id);
        return true;
    case VIRTIO_GPU_CMD_RESOURCE_CREATE_3D:
        return create_resource(renderer, command);
    case VIRTIO_GPU_CMD_RESOURCE_UNREF:
    case VIRTIO_GPU_CMD_RESOURCE_ATTACH_BACKING:
    case VIRTIO_GPU_CMD_RESOURCE_DETACH_BACKING:
        return change_resource(renderer, command);
    case VIRTIO_GPU_CMD_TRANSFER_TO_HOST_3D:
    case VIRTIO_GPU_CMD_TRANSFER_FROM_HOST_3D:
        return transfer(command);
    default:
        return false;
    }
}

bool vt_renderer_read(struct vt_renderer *renderer, const struct virtio_gpu_resource_flush *read, int fd)
{
    struct virgl_resource *resource = vt_table_find(&renderer->resources, read->resource_id);
    if (resource && !resource->pixels) {
        void *pixels = mmap(NULL, picture_size(resource), PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
        resource->pixels = pixels == MAP_FAILED ? NULL : pixels;
    }
    close(fd);
    if (!resource || !resource->pixels || !vt_format_is_2d(resource->made.format))
        return false;

    /* Whole rows, which every version of virglrenderer reads without a change of stride. */
    uint32_t width = resource->made.width;
    size_t count = (size_t)width * read->r.height;
    struct virtio_gpu_box box = {0, read->r.y, 0, width, read->r.height, 1};
    struct iovec rows = {resource->pixels + (size_t)width * read->r.y, count * VT_BYTES_PER_PIXEL};
    VT_GL(virgl_renderer_force_ctx_0)();
    if (VT_GL(virgl_renderer_transfer_read_iov)(read->resource_id, 0, 0, width * VT_BYTES_PER_PIXEL, 0,
                                                (void *)&box, 0, &rows, 1) != 0)
        return false;
    const struct virtio_gpu_rect whole_rows = {0, read->r.y, width, read->r.height};
    return vt_pixels_convert(resource->pixels, width, whole_rows, resource->made.format);
}

/* virglrenderer would make such a copy of scattered pages itself, and takes no stride that splits a pixel. */
static bool prepare_copy(struct vt_renderer *renderer, const struct vt_rows *rows, struct iovec *packed)
{
    size_t size = (size_t)rows->size * rows->count;
    if (size > renderer->scratch_size) {
        free(renderer->scratch);
        renderer->scratch = malloc(size);
        renderer->scratch_size = renderer->scratch ? size : 0;
    }
    *packed = (struct iovec){renderer->scratch, size};
    VT_GL(virgl_renderer_force_ctx_0)();
    return renderer->scratch != NULL;
}

bool vt_renderer_upload(struct vt_renderer *renderer, const struct vt_virgl_copy *copy)
{
    const struct virgl_resource *resource = vt_table_find(&renderer->resources, copy->resource);
    const struct vt_rows *rows = &copy->rows;
    struct iovec packed;
    if (!resource || !prepare_copy(renderer, rows, &packed) ||
        !vt_backing_read_rows(&resource->backing, *rows, renderer->scratch, rows->size))
        return false;
    struct virtio_gpu_box box = {0, 0, 0, resource->made.width, rows->count, 1};
    return VT_GL(virgl_renderer_transfer_write_iov)(copy->resource, 0, 0, rows->size, 0, (void *)&box, 0,
                                                    &packed, 1) == 0;
}

static bool write_backing(const struct vt_backing *backing, uint64_t offset, const uint8_t *in, uint64_t size)
{
    for (uint64_t done = 0; done < size;) {
        struct vt_span span = vt_backing_span(backing, offset + done);
        if (!span.data)
            return false;
        uint64_t part = VT_MIN(span.size, size - done);
        memcpy(span.data, in + done, part);
        done += part;
    }
    return true;
}

bool vt_renderer_download(struct vt_renderer *renderer, const struct vt_virgl_copy *copy)
{
    const struct virgl_resource *resource = vt_table_find(&renderer->resources, copy->resource);
    const struct vt_rows *rows = &copy->rows;
    struct iovec packed;
    if (!resource || !prepare_copy(renderer, rows, &packed))
        return false;
    /* A read that OpenGL refuses unnoticed must not pass on another program's image. */
    memset(packed.iov_base, 0, packed.iov_len);
    struct virtio_gpu_box box = {0, 0, 0, resource->made.width, rows->count, 1};
    if (VT_GL(virgl_renderer_transfer_read_iov)(copy->resource, 0, 0, rows->size, 0, (void *)&box, 0, &packed,
                                                1) != 0)
        return false;
    for (uint64_t y = 0; y < rows->count; y++) {
        if (!write_backing(&resource->backing, rows->offset + y * rows->stride,
                           renderer->scratch + y * rows->size, rows->size))
            return false;
    }
    return true;
}
