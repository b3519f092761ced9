/* Resources that pass between processes: as dma-bufs in a VM, and as memfds on the local socket. */
#pragma once

#include <sys/types.h>

#include "guest/transport/transport.h"
#include "protocol/abi/device.h"

/* Nothing below may be used unless the host can share. */
bool vt_transport_can_share(const struct vt_transport *transport);
/* Whether it can, and the descriptors are dma-bufs. Sync files and DRM nodes come with those. */
bool vt_transport_has_dma_bufs(const struct vt_transport *transport);

/* These return 0 or an errno. */

/* Like vt_transport_create_shmem. A frame can be exported too. */
int vt_transport_create_exportable(struct vt_transport *transport, size_t size, struct vt_shmem *shmem);
int vt_transport_export(struct vt_transport *transport, const struct vt_shmem *shmem, int *fd);
/* `fd` stays the caller's. In a VM, a resource that the transport has already comes back with the same id.
 * Each of its mappings but the last must then end with vt_transport_unmap, and nothing may destroy it
 * meanwhile. */
int vt_transport_import(struct vt_transport *transport, int fd, struct vt_shmem *shmem);
void vt_transport_unmap(struct vt_shmem *shmem);

/* The rest needs dma-bufs. protocol/abi/device.h says what the first three do. */
void vt_transport_describe(struct vt_transport *transport, const struct vt_shmem *shmem, uint32_t offset,
                           struct vt_image_shape image);
/* Returns a sync file that signals when it is done, or -1. */
int vt_transport_acquire(struct vt_transport *transport, uint32_t resource);
void vt_transport_release(struct vt_transport *transport, uint32_t resource);

/* Whether the resource has a fence that has not signalled, as polling its dma-buf would tell. */
bool vt_transport_is_busy(struct vt_transport *transport, const struct vt_shmem *shmem);

/* A sync file that signals as soon as the host has come to it, or -1. `first` begins with the context page.
 */
int vt_transport_make_sync_file(struct vt_transport *transport, const struct vt_shmem *first);

/* The render node's descriptor, which stays the transport's. */
int vt_transport_node(const struct vt_transport *transport);
/* The device numbers of its nodes. `primary` is 0 if there is none. */
void vt_transport_find_nodes(const struct vt_transport *transport, dev_t *primary, dev_t *render);

struct vt_pci_address {
    uint32_t domain, bus, device, function;
};

/* False on the local socket, and for a device on another bus. */
bool vt_transport_find_address(const struct vt_transport *transport, struct vt_pci_address *address);
