/* Sends a command by its route: the work behind every generated vt_wire_* stub. */
#pragma once

#include "guest/context.h"
#include "guest/entrypoints.h"
#include "guest/instance.h"
#include "protocol/codec.h"

/* `args` is the command's struct vt_args_*, and gets the outputs and the result. New non-dispatchable objects
 * get their ids here, and destroyed ones lose them; those of dispatchable objects are the caller's, and
 * so is that of a destroyed pool, which still leads to its children.
 * A command without a reply succeeds on a lost context, so that the application can clean up. */
void vt_call(const struct vt_command *command, void *args);

/* The same, but with a reply even if the command's route has none. */
void vt_call_and_wait(const struct vt_command *command, void *args);

/* Appends a command to its command buffer; see command_buffer.c. */
void vt_record(const struct vt_command *command, void *args);

/* Encodes with the guest's knowledge of what is ignored, and counts and traces the call. */
void vt_encode_call(struct vt_context *context, struct vt_writer *out, const struct vt_command *command,
                    const void *args, bool wants_reply);
