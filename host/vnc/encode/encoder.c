/* A neatvnc server that encodes for one viewer at a time. */
#include "host/vnc/encode/encoder.h"

#include <drm_fourcc.h>
#include <errno.h>
#include <fcntl.h>
#include <sys/socket.h>
#include <unistd.h>

#include "host/common/paths.h"
#include "host/ipc/socket.h"

/* The version, one security type, its result, and a ServerInit with no name. */
#define GREETING_SIZE (VT_RFB_VERSION_SIZE + 2 + 4 + 24)
#define TIGHT_TILE 64u
#define TIGHT_MIN_COMPRESSED 12u
#define TIGHT_MAX_HEAD 4u
#define MORE_LENGTH 0x80

static const struct vt_window_size idle_size = {1, 1};

static void feed(struct vt_vnc_encoder *encoder, pixman_region16_t *damage)
{
    vt_lib.nvnc_display_feed_buffer(encoder->display, encoder->buffer, damage);
}

bool vt_vnc_encoder_resize(struct vt_vnc_encoder *encoder, struct vt_window_size size)
{
    uint16_t width = (uint16_t)size.width;
    struct nvnc_fb *buffer = vt_lib.nvnc_fb_new(width, (uint16_t)size.height, DRM_FORMAT_XRGB8888, width);
    if (!buffer)
        return false;
    pixman_image_t *picture = pixman_image_create_bits(PIXMAN_x8r8g8b8, width, (int)size.height,
                                                       vt_lib.nvnc_fb_get_addr(buffer), width * 4);
    if (!picture) {
        vt_lib.nvnc_fb_unref(buffer);
        return false;
    }
    if (encoder->buffer) {
        pixman_image_unref(encoder->picture);
        vt_lib.nvnc_fb_unref(encoder->buffer);
    }
    encoder->buffer = buffer;
    encoder->picture = picture;
    encoder->size = size;

    pixman_region16_t nothing;
    pixman_region_init(&nothing);
    feed(encoder, &nothing);
    pixman_region_fini(&nothing);
    return true;
}

bool vt_vnc_encoder_init(struct vt_vnc_encoder *encoder, const char *folder, int supervisor,
                         struct vt_error *error)
{
    *encoder = (struct vt_vnc_encoder){.supervisor = supervisor, .connection = -1};
    char path[PATH_MAX];
    vt_path_format(path, "%s/rfb", folder);
    unlink(path);
    struct nvnc *server = vt_lib.nvnc_open_unix(path);
    encoder->display = vt_lib.nvnc_display_new(0, 0);
    /* Without its name, the socket can be reached through this descriptor alone. */
    encoder->socket_file = open(path, O_PATH | O_CLOEXEC);
    if (!server || !encoder->display || encoder->socket_file < 0 || unlink(path))
        return vt_fail(error, errno,
                       "cannot start neatvnc (%m); set TMPDIR to a folder that can hold sockets");
    vt_lib.nvnc_set_name(server, "");
    vt_lib.nvnc_add_display(server, encoder->display);
    return true;
}

/* The socket is empty whenever this is called, so all fits. */
static bool tell(const struct vt_vnc_encoder *encoder, const void *bytes, size_t size)
{
    return send(encoder->connection, bytes, size, MSG_NOSIGNAL) == (ssize_t)size;
}

bool vt_vnc_encoder_open(struct vt_vnc_encoder *encoder, struct vt_window_size size, struct vt_error *error)
{
    static const char greeting[] = VT_RFB_VERSION "\1\1"; /* no security, and shared */
    const uint32_t request = VT_VNC_CONNECT;
    int32_t result = EMFILE;
    size_t fd_count = 1;
    if (!vt_vnc_encoder_resize(encoder, size))
        return vt_fail(error, ENOMEM, "%s", strerror(ENOMEM));
    if (vt_ipc_send(encoder->supervisor, &request, sizeof(request), &encoder->socket_file, 1) != VT_IPC_OK ||
        vt_ipc_receive(encoder->supervisor, &result, sizeof(result), &encoder->connection, &fd_count) !=
            VT_IPC_OK ||
        result)
        return vt_fail(error, result, "%s", strerror(result));
    encoder->state = VT_ENCODER_OPEN;
    encoder->encoding = VT_RFB_RAW;
    encoder->spent_encodings = 0;
    encoder->greeting_left = GREETING_SIZE;
    encoder->part = VT_PART_NONE;
    encoder->head_size = 0;
    if (tell(encoder, greeting, sizeof(greeting) - 1))
        return true;
    vt_fail_errno(error);
    vt_vnc_encoder_close(encoder);
    return false;
}

