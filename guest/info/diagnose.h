/* Why there is no device. It takes the ICD's own way to the host, since Vulkan has no words for that. */
#pragma once

#include "guest/info/loader.h"
#include "guest/transport/transport.h"

struct vt_info_route {
    bool is_local;
    char path[PATH_MAX]; /* of the node or socket */
};

/* Finds the device, without starting a worker. Failure fills `fault`. */
bool vt_info_route_find(struct vt_info_route *route, struct vt_fault *fault);

/* For a route that was found and a loader without the device: the cause and the remedy. The text is static.
 */
const char *vt_explain_absence(const struct vt_loader *loader);

/* Prints a line for each prerequisite, and returns whether all are met. */
bool vt_check_prerequisites(void);
