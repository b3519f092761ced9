/* virtio-gpu commands as a guest's kernel encodes them, for tests and for the fuzzers' seeds. */
#pragma once

#include <stddef.h>

#include "protocol/abi/device.h"

#define VT_RECT(x, y, width, height) ((struct virtio_gpu_rect){x, y, width, height})

struct vt_command {
    size_t size;
    union {
        struct virtio_gpu_ctrl_hdr header;
        uint8_t bytes[256];
    };
};

struct vt_command vt_encode(const void *bytes, size_t size);
struct vt_command vt_fenced(struct vt_command command, uint64_t fence);

/* Any command whose first words after the header are these: UNREF, DETACH_BACKING, the four CTX_ commands,
 * GET_DISPLAY_INFO, GET_EDID, GET_CAPSET_INFO and GET_CAPSET. `type` lacks its VIRTIO_GPU_CMD_. */
#define VT_ENCODE(type, context, first, second) vt_encode_words(VIRTIO_GPU_CMD_##type, context, first, second)
struct vt_command vt_encode_words(uint32_t type, uint32_t context, uint32_t first, uint32_t second);

struct vt_command vt_encode_create_2d(uint32_t id, uint32_t format, uint32_t width, uint32_t height);
/* An XRGB8888 texture; a shared resource if `bind` is VT_BIND_SHARED. */
struct vt_command vt_encode_create_3d(uint32_t id, uint32_t bind, uint32_t width, uint32_t height);
struct vt_command vt_encode_backing(uint32_t id, const struct virtio_gpu_mem_entry *entries, uint32_t count);
struct vt_command vt_encode_plain_backing(uint32_t id, uint64_t address, uint32_t size);
struct vt_command vt_encode_transfer_2d(uint32_t id, struct virtio_gpu_rect rect, uint64_t offset);
struct vt_command vt_encode_transfer_3d(uint32_t context, uint32_t id, struct virtio_gpu_rect rect);
struct vt_command vt_encode_set_scanout(uint32_t scanout, uint32_t id, struct virtio_gpu_rect rect);
struct vt_command vt_encode_flush(uint32_t id, struct virtio_gpu_rect rect);
struct vt_command vt_encode_cursor(uint32_t type, uint32_t scanout, uint32_t id, int32_t x, int32_t y);
struct vt_command vt_encode_submit(uint32_t context, const void *payload, uint32_t size);
/* A vt_device_command whose union begins with `first` and `second`. */
struct vt_command vt_encode_device(uint32_t context, enum vt_device_command_type type, uint32_t id,
                                   uint32_t offset, uint32_t first, uint32_t second);
struct vt_command vt_encode_hello(uint32_t context, uint32_t id);
struct vt_command vt_encode_describe(uint32_t context, uint32_t id, uint32_t offset,
                                     struct vt_image_shape image);
