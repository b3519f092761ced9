/* One rectangle of an update, as raw pixels, Tight or ZRLE. */
#include "host/vnc/encode/rect.h"

#include <stdlib.h>

#define ZRLE_TILE 64u
#define ZRLE_RAW 0
#define ZRLE_RUNS 128
#define TIGHT_RESET_STREAM_0 0x01
#define TIGHT_JPEG 0x90
#define TIGHT_MIN_COMPRESSED 12u
#define MORE_LENGTH 0x80
/* A rectangle's head; a length, with Tight's control byte; and zlib's head. */
#define MAX_HEAD (VT_RFB_RECT_HEAD_SIZE + 4 + sizeof(zlib_head))
/* Each tile of ZRLE has a byte before its pixels. */
#define MAX_PLAIN ((size_t)VT_VNC_RECT_WIDTH * VT_VNC_RECT_HEIGHT * 4 + VT_VNC_RECT_WIDTH / ZRLE_TILE)
#define ZLIB_MEMORY_LEVEL 8

/* Deflate, a window of 32 KiB, the fastest level. */
static const uint8_t zlib_head[] = {0x78, 0x01};

struct pixels {
    const uint32_t *first;
    size_t stride;
    uint32_t width;
    uint32_t height;
};

struct encoded_rect {
    uint8_t head[MAX_HEAD];
    size_t head_size;
    const uint8_t *body; /* or NULL, after a failure */
    size_t body_size;
};

/* Viewers disagree on which other formats of 32 bits travel as three bytes. */
bool vt_vnc_can_encode(const struct vt_vnc_format *format, int32_t encoding)
{
    return encoding == VT_RFB_RAW || format->bytes < 4 || vt_vnc_format_is_888(format);
}

bool vt_vnc_compressor_init(struct vt_vnc_compressor *compressor)
{
    /* A JPEG's bound is far above zlib's. */
    compressor->packed_size = vt_lib.tjBufSize(VT_VNC_RECT_WIDTH, VT_VNC_RECT_HEIGHT, TJSAMP_444);
    compressor->packed = malloc(compressor->packed_size);
    compressor->plain = malloc(MAX_PLAIN);
    compressor->jpeg = vt_lib.tjInitCompress();
    return compressor->packed && compressor->plain && compressor->jpeg &&
           vt_lib.deflateInit2_(&compressor->zlib, Z_BEST_SPEED, Z_DEFLATED, -MAX_WBITS, ZLIB_MEMORY_LEVEL,
                                Z_DEFAULT_STRATEGY, ZLIB_VERSION, sizeof(z_stream)) == Z_OK;
}

static void add_to_head(struct encoded_rect *rect, const uint8_t *bytes, size_t size)
{
    memcpy(rect->head + rect->head_size, bytes, size);
    rect->head_size += size;
}

static uint8_t *write_rows(const struct vt_vnc_format *format, struct pixels pixels, uint8_t *to)
{
    for (size_t y = 0; y < pixels.height; y++, to += (size_t)pixels.width * format->bytes)
        vt_vnc_format_write_row(format, pixels.first + y * pixels.stride, pixels.width, to);
    return to;
}

/* Whole blocks that refer to nothing before them, so they continue any stream. */
static void deflate_body(struct vt_vnc_compressor *compressor, struct encoded_rect *rect)
{
    z_stream *zlib = &compressor->zlib;
    vt_lib.deflateReset(zlib);
    zlib->next_in = compressor->plain;
    zlib->avail_in = (uInt)rect->body_size;
    zlib->next_out = compressor->packed;
    zlib->avail_out = (uInt)compressor->packed_size;
    bool is_whole = vt_lib.deflate(zlib, Z_SYNC_FLUSH) == Z_OK && zlib->avail_out;
    rect->body = is_whole ? compressor->packed : NULL;
    rect->body_size = compressor->packed_size - zlib->avail_out;
}

/* In groups of 7 bits, but for the third, which has 8. */
static void add_tight_head(struct encoded_rect *rect, uint8_t control, size_t length)
{
    rect->head[rect->head_size++] = control;
    for (int i = 0; i < 2 && length >= MORE_LENGTH; i++, length >>= 7)
        rect->head[rect->head_size++] = (uint8_t)(length | MORE_LENGTH);
    rect->head[rect->head_size++] = (uint8_t)length;
}

static void encode_jpeg(struct vt_vnc_compressor *compressor, int32_t level, struct pixels pixels,
                        struct encoded_rect *rect)
{
    unsigned long size = compressor->packed_size;
    bool has_failed =
        vt_lib.tjCompress2(compressor->jpeg, (const uint8_t *)pixels.first, (int)pixels.width,
                           (int)pixels.stride * 4, (int)pixels.height, TJPF_BGRX, &compressor->packed, &size,
                           level == VT_RFB_BEST_JPEG ? TJSAMP_444 : TJSAMP_420,
                           10 * (level - VT_RFB_WORST_JPEG + 1), TJFLAG_NOREALLOC);
    rect->body = has_failed ? NULL : compressor->packed;
    rect->body_size = size;
    add_tight_head(rect, TIGHT_JPEG, size);
}

