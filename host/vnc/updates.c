/* What a viewer is sent. It gets one update for each request, and only once it has read the last, so a slow
 * viewer skips frames and costs nothing meanwhile. */
#include "host/vnc/server.h"
#include "protocol/util/rect.h"

/* Then the other viewers have their turn. */
#define PUTS_PER_TURN 8
#define NO_MEMORY "there is no memory to encode its picture; free some"
#define CURSOR_MASK_ROW (VT_CURSOR_SIZE / 8)

static void put_lone_rect(struct vt_vnc_viewer *viewer, struct virtio_gpu_rect rect, int32_t encoding)
{
    /* clang-format off */
    const uint8_t head[] = {
        VT_RFB_UPDATE, 0, VT_RFB_16(1),
        VT_RFB_16(rect.x), VT_RFB_16(rect.y), VT_RFB_16(rect.width), VT_RFB_16(rect.height), VT_RFB_32(encoding),
    };
    /* clang-format on */
    vt_vnc_stream_put(&viewer->stream, head, sizeof(head));
    viewer->wants_update = false;
}

/* A guest that names no hot spot says 0, 0, and moves the image to make up for it. Only the picture can show
 * such a cursor in the right place. */
static bool goes_as_shape(const struct vt_vnc_viewer *viewer, const struct vt_vnc_cursor *cursor)
{
    return viewer->settings.takes_cursor && cursor->place.visible && (cursor->hot_x || cursor->hot_y);
}

static uint32_t unpremultiply(uint32_t argb)
{
    uint32_t alpha = VT_MAX(argb >> 24, 1);
    uint32_t xrgb = 0;
    for (uint32_t shift = 0; shift < 24; shift += 8)
        xrgb |= VT_MIN((argb >> shift & 0xff) * 0xff / alpha, 0xff) << shift;
    return xrgb;
}

static void put_shape(struct vt_vnc_viewer *viewer, const struct vt_vnc_cursor *cursor)
{
    viewer->has_shape = goes_as_shape(viewer, cursor);
    viewer->shape_serial = cursor->serial;
    if (!viewer->has_shape) {
        put_lone_rect(viewer, (struct virtio_gpu_rect){0}, VT_RFB_CURSOR);
        return;
    }
    const struct vt_vnc_format *format = &viewer->settings.pixels.format;
    uint8_t pixels[VT_CURSOR_BYTES];
    uint8_t mask[VT_CURSOR_SIZE * CURSOR_MASK_ROW] = {0};
    for (size_t i = 0; i < VT_COUNT(cursor->pixels); i++) {
        vt_vnc_format_write_pixel(format, unpremultiply(cursor->pixels[i]), pixels + i * format->bytes);
        mask[i / 8] |= (uint8_t)(cursor->pixels[i] >> 31 << (7 - i % 8));
    }
    put_lone_rect(viewer,
                  (struct virtio_gpu_rect){cursor->hot_x, cursor->hot_y, VT_CURSOR_SIZE, VT_CURSOR_SIZE},
                  VT_RFB_CURSOR);
    vt_vnc_stream_put(&viewer->stream, pixels, VT_COUNT(cursor->pixels) * format->bytes);
    vt_vnc_stream_put(&viewer->stream, mask, sizeof(mask));
}

static bool needs_shape(const struct vt_vnc_viewer *viewer, const struct vt_vnc_cursor *cursor)
{
    if (!viewer->settings.takes_cursor)
        return false;
    if (viewer->shape_serial == UINT64_MAX || viewer->has_shape != goes_as_shape(viewer, cursor))
        return true;
    return viewer->has_shape && viewer->shape_serial != cursor->serial;
}

static bool is_near(int32_t position)
{
    return position > -(int32_t)VT_CURSOR_SIZE && position < (int32_t)VT_DISPLAY_MAX_EXTENT;
}

static void add_cursor_area(pixman_region16_t *region, struct vt_cursor place)
{
    if (place.visible)
        pixman_region_union_rect(region, region, place.x, place.y, VT_CURSOR_SIZE, VT_CURSOR_SIZE);
}

/* Settles where the cursor is in the viewer's next picture, and damages what that changes. */
static void place_cursor(struct vt_vnc_viewer *viewer, const struct vt_vnc_cursor *cursor)
{
    struct vt_cursor place = {0};
    if (cursor->place.visible && !goes_as_shape(viewer, cursor) && is_near(cursor->place.x) &&
        is_near(cursor->place.y))
        place = cursor->place;
    if (!memcmp(&place, &viewer->drawn, sizeof(place)) && viewer->drawn_serial == cursor->serial)
        return;
    add_cursor_area(&viewer->damage, viewer->drawn);
    add_cursor_area(&viewer->damage, place);
    viewer->drawn = place;
    viewer->drawn_serial = cursor->serial;
}

/* A viewer that cannot follow the guest's mode gets the picture's top left, and black beyond it. */
static bool draw(struct vt_vnc_device *device, struct vt_vnc_viewer *viewer)
{
    pixman_image_t *target = viewer->encoder.picture;
    if (!pixman_image_set_clip_region(target, &viewer->damage))
        return false;
    pixman_image_composite32(PIXMAN_OP_SRC, device->picture, NULL, target, 0, 0, 0, 0, 0, 0,
                             (int)viewer->size.width, (int)viewer->size.height);
    if (!viewer->drawn.visible)
        return true;
    pixman_image_t *cursor = pixman_image_create_bits(PIXMAN_a8r8g8b8, VT_CURSOR_SIZE, VT_CURSOR_SIZE,
                                                      device->cursor.pixels, VT_CURSOR_SIZE * 4);
    if (!cursor)
        return false;
    pixman_image_composite32(PIXMAN_OP_OVER, cursor, NULL, target, 0, 0, 0, 0, viewer->drawn.x,
                             viewer->drawn.y, VT_CURSOR_SIZE, VT_CURSOR_SIZE);
    pixman_image_unref(cursor);
    return true;
}

