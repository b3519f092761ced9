/* QEMU's consoles, served over its GPU socket. That has a thread of its own, since QEMU does not read it
 * while it waits for an answer on the vhost-user socket. */
#pragma once

#include "host/device/core/device.h"

struct vt_consoles;
struct vt_vhost_send_record;

/* Becomes the device's console sink until it is destroyed. NULL without memory or descriptors. */
struct vt_consoles *vt_consoles_create(struct vt_device *device);
void vt_consoles_destroy(struct vt_consoles *consoles);

/* Takes `socket`, also on failure, in place of any earlier one, and sends it every picture and cursor.
 * `record` may be NULL. With the first socket, it may tell of a message that has to be finished. */
bool vt_consoles_connect(struct vt_consoles *consoles, int socket, struct vt_vhost_send_record *record);
