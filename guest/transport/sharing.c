/* Resources that pass between processes. */
#include "guest/transport/sharing.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <virtgpu_drm.h>
#include <xf86drm.h>

#include "guest/transport/backend.h"

bool vt_transport_can_share(const struct vt_transport *transport)
{
    return transport->features & VT_FEATURE_SHARING;
}

bool vt_transport_has_dma_bufs(const struct vt_transport *transport)
{
    return vt_transport_can_share(transport) && !vt_transport_is_local(transport);
}

int vt_transport_export(struct vt_transport *transport, const struct vt_shmem *shmem, int *fd)
{
    return transport->backend->export(transport, shmem, fd);
}

int vt_transport_import(struct vt_transport *transport, int fd, struct vt_shmem *shmem)
{
    struct vt_shmem found = {.fd = -1};
    int error = transport->backend->import(transport, fd, &found);
    if (!error)
        *shmem = found;
    return error;
}

void vt_transport_describe(struct vt_transport *transport, const struct vt_shmem *shmem, uint32_t offset,
                           struct vt_image_shape image)
{
    struct vt_device_command command = vt_device_command_for(VT_DEVICE_DESCRIBE, shmem, NULL);
    command.offset = offset;
    command.image = image;
    transport->backend->submit(transport, &command);
}

int vt_transport_acquire(struct vt_transport *transport, uint32_t resource)
{
    const struct vt_device_command command = {VT_DEVICE_MAGIC, VT_DEVICE_ACQUIRE, resource};
    int fence = -1;
    vt_virtgpu_execute(transport, &command, &fence);
    return fence;
}

void vt_transport_release(struct vt_transport *transport, uint32_t resource)
{
    transport->backend->submit(transport,
                               &(struct vt_device_command){VT_DEVICE_MAGIC, VT_DEVICE_RELEASE, resource});
}

bool vt_transport_is_busy(struct vt_transport *transport, const struct vt_shmem *shmem)
{
    struct drm_virtgpu_3d_wait wait = {.handle = shmem->handle, .flags = VIRTGPU_WAIT_NOWAIT};
    return drmIoctl(transport->fd, DRM_IOCTL_VIRTGPU_WAIT, &wait) && errno == EBUSY;
}

int vt_transport_make_sync_file(struct vt_transport *transport, const struct vt_shmem *first)
{
    /* A wait for a state that the context is not in is answered at once. */
    struct vt_device_command command =
        vt_device_command_for(VT_DEVICE_WAIT, first, &((struct vt_context_page *)first->data)->state);
    command.expected = VT_CONTEXT_STARTING;
    int fence = -1;
    vt_virtgpu_execute(transport, &command, &fence);
    return fence;
}

int vt_transport_node(const struct vt_transport *transport)
{
    return transport->fd;
}

void vt_transport_find_nodes(const struct vt_transport *transport, dev_t *primary, dev_t *render)
{
    struct stat status;
    *render = fstat(transport->fd, &status) ? 0 : status.st_rdev;
    char *name = drmGetPrimaryDeviceNameFromFd(transport->fd);
    *primary = !name || stat(name, &status) ? 0 : status.st_rdev;
    free(name);
}

bool vt_transport_find_address(const struct vt_transport *transport, struct vt_pci_address *address)
{
    drmDevicePtr device;
    if (vt_transport_is_local(transport) || drmGetDevice2(transport->fd, 0, &device) != 0)
        return false;
    const drmPciBusInfo *pci = device->bustype == DRM_BUS_PCI ? device->businfo.pci : NULL;
    if (pci)
        *address = (struct vt_pci_address){pci->domain, pci->bus, pci->dev, pci->func};
    drmFreeDevice(&device);
    return pci;
}
