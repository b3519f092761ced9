/* From a new connection to a viewer: the WebSocket, RFB's version, and the password. */
#include <sys/random.h>

#include "host/vnc/server.h"

#define MAX_USER_NAME 255u
#define DESKTOP_NAME "Vitrine"

enum security_type {
    SECURITY_NONE = 1,
    SECURITY_VNC = 2,
    SECURITY_VENCRYPT = 19,
    VENCRYPT_PLAIN = 256,
    VENCRYPT_X509_PLAIN = 262,
};

#define PUT(viewer, ...)                                                                                     \
    vt_vnc_stream_put(&(viewer)->stream, (uint8_t[]){__VA_ARGS__}, sizeof((uint8_t[]){__VA_ARGS__}))

static void put_text(struct vt_vnc_viewer *viewer, const char *text)
{
    size_t length = strlen(text);
    PUT(viewer, VT_RFB_32(length));
    vt_vnc_stream_put(&viewer->stream, text, length);
}

static bool go_to(struct vt_vnc_viewer *viewer, enum vt_vnc_stage stage)
{
    viewer->stage = stage;
    return true;
}

static bool offer_version(struct vt_vnc_viewer *viewer)
{
    vt_vnc_stream_put(&viewer->stream, VT_RFB_VERSION, VT_RFB_VERSION_SIZE);
    return go_to(viewer, VT_STAGE_VERSION);
}

void vt_vnc_greet(struct vt_vnc_server *server, struct vt_vnc_viewer *viewer)
{
    if (viewer->transport == VT_VNC_TRANSPORT_RFB)
        offer_version(viewer);
    else if (server->credentials.tls)
        vt_vnc_stream_encrypt(&viewer->stream, &server->credentials);
}

static bool take_http(const struct vt_vnc_server *server, struct vt_vnc_viewer *viewer)
{
    struct vt_vnc_stream *stream = &viewer->stream;
    size_t size = vt_vnc_stream_unread(stream);
    const uint8_t *bytes = vt_vnc_stream_peek(stream, size);
    if (!memmem(bytes, size, "\r\n\r\n", 4))
        return false;
    char request[VT_VNC_IN_SIZE + 1];
    char answer[VT_WEBSOCKET_ANSWER_SIZE];
    struct vt_error error;
    /* A client sends no frame before it has the answer. */
    memcpy(request, vt_vnc_stream_take(stream, size), size);
    request[size] = '\0';
    bool is_open = vt_websocket_answer(request, &server->admission, stream->tls != NULL, answer, &error);
    vt_vnc_stream_put(stream, answer, strlen(answer));
    if (!is_open)
        return vt_vnc_dismiss(viewer, "%s", error.text);
    stream->is_framed = true;
    return offer_version(viewer);
}

/* There is only ever one, and no other is taken. */
static enum security_type security_of(const struct vt_vnc_server *server)
{
    if (server->credentials.tls)
        return SECURITY_VENCRYPT;
    return server->credentials.password_size ? SECURITY_VNC : SECURITY_NONE;
}

/* A browser can only have TLS around the whole WebSocket. */
static enum security_type vencrypt_type_of(const struct vt_vnc_viewer *viewer)
{
    return viewer->transport == VT_VNC_TRANSPORT_WEBSOCKET ? VENCRYPT_PLAIN : VENCRYPT_X509_PLAIN;
}

static bool refuse_at_once(struct vt_vnc_viewer *viewer, const char *reason)
{
    if (viewer->minor_version < 7)
        PUT(viewer, VT_RFB_32(0));
    else
        PUT(viewer, 0);
    put_text(viewer, reason);
    return vt_vnc_dismiss(viewer, "%s", reason);
}

static bool give_result(struct vt_vnc_viewer *viewer, const char *failure)
{
    PUT(viewer, VT_RFB_32(failure != NULL));
    if (!failure)
        return go_to(viewer, VT_STAGE_INIT);
    if (viewer->minor_version >= 8)
        put_text(viewer, failure);
    return vt_vnc_dismiss(viewer, "%s", failure);
}

