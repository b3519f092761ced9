/* What the two transports have in common, and what each of them supplies. */
#pragma once

#include <sys/un.h>

#include "guest/transport/scanout.h"
#include "protocol/abi/device.h"
#include "protocol/util/util.h"

struct vt_backend {
    /* `shmem` arrives with its size and `fd` -1. The resource is `width` by `height` pixels. */
    int (*create)(struct vt_transport *transport, uint32_t width, uint32_t height, struct vt_shmem *shmem);
    void (*destroy)(struct vt_transport *transport, const struct vt_shmem *shmem);
    bool (*submit)(struct vt_transport *transport, const struct vt_device_command *command);
    void (*wake)(struct vt_transport *transport, const struct vt_shmem *shmem, _Atomic uint32_t *word);
    void (*wait)(struct vt_transport *transport, const struct vt_shmem *shmem, _Atomic uint32_t *word,
                 uint32_t expected, uint64_t timeout);
    int (*export)(struct vt_transport *transport, const struct vt_shmem *shmem, int *fd);
    int (*import)(struct vt_transport *transport, int fd, struct vt_shmem *shmem);
};

struct vt_transport {
    const struct vt_backend *backend;
    int fd; /* -1 once abandoned */
    uint64_t patience;
    const struct vt_context_page *page; /* from the handshake until its resource goes */
    bool is_greeting;                   /* the host has yet to answer the handshake */
    _Atomic bool is_given_up;           /* the host is taken for gone, and nothing reaches it any more */
    uint32_t features;                  /* of the host's capset */
    _Atomic uint32_t last_resource;     /* on the local socket, where the guest chooses the ids */
    char name[sizeof(struct sockaddr_un)];
};

extern const struct vt_backend vt_local_backend;

/* Both fill `transport` and `capset`, or else `fault`. */
bool vt_local_open(struct vt_transport *transport, const char *path, struct vt_capset *capset,
                   struct vt_fault *fault);
bool vt_virtgpu_open(struct vt_transport *transport, struct vt_capset *capset, struct vt_fault *fault);

bool vt_virtgpu_map_at(struct vt_transport *transport, const struct vt_shmem *shmem, size_t offset,
                       size_t size, void *address);
/* With `fence`, it receives a sync file that signals when the host answers. */
bool vt_virtgpu_execute(struct vt_transport *transport, const struct vt_device_command *command, int *fence);

/* For when the host seems to have gone. The kernel keeps the transport's resources until it is finished. */
void vt_virtgpu_give_up(struct vt_transport *transport);

/* Whether the worker has ended, be it with the whole host. */
bool vt_transport_has_ended(const struct vt_transport *transport);

bool vt_local_is_connected(const struct vt_transport *transport);
/* SET_SCANOUT and RESOURCE_FLUSH. */
bool vt_local_show(struct vt_transport *transport, uint32_t index, const struct vt_shmem *frame,
                   const struct vt_scanout_mode *mode, const struct virtio_gpu_rect *damage);

/* Returns false, for the caller to pass on. */
bool vt_fault_set(struct vt_fault *fault, enum vt_fault_kind kind, const char *format, ...) VT_PRINTF(3, 4);

/* A command about `word` of `shmem`, or with NULL about all of it. */
struct vt_device_command vt_device_command_for(enum vt_device_command_type type, const struct vt_shmem *shmem,
                                               const _Atomic uint32_t *word);