/* The next update is of the whole. */
static bool resize(struct vt_vnc_viewer *viewer, struct vt_window_size size)
{
    viewer->size = size;
    viewer->needs_all = true;
    return vt_vnc_encoder_resize(&viewer->encoder, size) ||
           vt_vnc_dismiss(viewer, "there is no memory for its picture; choose a smaller mode");
}

/* Returns whether there was anything to send. */
static bool begin_pixels(struct vt_vnc_device *device, struct vt_vnc_viewer *viewer)
{
    const struct vt_window_size size = device->size;
    const struct virtio_gpu_rect whole = {0, 0, viewer->size.width, viewer->size.height};
    bool is_resized = size.width != whole.width || size.height != whole.height;
    if (is_resized && viewer->settings.takes_sizes && !viewer->needs_all) {
        if (resize(viewer, size))
            put_lone_rect(viewer, (struct virtio_gpu_rect){0, 0, size.width, size.height},
                          VT_RFB_DESKTOP_SIZE);
        return true;
    }
    const struct virtio_gpu_rect needed =
        viewer->needs_all ? whole : vt_rect_intersect(viewer->needed, whole);
    pixman_region16_t *damage = &viewer->damage;
    if (!vt_rect_is_empty(needed))
        pixman_region_union_rect(damage, damage, (int)needed.x, (int)needed.y, needed.width, needed.height);
    place_cursor(viewer, &device->cursor);
    pixman_region_intersect_rect(damage, damage, 0, 0, whole.width, whole.height);
    if (!pixman_region_not_empty(damage))
        return false;
    uint32_t count =
        draw(device, viewer) ? vt_vnc_encoder_begin(&viewer->encoder, &viewer->settings.pixels, damage) : 0;
    if (!count)
        return !vt_vnc_dismiss(viewer, NO_MEMORY);
    const uint8_t head[] = {VT_RFB_UPDATE, 0, VT_RFB_16(count)};
    vt_vnc_stream_put(&viewer->stream, head, sizeof(head));
    pixman_region_clear(damage);
    viewer->needed = (struct virtio_gpu_rect){0};
    viewer->needs_all = viewer->wants_update = false;
    return true;
}

static void begin_update(struct vt_vnc_server *server, struct vt_vnc_viewer *viewer)
{
    const struct vt_vnc_cursor *cursor = &server->device.cursor;
    if (viewer->needs_color_map) {
        uint8_t map[VT_VNC_COLOR_MAP_SIZE];
        vt_vnc_format_write_map(&viewer->settings.pixels.format, map);
        vt_vnc_stream_put(&viewer->stream, map, sizeof(map));
        viewer->needs_color_map = false;
    }
    /* A viewer that asks once, as for a screenshot, needs the pixels first. Later they take turns with a
     * cursor, which may be animated. */
    bool pixels_first = viewer->needs_all || viewer->had_shape_last || !vt_rect_is_empty(viewer->needed);
    viewer->had_shape_last = false;
    if (pixels_first && begin_pixels(&server->device, viewer))
        return;
    if (viewer->settings.takes_qemu_keys && !viewer->knows_qemu_keys) {
        put_lone_rect(viewer, (struct virtio_gpu_rect){0}, VT_RFB_QEMU_KEYS);
        viewer->knows_qemu_keys = true;
    } else if (needs_shape(viewer, cursor)) {
        put_shape(viewer, cursor);
        viewer->had_shape_last = true;
    } else if (!pixels_first) {
        begin_pixels(&server->device, viewer);
    }
}

bool vt_vnc_can_pass_on(const struct vt_vnc_viewer *viewer)
{
    return vt_vnc_encoder_is_ready(&viewer->encoder) && vt_vnc_stream_room(&viewer->stream);
}

static void pass_on(struct vt_vnc_viewer *viewer)
{
    for (int i = 0; i < PUTS_PER_TURN && vt_vnc_can_pass_on(viewer); i++) {
        size_t size;
        const uint8_t *bytes = vt_vnc_encoder_peek(&viewer->encoder, &size);
        if (!bytes) {
            vt_vnc_dismiss(viewer, NO_MEMORY);
            return;
        }
        size = VT_MIN(size, vt_vnc_stream_room(&viewer->stream));
        vt_vnc_stream_put(&viewer->stream, bytes, size);
        vt_vnc_encoder_take(&viewer->encoder, size);
        vt_vnc_stream_flush(&viewer->stream);
    }
}

void vt_vnc_update(struct vt_vnc_server *server, struct vt_vnc_viewer *viewer)
{
    pass_on(viewer);
    if (viewer->stream.has_ended || !viewer->wants_update || viewer->encodings_left ||
        vt_vnc_encoder_is_busy(&viewer->encoder) || !vt_vnc_stream_flush(&viewer->stream))
        return;
    if (!viewer->encoder.picture) {
        viewer->shape_serial = UINT64_MAX;
        if (!resize(viewer, viewer->size))
            return;
    }
    begin_update(server, viewer);
}