static bool begin_security(const struct vt_vnc_server *server, struct vt_vnc_viewer *viewer)
{
    enum security_type type = security_of(server);
    if (type == SECURITY_VENCRYPT) {
        PUT(viewer, 0, 2);
        return go_to(viewer, VT_STAGE_VENCRYPT_VERSION);
    }
    if (type == SECURITY_NONE)
        return viewer->minor_version >= 8 ? give_result(viewer, NULL) : go_to(viewer, VT_STAGE_INIT);
    if (getrandom(viewer->challenge, sizeof(viewer->challenge), 0) != sizeof(viewer->challenge))
        return vt_vnc_dismiss(viewer, "there are no random bytes for its challenge (%m)");
    vt_vnc_stream_put(&viewer->stream, viewer->challenge, sizeof(viewer->challenge));
    return go_to(viewer, VT_STAGE_RESPONSE);
}

static const char *const too_many = "there are too many viewers; close one";

static bool take_version(const struct vt_vnc_server *server, struct vt_vnc_viewer *viewer)
{
    const uint8_t *version = vt_vnc_stream_take(&viewer->stream, VT_RFB_VERSION_SIZE);
    if (!version)
        return false;
    if (memcmp(version, VT_RFB_VERSION, strlen("RFB 003.")) != 0)
        return vt_vnc_dismiss(viewer, "it does not speak RFB 3; a browser needs --vnc-websocket");
    /* Any version but these two stands for 3.3. */
    viewer->minor_version = 3;
    if (!memcmp(version, "RFB 003.007\n", VT_RFB_VERSION_SIZE))
        viewer->minor_version = 7;
    if (!memcmp(version, VT_RFB_VERSION, VT_RFB_VERSION_SIZE))
        viewer->minor_version = 8;

    enum security_type type = security_of(server);
    if (server->viewer_count == VT_VNC_MAX_VIEWERS)
        return refuse_at_once(viewer, too_many);
    if (viewer->minor_version >= 7) {
        PUT(viewer, 1, type);
        return go_to(viewer, VT_STAGE_SECURITY);
    }
    if (type == SECURITY_VENCRYPT)
        return refuse_at_once(viewer, "RFB 3.3 has no TLS; use a viewer with VeNCrypt, such as TigerVNC");
    PUT(viewer, VT_RFB_32(type));
    return begin_security(server, viewer);
}

static bool take_security(const struct vt_vnc_server *server, struct vt_vnc_viewer *viewer)
{
    const uint8_t *type = vt_vnc_stream_take(&viewer->stream, 1);
    if (!type)
        return false;
    if (*type != security_of(server))
        return give_result(viewer, "that security type was not offered");
    return begin_security(server, viewer);
}

static bool take_vencrypt_version(struct vt_vnc_viewer *viewer)
{
    const uint8_t *version = vt_vnc_stream_take(&viewer->stream, 2);
    if (!version)
        return false;
    if (version[0] != 0 || version[1] != 2) {
        PUT(viewer, 1);
        return vt_vnc_dismiss(viewer, "it lacks VeNCrypt 0.2");
    }
    PUT(viewer, 0, 1, VT_RFB_32(vencrypt_type_of(viewer)));
    return go_to(viewer, VT_STAGE_VENCRYPT_TYPE);
}

static bool take_vencrypt_type(const struct vt_vnc_server *server, struct vt_vnc_viewer *viewer)
{
    const uint8_t *type = vt_vnc_stream_take(&viewer->stream, 4);
    if (!type)
        return false;
    if (vt_rfb_32(type) != vencrypt_type_of(viewer))
        return vt_vnc_dismiss(viewer, "that VeNCrypt type was not offered");
    if (!viewer->stream.tls) {
        PUT(viewer, 1);
        vt_vnc_stream_encrypt(&viewer->stream, &server->credentials);
    }
    return go_to(viewer, VT_STAGE_PASSWORD);
}

