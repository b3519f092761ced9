/* The guest pages behind a resource: attaching them, copying from them, and giving them back safely. */
#pragma once

#include "host/device/core/resource.h"

/* `request` takes the pages away, and the guest reuses them on its answer. This holds that answer until no
 * other process can write them, and ends a context that still uses them. */
void vt_backing_withdraw(struct vt_resource *resource, struct vt_request *request);
void vt_backing_drop(struct vt_resource *resource);
/* Attaches the backing to the texture that the resource has just been given. */
void vt_backing_give_to_virgl(const struct vt_resource *resource);
/* TRANSFER_TO_HOST_2D for a texture. `request` may be NULL. */
void vt_backing_upload(const struct vt_resource *resource, struct vt_request *request,
                       const struct virtio_gpu_rect *rect, uint64_t offset);

void vt_handle_attach_backing(struct vt_request *request);
void vt_handle_detach_backing(struct vt_request *request);
void vt_handle_transfer_2d(struct vt_request *request);
void vt_handle_transfer_3d(struct vt_request *request);
