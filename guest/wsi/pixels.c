/* A frame's pixels in a file that a window system can map. */
#include "guest/wsi/pixels.h"

#include <sys/mman.h>
#include <unistd.h>

bool vt_pixels_init(struct vt_pixels *pixels, const struct vt_shmem *frame)
{
    size_t size = (size_t)4 * frame->width * frame->height;
    if (frame->fd >= 0) {
        *pixels = (struct vt_pixels){frame, frame->fd, NULL, size};
        return true;
    }

    int fd = memfd_create("vitrine-pixels", MFD_CLOEXEC);
    if (fd < 0)
        return false;
    void *copy = MAP_FAILED;
    if (ftruncate(fd, (off_t)size) == 0)
        copy = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    if (copy == MAP_FAILED) {
        close(fd);
        return false;
    }
    *pixels = (struct vt_pixels){frame, fd, copy, size};
    return true;
}

void vt_pixels_fini(struct vt_pixels *pixels)
{
    if (pixels->copy) {
        munmap(pixels->copy, pixels->size);
        close(pixels->fd);
    }
    *pixels = (struct vt_pixels){0};
}

void vt_pixels_update(struct vt_pixels *pixels, uint32_t first_row, uint32_t count)
{
    size_t stride = (size_t)4 * pixels->frame->width;
    size_t offset = first_row * stride;
    if (pixels->copy)
        memcpy((char *)pixels->copy + offset, (const char *)pixels->frame->data + offset, count * stride);
}