static void encode_tight(struct vt_vnc_compressor *compressor, const struct vt_vnc_format *format,
                         struct pixels pixels, struct encoded_rect *rect)
{
    static const struct vt_vnc_format rgb = {3, 24, .bits = {8, 8, 8}, .shifts = {0, 8, 16}};
    rect->body_size = (size_t)(write_rows(format->bytes == 4 ? &rgb : format, pixels, compressor->plain) -
                               compressor->plain);
    if (rect->body_size < TIGHT_MIN_COMPRESSED) {
        rect->head[rect->head_size++] = 0;
        return;
    }
    deflate_body(compressor, rect);
    add_tight_head(rect, TIGHT_RESET_STREAM_0, sizeof(zlib_head) + rect->body_size);
    add_to_head(rect, zlib_head, sizeof(zlib_head));
}

/* Returns the end of the runs, or NULL if they would pass `limit`. */
static uint8_t *write_runs(const struct vt_vnc_format *format, struct pixels tile, uint8_t *to,
                           const uint8_t *limit)
{
    uint32_t color = tile.first[0];
    uint32_t length = 0;
    for (uint32_t i = 0, x = 0, y = 0; i <= tile.width * tile.height; i++, length++) {
        uint32_t next = y < tile.height ? tile.first[y * tile.stride + x] : ~color;
        if (next != color) {
            if ((size_t)(limit - to) <= format->bytes + length / UINT8_MAX)
                return NULL;
            vt_vnc_format_write_pixel(format, color, to);
            to += format->bytes;
            for (length--; length >= UINT8_MAX; length -= UINT8_MAX)
                *to++ = UINT8_MAX;
            *to++ = (uint8_t)length;
            color = next;
            length = 0;
        }
        y += ++x == tile.width;
        x = x == tile.width ? 0 : x;
    }
    return to;
}

/* Of four bytes, ZRLE leaves out the one that is unused. */
static struct vt_vnc_format compact(struct vt_vnc_format format)
{
    bool is_high = format.shifts[0] && format.shifts[1] && format.shifts[2];
    for (size_t i = 0; format.bytes == 4 && is_high && i < 3; i++)
        format.shifts[i] -= 8;
    format.bytes = VT_MIN(format.bytes, 3);
    return format;
}

static void encode_zrle(struct vt_vnc_compressor *compressor, struct vt_vnc_format format,
                        struct pixels pixels, bool starts_stream, struct encoded_rect *rect)
{
    uint8_t *to = compressor->plain;
    for (uint32_t x = 0; x < pixels.width; x += ZRLE_TILE) {
        const struct pixels tile = {pixels.first + x, pixels.stride, VT_MIN(pixels.width - x, ZRLE_TILE),
                                    pixels.height};
        /* Runs that save less than half compress worse than the pixels do. */
        uint8_t *end =
            write_runs(&format, tile, to + 1, to + 1 + tile.width * tile.height * format.bytes / 2);
        *to = end ? ZRLE_RUNS : ZRLE_RAW;
        to = end ? end : write_rows(&format, tile, to + 1);
    }
    rect->body_size = (size_t)(to - compressor->plain);
    deflate_body(compressor, rect);
    size_t start_size = starts_stream ? sizeof(zlib_head) : 0;
    add_to_head(rect, (const uint8_t[]){VT_RFB_32(start_size + rect->body_size)}, 4);
    add_to_head(rect, zlib_head, start_size);
}

uint8_t *vt_vnc_encode_rect(struct vt_vnc_compressor *compressor, const struct vt_vnc_coding *coding,
                            pixman_image_t *picture, pixman_box16_t box, bool starts_zrle, size_t *size)
{
    size_t stride = (size_t)pixman_image_get_stride(picture) / 4;
    const struct pixels pixels = {pixman_image_get_data(picture) + box.y1 * stride + box.x1, stride,
                                  (uint32_t)(box.x2 - box.x1), (uint32_t)(box.y2 - box.y1)};
    struct encoded_rect rect = {{VT_RFB_16(box.x1), VT_RFB_16(box.y1), VT_RFB_16(pixels.width),
                                 VT_RFB_16(pixels.height), VT_RFB_32(coding->encoding)},
                                VT_RFB_RECT_HEAD_SIZE,
                                compressor->plain};
    if (coding->encoding == VT_RFB_ZRLE)
        encode_zrle(compressor, compact(coding->format), pixels, starts_zrle, &rect);
    else if (coding->encoding != VT_RFB_TIGHT)
        rect.body_size = (size_t)(write_rows(&coding->format, pixels, compressor->plain) - compressor->plain);
    else if (coding->jpeg && coding->format.bytes > 1)
        encode_jpeg(compressor, coding->jpeg, pixels, &rect);
    else
        encode_tight(compressor, &coding->format, pixels, &rect);

    *size = rect.head_size + rect.body_size;
    uint8_t *bytes = rect.body ? malloc(*size) : NULL;
    if (bytes)
        memcpy(mempcpy(bytes, rect.head, rect.head_size), rect.body, rect.body_size);
    return bytes;
}
