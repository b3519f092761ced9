/* A Vulkan driver that accepts everything and does nothing, so that the worker's own code is what is fuzzed.
 */
#pragma once

#include "host/driver/loader.h"

void vt_null_driver_init(struct vt_driver *driver);

/* Stands for any command that has no outputs to fill. */
PFN_vkVoidFunction vt_null_driver_command(void);

/* A handle that differs from the last few, and that is also a guest's dispatchable handle. */
uint64_t vt_null_driver_handle(void);
