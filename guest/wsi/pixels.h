/* The one pass that the guest's CPU may make over a frame.
 *
 * A window system maps a file. On the local socket a frame is a file already; in a VM it is not, and is
 * copied to one. Red and blue can change places on the way, or in the frame itself if there is no copy. */
#pragma once

#include "guest/vulkan/instance.h"

struct vt_pixels {
    const struct vt_shmem *frame;
    bool swaps_red_and_blue;
    char *data; /* XRGB8888 after vt_pixels_update: the frame, or its copy */
    size_t size;
    int fd; /* of `data`, or -1; it stays ours */
};

void vt_pixels_init(struct vt_pixels *pixels, const struct vt_shmem *frame, bool swaps_red_and_blue);
/* Call this while the frame exists. It does nothing to a zeroed structure. */
void vt_pixels_fini(struct vt_pixels *pixels);
/* Makes sure that there is an `fd`. Failure changes nothing. */
bool vt_pixels_share(struct vt_pixels *pixels);
/* Readies `count` rows of `data`, once after each time that the GPU has written the frame. */
void vt_pixels_update(struct vt_pixels *pixels, uint32_t first_row, uint32_t count);
