/* The guest's way to the device: virtio-gpu through libdrm, or the local socket. One transport is one
 * context. Calls are thread-safe, raise no signal and never block without a bound. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "protocol/abi/context.h"

enum vt_fault_kind {
    VT_FAULT_NONE,
    VT_FAULT_NO_NODE,       /* no virtio-gpu node, and no VITRINE_SOCKET */
    VT_FAULT_NO_PERMISSION, /* a node or the socket exists, but may not be opened */
    VT_FAULT_NOT_VITRINE,   /* something else serves the virtio-gpu device or the socket */
    VT_FAULT_VERSION,       /* no wire version in common */
    VT_FAULT_NO_HOST,       /* the host is absent, stalled, or refused the context */
    VT_FAULT_NO_MEMORY,
};

/* Why there is no device: one line with the cause and the next step. */
struct vt_fault {
    enum vt_fault_kind kind;
    char text[2 * VT_REASON_SIZE];
};

/* Zero-filled pages that the host can map: a virtio-gpu resource. */
struct vt_shmem {
    void *data;
    size_t size;     /* a multiple of the page size */
    uint32_t id;     /* the resource, as the context's worker knows it */
    uint32_t handle; /* the GEM handle, under virtio-gpu */
    int fd;          /* the memfd of a local one that others may map too; otherwise -1 */
    uint32_t width;  /* a frame's size in pixels; otherwise 0 */
    uint32_t height;
};

struct vt_transport;

/* The bytes of zeroed storage that vt_transport_init needs. The transport allocates nothing itself. */
size_t vt_transport_size(void);

/* Connects to VITRINE_SOCKET if that is set, else finds the Vitrine node among the render nodes.
 * Failure fills `fault` and leaves nothing to finish. */
bool vt_transport_init(struct vt_transport *transport, struct vt_fault *fault);
void vt_transport_fini(struct vt_transport *transport);
/* For a child of fork(): nothing reaches the host any more, and resources are merely unmapped. */
void vt_transport_abandon(struct vt_transport *transport);

/* How long a host that is alive may leave the guest waiting, in nanoseconds. At first that is so short that a
 * stalled host hides the other drivers for 2 s at most; later it is what VITRINE_HOST_TIMEOUT says. */
uint64_t vt_transport_patience(const struct vt_transport *transport);
void vt_transport_be_patient(struct vt_transport *transport);

/* The path of the node or socket in use. */
const char *vt_transport_name(const struct vt_transport *transport);
bool vt_transport_is_local(const struct vt_transport *transport);

/* These return 0 or an errno. A frame is XRGB8888 with rows of 4 * width bytes, and a scanout can show it. */
int vt_transport_create_shmem(struct vt_transport *transport, size_t size, struct vt_shmem *shmem);
int vt_transport_create_frame(struct vt_transport *transport, uint32_t width, uint32_t height,
                              struct vt_shmem *shmem);
/* Tells the user why `size` bytes could not be had. vt_transport_create_frame does so itself. */
void vt_transport_explain_error(const struct vt_transport *transport, size_t size, int error);
/* Closes the resource's `fd`, if it has one. On the local socket it cannot be exported any more. */
void vt_shmem_close_fd(struct vt_shmem *shmem);
/* Maps part of a resource a second time, over whatever is at `address`. */
bool vt_transport_map_at(struct vt_transport *transport, const struct vt_shmem *shmem, size_t offset,
                         size_t size, void *address);
/* Destroying a resource that the worker still maps ends the context. */
void vt_transport_destroy_shmem(struct vt_transport *transport, struct vt_shmem *shmem);

/* Declares the context as Vulkan. `first` begins with the context page, where the answer appears. */
bool vt_transport_hello(struct vt_transport *transport, const struct vt_shmem *first);
/* Asks the worker to map `shmem`. The answer appears in the context page, under `ticket`. */
bool vt_transport_register(struct vt_transport *transport, const struct vt_shmem *shmem, uint32_t ticket);

/* The doorbell: wakes the host's threads that sleep on `word`, which lies in `shmem`. */
void vt_transport_wake(struct vt_transport *transport, const struct vt_shmem *shmem, _Atomic uint32_t *word);
/* Sleeps while `*word == expected`, for `timeout` nanoseconds at most. It may return early. */
void vt_transport_wait(struct vt_transport *transport, const struct vt_shmem *shmem, _Atomic uint32_t *word,
                       uint32_t expected, uint64_t timeout);
