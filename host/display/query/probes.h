/* The surfaces that stand for those of a guest, which have no counterpart on the host. */
#pragma once

#include "host/display/query/reply.h"
#include "host/display/window/desktop.h"

struct vt_probe_surfaces {
    VkSurfaceKHR of_kind[VT_SURFACE_KINDS]; /* VK_NULL_HANDLE where the host can make none */
    bool is_failing[VT_SURFACE_KINDS];      /* for vt_surface_describe */
};

/* Makes one of each kind that it can. They are never shown, and last as long as the process. */
void vt_probe_surfaces_init(struct vt_probe_surfaces *probes, const struct vt_wsi_driver *driver,
                            struct vt_desktop *desktop);

/* Describes the probe of that kind, or else the best of another kind. One whose queries fail is passed over
 * for as long as they do. `kind` may be any number. */
void vt_probe_surfaces_describe(struct vt_probe_surfaces *probes, const struct vt_wsi_driver *driver,
                                uint32_t kind, struct vt_reply *reply);
