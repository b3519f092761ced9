/* The display process's view of a picture that the device process lends it. */
#include "host/display/frame.h"

#include <fcntl.h>
#include <pixman.h>
#include <sys/mman.h>
#include <sys/stat.h>

#include "host/ipc/socket.h"

static bool is_near(int32_t position)
{
    return position > -(int32_t)VT_CURSOR_SIZE && position < (int32_t)VT_DISPLAY_MAX_EXTENT;
}

bool vt_frame_is_valid(const struct vt_frame *frame, int memfd)
{
    if (!frame->width)
        return !frame->height;
    struct stat file;
    int seals = fcntl(memfd, F_GET_SEALS);
    return frame->height && frame->width <= VT_DISPLAY_MAX_EXTENT && frame->height <= VT_DISPLAY_MAX_EXTENT &&
           frame->buffer < 2 && vt_range_fits(frame->damage.x, frame->damage.width, frame->width) &&
           vt_range_fits(frame->damage.y, frame->damage.height, frame->height) && seals >= 0 &&
           (seals & F_SEAL_SHRINK) && !fstat(memfd, &file) &&
           (uint64_t)file.st_size >= vt_picture_size(frame->width, frame->height);
}

void vt_frame_reader_fini(struct vt_frame_reader *reader)
{
    if (reader->bytes)
        munmap(reader->bytes, reader->size);
    *reader = (struct vt_frame_reader){0};
}

static bool map(struct vt_frame_reader *reader, const struct vt_frame *frame, int memfd)
{
    if (reader->bytes && frame->picture == reader->last.picture && frame->width == reader->last.width &&
        frame->height == reader->last.height)
        return true;
    vt_frame_reader_fini(reader);
    size_t size = vt_picture_size(frame->width, frame->height);
    void *bytes = mmap(NULL, size, PROT_READ, MAP_SHARED, memfd, 0);
    if (bytes == MAP_FAILED)
        return false;
    *reader = (struct vt_frame_reader){bytes, size, *frame};
    return true;
}

static pixman_image_t *wrap(pixman_format_code_t format, uint32_t width, uint32_t height, void *pixels)
{
    return pixman_image_create_bits(format, (int)width, (int)height, pixels, (int)width * 4);
}

static bool shows(struct vt_cursor cursor)
{
    return cursor.visible && is_near(cursor.x) && is_near(cursor.y);
}

/* pixman clips to the destination, and makes each pixel opaque on the way. */
static void copy(pixman_image_t *from, pixman_image_t *to, int32_t x, int32_t y, uint32_t width,
                 uint32_t height)
{
    pixman_image_composite32(PIXMAN_OP_SRC, from, NULL, to, x, y, 0, 0, x, y, (int32_t)width,
                             (int32_t)height);
}

static void compose(const struct vt_frame_reader *reader, const struct vt_frame *frame,
                    pixman_image_t *picture, pixman_image_t *cursor, pixman_image_t *destination)
{
    struct virtio_gpu_rect damage = frame->damage;
    if (!reader->is_current)
        damage = (struct virtio_gpu_rect){0, 0, frame->width, frame->height};
    copy(picture, destination, (int32_t)damage.x, (int32_t)damage.y, damage.width, damage.height);
    struct vt_cursor old = reader->last.cursor;
    if (shows(old))
        copy(picture, destination, old.x, old.y, VT_CURSOR_SIZE, VT_CURSOR_SIZE);
    if (shows(frame->cursor))
        pixman_image_composite32(PIXMAN_OP_OVER, cursor, NULL, destination, 0, 0, 0, 0, frame->cursor.x,
                                 frame->cursor.y, VT_CURSOR_SIZE, VT_CURSOR_SIZE);
}

bool vt_frame_read(struct vt_frame_reader *reader, const struct vt_frame *frame, int memfd, uint32_t *pixels)
{
    if (!map(reader, frame, memfd))
        return false;
    uint8_t *buffer = reader->bytes + vt_picture_offset(frame->width, frame->height, frame->buffer);
    pixman_image_t *images[] = {
        wrap(PIXMAN_x8r8g8b8, frame->width, frame->height, buffer),
        wrap(PIXMAN_a8r8g8b8, VT_CURSOR_SIZE, VT_CURSOR_SIZE, reader->bytes),
        wrap(PIXMAN_a8r8g8b8, frame->width, frame->height, pixels),
    };
    bool wrapped = images[0] && images[1] && images[2];
    if (wrapped)
        compose(reader, frame, images[0], images[1], images[2]);
    for (size_t i = 0; i < VT_COUNT(images); i++) {
        if (images[i])
            pixman_image_unref(images[i]);
    }
    reader->last = *frame;
    reader->is_current = wrapped;
    return wrapped;
}

void vt_frame_return(int link, uint32_t scanout)
{
    const struct vt_event event = {.type = VT_EVENT_FRAME_READ, .scanout = scanout};
    vt_ipc_send(link, &event, sizeof(event), NULL, 0);
}
