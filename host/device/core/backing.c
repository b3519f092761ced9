/* The guest pages behind a resource: attaching them, copying from them, and giving them back safely. */
#include <errno.h>
#include <fcntl.h>
#include <linux/magic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "host/common/pixels.h"
#include "host/device/core/context.h"
#include "host/device/core/request.h"
#include "host/device/core/virgl_link.h"
#include "host/device/core/worker_link.h"

/* 32 GiB in single pages, which costs this process 128 MiB. */
#define MAX_PIECES (8u << 20)
/* A guest rounds a resource up to its own pages. */
#define MAX_GUEST_PAGE_SIZE 65536u
#define VIRGL_QUERY_DONE 1u

/* A file that can shrink, or whose huge pages can run out, would let its owner raise SIGBUS here. */
static bool is_safe_to_map(int fd)
{
    struct statfs filesystem;
    int seals = fcntl(fd, F_GET_SEALS);
    return seals >= 0 && (seals & F_SEAL_SHRINK) && fstatfs(fd, &filesystem) == 0 &&
           filesystem.f_type == TMPFS_MAGIC;
}

static bool map_own_memory(struct vt_request *request, struct vt_resource *resource,
                           const struct virtio_gpu_mem_entry *entry, struct vt_error *error)
{
    /* The kernel drops a descriptor for which this process has no room. */
    if (request->fd < 0)
        return vt_fail(error, EMFILE, "the descriptor is missing");
    resource->own_memory = calloc(1, sizeof(*resource->own_memory));
    if (!resource->own_memory)
        return vt_fail_errno(error);
    const struct vt_region_place place = {entry->addr, entry->length, 0, entry->addr};
    int fd = request->fd;
    request->fd = -1;
    return vt_memory_add(resource->own_memory, &place, fd, error);
}

static bool are_whole_pages(const struct vt_resource *resource, const struct virtio_gpu_mem_entry *entries,
                            uint32_t count)
{
    uint64_t size = 0;
    for (uint32_t i = 0; i < count; i++) {
        if ((entries[i].addr | entries[i].length) % VT_PAGE_SIZE)
            return false;
        size += entries[i].length;
    }
    return resource->refusal ||
           (size >= resource->size && size <= vt_align(resource->size, MAX_GUEST_PAGE_SIZE));
}

static bool check_attachment(const struct vt_request *request, const struct vt_resource *resource,
                             struct vt_error *error)
{
    const struct virtio_gpu_resource_attach_backing *command = request->command;
    const struct virtio_gpu_mem_entry *entries = (const void *)(command + 1);
    if (!command->nr_entries || command->nr_entries > (request->size - sizeof(*command)) / sizeof(*entries))
        return vt_fail(error, EINVAL, "the count of entries disagrees with the command's size");
    if (resource->backing.count)
        return vt_fail(error, EINVAL, "it has a backing already");
    if (resource->kind == VT_RESOURCE_SHARED && !are_whole_pages(resource, entries, command->nr_entries))
        return vt_fail(error, EINVAL, "the entries are not whole pages that add up to its size");
    if (!request->client->memory && command->nr_entries != 1)
        return vt_fail(error, EINVAL, "a local backing has one entry");
    if (!request->client->memory && request->fd >= 0 && !is_safe_to_map(request->fd))
        return vt_fail(error, EINVAL, "the descriptor is not a memfd that is sealed against shrinking");
    return true;
}

static bool attach(struct vt_request *request, struct vt_resource *resource, struct vt_error *error)
{
    struct virtio_gpu_resource_attach_backing *command = request->command;
    struct virtio_gpu_mem_entry *entries = (void *)(command + 1);
    /* A refused resource keeps one page, in case that is the context page that should tell the cause. */
    if (resource->refusal) {
        command->nr_entries = 1;
        entries->length = VT_MIN(entries->length, VT_PAGE_SIZE);
    }
    const struct vt_memory *memory = request->client->memory;
    if (!memory) {
        if (!map_own_memory(request, resource, entries, error))
            return false;
        memory = resource->own_memory;
    }
    if (!vt_backing_init(&resource->backing, memory, entries, command->nr_entries, error))
        return false;
    if (vt_usage_charge(&request->client->device->usage.pieces, resource->backing.count, MAX_PIECES))
        return true;
    vt_backing_fini(&resource->backing);
    return vt_fail(error, ENOMEM, "the backings have too many pieces");
}

