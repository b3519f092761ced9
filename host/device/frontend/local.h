/* The front end for the local socket, as protocol/abi/device.h describes it. */
#pragma once

#include "host/device/core/device.h"

struct vt_local_server;

/* Takes `listener`, also when it fails and returns NULL. */
struct vt_local_server *vt_local_server_create(struct vt_device *device, int listener);
void vt_local_server_destroy(struct vt_local_server *server);
