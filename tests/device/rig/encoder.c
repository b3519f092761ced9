/* virtio-gpu commands as a guest's kernel encodes them. */
#include "tests/device/rig/encoder.h"

#include <string.h>

#include "protocol/abi/context.h"

static void append(struct vt_command *command, const void *bytes, size_t size)
{
    memcpy(command->bytes + command->size, bytes, size);
    command->size += size;
}

struct vt_command vt_encode(const void *bytes, size_t size)
{
    struct vt_command command = {.bytes = {0}};
    append(&command, bytes, size);
    return command;
}

#define ENCODE(structure, command, ...)                                                                      \
    vt_encode(&(struct virtio_gpu_##structure){{.type = VIRTIO_GPU_CMD_##command}, __VA_ARGS__},             \
              sizeof(struct virtio_gpu_##structure))

struct vt_command vt_fenced(struct vt_command command, uint64_t fence)
{
    command.header.flags |= VIRTIO_GPU_FLAG_FENCE;
    command.header.fence_id = fence;
    return command;
}

struct vt_command vt_encode_words(uint32_t type, uint32_t context, uint32_t first, uint32_t second)
{
    const struct virtio_gpu_ctx_resource words = {{.type = type, .ctx_id = context}, first, second};
    struct vt_command command = vt_encode(&words, sizeof(words));
    if (type == VIRTIO_GPU_CMD_CTX_CREATE)
        command.size = sizeof(struct virtio_gpu_ctx_create);
    return command;
}

struct vt_command vt_encode_create_2d(uint32_t id, uint32_t format, uint32_t width, uint32_t height)
{
    return ENCODE(resource_create_2d, RESOURCE_CREATE_2D, id, format, width, height);
}

struct vt_command vt_encode_create_3d(uint32_t id, uint32_t bind, uint32_t width, uint32_t height)
{
    return ENCODE(resource_create_3d, RESOURCE_CREATE_3D, id, VT_TARGET_2D, VIRTIO_GPU_FORMAT_B8G8R8X8_UNORM,
                  bind, width, height, 1, 1);
}

struct vt_command vt_encode_backing(uint32_t id, const struct virtio_gpu_mem_entry *entries, uint32_t count)
{
    struct vt_command command = ENCODE(resource_attach_backing, RESOURCE_ATTACH_BACKING, id, count);
    append(&command, entries, count * sizeof(*entries));
    return command;
}

struct vt_command vt_encode_plain_backing(uint32_t id, uint64_t address, uint32_t size)
{
    return vt_encode_backing(id, &(struct virtio_gpu_mem_entry){address, size}, 1);
}

struct vt_command vt_encode_transfer_2d(uint32_t id, struct virtio_gpu_rect rect, uint64_t offset)
{
    return ENCODE(transfer_to_host_2d, TRANSFER_TO_HOST_2D, rect, offset, id);
}

struct vt_command vt_encode_transfer_3d(uint32_t context, uint32_t id, struct virtio_gpu_rect rect)
{
    struct vt_command command =
        ENCODE(transfer_host_3d, TRANSFER_TO_HOST_3D, {rect.x, rect.y, 0, rect.width, rect.height, 1}, 0, id);
    command.header.ctx_id = context;
    return command;
}

struct vt_command vt_encode_set_scanout(uint32_t scanout, uint32_t id, struct virtio_gpu_rect rect)
{
    return ENCODE(set_scanout, SET_SCANOUT, rect, scanout, id);
}

struct vt_command vt_encode_flush(uint32_t id, struct virtio_gpu_rect rect)
{
    return ENCODE(resource_flush, RESOURCE_FLUSH, rect, id);
}

struct vt_command vt_encode_cursor(uint32_t type, uint32_t scanout, uint32_t id, int32_t x, int32_t y)
{
    const struct virtio_gpu_update_cursor cursor = {
        {.type = type}, {scanout, (uint32_t)x, (uint32_t)y}, id, 3, 4};
    return vt_encode(&cursor, sizeof(cursor));
}

struct vt_command vt_encode_submit(uint32_t context, const void *payload, uint32_t size)
{
    struct vt_command command = VT_ENCODE(SUBMIT_3D, context, size, 0);
    append(&command, payload, size);
    return command;
}

struct vt_command vt_encode_device(uint32_t context, enum vt_device_command_type type, uint32_t id,
                                   uint32_t offset, uint32_t first, uint32_t second)
{
    const struct vt_device_command command = {VT_DEVICE_MAGIC, type, id, offset, .words = {first, second}};
    return vt_encode_submit(context, &command, sizeof(command));
}

struct vt_command vt_encode_hello(uint32_t context, uint32_t id)
{
    return vt_encode_device(context, VT_DEVICE_HELLO, id, 0, VT_WIRE_VERSION_MIN, VT_WIRE_VERSION_MAX);
}

struct vt_command vt_encode_describe(uint32_t context, uint32_t id, uint32_t offset,
                                     struct vt_image_shape image)
{
    const struct vt_device_command command = {VT_DEVICE_MAGIC, VT_DEVICE_DESCRIBE, id, offset,
                                              .image = image};
    return vt_encode_submit(context, &command, sizeof(command));
}
