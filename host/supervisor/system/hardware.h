/* The machine's GPUs as the kernel shows them, whatever a Vulkan driver makes of them. */
#pragma once

#include "host/worker/main.h"
#include "protocol/util/error.h"

/* Opens a device for reading and writing, and closes it. Returns 0 or an errno. */
int vt_hardware_try_node(const char *path);

/* Looks at config->render_node. One that names no GPU, or that this user may not open, is dropped, since
 * libvirt always passes one. Failure has logged one line. */
bool vt_hardware_settle_render_node(struct vt_config *config);

/* Fails if the probe ended up on a software driver though the machine has a GPU. */
bool vt_hardware_check_use(const struct vt_config *config, const struct vt_probe *probe,
                           struct vt_error *error);

/* Fails if the probe ended up on NVIDIA's driver, and the device through which that presents does not open.
 */
bool vt_hardware_check_modeset(const struct vt_probe *probe, struct vt_error *error);
