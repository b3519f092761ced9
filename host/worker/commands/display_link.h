/* A worker's way to the display process. It checks a guest's request and builds a new one from it, so that
 * the display process never parses a guest's bytes. */
#pragma once

#include "protocol/abi/display.h"

/* Whether the bytes are a well-formed vt_display_request (protocol/abi/display.h). A question from a newer
 * guest is well-formed, and is answered with VT_DISPLAY_UNKNOWN. */
bool vt_display_request_is_valid(const void *request, size_t size);

/* One round trip, from any thread. On success `*reply` is for the caller to free(). Fails on an invalid
 * request, and after 1.5 s without a sign of life; a display process that is loading its driver gives such
 * signs, and one that dies is asked again once it is back. */
bool vt_display_ask(int rendezvous, const void *request, size_t request_size, void **reply,
                    size_t *reply_size);

/* The two halves of a round trip, for a request of the worker's own making. Posting never waits, and returns
 * a socket for the caller to close, or -1. Collecting also fails on a refusal, which may hold no longer. */
int vt_display_post(int rendezvous, const struct vt_display_request *request);
bool vt_display_collect(int socket, void **reply, size_t *reply_size);
