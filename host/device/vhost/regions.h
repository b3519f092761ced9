/* The regions of the guest's RAM, as the front end adds and removes them. */
#pragma once

#include "host/device/vhost/backend.h"

/* These take the descriptors, leave out a region that cannot be mapped, and serve the rings anew. */
void vt_vhost_regions_replace(struct vt_vhost_backend *backend, const struct vt_region_place *places,
                              const int *fds, uint32_t count);
void vt_vhost_regions_add(struct vt_vhost_backend *backend, const struct vt_region_place *place, int fd);
/* The region stays mapped for a moment, as one that `is_leaving`. An unknown one is ignored. */
void vt_vhost_regions_remove(struct vt_vhost_backend *backend, const struct vt_region_place *place);
