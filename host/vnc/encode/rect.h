/* One rectangle of an update, as raw pixels, Tight or ZRLE. None depends on another, so any thread may
 * encode any. */
#pragma once

#include <pixman.h>

#include "host/vnc/common/libraries.h"
#include "host/vnc/encode/format.h"

/* Tight allows 2,048 columns. The rows are those of a tile of ZRLE. */
#define VT_VNC_RECT_WIDTH 1024
#define VT_VNC_RECT_HEIGHT 64

/* The same for all rectangles of an update. */
struct vt_vnc_coding {
    struct vt_vnc_format format;
    int32_t encoding;
    int32_t jpeg; /* a quality's pseudo-encoding, or 0 */
};

/* One thread's tools. They last as long as the process. */
struct vt_vnc_compressor {
    z_stream zlib;
    tjhandle jpeg;
    uint8_t *plain;
    uint8_t *packed;
    size_t packed_size;
};

/* Whether all viewers read that format alike in that encoding. */
bool vt_vnc_can_encode(const struct vt_vnc_format *format, int32_t encoding);

/* False without memory. */
bool vt_vnc_compressor_init(struct vt_vnc_compressor *compressor);
/* Returns the rectangle with its head, for free(); or NULL without memory. `starts_zrle` is for a
 * connection's first rectangle in that encoding. */
uint8_t *vt_vnc_encode_rect(struct vt_vnc_compressor *compressor, const struct vt_vnc_coding *coding,
                            pixman_image_t *picture, pixman_box16_t box, bool starts_zrle, size_t *size);