bool vt_vnc_encoder_is_busy(const struct vt_vnc_encoder *encoder)
{
    return encoder->part != VT_PART_NONE;
}

/* Whether neatvnc gets it right for this picture and format. */
static bool can_encode(const struct vt_vnc_encoder *encoder, const struct vt_vnc_format *format,
                       int32_t encoding)
{
    if (encoding == VT_RFB_RAW)
        return true;
    /* 0.5.4 would begin a new zlib stream, and the viewer go on with the old one. */
    if (encoder->spent_encodings & 1u << encoding)
        return false;
    if (format->bytes == 4 && !vt_vnc_format_is_888(format))
        return false;
    /* A tile of single bytes can outgrow its buffer. */
    if (encoding == VT_RFB_ZRLE)
        return format->bytes > 1;
    /* It compresses even the smallest tile, which Tight sends as it is. */
    uint32_t corner =
        ((encoder->size.width - 1) % TIGHT_TILE + 1) * ((encoder->size.height - 1) % TIGHT_TILE + 1);
    return corner * VT_MIN(format->bytes, 3u) >= TIGHT_MIN_COMPRESSED;
}

static void choose_encoding(struct vt_vnc_encoder *encoder, const struct vt_encoding_settings *settings)
{
    uint32_t i = 0;
    while (i < settings->count && !can_encode(encoder, &settings->format, settings->encodings[i]))
        i++;
    int32_t encoding = i < settings->count ? settings->encodings[i] : VT_RFB_RAW;
    if (encoding != encoder->encoding)
        encoder->spent_encodings |= 1u << encoder->encoding;
    encoder->encoding = encoding;
    encoder->pixel_size = settings->format.bytes;
}

bool vt_vnc_encoder_request(struct vt_vnc_encoder *encoder, const struct vt_encoding_settings *settings,
                            pixman_region16_t *drawn, pixman_box16_t needed)
{
    choose_encoding(encoder, settings);
    int32_t jpeg = settings->jpeg && settings->format.bytes > 1 ? settings->jpeg : VT_RFB_RAW;
    /* clang-format off */
    uint8_t messages[] = {
        VT_RFB_SET_PIXEL_FORMAT, [4 + VT_RFB_FORMAT_SIZE] =
        VT_RFB_SET_ENCODINGS, 0, VT_RFB_16(3),
            VT_RFB_32(encoder->encoding), VT_RFB_32(VT_RFB_DESKTOP_SIZE), VT_RFB_32(jpeg),
        VT_RFB_REQUEST_UPDATE, false, VT_RFB_16(needed.x1), VT_RFB_16(needed.y1),
            VT_RFB_16(needed.x2 - needed.x1), VT_RFB_16(needed.y2 - needed.y1),
    };
    /* clang-format on */
    vt_vnc_format_write(&settings->format, messages + 4);
    feed(encoder, drawn);
    if (!tell(encoder, messages, sizeof(messages)))
        return false;
    encoder->part = VT_PART_UPDATE_HEAD;
    return true;
}

static void expect(struct vt_vnc_encoder *encoder, enum vt_vnc_encoder_part part)
{
    encoder->part = part;
    encoder->head_size = 0;
}

static void expect_rect(struct vt_vnc_encoder *encoder)
{
    expect(encoder, encoder->rects_left ? VT_PART_RECT_HEAD : VT_PART_NONE);
    if (encoder->rects_left)
        encoder->rects_left--;
}

static void expect_pixels(struct vt_vnc_encoder *encoder, uint64_t size)
{
    encoder->pixels_left = size;
    if (size)
        expect(encoder, VT_PART_PIXELS);
    else
        expect_rect(encoder);
}

