/* The time in which a VM's rings are stopped. QEMU does not say whether the guest is paused or was reset, so
 * nothing may write its RAM, and nothing may be lost. */
#pragma once

#include "host/device/core/device.h"

/* Has the VM's children stopped, and keeps this process's own news back. A reset does not end the pause. */
void vt_client_pause(struct vt_client *vm);
/* The rings have started, and whatever the client still has is the running guest's. */
void vt_client_resume(struct vt_client *vm);

/* Whether a pause still waits for a child to stop. The device's `on_idle` hears of a change. */
bool vt_device_is_pausing(const struct vt_device *device);
/* The supervisor says that a child has stopped. */
void vt_device_take_stop(struct vt_device *device, const struct vt_child_event *event);
