/* What the rest of the ICD does for host image copies. */
#pragma once

#include "protocol/util/util.h"

/* Serves the lists of layouts in a VkPhysicalDeviceProperties2 chain. */
void vt_host_copy_fill_properties(VkPhysicalDevice physical, void *chain);