/* A right password waits too, or the wait itself would give the answer away. */
static bool may_guess(struct vt_vnc_server *server, struct vt_vnc_viewer *viewer)
{
    uint64_t until = vt_vnc_next_guess_at(server->throttles, &viewer->peer);
    if (until > vt_now())
        viewer->resumes_at = until;
    return !viewer->resumes_at;
}

static bool judge(struct vt_vnc_server *server, struct vt_vnc_viewer *viewer, bool is_right)
{
    if (!is_right)
        vt_vnc_note_wrong_guess(server->throttles, &viewer->peer);
    return give_result(viewer, is_right ? NULL : "the password is wrong");
}

static bool take_response(struct vt_vnc_server *server, struct vt_vnc_viewer *viewer)
{
    if (!vt_vnc_stream_peek(&viewer->stream, VT_VNC_CHALLENGE_SIZE) || !may_guess(server, viewer))
        return false;
    const uint8_t *response = vt_vnc_stream_take(&viewer->stream, VT_VNC_CHALLENGE_SIZE);
    return judge(server, viewer, vt_vnc_is_response(&server->credentials, viewer->challenge, response));
}

/* Any user's name will do. */
static bool take_password(struct vt_vnc_server *server, struct vt_vnc_viewer *viewer)
{
    const uint8_t *lengths = vt_vnc_stream_peek(&viewer->stream, 8);
    if (!lengths)
        return false;
    size_t name_size = vt_rfb_32(lengths);
    size_t password_size = vt_rfb_32(lengths + 4);
    if (name_size > MAX_USER_NAME || password_size > VT_VNC_MAX_PASSWORD)
        return give_result(viewer, "the name or the password is too long");
    size_t size = 8 + name_size + password_size;
    if (!vt_vnc_stream_peek(&viewer->stream, size) || !may_guess(server, viewer))
        return false;
    const uint8_t *password = vt_vnc_stream_take(&viewer->stream, size) + 8 + name_size;
    return judge(server, viewer, vt_vnc_is_password(&server->credentials, password, password_size));
}

/* Its one byte may ask to have the desktop alone. No viewer gets that. */
static bool take_init(struct vt_vnc_server *server, struct vt_vnc_viewer *viewer)
{
    if (!vt_vnc_stream_take(&viewer->stream, 1))
        return false;
    if (server->viewer_count == VT_VNC_MAX_VIEWERS)
        return vt_vnc_dismiss(viewer, "%s", too_many);
    if (!vt_vnc_device_watch(&server->device, true))
        return vt_vnc_dismiss(viewer, "there is no memory for the picture; choose a smaller mode");
    uint8_t format[VT_RFB_FORMAT_SIZE];
    vt_vnc_format_write(&vt_vnc_native_format, format);
    viewer->settings.pixels.format = vt_vnc_native_format;
    viewer->size = server->device.size;
    PUT(viewer, VT_RFB_16(viewer->size.width), VT_RFB_16(viewer->size.height));
    vt_vnc_stream_put(&viewer->stream, format, sizeof(format));
    put_text(viewer, DESKTOP_NAME);
    server->viewer_count++;
    return go_to(viewer, VT_STAGE_MESSAGES);
}

bool vt_vnc_shake_hands(struct vt_vnc_server *server, struct vt_vnc_viewer *viewer)
{
    switch (viewer->stage) {
    case VT_STAGE_HTTP:
        return take_http(server, viewer);
    case VT_STAGE_VERSION:
        return take_version(server, viewer);
    case VT_STAGE_SECURITY:
        return take_security(server, viewer);
    case VT_STAGE_RESPONSE:
        return take_response(server, viewer);
    case VT_STAGE_VENCRYPT_VERSION:
        return take_vencrypt_version(viewer);
    case VT_STAGE_VENCRYPT_TYPE:
        return take_vencrypt_type(server, viewer);
    case VT_STAGE_PASSWORD:
        return take_password(server, viewer);
    default:
        return take_init(server, viewer);
    }
}
