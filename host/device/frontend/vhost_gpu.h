/* The vhost-user front end. It serves one QEMU, and quits the loop when that has gone. */
#pragma once

#include "host/device/core/device.h"

struct vt_vhost;
struct vt_vhost_backend;

/* Takes a `listener` or a connected `socket`, also when it fails and returns NULL. Either or both are -1. */
struct vt_vhost *vt_vhost_create(struct vt_device *device, int listener, int socket);
void vt_vhost_destroy(struct vt_vhost *vhost);
struct vt_vhost_backend *vt_vhost_backend_of(struct vt_vhost *vhost);
