/* Answering requests, for the code that handles them.
 *
 * The guest's kernel keeps one fence timeline, on which an answer also signals every earlier fence. So fenced
 * requests are answered in order, and a held wait ends with any later fence. */
#pragma once

#include "host/device/core/device.h"

/* Starts a request's life in its client, with one hold for the caller. */
void vt_request_begin(struct vt_request *request, struct vt_client *client);
void vt_request_hold(struct vt_request *request);
/* The last release lets it be answered, and it may be gone at once. */
void vt_request_release(struct vt_request *request);
/* Empties a list that is linked through `held_link`. */
void vt_request_release_all(struct vt_request_list *held);

/* Makes room for an answer of `size` zeroed bytes after the header. NULL if the request has failed instead.
 */
void *vt_request_answer(struct vt_request *request, uint32_t type, size_t size);
/* Fails it, and logs the cause. A local client hears no unfenced answers, so its context ends too. */
void vt_request_fail(struct vt_request *request, uint32_t error, const char *format, ...) VT_PRINTF(3, 4);
/* Fails it for want of memory or for a limit, and logs the cause. That is no fault of the guest's. */
void vt_request_refuse(struct vt_request *request, const char *format, ...) VT_PRINTF(2, 3);

/* Lets the answer to a fenced request wait for a later one's, which spares the held waits before it. */
void vt_request_defer(struct vt_request *request);

/* Answers the held waits whose word has changed. */
void vt_client_check_waits(struct vt_client *client);
/* Answers the held waits on a resource whose backing is about to go. */
void vt_client_cancel_waits(struct vt_client *client, const struct vt_resource *resource);
/* Forgets all unanswered requests. Those that something holds live on until it lets go. */
void vt_client_abandon_requests(struct vt_client *client);
