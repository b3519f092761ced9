/* Runs one command: decodes it, turns ids into the driver's handles, calls its handler, and replies. */
#pragma once

#include "host/worker/core/call.h"

void vt_call_init(struct vt_call *call, struct vt_worker *worker, bool is_side);
void vt_call_fini(struct vt_call *call);

/* `payload` is private memory. Appends the reply to call->reply, if the header wants one. Returns false
 * when the context has ended. */
bool vt_call_run(struct vt_call *call, const struct vt_header *header, const uint8_t *payload);
