/* The one pass that the guest's CPU may make over a frame. */
#include "guest/wsi/pixels.h"

#include <sys/mman.h>
#include <unistd.h>

#define SWAP_RED_AND_BLUE(pixel) (((pixel)&0xff00ff00u) | ((pixel) >> 16 & 0xffu) | ((pixel)&0xffu) << 16)

typedef uint32_t four_pixels __attribute__((vector_size(16), aligned(4), may_alias));

void vt_pixels_init(struct vt_pixels *pixels, const struct vt_shmem *frame, bool swaps_red_and_blue)
{
    *pixels = (struct vt_pixels){frame, swaps_red_and_blue, frame->data,
                                 (size_t)4 * frame->width * frame->height, frame->fd};
}

void vt_pixels_fini(struct vt_pixels *pixels)
{
    if (pixels->frame && pixels->data != pixels->frame->data) {
        munmap(pixels->data, pixels->size);
        close(pixels->fd);
    }
}

bool vt_pixels_share(struct vt_pixels *pixels)
{
    if (pixels->fd >= 0)
        return true;

    int fd = memfd_create("vitrine-pixels", MFD_CLOEXEC);
    if (fd < 0)
        return false;
    void *copy = MAP_FAILED;
    if (ftruncate(fd, (off_t)pixels->size) == 0)
        copy = mmap(NULL, pixels->size, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    if (copy == MAP_FAILED) {
        close(fd);
        return false;
    }
    pixels->data = copy;
    pixels->fd = fd;
    return true;
}

/* The two arrays may be the same. */
static void swap_red_and_blue(uint32_t *to, const uint32_t *from, size_t count)
{
    size_t i = 0;
    for (; i + 4 <= count; i += 4)
        *(four_pixels *)&to[i] = SWAP_RED_AND_BLUE(*(const four_pixels *)&from[i]);
    for (; i < count; i++)
        to[i] = SWAP_RED_AND_BLUE(from[i]);
}

void vt_pixels_update(struct vt_pixels *pixels, uint32_t first_row, uint32_t count)
{
    size_t width = pixels->frame->width;
    const uint32_t *from = (const uint32_t *)pixels->frame->data + first_row * width;
    uint32_t *to = (uint32_t *)pixels->data + first_row * width;
    if (pixels->swaps_red_and_blue)
        swap_red_and_blue(to, from, count * width);
    else if (to != from)
        memcpy(to, from, count * width * sizeof(*to));
}
