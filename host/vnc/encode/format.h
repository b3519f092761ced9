/* A viewer's pixel format. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "host/vnc/common/rfb.h"

#define VT_VNC_COLOR_MAP_SIZE (6u + 256 * 6)

/* Always true colour: a viewer that wants a colour map is given one that acts like this format. */
struct vt_vnc_format {
    uint8_t bytes; /* of a pixel */
    uint8_t depth;
    bool is_big_endian;
    bool is_mapped;
    uint8_t bits[3]; /* of red, green and blue */
    uint8_t shifts[3];
};

/* XRGB8888, as the picture has it. */
extern const struct vt_vnc_format vt_vnc_native_format;

/* False if it describes no pixels. */
bool vt_vnc_format_read(struct vt_vnc_format *format, const uint8_t bytes[VT_RFB_FORMAT_SIZE]);
void vt_vnc_format_write(const struct vt_vnc_format *format, uint8_t bytes[VT_RFB_FORMAT_SIZE]);
/* The SetColourMapEntries message for a format that is mapped. */
void vt_vnc_format_write_map(const struct vt_vnc_format *format, uint8_t bytes[VT_VNC_COLOR_MAP_SIZE]);
void vt_vnc_format_write_pixel(const struct vt_vnc_format *format, uint32_t xrgb, uint8_t *bytes);
void vt_vnc_format_write_row(const struct vt_vnc_format *format, const uint32_t *xrgb, size_t count,
                             uint8_t *bytes);
/* Whether the colours are three neighbouring bytes of four, which ZRLE and Tight then send alone. */
bool vt_vnc_format_is_888(const struct vt_vnc_format *format);
