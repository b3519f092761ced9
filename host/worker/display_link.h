/* A worker's way to the display process. It checks a guest's request and builds a new one from it, so that
 * the display process never parses a guest's bytes. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* Whether the bytes are a well-formed vt_display_request (protocol/display.h). A question from a newer
 * guest is well-formed, and is answered with VT_DISPLAY_UNKNOWN. */
bool vt_display_request_is_valid(const void *request, size_t size);

/* One round trip, from any thread. On success `*reply` is for the caller to free(). Fails on an invalid
 * request, and after 1.5 s without a sign of life; a display process that is loading its driver gives such
 * signs, and one that dies is asked again once it is back. */
bool vt_display_ask(int lobby, const void *request, size_t request_size, void **reply, size_t *reply_size);
