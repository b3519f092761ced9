/* Answers the workers' questions, each from the host object that stands for the guest's. */
#pragma once

#include "host/display/reply.h"
#include "host/display/sinks.h"

/* The surface that stands for all those that the host has no counterpart of. */
struct vt_probe_surface {
    VkSurfaceKHR surface; /* VK_NULL_HANDLE where the host can make none */
    enum vt_origin origin;
};

/* Headless if the driver has that, else a window that is never shown. It lasts as long as the process. */
struct vt_probe_surface vt_probe_surface_create(const struct vt_wsi_driver *driver,
                                                struct vt_desktop *desktop);

/* Asks the driver anew each time. */
void vt_answer_request(struct vt_sinks *sinks, const struct vt_probe_surface *probe,
                       const struct vt_display_request *request, struct vt_reply *reply);
