/* What the physical device asks of a new device. */
#pragma once

#include "host/worker/core/worker.h"

/* False if `info` enables a feature that the guest is told is absent. */
bool vt_physical_has_features(const struct vt_worker *worker, const VkDeviceCreateInfo *info);