static void follow_rect_head(struct vt_vnc_encoder *encoder)
{
    const uint8_t *head = encoder->head;
    int32_t encoding = (int32_t)vt_rfb_32(head + 8);
    if (encoding == VT_RFB_RAW)
        expect_pixels(encoder, (uint64_t)vt_rfb_16(head + 4) * vt_rfb_16(head + 6) * encoder->pixel_size);
    else if (encoding == VT_RFB_ZRLE)
        expect(encoder, VT_PART_ZRLE_LENGTH);
    else if (encoding == VT_RFB_TIGHT)
        expect(encoder, VT_PART_TIGHT_HEAD);
    else
        expect_rect(encoder);
}

/* neatvnc uses neither fills nor filters, so the first byte is followed by a length, in groups of 7 bits. */
static void follow_tight_head(struct vt_vnc_encoder *encoder)
{
    size_t size = encoder->head_size;
    if (size < 2 || (size < TIGHT_MAX_HEAD && (encoder->head[size - 1] & MORE_LENGTH)))
        return;
    uint64_t length = encoder->head[size - 1];
    for (size_t i = size - 2; i > 0; i--)
        length = length << 7 | (encoder->head[i] & ~MORE_LENGTH);
    expect_pixels(encoder, length);
}

static void follow_head(struct vt_vnc_encoder *encoder, uint8_t byte)
{
    encoder->head[encoder->head_size++] = byte;
    if (encoder->part == VT_PART_UPDATE_HEAD && encoder->head_size == VT_RFB_UPDATE_HEAD_SIZE) {
        encoder->rects_left = vt_rfb_16(encoder->head + 2);
        expect_rect(encoder);
    } else if (encoder->part == VT_PART_RECT_HEAD && encoder->head_size == VT_RFB_RECT_HEAD_SIZE) {
        follow_rect_head(encoder);
    } else if (encoder->part == VT_PART_ZRLE_LENGTH && encoder->head_size == 4) {
        expect_pixels(encoder, vt_rfb_32(encoder->head));
    } else if (encoder->part == VT_PART_TIGHT_HEAD) {
        follow_tight_head(encoder);
    }
}

/* Finds the update's end. False if more comes after it. */
static bool follow(struct vt_vnc_encoder *encoder, const uint8_t *bytes, size_t size)
{
    for (size_t at = 0; at < size;) {
        if (encoder->part == VT_PART_NONE)
            return false;
        if (encoder->part == VT_PART_PIXELS) {
            size_t step = (size_t)VT_MIN(encoder->pixels_left, size - at);
            expect_pixels(encoder, encoder->pixels_left - step);
            at += step;
        } else {
            follow_head(encoder, bytes[at++]);
        }
    }
    return true;
}

bool vt_vnc_encoder_read(struct vt_vnc_encoder *encoder, uint8_t *bytes, size_t *size)
{
    ssize_t result = recv(encoder->connection, bytes, *size, 0);
    *size = 0;
    if (result <= 0)
        return result < 0 && errno == EAGAIN;
    size_t skipped = VT_MIN(encoder->greeting_left, (size_t)result);
    encoder->greeting_left -= skipped;
    *size = (size_t)result - skipped;
    if (skipped)
        memmove(bytes, bytes + skipped, *size);
    return follow(encoder, bytes, *size);
}

void vt_vnc_encoder_close(struct vt_vnc_encoder *encoder)
{
    encoder->state = VT_ENCODER_CLOSING;
    if (!vt_vnc_encoder_is_busy(encoder))
        shutdown(encoder->connection, SHUT_WR);
}

void vt_vnc_encoder_drain(struct vt_vnc_encoder *encoder)
{
    uint8_t bytes[65536];
    size_t size = sizeof(bytes);
    if (vt_vnc_encoder_read(encoder, bytes, &size)) {
        vt_vnc_encoder_close(encoder);
        return;
    }
    close(encoder->connection);
    encoder->connection = -1;
    encoder->state = VT_ENCODER_FREE;
    vt_vnc_encoder_resize(encoder, idle_size);
}
