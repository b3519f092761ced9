/* Sends a command by its route: the work behind every generated vt_wire_* stub. */
#pragma once

#include "guest/wire/context.h"
#include "protocol/codec/codec.h"
#include "protocol/codec/commands.h"

/* `args` is the command's struct vt_args_*, and gets the outputs and the result. New non-dispatchable objects
 * get their ids here, and destroyed ones lose them; those of dispatchable objects are the caller's, and
 * so is that of a destroyed pool, which still leads to its children.
 * A command without a reply succeeds on a lost context, so that the application can clean up. */
void vt_call(const struct vt_command *command, void *args);

/* The same, but with a reply even if the command's route has none. */
void vt_call_and_wait(const struct vt_command *command, void *args);

/* The same, but without one, for a command that cannot fail this time. */
void vt_call_and_go_on(const struct vt_command *command, void *args);

/* Encodes with the guest's knowledge of what is ignored, and counts and traces the call. */
void vt_encode_call(struct vt_context *context, struct vt_writer *out, const struct vt_command *command,
                    const void *args, bool wants_reply);

/* One round trip to the display process, which stalls no other thread. On VK_SUCCESS `*reply` holds the
 * whole answer, for vt_free() with `alloc`. Fails with VK_ERROR_OUT_OF_HOST_MEMORY, VK_ERROR_DEVICE_LOST,
 * or VK_ERROR_SURFACE_LOST_KHR if the display process does not answer. */
VkResult vt_context_ask_display(struct vt_context *context, const void *request, size_t request_size,
                                const VkAllocationCallbacks *alloc, void **reply, size_t *reply_size);
