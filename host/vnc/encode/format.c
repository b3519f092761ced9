/* A viewer's pixel format. */
#include "host/vnc/encode/format.h"

#include <string.h>

const struct vt_vnc_format vt_vnc_native_format = {4, 24, .bits = {8, 8, 8}, .shifts = {16, 8, 0}};
static const struct vt_vnc_format mapped_format = {1, 8, .is_mapped = true, {3, 3, 2}, {5, 2, 0}};

static uint32_t largest(const struct vt_vnc_format *format, size_t channel)
{
    return (1u << format->bits[channel]) - 1;
}

bool vt_vnc_format_read(struct vt_vnc_format *format, const uint8_t bytes[VT_RFB_FORMAT_SIZE])
{
    uint8_t size = bytes[0];
    if (!bytes[3]) {
        *format = mapped_format;
        return size == 8;
    }
    if (size != 8 && size != 16 && size != 32)
        return false;
    *format = (struct vt_vnc_format){size / 8, bytes[1] < size ? bytes[1] : size, bytes[2] != 0};
    for (size_t i = 0; i < 3; i++) {
        uint32_t most = vt_rfb_16(bytes + 4 + 2 * i);
        format->bits[i] = (uint8_t)__builtin_popcount(most);
        format->shifts[i] = bytes[10 + i];
        if (!most || most != largest(format, i) || format->bits[i] + format->shifts[i] > size)
            return false;
    }
    return true;
}

void vt_vnc_format_write(const struct vt_vnc_format *format, uint8_t bytes[VT_RFB_FORMAT_SIZE])
{
    const uint8_t written[VT_RFB_FORMAT_SIZE] = {format->bytes * 8,
                                                 format->depth,
                                                 format->is_big_endian,
                                                 true,
                                                 VT_RFB_16(largest(format, 0)),
                                                 VT_RFB_16(largest(format, 1)),
                                                 VT_RFB_16(largest(format, 2)),
                                                 format->shifts[0],
                                                 format->shifts[1],
                                                 format->shifts[2]};
    memcpy(bytes, written, sizeof(written));
}

void vt_vnc_format_write_map(const struct vt_vnc_format *format, uint8_t bytes[VT_VNC_COLOR_MAP_SIZE])
{
    const uint8_t head[] = {VT_RFB_SET_COLOR_MAP, 0, VT_RFB_16(0), VT_RFB_16(256)};
    bytes = mempcpy(bytes, head, sizeof(head));
    for (uint32_t pixel = 0; pixel < 256; pixel++) {
        for (size_t i = 0; i < 3; i++) {
            uint32_t level =
                (pixel >> format->shifts[i] & largest(format, i)) * UINT16_MAX / largest(format, i);
            bytes = mempcpy(bytes, (uint8_t[]){VT_RFB_16(level)}, 2);
        }
    }
}

void vt_vnc_format_write_pixel(const struct vt_vnc_format *format, uint32_t xrgb, uint8_t *bytes)
{
    uint32_t pixel = 0;
    for (size_t i = 0; i < 3; i++) {
        uint32_t level = xrgb >> vt_vnc_native_format.shifts[i] & 0xff;
        pixel |= level << format->bits[i] >> 8 << format->shifts[i];
    }
    for (size_t i = 0; i < format->bytes; i++)
        bytes[format->is_big_endian ? format->bytes - 1 - i : i] = (uint8_t)(pixel >> 8 * i);
}

void vt_vnc_format_write_row(const struct vt_vnc_format *format, const uint32_t *xrgb, size_t count,
                             uint8_t *bytes)
{
    size_t size = format->bytes;
    if (!memcmp(format, &vt_vnc_native_format, sizeof(*format))) {
        memcpy(bytes, xrgb, count * size);
        return;
    }
    if (!vt_vnc_format_is_888(format)) {
        for (size_t i = 0; i < count; i++)
            vt_vnc_format_write_pixel(format, xrgb[i], bytes + i * size);
        return;
    }
    size_t places[3];
    for (size_t i = 0; i < 3; i++)
        places[i] = format->is_big_endian ? size - 1 - format->shifts[i] / 8 : format->shifts[i] / 8u;
    memset(bytes, 0, count * size);
    for (size_t i = 0; i < count; i++, bytes += size) {
        uint32_t pixel = xrgb[i];
        bytes[places[0]] = (uint8_t)(pixel >> 16);
        bytes[places[1]] = (uint8_t)(pixel >> 8);
        bytes[places[2]] = (uint8_t)pixel;
    }
}

bool vt_vnc_format_is_888(const struct vt_vnc_format *format)
{
    uint32_t used = 0;
    for (size_t i = 0; i < 3; i++)
        used |= format->bits[i] == 8 ? 0xffu << format->shifts[i] : 0;
    return format->depth == 24 && (used == 0x00ffffff || used == 0xffffff00);
}
