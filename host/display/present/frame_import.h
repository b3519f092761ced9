/* The device process's picture as buffers of the host's GPU, which reads it where it is. For the thread of
 * its blitter. */
#pragma once

#include "host/display/present/blitter.h"
#include "host/ipc/display.h"

/* Starts zeroed. */
struct vt_frame_import {
    uint8_t *bytes; /* the mapped memfd, or NULL */
    struct vt_frame last;
    struct vt_blit_buffer imported[2];
    struct vt_blit_buffer staged; /* a copy of the picture, where the driver imports nothing */
    struct vt_blit_buffer cursor; /* the cursor over its part of the picture */
};

/* Readies a valid frame that has pixels. `source` may be painted from until the frame is given back. After a
 * failure, only vt_frame_import_fini may follow. */
VkResult vt_frame_import_take(struct vt_frame_import *import, const struct vt_blitter *blitter,
                              const struct vt_frame *frame, int memfd, struct vt_blit_source *source);
void vt_frame_import_fini(struct vt_frame_import *import, const struct vt_blitter *blitter);
