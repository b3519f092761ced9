/* Answers the workers' questions, each from the host object that stands for the guest's. */
#pragma once

#include "host/display/present/sinks.h"
#include "host/display/query/probes.h"

/* Asks the driver anew each time. */
void vt_answer_request(struct vt_sinks *sinks, struct vt_probe_surfaces *probes,
                       const struct vt_display_request *request, struct vt_reply *reply);
