/* The one pass that the guest's CPU may make over a frame.
 *
 * A window system maps a file. On the local socket a frame is a file already; in a VM it is not, and is
 * copied to one. The channels can be packed anew on the way, or in the frame itself if there is no copy. */
#pragma once

#include "guest/vulkan/core/instance.h"

/* The bits of each channel in a pixel of `size` bytes, which is 2 or 4. Alpha has the rest. */
struct vt_packing {
    uint32_t red;
    uint32_t green;
    uint32_t blue;
    uint32_t size;
};

#define VT_PACKING_XRGB8888 ((struct vt_packing){0xff0000, 0xff00, 0xff, 4})
#define VT_PACKING_XBGR8888 ((struct vt_packing){0xff, 0xff00, 0xff0000, 4})

/* How a swapchain's frames become what its window system takes. */
struct vt_repacking {
    enum {
        VT_REPACK_NOTHING,
        VT_REPACK_RED_AND_BLUE,
        VT_REPACK_BY_TABLE
    } way;
    uint32_t size;
    uint32_t table[4][256]; /* by the position and the value of a byte of the frame's */
};

/* Whether an image of `format` is packed that way. */
bool vt_packing_fits(struct vt_packing packing, VkFormat format);
/* UNDEFINED unless it has 10 bits a channel, as a format has. */
VkFormat vt_packing_deep_format(struct vt_packing packing);
/* For frames of `format`, which fits `target` or is B8G8R8A8 or R8G8B8A8. */
void vt_repacking_init(struct vt_repacking *repacking, VkFormat format, struct vt_packing target);

struct vt_pixels {
    const struct vt_shmem *frame;
    const struct vt_repacking *repacking;
    uint32_t width;
    char *data; /* the frame, or its copy; ready after vt_pixels_update */
    size_t stride;
    size_t size;
    int fd;          /* of `data`, or -1; ours, until vt_pixels_close_fd */
    bool is_fresh;   /* set by whoever has the GPU write the frame */
    bool was_copied; /* the CPU has made a pass since then */
};

/* `row_length` is in pixels, and may exceed the width only where nothing is repacked. */
void vt_pixels_init(struct vt_pixels *pixels, const struct vt_shmem *frame, VkExtent2D extent,
                    uint32_t row_length, const struct vt_repacking *repacking);
/* Call this while the frame exists. It does nothing to a zeroed structure. */
void vt_pixels_fini(struct vt_pixels *pixels);
/* Makes sure that there is an `fd`. Failure changes nothing, and sets errno. */
bool vt_pixels_share(struct vt_pixels *pixels);
/* Once nobody else is to map `data`. It does nothing to a zeroed structure. */
void vt_pixels_close_fd(struct vt_pixels *pixels);
/* Readies `count` rows of `data`, if the frame is fresh. */
void vt_pixels_update(struct vt_pixels *pixels, uint32_t first_row, uint32_t count);