static void fail_attachment(struct vt_request *request, const struct vt_resource *resource, const char *cause)
{
    vt_request_fail(request, VIRTIO_GPU_RESP_ERR_INVALID_PARAMETER, "bad backing for resource %u: %s",
                    resource->id, cause);
}

static void refuse_attachment(struct vt_request *request, struct vt_resource *resource, const char *cause)
{
    if (resource->kind == VT_RESOURCE_SHARED && !resource->refusal)
        resource->refusal = strdup(cause);
    /* A shared one's is logged once the program is known. */
    if (resource->refusal && !resource->has_had_owner)
        request->response.type = VIRTIO_GPU_RESP_ERR_OUT_OF_MEMORY;
    else
        vt_request_refuse(request, "%s", cause);
}

void vt_handle_attach_backing(struct vt_request *request)
{
    const struct virtio_gpu_resource_attach_backing *command = request->command;
    struct vt_resource *resource = vt_resource_find(request, command->resource_id);
    if (!resource)
        return;
    struct vt_error error;
    if (!check_attachment(request, resource, &error)) {
        fail_attachment(request, resource, error.text);
        return;
    }
    if (attach(request, resource, &error)) {
        if (resource->bridge.has_texture)
            vt_virgl_link_forward(request->client->device->virgl, request, command, request->size);
        return;
    }
    vt_backing_drop(resource);
    if (error.code == EMFILE)
        refuse_attachment(request, resource,
                          "the host got no descriptor for a resource; raise vitrine-host's ulimit -n");
    else if (error.code == ENOMEM)
        refuse_attachment(request, resource,
                          "the host has no room to map a resource; raise its vm.max_map_count");
    else
        fail_attachment(request, resource, "an entry is empty, or outside the writable memory of the guest");
}

void vt_backing_withdraw(struct vt_resource *resource, struct vt_request *request)
{
    struct vt_client *client = resource->client;
    /* A texture that was dropped, or whose process is dying, may still have work under way on the pages. */
    if (resource->bridge.generation)
        vt_virgl_link_forward(client->device->virgl, request, request->command, request->size);
    vt_worker_link_take_back(resource, request);
    if (resource->kind != VT_RESOURCE_SHARED)
        return;
    struct vt_context *context;
    for (uint32_t cursor = 0; (context = vt_table_next(&client->contexts, &cursor));) {
        if (context->page == resource) {
            vt_context_end(context, "the guest destroyed the context page");
            context->page = NULL;
        }
    }
    vt_client_cancel_waits(client, resource);
}

void vt_backing_drop(struct vt_resource *resource)
{
    resource->client->device->usage.pieces -= resource->backing.count;
    vt_backing_fini(&resource->backing);
    if (resource->own_memory)
        vt_memory_fini(resource->own_memory);
    free(resource->own_memory);
    resource->own_memory = NULL;
}

void vt_handle_detach_backing(struct vt_request *request)
{
    const struct virtio_gpu_resource_detach_backing *command = request->command;
    struct vt_resource *resource = vt_resource_find(request, command->resource_id);
    if (!resource)
        return;
    vt_backing_withdraw(resource, request);
    vt_backing_drop(resource);
}

void vt_backing_upload(const struct vt_resource *resource, struct vt_request *request,
                       const struct virtio_gpu_rect *rect, uint64_t offset)
{
    const struct virtio_gpu_transfer_host_3d transfer = {
        .hdr.type = VIRTIO_GPU_CMD_TRANSFER_TO_HOST_3D,
        .box = {rect->x, rect->y, 0, rect->width, rect->height, 1},
        .offset = offset,
        .resource_id = resource->id,
    };
    vt_virgl_link_forward(resource->client->device->virgl, request, &transfer, sizeof(transfer));
}

