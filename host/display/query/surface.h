/* The answer to a question about a surface. */
#pragma once

#include "host/display/driver/wsi_driver.h"
#include "host/display/query/reply.h"

/* Replies with all that the driver says of `surface`. If the driver fails a query, it returns false and
 * leaves the reply untouched. That is logged unless `*is_failing`, in which the caller keeps the latest
 * outcome. */
bool vt_surface_describe(const struct vt_wsi_driver *driver, VkSurfaceKHR surface, enum vt_origin origin,
                         bool *is_failing, struct vt_reply *reply);

/* Replies with what the driver's format properties allow. */
void vt_surface_describe_none(const struct vt_wsi_driver *driver, struct vt_reply *reply);
