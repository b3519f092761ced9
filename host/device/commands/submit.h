/* SUBMIT_3D: Vitrine's own commands, or else a virgl stream. */
#pragma once

#include "host/device/core/device.h"

void vt_handle_submit(struct vt_request *request);
