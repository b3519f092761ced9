/* Requests whose errors stay ours. In the application's event queue, Xlib's default handler would end the
 * process for one, so every request that can fail is sent checked. */
#pragma once

#include <stdbool.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <xcb/xcb.h>
#include <xcb/xcbext.h>

static inline bool vt_x11_succeeds(xcb_connection_t *connection, xcb_void_cookie_t cookie)
{
    xcb_generic_error_t *error = xcb_request_check(connection, cookie);
    bool ok = !error && !xcb_connection_has_error(connection);
    free(error);
    return ok;
}

static inline void vt_x11_ignore_errors(xcb_connection_t *connection, xcb_void_cookie_t cookie)
{
    xcb_discard_reply(connection, cookie.sequence);
}

/* The reply for the caller to free, or NULL. */
static inline void *vt_x11_take_reply(xcb_connection_t *connection, unsigned sequence)
{
    xcb_generic_error_t *error = NULL;
    void *reply = xcb_wait_for_reply(connection, sequence, &error);
    free(error);
    return reply;
}

static inline bool vt_x11_has_extension(xcb_connection_t *connection, xcb_extension_t *extension)
{
    const xcb_query_extension_reply_t *reply = xcb_get_extension_data(connection, extension);
    return reply && reply->present;
}

/* Descriptors cross only a Unix socket. */
static inline bool vt_x11_passes_descriptors(xcb_connection_t *connection)
{
    int domain = 0;
    socklen_t size = sizeof(domain);
    getsockopt(xcb_get_file_descriptor(connection), SOL_SOCKET, SO_DOMAIN, &domain, &size);
    return domain == AF_UNIX;
}
