/* A guest's memory as this process maps it, and the scattered pieces of it that back a resource.
 * A VM's regions can be replaced at any time, so addresses are translated at each use. */
#pragma once

#include <linux/virtio_gpu.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>

#include "protocol/util/error.h"

/* One message can pass all their descriptors, and a few more. */
#define VT_MAX_REGIONS 240u

/* As vhost-user lays it out. */
struct vt_region_place {
    uint64_t address; /* the guest's */
    uint64_t size;
    uint64_t user_address; /* QEMU's own */
    uint64_t file_offset;
};

struct vt_region {
    struct vt_region_place place;
    int fd;
    uint8_t *data;
    size_t lead;     /* the mapping begins this much before `data` */
    size_t length;   /* of the mapping */
    bool is_leaving; /* the front end has removed it */
    /* These tell one file from another. */
    dev_t file_system;
    ino_t inode;
};

/* Zeroed, it is empty. Where regions overlap, the last one counts. */
struct vt_memory {
    uint32_t count;
    struct vt_region *regions;
};

/* Takes `fd`, also on failure. */
bool vt_memory_add(struct vt_memory *memory, const struct vt_region_place *place, int fd,
                   struct vt_error *error);
/* The others keep their order. */
void vt_memory_remove(struct vt_memory *memory, uint32_t index);
/* Leaves it empty. */
void vt_memory_fini(struct vt_memory *memory);

/* Contiguous bytes of one region. */
struct vt_span {
    uint8_t *data; /* NULL outside the guest's memory */
    uint64_t size;
    uint32_t region;
    uint64_t file_offset;
};

/* As much of the range's start as lies in one region. */
struct vt_span vt_memory_span(const struct vt_memory *memory, uint64_t address, uint64_t size);
/* These fail if any byte is outside the guest's memory. */
bool vt_memory_read(const struct vt_memory *memory, uint64_t address, void *out, uint64_t size);
bool vt_memory_write(const struct vt_memory *memory, uint64_t address, const void *in, uint64_t size);

/* Zeroed, it is absent. */
struct vt_backing {
    const struct vt_memory *memory;
    uint64_t size;
    uint32_t count;
    struct vt_piece {
        uint64_t address;
        uint64_t end; /* the offset in the backing at which the next piece starts */
    } * pieces;
};

/* An image's place in a backing, in bytes, from its top row down. */
struct vt_rows {
    uint64_t offset;
    uint64_t stride;
    uint32_t size; /* of each */
    uint32_t count;
};

/* Merges neighbours. */
bool vt_backing_init(struct vt_backing *backing, const struct vt_memory *memory,
                     const struct virtio_gpu_mem_entry *entries, uint32_t count, struct vt_error *error);
void vt_backing_fini(struct vt_backing *backing);
/* The contiguous bytes from `offset` on. */
struct vt_span vt_backing_span(const struct vt_backing *backing, uint64_t offset);
bool vt_backing_read_rows(const struct vt_backing *backing, struct vt_rows rows, void *out,
                          size_t out_stride);
/* `size` contiguous bytes that begin on a word's boundary, or NULL. */
void *vt_backing_words(const struct vt_backing *backing, uint64_t offset, uint64_t size);
