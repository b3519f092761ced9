/* The messages between the device process and the virgl process, which it trusts no more than a guest. */
#pragma once

#include <linux/virtio_gpu.h>
#include <stdint.h>

#include "host/common/guest_memory.h"

#define VT_VIRGL_CAPSETS 2u
#define VT_MAX_CAPSET_SIZE 4096u
#define VT_VIRGL_CHUNK_SIZE 65536u
#define VT_VIRGL_MAX_FENCED 1024u /* orders that wait for the GPU at once */

/* From the virgl process: first, once, and only if it has OpenGL. */
struct vt_virgl_hello {
    struct vt_virgl_capset {
        uint32_t version; /* 0 if virglrenderer lacks it */
        uint32_t size;
        uint8_t data[VT_MAX_CAPSET_SIZE];
    } capsets[VT_VIRGL_CAPSETS]; /* VIRTIO_GPU_CAPSET_VIRGL and _VIRGL2 */
};

enum vt_virgl_request_type {
    VT_VIRGL_MEMORY,  /* a vt_region_place for each descriptor: the guest's memory from now on */
    VT_VIRGL_COMMAND, /* a virtio-gpu command, whose size the device process has checked */
    /* A virtio_gpu_resource_flush: read that part of the resource, as ARGB8888, into the same part of the
     * descriptor's memory, which has room for the whole resource. It waits for all fenced orders. */
    VT_VIRGL_READ,
    /* A vt_virgl_copy: copy a whole texture from its backing, or to it once the GPU has finished all fenced
     * orders. The bytes between the rows are left alone. */
    VT_VIRGL_UPLOAD,
    VT_VIRGL_DOWNLOAD,
};

struct vt_virgl_copy {
    uint32_t resource;
    uint32_t padding;
    struct vt_rows rows;
};

/* To the virgl process. The payload follows, in messages of VT_VIRGL_CHUNK_SIZE and a shorter last one. */
struct vt_virgl_request {
    uint32_t type;
    uint32_t serial;
    uint32_t size;
    uint32_t fenced; /* answer only when the GPU has finished it */
};

/* From the virgl process, for each order. Fenced ones may be overtaken. */
struct vt_virgl_answer {
    uint32_t serial;
    uint32_t failed;
};
