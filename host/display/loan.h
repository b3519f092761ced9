/* The device process's picture as buffers of the host's GPU, which reads it where it is. For the thread of
 * its painter. */
#pragma once

#include "host/display/painter.h"
#include "host/ipc/display.h"

/* Starts zeroed. */
struct vt_loan {
    uint8_t *bytes; /* the mapped memfd, or NULL */
    struct vt_frame last;
    struct vt_paint_buffer imported[2];
    struct vt_paint_buffer staged; /* a copy of the picture, where the driver imports nothing */
    struct vt_paint_buffer cursor; /* the cursor over its part of the picture */
};

/* Readies a valid frame that has pixels. `source` may be painted from until the frame is given back. After a
 * failure, only vt_loan_fini may follow. */
VkResult vt_loan_take(struct vt_loan *loan, const struct vt_painter *painter, const struct vt_frame *frame,
                      int memfd, struct vt_paint_source *source);
void vt_loan_fini(struct vt_loan *loan, const struct vt_painter *painter);
