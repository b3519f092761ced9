/* Lets the next device process go on with a VM, since no QEMU connects a second time. A snapshot of the
 * connections waits in a socket pair that outlives this process, and is replaced at each vhost-user message.
 */
#pragma once

#include "host/device/handover/snapshot.h"

struct vt_handover;

/* Reads what an earlier process has left in `ends`, which stay the caller's. NULL sets errno. */
struct vt_handover *vt_handover_create(const int ends[2]);
/* Comes after the backends' end, and leaves the last snapshot where it is. */
void vt_handover_destroy(struct vt_handover *handover);

/* Takes `listener`, which may be -1, and returns the one on which to await the GPU's front end. That is -1 if
 * the front end has connected already. */
int vt_handover_choose_listener(struct vt_handover *handover, int listener);
/* Restores the backends, and keeps their snapshot from now on. An entry is NULL for a device that is off. */
void vt_handover_attach(struct vt_handover *handover,
                        struct vt_vhost_backend *const backends[VT_SNAPSHOT_BACKENDS]);
