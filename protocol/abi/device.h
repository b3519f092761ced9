/* What Vitrine adds to virtio-gpu: a capset, a kind of resource, and the commands that SUBMIT_3D carries.
 *
 * The local socket is a SOCK_SEQPACKET one, with one virtio-gpu command in each message. A connection is
 * one context and has its own resource ids. RESOURCE_ATTACH_BACKING brings a memfd, sealed against
 * shrinking, and its addresses are offsets into that. Only fenced commands are answered. */
#pragma once

#include <linux/virtio_gpu.h>
#include <stdatomic.h>
#include <stdint.h>

/* The virtio specification has not assigned this id. */
#define VT_CAPSET_ID 30u
#define VT_CAPSET_VERSION 1u

/* "VTRN". It begins the capset and each command, and is no valid start of a virgl stream. */
#define VT_DEVICE_MAGIC 0x4e525456u

struct vt_capset {
    uint32_t magic;
    uint32_t version_min; /* the wire versions that the host speaks */
    uint32_t version_max;
    uint32_t features;
    uint32_t reserved[12];
};

/* Several workers may map one resource of any kind, and the host knows DESCRIBE, ACQUIRE and RELEASE. */
#define VT_FEATURE_SHARING 1u
/* The host knows FRAME_PARAMS. */
#define VT_FEATURE_FRAME_PARAMS 2u

/* "RTIV". RESOURCE_CREATE_3D with exactly this `bind`, which virgl would refuse, makes a shared resource:
 * an XRGB8888 image with rows of 4 * width bytes, whose only storage is its backing. Plain memory is such an
 * image too, with one page in each row. */
#define VT_BIND_SHARED 0x56495452u
#define VT_TARGET_2D 2u
#define VT_BYTES_PER_PIXEL 4u

enum vt_device_command_type {
    VT_DEVICE_HELLO = 1,    /* start a worker; `resource` begins with the context page */
    VT_DEVICE_REGISTER = 2, /* have the worker map `resource`, or else refuse `ticket` */
    VT_DEVICE_WAKE = 3,     /* the doorbell: wake the host's sleepers on the word at `offset` */
    VT_DEVICE_WAIT = 4,     /* hold this command's fence while the word at `offset` is `expected` */
    /* These two are answered with a vt_scanout_report at `offset`. */
    VT_DEVICE_CLAIM = 5,   /* take a scanout, as a local client must before SET_SCANOUT */
    VT_DEVICE_SYNC = 6,    /* tell how the scanout fares, now that all earlier flushes have been read */
    VT_DEVICE_UNCLAIM = 7, /* give a scanout back; it names no resource */
    /* With VT_FEATURE_SHARING. OpenGL keeps its own copy of a resource's pixels, and these keep the two
     * alike. */
    VT_DEVICE_DESCRIBE = 8, /* a shared resource holds `image` at `offset`, for OpenGL and for scanouts */
    VT_DEVICE_ACQUIRE = 9,  /* bring the pages up to date; this command's fence tells when they are */
    VT_DEVICE_RELEASE = 10, /* the pages have the newest pixels */
    /* With VT_FEATURE_FRAME_PARAMS. The vt_present_page at `offset` has the parameters of the shared resource
     * `frame`, and is told how that fares when it is next flushed to a host window or monitor. */
    VT_DEVICE_FRAME_PARAMS = 11,
};

/* One plane of rows, each `stride` bytes after the last. */
struct vt_image_shape {
    uint32_t format; /* a VkFormat */
    uint32_t width;
    uint32_t height;
    uint32_t stride;
};

/* The whole payload of one SUBMIT_3D. The resource is attached to the context. It is a shared one, but for
 * REGISTER, DESCRIBE, ACQUIRE and RELEASE. DESCRIBE leaves one of another kind as it is, and also one whose
 * texture OpenGL is using. A shape that does not fit ends the context; an unknown format does not. */
struct vt_device_command {
    uint32_t magic;
    uint32_t type;
    uint32_t resource;
    uint32_t offset;
    union {
        struct {
            uint32_t min;
            uint32_t max;
        } versions;
        uint32_t ticket;
        uint32_t expected;
        uint32_t frame;
        struct {
            uint32_t index;
            uint32_t serial;
        } scanout;
        struct vt_image_shape image;
        uint32_t words[4];
    };
};

_Static_assert(sizeof(struct vt_device_command) == 32, "the size is part of the wire format");

enum vt_scanout_status {
    VT_SCANOUT_OK = 0,
    VT_SCANOUT_ABSENT = 1,
    VT_SCANOUT_BUSY = 2,      /* another client has claimed it */
    VT_SCANOUT_SINK_GONE = 3, /* its host window was closed, or its monitor unplugged */
    VT_SCANOUT_FAILED = 4,    /* the host refused the frame, or had no memory for it */
};

struct vt_scanout_report {
    _Atomic uint32_t serial; /* the command's; stored after `status`, and then its sleepers are woken */
    _Atomic uint32_t status;
};