void vt_backing_give_to_virgl(const struct vt_resource *resource)
{
    const struct vt_backing *backing = &resource->backing;
    /* Merged pieces can be longer than an entry can say. No image needs that much. */
    if (backing->size > UINT32_MAX)
        return;
    struct virtio_gpu_resource_attach_backing *command;
    struct virtio_gpu_mem_entry *entries;
    size_t size = sizeof(*command) + backing->count * sizeof(*entries);
    command = calloc(1, size);
    if (!command)
        return;
    command->hdr.type = VIRTIO_GPU_CMD_RESOURCE_ATTACH_BACKING;
    command->resource_id = resource->id;
    command->nr_entries = backing->count;
    entries = (void *)(command + 1);
    for (uint32_t i = 0; i < backing->count; i++) {
        entries[i].addr = backing->pieces[i].address;
        entries[i].length = (uint32_t)(backing->pieces[i].end - (i ? backing->pieces[i - 1].end : 0));
    }
    vt_virgl_link_forward(resource->client->device->virgl, NULL, command, size);
    free(command);
}

static bool copy_to_host(struct vt_resource *resource, const struct virtio_gpu_rect *rect, uint64_t offset)
{
    uint64_t stride = (uint64_t)resource->width * VT_BYTES_PER_PIXEL;
    uint64_t row_size = (uint64_t)rect->width * VT_BYTES_PER_PIXEL;
    if (!vt_range_fits(offset, (rect->height - 1) * stride + row_size, resource->backing.size))
        return false;
    const struct vt_rows rows = {offset, stride, (uint32_t)row_size, rect->height};
    uint32_t *corner = resource->pixels + (size_t)rect->y * resource->width + rect->x;
    return vt_backing_read_rows(&resource->backing, rows, corner, rows.stride) &&
           vt_pixels_convert(resource->pixels, resource->width, *rect, resource->format);
}

static bool transfer_2d(struct vt_resource *resource, struct vt_request *request,
                        const struct virtio_gpu_rect *rect, uint64_t offset)
{
    bool reads_pages = vt_bridge_pages_are_current(resource);
    uint64_t own_offset = (uint64_t)rect->y * resource->rows.stride + (uint64_t)rect->x * VT_BYTES_PER_PIXEL;
    /* Linux sends this at each flip of a dumb buffer, also of one that Vulkan has drawn. */
    if (reads_pages && offset == own_offset) {
        vt_bridge_release(resource);
        return true;
    }
    if (resource->kind == VT_RESOURCE_VIRGL) {
        vt_bridge_use(resource);
        vt_backing_upload(resource, request, rect, offset);
        return true;
    }
    if (reads_pages) {
        copy_to_host(resource, &(struct virtio_gpu_rect){0, 0, resource->width, resource->height}, 0);
        resource->bridge.newest = VT_NEWEST_COPY;
    }
    return copy_to_host(resource, rect, offset);
}

void vt_handle_transfer_2d(struct vt_request *request)
{
    const struct virtio_gpu_transfer_to_host_2d *command = request->command;
    struct vt_resource *resource = vt_resource_find(request, command->resource_id);
    if (!resource)
        return;
    bool valid = vt_resource_contains(resource, &command->r);
    if (valid && !vt_rect_is_empty(command->r) && resource->kind != VT_RESOURCE_SHARED &&
        !resource->bridge.is_refused)
        valid = transfer_2d(resource, request, &command->r, command->offset);
    if (!valid)
        vt_request_fail(request, VIRTIO_GPU_RESP_ERR_INVALID_PARAMETER,
                        "the transfer is outside resource %u or its backing", resource->id);
}

/* Mesa reads a query's buffer again and again until that says "done", and nothing else will write it. */
static void complete_query(const struct vt_resource *resource)
{
    uint32_t *state = vt_backing_words(&resource->backing, 0, sizeof(*state));
    if (state)
        *state = VIRGL_QUERY_DONE;
}

/* Mesa takes any image's pages for packed rows from offset 0, and the transfer serves it so. That may leave
 * them out of their described shape, which is one more reason why the texture then counts as newer. */
void vt_handle_transfer_3d(struct vt_request *request)
{
    const struct virtio_gpu_transfer_host_3d *command = request->command;
    struct vt_resource *resource = vt_resource_find(request, command->resource_id);
    if (!resource || (resource->kind == VT_RESOURCE_SHARED && !resource->is_described))
        return;
    struct vt_context *context = vt_context_find(request);
    if (context && context->ended && resource->is_query && resource->owner == context)
        complete_query(resource);
    if (!context || !vt_context_become_virgl(context, request) || resource->bridge.is_refused)
        return;
    if (vt_table_find(&context->bridged, resource->id))
        vt_bridge_use(resource);
    vt_virgl_link_forward(request->client->device->virgl, request, command, sizeof(*command));
}
