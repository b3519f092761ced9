/* The answer to a question about a surface. */
#pragma once

#include "host/display/driver/wsi_driver.h"
#include "host/display/query/reply.h"

/* All that the driver says of `surface`. With VK_NULL_HANDLE, what its format properties allow. */
void vt_surface_describe(const struct vt_wsi_driver *driver, VkSurfaceKHR surface, enum vt_origin origin,
                         struct vt_reply *reply);
