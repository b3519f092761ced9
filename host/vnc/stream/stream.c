/* A viewer's connection as plain bytes. */
#include "host/vnc/stream/stream.h"

#include <errno.h>
#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

#include "host/common/log.h"

void vt_vnc_stream_fini(struct vt_vnc_stream *stream)
{
    if (stream->tls)
        vt_lib.gnutls_deinit(stream->tls);
    close(stream->fd);
}

void vt_vnc_stream_encrypt(struct vt_vnc_stream *stream, const struct vt_vnc_credentials *credentials)
{
    /* Bytes that came in the clear must not pass for encrypted ones. */
    if (!vt_vnc_stream_flush(stream) || vt_vnc_stream_unread(stream) ||
        vt_lib.gnutls_init(&stream->tls, GNUTLS_SERVER | GNUTLS_NONBLOCK | GNUTLS_NO_SIGNAL) ||
        vt_lib.gnutls_priority_set(stream->tls, credentials->priority) ||
        vt_lib.gnutls_credentials_set(stream->tls, GNUTLS_CRD_CERTIFICATE, credentials->tls)) {
        stream->has_ended = true;
        return;
    }
    vt_lib.gnutls_transport_set_int2(stream->tls, stream->fd, stream->fd);
    stream->is_shaking_hands = true;
}

short vt_vnc_stream_events(const struct vt_vnc_stream *stream, bool wants_input)
{
    if (stream->is_shaking_hands)
        return vt_lib.gnutls_record_get_direction(stream->tls) ? POLLOUT : POLLIN;
    return (short)((wants_input ? POLLIN : 0) | (stream->out_end ? POLLOUT : 0));
}

bool vt_vnc_stream_has_backlog(const struct vt_vnc_stream *stream)
{
    return stream->tls && !stream->is_shaking_hands && vt_lib.gnutls_record_check_pending(stream->tls);
}

/* How many bytes a call has moved. */
static size_t count_moved(struct vt_vnc_stream *stream, ssize_t result)
{
    if (result > 0)
        return (size_t)result;
    bool is_busy = stream->tls ? result == GNUTLS_E_AGAIN || result == GNUTLS_E_INTERRUPTED
                               : result < 0 && (errno == EAGAIN || errno == EINTR);
    stream->has_ended |= !is_busy;
    return 0;
}

size_t vt_vnc_stream_room(const struct vt_vnc_stream *stream)
{
    size_t used = stream->out_end + VT_WEBSOCKET_MAX_HEAD;
    return VT_VNC_OUT_SIZE - VT_MIN(used, VT_VNC_OUT_SIZE);
}

static void append(struct vt_vnc_stream *stream, enum vt_websocket_opcode opcode, const void *bytes,
                   size_t size)
{
    if (stream->is_framed)
        stream->out_end += vt_websocket_write_head(stream->out + stream->out_end, opcode, size);
    memcpy(stream->out + stream->out_end, bytes, size);
    stream->out_end += size;
}

void vt_vnc_stream_put(struct vt_vnc_stream *stream, const void *bytes, size_t size)
{
    if (size > vt_vnc_stream_room(stream))
        stream->has_ended = true;
    else if (size)
        append(stream, VT_WEBSOCKET_BINARY, bytes, size);
}

static void answer_ping(struct vt_vnc_stream *stream)
{
    struct vt_websocket *websocket = &stream->websocket;
    if (!websocket->owes_pong || vt_vnc_stream_room(stream) <= websocket->ping_size)
        return;
    append(stream, VT_WEBSOCKET_PONG, websocket->ping, websocket->ping_size);
    websocket->owes_pong = false;
}

bool vt_vnc_stream_flush(struct vt_vnc_stream *stream)
{
    answer_ping(stream);
    while (stream->out_start < stream->out_end) {
        if (stream->is_shaking_hands || stream->has_ended)
            return false;
        const uint8_t *bytes = stream->out + stream->out_start;
        size_t size = stream->out_end - stream->out_start;
        ssize_t result;
        if (stream->tls)
            result = vt_lib.gnutls_record_send(stream->tls, bytes, size);
        else
            result = send(stream->fd, bytes, size, MSG_NOSIGNAL);
        stream->out_start += count_moved(stream, result);
        if (result <= 0)
            return false;
    }
    stream->out_start = stream->out_end = 0;
    return true;
}

void vt_vnc_stream_fill(struct vt_vnc_stream *stream)
{
    if (stream->is_shaking_hands) {
        int result = vt_lib.gnutls_handshake(stream->tls);
        stream->is_shaking_hands = result != GNUTLS_E_SUCCESS;
        if (stream->is_shaking_hands) {
            count_moved(stream, result);
            if (stream->has_ended)
                vt_log("a viewer's TLS handshake failed (%s); see whether it trusts --vnc-cert",
                       vt_lib.gnutls_strerror(result));
            return;
        }
    }
    stream->in_end = vt_vnc_stream_unread(stream);
    memmove(stream->in, stream->in + stream->in_start, stream->in_end);
    stream->in_start = 0;

    uint8_t *bytes = stream->in + stream->in_end;
    size_t room = VT_VNC_IN_SIZE - stream->in_end;
    ssize_t result = 0; /* no message fills the buffer */
    if (room && stream->tls)
        result = vt_lib.gnutls_record_recv(stream->tls, bytes, room);
    else if (room)
        result = recv(stream->fd, bytes, room, 0);
    size_t size = count_moved(stream, result);
    if (stream->is_framed && !vt_websocket_unframe(&stream->websocket, bytes, &size))
        stream->has_ended = true;
    stream->in_end += size;
}

size_t vt_vnc_stream_unread(const struct vt_vnc_stream *stream)
{
    return stream->in_end - stream->in_start;
}

const uint8_t *vt_vnc_stream_peek(const struct vt_vnc_stream *stream, size_t size)
{
    return size <= vt_vnc_stream_unread(stream) ? stream->in + stream->in_start : NULL;
}

const uint8_t *vt_vnc_stream_take(struct vt_vnc_stream *stream, size_t size)
{
    const uint8_t *bytes = vt_vnc_stream_peek(stream, size);
    if (bytes)
        stream->in_start += size;
    return bytes;
}
