/* The messages of a viewer that has been let in. None is kept whole that could be long. */
#include "host/vnc/server.h"
#include "protocol/util/rect.h"

/* A viewer's input is heard at 2,000 events a second, twice a fast mouse's rate, after a burst of as many.
 * The rest waits in its socket, so a flood costs the guest little and loses no release. */
#define EVENT_COST (VT_MS / 2)
#define BURST (1000 * VT_MS)
#define PAUSE (10 * VT_MS)

#define QEMU_KEY_EVENT 0

static size_t size_of_message(uint8_t type)
{
    switch (type) {
    case VT_RFB_SET_PIXEL_FORMAT:
        return 4 + VT_RFB_FORMAT_SIZE;
    case VT_RFB_SET_ENCODINGS:
        return 4;
    case VT_RFB_REQUEST_UPDATE:
        return 10;
    case VT_RFB_KEY:
    case VT_RFB_CUT_TEXT:
        return 8;
    case VT_RFB_POINTER:
        return 6;
    case VT_RFB_QEMU:
        return 12;
    default:
        return 0;
    }
}

static bool take_format(struct vt_vnc_viewer *viewer, const uint8_t *message)
{
    struct vt_vnc_format format;
    if (!vt_vnc_format_read(&format, message + 4))
        return vt_vnc_dismiss(viewer, "its pixel format is not valid");
    viewer->settings.pixels.format = format;
    viewer->needs_color_map = format.is_mapped;
    return true;
}

static void note_encoding(struct vt_vnc_settings *settings, int32_t encoding)
{
    struct vt_encoding_settings *pixels = &settings->pixels;
    settings->takes_sizes |= encoding == VT_RFB_DESKTOP_SIZE;
    settings->takes_cursor |= encoding == VT_RFB_CURSOR;
    settings->takes_qemu_keys |= encoding == VT_RFB_QEMU_KEYS;
    if (encoding >= VT_RFB_WORST_JPEG && encoding <= VT_RFB_BEST_JPEG && !pixels->jpeg)
        pixels->jpeg = encoding;
    if (encoding != VT_RFB_RAW && encoding != VT_RFB_TIGHT && encoding != VT_RFB_ZRLE)
        return;
    for (uint32_t i = 0; i < pixels->count; i++) {
        if (pixels->encodings[i] == encoding)
            return;
    }
    pixels->encodings[pixels->count++] = encoding;
}

static bool take_encoding(struct vt_vnc_viewer *viewer)
{
    const uint8_t *encoding = vt_vnc_stream_take(&viewer->stream, 4);
    if (!encoding)
        return false;
    note_encoding(&viewer->settings, (int32_t)vt_rfb_32(encoding));
    viewer->encodings_left--;
    return true;
}

/* The guest has no agent that could take a clipboard. */
static bool skip_text(struct vt_vnc_viewer *viewer)
{
    size_t unread = vt_vnc_stream_unread(&viewer->stream);
    size_t size = VT_MIN(unread, viewer->text_left);
    vt_vnc_stream_take(&viewer->stream, size);
    viewer->text_left -= (uint32_t)size;
    return !viewer->text_left;
}

/* Requests merge, so one update answers any number of them. */
static void take_request(struct vt_vnc_viewer *viewer, const uint8_t *message)
{
    const struct virtio_gpu_rect area = {vt_rfb_16(message + 2), vt_rfb_16(message + 4),
                                         vt_rfb_16(message + 6), vt_rfb_16(message + 8)};
    viewer->wants_update = true;
    if (!message[1])
        viewer->needed = vt_rect_unite(viewer->needed, area);
}

static bool charge_event(struct vt_vnc_viewer *viewer)
{
    uint64_t now = vt_now();
    viewer->paid_until = VT_MAX(viewer->paid_until, now) + EVENT_COST;
    if (viewer->paid_until > now + BURST)
        viewer->resumes_at = viewer->paid_until - BURST + PAUSE;
    return !viewer->resumes_at;
}

static bool take_input(struct vt_vnc_seat *seat, struct vt_vnc_viewer *viewer, const uint8_t *message)
{
    if (message[0] == VT_RFB_POINTER)
        vt_vnc_pointer_take(&viewer->pointer, seat, vt_rfb_16(message + 2), vt_rfb_16(message + 4),
                            message[1]);
    else if (message[0] == VT_RFB_KEY)
        vt_vnc_keyboard_take(&viewer->keyboard, seat, vt_rfb_32(message + 4), 0, message[1]);
    else if (message[1] == QEMU_KEY_EVENT)
        vt_vnc_keyboard_take(&viewer->keyboard, seat, vt_rfb_32(message + 4), vt_rfb_32(message + 8),
                             vt_rfb_16(message + 2));
    else
        return vt_vnc_dismiss(viewer, "it sent QEMU's message %u, which was not offered", message[1]);
    return charge_event(viewer);
}

bool vt_vnc_take_message(struct vt_vnc_server *server, struct vt_vnc_viewer *viewer)
{
    if (viewer->encodings_left)
        return take_encoding(viewer);
    if (viewer->text_left)
        return skip_text(viewer);
    const uint8_t *type = vt_vnc_stream_peek(&viewer->stream, 1);
    if (!type)
        return false;
    size_t size = size_of_message(*type);
    if (!size)
        return vt_vnc_dismiss(viewer, "it sent message %u, which was not offered", *type);
    const uint8_t *message = vt_vnc_stream_take(&viewer->stream, size);
    if (!message)
        return false;

    switch (message[0]) {
    case VT_RFB_SET_PIXEL_FORMAT:
        return take_format(viewer, message);
    case VT_RFB_SET_ENCODINGS:
        viewer->settings = (struct vt_vnc_settings){.pixels.format = viewer->settings.pixels.format};
        viewer->encodings_left = vt_rfb_16(message + 2);
        return true;
    case VT_RFB_REQUEST_UPDATE:
        take_request(viewer, message);
        return true;
    case VT_RFB_CUT_TEXT:
        viewer->text_left = vt_rfb_32(message + 4);
        return true;
    default:
        return take_input(&server->seat, viewer, message);
    }
}
