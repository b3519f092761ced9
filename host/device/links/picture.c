/* The device process's copy of what a host sink shows. */
#include "host/device/links/picture.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include "host/common/log.h"
#include "protocol/util/rect.h"

static bool covers(struct virtio_gpu_rect outer, struct virtio_gpu_rect inner)
{
    struct virtio_gpu_rect both = vt_rect_unite(outer, inner);
    return both.width == outer.width && both.height == outer.height;
}

static size_t buffer_size(const struct vt_picture *picture)
{
    return vt_picture_buffer_size(picture->width, picture->height, vt_params_texel_size(&picture->params));
}

void vt_picture_resize(struct vt_picture *picture, uint32_t width, uint32_t height)
{
    if (picture->bytes) {
        munmap(picture->bytes, vt_picture_size(buffer_size(picture)));
        close(picture->fd);
    }
    *picture = (struct vt_picture){.serial = picture->serial + 1, .width = width, .height = height};
}

bool vt_picture_set_params(struct vt_picture *picture, const struct vt_frame_params *params)
{
    bool is_new = params->format != picture->params.format;
    if (is_new)
        vt_picture_resize(picture, picture->width, picture->height);
    picture->params = *params;
    return is_new;
}

static bool allocate(struct vt_picture *picture)
{
    size_t size = vt_picture_size(buffer_size(picture));
    void *bytes = MAP_FAILED;
    int fd = memfd_create("vitrine-picture", MFD_CLOEXEC | MFD_ALLOW_SEALING);
    if (fd >= 0 && !ftruncate(fd, (off_t)size) && !fcntl(fd, F_ADD_SEALS, F_SEAL_SHRINK | F_SEAL_SEAL))
        bytes = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    if (bytes == MAP_FAILED) {
        vt_log("cannot keep a %ux%u picture for a host sink (%s); choose a smaller mode", picture->width,
               picture->height, strerror(errno));
        if (fd >= 0)
            close(fd);
        return false;
    }
    picture->bytes = bytes;
    picture->fd = fd;
    return true;
}

static size_t bytes_of(const struct vt_picture *picture, size_t texels)
{
    return texels * vt_params_texel_size(&picture->params);
}

static uint8_t *corner(const struct vt_picture *picture, uint32_t buffer, struct virtio_gpu_rect rect)
{
    return picture->bytes + vt_picture_offset(buffer_size(picture), buffer) +
           bytes_of(picture, (size_t)rect.y * picture->width + rect.x);
}

static void write_newest(struct vt_picture *picture, struct virtio_gpu_rect rect, const uint8_t *from,
                         size_t stride)
{
    uint8_t *to = corner(picture, picture->newest, rect);
    for (size_t row = 0; row < rect.height; row++)
        memcpy(to + bytes_of(picture, row * picture->width), from + row * stride,
               bytes_of(picture, rect.width));
}

uint8_t *vt_picture_open(struct vt_picture *picture, struct virtio_gpu_rect damage, size_t *stride)
{
    if (vt_rect_is_empty(damage) || !vt_range_fits(damage.x, damage.width, picture->width) ||
        !vt_range_fits(damage.y, damage.height, picture->height))
        return NULL;
    if (!picture->bytes && !allocate(picture))
        return NULL;

    *stride = bytes_of(picture, picture->width);
    if (picture->newest_is_lent) {
        const uint8_t *lent = corner(picture, picture->newest, picture->behind);
        picture->newest ^= 1;
        picture->newest_is_lent = false;
        if (!covers(damage, picture->behind))
            write_newest(picture, picture->behind, lent, *stride);
        picture->behind = (struct virtio_gpu_rect){0};
    }
    picture->behind = vt_rect_unite(picture->behind, damage);
    picture->changed = vt_rect_unite(picture->changed, damage);
    return corner(picture, picture->newest, damage);
}

bool vt_picture_draw(struct vt_picture *picture, struct virtio_gpu_rect damage, const void *pixels,
                     size_t stride)
{
    damage = vt_rect_intersect(damage, (struct virtio_gpu_rect){0, 0, picture->width, picture->height});
    size_t own_stride;
    if (!vt_picture_open(picture, damage, &own_stride))
        return false;
    write_newest(picture, damage, pixels, stride);
    return true;
}

void vt_picture_lend(struct vt_picture *picture, struct vt_frame *frame)
{
    frame->picture = picture->serial;
    if (!picture->bytes)
        return;
    frame->width = picture->width;
    frame->height = picture->height;
    frame->buffer = picture->newest;
    frame->params = picture->params;
    frame->damage = picture->changed;
    picture->changed = (struct virtio_gpu_rect){0};
    picture->newest_is_lent = true;
}

void vt_picture_take_back(struct vt_picture *picture)
{
    picture->newest_is_lent = false;
}
