/* Runs one command: decodes it, turns ids into the driver's handles, calls its handler, and replies. */
#pragma once

#include "host/worker/core/call.h"

/* An arena with room for any command within the limits. */
void vt_call_arena_init(struct vt_arena *arena, const struct vt_limits *limits);

void vt_call_init(struct vt_call *call, struct vt_worker *worker, bool is_side);
void vt_call_fini(struct vt_call *call);

/* `payload` is private memory, and no queue may be unwatched. Appends the reply to call->reply, if the header
 * wants one. Returns false when the context has ended. */
bool vt_call_run(struct vt_call *call, const struct vt_header *header, const uint8_t *payload);

/* Gives the account back what removed objects have held. It is due before anyone could notice. */
void vt_call_refund_credit(struct vt_call *call);
