/* A frame's pixels in a file that a window system can map.
 *
 * On the local socket the frame is such a file already. In a VM it is not, and each frame is copied once. */
#pragma once

#include "guest/instance.h"

struct vt_pixels {
    const struct vt_shmem *frame;
    int fd;     /* stays ours */
    void *copy; /* NULL if `fd` is the frame's own */
    size_t size;
};

/* Failure leaves nothing to finish. */
bool vt_pixels_init(struct vt_pixels *pixels, const struct vt_shmem *frame);
/* Does nothing to a zeroed structure. */
void vt_pixels_fini(struct vt_pixels *pixels);
/* Brings `count` rows of the file up to date with the frame. */
void vt_pixels_update(struct vt_pixels *pixels, uint32_t first_row, uint32_t count);
