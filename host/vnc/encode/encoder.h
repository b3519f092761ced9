/* A neatvnc server that encodes for one viewer at a time, and never hears that viewer itself.
 *
 * The versions that Debian ships trust their clients: 0.5.4 lets one skip the password, and both it and 0.9.1
 * read past the picture for a large request or after a change to a smaller mode, and use memory that they
 * have freed when a client leaves at the wrong time. So each hears only well-formed messages from this file,
 * has a picture of its own, and is asked for one update at a time. */
#pragma once

#include "host/vnc/common/device_link.h"
#include "host/vnc/common/libraries.h"
#include "host/vnc/encode/format.h"

enum vt_vnc_encoder_state {
    VT_ENCODER_FREE,
    VT_ENCODER_OPEN,
    VT_ENCODER_CLOSING,
};

/* What the bytes that neatvnc sends next are. */
enum vt_vnc_encoder_part {
    VT_PART_NONE, /* it has been asked for nothing */
    VT_PART_UPDATE_HEAD,
    VT_PART_RECT_HEAD,
    VT_PART_ZRLE_LENGTH,
    VT_PART_TIGHT_HEAD,
    VT_PART_PIXELS,
};

struct vt_encoding_settings {
    struct vt_vnc_format format;
    int32_t encodings[3]; /* of VT_RFB_RAW, VT_RFB_TIGHT and VT_RFB_ZRLE, the best first */
    uint32_t count;
    int32_t jpeg; /* a quality's pseudo-encoding, or 0 */
};

struct vt_vnc_encoder {
    enum vt_vnc_encoder_state state;
    int connection;
    struct vt_window_size size;
    pixman_image_t *picture; /* for the owner to draw on, while it is not busy */

    /* Private. */
    int supervisor;
    int socket_file;
    struct nvnc_display *display;
    struct nvnc_fb *buffer;
    int32_t encoding;
    uint32_t spent_encodings; /* a bit for each */
    uint32_t pixel_size;
    size_t greeting_left;
    enum vt_vnc_encoder_part part;
    uint8_t head[VT_RFB_RECT_HEAD_SIZE];
    size_t head_size;
    uint32_t rects_left;
    uint64_t pixels_left; /* in bytes */
};

/* Makes a socket in `folder`, so it precedes the seal. An encoder lasts as long as the process. */
bool vt_vnc_encoder_init(struct vt_vnc_encoder *encoder, const char *folder, int supervisor,
                         struct vt_error *error);

/* Takes a free one, for a viewer that has been told of `size`. */
bool vt_vnc_encoder_open(struct vt_vnc_encoder *encoder, struct vt_window_size size, struct vt_error *error);
/* It is free again after some calls of vt_vnc_encoder_drain, one whenever `connection` is readable. */
void vt_vnc_encoder_close(struct vt_vnc_encoder *encoder);
void vt_vnc_encoder_drain(struct vt_vnc_encoder *encoder);

/* Whether an update has yet to be read to its end. The next two are not for that time. */
bool vt_vnc_encoder_is_busy(const struct vt_vnc_encoder *encoder);
/* Gives it a new picture. The next update tells of the size, and the one after it must be of the whole.
 * Neither may be its first. */
bool vt_vnc_encoder_resize(struct vt_vnc_encoder *encoder, struct vt_window_size size);
/* Asks for exactly one update: of what has changed in `drawn`, and of `needed` regardless. That is not empty,
 * and is whole tiles as far as the picture goes. */
bool vt_vnc_encoder_request(struct vt_vnc_encoder *encoder, const struct vt_encoding_settings *settings,
                            pixman_region16_t *drawn, pixman_box16_t needed);
/* Reads more of the update. `*size` is the room and then the count, which may be 0. False if it has failed.
 */
bool vt_vnc_encoder_read(struct vt_vnc_encoder *encoder, uint8_t *bytes, size_t *size);
