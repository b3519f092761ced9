/* The numbers of the RFB protocol (RFC 6143 and its community's extensions), which is big-endian. */
#pragma once

#include <stdint.h>

enum vt_rfb_viewer_message {
    VT_RFB_SET_PIXEL_FORMAT = 0,
    VT_RFB_SET_ENCODINGS = 2,
    VT_RFB_REQUEST_UPDATE = 3,
    VT_RFB_KEY = 4,
    VT_RFB_POINTER = 5,
    VT_RFB_CUT_TEXT = 6,
    VT_RFB_QEMU = 255,
};

enum vt_rfb_server_message {
    VT_RFB_UPDATE = 0,
    VT_RFB_SET_COLOR_MAP = 1,
};

enum vt_rfb_encoding {
    VT_RFB_RAW = 0,
    VT_RFB_TIGHT = 7,
    VT_RFB_ZRLE = 16,
    VT_RFB_WORST_JPEG = -32,
    VT_RFB_BEST_JPEG = -23,
    VT_RFB_DESKTOP_SIZE = -223,
    VT_RFB_CURSOR = -239,
    VT_RFB_QEMU_KEYS = -258,
};

#define VT_RFB_VERSION "RFB 003.008\n"
#define VT_RFB_VERSION_SIZE 12u
#define VT_RFB_FORMAT_SIZE 16u
#define VT_RFB_UPDATE_HEAD_SIZE 4u
#define VT_RFB_RECT_HEAD_SIZE 12u

/* For an initializer of bytes. */
#define VT_RFB_16(value) (uint8_t)((value) >> 8), (uint8_t)(value)
#define VT_RFB_32(value) VT_RFB_16((uint32_t)(value) >> 16), VT_RFB_16((uint32_t)(value))

static inline uint32_t vt_rfb_16(const uint8_t *bytes)
{
    return (uint32_t)bytes[0] << 8 | bytes[1];
}

static inline uint32_t vt_rfb_32(const uint8_t *bytes)
{
    return vt_rfb_16(bytes) << 16 | vt_rfb_16(bytes + 2);
}
